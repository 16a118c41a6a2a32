//! Keeps the control that has the keyboard in view, and plain to see.

use eframe::egui::{Id, Key, Response, ScrollArea, StrokeKind, Ui};

use super::theme::palette;

fn focused(ui: &Ui) -> Option<Response> {
    ui.ctx().read_response(ui.memory(|memory| memory.focused())?)
}

#[derive(Default)]
pub struct Focus {
    /// What last had the keyboard outside a dialog.
    outside: Option<Id>,
    was_in_dialog: bool,
}

impl Focus {
    /// Once a frame, after all else: rings the control, and returns to it when a dialog closes.
    pub fn show(&mut self, ui: &Ui) {
        let (now, in_dialog) =
            (focused(ui), ui.memory(|memory| memory.top_modal_layer().is_some()));
        let has_closed = std::mem::replace(&mut self.was_in_dialog, in_dialog) && !in_dialog;
        if let Some(response) = now.filter(|response| response.interact_rect.is_positive()) {
            let painter = ui.ctx().layer_painter(response.layer_id);
            painter.rect_stroke(
                response.interact_rect,
                3,
                (2.0, palette(ui).trace),
                StrokeKind::Outside,
            );
            self.outside =
                if response.layer_id == ui.layer_id() { Some(response.id) } else { self.outside };
        } else if let Some(id) = self.outside.filter(|&id| has_closed && is_drawn(ui, id)) {
            ui.memory_mut(|memory| memory.request_focus(id));
            ui.ctx().request_repaint();
        }
    }
}

/// So far in this frame.
fn is_drawn(ui: &Ui, id: Id) -> bool {
    ui.ctx().viewport(|viewport| viewport.this_pass.widgets.get(id).is_some())
}

/// An `area` that scrolls to a control in it when that is given the keyboard.
pub fn scrolling<T>(ui: &mut Ui, area: ScrollArea, contents: impl FnOnce(&mut Ui) -> T) -> T {
    let followed = |ui: &mut Ui| {
        let awaited = ui.memory(|memory| memory.focused()).filter(|&id| !is_drawn(ui, id));
        let (inner, key) = (contents(ui), ui.scope_id().with("focused"));
        let inside = awaited.filter(|&id| is_drawn(ui, id));
        if ui.data(|data| data.get_temp::<Option<Id>>(key)) != Some(inside) {
            ui.data_mut(|data| data.insert_temp(key, inside));
            let response = inside
                .and_then(|id| ui.ctx().read_response(id))
                .filter(|response| response.layer_id == ui.layer_id());
            response.into_iter().for_each(|response| ui.scroll_to_rect(response.rect, None));
        }
        inner
    };
    area.auto_shrink(false).min_scrolled_height(0.0).show(ui, followed).inner
}

/// Gives a dialog's first box the keyboard as it opens, and again after the click that opened it,
/// which takes the keyboard away.
pub fn first(response: &Response, is_new: &mut bool) {
    if response.enabled() && *is_new {
        response.request_focus();
        *is_new = response.ctx.input(|input| input.pointer.any_released());
        response.ctx.request_repaint();
    }
}

/// Whether Enter has been pressed in a dialog, other than on a control that has a use for it.
pub fn is_submitted(ui: &Ui) -> bool {
    ui.input(|input| input.key_pressed(Key::Enter))
        && ui.memory(|memory| memory.focused().is_none())
}

/// Whether Enter has been pressed in a box.
pub fn entered(response: &Response) -> bool {
    response.lost_focus() && response.ctx.input(|input| input.key_pressed(Key::Enter))
}
