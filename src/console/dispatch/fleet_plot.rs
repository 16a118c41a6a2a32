//! The fleet by range and bearing from the station. It needs no map.

use std::f64::consts::TAU;

use eframe::egui::{Align2, Color32, FontId, Ui};
use egui_plot::{Line, MarkerShape, PlotPoint, PlotTransform, Points};

use crate::cai::Llid;
use crate::clock::WallTime;
use crate::console::model::state::Model;
use crate::console::parts::name_tags::NameTags;
use crate::console::parts::plots::{caption, screen};
use crate::console::parts::theme::{self, palette};

pub const STALE_SECONDS: i64 = 600;
/// With more radios than this, only the chosen one and those in an emergency are named.
const MAX_NAMED: usize = 4;
const RADIUS: f32 = 3.0;

struct Mark {
    llid: Llid,
    /// In kilometres east and north.
    at: PlotPoint,
    colour: Color32,
    remark: &'static str,
    is_chosen: bool,
    is_urgent: bool,
}

pub fn show(ui: &mut Ui, model: &Model) {
    theme::title(ui, "Positions");
    let (snapshot, colours) = (&model.snapshot, palette(ui));
    let site = match snapshot.site {
        _ if snapshot.positions.is_empty() => {
            return theme::empty(
                ui,
                "No positions yet. Choose a radio, then Ask, Position request.",
            );
        }
        None => {
            return theme::empty(
                ui,
                "Enter the station's latitude and longitude in Settings to see the fleet here.",
            );
        }
        Some(site) => site,
    };
    let fleet: Vec<_> = snapshot
        .positions
        .iter()
        .map(|(&llid, fix)| (llid, fix, fix.point.seen_from(site)))
        .collect();
    let farthest = fleet.iter().map(|(.., (kilometres, _))| *kilometres).fold(0.5, f64::max);
    let decade = 10_f64.powf(farthest.log10().floor());
    let reach = [2.0, 4.0, 6.0, 8.0]
        .into_iter()
        .map(|step| step * decade)
        .find(|&reach| reach >= farthest)
        .unwrap_or(10.0 * decade);
    let aspect = f64::from(ui.available_width() / ui.available_height().max(1.0));
    let (x, y) = (1.15 * reach * aspect.max(1.0), 1.15 * reach / aspect.min(1.0));
    let mut marks: Vec<_> = fleet
        .iter()
        .map(|&(llid, fix, (kilometres, bearing))| {
            let at = <[f64; 2]>::from(bearing.to_radians().sin_cos()).map(|unit| unit * kilometres);
            let is_chosen = model.selected == Some(llid);
            let is_urgent = snapshot.emergency(llid).is_some();
            let (colour, remark) = match WallTime::now().duration_since(fix.time).as_secs() {
                _ if is_urgent => (colours.bad, " SOS"),
                age if age >= STALE_SECONDS || fix.extras.stale => (colours.faint, " (old)"),
                _ => (if is_chosen { colours.text } else { colours.trace }, ""),
            };
            Mark { llid, at: at.into(), colour, remark, is_chosen, is_urgent }
        })
        .collect();
    // The first names get the best places.
    marks.sort_by_key(|mark| (!mark.is_urgent, !mark.is_chosen));
    let transform = screen(ui, "fleet", (-x, x), (-y, y), |plot| {
        for radius in [reach / 2.0, reach] {
            let ring: Vec<[f64; 2]> = (0..=64)
                .map(|i| {
                    <[f64; 2]>::from((TAU * f64::from(i) / 64.0).sin_cos())
                        .map(|unit| unit * radius)
                })
                .collect();
            plot.line(Line::new("", ring).color(colours.faint.gamma_multiply(0.4)).width(1.0));
        }
        caption(plot, [0.0, y], Align2::CENTER_TOP, "N", colours.faint);
        caption(
            plot,
            [-x, -y],
            Align2::LEFT_BOTTOM,
            format!(" Outer ring {reach:.1} km"),
            colours.faint,
        );
        plot.points(
            Points::new("", vec![[0.0, 0.0]])
                .shape(MarkerShape::Plus)
                .radius(5.0)
                .color(colours.text),
        );
        for mark in marks.iter().rev() {
            let radius = if mark.is_chosen { 1.5 * RADIUS } else { RADIUS };
            plot.points(Points::new("", [mark.at.x, mark.at.y]).radius(radius).color(mark.colour));
        }
    });
    name(ui, model, &marks, &transform);
}

fn name(ui: &Ui, model: &Model, marks: &[Mark], transform: &PlotTransform) {
    let dot = |mark: &Mark| transform.position_from_point(&mark.at);
    let mut tags = NameTags::new(*transform.frame(), marks.iter().map(dot), RADIUS);
    for mark in marks {
        let is_wanted = mark.is_chosen || mark.is_urgent;
        if is_wanted || marks.len() <= MAX_NAMED {
            let text = format!("{}{}", model.name(mark.llid), mark.remark);
            let name = ui.painter().layout_no_wrap(text, FontId::proportional(11.5), mark.colour);
            tags.add(dot(mark), name, is_wanted);
        }
    }
    tags.paint(ui);
}
