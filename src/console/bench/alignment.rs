//! Aligns the transmitter by a monitor receiver: an SDR, or a second receiver on the input.

use eframe::egui::Ui;

use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::text::aside;
use crate::console::theme::{Icon, Tone};
use crate::settings::Settings;
use crate::station::{Order, Trial};

/// The search that is left once a dongle's error is kept: what it drifts as it warms.
const DRIFT_PPM: f64 = 5.0;

pub fn show(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let (obstacle, aligning) = (obstacle(model), model.instruments.aligning);
    ui.horizontal(|ui| {
        let is_idle = !aligning && model.snapshot.muted.is_none() && !model.snapshot.signalling;
        let align = button("Align the transmitter")
            .icon(Icon::Wrench)
            .enabled(is_idle && obstacle.is_none());
        if !aligning && align.clicked(ui) {
            actions.order(Order::Start(Trial::Alignment));
        }
        if aligning && button("Cancel").clicked(ui) {
            actions.order(Order::Stop);
        }
    });
    let words = match (&model.instruments.aligned, obstacle) {
        _ if aligning => aside("Aligning…"),
        (Some(Ok(text)), _) => aside(text).tone(Tone::Good),
        (Some(Err(text)), _) => aside(format!("{text} Nothing was changed.")).tone(Tone::Warning),
        (None, Some(text)) => aside(text),
        (None, None) => aside(
            "Sets the level, polarity and droop, and with an SDR the lead, in a few key-ups of two seconds.",
        ),
    };
    words.wrap(ui);
    if model.setup.feed.is_real() {
        dongle(ui, model, actions);
    }
}

fn obstacle(model: &Model) -> Option<&'static str> {
    if model.setup.has_monitor() {
        model.instruments.monitor.is_none().then_some("Nothing is coming from the SDR.")
    } else {
        model.setup.calibration.is_none().then_some(match model.is_simulated() {
            true => "It needs an SDR to hear itself with. Add one under Faults.",
            false => "Add an SDR in Settings. Or put a second receiver on the input, and calibrate just after a known-good radio has transmitted.",
        })
    }
}

fn dongle(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let Some(status) = model.instruments.monitor else { return };
    aside(status.to_string()).wrap(ui);
    let found = status.error_ppm.filter(|_| model.settings.sdr.search_ppm.0 > DRIFT_PPM);
    let hint =
        "At the next start it will not have to search, nor give way to the neighbouring channels";
    if let Some(ppm) = found
        && button("Keep that error").hint(hint).clicked(ui)
    {
        actions.change(model, |Settings { sdr, .. }| {
            (sdr.error_ppm.0, sdr.search_ppm.0) =
                (((ppm * 10.0).round() / 10.0).clamp(-200.0, 200.0), DRIFT_PPM);
        });
    }
}
