//! A receiver that learns the audio path in front of it, and undoes it.
//!
//! A transformer, de-emphasis or a speaker amplifier filters the signal and the channel's noise
//! alike. Undoing the filter exactly thus gives back the discriminator's audio, and costs only the
//! sound card's hiss. So the equaliser is an inverse filter in front of the receiver. It has met
//! modelled filters only.
//!
//! The path is modelled as a one-pole de-emphasis, a low-pass, the radio's high-pass and an
//! interface's, each optional and all Butterworth. The inverse moves the low-passes up to 8 kHz and
//! the high-passes down to 10 Hz, which the level filters follow.
//!
//! A steep high-pass, such as a tone filter, leaves too little at the bottom to bring back: past
//! some gain there is only the sound card's hiss. That gain is set from how far the audio is above
//! the hiss, and is 66 dB at most. The inverse stops there, and **decision feedback** makes up the
//! rest, by working out what the remaining high-pass must have done to the symbols already decided.
//! One wrong decision would mislead those after it, so the eight best readings are followed side by
//! side. The sync is sought as that filter would have shaped it.
//!
//! 1. **Guess.** Idle noise and P25 are both about level below 2 kHz, so the last second's spectrum
//!    is compared with some 500 models. If the best has a high-pass, its corner must be known far
//!    better than that. So models with other pole counts, with and without a second high-pass and
//!    de-emphasis, are fitted to the last few seconds' spectrum below 1.1 kHz. With six poles, 1%
//!    of the corner is half a decibel there.
//! 2. **Scout.** Twice a second, the latest audio is searched for a sync through the guessed paths,
//!    and through flat, de-emphasised and speaker paths in turn. This is skipped while the channel
//!    is idle, and for 5 s after a good frame.
//! 3. **Refine.** When a scout finds a frame, or a frame fails, each corner frequency and pole
//!    count of the model is adjusted for as long as that lowers the error in the frame's first 120
//!    ms. A voice frame serves as well as data.
//! 4. **Prove.** The new path is taken only if it lowers the error by 12%, and the frame then
//!    passes a CRC or its Reed-Solomon code. That frame is not lost, but may come 0.7 s late.
//! 5. **Polish.** The next three good frames refine the path again. After that, a good frame is
//!    compared with the guess from time to time: first after 2 s, and in the end every 30 s. This
//!    finds mild filters, which spoil only weak signals. A frame with under 5% of error is not used
//!    for either.
//!
//! A frame that fails through a learned path is tried flat as well. Nothing is learned while the
//! station is keyed, and since a search takes tens of milliseconds, the step in which one ran
//! counts as busy. A station keeps the path in `NAME.idle.json` and starts with it, but trusts it
//! only once a frame has come through it.
//!
//! With five or six poles in the high-pass, a few packets are still lost, and more at a low input
//! level. A filter with ripple, such as a Chebyshev, is only approximated. The equaliser cannot
//! undo a compander or noise reduction, which are not filters.

mod lane;
mod path;
mod search;
mod skirt;
mod spectrum;

#[cfg(test)]
mod tests;

use std::time::Duration;

use self::lane::Lane;
pub use self::path::Path;
use self::path::{DE_EMPHASIS_HZ, VOICE_BAND};
use self::search::Excerpt;
use super::butterworth::Corner;
use super::receiver::{Heard, Method};
use crate::cai::frame::Unit;
use crate::clock::{Time, ms, samples};

