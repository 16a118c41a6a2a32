//! Menus and drop-down lists.

use eframe::egui::{
    Popup, Response, Role, ScrollArea, Sense, Separator, Ui, WidgetInfo, pos2, vec2,
};

use super::Contents;
use super::button::Button;
use super::scrolling::by_keys;
use super::text::{paint_icon, text};
use crate::console::theme::{Icon, Tone, Type, drawn, palette, radius, sizes, space, width};

pub fn menu(ui: &mut Ui, button: Button, items: impl FnOnce(&mut Ui)) -> Response {
    let response = button.show(ui);
    open(Popup::menu(&response), response.rect.width(), Box::new(items));
    response
}

/// On a right click.
pub fn context(response: &Response, items: impl FnOnce(&mut Ui)) {
    open(Popup::context_menu(response), 0.0, Box::new(items));
}

fn open(popup: Popup<'_>, least_width: f32, items: Contents<'_>) {
    popup.gap(space::XS).show(|ui| {
        ui.set_min_width(least_width.max(width::DATE) - 2.0 * space::M);
        ui.spacing_mut().item_spacing.y = 0.0;
        let height = drawn::MENU.min(ui.ctx().content_rect().height() / 2.0);
        ScrollArea::vertical().max_height(height).show(ui, |ui| by_keys(ui, items));
    });
}

/// True when it is chosen.
pub fn item(ui: &mut Ui, sign: Icon, words: &str) -> bool {
    entry(ui, Some(sign), words, None)
}

/// One that has a tick while it `is_on`.
pub fn option(ui: &mut Ui, words: &str, is_on: bool) -> bool {
    entry(ui, is_on.then_some(Icon::Check), words, Some(is_on))
}

pub fn options<T: Copy + PartialEq>(ui: &mut Ui, value: &mut T, all: &[(T, &str)]) {
    for &(one, words) in all {
        if option(ui, words, *value == one) {
            *value = one;
        }
    }
}

pub fn toggle(ui: &mut Ui, words: &str, value: &mut bool) {
    *value ^= option(ui, words, *value);
}

/// What the chosen one of some options is called.
pub fn label_of<'a, T: PartialEq>(value: &T, all: &[(T, &'a str)]) -> &'a str {
    all.iter().find(|(one, _)| one == value).map_or("", |(_, words)| words)
}

pub fn divider(ui: &mut Ui) {
    ui.add(Separator::default().spacing(space::M));
}

fn entry(ui: &mut Ui, sign: Option<Icon>, words: &str, is_on: Option<bool>) -> bool {
    let (colours, height) = (palette(ui), sizes(ui.ctx()).control);
    let galley = text(words).galley(ui, width::DIALOG, 1, None);
    let (rect, response) =
        ui.allocate_at_least(vec2(height + galley.size().x + space::L, height), Sense::click());
    response.widget_info(|| match is_on {
        Some(is_on) => WidgetInfo::selected(Role::Button, ui.is_enabled(), is_on, words),
        None => WidgetInfo::labeled(Role::Button, ui.is_enabled(), words),
    });
    if response.hovered() {
        ui.painter().rect_filled(rect, radius::CONTROL, colours.hovered);
    }
    if let Some(sign) = sign {
        let tone = if is_on.is_some() { Tone::Accent } else { Tone::Faint };
        paint_icon(
            ui,
            pos2(rect.left() + height / 2.0, rect.center().y),
            sign,
            Type::Body,
            colours.of(tone),
        );
    }
    let corner = pos2(rect.left() + height, rect.center().y - galley.size().y / 2.0);
    ui.painter().galley(corner, galley, colours.of(Tone::Plain));
    response.clicked()
}
