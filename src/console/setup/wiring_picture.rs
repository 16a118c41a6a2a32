//! How the PC and the radio are joined.

use eframe::egui::{Align2, Rect, Role, Sense, StrokeKind, Ui, WidgetInfo, pos2, vec2};

use crate::console::parts::text::{aside, text};
use crate::console::theme::{Tone, Type, drawn, palette, radius, sizes, space, stroke};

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
/// Of the picture's width, what the PC and the radio take.
const SHARES: [f32; 2] = [0.26, 0.36];

/// The wires that are `lit` stand out.
pub fn show(ui: &mut Ui, lit: &[Wire]) {
    let (colours, row) = (palette(ui), sizes(ui.ctx()).row);
    let size = vec2(drawn::WIRING.x.min(ui.available_width()), drawn::WIRING.y.min(9.0 * row));
    let (area, response) = ui.allocate_exact_size(size, Sense::hover());
    response.widget_info(|| {
        WidgetInfo::labeled(Role::Image, true, "Wiring between the PC and the radio")
    });
    let (painter, pitch) = (ui.painter(), (size.y - row) / WIRES.len() as f32);
    let (pc, radio) = (
        area.with_max_x(area.left() + SHARES[0] * size.x),
        area.with_min_x(area.right() - SHARES[1] * size.x),
    );
    for (case, name) in [(pc, "PC"), (radio, "FM radio")] {
        painter.rect_filled(case, radius::PANEL, colours.raised);
        text(name).kind(Type::Title).paint(
            ui,
            case.center_top() + vec2(0.0, space::M),
            Align2::CENTER_TOP,
        );
    }
    for (index, (wire, at_pc, part, at_radio)) in WIRES.into_iter().enumerate() {
        let y = area.top() + row + pitch * (index as f32 + 0.5);
        let (colour, tone) = if lit.contains(&wire) {
            (colours.of(Tone::Accent), Tone::Plain)
        } else {
            (colours.edge, Tone::Faint)
        };
        let (left, right, line) =
            (pos2(pc.right(), y), pos2(radio.left(), y), (stroke::BOLD, colour));
        painter.line_segment([left, right], line);
        let (tip, back) = if matches!(wire, Wire::Receive | Wire::Carrier) {
            (left, space::M)
        } else {
            (right, -space::M)
        };
        for side in [-space::S, space::S].into_iter().filter(|_| wire != Wire::Ground) {
            painter.line_segment([tip, tip + vec2(back, side)], line);
        }
        aside(at_pc).tone(tone).paint(ui, left - vec2(space::S, 0.0), Align2::RIGHT_CENTER);
        aside(at_radio).tone(tone).paint(ui, right + vec2(space::S, 0.0), Align2::LEFT_CENTER);
        if !part.is_empty() {
            let name = aside(part).tone(tone);
            let case = Rect::from_center_size(
                left.lerp(right, 0.5),
                name.size(ui) + vec2(space::XL, space::M),
            );
            painter.rect(
                case,
                radius::CONTROL,
                colours.panel,
                (stroke::TRACE, colour),
                StrokeKind::Inside,
            );
            name.paint(ui, case.center(), Align2::CENTER_CENTER);
        }
    }
    aside(
        "The pins are those of a 6-pin mini-DIN data port. Check them against the radio's manual.",
    )
    .wrap(ui);
}
