//! The last five minutes of the channel.

use eframe::egui::{Align2, Rangef, Rect, Sense, Ui, pos2};

use crate::clock::WallTime;
use crate::console::parts::panel::Cut;
use crate::console::parts::text::{aside, hint};
use crate::console::theme::{Tone, Type, palette, radius, room, space, stroke, width};
use crate::engine::Snapshot;
use crate::engine::activity::STRIP_SECONDS;

/// In the order of `Lane`.
const LANES: [(&str, Tone); 4] =
    [("Voice", Tone::Voice), ("In", Tone::Good), ("Out", Tone::Accent), ("Lost", Tone::Warning)];

pub fn show(ui: &Ui, mut area: Rect, snapshot: &Snapshot) {
    let (colours, now) = (palette(ui), WallTime::now().as_second());
    ui.painter().rect_filled(area, radius::CONTROL, colours.well);
    let legend = "The last five minutes, newest at the right. From the top: voice, data in, data out, and data that was lost on the air.";
    hint(ui.interact(area, ui.scope_id().with("strip"), Sense::hover()), legend);
    area = area.shrink2([space::M, space::XS].into());
    let names = (area.width() > 2.0 * room::STRIP).then(|| area.cut_left(width::NARROW, 0.0));
    let x = |age: i64| area.right() - area.width() * age as f32 / STRIP_SECONDS as f32;
    let height = area.height() / LANES.len() as f32;
    for (lane, (name, tone)) in LANES.into_iter().enumerate() {
        let middle = area.top() + (lane as f32 + 0.5) * height;
        if let Some(names) = names {
            aside(name).kind(Type::Caption).paint(
                ui,
                pos2(names.left(), middle),
                Align2::LEFT_CENTER,
            );
        }
        ui.painter().hline(area.x_range(), middle, (stroke::HAIR, colours.line));
        let active =
            snapshot.strip.iter().filter(|(_, lanes)| lanes[lane]).map(|(second, _)| now - second);
        let ages: Vec<i64> = active.filter(|age| (0..STRIP_SECONDS).contains(age)).collect();
        for spell in ages.chunk_by(|older, newer| older - newer == 1) {
            let (from, to) = (x(spell[0] + 1), x(spell[spell.len() - 1]));
            let lane = Rangef::point(middle).expand(height / 2.0 - stroke::BOLD);
            ui.painter().rect_filled(
                Rect::from_x_y_ranges(from.min(to - stroke::HAIR)..=to, lane),
                0,
                colours.of(tone),
            );
        }
    }
}
