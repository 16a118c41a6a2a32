//! The streaming C4FM receiver. It takes audio of any level, offset and polarity, and needs no setting.
//!
//! Symbol values are in *units*: +3 is 1800 Hz of deviation. One unit held for a symbol turns the
//! carrier by π/4, so a whole turn, which is what an FM click adds, is eight units.
//!
//! # The idea
//!
//! The receive filter is an average over one symbol. The average of frequency over a symbol is the
//! carrier's **phase step**: ±45° for a ±1 symbol, ±135° for ±3. Three things follow.
//!
//! - An FM click is one whole turn of phase. Scored by the cosine of its phase error, a symbol is
//!   not hurt by a click at all.
//! - The running sum of the steps is the carrier's phase, and the noise on it does not accumulate.
//!   Following that phase is coherent detection, done after the discriminator.
//! - Noise above the signal's band rises as the carrier fades, and says which symbols to distrust.
//!
//! # Finding a frame
//!
//! The audio at every sample position is correlated with the sync, in a way that ignores gain,
//! offset and sign. At a peak, the gain and offset are first estimated from medians, which clicks
//! cannot move. The NID is then decoded by trying all 4096 NACs and taking the likeliest. If the
//! sync and NID together agree well with the audio, the frame is taken as real. If they agree only
//! fairly well, it is taken only when a packet header passes its CRC. The search goes on during a
//! frame, so a frame that is cut off does not hide the next.
//!
//! # Training and tracking
//!
//! The receiver knows what the preamble, the sync and the NID must have been, and it knows each
//! block once that has been decoded. It also expects the status symbols, which are spaced through a
//! frame, to repeat. Kalman filters learn from these known symbols:
//!
//! | filter | learns |
//! |---|---|
//! | clock, once a block | symbol timing and rate |
//! | levels, each symbol | gain, offset and its drift, the droop of a coupling capacitor, and the smear of a narrow IF filter |
//!
//! There are two level filters. An agile one follows hum, and suits strong signals. A steady one
//! averages over hundreds of symbols, which following the phase needs.
//!
//! # Decoding a block
//!
//! 1. **Quick pass.** The agile filter slices, and a soft Viterbi decoder runs on the wrapped phase
//!    errors. If the block is clean and its CRC passes, that is all.
//! 2. **Deep pass.** A forward-backward search over 32 carrier phases and the trellis decoder trade
//!    soft values for up to five rounds, with each symbol weighted by its noise. If that does not
//!    convince, the gain and offset are fitted again to the tentative symbols, and it is repeated
//!    once.
//! 3. **Retries.** The soft values of a confirmed block that failed are kept for 15 s. If its retry
//!    also fails alone, the two are decoded together.
//! 4. **Echoes.** If that fails, the block is read again at 24 timings, half a sample apart. Two
//!    paths of like strength make the symbols seem early or late as they fade against each other,
//!    by up to half a symbol within milliseconds. If some timing fits much better than the clock's,
//!    a forward-backward search follows it symbol by symbol, and trades soft values with the
//!    trellis decoder for three rounds.
//! 5. **Runners-up.** A list Viterbi decoder offers the next likeliest readings to the CRCs.
//!
//! What limits the echo pass is the moments when the two paths all but cancel inside the signal's
//! own band. The phase then jumps each time that the deviation crosses the null, which no timing
//! undoes, and the discriminator has thrown away the amplitude that an equaliser would need. A rate
//! 3/4 block corrects only a few symbols, and a sync that falls in such a moment is not found at
//! all.

mod baseline;
mod deep;
mod demodulator;
mod echo;
mod levels;
mod phase;
mod quick;
mod reader;
mod retries;
mod search;
mod span;
mod sync;
mod tape;
mod timing;

#[cfg(test)]
mod tests;

use self::baseline::Baseline;
use self::reader::Reader;
use self::retries::Retries;
use self::sync::SyncSearch;
use self::tape::{HOP, Tape};
use super::butterworth::Corner;
use crate::cai::frame::{Unit, padded};
use crate::cai::reader::Frame;
use crate::cai::{self, Dibit, Nac};
use crate::clock::Time;

/// A frame off the air.
#[derive(Clone, Debug, PartialEq)]
pub struct Heard {
    /// When its sync began.
    pub time: Time,
    pub nac: Nac,
    pub unit: Unit,
    pub signal: Signal,
}

impl Heard {
    /// A frame that came as symbols, and so has no signal to show.
    pub fn from_symbols(time: Time, symbols: &[Dibit]) -> Option<Heard> {
        let Frame { nac, unit, symbols } = cai::reader::read(symbols)?;
        Some(Heard { time, nac, unit, signal: Signal { decided: symbols, ..Signal::default() } })
    }

