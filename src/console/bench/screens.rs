//! Scope, eyes, constellation, histogram and spectra of the last signal, and the audio path.

use eframe::egui::{Rect, Ui};
use egui_plot::{Bar, BarChart, Line};

use crate::console::model::state::Model;
use crate::console::parts::panel::{Cut, columns};
use crate::console::parts::plots::{self, LEVELS, SWING, Screen, sweep};
use crate::console::theme::{Tone, palette, sizes, stroke};
use crate::modem::SAMPLES_PER_SYMBOL;
use crate::modem::equaliser::Path;
use crate::modem::measure::spectrum::{AirSpectrum, BIN_HZ, Spectrum};
use crate::modem::measure::{Fit, Measurement, Subject};
use crate::station::Point;

type Drawing<'a> = Box<dyn Fn(&mut Ui, Rect) + 'a>;

/// In two rows. A narrow view has a place `apart` for the scope and the eye, and the rest in pairs.
pub fn show(ui: &mut Ui, mut area: Rect, apart: Option<Rect>, model: &Model, point: Point) {
    let (measurements, input) = (model.measurements(point), &model.instruments);
    let latest = measurements.back();
    let alike = measurements
        .iter()
        .rev()
        .take_while(|measurement| Some(measurement.subject) == latest.map(|latest| latest.subject));
    let fits: Vec<&Fit> =
        alike.filter_map(|measurement| measurement.fit.as_ref()).take(6).collect();
    let waiting = match latest.map(|latest| latest.subject) {
        Some(Subject::Unreadable) => "Nothing readable",
        Some(Subject::Damaged) => "A damaged frame",
        _ => "Waiting for a signal",
    };
    let waveform = latest.and_then(|latest| latest.fit.as_ref()).map(|fit| &fit.waveform[..]);
    let audio = latest.map(|latest| &latest.spectrum);
    let arriving = latest.and_then(Measurement::fit_as_it_came).map(|fit| &fit.waveform[..]);
    let received = latest.and_then(|latest| latest.reception.as_ref());
    let corrected = received.map(|reception| &reception.waveform[..]).or(waveform);
    let now = (point == Point::Received && !model.held).then_some(&input.spectrum);
    let mut upper: Vec<Drawing<'_>> = vec![
        Box::new(|ui, area| plots::scope(ui, area, waveform, waiting)),
        Box::new(|ui, area| spectrum(ui, area, audio, now)),
    ];
    match point {
        Point::Received => upper.push(Box::new(|ui, area| response(ui, area, input.path))),
        Point::Transmitted => {}
        _ => upper.push(Box::new(|ui, area| {
            air(ui, area, latest.and_then(|latest| latest.air.as_ref()))
        })),
    }
    let eyes = match point {
        Point::Received => vec![("Eye, before", arriving), ("Eye, corrected", corrected)],
        _ => vec![("Eye", waveform)],
    };
    let mut lower: Vec<Drawing<'_>> = Vec::new();
    for (title, waveform) in eyes {
        lower.push(Box::new(move |ui, area| eye(ui, area, title, waveform.unwrap_or_default())));
    }
    lower.push(Box::new(|ui, area| {
        plots::constellation(ui, area, fits.iter().map(|fit| &fit.values[..]))
    }));
    lower.push(Box::new(|ui, area| histogram(ui, area, &fits)));
    let (mut across, gap) = (usize::MAX, sizes(ui.ctx()).gap);
    if let Some(apart) = apart {
        let pair = [upper.remove(0), lower.remove(lower.len() - 3)];
        pair.iter().zip(columns(apart, 2, gap)).for_each(|(draw, place)| draw(ui, place));
        upper.append(&mut lower);
        across = 2;
    }
    let lines: Vec<_> = upper.chunks(across).chain(lower.chunks(across)).collect();
    let height = (area.height() + gap) / lines.len() as f32 - gap;
    for line in lines {
        let places = columns(area.cut_top(height, gap), line.len(), gap);
        line.iter().zip(places).for_each(|(draw, place)| draw(ui, place));
    }
}

fn trace(ui: &Ui, points: Vec<[f64; 2]>) -> Line<'static> {
    Line::new("", points).color(palette(ui).of(Tone::Accent)).width(stroke::TRACE)
}

/// The filters that the equaliser has learned, from 20 Hz to 8 kHz.
fn response(ui: &mut Ui, area: Rect, path: Path) {
    let (low, high) = (20_f64.log10(), 8000_f64.log10());
    let point = |step: u32| {
        let x = low + (high - low) * f64::from(step) / 100.0;
        [x, 10.0 * path.power_gain(10_f64.powf(x)).log10()]
    };
    let points: Vec<[f64; 2]> = (0..=100).map(point).collect();
    let top = points.iter().map(|[_, db]| *db).fold(f64::MIN, f64::max);
    let name = if path == Path::FLAT { "Audio path: flat" } else { "Audio path, as learned" };
    let screen = Screen::new(ui, area, name, (low, high), (top - 45.0, top + 5.0));
    [(2.0, "100 Hz"), (3.0, "1 kHz")].into_iter().for_each(|(x, name)| screen.mark(x, name));
    screen.level(top - 20.0, "-20 dB");
    screen.plot(|plot| plot.line(trace(ui, points)));
}

