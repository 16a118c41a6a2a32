//! The scope and the constellation. Both hold the last burst.

use eframe::egui::{Align2, Color32, RichText, Ui};
use egui_plot::{HLine, Line, Plot, PlotPoint, PlotTransform, PlotUi, Points, Text, VLine};

use super::theme::{self, palette};
use crate::console::model::state::Model;
use crate::modem::SAMPLES_PER_SYMBOL;
use crate::settings::Source;
use crate::wiring::Feed;

pub const LEVELS: [f64; 4] = [-3.0, -1.0, 1.0, 3.0];
const MAX_PAIRS: usize = 1200;

/// A plot that is an instrument's screen, not something to pan and zoom.
pub fn screen(
    ui: &mut Ui,
    id: &str,
    x: (f64, f64),
    y: (f64, f64),
    draw: impl FnOnce(&mut PlotUi<'_>),
) -> PlotTransform {
    let plot = Plot::new(id)
        .allow_drag(false)
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_boxed_zoom(false)
        .allow_double_click_reset(false);
    let plot = plot
        .show_axes(false)
        .show_grid(false)
        .show_x(false)
        .show_y(false)
        .min_size([20.0, 20.0].into());
    plot.show(ui, |plot| {
        plot.set_plot_bounds_x(x.0..=x.1);
        plot.set_plot_bounds_y(y.0..=y.1);
        draw(plot);
    })
    .transform
}

pub fn caption(
    plot: &mut PlotUi<'_>,
    at: [f64; 2],
    anchor: Align2,
    text: impl Into<String>,
    colour: Color32,
) {
    plot.text(
        Text::new("", PlotPoint::from(at), RichText::new(text).size(11.5))
            .anchor(anchor)
            .color(colour),
    );
}

/// The four levels, named at `x`.
pub fn mark_levels(plot: &mut PlotUi<'_>, x: f64, colour: Color32) {
    for level in LEVELS {
        plot.line(
            Line::new("", vec![[0.0, level], [150.0, level]])
                .color(colour.gamma_multiply(0.3))
                .width(1.0),
        );
        caption(plot, [x, level], Align2::LEFT_CENTER, format!("{level:+}"), colour);
    }
}

/// The scope and the constellation of the station's receiver, side by side.
pub fn last_heard(ui: &mut Ui, model: &Model) {
    ui.columns_const(|[left, right]| {
        last_waveform(left, model);
        last_symbols(right, model);
    });
}

pub fn last_waveform(ui: &mut Ui, model: &Model) {
    let waiting = match model.setup.feed {
        Feed::Live(Source::P25cai) => "The signal stays at the remote site",
        _ => "No frame yet",
    };
    scope(ui, model.traces.back().map(|trace| &trace.waveform[..]), waiting);
}

pub fn last_symbols(ui: &mut Ui, model: &Model) {
    constellation(ui, model.traces.iter().rev().map(|trace| &trace.symbols[..]));
}

/// `waveform` is in units, with a symbol at every tenth sample. Without one it shows `waiting`.
pub fn scope(ui: &mut Ui, waveform: Option<&[f32]>, waiting: &str) {
    theme::title(ui, "Scope");
    let colours = palette(ui);
    let symbols = (f64::from(ui.available_width()) / 4.5).min(150.0);
    screen(ui, "scope", (-symbols * 0.08, symbols), (-5.2, 5.2), |plot| {
        mark_levels(plot, -symbols * 0.075, colours.faint);
        let Some(waveform) = waveform else {
            return caption(
                plot,
                [symbols / 2.0, 0.0],
                Align2::CENTER_CENTER,
                waiting,
                colours.text,
            );
        };
        let point =
            |(i, &value): (usize, &f32)| [i as f64 / SAMPLES_PER_SYMBOL as f64, value.into()];
        let trace: Vec<[f64; 2]> = waveform.iter().enumerate().map(point).collect();
        let instants: Vec<[f64; 2]> = trace.iter().step_by(SAMPLES_PER_SYMBOL).copied().collect();
        plot.line(Line::new("", trace).color(colours.trace).width(1.0));
        plot.points(Points::new("", instants).color(colours.text).radius(1.3));
    });
}

/// Each pair of symbols that the trellis coded together is a point. Earlier frames fade.
pub fn constellation<'a>(ui: &mut Ui, newest_first: impl Iterator<Item = &'a [f32]>) {
    theme::title(ui, "Constellation");
    let colours = palette(ui);
    let aspect = f64::from(ui.available_width() / ui.available_height().max(1.0));
    let (x, y) = (4.6 * aspect.max(1.0), 4.6 / aspect.min(1.0));
    screen(ui, "constellation", (-x, x), (-y, y), |plot| {
        for boundary in [-2.0, 0.0, 2.0] {
            plot.hline(HLine::new("", boundary).color(colours.faint.gamma_multiply(0.25)));
            plot.vline(VLine::new("", boundary).color(colours.faint.gamma_multiply(0.25)));
        }
        let mut room = MAX_PAIRS;
        for (age, symbols) in newest_first.enumerate() {
            let pairs = symbols.as_chunks::<2>().0.iter().take(room);
            let points: Vec<[f64; 2]> = pairs.map(|pair| pair.map(f64::from)).collect();
            room -= points.len();
            plot.points(
                Points::new("", points)
                    .radius(1.4)
                    .color(colours.trace.gamma_multiply(if age == 0 { 1.0 } else { 0.45 })),
            );
        }
    });
}
