//! What a station tells its desks.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::order::Outcome;
use super::tokens::Holder;
use crate::cai::Nac;
use crate::clock::WallTime;
use crate::device::audio::recording::player::Progress;
use crate::engine::log::LogEntry;
use crate::engine::{Snapshot, TextMessage};
use crate::modem::equaliser::Path;
use crate::modem::iq::Status;
use crate::modem::measure::spectrum::Spectrum;
use crate::modem::measure::{Calibration, Measurement};
use crate::settings::{SdrRole, Settings, Source};
use crate::wiring::Feed;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Update {
    Setup(Arc<Setup>),
    /// The API sends only what has changed in it.
    #[serde(skip)]
    Snapshot(Arc<Snapshot>),
    /// A new text, or a new state of one.
    Message(TextMessage),
    Log(WallTime, LogEntry),
    /// Rows of the log have gone from the station's memory before this desk took them.
    Missed,
    Trace(Arc<Trace>),
    Instruments(Arc<Instruments>),
    Measured(Arc<(Point, Measurement)>),
    Audio(Vec<i16>),
    /// The order with this number has been dealt with.
    Done(u64, Outcome),
    Attached(Holder),
    /// Nothing that has been told is current any more. The client goes on trying.
    Lost(Trouble),
}

/// What a desk wants besides what every desk gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interest {
    /// Measuring costs processor time, so it is done only while somebody is looking.
    pub instruments: bool,
    pub audio: bool,
}

/// What a station is running on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    /// Changes whenever the engine starts afresh.
    pub run: u64,
    pub running: bool,
    pub feed: Feed,
    pub settings: Arc<Settings>,
    /// Counts the changes to them.
    pub revision: u64,
    /// Where they are saved.
    pub file: String,
    pub calibration: Option<Calibration>,
    pub playback: Option<Progress>,
    /// With the settings file, or with starting.
    pub problems: Vec<String>,
}

impl Default for Setup {
    fn default() -> Setup {
        Setup {
            run: 0,
            running: false,
            feed: Feed::Live(Source::Simulator),
            settings: Arc::default(),
            revision: 0,
            file: String::new(),
            calibration: None,
            playback: None,
            problems: Vec::new(),
        }
    }
}

impl Setup {
    /// Whether a software radio is meant to be watching the channel.
    pub fn has_monitor(&self) -> bool {
        match self.feed {
            Feed::Live(Source::Simulator) => self.settings.faults.monitor,
            Feed::Live(_) => self.settings.sdr_role() != SdrRole::None,
            Feed::Recording(_) => false,
        }
    }

    /// Where the station's own signal can be heard.
    pub fn own_signal(&self) -> Point {
        if self.has_monitor() { Point::OwnOnAir } else { Point::Received }
    }
}

/// A frame, for the scope and the constellation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trace {
    pub nac: Nac,
    #[serde(with = "crate::modem::trace")]
    pub waveform: Vec<f32>,
    #[serde(with = "crate::modem::trace")]
    pub symbols: Vec<f32>,
}

/// Where a signal is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Point {
    #[default]
    Received,
    /// On its way to the sound card.
    Transmitted,
    /// By the monitor receiver: the station's own signal, and the radios'.
    OwnOnAir,
    OthersOnAir,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Instruments {
    /// Of the input just now, signal or not.
    pub peak: f32,
    pub spectrum: Spectrum,
    pub path: Path,
    /// `None` unless a monitor receiver is being heard from.
    pub monitor: Option<Status>,
    pub aligning: bool,
    /// What was measured in the end, or why it was given up.
    pub aligned: Option<Result<String, String>>,
}

/// Why a station elsewhere cannot be reached.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum Trouble {
    #[error("{0}")]
    Unreachable(String),
    #[error("the station does not accept the token")]
    Token,
    /// With the fingerprint that it has.
    #[error("the station's certificate is not one that has been pinned. Its fingerprint is {0}")]
    Fingerprint(String),
    /// With the station's reason.
    #[error("{0}")]
    Refused(String),
}
