//! The console's hold on a running station: its settings, its latest snapshot and what it has said.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use eframe::egui::Context;

use super::dialog::Dialog;
use super::instrument::Instrument;
use super::model::conversations::Conversations;
use super::model::log_book::LogBook;
use super::raw_iq::RawIq;
use crate::cai::Llid;
use crate::device::recording::{Recording, Request};
use crate::device::settings_file::SettingsFile;
use crate::link::Role;
use crate::link::clients::Client;
use crate::modem::measure::Calibration;
use crate::settings::{SdrRole, Settings, Source};
use crate::station::ports::Fault;
use crate::station::{Command, EventKind, Halt, Snapshot, Station};
use crate::wiring::{Feed, Wiring};

/// A slider in motion is applied at once, but saved only when it rests.
const SAVE_DELAY: Duration = Duration::from_millis(400);

pub struct Session {
    ctx: Context,
    pub halt: Halt,
    pub file: SettingsFile,
    pub feed: Feed,
    station: Option<Station>,
    settings: Settings,
    /// What the file is known to hold.
    saved: Settings,
    save_at: Option<Instant>,
    pub instrument: Instrument,
    /// A calibration on the simulator says nothing of the real input, so it is not saved.
    practice_calibration: Option<Calibration>,
    exact_calibration: Arc<OnceLock<Option<Calibration>>>,
    pub snapshot: Snapshot,
    pub log: LogBook,
    pub conversations: Conversations,
    /// The radio that the operator has picked.
    pub selected: Option<Llid>,
    /// Something that went wrong in the console itself. It stays until dismissed.
    pub notice: Option<String>,
    recording_dialog: Dialog,
    pub raw_iq: Option<RawIq>,
}