/// The signal on the air, between the edges of a 12.5 kHz channel.
fn air(ui: &mut Ui, area: Rect, spectrum: Option<&AirSpectrum>) {
    let name = spectrum
        .map(|spectrum| format!("On the air: {:.1} kHz wide", spectrum.width_hz() / 1000.0));
    let bins = spectrum.into_iter().flat_map(AirSpectrum::bins);
    let points: Vec<[f64; 2]> =
        bins.map(|(hz, share)| [hz, 10.0 * share.log10()].map(f64::from)).collect();
    let screen = Screen::new(
        ui,
        area,
        name.as_deref().unwrap_or("On the air"),
        (-12_500.0, 12_500.0),
        (-85.0, 0.0),
    );
    [(-6250.0, "-6.25"), (6250.0, "+6.25 kHz")]
        .into_iter()
        .for_each(|(hz, name)| screen.mark(hz, name));
    [-30.0, -60.0].into_iter().for_each(|db| screen.level(db, &format!("{db} dB")));
    screen.plot(|plot| plot.line(trace(ui, points)));
}

fn eye(ui: &mut Ui, area: Rect, name: &str, waveform: &[f32]) {
    let (screen, colour) =
        (Screen::new(ui, area, name, (-0.3, 2.0), SWING), palette(ui).dim(Tone::Accent));
    screen.symbol_levels();
    screen.plot(|plot| {
        for piece in waveform.windows(2 * SAMPLES_PER_SYMBOL + 1).step_by(SAMPLES_PER_SYMBOL) {
            plot.line(Line::new("", sweep(piece)).color(colour).width(stroke::HAIR));
        }
    });
}

fn histogram(ui: &mut Ui, area: Rect, fits: &[&Fit]) {
    const BINS: usize = 80;
    const WIDTH: f64 = 10.0 / BINS as f64;
    let mut counts = [0.0; BINS];
    for value in fits.iter().flat_map(|fit| &fit.values) {
        counts[(((f64::from(*value) + 5.0) / WIDTH) as usize).min(BINS - 1)] += 1.0;
    }
    let (colour, highest) =
        (palette(ui).of(Tone::Accent), counts.iter().copied().fold(1.0, f64::max));
    let screen = Screen::new(ui, area, "Histogram", (-5.0, 5.0), (-0.16, 1.08));
    LEVELS.into_iter().for_each(|level| screen.mark(level, &format!("{level:+}")));
    let bar = |(i, count): (usize, &f64)| {
        Bar::new((i as f64 + 0.5) * WIDTH - 5.0, count / highest).width(WIDTH).fill(colour)
    };
    let bars = counts.iter().enumerate().filter(|(_, count)| **count > 0.0).map(bar).collect();
    screen.plot(|plot| plot.bar_chart(BarChart::new("", bars).color(colour).allow_hover(false)));
}

fn spectrum(ui: &mut Ui, area: Rect, signal: Option<&Spectrum>, input: Option<&Spectrum>) {
    const TOP_HZ: f64 = 8000.0;
    let name = if input.is_some() { "Spectrum (grey: now)" } else { "Audio spectrum" };
    let [input, signal] = [input, signal].map(|spectrum| -> Vec<[f64; 2]> {
        let bins = spectrum.into_iter().flat_map(|spectrum| spectrum.0.iter().enumerate());
        let points = bins
            .map(|(bin, power)| [bin as f64 * f64::from(BIN_HZ), 10.0 * f64::from(*power).log10()]);
        points.take_while(|[hz, _]| *hz <= TOP_HZ).collect()
    });
    let loudest = signal.iter().chain(&input).map(|[_, db]| *db).fold(-80.0, f64::max);
    let top = (loudest / 20.0).ceil() * 20.0 + 5.0;
    let screen = Screen::new(ui, area, name, (0.0, TOP_HZ), (top - 80.0, top));
    [2.0, 4.0, 6.0].into_iter().for_each(|khz| screen.mark(khz * 1000.0, &format!("{khz} kHz")));
    [top - 15.0, top - 55.0].into_iter().for_each(|db| screen.level(db, &format!("{db} dB")));
    screen.plot(|plot| {
        plot.line(trace(ui, input).color(palette(ui).dim(Tone::Faint)));
        plot.line(trace(ui, signal));
    });
}
