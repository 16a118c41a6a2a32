//! Test patterns, the level and the timing.

use std::time::Duration;

use eframe::egui::{Button, Ui};

use crate::console::fields::{choice, group, whole};
use crate::console::session::Session;
use crate::console::settings_view::level_and_timing;
use crate::console::theme::{self, palette};
use crate::modem::measure::{Readings, Subject};
use crate::modem::pattern::Pattern;
use crate::settings::Whole;
use crate::station::{Command, Content};

/// Measurements to pass over after a change of level, since they may straddle it.
const SETTLING: u64 = 2;

pub struct TransmitPanel {
    pattern: Pattern,
    seconds: Whole<1, 60>,
    /// While the level is being set: the count of measurements that must be passed.
    levelling: Option<u64>,
    levelled: Option<Result<String, String>>,
    /// The pattern for levelling has been seen to start.
    started: bool,
}

impl Default for TransmitPanel {
    fn default() -> TransmitPanel {
        TransmitPanel {
            pattern: Pattern::V52,
            seconds: Whole(5),
            levelling: None,
            levelled: None,
            started: false,
        }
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
        theme::title(ui, "With a second receiver on the input");
        let ready = session.calibration().is_some()
            && session.snapshot.muted.is_none()
            && !session.snapshot.signalling;
        if ui
            .add_enabled(ready, Button::new("Set the level automatically"))
            .on_disabled_hover_text("Calibrate first, on a known-good radio")
            .clicked()
        {
            session
                .command(Command::Signal(Content::Pattern(Pattern::V52, Duration::from_secs(8))));
            (self.levelling, self.levelled, self.started) =
                (Some(session.instrument.count), None, false);
        }
        match &self.levelled {
            Some(Ok(text)) => drop(ui.colored_label(palette(ui).good, text)),
            Some(Err(text)) => drop(ui.colored_label(palette(ui).warning, text)),
            None if session.calibration().is_none() => {
                drop(ui.weak("Calibrate first, just after a known-good radio has transmitted."))
            }
            None => {}
        }
    }

    /// Moves the level towards 1800 Hz as the second receiver's measurements come in.
    pub fn follow_level(&mut self, session: &mut Session) {
        let Some(after) = self.levelling else { return };
        self.started |= session.snapshot.signalling;
        let fresh = session.instrument.received.back().filter(|_| session.instrument.count > after);
        let mut readings = Readings::new(session.calibration());
        fresh
            .iter()
            .filter(|measurement| measurement.subject == Subject::Pattern(Pattern::V52))
            .for_each(|measurement| readings.add(measurement));
        let level = session.settings().transmit.level_percent.0;
        self.levelled = match readings.level_correction().map(f64::from) {
            Some(_) if readings.is_clipping() => {
                Some(Err("The input is clipping, so the deviation cannot be read.".to_owned()))
            }
            Some(ratio) if (ratio - 1.0).abs() < 0.01 => Some(Ok(format!(
                "Set to {level}%, for {:.0} Hz.",
                readings.deviation_hz().unwrap_or_default()
            ))),
            Some(ratio) if !(1.0..=100.0).contains(&(level * ratio)) => Some(Err(
                "That is beyond the level control. Change the sound card's volume.".to_owned(),
            )),
            Some(ratio) => {
                session.change(|settings| {
                    settings.transmit.level_percent.0 = (level * ratio * 10.0).round() / 10.0
                });
                self.levelling = Some(session.instrument.count + SETTLING);
                None
            }
            None => (self.started && !session.snapshot.signalling).then(|| {
                Err("The pattern was not heard. Is a second receiver on the input?".to_owned())
            }),
        };
        if self.levelled.is_some() {
            self.levelling = None;
            session.command(Command::StopBench);
        }
    }
}
