//! How the PC and the radio are joined.

use eframe::egui::{Align2, FontId, Rect, Role, Sense, StrokeKind, Ui, WidgetInfo, pos2, vec2};

use crate::console::parts::theme::palette;

#[derive(Clone, Copy, PartialEq)]
pub enum Wire {
    Receive,
    Transmit,
    Ptt,
    Carrier,
    Ground,
}

/// Each with its end at the PC, what is in between, and its end at the radio.
const WIRES: [(Wire, &str, &str, &str); 5] = [
    (Wire::Receive, "Line input", "10 µF", "Discriminator or speaker\n(data port pin 4)"),
    (Wire::Transmit, "Line output", "10 µF", "Modulator, never the mic\n(pin 1)"),
    (Wire::Ptt, "DTR, RTS or GPIO", "Transistor", "PTT, pulled to ground\n(pin 3)"),
    (Wire::Carrier, "CTS, DSR or DCD", "Level shifter", "Squelch, if you wish\n(pin 6)"),
    (Wire::Ground, "Ground", "", "Ground (pin 2)"),
];
const WIDTH: f32 = 580.0;
const PITCH: f32 = 54.0;

/// The wires that are `lit` stand out.
pub fn show(ui: &mut Ui, lit: &[Wire]) {
    let (colours, font) = (palette(ui), FontId::proportional(13.0));
    let (area, response) =
        ui.allocate_exact_size(vec2(WIDTH, PITCH * (WIRES.len() as f32 + 1.3)), Sense::hover());
    response.widget_info(|| {
        WidgetInfo::labeled(Role::Image, true, "Wiring between the PC and the radio")
    });
    let (painter, bottom) = (ui.painter(), area.bottom() - 24.0);
    let pc = Rect::from_x_y_ranges(area.left()..=area.left() + 140.0, area.top()..=bottom);
    let radio = Rect::from_x_y_ranges(area.right() - 185.0..=area.right(), area.top()..=bottom);
    for (case, name) in [(pc, "PC"), (radio, "FM radio")] {
        painter.rect(case, 6, colours.well, (1.0, colours.faint), StrokeKind::Inside);
        painter.text(
            case.center_top() + vec2(0.0, 10.0),
            Align2::CENTER_TOP,
            name,
            FontId::proportional(17.0),
            colours.text,
        );
    }
    for (index, (wire, at_pc, part, at_radio)) in WIRES.into_iter().enumerate() {
        let y = area.top() + PITCH * (index as f32 + 1.2);
        let (line, text) = if lit.contains(&wire) {
            (colours.trace, colours.text)
        } else {
            (colours.faint.gamma_multiply(0.5), colours.faint)
        };
        let (left, right) = (pos2(pc.right(), y), pos2(radio.left(), y));
        painter.line_segment([left, right], (2.0, line));
        let (tip, back) = if matches!(wire, Wire::Receive | Wire::Carrier) {
            (left, 12.0)
        } else {
            (right, -12.0)
        };
        for side in [-6.0, 6.0].into_iter().filter(|_| wire != Wire::Ground) {
            painter.line_segment([tip, tip + vec2(back, side)], (2.0, line));
        }
        painter.text(left - vec2(8.0, 0.0), Align2::RIGHT_CENTER, at_pc, font.clone(), text);
        painter.text(right + vec2(8.0, 0.0), Align2::LEFT_CENTER, at_radio, font.clone(), text);
        if !part.is_empty() {
            let case = Rect::from_center_size(left.lerp(right, 0.5), vec2(96.0, 24.0));
            painter.rect(case, 3, ui.visuals().panel_fill, (1.5, line), StrokeKind::Inside);
            painter.text(case.center(), Align2::CENTER_CENTER, part, font.clone(), text);
        }
    }
    let note =
        "The pins are those of a 6-pin mini-DIN data port. Check them against the radio's manual.";
    painter.text(area.left_bottom(), Align2::LEFT_BOTTOM, note, font, colours.faint);
}
