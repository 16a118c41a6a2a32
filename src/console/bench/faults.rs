//! Faults for the simulated radio, to learn the instruments on.

use eframe::egui::Ui;

use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::fields::{choice, group, real, switch, whole};
use crate::settings::{ReceivePath, Settings};

pub fn show(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let Settings { mut faults, mut simulator, .. } = (*model.settings).clone();
    group(ui, "Its transmitter", |ui| {
        whole(ui, "Slow key-up", &mut faults.key_up_delay_ms, " ms");
        whole(ui, "Cut at release", &mut faults.release_cut_ms, " ms");
        real(ui, "Transmit gain", &mut faults.transmit_gain_db, " dB");
        real(ui, "Coupling", &mut faults.transmit_high_pass_hz, " Hz");
        switch(ui, "", &mut faults.transmit_inverted, "Transmits inverted");
    });
    group(ui, "Its receiver", |ui| {
        real(ui, "Receive gain", &mut faults.receive_gain_db, " dB");
        switch(ui, "", &mut faults.receive_inverted, "Receives inverted");
        choice(ui, "Audio from", &mut faults.receive_path, ReceivePath::LABELS);
        switch(ui, "", &mut faults.second_receiver, "Add a second receiver");
        switch(ui, "", &mut faults.monitor, "Add an SDR monitor");
    });
    group(ui, "The channel", |ui| {
        real(ui, "Signal, Eb/N0", &mut simulator.ebn0_db, " dB");
        switch(ui, "", &mut simulator.talkers, "Voice calls");
        switch(ui, "", &mut simulator.traffic, "Traffic from the fleet");
    });
    if ui.button("Clear the faults").clicked() {
        faults = Settings::default().faults;
    }
    actions.change(model, |settings| (settings.faults, settings.simulator) = (faults, simulator));
}
