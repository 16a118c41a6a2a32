//! A box within a panel, and what a panel says when it has nothing else.

use eframe::egui::{Align, Frame, InnerResponse, Layout, Ui, vec2};

use super::text::{aside, icon, text};
use crate::console::theme::{Icon, Tone, Type, palette, radius, sizes, space, stroke, width};

/// As wide as the room, and tinted.
pub fn card<T>(ui: &mut Ui, tone: Tone, contents: impl FnOnce(&mut Ui) -> T) -> InnerResponse<T> {
    edged(ui, tone, None, contents)
}

pub fn edged<T>(
    ui: &mut Ui,
    tone: Tone,
    edge: Option<Tone>,
    contents: impl FnOnce(&mut Ui) -> T,
) -> InnerResponse<T> {
    let (colours, sizes) = (palette(ui), sizes(ui.ctx()));
    let edge = edge.map_or(colours.tint(tone), |edge| colours.of(edge));
    let frame = Frame::new().fill(colours.tint(tone)).stroke((stroke::HAIR, edge));
    let frame = frame
        .corner_radius(radius::CONTROL)
        .inner_margin(vec2(sizes.pad - space::XS, sizes.gap - space::XS));
    frame.show(ui, |ui| {
        ui.set_width(ui.available_width());
        contents(ui)
    })
}

/// An icon, with the `contents` in a column beside it.
pub fn noted<T>(
    ui: &mut Ui,
    sign: Icon,
    tone: Tone,
    contents: impl FnOnce(&mut Ui) -> T,
) -> InnerResponse<T> {
    card(ui, tone, |ui| {
        let beside = |ui: &mut Ui| {
            icon(ui, sign, Type::Body, tone);
            ui.vertical(contents).inner
        };
        ui.spacing_mut().interact_size.y = 0.0;
        ui.horizontal_top(beside).inner
    })
}

/// A sentence in a card.
pub fn remark(ui: &mut Ui, tone: Tone, words: &str) {
    noted(ui, sign_of(tone), tone, |ui| text(words).wrap(ui));
}

/// Names at the left, each with its value.
pub fn facts<'a>(ui: &mut Ui, facts: impl IntoIterator<Item = (&'a str, String)>) {
    ui.scope(|ui| {
        (ui.spacing_mut().interact_size.y, ui.spacing_mut().item_spacing.y) = (0.0, space::S);
        let facts: Vec<_> = facts.into_iter().filter(|(_, value)| !value.is_empty()).collect();
        let names =
            facts.iter().map(|(name, _)| text(*name).size(ui).x + space::M).fold(0.0, f32::max);
        for (name, value) in facts {
            ui.horizontal_top(|ui| {
                let name = text(name).faint().line(ui);
                ui.add_space((names - name.rect.width()).max(0.0));
                text(value).selectable(ui);
            });
        }
    });
}

pub fn sign_of(tone: Tone) -> Icon {
    match tone {
        Tone::Good => Icon::CircleCheck,
        Tone::Warning => Icon::TriangleAlert,
        Tone::Bad => Icon::CircleX,
        _ => Icon::Info,
    }
}

/// In the middle of the room that is left: what is missing, and what to do about it.
pub fn empty(ui: &mut Ui, sign: Icon, what: &str, advice: &str) {
    let (room, row) = (ui.available_size(), sizes(ui.ctx()).row);
    let is_tall = room.y > 4.0 * row;
    ui.with_layout(Layout::top_down(Align::Center), |ui| {
        ui.spacing_mut().item_spacing.y = space::S;
        ui.add_space((room.y / 2.0 - row * if is_tall { 1.5 } else { 1.0 }).clamp(0.0, width::BOX));
        if is_tall {
            icon(ui, sign, Type::Clock, Tone::Faint);
        }
        text(what).faint().wrap(ui);
        if !advice.is_empty() {
            aside(advice).wrap(ui);
        }
    });
}
