//! What `simulate --scenario` prints and draws.

use std::path::Path;

use plotters::prelude::*;

use super::{chart, output};
use crate::engine::ports::Fault;
use crate::sim::scenario::{Delays, Report};

fn classes(report: &Report) -> [(&'static str, Delays); 7] {
    [
        ("alarms", report.alarms),
        ("statuses", report.statuses),
        ("texts", report.texts),
        ("queries", report.queries),
        ("start-ups", report.start_ups),
        ("briefings", report.briefings),
        ("positions", report.positions),
    ]
}

pub fn print(report: &Report) -> Result<(), Fault> {
    let mut figures = serde_json::to_value(report).map_err(|error| Fault(error.to_string()))?;
    figures.as_object_mut().into_iter().for_each(|all| all.retain(|_, figure| figure.is_number()));
    output::table(&figures)?;
    if report.air_time_floor_s.is_some() && report.all_ready_s.is_none() {
        output::line(format_args!("{:26} never", "all ready"))?;
    }
    let alarms: Vec<&str> = report.station_alarms.iter().copied().collect();
    let alarms = if alarms.is_empty() { "none".to_owned() } else { alarms.join(", ") };
    output::line(format_args!("{:26} {alarms}\n", "station alarms"))?;
    output::line("delays, in seconds   done  failed   median     95%  longest")?;
    for (name, Delays { done, failed, median_s, p95_s, longest_s }) in classes(report) {
        if done == 0 && failed > 0 {
            output::line(format_args!("{name:18} {done:6} {failed:7}"))?;
        } else if done > 0 {
            output::line(format_args!(
                "{name:18} {done:6} {failed:7} {median_s:8.1} {p95_s:7.1} {longest_s:8.1}"
            ))?;
        }
    }
    output::line("")
}

/// Against the size of the fleet.
pub fn draw(path: &Path, reports: &[Report]) -> Result<(), Box<dyn std::error::Error>> {
    let curve = |name: &'static str, figure: &dyn Fn(&Report) -> Option<f64>| {
        let point = |report: &Report| Some((f64::from(report.mobiles), figure(report)?));
        (name, reports.iter().filter_map(point).collect::<Vec<_>>())
    };
    let delay = |name: &'static str| {
        curve(name, &|report| {
            let (_, delays) = classes(report).into_iter().find(|(class, _)| *class == name)?;
            (delays.done > 0).then_some(delays.p95_s)
        })
    };
    let failures = |report: &Report| classes(report).iter().map(|(_, d)| d.failed as f64).sum();
    let panels = [
        (
            "The whole fleet",
            "Seconds",
            vec![
                curve("all ready", &|report| report.all_ready_s),
                curve("air time alone", &|report| report.air_time_floor_s),
                delay("briefings"),
                delay("positions"),
            ],
        ),
        (
            "What people wait for",
            "Seconds, for 95%",
            ["texts", "alarms", "statuses", "queries"].map(delay).into(),
        ),
        (
            "Channel use",
            "Per cent",
            vec![
                curve("in use", &|report| Some(report.channel_use_percent)),
                curve("the station", &|report| Some(report.transmit_percent)),
                curve("collided", &|report| Some(report.collision_percent)),
            ],
        ),
        (
            "Failures",
            "Count",
            vec![
                curve("not done", &|report| Some(failures(report))),
                curve("shown twice", &|report| Some(report.shown_twice as f64)),
            ],
        ),
    ];
    let page = SVGBackend::new(path, (960, 720)).into_drawing_area();
    page.fill(&WHITE)?;
    let radios = reports.iter().map(|report| f64::from(report.mobiles)).fold(10.0, f64::max);
    for (area, (title, unit, mut curves)) in page.split_evenly((2, 2)).iter().zip(panels) {
        curves.retain(|(_, points)| !points.is_empty());
        let top = curves.iter().flat_map(|(_, points)| points).map(|p| p.1).fold(10.0, f64::max);
        let axes = [("Radios", 0.0..radios), (unit, 0.0..1.3 * top)];
        chart::draw(area, title, axes, SeriesLabelPosition::UpperLeft, curves)?;
    }
    Ok(page.present()?)
}
