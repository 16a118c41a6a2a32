//! What each step of the set-up tells the technician, and the controls that it needs.

use eframe::egui::Ui;

use super::checks::{Step, TEST_MESSAGE, can_hear_itself, last_test};
use super::wiring_picture::Wire;
use crate::console::bench::readings::{self, input_meter};
use crate::console::bench::{alignment, transmit::key_button};
use crate::console::dispatch::radios::picker;
use crate::console::model::actions::Action;
use crate::console::model::words;
use crate::console::parts::button::button;
use crate::console::parts::form::Form;
use crate::console::parts::text::text;
use crate::console::settings_view::{Page, desk, radio};
use crate::console::theme::Icon;
use crate::modem::pattern::Pattern;
use crate::settings::Whole;
use crate::station::{Order, Trial};

impl Step {
    pub fn instructions(self) -> &'static str {
        match self {
            Step::Audio => {
                "Wire the radio's discriminator output, or failing that its speaker jack, to the sound card's input, and the card's output to the radio's modulator input. Then choose Sound card, and the devices."
            }
            Step::Level => {
                "Open the radio's squelch, and switch off the sound card's gain control and effects. Have a P25 radio transmit on the channel, and set the input's level in the system's mixer."
            }
            Step::Idle => {
                "The station learns the sound of the idle channel, and transmits only when it hears that. It must learn it again after the squelch or the input level has been moved."
            }
            Step::Nac => {
                "The station answers only its own network access code. Type the one in the radios' programming, or key a radio and take the one that is heard."
            }
            Step::Ptt => {
                "Choose how the radio is keyed. The test waits for a free channel, and keys for one second. The station sees only its own end of the wire, so watch the radio's transmit lamp: if it is lit now, change the polarity. Set the radio's own time-out timer too."
            }
            Step::Deviation => {
                "Radios decode the station best at 1800 Hz of deviation. The station listens to its own signal, and says what level gives that."
            }
            Step::Delivery => {
                "Switch on a radio that has data enabled, and wait for it to appear, or add it in Dispatch."
            }
            Step::Tones => {
                "An emergency sounds a warble until it is acknowledged. Choose the speaker at this desk, and listen to the test."
            }
        }
    }

    /// Those that it is about.
    pub fn wires(self) -> &'static [Wire] {
        match self {
            Step::Audio => &[Wire::Receive, Wire::Transmit, Wire::Ground],
            Step::Level | Step::Nac => &[Wire::Receive],
            Step::Idle => &[Wire::Receive, Wire::Carrier],
            Step::Ptt => &[Wire::Ptt],
            Step::Deviation => &[Wire::Transmit],
            Step::Delivery => &[Wire::Receive, Wire::Transmit, Wire::Ptt, Wire::Ground],
            Step::Tones => &[],
        }
    }

    pub fn controls(self, ui: &mut Ui, page: &mut Page<'_>) {
        let model = page.model;
        match self {
            Step::Audio => radio::source(&mut Form::new(ui), page),
            Step::Level => drop(ui.horizontal(|ui| input_meter(ui, model))),
            Step::Idle if button("Relearn idle channel").clicked(ui) => {
                page.actions.order(Order::RelearnIdle)
            }
            Step::Idle => {}
            Step::Nac => {
                let nac = &mut page.settings.radio.nac;
                Form::new(ui).nac(nac);
                let other =
                    model.traces.back().map(|trace| trace.nac).filter(|&heard| !nac.accepts(heard));
                *nac = other
                    .filter(|heard| button(format!("Use {heard}")).primary().clicked(ui))
                    .unwrap_or(*nac);
            }
            Step::Ptt => {
                key_button(ui, model, page.actions, "Key for one second", Trial::Ptt);
                radio::keying(&mut Form::new(ui), page);
            }
            Step::Deviation => deviation(ui, page),
            Step::Delivery => delivery(ui, page),
            Step::Tones => desk::tones(&mut Form::new(ui), page),
        }
    }
}

fn deviation(ui: &mut Ui, page: &mut Page<'_>) {
    let model = page.model;
    ui.vertical(|ui| {
        if can_hear_itself(model) {
            let pattern = Trial::Pattern { pattern: Pattern::V52, seconds: Whole(2) };
            if let Some(level) = readings::level_button(ui, model) {
                page.settings.transmit.level_percent.0 = level;
            }
            key_button(ui, model, page.actions, "Measure it", pattern);
            alignment::show(ui, model, page.actions);
        } else if model.is_simulated() {
            page.settings.faults.monitor |= button("Plug in a simulated SDR").primary().clicked(ui);
        } else {
            let how = "Without one, put a second receiver on the input and calibrate in Bench. Or move the level until the next step passes, and set it midway between the levels at which that fails.";
            page.actions.0.extend(button("Add an SDR…").primary().clicked(ui).then_some(Action::FindSetting("SDR")));
            text(how).faint().wrap(ui);
        }
    });
    let form = &mut Form::new(ui);
    form.marked_heading("By hand", model.is_simulated());
    radio::level(form, &mut page.settings.transmit);
}

fn delivery(ui: &mut Ui, page: &mut Page<'_>) {
    let (model, actions) = (page.model, &mut *page.actions);
    ui.horizontal_wrapped(|ui| {
        picker(ui, model, actions);
        let to = model.selected.filter(|llid| llid.is_radio());
        let is_asked = button("Send a test message")
            .icon(Icon::Send)
            .primary()
            .enabled(to.is_some())
            .clicked(ui);
        if let Some(to) = to.filter(|_| is_asked) {
            actions.send(
                to,
                TEST_MESSAGE.to_owned(),
                model.messages.usual_way(to, model.client(to)),
                true,
            );
        }
    });
    if let Some(test) = last_test(model) {
        let (state, tone) = words::state(&test.state, test.written, test.settled);
        text(format!("The test of {}: {state}", words::moment(test.written))).tone(tone).wrap(ui);
    }
}