impl Session {
    pub fn open(ctx: Context, file: SettingsFile, halt: Halt) -> Session {
        let loaded = file.load_or_default();
        let notice = loaded.as_ref().err().map(|fault| format!("{fault}. The defaults are in use, and the file is left as it is: mend it, then choose Reload in Settings."));
        let settings = loaded.unwrap_or_default();
        let mut session = Session {
            instrument: Instrument::start(ctx.clone()).0,
            practice_calibration: None,
            exact_calibration: Arc::default(),
            ctx,
            halt,
            file,
            feed: Feed::Live(settings.radio.source),
            station: None,
            saved: settings.clone(),
            settings,
            save_at: None,
            snapshot: Snapshot::default(),
            log: LogBook::default(),
            conversations: Conversations::default(),
            selected: None,
            notice,
            recording_dialog: Dialog::default(),
            raw_iq: None,
        };
        session.go_live();
        session
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Applies a change to the running station and saves it, or says why it cannot be made.
    pub fn change(&mut self, edit: impl FnOnce(&mut Settings)) {
        if let Err(problem) = self.try_change(edit) {
            self.notice = Some(problem);
        }
    }

    pub fn try_change(&mut self, edit: impl FnOnce(&mut Settings)) -> Result<(), String> {
        let mut settings = self.settings.clone();
        edit(&mut settings);
        if settings != self.settings {
            settings.check()?;
            let old = std::mem::replace(&mut self.settings, settings);
            if old.radio.source == self.settings.radio.source {
                self.command(Command::Apply(Box::new(self.settings.clone())));
            } else {
                self.go_live();
            }
            self.save_at = Some(Instant::now() + SAVE_DELAY);
            self.ctx.request_repaint();
        }
        Ok(())
    }

    /// Takes up changes made to the file by hand.
    pub fn reload(&mut self) {
        self.notice = None;
        if let Some(settings) = self.report(self.file.load_or_default()) {
            self.saved = settings.clone();
            self.change(|current| *current = settings);
        }
    }

    pub fn command(&mut self, command: Command) {
        if let Some(station) = &self.station {
            self.report(station.command(command));
        }
    }

    /// Shows an error to the operator.
    pub fn report<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault| self.notice = Some(fault.0)).ok()
    }

    pub fn ask_for_recording(&mut self) {
        let kinds = [
            "wav",
            "WAV",
            "flac",
            "mp3",
            "ogg",
            "sigmf-meta",
            "cu8",
            "cs8",
            "cs16",
            "cf32",
            "cfile",
            "raw",
        ];
        self.recording_dialog.open(&self.ctx, "Open a recording", &kinds);
    }

    /// Raw I/Q says too little of itself, so the operator is asked first.
    pub fn play(&mut self, path: PathBuf) {
        let request = Request::from(path);
        if request.iq_format().is_some() {
            self.raw_iq = Some(RawIq::new(request));
        } else if let Err(fault) = self.try_playing(request) {
            self.notice = Some(fault.0);
        }
    }

    /// The running station is stopped only for a file that can be read.
    pub fn try_playing(&mut self, request: Request) -> Result<(), Fault> {
        Recording::check(&request).map(|()| self.start(Feed::Recording(request)))
    }

    pub fn go_live(&mut self) {
        self.start(Feed::Live(self.settings.radio.source));
    }

    fn start(&mut self, feed: Feed) {
        // The old station gives up its devices first.
        self.station = None;
        self.feed = feed.clone();
        (self.snapshot, self.selected) = (Snapshot::default(), None);
        (self.log, self.conversations) = (LogBook::default(), Conversations::default());
        let wiring = Wiring::new(feed, self.file.clone(), &self.settings, self.halt.clone());
        let (ctx, (instrument, tap)) = (self.ctx.clone(), Instrument::start(self.ctx.clone()));
        self.instrument = instrument;
        self.exact_calibration =
            wiring.as_ref().map(|wiring| wiring.exact_calibration.clone()).unwrap_or_default();
        let started = wiring.and_then(|wiring| {
            Station::start(
                self.settings.clone(),
                Role::Station,
                Arc::new(wiring),
                Some(tap),
                move || ctx.request_repaint(),
            )
        });
        self.station = self.report(started);
        self.command(Command::Watched(true));
    }

    pub fn is_running(&self) -> bool {
        self.station.as_ref().is_some_and(Station::is_running)
    }

    /// Takes in all that the station has said since the last time.
    pub fn update(&mut self) {
        if let Some(station) = &self.station {
            if let Ok(snapshot) = station.snapshots.try_recv() {
                self.snapshot = snapshot;
            }
            for event in station.events.try_iter() {
                match event.kind {
                    EventKind::Log(entry) => self.log.push(event.wall, entry),
                    EventKind::Message(message) => self.conversations.note(message),
                    EventKind::Recalled(messages) => self.conversations.recall(messages),
                    _ => {}
                }
            }
        }
        if self.selected.and_then(|llid| self.client(llid)).is_none() {
            self.selected = self.snapshot.clients.first().map(|client| client.llid);
        }
        let instrument = self.instrument.update();
        self.report(instrument);
        if let Some(path) = self.recording_dialog.chosen() {
            self.play(path);
        }
        match self.save_at.map(|at| at.saturating_duration_since(Instant::now())) {
            Some(Duration::ZERO) => self.save(),
            Some(wait) => self.ctx.request_repaint_after(wait),
            None => {}
        }
    }

    /// Releases the radio, and saves what is unsaved.
    pub fn stop(&mut self) {
        self.station = None;
        self.save();
    }

    pub fn acknowledge(&mut self, llid: Llid) {
        self.selected = Some(llid);
        self.command(Command::Acknowledge(llid));
    }

    fn save(&mut self) {
        self.save_at = None;
        if self.saved != self.settings
            && self.report(self.file.save(&self.saved, &self.settings)).is_some()
        {
            self.saved = self.settings.clone();
        }
    }

    pub fn calibration(&self) -> Option<Calibration> {
        if self.feed.is_real() {
            self.settings.input_calibration()
        } else {
            self.exact_calibration.get().copied().flatten().or(self.practice_calibration)
        }
    }

    pub fn calibrate(&mut self, calibration: Option<Calibration>) {
        match calibration.filter(|_| self.feed.is_real()) {
            Some(calibration) => self.change(|settings| settings.bench.calibrate(calibration)),
            None => self.practice_calibration = calibration,
        }
    }

    /// Whether a software radio is meant to be watching the channel.
    pub fn has_monitor(&self) -> bool {
        match self.feed {
            Feed::Live(Source::Simulator) => self.settings.faults.monitor,
            Feed::Live(_) => self.settings.sdr_role() != SdrRole::None,
            Feed::Recording(_) => false,
        }
    }

    pub fn select(&mut self, llid: Llid) {
        self.selected = Some(llid);
        self.conversations.mark_read(llid);
    }

    pub fn client(&self, llid: Llid) -> Option<&Client> {
        let clients = &self.snapshot.clients;
        clients.binary_search_by_key(&llid, |client| client.llid).ok().map(|index| &clients[index])
    }

    /// What to call a radio.
    pub fn name(&self, llid: Llid) -> String {
        match self.client(llid) {
            Some(client) if !client.label().is_empty() => client.label().to_owned(),
            _ if llid == Llid::EVERYONE => "All radios".to_owned(),
            _ => llid.to_string(),
        }
    }
}
