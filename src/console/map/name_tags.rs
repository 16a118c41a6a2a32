//! Names beside the dots of a map, placed so that none covers another.

use std::sync::Arc;

use eframe::egui::{Align2, Galley, Pos2, Rect, Ui, Vec2, vec2};

use crate::console::theme::{Tone, palette, radius, space, stroke};

const MARGIN: Vec2 = vec2(space::S, stroke::HAIR);

pub struct NameTags {
    view: Rect,
    /// Of the dot that is named next.
    pub radius: f32,
    dots: Vec<Rect>,
    /// Each with its dot.
    tags: Vec<(Rect, Pos2, Arc<Galley>)>,
}

impl NameTags {
    pub fn new(view: Rect, dots: impl Iterator<Item = Pos2>, radius: f32) -> NameTags {
        let dots = dots.map(|dot| Rect::from_center_size(dot, Vec2::splat(2.0 * radius))).collect();
        NameTags { view, radius, dots, tags: Vec::new() }
    }

    /// A name with no room is left out. One that `is_wanted` never is: it may cover dots, or stand
    /// apart on a line.
    pub fn add(&mut self, dot: Pos2, name: Arc<Galley>, is_wanted: bool) {
        let place = self.find(dot, name.size() + 2.0 * MARGIN, is_wanted);
        self.tags.extend(place.map(|place| (place, dot, name)));
    }

    fn find(&self, dot: Pos2, size: Vec2, is_wanted: bool) -> Option<Rect> {
        let tags = self.tags.iter().map(|(tag, ..)| tag);
        let clear = self.place(dot, size, tags.clone().chain(&self.dots));
        if clear.is_some() || !is_wanted {
            return clear;
        }
        self.place(dot, size, tags).or_else(|| Some(self.apart(dot, size)))
    }

    /// The nearest place in view that no tag has; or if all are taken, the nearest.
    fn apart(&self, dot: Pos2, size: Vec2) -> Rect {
        let [across, down] =
            [0, 1].map(|axis| (self.view.size()[axis] / size[axis]).max(1.0) as usize);
        let slot = |index: usize| {
            let corner =
                self.view.min + vec2((index % across) as f32, (index / across) as f32) * size;
            Rect::from_min_size(corner, size)
        };
        let cost = |slot: &Rect| {
            let is_taken =
                self.tags.iter().any(|(tag, ..)| tag.intersects(slot.shrink(stroke::HAIR)));
            (is_taken, slot.contains(dot), slot.distance_sq_to_pos(dot) as u32)
        };
        (0..across * down).map(slot).min_by_key(cost).unwrap_or(slot(0))
    }

    /// Somewhere beside `dot` for a tag of this size that covers nothing `taken`.
    fn place<'a>(
        &self,
        dot: Pos2,
        size: Vec2,
        taken: impl Iterator<Item = &'a Rect> + Clone,
    ) -> Option<Rect> {
        let gap = self.radius + space::S;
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
        let colours = palette(ui);
        for (tag, dot, _) in self
            .tags
            .iter()
            .filter(|(tag, dot, _)| tag.distance_to_pos(*dot) > radius::HALO + space::M)
        {
            ui.painter()
                .line_segment([*dot, tag.clamp(*dot)], (stroke::HAIR, colours.of(Tone::Faint)));
        }
        // The first are the most wanted, and go on top.
        for (tag, _, name) in self.tags.into_iter().rev() {
            ui.painter().rect_filled(tag, 2 * radius::MARK, colours.panel);
            ui.painter().galley(tag.min + MARGIN, name, colours.of(Tone::Plain));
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

    #[test]
    fn twenty_emergencies_at_one_spot_each_have_a_place_of_their_own() {
        let (view, dot) =
            (Rect::from_min_size(Pos2::ZERO, Vec2::splat(300.0)), Pos2::new(290.0, 5.0));
        let mut tags = NameTags::new(view, [dot].into_iter(), 5.0);
        eframe::egui::__run_test_ui(|ui| {
            let name =
                ui.painter().layout_no_wrap(String::new(), Default::default(), Default::default());
            tags.tags.clear();
            for _ in 0..20 {
                let tag = tags.find(dot, vec2(130.0, 18.0), true).unwrap();
                let is_free =
                    tags.tags.iter().all(|(other, ..)| !other.intersects(tag.shrink(1.5)));
                assert!(is_free && view.contains_rect(tag));
                tags.tags.push((tag, dot, name.clone()));
            }
        });
    }
}
