//! Scrolling by the keyboard: to the control that has it, and by Page Up and Page Down.

use eframe::egui::{Id, Key, Order, ScrollArea, Ui, vec2};

use super::dialog;
use super::focus::{focused, is_drawn};
use crate::console::theme::space;

/// Of the height in view, so that a line is seen on both pages.
const PAGE: f32 = 0.8;

/// An `area` that takes all the room that there is.
pub fn filling<T>(ui: &mut Ui, area: ScrollArea, contents: impl FnOnce(&mut Ui) -> T) -> T {
    make_gutter(ui);
    area.auto_shrink(false).min_scrolled_height(0.0).show(ui, |ui| by_keys(ui, contents)).inner
}

/// The scroll bars of the areas in this `ui` then lie beside what is scrolled, and not over it.
pub fn make_gutter(ui: &mut Ui) {
    ui.spacing_mut().scroll.floating_allocated_width = space::M;
}

/// For all the `contents` of a scroll area or a drop-down.
pub fn by_keys<T>(ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> T) -> T {
    let awaited = ui.memory(|memory| memory.focused()).filter(|&id| !is_drawn(ui, id));
    let inner = contents(ui);
    follow_keys(ui, awaited);
    inner
}

/// `awaited` has the keyboard, and had not been drawn before the contents were.
fn follow_keys(ui: &mut Ui, awaited: Option<Id>) {
    let key = ui.scope_id().with("focused");
    let inside = awaited.filter(|&id| is_drawn(ui, id));
    if ui.data(|data| data.get_temp::<Option<Id>>(key)) != Some(inside) {
        ui.data_mut(|data| data.insert_temp(key, inside));
        let response = inside
            .and_then(|id| ui.ctx().read_response(id))
            .filter(|response| response.layer_id == ui.layer_id());
        response.into_iter().for_each(|response| ui.scroll_to_rect(response.rect, None));
    }
    let presses = |key: Key| ui.input(|input| input.num_presses(key)) as f32;
    let pages = presses(Key::PageUp) - presses(Key::PageDown);
    if pages != 0.0 && takes_pages(ui) {
        ui.scroll_with_delta(vec2(0.0, pages * PAGE * ui.clip_rect().height()));
    }
}

/// The page keys go to an open dialog, or else to the area that the keyboard is in, above or below.
fn takes_pages(ui: &Ui) -> bool {
    if dialog::is_open(ui.ctx()) {
        return ui.layer_id().order == Order::Middle;
    }
    focused(ui.ctx()).is_none_or(|control| {
        control.layer_id == ui.layer_id()
            && ui.clip_rect().x_range().contains(control.rect.center().x)
    })
}
