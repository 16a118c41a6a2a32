//! The guided set-up: from the simulated channel to a first packet on a real radio.

pub mod wiring_picture;

use eframe::egui::{Align, Button, CentralPanel, Layout, RichText, ScrollArea, Ui};

use self::wiring_picture::Wire;
use crate::console::bench::readings::{self, advice, input_meter};
use crate::console::bench::transmit::key_button;
use crate::console::dispatch::bubble::state_words;
use crate::console::dispatch::clients::radio_picker;
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::fields::{group, nac, row};
use crate::console::parts::theme::palette;
use crate::console::parts::{plots, scrolling};
use crate::console::settings_view::{self, DeviceFinder};
use crate::engine::Via;
use crate::settings::Source;
use crate::station::{Order, Point, Role, Trial};

const FIRST_MESSAGE: &str = "Test from the base station";
/// Wider than this, the picture stands beside the step.
const WIDE: f32 = 1216.0;
/// The receiver's plots take the height that is left, if there is this much.
const LEAST_PLOT_HEIGHT: f32 = 140.0;

const STEPS: [(&str, &str); 5] = [
    (
        "Devices",
        "Wire the radio's discriminator output, or failing that its speaker jack, to the sound card's input, and the card's output to the radio's modulator input. Then choose Sound card, and the devices.",
    ),
    (
        "Levels",
        "Open the radio's squelch, and switch off the sound card's gain control and effects. Have a P25 radio transmit on the channel, and follow the advice until none is left.",
    ),
    (
        "PTT",
        "Choose how the radio is keyed. The test waits for a free channel, and keys for one second: watch the radio's transmit lamp. If it is lit now, change the polarity. Set the radio's own time-out timer too.",
    ),
    (
        "NAC",
        "The station answers only its own network access code. Type the one in the radios' programming, or key a radio and take the one that is heard.",
    ),
    (
        "First packet",
        "Switch on a radio that has data enabled, and wait for it to appear, or add it in Dispatch. If the message is not delivered, set the deviation and timing in Bench.",
    ),
];

/// The wires that each step is about.
const WIRES: [&[Wire]; 5] = [
    &[Wire::Receive, Wire::Transmit, Wire::Ground],
    &[Wire::Receive],
    &[Wire::Ptt, Wire::Carrier],
    &[Wire::Receive],
    &[Wire::Receive, Wire::Transmit, Wire::Ptt, Wire::Ground],
];

#[derive(Default)]
pub struct Setup {
    step: usize,
    devices: DeviceFinder,
}

impl Setup {
    /// True when the user has finished.
    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) -> bool {
        let (wires, is_wide) = (WIRES[self.step], ui.available_width() > WIDE);
        let contents = |ui: &mut Ui| {
            ui.set_max_width(ui.available_width().min(640.0));
            ui.add_space(6.0);
            ui.horizontal(|ui| {
                for (index, (name, _)) in STEPS.into_iter().enumerate() {
                    ui.selectable_value(
                        &mut self.step,
                        index,
                        RichText::new(format!("{}. {name}", index + 1)).size(15.0),
                    );
                }
            });
            ui.separator();
            ui.label(RichText::new(STEPS[self.step].1).size(15.0));
            // In a scope of its own, or the controls after it would lose the keyboard as it comes and goes.
            ui.scope(|ui| {
                if model.settings.radio.source == Source::Simulator && self.step > 0 {
                    ui.colored_label(
                        palette(ui).voice,
                        "The source is still the simulator, so this is only practice.",
                    );
                }
            });
            ui.add_space(10.0);
            ui.add_enabled_ui(model.may(Role::Technician), |ui| self.step(ui, model, actions));
            ui.add_space(10.0);
            ui.separator();
            ui.horizontal(|ui| self.navigation(ui)).inner
        };
        let with_picture = |ui: &mut Ui| {
            let layout = if is_wide {
                Layout::left_to_right(Align::TOP)
            } else {
                Layout::top_down(Align::LEFT)
            };
            let both = |ui: &mut Ui| {
                let is_finished = ui.vertical(contents).inner;
                ui.add_space(12.0);
                wiring_picture::show(ui, wires);
                is_finished
            };
            let is_finished = ui.with_layout(layout, both).inner;
            if ui.available_height() > LEAST_PLOT_HEIGHT {
                ui.separator();
                plots::last_heard(ui, model);
            }
            is_finished
        };
        CentralPanel::default()
            .show(ui, |ui| {
                scrolling::filling(ui, ScrollArea::vertical().id_salt("set up"), with_picture)
            })
            .inner
    }

    fn navigation(&mut self, ui: &mut Ui) -> bool {
        let last = self.step + 1 == STEPS.len();
        self.step -= usize::from(ui.add_enabled(self.step > 0, Button::new("Back")).clicked());
        let onward = ui.button(if last { "Finish" } else { "Next" }).clicked();
        self.step = (self.step + usize::from(onward)) % STEPS.len();
        if matches!(self.step, 0 | 2) && ui.button("Find devices").clicked() {
            self.devices.ask_again();
        }
        onward && last
    }

    fn step(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let mut draft = (*model.settings).clone();
        match self.step {
            0 => {
                let devices = self.devices.get(ui, model, actions);
                settings_view::radio(ui, &mut draft, devices);
            }
            1 => {
                ui.horizontal(|ui| input_meter(ui, model));
                let readings = readings::latest(model, Point::Received);
                ui.scope(|ui| advice(ui, model, Point::Received, &readings));
                if ui
                    .button("Relearn idle channel")
                    .on_hover_text(
                        "If BUSY stays lit after you have moved the level or the squelch",
                    )
                    .clicked()
                {
                    actions.order(Order::RelearnIdle);
                }
            }
            2 => {
                let devices = self.devices.get(ui, model, actions);
                settings_view::keying(ui, &mut draft, devices);
                key_button(ui, model, actions, "Key for one second", Trial::Ptt);
            }
            3 => group(ui, "Network access code", |ui| {
                nac(ui, &mut draft.radio.nac);
                row(ui, "Last heard", |ui| match model.traces.back().map(|trace| trace.nac) {
                    Some(nac) if nac == draft.radio.nac => {
                        drop(ui.colored_label(palette(ui).good, format!("{nac}, the same")))
                    }
                    Some(nac) if ui.button(format!("Use {nac}")).clicked() => draft.radio.nac = nac,
                    Some(_) => {}
                    None => drop(ui.weak("Nothing yet")),
                });
            }),
            _ => first_packet(ui, model, actions),
        }
        actions.change(model, |settings| *settings = draft);
    }
}

fn first_packet(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    ui.horizontal(|ui| {
        radio_picker(ui, model, actions);
        let Some(to) = model.selected.filter(|llid| llid.is_radio()) else { return };
        if ui.button("Send a test message").clicked() {
            actions.send(to, FIRST_MESSAGE.to_owned(), Via::Computer, true);
        }
        if let Some(message) =
            model.messages.with(to).iter().rfind(|message| message.text == FIRST_MESSAGE)
        {
            let (words, severity) = state_words(&message.state);
            ui.colored_label(palette(ui).of(severity), words);
        }
    });
}
