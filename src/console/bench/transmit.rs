//! Test patterns, the level and the timing.

use eframe::egui::{Button, RichText, Ui};

use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::fields::{choice, group, whole};
use crate::console::parts::theme::{self, palette};
use crate::console::settings_view::level_and_timing;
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
    ui.horizontal(|ui| {
        if ui.add_enabled(muted.is_none() && !signalling, Button::new(label)).clicked() {
            actions.order(Order::Start(trial));
        }
        if ui.add_enabled(signalling, Button::new("Stop")).clicked() {
            actions.order(Order::Stop);
        }
    });
    // Always one line, so that nothing below it moves.
    let state = match (muted, signalling) {
        (Some(reason), _) => RichText::new(format!("Cannot: {reason}.")).color(palette(ui).warning),
        (None, true) => RichText::new(if keyed { "On the air" } else { "Waiting for the channel" }),
        (None, false) => RichText::new("Ready").weak(),
    };
    theme::line(ui, state);
}

impl TransmitPanel {
    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let mut draft = (*model.settings).clone();
        group(ui, "Level and timing", |ui| level_and_timing(ui, &mut draft));
        actions.change(model, |settings| *settings = draft);
        self.seconds.0 =
            self.seconds.0.min(model.settings.transmit.longest_content().as_secs() as u32);
        group(ui, "Test pattern", |ui| {
            choice(ui, "Pattern", &mut self.pattern, Pattern::LABELS);
            whole(ui, "For", &mut self.seconds, " s");
        });
        key_button(
            ui,
            model,
            actions,
            "Transmit pattern",
            Trial::Pattern { pattern: self.pattern, seconds: self.seconds },
        );
        ui.weak("The level and polarity can be moved while it is on the air. The station cannot hear a call meanwhile.");
        ui.add_space(10.0);
    }
}
