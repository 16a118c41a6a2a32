//! Scope, eye diagram, constellation, histogram and spectrum of the last signal.

use eframe::egui::{Align2, Ui};
use egui_plot::{Bar, BarChart, Line, VLine};

use super::readings::Watching;
use crate::console::plots::{self, LEVELS, caption, mark_levels, screen};
use crate::console::session::Session;
use crate::console::theme::{self, palette};
use crate::modem::SAMPLES_PER_SYMBOL;
use crate::modem::measure::spectrum::{BIN_HZ, Spectrum};
use crate::modem::measure::{Fit, Subject};

pub fn show(ui: &mut Ui, session: &Session, watching: Watching) {
    let measurements = watching.measurements(session);
    let latest = measurements.back();
    let fit = latest.and_then(|measurement| measurement.fit.as_ref());
    let waveform = fit.map(|fit| &fit.waveform[..]);
    let alike = measurements
        .iter()
        .rev()
        .take_while(|measurement| Some(measurement.subject) == latest.map(|latest| latest.subject));
    let fits: Vec<&Fit> =
        alike.filter_map(|measurement| measurement.fit.as_ref()).take(6).collect();
    let waiting = if latest.is_some_and(|latest| latest.subject == Subject::Unreadable) {
        "Nothing readable"
    } else {
        "Waiting for a signal"
    };
    let half = [ui.available_width(), ui.available_height() / 2.0];
    ui.allocate_ui(half.into(), |ui| {
        ui.columns_const(|[left, right]| {
            plots::scope(left, waveform, waiting);
            spectrum(
                right,
                latest.map(|latest| &latest.spectrum),
                (watching == Watching::Received).then_some(&session.instrument.input.spectrum),
            );
        });
    });
    ui.columns_const(|[left, middle, right]| {
        eye(left, waveform.unwrap_or_default());
        plots::constellation(middle, fits.iter().map(|fit| &fit.values[..]));
        histogram(right, &fits);
    });
}

fn eye(ui: &mut Ui, waveform: &[f32]) {
    theme::title(ui, "Eye");
    let colours = palette(ui);
    screen(ui, "eye", (-0.2, 2.0), (-5.2, 5.2), |plot| {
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
    theme::title(ui, if input.is_some() { "Spectrum (grey: the input now)" } else { "Spectrum" });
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
