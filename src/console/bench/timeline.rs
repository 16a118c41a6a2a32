//! The last transmission, to scale.

use std::time::Duration;

use eframe::egui::{Align2, Rect, Ui};

use crate::console::model::state::Model;
use crate::console::parts::panel::{Cut, title};
use crate::console::parts::text::{aside, text};
use crate::console::theme::{Tone, Type, drawn, palette, radius, space};
use crate::engine::Timeline;

pub fn show(ui: &mut Ui, model: &Model) {
    let (colours, timeline) = (palette(ui), model.snapshot.timeline);
    let Timeline { key_delay, card_delay, timing, content, keyed_for } =
        timeline.unwrap_or_default();
    // A PTT that need not be waited for comes on as the audio leaves the card.
    let ptt_on = if key_delay.is_some() { Duration::ZERO } else { card_delay };
    let keying = key_delay.map(|delay| ("Keying", delay, Tone::Other));
    let is_longer = timing.preamble.as_millis() > model.settings.transmit.preamble_ms.0.into();
    let preamble = if is_longer { "Preamble, longer than set," } else { "Preamble" };
    let audio = [
        ("Sound card", card_delay, Tone::Faint),
        ("Lead", timing.lead, Tone::Warning),
        (preamble, timing.preamble, Tone::Voice),
        ("Packet", content, Tone::Accent),
        ("Lag", timing.lag, Tone::Good),
    ];
    let parts: Vec<_> = keying.into_iter().chain(audio).collect();
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().interact_size.y = 0.0;
        title(ui, "Last transmission");
        match timeline {
            Some(_) => parts.iter().for_each(|&(name, length, tone)| {
                drop(aside(format!("{name} {} ms", length.as_millis())).tone(tone).line(ui))
            }),
            None => drop(aside("None yet. Send a message or a pattern.").line(ui)),
        }
    });
    if timeline.is_none() {
        return;
    }
    let mut area = ui.available_rect_before_wrap();
    let total =
        parts.iter().map(|(_, length, _)| *length).sum::<Duration>().max(ptt_on + keyed_for);
    let [upper, lower] = [(); 2].map(|()| area.cut_top(drawn::BAR, space::XS));
    let bar = |lane: Rect, from: Duration, length: Duration| {
        let x = |time: Duration| lane.left() + lane.width() * time.div_duration_f32(total);
        Rect::from_x_y_ranges(x(from)..=x(from + length), lane.y_range())
    };
    let ptt = bar(upper, ptt_on, keyed_for);
    ui.painter().rect_filled(ptt, radius::MARK, colours.hovered);
    text(format!("PTT {} ms", keyed_for.as_millis())).kind(Type::Caption).paint(
        ui,
        ptt.center(),
        Align2::CENTER_CENTER,
    );
    let mut start = Duration::ZERO;
    for (_, length, tone) in parts {
        ui.painter().rect_filled(bar(lower, start, length), radius::MARK, colours.of(tone));
        start += length;
    }
}