/// 2 ms. Working in these makes the results the same however the input is cut into buffers.
const HOP: usize = 96;
/// Before a frame: for the inverse filter to settle, and then for the receiver to train.
const SETTLING: Duration = ms(200);
const PREAMBLE: Duration = ms(50);
/// Of a frame: what a path is judged on, and what always holds something that can be checked.
const JUDGED: Duration = ms(120);
const CHECKABLE: Duration = ms(190);
/// A frame's sync and NID, and the time that it takes to read them.
const HEAD: Duration = ms(20);
/// The longest frame, and all that goes before it.
const KEPT: Duration = ms(3000);
/// What the first guess is made from.
const SPECTRUM: Duration = ms(1000);
/// A path that has given a good frame is trusted this long, or until this many bad ones in a row.
const TRUST: Duration = Duration::from_secs(5);
const MOST_FAILURES: u32 = 2;
/// While it is not, other paths are tried on the latest audio this often.
const SCOUTING: Duration = ms(500);
/// After a search in vain, the next waits; twice as long each time, up to the second.
const RESTS: [Duration; 2] = [ms(125), Duration::from_secs(4)];
/// A guess is worth refining if it brings the error down to this share; and to replace the path in
/// use, it must end at the second. Noise alone does neither.
const PROMISING: f32 = 0.97;
const CLEARLY_BETTER: f32 = 0.88;
/// A new path is refined again on this many good frames, and changed for a smaller gain. After
/// that a good frame is looked at only this often; half as often each time, down to the second.
const POLISHINGS: u32 = 3;
const BETTER: f32 = 0.97;
const REVIEWS: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(30)];
/// A frame with less error than this shows that the path is right.
const CLEAN_PERCENT: f32 = 5.0;
/// The spectrum can hardly tell some paths apart, so a frame chooses among this many.
const FITS_TRIED: usize = 4;
/// Tried besides the guesses, which speech or a short burst can mislead.
const USUAL: [Path; 3] = [
    Path::FLAT,
    Path { de_emphasis_hz: Some(DE_EMPHASIS_HZ), ..Path::FLAT },
    Path {
        de_emphasis_hz: Some(DE_EMPHASIS_HZ),
        high_pass: Some(Corner { hz: 300.0, poles: 2 }),
        low_pass: Some(VOICE_BAND),
        ..Path::FLAT
    },
];

pub struct Equalised {
    lane: Lane,
    /// The last few seconds, up to `now`, and what is not yet a whole hop.
    kept: Vec<f32>,
    pending: Vec<f32>,
    now: Time,
    /// When the last frame began, and the last good one; and the bad ones since.
    last_frame: Option<Time>,
    last_good: Option<Time>,
    failures: u32,
    /// Since the last review.
    has_failed: bool,
    /// Up to when other paths have been tried.
    scouted: Time,
    /// When a frame began that only another path has found, and that path.
    sighted: Option<(Time, Path)>,
    rest: Duration,
    rest_until: Time,
    polishings: u32,
    review_gap: Duration,
    next_review: Time,
    paused: bool,
    /// The channel is known to be idle; and it has been since other paths were last tried.
    idle: bool,
    only_idle: bool,
    searched: bool,
}

impl Default for Equalised {
    fn default() -> Equalised {
        Equalised {
            lane: Lane::new(Path::FLAT, Method::Full, Time(0)),
            kept: Vec::with_capacity(samples(KEPT + SPECTRUM) + HOP),
            pending: Vec::new(),
            now: Time(0),
            last_frame: None,
            last_good: None,
            failures: 0,
            has_failed: false,
            scouted: Time(0),
            sighted: None,
            rest: RESTS[0],
            rest_until: Time(0),
            polishings: 0,
            review_gap: REVIEWS[0],
            next_review: Time(0),
            paused: false,
            idle: false,
            only_idle: false,
            searched: false,
        }
    }
}

/// Whether a frame is another than the `last`, which a different path may have dated a little differently.
fn is_after(began: Time, last: Option<Time>) -> bool {
    last.is_none_or(|last| began - last > HEAD / 2)
}

/// Whether a frame passed a check that noise would not.
fn is_proof(heard: &Heard) -> bool {
    match &heard.unit {
        Unit::Voice(voice) => voice.signalling.is_some(),
        unit => unit.is_intact(),
    }
}

impl Equalised {
    /// The path that is being undone.
    pub fn path(&self) -> Path {
        self.lane.path
    }

    /// Listens through a path that was learned before. It is not trusted until a frame has proved it.
    pub fn recall(&mut self, path: Path) {
        if path != self.lane.path {
            self.lane = self.replay(path, Method::Full, self.now).0;
            (self.last_good, self.polishings) = (None, 0);
        }
    }

    /// While it is paused nothing is learned: the audio is not that of the radios.
    pub fn pause_learning(&mut self, paused: bool) {
        self.paused = paused;
    }

    /// Audio that carrier sense calls idle holds no frame, so it need not be searched for one.
    pub fn set_idle(&mut self, idle: bool) {
        self.idle = idle;
        self.only_idle &= idle;
    }

    /// Whether a search has run since the last call. One takes tens of milliseconds, so the audio
    /// that has been pushed is no longer the latest.
    pub fn take_searched(&mut self) -> bool {
        std::mem::take(&mut self.searched)
    }

