//! Boxes to type in, and a switch.

use eframe::egui::{
    Align2, Id, Margin, Rect, Response, Role, Sense, TextEdit, Ui, WidgetInfo, pos2, vec2,
};

use super::bidi;
use super::text::paint_icon;
use crate::console::theme::{Icon, Tone, Type, drawn, palette, sizes, space};

/// A box of one line, as tall as a button.
pub fn line<'a>(ui: &Ui, text: &'a mut String, hint: &str, width: f32) -> TextEdit<'a> {
    let sizes = sizes(ui.ctx());
    let width = width.min(ui.available_width());
    TextEdit::singleline(text)
        .hint_text(bidi::visual(hint, false).into_owned())
        .margin(Margin::symmetric(sizes.gap as i8, 0))
        .align(Align2::LEFT_CENTER)
        .min_size(vec2(width, sizes.control))
        .desired_width(width)
}

/// Gives a control that has no label beside it a name, for a screen reader.
pub fn named(response: Response, name: &str) -> Response {
    response.ctx.accesskit_node_builder(response.id, |node| node.set_label(name));
    response
}

pub fn search(
    ui: &mut Ui,
    text: &mut String,
    (id, name): (Id, &str),
    hint: &str,
    width: f32,
) -> Response {
    let height = sizes(ui.ctx()).control;
    let margin = Margin { left: height as i8, right: space::S as i8, top: 0, bottom: 0 };
    let response = ui.add(line(ui, text, hint, width).id(id).margin(margin));
    let centre = pos2(response.rect.left() + height / 2.0, response.rect.center().y);
    paint_icon(ui, centre, Icon::Search, Type::Small, palette(ui).of(Tone::Faint));
    named(response, name)
}

pub fn switch(ui: &mut Ui, name: &str, is_on: &mut bool) -> Response {
    let (rect, response) = ui.allocate_exact_size(drawn::SWITCH, Sense::click());
    *is_on ^= response.clicked();
    response.widget_info(|| WidgetInfo::selected(Role::CheckBox, ui.is_enabled(), *is_on, name));
    let (colours, radius) = (palette(ui), rect.height() / 2.0);
    let (fill, knob, x) = match is_on {
        true => (colours.of(Tone::Accent), colours.solid(Tone::Accent).1, rect.right() - radius),
        false => (colours.hovered, colours.of(Tone::Faint), rect.left() + radius),
    };
    ui.painter().rect_filled(rect, radius, fill);
    ui.painter().circle_filled(pos2(x, rect.center().y), radius - space::XS - 1.0, knob);
    response
}

/// How full something is, from 0 to 1.
pub fn meter(ui: &mut Ui, share: f32, tone: Tone) {
    let (rect, _) = ui.allocate_exact_size(drawn::METER, Sense::hover());
    let filled =
        Rect::from_min_size(rect.min, vec2(rect.width() * share.clamp(0.0, 1.0), rect.height()));
    ui.painter().rect_filled(rect, rect.height() / 2.0, palette(ui).hovered);
    ui.painter().rect_filled(filled, rect.height() / 2.0, palette(ui).of(tone));
}
