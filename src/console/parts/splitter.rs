//! The gap between two panels, which can be dragged, or moved by the arrow keys.

use eframe::egui::{
    CursorIcon, EventFilter, Key, Modifiers, Rangef, Rect, Role, Sense, Ui, Vec2, WidgetInfo,
};

use super::panel::Cut;
use crate::console::theme::{Tone, drawn, palette, radius, sizes, space};

#[derive(Clone, Copy, PartialEq)]
pub enum Edge {
    Right,
    Top,
    Bottom,
}

pub struct Splitter {
    name: &'static str,
    edge: Edge,
    gap: Rect,
    /// Of the whole area, and of the piece.
    whole: f32,
    size: f32,
    limits: Rangef,
}

/// Cuts a `share` off an `edge` of an area, within `limits` in points.
pub fn split(
    ui: &Ui,
    name: &'static str,
    area: &mut Rect,
    (edge, share): (Edge, f32),
    limits: Rangef,
) -> (Rect, Splitter) {
    let whole = if edge == Edge::Right { area.width() } else { area.height() };
    let limits = Rangef::new(limits.min, limits.max.max(limits.min));
    let (size, gap) = (limits.clamp(share * whole), sizes(ui.ctx()).gap);
    let cut = match edge {
        Edge::Right => Rect::cut_right,
        Edge::Top => Rect::cut_top,
        Edge::Bottom => Rect::cut_bottom,
    };
    let piece = cut(area, size, 0.0);
    (piece, Splitter { name, edge, gap: cut(area, gap, 0.0), whole, size, limits })
}

impl Splitter {
    pub fn show(self, ui: &Ui, share: &mut f32) {
        let Splitter { name, edge, gap, whole, size, limits } = self;
        let response = ui.interact(gap, ui.scope_id().with(name), Sense::drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Splitter, ui.is_enabled(), name));
        let (axis, keys, cursor) = match edge {
            Edge::Right => (0, [Key::ArrowLeft, Key::ArrowRight], CursorIcon::ResizeHorizontal),
            _ => (1, [Key::ArrowUp, Key::ArrowDown], CursorIcon::ResizeVertical),
        };
        let pointer = response.interact_pointer_pos().filter(|_| response.dragged());
        let mut moved = pointer.map_or(0.0, |pointer| (pointer - gap.center())[axis]);
        if response.has_focus() {
            let (horizontal_arrows, vertical_arrows) = (axis == 0, axis == 1);
            let filter =
                EventFilter { horizontal_arrows, vertical_arrows, ..EventFilter::default() };
            ui.memory_mut(|memory| memory.set_focus_lock_filter(response.id, filter));
            let [back, on] = keys
                .map(|key| ui.input_mut(|input| input.count_and_consume_key(Modifiers::NONE, key)));
            moved += (on as f32 - back as f32) * drawn::NUDGE;
        }
        if moved != 0.0 {
            *share =
                limits.clamp(if edge == Edge::Top { size + moved } else { size - moved }) / whole;
            ui.ctx().request_repaint();
        }
        if response.hovered() || response.dragged() {
            let mut grip = Vec2::splat(drawn::NUDGE);
            grip[axis] = space::XS;
            let grip = Rect::from_center_size(gap.center(), grip);
            ui.painter().rect_filled(grip, radius::MARK, palette(ui).of(Tone::Faint));
            ui.ctx().set_cursor_icon(cursor);
        }
    }
}
