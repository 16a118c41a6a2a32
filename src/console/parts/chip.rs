//! A word in a coloured pill, which may be one of several to choose from.

use eframe::egui::{Align2, Response, Role, Sense, StrokeKind, Ui, WidgetInfo, vec2};

use super::text::{hint, text};
use crate::console::theme::{Tone, Type, palette, sizes, space, stroke};

pub fn chip(ui: &mut Ui, words: &str, tone: Tone) -> Response {
    draw(ui, words, tone, None)
}

/// One that can be pressed, and is filled while it `is_chosen`.
pub fn choosable(ui: &mut Ui, words: &str, tone: Tone, is_chosen: bool) -> Response {
    draw(ui, words, tone, Some(is_chosen))
}

/// One of which is always chosen.
pub fn choice<T: Copy + PartialEq>(ui: &mut Ui, value: &mut T, options: &[(T, &str)]) {
    for &(option, words) in options {
        let tone = if *value == option { Tone::Plain } else { Tone::Faint };
        if choosable(ui, words, tone, *value == option).clicked() {
            *value = option;
        }
    }
}

pub fn width_of(ui: &Ui, words: &str) -> f32 {
    text(words).kind(Type::Small).size(ui).x + 2.0 * padding(ui)
}

fn padding(ui: &Ui) -> f32 {
    sizes(ui.ctx()).gap + space::XS
}

fn draw(ui: &mut Ui, words: &str, tone: Tone, is_chosen: Option<bool>) -> Response {
    let (colours, pad) = (palette(ui), padding(ui));
    let is_filled = is_chosen == Some(true) && tone != Tone::Plain;
    let ink = if is_filled { colours.solid(tone).1 } else { colours.of(tone) };
    let room = (ui.available_width() - 2.0 * pad).max(0.0).ceil();
    let galley = text(words).kind(Type::Small).galley(ui, room, 1, Some(ink));
    let height = sizes(ui.ctx()).chip + is_chosen.map_or(0.0, |_| space::XS);
    let sense = is_chosen.map_or(Sense::hover(), |_| Sense::click());
    let (rect, response) = ui.allocate_exact_size(vec2(galley.size().x + 2.0 * pad, height), sense);
    response.widget_info(|| match is_chosen {
        Some(is_chosen) => WidgetInfo::selected(Role::Button, ui.is_enabled(), is_chosen, words),
        None => WidgetInfo::labeled(Role::Label, ui.is_enabled(), words),
    });
    let (fill, edge) = match is_chosen {
        _ if is_filled => (colours.solid(tone).0, colours.solid(tone).0),
        Some(true) => (colours.hovered, colours.of(Tone::Faint)),
        Some(false) if response.hovered() => (colours.tint(tone), colours.of(tone)),
        Some(false) => (colours.tint(tone), colours.tint(tone)),
        None => (colours.tint(tone), colours.dim(tone)),
    };
    ui.painter().rect(rect, height / 2.0, fill, (stroke::HAIR, edge), StrokeKind::Inside);
    let is_cut = galley.elided;
    ui.painter().galley(rect.center() - galley.size() / 2.0, galley, ink);
    if is_cut { hint(response, words) } else { response }
}

/// Titles, of which one is chosen.
pub fn tabs<T: Copy + PartialEq>(ui: &mut Ui, value: &mut T, options: &[(T, &str)]) {
    for &(option, words) in options {
        let (colours, name) = (palette(ui), text(words).kind(Type::Title));
        let size = vec2(name.size(ui).x + space::S, sizes(ui.ctx()).control);
        let (rect, response) = ui.allocate_exact_size(size, Sense::click());
        response.widget_info(|| {
            WidgetInfo::selected(Role::Tab, ui.is_enabled(), *value == option, words)
        });
        if response.clicked() {
            *value = option;
            ui.ctx().request_repaint();
        }
        let tone = if *value == option || response.hovered() { Tone::Plain } else { Tone::Faint };
        name.tone(tone).paint(ui, rect.center(), Align2::CENTER_CENTER);
        if *value == option {
            let line = (stroke::BOLD, colours.of(Tone::Accent));
            ui.painter().hline(
                rect.x_range().shrink(space::XS),
                rect.bottom() - stroke::HAIR,
                line,
            );
        }
    }
}
