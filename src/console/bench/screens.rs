//! Scope, eyes, constellation, histogram and spectra of the last signal, and the audio path.

use eframe::egui::{Align2, Ui};
use egui_plot::{Bar, BarChart, HLine, Line, VLine};

use crate::console::model::state::Model;
use crate::console::parts::plots::{self, LEVELS, caption, mark_levels, screen};
use crate::console::parts::theme::{self, palette};
use crate::modem::SAMPLES_PER_SYMBOL;
use crate::modem::equaliser::Path;
use crate::modem::measure::spectrum::{AirSpectrum, BIN_HZ, Spectrum};
use crate::modem::measure::{Fit, Measurement, Subject};
use crate::station::Point;

type Screen<'a> = Box<dyn Fn(&mut Ui) + 'a>;

const CRAMPED_HEIGHT: f32 = 130.0;

pub fn show(ui: &mut Ui, model: &Model, point: Point) {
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
    let mut upper: Vec<Screen<'_>> = vec![
        Box::new(|ui| plots::scope(ui, waveform, waiting)),
        Box::new(|ui| spectrum(ui, audio, now)),
    ];
    match point {
        Point::Received => upper.push(Box::new(|ui| response(ui, input.path))),
        Point::Transmitted => {}
        _ => upper.push(Box::new(|ui| air(ui, latest.and_then(|latest| latest.air.as_ref())))),
    }
    let eyes = match point {
        Point::Received => vec![("Eye, before", arriving), ("Eye, corrected", corrected)],
        _ => vec![("Eye", waveform)],
    };
    let mut lower: Vec<Screen<'_>> = Vec::new();
    for (title, waveform) in eyes {
        lower.push(Box::new(move |ui| eye(ui, title, waveform.unwrap_or_default())));
    }
    lower.push(Box::new(|ui| plots::constellation(ui, fits.iter().map(|fit| &fit.values[..]))));
    lower.push(Box::new(|ui| histogram(ui, &fits)));
    if theme::is_cramped(ui) {
        lower.append(&mut upper);
        lower.chunks(2).for_each(|pair| row(ui, pair, CRAMPED_HEIGHT));
    } else {
        row(ui, &upper, ui.available_height() / 2.0);
        row(ui, &lower, ui.available_height());
    }
}

