//! What is drawn on the map: range rings, and each radio with its name.

use eframe::egui::{Align2, FontId, Pos2, Response, Ui, vec2};
use walkers::{Position, Projector, lat_lon};

use crate::cai::Llid;
use crate::clock::WallTime;
use crate::console::dispatch::fleet_plot::STALE_SECONDS;
use crate::console::model::state::Model;
use crate::console::parts::name_tags::NameTags;
use crate::console::parts::theme::{self, palette};
use crate::services::position::Point;

const RADIUS: f32 = 5.0;
/// How near to a mark a click must be.
const REACH: f32 = 14.0;
const LEAST_RING_SPACING: f32 = 90.0;

pub fn position(point: Point) -> Position {
    lat_lon(point.latitude.clamp(-85.0, 85.0), point.longitude)
}

pub fn at(projector: &Projector<'_>, point: Point) -> Pos2 {
    projector.project(position(point)).to_pos2()
}

pub fn rings(ui: &Ui, projector: &Projector<'_>, origin: Point) {
    let (colours, view, centre) = (palette(ui), ui.clip_rect(), at(projector, origin));
    let per_km = 1000.0 * projector.scale_pixel_per_meter(position(origin));
    let least_km = LEAST_RING_SPACING / per_km;
    let decade = 10_f32.powf(least_km.log10().floor());
    let step_km = [1.0, 2.0, 5.0]
        .map(|step| step * decade)
        .into_iter()
        .find(|&km| km >= least_km)
        .unwrap_or(10.0 * decade);
    let first = (view.distance_to_pos(centre) / (step_km * per_km)) as u32 + 1;
    let decimals = (-step_km.log10().floor()).max(0.0) as usize;
    for ring in first..first.saturating_add((view.size().length() / LEAST_RING_SPACING) as u32) {
        let km = ring as f32 * step_km;
        ui.painter().circle_stroke(centre, km * per_km, (1.0, colours.faint.gamma_multiply(0.35)));
        let (top, text) = (centre - vec2(0.0, km * per_km), format!("{km:.decimals$} km"));
        ui.painter().text(
            top,
            Align2::CENTER_BOTTOM,
            text,
            FontId::proportional(11.5),
            colours.faint,
        );
    }
}

/// Returns the radio that is clicked. A name with no room is left out, unless it is urgent or picked.
pub fn fleet(ui: &Ui, map: &Response, projector: &Projector<'_>, model: &Model) -> Option<Llid> {
    let (colours, painter, snapshot) = (palette(ui), ui.painter(), &model.snapshot);
    if let Some(site) = snapshot.site.map(|site| at(projector, site)) {
        for arm in [vec2(7.0, 0.0), vec2(0.0, 7.0)] {
            painter.line_segment([site - arm, site + arm], (2.0, colours.faint));
        }
    }
    let all = snapshot.positions.iter().map(|(&llid, fix)| (llid, fix, at(projector, fix.point)));
    let mut marks: Vec<_> = all.filter(|(.., mark)| map.rect.contains(*mark)).collect();
    let nearest = map.hover_pos().and_then(|pointer| {
        let near = marks
            .iter()
            .map(|&(llid, _, mark)| (llid, mark.distance(pointer)))
            .filter(|(_, distance)| *distance < REACH);
        near.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(llid, _)| llid)
    });
    let is_wanted = |llid: Llid| {
        snapshot.emergency(llid).is_some() || [model.selected, nearest].contains(&Some(llid))
    };
    marks.sort_by_key(|&(llid, ..)| !is_wanted(llid));
    let mut tags = NameTags::new(map.rect, marks.iter().map(|&(.., mark)| mark), RADIUS);
    for &(llid, fix, mark) in &marks {
        let (colour, remark) = match snapshot.emergency(llid) {
            Some((_, seen)) => (if seen { colours.warning } else { colours.bad }, " SOS"),
            None if fix.extras.stale
                || WallTime::now().duration_since(fix.time).as_secs() >= STALE_SECONDS =>
            {
                (colours.faint, "")
            }
            None => (colours.trace, ""),
        };
        let text = format!("{}{remark}, {}", model.name(llid), theme::age(ui, fix.time));
        let name = painter.layout_no_wrap(text, FontId::proportional(13.0), colour);
        tags.add(mark, name, is_wanted(llid));
        painter.circle(mark, RADIUS, colour, (1.5, ui.visuals().panel_fill));
        if model.selected == Some(llid) {
            painter.circle_stroke(mark, RADIUS + 3.0, (2.0, colour));
        }
    }
    tags.paint(ui);
    nearest.filter(|_| map.clicked())
}
