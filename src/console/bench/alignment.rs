//! Aligns the transmitter by a monitor receiver: an SDR, or a second receiver on the input.

use eframe::egui::{Button, Ui};

use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::theme::{self, palette};
use crate::settings::Settings;
use crate::station::{Order, Trial};

/// The search that is left once a dongle's error is kept: what it drifts as it warms.
const DRIFT_PPM: f64 = 5.0;

pub fn show(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    theme::title(
        ui,
        if model.setup.has_monitor() {
            "With the SDR"
        } else {
            "With an SDR, or a second receiver"
        },
    );
    let (obstacle, aligning) = (obstacle(model), model.instruments.aligning);
    ui.horizontal(|ui| {
        let is_idle = !aligning && model.snapshot.muted.is_none() && !model.snapshot.signalling;
        let align = ui.add_enabled(is_idle && obstacle.is_none(), Button::new("Align the transmitter"));
        if align.on_hover_text("Sets the level, polarity and droop, and with an SDR the lead, in a few key-ups of two seconds").clicked() {
            actions.order(Order::Start(Trial::Alignment));
        }
        if aligning && ui.button("Cancel").clicked() {
            actions.order(Order::Stop);
        }
    });
    match (&model.instruments.aligned, obstacle) {
        _ if aligning => drop(ui.weak("Aligning…")),
        (Some(Ok(text)), _) => drop(ui.colored_label(palette(ui).good, text)),
        (Some(Err(text)), _) => {
            drop(ui.colored_label(palette(ui).warning, format!("{text} Nothing was changed.")))
        }
        (None, Some(text)) => drop(ui.weak(text)),
        (None, None) => {}
    }
    if model.setup.feed.is_real() {
        dongle(ui, model, actions);
    }
}

fn obstacle(model: &Model) -> Option<&'static str> {
    if model.setup.has_monitor() {
        model.instruments.monitor.is_none().then_some("Nothing is coming from the SDR.")
    } else {
        model.setup.calibration.is_none().then_some(
            "Add an SDR in Settings. Or put a second receiver on the input, and calibrate just after a known-good radio has transmitted.",
        )
    }
}

fn dongle(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let Some(status) = model.instruments.monitor else { return };
    ui.weak(status.to_string());
    let found = status.error_ppm.filter(|_| model.settings.sdr.search_ppm.0 > DRIFT_PPM);
    let hint =
        "At the next start it will not have to search, nor give way to the neighbouring channels";
    if let Some(ppm) = found
        && ui.button("Keep that error").on_hover_text(hint).clicked()
    {
        actions.change(model, |Settings { sdr, .. }| {
            (sdr.error_ppm.0, sdr.search_ppm.0) =
                (((ppm * 10.0).round() / 10.0).clamp(-200.0, 200.0), DRIFT_PPM);
        });
    }
}
