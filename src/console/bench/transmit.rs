//! Test patterns, the level and the timing.

use std::time::Duration;

use eframe::egui::{Button, Ui};

use crate::console::fields::{choice, group, whole};
use crate::console::session::Session;
use crate::console::settings_view::level_and_timing;
use crate::console::theme::palette;
use crate::modem::pattern::Pattern;
use crate::settings::Whole;
use crate::station::{Command, Content};

pub struct TransmitPanel {
    pattern: Pattern,
    seconds: Whole<1, 60>,
}

impl Default for TransmitPanel {
    fn default() -> TransmitPanel {
        TransmitPanel { pattern: Pattern::V52, seconds: Whole(5) }
    }
}

/// Starts `content` or stops it, and says why it cannot.
pub fn key_button(ui: &mut Ui, session: &mut Session, label: &str, content: Content) -> bool {
    let snapshot = &session.snapshot;
    let (muted, signalling, keyed) = (snapshot.muted, snapshot.signalling, snapshot.lamps.ptt);
    let row = ui.horizontal_wrapped(|ui| {
        let start = ui.add_enabled(muted.is_none() && !signalling, Button::new(label)).clicked();
        if ui.add_enabled(signalling, Button::new("Stop")).clicked() {
            session.command(Command::StopBench);
        }
        match (muted, signalling) {
            (Some(reason), _) => {
                drop(ui.colored_label(palette(ui).warning, format!("Cannot: {reason}.")))
            }
            (None, true) => {
                drop(ui.weak(if keyed { "On the air" } else { "Waiting for the channel" }))
            }
            (None, false) => {}
        }
        start
    });
    if row.inner {
        session.command(Command::Signal(content));
    }
    row.inner
}

impl TransmitPanel {
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        let mut draft = session.settings().clone();
        group(ui, "Level and timing", |ui| level_and_timing(ui, &mut draft));
        session.change(|settings| *settings = draft);
        self.seconds.0 =
            self.seconds.0.min(session.settings().transmit.longest_content().as_secs() as u32);
        group(ui, "Test pattern", |ui| {
            choice(ui, "Pattern", &mut self.pattern, Pattern::LABELS);
            whole(ui, "For", &mut self.seconds, " s");
        });
        key_button(
            ui,
            session,
            "Transmit pattern",
            Content::Pattern(self.pattern, Duration::from_secs(self.seconds.0.into())),
        );
        ui.weak("The level and polarity can be moved while it is on the air. The station cannot hear a call meanwhile.");
        ui.add_space(10.0);
    }
}
