//! Test patterns, the level and the timing.

use eframe::egui::Ui;

use super::alignment;
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::form::Form;
use crate::console::parts::text::aside;
use crate::console::settings_view::radio;
use crate::console::theme::{Tone, space};
use crate::modem::pattern::Pattern;
use crate::settings::Whole;
use crate::station::{Order, Trial};

pub struct TransmitPanel {
    pattern: Pattern,
    seconds: Whole<1, 60>,
}

impl Default for TransmitPanel {
    fn default() -> TransmitPanel {
        TransmitPanel { pattern: Pattern::V52, seconds: Whole(5) }
    }
}

/// Starts a `trial` or stops it, and says why it cannot.
pub fn key_button(ui: &mut Ui, model: &Model, actions: &mut Actions, label: &str, trial: Trial) {
    let snapshot = &model.snapshot;
    let (muted, signalling, keyed) = (&snapshot.muted, snapshot.signalling, snapshot.lamps.ptt);
    let state = match (muted, signalling) {
        (Some(reason), _) => Some(aside(format!("Cannot: {reason}.")).tone(Tone::Warning)),
        (None, true) => Some(
            aside(if keyed { "On the air" } else { "Waiting for the channel" }).tone(Tone::Accent),
        ),
        (None, false) => None,
    };
    ui.horizontal(|ui| {
        if button(label).primary().enabled(muted.is_none() && !signalling).clicked(ui) {
            actions.order(Order::Start(trial));
        }
        if button("Stop").enabled(signalling).clicked(ui) {
            actions.order(Order::Stop);
        }
        state.map(|state| state.line(ui));
    });
}

impl TransmitPanel {
    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let (mut transmit, form) = (model.settings.transmit.clone(), &mut Form::new(ui));
        form.marked_heading("Level and timing", model.is_simulated());
        radio::level(form, &mut transmit);
        radio::timing(form, &mut transmit);
        actions.change(model, |settings| settings.transmit = transmit);
        self.seconds.0 =
            self.seconds.0.min(model.settings.transmit.longest_content().as_secs() as u32);
        form.heading("Test pattern");
        form.choice(("Pattern", ""), &mut self.pattern, Pattern::LABELS);
        form.whole(("For", ""), &mut self.seconds, " s");
        let pattern = Trial::Pattern { pattern: self.pattern, seconds: self.seconds };
        key_button(ui, model, actions, "Transmit pattern", pattern);
        aside("The level and polarity can be moved while it is on the air. The station cannot hear a call meanwhile.").wrap(ui);
        ui.add_space(space::S);
        alignment::show(ui, model, actions);
    }
}
