//! Names beside the dots of a map or a plot, placed so that none covers another.

use std::sync::Arc;

use eframe::egui::{Align2, Galley, Pos2, Rect, Ui, Vec2, vec2};

use super::theme::palette;

const MARGIN: Vec2 = vec2(3.0, 1.0);

pub struct NameTags {
    view: Rect,
    radius: f32,
    dots: Vec<Rect>,
    tags: Vec<(Rect, Arc<Galley>)>,
}

impl NameTags {
    pub fn new(view: Rect, dots: impl Iterator<Item = Pos2>, radius: f32) -> NameTags {
        let dots = dots.map(|dot| Rect::from_center_size(dot, Vec2::splat(2.0 * radius))).collect();
        NameTags { view, radius, dots, tags: Vec::new() }
    }

    /// A name with no room is left out; but one that `is_wanted` may cover dots.
    pub fn add(&mut self, dot: Pos2, name: Arc<Galley>, is_wanted: bool) {
        let size = name.size() + 2.0 * MARGIN;
        let tags = self.tags.iter().map(|(tag, _)| tag);
        let clear = self.place(dot, size, tags.clone().chain(&self.dots));
        let place = clear.or_else(|| self.place(dot, size, tags).filter(|_| is_wanted));
        self.tags.extend(place.map(|place| (place, name)));
    }

    /// Somewhere beside `dot` for a tag of this size that covers nothing `taken`.
    fn place<'a>(
        &self,
        dot: Pos2,
        size: Vec2,
        taken: impl Iterator<Item = &'a Rect> + Clone,
    ) -> Option<Rect> {
        let gap = self.radius + 4.0;
        let beside = [(Align2::LEFT_CENTER, gap), (Align2::RIGHT_CENTER, -gap)]
            .map(|(anchor, x)| anchor.anchor_size(dot + vec2(x, 0.0), size));
        // Above or below, it can slide along to stay in view.
        let over = [(Align2::CENTER_BOTTOM, -gap), (Align2::CENTER_TOP, gap)].map(|(anchor, y)| {
            let tag = anchor.anchor_size(dot + vec2(0.0, y), size);
            let beyond = |by: f32| (by + 1.0).max(0.0);
            let x = beyond(self.view.left() - tag.left()) - beyond(tag.right() - self.view.right());
            tag.translate(vec2(x, 0.0))
        });
        beside.into_iter().chain(over).find(|tag| {
            self.view.contains_rect(*tag) && !taken.clone().any(|other| other.intersects(*tag))
        })
    }

    pub fn paint(self, ui: &Ui) {
        for (tag, name) in self.tags {
            ui.painter().rect_filled(tag, 3, ui.visuals().panel_fill.gamma_multiply(0.9));
            ui.painter().galley(tag.min + MARGIN, name, palette(ui).text);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_at_an_edge_take_its_free_sides_and_no_more() {
        let (view, dot) =
            (Rect::from_min_size(Pos2::ZERO, Vec2::splat(400.0)), Pos2::new(395.0, 200.0));
        let (tags, mut taken) = (NameTags::new(view, [dot].into_iter(), 5.0), Vec::new());
        while let Some(tag) = tags.place(dot, vec2(60.0, 14.0), taken.iter()) {
            taken.push(tag);
        }
        assert!(taken.len() == 3 && taken.iter().all(|tag| view.contains_rect(*tag)));
    }
}
