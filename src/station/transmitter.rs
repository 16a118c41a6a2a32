//! One key-up from start to finish. PTT follows the audio as it really leaves the sound card, and
//! the lead and the lag are silence in that audio.

use std::time::Duration;

use super::ports::{Fault, Playback, Radio};
use crate::cai::Dibit;
use crate::clock::{Time, samples};
use crate::link::Transmitted;
use crate::modem::modulator::{modulate, preamble};
use crate::settings::Timing;

/// What the link half asks the DSP half to send.
#[derive(Clone, Debug)]
pub struct Burst {
    /// When the channel was last known to be free. If it has been busy since, the burst is deferred.
    pub decided: Time,
    pub symbols: Vec<Dibit>,
    pub timing: Timing,
}

/// Everything between PTT on and PTT off.
pub fn waveform(frames: &[Dibit], timing: Timing, level_percent: f32) -> Vec<f32> {
    let silence = |length: Duration| vec![0.0; samples(length)];
    let symbols = [&preamble(timing.preamble), frames].concat();
    [silence(timing.lead), modulate(&symbols, level_percent), silence(timing.lag)].concat()
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Transmitter {
    #[default]
    Idle,
    /// The audio is on its way through the sound card.
    Starting,
    Keyed,
}

impl Transmitter {
    pub fn start(&mut self, audio: Vec<f32>, radio: &mut dyn Radio) -> Result<(), Fault> {
        *self = Transmitter::Starting;
        radio.play(audio)
    }

    /// Returns the outcome once it is over. Until the moment of keying, `must_wait` defers it.
    pub fn advance(
        &mut self,
        must_wait: bool,
        radio: &mut dyn Radio,
    ) -> Result<Option<Transmitted>, Fault> {
        if *self == Transmitter::Idle {
            return Ok(None);
        }
        let outcome = match (*self, radio.playback()) {
            (Transmitter::Starting, _) if must_wait => Transmitted::Deferred,
            (_, Playback::Waiting) => return Ok(None),
            (_, Playback::Playing) => {
                *self = Transmitter::Keyed;
                return radio.key(true).map(|()| None);
            }
            (Transmitter::Keyed, Playback::Finished) => Transmitted::Sent,
            (_, Playback::Finished | Playback::Broken) => Transmitted::Broken,
        };
        self.abort(radio)?;
        Ok(Some(outcome))
    }

    /// Releases PTT and discards the audio.
    pub fn abort(&mut self, radio: &mut dyn Radio) -> Result<(), Fault> {
        let released = radio.key(false);
        radio.stop();
        released.map(|()| *self = Transmitter::Idle)
    }

    /// What an interruption now would make of the burst.
    pub fn interrupted(self) -> Option<Transmitted> {
        match self {
            Transmitter::Idle => None,
            Transmitter::Starting => Some(Transmitted::Deferred),
            Transmitter::Keyed => Some(Transmitted::Broken),
        }
    }
}