    /// True from a frame's NID to its end.
    pub fn in_frame(&self) -> bool {
        self.lane.in_frame()
    }

    /// Takes audio at 48 kHz and returns the frames that ended in it. The one from which a path is
    /// learned may come up to 0.7 s late.
    pub fn push(&mut self, audio: &[f32]) -> Vec<Heard> {
        let mut pending = std::mem::take(&mut self.pending);
        pending.extend(audio.iter().map(|&sample| if sample.abs() < 1e6 { sample } else { 0.0 }));
        let heard = pending.chunks_exact(HOP).flat_map(|hop| self.hop(hop)).collect();
        pending.drain(..pending.len() / HOP * HOP);
        self.pending = pending;
        heard
    }

    /// The end of a recording: returns what is left, including a frame that was cut short.
    pub fn finish(&mut self) -> Vec<Heard> {
        // Enough silence to read the last symbol, and too little to stand in for missing ones.
        let mut heard = self.push(&[0.0; 2 * HOP]);
        if !self.paused {
            self.scout();
        }
        if let Some((began, hint)) = self.sighted.take() {
            heard.extend(self.learn(began, Some(hint)).unwrap_or_default());
        }
        heard.extend(self.lane.abandon());
        heard
    }

    fn hop(&mut self, hop: &[f32]) -> Vec<Heard> {
        if self.kept.len() >= samples(KEPT + SPECTRUM) {
            self.kept.drain(..samples(SPECTRUM));
        }
        self.kept.extend_from_slice(hop);
        let mut heard = self.lane.push(hop);
        self.now.0 += HOP as u64;
        if self.paused {
            self.last_frame = heard.last().map(|heard| heard.time).or(self.last_frame);
            return heard;
        }
        if let Some(failed) =
            heard.iter().find(|heard| !heard.unit.is_intact()).map(|heard| heard.time)
        {
            (self.failures, self.has_failed) = (self.failures + 1, true);
            heard = self.try_flat(failed).or_else(|| self.learn(failed, None)).unwrap_or(heard);
        } else if let Some((began, hint)) =
            self.sighted.take_if(|(began, _)| self.now - *began >= CHECKABLE)
        {
            heard = self.learn(began, Some(hint)).unwrap_or(heard);
        }
        self.last_frame = heard.last().map(|heard| heard.time).or(self.last_frame);
        if let Some(good) = heard.iter().rfind(|heard| is_proof(heard)) {
            (self.last_good, self.failures, self.sighted) = (Some(good.time), 0, None);
            (self.rest, self.rest_until) = (RESTS[0], self.now);
            if good.signal.error_percent > CLEAN_PERCENT {
                self.review(good.time);
            }
        }
        if self.now - self.scouted >= SCOUTING {
            self.scout();
        }
        heard
    }

    fn is_trusted(&self) -> bool {
        self.failures < MOST_FAILURES && self.last_good.is_some_and(|good| self.now - good < TRUST)
    }

    /// From the spectrum alone: up to `count` close fits, and then a rough guess.
    fn guesses(&self, count: usize) -> impl Iterator<Item = Path> + use<> {
        let rough =
            spectrum::guess(&self.kept[self.kept.len().saturating_sub(samples(SPECTRUM))..]);
        skirt::fits(&self.kept, rough).into_iter().take(count).chain([rough])
    }

    /// Looks through other paths for a frame that the one in use has missed.
    fn scout(&mut self) {
        let since =
            std::mem::replace(&mut self.scouted, self.now).max(self.now.earlier_by(SPECTRUM));
        let since = since.earlier_by(HEAD);
        let only_idle = std::mem::replace(&mut self.only_idle, self.idle);
        if only_idle || self.is_trusted() || self.in_frame() || self.sighted.is_some() {
            return;
        }
        // The usual paths take turns.
        let turn = self.now.0 as usize / samples(SCOUTING) % USUAL.len();
        for path in self.guesses(1).chain([USUAL[turn]]).filter(|path| *path != self.lane.path) {
            let (mut lane, mut heard) = self.replay(path, Method::Soft, since);
            heard.extend(lane.abandon());
            let missed = heard.iter().find(|heard| is_after(heard.time, self.last_frame));
            if let Some(missed) = missed {
                self.sighted = Some((missed.time, path));
                return;
            }
        }
    }