    /// As it was on the air, with the errors that could be found corrected.
    pub fn frame(&self) -> Vec<Dibit> {
        padded(&self.signal.decided)
    }
}

/// How a frame looked.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signal {
    pub inverted: bool,
    /// RMS distance of the symbols from their levels, as a percentage of the +3 level.
    pub error_percent: f32,
    /// Symbols that a plain slicer would have got wrong.
    pub corrected: usize,
    /// What was sent, as far as can be told, from the sync on.
    pub decided: Vec<Dibit>,
    /// The body's symbols in units, without status symbols, so that trellis pairs are adjacent.
    pub symbols: Vec<f32>,
    /// The start of the frame after the receive filter, in units, with a symbol at every tenth
    /// sample from the first.
    pub waveform: Vec<f32>,
}

/// How hard the receiver tries. The first two exist to be compared with the third.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Sliced symbols into the Viterbi decoder.
    Hard,
    /// Squared distances into the Viterbi decoder.
    Soft,
    #[default]
    Full,
}

/// It works in fixed hops, so its results do not depend on how the input is cut into buffers.
#[derive(Default)]
pub struct Receiver {
    method: Method,
    pending: Vec<f32>,
    tape: Tape,
    search: SyncSearch,
    reader: Option<Reader>,
    retries: Retries,
}

impl Receiver {
    pub fn new(method: Method) -> Receiver {
        Receiver { method, ..Receiver::default() }
    }

    /// For audio that has been through a steep high-pass.
    pub fn behind(mut self, high_passes: impl Iterator<Item = Corner>) -> Receiver {
        self.search = SyncSearch::new(Baseline::new(high_passes));
        self
    }

    /// Takes audio at 48 kHz and returns the frames that ended in it.
    pub fn push(&mut self, audio: &[f32]) -> Vec<Heard> {
        let mut heard = Vec::new();
        let mut pending = std::mem::take(&mut self.pending);
        pending.extend_from_slice(audio);
        let (hops, rest) = pending.as_chunks::<HOP>();
        for hop in hops {
            self.hop(hop, &mut heard);
        }
        pending.drain(..pending.len() - rest.len());
        self.pending = pending;
        heard
    }

    /// The end of a recording: returns what is left, including a frame that was cut short.
    #[cfg(test)]
    pub fn finish(&mut self) -> Vec<Heard> {
        let mut heard = self.push(&[0.0; 3 * HOP]);
        heard.extend(self.abandon());
        heard
    }

    /// Stops reading the frame in hand, and returns as much of it as has been read.
    pub fn abandon(&mut self) -> Option<Heard> {
        self.reader.take()?.finish(&mut self.retries)
    }

    /// True from a frame's NID to its end.
    pub fn in_frame(&self) -> bool {
        self.reader.as_ref().is_some_and(Reader::is_certain)
    }

    /// The NAC of the frame that is being read, and the audio level of its carrier.
    pub fn frame_in_hand(&self) -> Option<(Nac, f32)> {
        self.reader.as_ref().filter(|reader| reader.is_certain()).map(Reader::identity)
    }

    fn hop(&mut self, hop: &[f32; HOP], heard: &mut Vec<Heard>) {
        self.tape.push(hop);
        if let Some(reader) = self.reader.take_if(|reader| reader.read(&self.tape, &self.retries)) {
            heard.extend(reader.finish(&mut self.retries));
        }
        // The search goes on during a frame, because a frame can be cut off by another.
        let is_sure = self.reader.as_ref().is_some_and(Reader::is_sure);
        let Some(head) = self.search.scan(&self.tape, is_sure) else { return };
        if self.reader.as_ref().is_none_or(|reader| reader.yields_to(&head)) {
            let cut_off = self.reader.replace(Reader::new(&head, &self.tape, self.method));
            heard.extend(cut_off.and_then(|reader| reader.finish(&mut self.retries)));
        }
    }
}

/// A difference in units, less the whole turns of the carrier in it.
fn wrapped(units: f32) -> f32 {
    // Adding and removing 1.5 × 2²³ rounds to a whole number without a call into libm.
    const ROUNDER: f32 = 12_582_912.0;
    units - 8.0 * ((units / 8.0).clamp(-1e6, 1e6) + ROUNDER - ROUNDER)
}

/// The cosine of the phase error that a difference in units stands for, to within 0.02.
fn agreement(units: f32) -> f32 {
    let half_turns = wrapped(units).abs() / 4.0;
    1.0 + half_turns * half_turns * (4.0 * half_turns - 6.0)
}
