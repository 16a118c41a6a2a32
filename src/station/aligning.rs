//! Takes the alignment of the transmitter from one key-up to the next.

use std::time::{Duration, Instant};

use super::board::State;
use crate::engine::bench::alignment::{Alignment, Heard, Progress};
use crate::modem::measure::{Calibration, Measurement};
use crate::settings::{PttMethod, Transmit};

/// After a key-up, for its last measurements to come in.
const GATHERING: Duration = Duration::from_millis(500);

pub struct Aligning {
    alignment: Alignment,
    original: Transmit,
    /// How many there had been before this key-up.
    measurements: u64,
    signals: u64,
    /// When the key-up was last seen to be waiting or on the air, or was asked for.
    last_seen: Instant,
}

impl Aligning {
    pub fn new(original: Transmit) -> Aligning {
        Aligning {
            alignment: Alignment::default(),
            original,
            measurements: 0,
            signals: 0,
            last_seen: Instant::now(),
        }
    }

    /// A key-up is about to be asked for.
    pub fn await_key_up(&mut self, state: &mut State) {
        self.signals = state.snapshot.last_signal.map_or(0, |(count, _)| count);
        (self.measurements, self.last_seen, state.longest_bare) =
            (state.measured.count, Instant::now(), None);
    }

    /// Corrects `transmit` once the key-up is over.
    pub fn follow(&mut self, state: &State, transmit: &mut Transmit) -> Option<Progress> {
        if state.snapshot.signalling {
            self.last_seen = Instant::now();
        }
        if self.last_seen.elapsed() < GATHERING {
            return None;
        }
        let calibration = if state.setup.has_monitor() {
            Some(Calibration::EXACT)
        } else {
            state.setup.calibration
        };
        let sent = state.snapshot.last_signal.filter(|&(count, _)| count > self.signals);
        let Some((calibration, (_, timeline))) = calibration.zip(sent) else {
            return Some(Progress::Failed("The pattern could not be sent."));
        };
        let fresh = state.measured.since(&mut self.measurements);
        let own = fresh.iter().filter(|measured| measured.0 == state.setup.own_signal());
        let measurements: Vec<Measurement> = own.map(|measured| measured.1.clone()).collect();
        let keys_on_sound =
            state.setup.feed.is_real() && state.setup.settings.ptt.method == PttMethod::AudioOnly;
        let heard = Heard {
            measurements: &measurements,
            calibration,
            bare: state.longest_bare,
            timeline,
            keys_on_sound,
        };
        Some(self.alignment.correct(transmit, &heard))
    }

    /// Puts back what it has changed.
    pub fn undo(self, transmit: &mut Transmit) {
        let Transmit { level_percent, invert, droop_hz, .. } = self.original;
        (transmit.level_percent, transmit.invert, transmit.droop_hz) =
            (level_percent, invert, droop_hz);
    }
}
