//! Faults for the simulated radio, to learn the instruments on.

use eframe::egui::Ui;

use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::form::Form;
use crate::settings::{ReceivePath, Settings};

pub fn show(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let Settings { mut faults, mut simulator, .. } = (*model.settings).clone();
    let form = &mut Form::new(ui);
    form.heading("Instruments");
    form.switch(
        ("Add an SDR monitor", "It lets the station measure its own signal"),
        &mut faults.monitor,
    );
    form.switch(("Add a second receiver", ""), &mut faults.second_receiver);
    form.heading("Its transmitter");
    form.whole(("Slow key-up", ""), &mut faults.key_up_delay_ms, " ms");
    form.whole(("Cut at release", ""), &mut faults.release_cut_ms, " ms");
    form.real(("Transmit gain", ""), &mut faults.transmit_gain_db, " dB");
    form.real(("Coupling", ""), &mut faults.transmit_high_pass_hz, " Hz");
    form.switch(("Transmits inverted", ""), &mut faults.transmit_inverted);
    form.heading("Its receiver");
    form.real(("Receive gain", ""), &mut faults.receive_gain_db, " dB");
    form.switch(("Receives inverted", ""), &mut faults.receive_inverted);
    form.choice(("Audio from", ""), &mut faults.receive_path, ReceivePath::LABELS);
    form.heading("The channel");
    form.real(("Signal, Eb/N0", ""), &mut simulator.ebn0_db, " dB");
    form.switch(("Voice calls", ""), &mut simulator.talkers);
    form.switch(("Traffic from the fleet", ""), &mut simulator.traffic);
    if button("Clear the faults").clicked(ui) {
        faults = Settings::default().faults;
    }
    actions.change(model, |settings| (settings.faults, settings.simulator) = (faults, simulator));
}
