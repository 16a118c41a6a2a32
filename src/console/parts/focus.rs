//! Keeps the control that has the keyboard in view, and plain to see.

use eframe::egui::{
    Context, EventFilter, FocusDirection, Id, Key, Order, Popup, Rect, Response, StrokeKind, Ui,
    WidgetRect,
};

use super::dialog;
use crate::console::model::view::View;
use crate::console::theme::{Tone, palette, radius, stroke};

pub fn focused(ctx: &Context) -> Option<Response> {
    ctx.read_response(ctx.memory(|memory| memory.focused())?)
}

/// A control of a view, and where it was.
#[derive(Clone, Copy)]
struct Place {
    view: View,
    id: Id,
    rect: Rect,
}

impl Place {
    /// The next of `widgets` that can take the keyboard, or the nearest if this one has gone.
    fn heir(&self, widgets: &[WidgetRect]) -> Option<Id> {
        let is_usable = |widget: &&WidgetRect| widget.enabled && widget.sense.is_focusable();
        let distance = |widget: &WidgetRect| widget.rect.distance_sq_to_pos(self.rect.center());
        let onward =
            widgets.iter().skip_while(|widget| widget.id != self.id).skip(1).find(is_usable);
        let nearest =
            || widgets.iter().filter(is_usable).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        onward.or_else(nearest).map(|widget| widget.id)
    }
}

#[derive(Default)]
pub struct Focus {
    /// What last had the keyboard, other than in a dialog or a menu.
    place: Option<Place>,
    /// A dialog or a menu has been opened from there.
    will_return: bool,
    was_in_menu: bool,
}

impl Focus {
    /// Once a frame, before all else. When a control has given up the keyboard or has gone, Tab goes on
    /// from where it was. It would otherwise start again at the top, where Inhibit is.
    pub fn resume(&self, ui: &Ui, view: View) {
        let is_lost = ui.memory(|memory| memory.focused().is_none()) && !dialog::is_open(ui.ctx());
        let is_asked = is_lost && ui.input(|input| input.key_pressed(Key::Tab));
        let Some(place) = self.place.filter(|place| is_asked && place.view == view) else { return };
        let layer = ui.layer_id();
        let mut widgets: Vec<WidgetRect> = ui
            .ctx()
            .viewport(|viewport| viewport.prev_pass.widgets.get_layer(layer).copied().collect());
        if ui.input(|input| input.modifiers.shift) {
            widgets.reverse();
        }
        let Some(id) = place.heir(&widgets) else { return };
        ui.memory_mut(|memory| {
            memory.request_focus(id);
            memory.move_focus(FocusDirection::None);
        });
    }

    /// Once a frame, after all else: rings the control, and returns to it from a dialog or a menu.
    pub fn show(&mut self, ui: &Ui, view: View) {
        let is_covered = dialog::is_open(ui.ctx()) || Popup::is_any_open(ui.ctx());
        if !is_covered && ui.input(|input| input.pointer.any_pressed()) {
            (self.place, self.was_in_menu) = (None, false);
        }
        if let Some(response) = focused(ui.ctx()).filter(|response| is_drawn(ui, response.id)) {
            ring(ui, &response);
            self.close_menu(ui, &response);
            let is_in_view = response.layer_id == ui.layer_id();
            // From a dialog, Tab passes Inhibit, and the keyboard must not come back to that.
            if is_in_view && !dialog::is_open(ui.ctx()) {
                self.place = Some(Place { view, id: response.id, rect: response.rect });
            }
            self.will_return = is_covered;
        } else if !is_covered
            && std::mem::take(&mut self.will_return)
            && let Some(place) = self.place.filter(|place| is_drawn(ui, place.id))
        {
            ui.memory_mut(|memory| memory.request_focus(place.id));
            ui.ctx().request_repaint();
        }
    }

    /// When the keyboard makes a choice in a menu or a drop-down, or leaves it. egui does so only for the pointer.
    fn close_menu(&mut self, ui: &Ui, focused: &Response) {
        let is_in_menu = focused.layer_id.order == Order::Foreground;
        let was_in_menu = std::mem::replace(&mut self.was_in_menu, is_in_menu);
        if (is_in_menu && focused.clicked()) || (was_in_menu && !is_in_menu) {
            Popup::close_all(ui.ctx());
            ui.ctx().request_repaint();
        }
    }
}

fn ring(ui: &Ui, response: &Response) {
    if response.interact_rect.is_positive() {
        let (painter, line) = (
            ui.ctx().layer_painter(response.layer_id),
            (stroke::BOLD, palette(ui).of(Tone::Accent)),
        );
        painter.rect_stroke(response.interact_rect, radius::CONTROL, line, StrokeKind::Outside);
    }
}

/// So far in this frame.
pub fn is_drawn(ui: &Ui, id: Id) -> bool {
    ui.ctx().viewport(|viewport| viewport.this_pass.widgets.get(id).is_some())
}

/// Gives a dialog's first box the keyboard as it opens, and again after the click that opened it,
/// which takes the keyboard away.
pub fn first(response: &Response, is_new: &mut bool) {
    let (ctx, key, pass) =
        (&response.ctx, Id::unique("first box"), response.ctx.cumulative_pass_nr());
    let is_first = ctx.data(|data| data.get_temp(key)) != Some(pass);
    if response.enabled() && *is_new && is_first {
        ctx.data_mut(|data| data.insert_temp(key, pass));
        response.request_focus();
        *is_new = ctx.input(|input| input.pointer.any_released());
        ctx.request_repaint();
    }
}

/// Whether Enter has been pressed in a box.
pub fn entered(response: &Response) -> bool {
    response.lost_focus() && response.ctx.input(|input| input.key_pressed(Key::Enter))
}

/// While a control has the keyboard, Up and Down do not take it elsewhere.
pub fn keep_vertical_arrows(response: &Response) {
    let filter = EventFilter { vertical_arrows: true, ..EventFilter::default() };
    response.ctx.memory_mut(|memory| memory.set_focus_lock_filter(response.id, filter));
}
