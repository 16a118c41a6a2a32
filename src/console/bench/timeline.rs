//! The last transmission, to scale.

use std::time::Duration;

use eframe::egui::{Align2, FontId, Rect, Sense, Ui, vec2};

use crate::console::parts::theme::{self, palette};
use crate::engine::Timeline;

pub fn show(ui: &mut Ui, timeline: Option<Timeline>) {
    let colours = palette(ui);
    let Timeline { key_delay, card_delay, timing, content, keyed_for } =
        timeline.unwrap_or_default();
    // A PTT that need not be waited for comes on as the audio leaves the card.
    let ptt_on = if key_delay.is_some() { Duration::ZERO } else { card_delay };
    let keying = key_delay.map(|delay| ("Keying", delay, colours.bad));
    let audio = [
        ("Sound card", card_delay, colours.faint),
        ("Lead", timing.lead, colours.warning),
        ("Preamble", timing.preamble, colours.voice),
        ("Packet", content, colours.trace),
        ("Lag", timing.lag, colours.good),
    ];
    let parts: Vec<_> = keying.into_iter().chain(audio).collect();
    ui.add_space(4.0);
    ui.horizontal_wrapped(|ui| {
        theme::title(ui, "Last transmission");
        match timeline {
            Some(_) => parts.iter().for_each(|(name, length, colour)| {
                drop(ui.colored_label(*colour, format!("{name} {} ms", length.as_millis())))
            }),
            None => drop(ui.weak("None yet. Send a message or a pattern.")),
        }
    });
    let (area, _) = ui.allocate_exact_size(vec2(ui.available_width(), 36.0), Sense::hover());
    let total =
        parts.iter().map(|(_, length, _)| *length).sum::<Duration>().max(ptt_on + keyed_for);
    if timeline.is_none() {
        return;
    }
    let x = |time: Duration| area.left() + area.width() * time.div_duration_f32(total);
    let bar = |from: Duration, length: Duration, top: f32| {
        Rect::from_x_y_ranges(
            x(from)..=x(from + length),
            area.top() + top..=area.top() + top + 15.0,
        )
    };
    let ptt = bar(ptt_on, keyed_for, 0.0);
    ui.painter().rect_filled(ptt, 2, colours.bad);
    ui.painter().text(
        ptt.center(),
        Align2::CENTER_CENTER,
        format!("PTT {} ms", keyed_for.as_millis()),
        FontId::monospace(12.0),
        colours.on_colour,
    );
    let mut start = Duration::ZERO;
    for (_, length, colour) in parts {
        ui.painter().rect_filled(bar(start, length, 17.0), 2, colour);
        start += length;
    }
}
