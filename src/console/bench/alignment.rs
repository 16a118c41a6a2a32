//! Aligns the transmitter by a monitor receiver: an SDR, or a second receiver on the input.

use std::time::{Duration, Instant};

use eframe::egui::{Button, Ui};

use crate::console::instrument::Point;
use crate::console::session::Session;
use crate::console::theme::{self, palette};
use crate::modem::measure::Calibration;
use crate::settings::{Settings, Transmit};
use crate::station::bench::alignment::{Alignment, Heard, Progress};
use crate::station::{Command, Content};

/// After a key-up, for its last measurements to come in.
const GATHERING: Duration = Duration::from_millis(500);
/// The search that is left once a dongle's error is kept: what it drifts as it warms.
const DRIFT_PPM: f64 = 5.0;

#[derive(Default)]
pub struct AlignmentPanel {
    run: Option<Run>,
    result: Option<Result<String, &'static str>>,
}

struct Run {
    alignment: Alignment,
    /// What to go back to if it does not finish.
    original: Transmit,
    /// How many there had been before this key-up.
    measurements: usize,
    signals: u64,
    /// When the key-up was last seen to be waiting or on the air, or was asked for.
    last_seen: Instant,
}

impl AlignmentPanel {
    /// Where the station's own signal is heard.
    pub fn point(&self, session: &Session) -> Point {
        if session.has_monitor() { Point::OwnOnAir } else { Point::Received }
    }

    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        theme::title(
            ui,
            if session.has_monitor() {
                "With the SDR"
            } else {
                "With an SDR, or a second receiver"
            },
        );
        let obstacle = obstacle(session);
        ui.horizontal(|ui| {
            let is_idle = self.run.is_none() && session.snapshot.muted.is_none() && !session.snapshot.signalling;
            let align = ui.add_enabled(is_idle && obstacle.is_none(), Button::new("Align the transmitter"));
            if align.on_hover_text("Sets the level, polarity and droop, and with an SDR the lead, in a few key-ups of two seconds").clicked() {
                self.result = None;
                self.run = Some(Run::start(session, self.point(session)));
            }
            if self.run.is_some() && ui.button("Cancel").clicked() {
                self.end(session, Err("Cancelled."));
            }
        });
        match (&self.result, obstacle) {
            _ if self.run.is_some() => drop(ui.weak("Aligning…")),
            (Some(Ok(text)), _) => drop(ui.colored_label(palette(ui).good, text)),
            (Some(Err(text)), _) => {
                drop(ui.colored_label(palette(ui).warning, format!("{text} Nothing was changed.")))
            }
            (None, Some(text)) => drop(ui.weak(text)),
            (None, None) => {}
        }
        if session.feed.is_real() {
            dongle(ui, session);
        }
    }

    /// Takes it a step further when a key-up is over. True as long as it runs.
    pub fn follow(&mut self, session: &mut Session) -> bool {
        let point = self.point(session);
        let Some(run) = &mut self.run else { return false };
        let snapshot = &session.snapshot;
        if snapshot.signalling {
            run.last_seen = Instant::now();
        }
        if run.last_seen.elapsed() < GATHERING {
            return true;
        }
        let calibration =
            if session.has_monitor() { Some(Calibration::EXACT) } else { session.calibration() };
        let timeline = snapshot
            .last_signal
            .filter(|&(count, _)| count > run.signals)
            .map(|(_, timeline)| timeline);
        let Some((calibration, timeline)) = calibration.zip(timeline) else {
            self.end(session, Err("The pattern was stopped, or could not be sent."));
            return false;
        };
        let bare = session.instrument.longest_bare;
        let measurements = &session.instrument.at(point).since(run.measurements);
        let mut transmit = session.settings().transmit.clone();
        let progress = run
            .alignment
            .correct(&mut transmit, &Heard { measurements, calibration, bare, timeline });
        session.change(|settings| settings.transmit = transmit);
        match progress {
            Progress::Again => run.key_up(session, point),
            Progress::Done(text) => self.end(session, Ok(text)),
            Progress::Failed(reason) => self.end(session, Err(reason)),
        }
        true
    }

    /// Nothing is measured while the Bench is out of sight.
    pub fn abandon(&mut self, session: &mut Session) {
        self.end(session, Err("The Bench was left."));
    }

    fn end(&mut self, session: &mut Session, result: Result<String, &'static str>) {
        let Some(Run { original, .. }) = self.run.take() else { return };
        if result.is_err() {
            session.command(Command::StopBench);
            session.change(|Settings { transmit, .. }| {
                (transmit.level_percent, transmit.invert, transmit.droop_hz) =
                    (original.level_percent, original.invert, original.droop_hz);
            });
        }
        self.result = Some(result);
    }
}

impl Run {
    fn start(session: &mut Session, point: Point) -> Run {
        let original = session.settings().transmit.clone();
        let mut run = Run {
            alignment: Alignment::default(),
            original,
            measurements: 0,
            signals: 0,
            last_seen: Instant::now(),
        };
        run.key_up(session, point);
        run
    }

    fn key_up(&mut self, session: &mut Session, point: Point) {
        self.measurements = session.instrument.at(point).count;
        self.signals = session.snapshot.last_signal.map_or(0, |(count, _)| count);
        (self.last_seen, session.instrument.longest_bare) = (Instant::now(), None);
        session.command(Command::Signal(Content::Alignment));
    }
}

fn obstacle(session: &Session) -> Option<&'static str> {
    if session.has_monitor() {
        session.instrument.monitor().is_none().then_some("Nothing is coming from the SDR.")
    } else {
        session.calibration().is_none().then_some(
            "Add an SDR in Settings. Or put a second receiver on the input, and calibrate just after a known-good radio has transmitted.",
        )
    }
}

fn dongle(ui: &mut Ui, session: &mut Session) {
    let Some(status) = session.instrument.monitor() else { return };
    ui.weak(status.to_string());
    let found = status.error_ppm.filter(|_| session.settings().sdr.search_ppm.0 > DRIFT_PPM);
    let hint =
        "At the next start it will not have to search, nor give way to the neighbouring channels";
    if let Some(ppm) = found
        && ui.button("Keep that error").on_hover_text(hint).clicked()
    {
        session.change(|Settings { sdr, .. }| {
            (sdr.error_ppm.0, sdr.search_ppm.0) =
                (((ppm * 10.0).round() / 10.0).clamp(-200.0, 200.0), DRIFT_PPM);
        });
    }
}
