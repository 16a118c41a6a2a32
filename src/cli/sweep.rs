//! `p25base sweep`: packet success against Eb/N0, for the receiver and two baselines.

use std::path::{Path, PathBuf};

use plotters::prelude::*;
use serde::Serialize;

use super::{chart, count, output, within};
use crate::device::files;
use crate::engine::ports::Fault;
use crate::modem::receiver::Method;
use crate::sim::channel::Conditions;
use crate::sim::trial::Trial;

const METHODS: [Method; 3] = [Method::Hard, Method::Soft, Method::Full];

#[derive(clap::Args)]
pub struct Args {
    /// The lowest Eb/N0
    #[arg(long, value_name = "DB", default_value = "2", value_parser = within(-10.0..=60.0), allow_negative_numbers = true)]
    from: f64,
    /// The highest Eb/N0
    #[arg(long, value_name = "DB", default_value = "14", value_parser = within(-10.0..=60.0))]
    to: f64,
    #[arg(long, value_name = "DB", default_value = "1", value_parser = within(0.1..=20.0))]
    step: f64,
    /// At each point
    #[arg(long, value_name = "N", default_value = "100", value_parser = count::<1, 1_000_000>)]
    packets: u32,
    /// Of user data in each packet
    #[arg(long, value_name = "N", default_value = "92", value_parser = count::<1, 512>)]
    octets: u32,
    /// Rayleigh fading with this Doppler shift; 0 for none
    #[arg(long, value_name = "HZ", default_value = "0", value_parser = within(0.0..=200.0))]
    fading: f64,
    /// A second path, as strong as the first and this much later; 0 for none
    #[arg(long, value_name = "MICROSECONDS", default_value = "0", value_parser = within(0.0..=200.0))]
    echo: f64,
    #[arg(long, value_name = "N", default_value = "1", value_parser = super::seed)]
    seed: u64,
    /// Draw the curves
    #[arg(short, long, value_name = "OUT.svg")]
    output: Option<PathBuf>,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Point {
    confirmed: bool,
    ebn0_db: f64,
    hard_percent: f64,
    soft_percent: f64,
    full_percent: f64,
}

pub fn run(args: &Args) -> Result<(), Fault> {
    if args.to <= args.from {
        return Err(Fault("--to must be above --from".into()));
    }
    let steps = ((args.to - args.from) / args.step + 1e-9) as u64 + 1;
    let bar = output::progress(Some(2 * steps), "points");
    let mut points = Vec::new();
    for (confirmed, step) in [false, true]
        .into_iter()
        .flat_map(|confirmed| (0..steps).map(move |step| (confirmed, step)))
    {
        let point = measure(
            args,
            confirmed,
            output::rounded(args.from + step as f64 * args.step, 3),
            args.seed.wrapping_mul(1000).wrapping_add(step),
        );
        let Point { ebn0_db, hard_percent: hard, soft_percent: soft, full_percent: full, .. } =
            point;
        bar.suspend(|| match args.json {
            true => output::json(&point),
            false => output::line(format_args!("{:22} {ebn0_db:5.1} dB   hard {hard:5.1}%   soft {soft:5.1}%   p25base {full:5.1}%", title(confirmed))),
        })?;
        bar.inc(1);
        points.push(point);
    }
    args.output
        .as_deref()
        .map_or(Ok(()), |path| draw(path, args, &points).map_err(|error| files::fault(path, error)))
}

fn title(confirmed: bool) -> &'static str {
    if confirmed { "Confirmed, rate 3/4" } else { "Unconfirmed, rate 1/2" }
}

fn measure(args: &Args, confirmed: bool, ebn0_db: f64, seed: u64) -> Point {
    let conditions = Conditions {
        doppler_hz: args.fading as f32,
        echo_us: args.echo as f32,
        ..Conditions::steady(ebn0_db as f32)
    };
    let trial = Trial {
        conditions,
        confirmed,
        octets: args.octets as usize,
        packets: args.packets as usize,
        seed,
    };
    let percent = |count: usize| output::rounded(100.0 * count as f64 / f64::from(args.packets), 1);
    let [hard_percent, soft_percent, full_percent] = trial.successes(METHODS).map(percent);
    Point { confirmed, ebn0_db, hard_percent, soft_percent, full_percent }
}

fn draw(path: &Path, args: &Args, points: &[Point]) -> Result<(), Box<dyn std::error::Error>> {
    let page = SVGBackend::new(path, (960, 400)).into_drawing_area();
    page.fill(&WHITE)?;
    for (half, confirmed) in page.split_evenly((1, 2)).iter().zip([false, true]) {
        let curve = |percent: fn(&Point) -> f64| {
            let theirs = points.iter().filter(|point| point.confirmed == confirmed);
            theirs.map(|point| (point.ebn0_db, percent(point))).collect()
        };
        let curves = [
            ("p25base", curve(|point| point.full_percent)),
            ("plain soft decoder", curve(|point| point.soft_percent)),
            ("hard decisions", curve(|point| point.hard_percent)),
        ];
        let axes = [
            ("Eb/N0, dB", args.from..args.to),
            ("Packets decoded at the first try, %", 0.0..101.0),
        ];
        chart::draw(half, title(confirmed), axes, SeriesLabelPosition::LowerRight, curves)?;
    }
    Ok(page.present()?)
}
