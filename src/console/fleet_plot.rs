//! The fleet by range and bearing from the station. It needs no map.

use std::f64::consts::TAU;

use eframe::egui::{Align2, Ui};
use egui_plot::{Line, MarkerShape, Points};

use super::model::desk::Desk;
use super::plots::{caption, screen};
use super::theme::{self, palette};
use crate::clock::WallTime;

pub const STALE_SECONDS: i64 = 600;
/// With more radios than this, only the chosen one and those in an emergency are named.
const MAX_NAMED: usize = 4;

pub fn show(ui: &mut Ui, desk: &Desk) {
    theme::title(ui, "Positions");
    let (snapshot, colours) = (&desk.snapshot, palette(ui));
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
    let letter_width = 4.5 * 2.0 * x / f64::from(ui.available_width());
    screen(ui, "fleet", (-x, x), (-y, y), |plot| {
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
        for &(llid, fix, (kilometres, bearing)) in &fleet {
            let at = <[f64; 2]>::from(bearing.to_radians().sin_cos()).map(|unit| unit * kilometres);
            let chosen = desk.selected == Some(llid);
            let (colour, remark) = match WallTime::now().duration_since(fix.time).as_secs() {
                _ if snapshot.emergency(llid).is_some() => (colours.bad, " SOS"),
                age if age >= STALE_SECONDS || fix.extras.stale => (colours.faint, " (old)"),
                _ => (if chosen { colours.text } else { colours.trace }, ""),
            };
            plot.points(
                Points::new("", vec![at]).radius(if chosen { 4.5 } else { 3.0 }).color(colour),
            );
            if fleet.len() <= MAX_NAMED || chosen || colour == colours.bad {
                // Away from the centre, where there is most room, unless that is off the edge.
                let label = format!("   {}{remark}   ", desk.name(llid));
                let rightward =
                    (at[0] > 0.0) == (at[0].abs() + label.len() as f64 * letter_width < x);
                let anchor = if rightward { Align2::LEFT_CENTER } else { Align2::RIGHT_CENTER };
                caption(plot, at, anchor, label, colour);
            }
        }
    });
}
