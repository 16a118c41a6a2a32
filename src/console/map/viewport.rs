//! Which part of the Web Mercator square is in view, and how the pointer moves it.

use std::f64::consts::{PI, TAU};

use eframe::egui::{PointerButton, Pos2, Rect, Response, Ui, Vec2, vec2};

use crate::services::position::Point;

/// In points, at a whole zoom.
const TILE: f64 = 256.0;
const EQUATOR_KM: f64 = 40_075.017;
/// Where the square ends.
const LAST_LATITUDE: f64 = 85.0;
const CLOSEST: f64 = 22.0;
/// The share of the view that the fleet is fitted into, and the closest that it is fitted.
const FITTED: f64 = 0.78;
const CLOSEST_FIT: f64 = 15.0;
const SCROLL_FOR_A_ZOOM: f64 = 120.0;

/// From 0 to 1, east and south.
type Place = [f64; 2];

fn place(Point { latitude, longitude }: Point) -> Place {
    let north = latitude.clamp(-LAST_LATITUDE, LAST_LATITUDE).to_radians().tan().asinh();
    [0.5 + longitude / 360.0, 0.5 - north / TAU]
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TileId {
    pub x: u32,
    pub y: u32,
    pub zoom: u8,
}

pub struct Viewport {
    pub area: Rect,
    centre: Place,
    zoom: f64,
}

impl Default for Viewport {
    fn default() -> Viewport {
        Viewport { area: Rect::ZERO, centre: [0.5; 2], zoom: 0.0 }
    }
}

impl Viewport {
    /// In points.
    fn world(&self) -> f64 {
        TILE * self.zoom.exp2()
    }

    fn on_screen(&self, place: Place) -> Pos2 {
        let [x, y] = [0, 1].map(|axis| ((place[axis] - self.centre[axis]) * self.world()) as f32);
        self.area.center() + vec2(x, y)
    }

    fn under(&self, position: Pos2) -> Place {
        let offset = position - self.area.center();
        [0, 1].map(|axis| self.centre[axis] + f64::from(offset[axis]) / self.world())
    }

    pub fn at(&self, point: Point) -> Pos2 {
        self.on_screen(place(point))
    }

    /// Its longitude is past 180° beyond the square.
    pub fn point_at(&self, position: Pos2) -> Point {
        let [x, y] = self.under(position);
        Point { latitude: (PI - TAU * y).sinh().atan().to_degrees(), longitude: 360.0 * x - 180.0 }
    }

    pub fn points_per_km(&self, at: Point) -> f32 {
        let latitude = at.latitude.clamp(-LAST_LATITUDE, LAST_LATITUDE);
        (self.world() / (EQUATOR_KM * latitude.to_radians().cos())) as f32
    }

    pub fn centre_on(&mut self, point: Point) {
        self.centre = place(point);
    }

    pub fn pan(&mut self, step: Vec2) {
        self.centre = self.under(self.area.center() + step).map(|part| part.clamp(0.0, 1.0));
    }

    /// What is at `anchor` stays there.
    pub fn zoom_by(&mut self, steps: f64, anchor: Pos2) {
        let held = self.under(anchor);
        self.zoom = (self.zoom + steps).clamp(0.0, CLOSEST);
        self.pan(self.on_screen(held) - anchor);
    }

    pub fn fit(&mut self, points: impl Iterator<Item = Point> + Clone) {
        let [(x, wide), (y, high)] = [0, 1].map(|axis| {
            let along = points.clone().map(|point| place(point)[axis]);
            let (low, high) =
                along.fold((1.0_f64, 0.0_f64), |(low, high), at| (low.min(at), high.max(at)));
            (low.midpoint(high), f64::from(self.area.size()[axis]) / (high - low))
        });
        // With no room and one point, this is not a number, which `max` passes over.
        (self.centre, self.zoom) = ([x, y], (FITTED * wide.min(high) / TILE).log2().max(0.0));
        self.zoom = self.zoom.min(CLOSEST_FIT);
    }

    /// By dragging, the wheel, a pinch or a double click. True if it has zoomed.
    pub fn steer(&mut self, ui: &Ui, map: &Response) -> bool {
        if map.dragged_by(PointerButton::Primary) {
            self.pan(-map.drag_delta());
        }
        let Some(pointer) = map.hover_pos() else { return false };
        let (scroll, pinch) = ui.input_mut(|input| {
            (std::mem::take(&mut input.smooth_scroll_delta).y, input.zoom_delta())
        });
        let steps = f64::from(scroll) / SCROLL_FOR_A_ZOOM
            + f64::from(pinch).log2()
            + f64::from(u8::from(map.double_clicked()));
        if steps != 0.0 {
            self.zoom_by(steps, pointer);
        }
        steps != 0.0
    }

    /// Those of the nearest whole zoom that are in view, each with where it goes.
    pub fn tiles(&self) -> impl Iterator<Item = (TileId, Rect)> {
        let (zoom, count) = (self.zoom.round() as u8, self.zoom.round().exp2());
        let [[left, top], [right, bottom]] = [self.area.min, self.area.max].map(|corner| {
            self.under(corner).map(|part| (part * count).clamp(0.0, count - 1.0) as u32)
        });
        let corner =
            move |x: u32, y: u32| self.on_screen([f64::from(x) / count, f64::from(y) / count]);
        (top..=bottom).flat_map(move |y| {
            (left..=right).map(move |x| {
                (TileId { x, y, zoom }, Rect::from_min_max(corner(x, y), corner(x + 1, y + 1)))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use eframe::egui::pos2;

    use super::*;

    /// The example in OpenStreetMap's description of tile names.
    const HACHIKO: Point = Point { latitude: 35.659_069_9, longitude: 139.700_679_3 };

    fn viewport(zoom: f64) -> Viewport {
        Viewport {
            area: Rect::from_min_max(pos2(40.0, 30.0), pos2(840.0, 630.0)),
            centre: place(HACHIKO),
            zoom,
        }
    }

    #[test]
    fn a_point_is_drawn_on_its_own_tile_and_the_tiles_fill_the_view() {
        let view = viewport(18.3);
        let (id, _) = view.tiles().find(|(_, rect)| rect.contains(view.at(HACHIKO))).unwrap();
        assert_eq!(id, TileId { x: 232_798, y: 103_246, zoom: 18 });
        let covered = view.tiles().fold(Rect::NOTHING, |all, (_, rect)| all.union(rect));
        assert!(
            covered.contains_rect(view.area)
                && view.tiles().all(|(_, rect)| rect.intersects(view.area))
        );
    }

    #[test]
    fn zooming_keeps_what_is_under_the_pointer_and_the_scale_is_true() {
        let (mut view, pointer) = (viewport(12.0), pos2(100.0, 100.0));
        let held = view.point_at(pointer);
        view.zoom_by(1.5, pointer);
        assert!(view.at(held).distance(pointer) < 0.01);
        let km = view.at(held).distance(view.at(HACHIKO)) / view.points_per_km(HACHIKO);
        assert!((f64::from(km) / held.seen_from(HACHIKO).0 - 1.0).abs() < 0.005);
        view.fit([held, HACHIKO].into_iter());
        assert!(
            [held, HACHIKO].iter().all(|&point| view.area.shrink(20.0).contains(view.at(point)))
        );
    }
}