    /// The audio from a little before `began` until `length` after, as far as there is any.
    fn excerpt(&self, began: Time, length: Duration) -> (Excerpt<'_>, Time) {
        let oldest = self.now.0 - self.kept.len() as u64;
        let index = |time: Time| (time.0.clamp(oldest, self.now.0) - oldest) as usize;
        let [first, settled, end] =
            [began.earlier_by(SETTLING + PREAMBLE), began.earlier_by(PREAMBLE), began + length]
                .map(index);
        (
            Excerpt { audio: &self.kept[first..end], settling: settled - first },
            Time(oldest + settled as u64),
        )
    }

    /// A lane through `path` that has heard everything since just before `began`, and what it heard.
    fn replay(&self, path: Path, method: Method, began: Time) -> (Lane, Vec<Heard>) {
        let (Excerpt { audio, settling }, from) = self.excerpt(began, KEPT);
        let mut lane = Lane::new(path, method, from);
        lane.settle(&audio[..settling]);
        let mut heard = lane.push(&audio[settling..]);
        // The last good frame may lie within the time replayed.
        heard.retain(|heard| is_after(heard.time, self.last_good));
        (lane, heard)
    }

    /// So that a learned path never costs a frame that needed none.
    fn try_flat(&self, began: Time) -> Option<Vec<Heard>> {
        let (mut flat, mut heard) =
            (self.lane.path != Path::FLAT).then(|| self.replay(Path::FLAT, Method::Full, began))?;
        // A filter's delay may differ from the flat path's.
        heard.extend(flat.push(&[0.0; HOP]));
        heard.retain(|heard| is_proof(heard) && heard.time - began < HEAD);
        (!heard.is_empty()).then_some(heard)
    }

    /// A path through which the frame at `began` reads clearly better than through the one in use.
    fn find_better(&mut self, began: Time, hint: Option<Path>) -> Option<Path> {
        let (excerpt, _) = self.excerpt(began, JUDGED);
        let others = USUAL.into_iter().chain(hint).chain(self.guesses(FITS_TRIED));
        let (start, _) = excerpt.best(others.filter(|path| *path != self.lane.path))?;
        let present = excerpt.error(&self.lane.path);
        let path = (excerpt.error(&start) < PROMISING * present).then(|| excerpt.refine(start))?;
        let is_better = excerpt.error(&path) < CLEARLY_BETTER * present;
        self.searched = true;
        is_better.then_some(path)
    }

    /// Looks for a path through which a frame that has failed, or been missed, can be read. If there
    /// is one it is taken, and what has been heard through it since then is returned.
    fn learn(&mut self, began: Time, hint: Option<Path>) -> Option<Vec<Heard>> {
        if self.now < self.rest_until {
            return None;
        }
        (self.rest_until, self.rest) = (self.now + self.rest, RESTS[1].min(2 * self.rest));
        let path = self.find_better(began, hint)?;
        let (mut trial, heard) = self.replay(path, Method::Full, began);
        let has_header = matches!(trial.abandon(), Some(Heard { unit: Unit::Packet(_), .. }));
        if !has_header && !heard.iter().any(is_proof) {
            return None;
        }
        (self.lane, self.polishings) = (self.replay(path, Method::Full, began).0, POLISHINGS);
        self.review_gap = REVIEWS[0];
        Some(heard)
    }

    /// A path may pass strong frames and still lose weak ones; and one frame's noise leaves a new
    /// path a little out.
    fn review(&mut self, began: Time) {
        let better = if self.now - began < JUDGED {
            None
        } else if self.polishings > 0 {
            (self.polishings, self.searched) = (self.polishings - 1, true);
            let (excerpt, _) = self.excerpt(began, 2 * JUDGED);
            let path = excerpt.refine(self.lane.path);
            (excerpt.error(&path) < BETTER * excerpt.error(&self.lane.path)).then_some(path)
        } else if self.now >= self.next_review {
            self.next_review = self.now + self.review_gap;
            self.review_gap = REVIEWS[1].min(2 * self.review_gap);
            let is_losing = std::mem::take(&mut self.has_failed) && self.lane.path != Path::FLAT;
            self.polishings = is_losing.into();
            self.find_better(began, None).inspect(|_| self.polishings = POLISHINGS)
        } else {
            None
        };
        if let Some(path) = better {
            // Its delay may differ, and it must not finish again the frame that was just given out.
            let (mut lane, _) = self.replay(path, Method::Full, began);
            if !self.in_frame() {
                lane.abandon();
            }
            self.lane = lane;
        }
    }
}
