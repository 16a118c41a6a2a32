//! The last five minutes of the channel, and the last hour in figures.

use eframe::egui::{Align2, FontId, Grid, Rect, RichText, Sense, Ui, pos2, vec2};

use crate::clock::WallTime;
use crate::console::parts::theme::palette;
use crate::engine::Snapshot;
use crate::engine::activity::STRIP_SECONDS;

const LANE_HEIGHT: f32 = 12.5;
const LABEL_WIDTH: f32 = 52.0;
const FIGURES_WIDTH: f32 = 290.0;

pub fn show(ui: &mut Ui, snapshot: &Snapshot) {
    ui.horizontal_top(|ui| {
        lanes(ui, snapshot);
        let hour = snapshot.last_hour;
        let figures = [
            ("Channel use", Some(format!("{}%", hour.channel_use_percent))),
            ("Delivered", hour.delivery_percent.map(|percent| format!("{percent}%"))),
            ("Round trip", hour.round_trip.map(|time| format!("{:.1} s", time.as_secs_f32()))),
        ];
        Grid::new("last hour").spacing([10.0, 0.0]).min_row_height(0.0).show(ui, |ui| {
            ui.label("");
            figures
                .iter()
                .for_each(|(name, _)| drop(ui.label(RichText::new(*name).small().weak())));
            ui.end_row();
            ui.label(RichText::new("Last hour").small().weak());
            figures.into_iter().for_each(|(_, value)| {
                drop(ui.label(RichText::new(value.unwrap_or("-".to_owned())).size(21.0)))
            });
        });
    });
}

fn lanes(ui: &mut Ui, snapshot: &Snapshot) {
    let colours = palette(ui);
    // In the order of `Lane`.
    let lanes = [
        ("Voice", colours.voice),
        ("Data in", colours.good),
        ("Data out", colours.trace),
        ("Failed", colours.bad),
    ];
    let (area, _) = ui.allocate_exact_size(
        vec2((ui.available_width() - FIGURES_WIDTH).max(100.0), 4.0 * LANE_HEIGHT),
        Sense::hover(),
    );
    let (painter, now) = (ui.painter(), WallTime::now().as_second());
    let x =
        |age: i64| area.right() - (area.width() - LABEL_WIDTH) * age as f32 / STRIP_SECONDS as f32;
    let recent = || {
        snapshot.strip.iter().filter(|&(second, _)| (0..STRIP_SECONDS).contains(&(now - second)))
    };
    for (lane, (name, colour)) in lanes.into_iter().enumerate() {
        let top = area.top() + lane as f32 * LANE_HEIGHT;
        let bar = |from: i64, to: i64| {
            Rect::from_x_y_ranges(x(from)..=x(to), top + 1.0..=top + LANE_HEIGHT - 1.0)
        };
        painter.text(
            pos2(area.left(), top + LANE_HEIGHT / 2.0),
            Align2::LEFT_CENTER,
            name,
            FontId::proportional(11.5),
            colour,
        );
        painter.rect_filled(bar(STRIP_SECONDS, 0), 0, colours.well);
        for (second, _) in recent().filter(|(_, active)| active[lane]) {
            painter.rect_filled(bar(now - second + 1, now - second), 0, colour);
        }
    }
    for minutes in 1..=STRIP_SECONDS / 60 {
        painter.vline(x(60 * minutes), area.y_range(), (1.0, colours.faint.gamma_multiply(0.35)));
        painter.text(
            pos2(x(60 * minutes) + 3.0, area.bottom()),
            Align2::LEFT_BOTTOM,
            format!("{minutes} min ago"),
            FontId::proportional(10.5),
            colours.faint,
        );
    }
    if recent().next().is_some() {
        ui.ctx().request_repaint_after_secs(2.0);
    }
}
