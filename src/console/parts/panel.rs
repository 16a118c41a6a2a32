//! Dividing the window, and the panels that fill it.

use eframe::egui::{Align, Id, Layout, Rect, Sense, Shape, Ui, UiBuilder, Vec2, vec2};

use super::text::text;
use crate::console::theme::{Type, palette, radius, sizes, space};

/// Takes a piece off one side of an area, and then a `gap`.
pub trait Cut {
    fn cut_left(&mut self, width: f32, gap: f32) -> Rect;
    fn cut_right(&mut self, width: f32, gap: f32) -> Rect;
    fn cut_top(&mut self, height: f32, gap: f32) -> Rect;
    fn cut_bottom(&mut self, height: f32, gap: f32) -> Rect;
}

impl Cut for Rect {
    fn cut_left(&mut self, width: f32, gap: f32) -> Rect {
        let piece = self.with_max_x((self.left() + width.max(0.0).round()).min(self.right()));
        self.min.x = (piece.right() + gap).min(self.right());
        piece
    }

    fn cut_right(&mut self, width: f32, gap: f32) -> Rect {
        let piece = self.with_min_x((self.right() - width.max(0.0).round()).max(self.left()));
        self.max.x = (piece.left() - gap).max(self.left());
        piece
    }

    fn cut_top(&mut self, height: f32, gap: f32) -> Rect {
        let piece = self.with_max_y((self.top() + height.max(0.0).round()).min(self.bottom()));
        self.min.y = (piece.bottom() + gap).min(self.bottom());
        piece
    }

    fn cut_bottom(&mut self, height: f32, gap: f32) -> Rect {
        let piece = self.with_min_y((self.bottom() - height.max(0.0).round()).max(self.top()));
        self.max.y = (piece.top() - gap).max(self.top());
        piece
    }
}

/// Equal pieces, side by side.
pub fn columns(mut area: Rect, count: usize, gap: f32) -> Vec<Rect> {
    let width = (area.width() + gap) / count as f32 - gap;
    (0..count).map(|_| area.cut_left(width, gap)).collect()
}

fn child(ui: &mut Ui, area: Rect, id: Id, layout: Layout) -> Ui {
    let mut child = ui.new_child(UiBuilder::new().scope_id(id).max_rect(area).layout(layout));
    // The ring round the control that has the keyboard lies just outside it.
    child.set_clip_rect(ui.clip_rect().intersect(area.expand(space::XS)));
    child
}

/// For what stands one above another in an `area`. Its controls are known by its `name`, whatever
/// comes and goes before it.
pub fn column(ui: &mut Ui, area: Rect, name: &str) -> Ui {
    child(ui, area, ui.scope_id().with(name), Layout::top_down(Align::LEFT))
}

pub fn row(ui: &mut Ui, area: Rect, name: &str) -> Ui {
    child(ui, area, ui.scope_id().with(name), Layout::left_to_right(Align::Center))
}

/// Paints a panel, and returns its inside.
pub fn panel(ui: &mut Ui, area: Rect, name: &str) -> Ui {
    let sizes = sizes(ui.ctx());
    ui.painter().rect_filled(area, radius::PANEL, palette(ui).panel);
    column(ui, area.shrink2(vec2(sizes.pad, sizes.gap)), name)
}

/// A panel at the top of the `room`, as tall as its `contents`. Returns where it ends, unless they take no room.
pub fn fitted(ui: &mut Ui, room: Rect, name: &str, contents: impl FnOnce(&mut Ui)) -> Option<f32> {
    let (margin, background) = (Vec2::splat(sizes(ui.ctx()).pad), ui.painter().add(Shape::Noop));
    let mut inside = column(ui, Rect::from_min_max(room.min + margin, room.max - margin), name);
    contents(&mut inside);
    let bottom = Some(inside.min_rect()).filter(|used| used.height() > 0.0)?.bottom() + margin.y;
    ui.painter().set(
        background,
        Shape::rect_filled(room.with_max_y(bottom), radius::PANEL, palette(ui).panel),
    );
    Some(bottom)
}

pub fn title(ui: &mut Ui, words: &str) {
    text(words).kind(Type::Title).line(ui);
}

/// A line with some things at its left, and some at its right which have the first call on the room.
pub struct Bar {
    area: Rect,
    id: Id,
    /// Of those at the right, when last drawn. They come second, as they do for Tab.
    right: f32,
}

impl Bar {
    pub fn new(ui: &mut Ui, name: &str) -> Bar {
        Bar::of_height(ui, name, sizes(ui.ctx()).control)
    }

    pub fn of_height(ui: &mut Ui, name: &str, height: f32) -> Bar {
        let (area, _) = ui.allocate_exact_size(vec2(ui.available_width(), height), Sense::hover());
        let id = ui.scope_id().with(name);
        Bar { area, id, right: ui.data(|data| data.get_temp(id)).unwrap_or_default() }
    }

    pub fn left(&self, ui: &mut Ui) -> Ui {
        let mut area = self.area;
        area.cut_right(self.right, if self.right > 0.0 { sizes(ui.ctx()).gap } else { 0.0 });
        child(ui, area, self.id.with("left"), Layout::left_to_right(Align::Center))
    }

    pub fn right<T>(&self, ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> T) -> T {
        let area = self.area.translate(vec2(self.area.width() - self.right, 0.0));
        let mut inside =
            child(ui, area, self.id.with("right"), Layout::left_to_right(Align::Center));
        inside.spacing_mut().item_spacing.x = sizes(ui.ctx()).gap * 0.75;
        let result = contents(&mut inside);
        let width = inside.min_rect().width().ceil();
        if (width - self.right).abs() > 1.0 {
            ui.data_mut(|data| data.insert_temp(self.id, width));
            ui.ctx().request_repaint();
        }
        result
    }
}

/// Greys out all that is added to `ui` from here on, for a desk that may not use it.
pub fn disable_unless(ui: &mut Ui, allowed: bool) {
    if !allowed {
        ui.disable();
    }
}