fn row(ui: &mut Ui, screens: &[Screen<'_>], height: f32) {
    ui.allocate_ui([ui.available_width(), height].into(), |ui| {
        ui.columns(screens.len(), |columns| {
            columns.iter_mut().zip(screens).for_each(|(column, screen)| screen(column))
        });
    });
}

/// The filters that the equaliser has learned, from 20 Hz to 8 kHz.
fn response(ui: &mut Ui, path: Path) {
    let (low, high, colours) = (20_f64.log10(), 8000_f64.log10(), palette(ui));
    theme::title(
        ui,
        if path == Path::FLAT { "Audio path: flat" } else { "Audio path, as learned" },
    );
    let point = |step: u32| {
        let x = low + (high - low) * f64::from(step) / 100.0;
        [x, 10.0 * path.power_gain(10_f64.powf(x)).log10()]
    };
    let points: Vec<[f64; 2]> = (0..=100).map(point).collect();
    let top = points.iter().map(|[_, db]| *db).fold(f64::MIN, f64::max);
    screen(ui, "response", (low, high), (top - 45.0, top + 5.0), |plot| {
        for (x, name) in [(2.0, "100 Hz"), (3.0, "1 kHz")] {
            plot.vline(VLine::new("", x).color(colours.faint.gamma_multiply(0.25)));
            caption(plot, [x, top - 45.0], Align2::CENTER_BOTTOM, name, colours.faint);
        }
        plot.hline(HLine::new("", top - 20.0).color(colours.faint.gamma_multiply(0.25)));
        caption(plot, [low, top - 20.0], Align2::LEFT_BOTTOM, " -20 dB", colours.faint);
        plot.line(Line::new("", points).color(colours.trace).width(1.6));
    });
}

/// The signal on the air, between the edges of a 12.5 kHz channel.
fn air(ui: &mut Ui, spectrum: Option<&AirSpectrum>) {
    let title = spectrum
        .map(|spectrum| format!("On the air: {:.1} kHz wide", spectrum.width_hz() / 1000.0));
    theme::title(ui, title.as_deref().unwrap_or("On the air"));
    let (bins, colours) = (spectrum.into_iter().flat_map(AirSpectrum::bins), palette(ui));
    let points: Vec<[f64; 2]> =
        bins.map(|(hz, share)| [hz, 10.0 * share.log10()].map(f64::from)).collect();
    screen(ui, "air", (-12_500.0, 12_500.0), (-85.0, 0.0), |plot| {
        for (hz, name) in [(-6250.0, "-6.25"), (6250.0, "+6.25 kHz")] {
            plot.vline(VLine::new("", hz).color(colours.faint.gamma_multiply(0.25)));
            caption(plot, [hz, 0.0], Align2::CENTER_TOP, name, colours.faint);
        }
        for db in [-30.0, -60.0] {
            caption(plot, [12_500.0, db], Align2::RIGHT_CENTER, format!("{db} dB "), colours.faint);
        }
        plot.line(Line::new("", points).color(colours.trace).width(1.2));
    });
}

fn eye(ui: &mut Ui, title: &str, waveform: &[f32]) {
    theme::title(ui, title);
    let colours = palette(ui);
    screen(ui, title, (-0.2, 2.0), (-5.2, 5.2), |plot| {
        mark_levels(plot, -0.19, colours.faint);
        for sweep in waveform.windows(2 * SAMPLES_PER_SYMBOL + 1).step_by(SAMPLES_PER_SYMBOL) {
            let point =
                |(i, &value): (usize, &f32)| [i as f64 / SAMPLES_PER_SYMBOL as f64, value.into()];
            let points: Vec<[f64; 2]> = sweep.iter().enumerate().map(point).collect();
            plot.line(Line::new("", points).color(colours.trace.gamma_multiply(0.3)).width(1.0));
        }
    });
}

fn histogram(ui: &mut Ui, fits: &[&Fit]) {
    const BINS: usize = 80;
    const WIDTH: f64 = 10.0 / BINS as f64;
    theme::title(ui, "Histogram");
    let mut counts = [0.0; BINS];
    for value in fits.iter().flat_map(|fit| &fit.values) {
        counts[(((f64::from(*value) + 5.0) / WIDTH) as usize).min(BINS - 1)] += 1.0;
    }
    let (colours, highest) = (palette(ui), counts.iter().copied().fold(1.0, f64::max));
    screen(ui, "histogram", (-5.0, 5.0), (0.0, 1.2), |plot| {
        let bar = |(i, count): (usize, &f64)| {
            Bar::new((i as f64 + 0.5) * WIDTH - 5.0, count / highest)
                .width(WIDTH)
                .fill(colours.trace)
        };
        plot.bar_chart(
            BarChart::new("", counts.iter().enumerate().map(bar).collect())
                .color(colours.trace)
                .allow_hover(false),
        );
        LEVELS.into_iter().for_each(|level| {
            caption(plot, [level, 1.19], Align2::CENTER_TOP, format!("{level:+}"), colours.faint)
        });
    });
}

fn spectrum(ui: &mut Ui, signal: Option<&Spectrum>, input: Option<&Spectrum>) {
    const TOP_HZ: f64 = 8000.0;
    theme::title(ui, if input.is_some() { "Spectrum (grey: now)" } else { "Audio spectrum" });
    let colours = palette(ui);
    let trace = |spectrum: &Spectrum| -> Vec<[f64; 2]> {
        let points =
            spectrum.0.iter().enumerate().map(|(bin, power)| {
                [bin as f64 * f64::from(BIN_HZ), 10.0 * f64::from(*power).log10()]
            });
        points.take_while(|[hz, _]| *hz <= TOP_HZ).collect()
    };
    let traces = [(input, colours.faint.gamma_multiply(0.6)), (signal, colours.trace)]
        .map(|(spectrum, colour)| (spectrum.map(trace).unwrap_or_default(), colour));
    let loudest = traces[1].0.iter().chain(&traces[0].0).map(|[_, db]| *db).fold(-80.0, f64::max);
    let top = (loudest / 20.0).ceil() * 20.0 + 5.0;
    screen(ui, "spectrum", (0.0, TOP_HZ), (top - 80.0, top), |plot| {
        for khz in [2.0, 4.0, 6.0] {
            plot.vline(VLine::new("", khz * 1000.0).color(colours.faint.gamma_multiply(0.25)));
            caption(
                plot,
                [khz * 1000.0, top - 80.0],
                Align2::CENTER_BOTTOM,
                format!("{khz} kHz"),
                colours.faint,
            );
        }
        [10.0, 50.0].into_iter().for_each(|down| {
            caption(
                plot,
                [TOP_HZ, top - down - 5.0],
                Align2::RIGHT_CENTER,
                format!("{} dB ", top - down - 5.0),
                colours.faint,
            )
        });
        traces
            .into_iter()
            .for_each(|(points, colour)| plot.line(Line::new("", points).color(colour).width(1.2)));
    });
}
