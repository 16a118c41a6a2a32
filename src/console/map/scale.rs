//! What gives the map its distances: the scale bar, and range rings round the station.

use eframe::egui::{Align2, Rect, Role, Sense, Ui, WidgetInfo, pos2, vec2};

use super::viewport::Viewport;
use crate::console::model::words::lengths;
use crate::console::parts::text::aside;
use crate::console::theme::{Tone, Type, drawn, palette, radius, room, space, stroke};
use crate::services::position::Point;
use crate::settings::Units;

/// A round length, in some unit.
struct Step {
    length: f64,
    unit: &'static str,
    points: f32,
}

impl Step {
    /// The longest that takes no more than `most` points on the screen.
    fn within(most: f32, points_per_km: f32, units: Units) -> Step {
        let ([large, small], km) = (lengths(units), f64::from(most / points_per_km));
        let (unit, per_km) = if km * large.1 >= 0.2 { large } else { small };
        let decade = 10_f64.powf((km * per_km).log10().floor());
        let length = [5.0, 2.0]
            .map(|step| step * decade)
            .into_iter()
            .find(|&length| length <= km * per_km)
            .unwrap_or(decade);
        Step { length, unit, points: (length / per_km) as f32 * points_per_km }
    }

    fn words(&self, times: u32) -> String {
        format!(
            "{:.*} {}",
            usize::from(self.length < 1.0),
            self.length * f64::from(times),
            self.unit
        )
    }
}

pub fn rings(ui: &Ui, viewport: &Viewport, origin: Point, units: Units) {
    let (view, centre) = (ui.clip_rect(), viewport.at(origin));
    let widest = (view.size().min_elem() / 3.5).max(room::RINGS);
    let step = Step::within(widest, viewport.points_per_km(origin), units);
    let first = (view.distance_to_pos(centre) / step.points) as u32 + 1;
    for ring in
        first..first.saturating_add((view.size().length() / step.points.max(space::XL)) as u32 + 1)
    {
        let radius = ring as f32 * step.points;
        ui.painter().circle_stroke(centre, radius, (stroke::HAIR, palette(ui).edge));
        let label = aside(step.words(ring)).kind(Type::Caption);
        let place = Rect::from_center_size(centre - vec2(0.0, radius), label.size(ui));
        if view.contains_rect(place) {
            ui.painter().rect_filled(place.expand(space::XS), radius::MARK, palette(ui).panel);
            label.paint(ui, place.center(), Align2::CENTER_CENTER);
        }
    }
}

/// In the bottom left corner of the `view`.
pub fn bar(ui: &Ui, view: Rect, viewport: &Viewport, units: Units) -> Rect {
    let middle = viewport.point_at(view.center());
    let step = Step::within(drawn::SCALE_BAR, viewport.points_per_km(middle), units);
    let (label, start) =
        (aside(step.words(1)).kind(Type::Caption), view.left_bottom() + vec2(space::L, -space::L));
    let size = vec2(step.points.max(label.size(ui).x + space::M), label.size(ui).y + space::XS);
    let area = Align2::LEFT_BOTTOM.anchor_size(start, size).expand(space::S);
    ui.painter().rect_filled(area, radius::MARK, palette(ui).panel);
    let (end, up) = (pos2(start.x + step.points, start.y), vec2(0.0, -space::S));
    ui.painter()
        .line(vec![start + up, start, end, end + up], (stroke::TRACE, palette(ui).of(Tone::Faint)));
    label.paint(ui, start + vec2(space::S, -space::XS), Align2::LEFT_BOTTOM);
    let response = ui.interact(area, ui.scope_id().with("scale"), Sense::hover());
    response.widget_info(|| {
        WidgetInfo::labeled(Role::Image, true, format!("Scale: {}", step.words(1)))
    });
    area
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_is_round_and_as_long_on_the_screen_as_it_says() {
        let step = |per_km, units| Step::within(110.0, per_km, units);
        let (miles, feet, km) =
            (step(25.0, Units::Miles), step(500.0, Units::Miles), step(20.0, Units::Kilometres));
        assert_eq!([miles.words(1), feet.words(1), km.words(3)], ["2 mi", "500 ft", "15 km"]);
        assert_eq!([miles, feet, km].map(|step| step.points.round()), [80.0, 76.0, 100.0]);
    }
}
