//! A dialog lies over the view and nothing else, so that it can neither hide an emergency nor stand
//! in the way of Acknowledge or Inhibit. The view under it is disabled, so Tab cannot go behind it.

use eframe::egui::{
    Align2, Area, Context, Frame, Id, Key, Modifiers, Order, Popup, Rect, ScrollArea, Ui,
};

use super::button::button;
use super::card::remark;
use super::panel::{Bar, title};
use super::scrolling::by_keys;
use crate::console::theme::{Icon, Tone, sizes};

fn stage_id() -> Id {
    Id::unique("stage")
}

/// Where the view is, and so where dialogs may be.
pub fn confine(ctx: &Context, stage: Rect) {
    ctx.data_mut(|data| data.insert_temp(stage_id(), stage));
}

pub fn is_open(ctx: &Context) -> bool {
    let layers = ctx.memory(|memory| memory.areas().visible_layer_ids());
    layers.iter().any(|layer| layer.order == Order::Middle)
}

/// `contents` returns true when it is over. This is false once it has closed.
pub fn show(ctx: &Context, name: &str, width: f32, contents: impl FnOnce(&mut Ui) -> bool) -> bool {
    let sizes = sizes(ctx);
    let stage: Rect = ctx.data(|data| data.get_temp(stage_id())).unwrap_or(ctx.content_rect());
    let inside = stage.shrink(sizes.gap + sizes.pad).size();
    let is_escaped = !Popup::is_any_open(ctx)
        && ctx.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Escape));
    let area = Area::new(Id::unique("dialog").with(name)).order(Order::Middle).fade_in(false);
    let area = area.pivot(Align2::CENTER_CENTER).fixed_pos(stage.center()).constrain_to(stage);
    let framed = |ui: &mut Ui| {
        ui.set_width(width.min(inside.x));
        ui.set_max_height(inside.y);
        let bar = Bar::new(ui, "title");
        title(&mut bar.left(ui), name);
        let scrolled = ScrollArea::vertical().auto_shrink([false, true]);
        let is_over = scrolled.show(ui, |ui| by_keys(ui, contents)).inner;
        is_over
            | bar.right(ui, |ui| button("Close").only_icon(Icon::X).quiet(Tone::Faint).clicked(ui))
    };
    let shown = area
        .show(ctx, |ui| Frame::popup(ui.style()).inner_margin(sizes.pad).show(ui, framed).inner);
    let is_over = shown.inner || is_escaped;
    if is_over {
        ctx.request_repaint();
    }
    !is_over
}

/// The foot of a dialog: what is wrong, if anything, and its two buttons. Returns whether the
/// answer is yes, once there is one. Enter in one of its boxes, `is_entered`, is a yes.
pub fn answer(ui: &mut Ui, yes: &str, is_entered: bool, error: &str) -> Option<bool> {
    // In a scope of its own, or the buttons would lose the keyboard as it comes and goes.
    ui.scope(|ui| (!error.is_empty()).then(|| remark(ui, Tone::Bad, error)));
    let buttons = |ui: &mut Ui| (button(yes).primary().clicked(ui), button("Cancel").clicked(ui));
    let (is_yes, is_no) = ui.horizontal(buttons).inner;
    (is_yes || is_entered || is_no).then_some(!is_no)
}
