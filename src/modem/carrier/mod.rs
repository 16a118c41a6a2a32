//! Carrier sense from the receiver's audio, at any level and through any audio path, with the
//! squelch open or closed. In doubt the channel is busy.
//!
//! An idle channel makes one of two sounds. With the radio's squelch open it is loud **noise**,
//! which any carrier makes quieter. With the squelch closed it is only the sound card's faint
//! **hiss**. The station learns both, and calls the channel busy when it hears anything else.
//!
//! It splits the audio into twelve bands every 2 ms, and compares each band only with the same band
//! of another sound. The filters of the audio path therefore cancel out.
//!
//! | state | the channel is idle while the audio |
//! |---|---|
//! | Listening | never: this follows a start, a reopened card, or a gap of half a second in the audio |
//! | Open | is neither quieter nor louder than the discriminator's noise |
//! | Squelched | is no louder than the sound card's hiss and hum |
//!
//! The bands are grouped into five parts of the spectrum. Each part adds up how far it has strayed
//! from the idle sound, and any one of them can make the channel busy. So it does not matter if the
//! audio path blocks some of them.

mod bands;
mod detector;
mod idle;
mod sound;

#[cfg(test)]
mod tests;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use self::bands::{Analyser, Bands, SPEECH};
use self::detector::Detector;
pub use self::idle::IdleSounds;
use self::idle::{AT_ONCE, History, Idle, Memory, PAST_A_PAUSE, PAST_A_TAIL, Return};
use self::sound::{BLOCK, Blocks, Sound};
use super::receiver::Heard;
use crate::cai::Dibit;
use crate::cai::frame::HEAD_SYMBOLS;
use crate::clock::ms;

/// With less than this share of a frame's power in the speech band (-15 dB), a carrier is bare.
const BARE: f32 = 0.03;
/// A sound that was shorter than this is not looked for again after a frame.
const MEMORABLE: Duration = ms(400);
/// A frame shorter than this, in hops, says too little of its level.
const SHORTEST_FRAME: u32 = 8;

/// How the radio's squelch is set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Squelch {
    #[default]
    Auto,
    /// Only noise is idle.
    Open,
    /// Only the sound card's hiss is idle.
    Closed,
}

/// Why the channel may not be used, the weightiest reason first.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[strum(serialize_all = "kebab-case")]
pub enum Busy {
    #[strum(serialize = "p25")]
    Frame,
    Signal,
    Carrier,
    Silence,
    Listening,
    Line,
    Strength,
    NoAudio,
}

impl Busy {
    pub fn word(self) -> &'static str {
        self.into()
    }

    pub fn reason(self) -> &'static str {
        match self {
            Busy::Frame => "P25 is being received",
            Busy::Signal => "a call or other signal is on the channel",
            Busy::Carrier => "an unmodulated carrier is on the channel",
            Busy::Silence => "the receiver has gone silent",
            Busy::Listening => "still listening for the idle channel",
            Busy::Line => "the carrier-detect line is active",
            Busy::Strength => "the SDR shows a signal on or near the channel",
            Busy::NoAudio => "no audio is arriving from the radio",
        }
    }
}

/// What else is known of some audio.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Known {
    Nothing,
    /// It is part of somebody else's P25 frame.
    Frame,
    /// The station is keyed, so it says nothing of the channel.
    Keyed,
}

/// The audio is idle only in `Resting`, and then only while the detector finds no change.
#[derive(Clone, Copy)]
enum State {
    /// No idle sound has been heard since the start, or since the audio was interrupted.
    Listening,
    Resting(Idle, Detector),
}

/// The sound of the moment.
#[derive(Clone, Copy)]
struct Current {
    sound: Sound,
    unprompted: bool,
    follows_frame: bool,
    /// How much of it has been learned from.
    learned: Duration,
}

pub struct CarrierSense {
    squelch: Squelch,
    state: State,
    memory: Memory,
    analyser: Analyser,
    blocks: Blocks,
    current: Option<Current>,
    /// The last memorable sound that has ended, and whether a frame has been heard since.
    earlier: Option<(Current, bool)>,
    /// What has sounded idle just after frames. A crowded channel has no gap long enough by itself.
    gaps: Sound,
    /// For how long the channel has been busy.
    busy_for: Duration,
    /// Since the last frame, or the station's own transmission.
    unframed_for: Duration,
    in_frame: bool,
    /// The mean of the latest frame, and its length in hops.
    frame: (Bands, u32),
    /// What the last block was, should it not be the idle sound.
    otherwise: Busy,
}

impl CarrierSense {
    pub fn new(squelch: Squelch, known: IdleSounds) -> CarrierSense {
        CarrierSense {
            squelch,
            state: State::Listening,
            memory: Memory::recalled(known),
            analyser: Analyser::new(),
            blocks: Blocks::default(),
            current: None,
            earlier: None,
            gaps: Sound::default(),
            busy_for: Duration::ZERO,
            unframed_for: MEMORABLE,
            in_frame: false,
            frame: Default::default(),
            otherwise: Busy::Listening,
        }
    }

    /// What to give [`CarrierSense::new`] next time.
    pub fn idle_sounds(&self) -> IdleSounds {
        self.memory.settled()
    }

    /// There has been a gap in the audio. What was learned is kept, but must be heard again.
    pub fn interrupt(&mut self) {
        (self.state, self.otherwise) = (State::Listening, Busy::Listening);
        (self.blocks, self.current, self.earlier, self.gaps) = Default::default();
    }

    /// `None` if the channel is idle.
    pub fn verdict(&self) -> Option<Busy> {
        let idle = match self.state {
            State::Listening => false,
            State::Resting(Idle::Squelched, detector) => !detector.is_louder(),
            State::Resting(Idle::Open, detector) => !detector.is_louder() && !detector.is_quieter(),
        };
        (!idle).then_some(self.otherwise)
    }

    /// Takes audio along with what a receiver has just made of it.
    pub fn follow(&mut self, audio: &[f32], in_frame: bool, heard: &[Heard]) {
        for heard in heard.iter().filter(|heard| heard.unit.is_intact()) {
            self.hear_frame(&heard.signal.decided);
        }
        let framed = in_frame || !heard.is_empty();
        self.push(audio, if framed { Known::Frame } else { Known::Nothing });
    }

    pub fn push(&mut self, audio: &[f32], known: Known) {
        for hop in self.analyser.push(audio) {
            if let State::Resting(idle, detector) = &mut self.state
                && let Some(sound) = self.memory.sounds.get(*idle)
            {
                detector.add(&hop, sound);
            }
            self.follow_frame(&hop, known);
            if known != Known::Nothing {
                self.end_sound();
                (self.blocks, self.busy_for) = (Blocks::default(), MEMORABLE);
                (self.unframed_for, self.otherwise) = (Duration::ZERO, Busy::Signal);
            } else if let Some(block) = self.blocks.add(&hop) {
                self.follow_sound(&block);
                self.judge(&block);
            }
        }
    }

    fn follow_frame(&mut self, hop: &Bands, known: Known) {
        let was_in_frame = std::mem::replace(&mut self.in_frame, known == Known::Frame);
        if self.in_frame {
            let (mean, hops) = if was_in_frame { self.frame } else { Default::default() };
            self.frame = (mean.towards(hop, 1.0 / (hops + 1) as f32), hops.saturating_add(1));
        }
    }

    /// The frame that has just ended was intact, and these were its symbols.
    fn hear_frame(&mut self, symbols: &[Dibit]) {
        /// The mean square of random symbols, and the most that a frame of zeros is made up by:
        /// its noise is made up with it.
        const RANDOM: f32 = 5.0;
        const MOST_MADE_UP: f32 = 2.5;
        let (mean, hops) = std::mem::take(&mut self.frame);
        self.earlier = self.earlier.map(|(sound, _)| (sound, true));
        let body = symbols.get(HEAD_SYMBOLS..).unwrap_or_default();
        if hops < SHORTEST_FRAME || body.is_empty() {
            return;
        }
        let power = body.iter().map(|dibit| dibit.level().powi(2)).sum::<f32>() / body.len() as f32;
        self.memory.hear_frame(mean.scaled((RANDOM / power).min(MOST_MADE_UP)));
        if matches!(self.state, State::Resting(idle, _) if self.memory.sounds.get(idle).is_none()) {
            self.state = State::Listening;
        }
    }

    fn end_sound(&mut self) {
        let Some(ended) = self.current.take() else { return };
        // What was there before a frame is still looked for after a repeater's tail.
        let is_tail = ended.follows_frame
            && ended.sound.length < PAST_A_TAIL
            && self.earlier.is_some_and(|(earlier, frame)| {
                frame && !ended.sound.resembles(&earlier.sound.bands)
            });
        if ended.sound.length >= MEMORABLE && !is_tail {
            self.earlier = Some((ended, false));
        }
    }

    fn follow_sound(&mut self, block: &Sound) {
        match &mut self.current {
            Some(current) if block.resembles(&current.sound.bands) => current.sound.extend(block),
            _ => {
                self.end_sound();
                // The block with the change in it is no sample of either sound, so it has no length.
                self.current = Some(Current {
                    sound: Sound::of(block.bands),
                    unprompted: self.busy_for <= AT_ONCE,
                    follows_frame: self.unframed_for < MEMORABLE,
                    learned: Duration::ZERO,
                });
            }
        }
        self.unframed_for += BLOCK;
        self.busy_for = self.verdict().map_or(Duration::ZERO, |_| self.busy_for + BLOCK);
    }

    fn judge(&mut self, block: &Sound) {
        let Some(current) = &mut self.current else { return };
        let sound = if current.sound.length.is_zero() { *block } else { current.sound };
        let returned = self
            .earlier
            .filter(|(earlier, frame)| *frame && sound.resembles(&earlier.sound.bands))
            .map(|(earlier, _)| Return {
                length: earlier.sound.length,
                unprompted: earlier.unprompted,
            });
        let history = History { returned, follows_frame: current.follows_frame };
        let judged = self.memory.judge(&sound, history, self.squelch);
        if let Some((idle, _)) = judged.filter(|&(_, wait)| current.sound.length >= wait) {
            let fresh = sound.length - std::mem::replace(&mut current.learned, sound.length);
            self.rest(idle, &sound, fresh);
        } else if matches!(self.state, State::Listening) && self.unframed_for <= AT_ONCE {
            self.gather_gap(block);
        }
        let bare = |modulation: Bands| block.bands.over(&modulation).mean(SPEECH) < BARE;
        self.otherwise = match judged {
            // The detector is quicker than a block, so this is what a change will first be called.
            _ if self.verdict().is_none() => Busy::Signal,
            Some((_, AT_ONCE)) => Busy::Listening,
            _ if sound.is_white() && sound.is_faint() => Busy::Silence,
            Some((_, wait)) if wait <= PAST_A_PAUSE => Busy::Listening,
            // A squelch tail, or the monitor button.
            Some((Idle::Open, _)) if self.memory.is_squelched() => Busy::Listening,
            _ if self.memory.modulation().is_some_and(bare) => Busy::Carrier,
            _ => Busy::Signal,
        };
    }

    fn gather_gap(&mut self, block: &Sound) {
        let history = History { returned: None, follows_frame: true };
        let Some((idle, AT_ONCE)) = self.memory.judge(block, history, self.squelch) else { return };
        if !block.resembles(&self.gaps.bands) {
            self.gaps = Sound::default();
        }
        self.gaps.extend(block);
        if self.gaps.length >= AT_ONCE {
            let gaps = std::mem::take(&mut self.gaps);
            self.rest(idle, &gaps, gaps.length);
        }
    }

    /// Takes `sound`, which has grown by `fresh`, for the idle channel.
    fn rest(&mut self, idle: Idle, sound: &Sound, fresh: Duration) {
        self.memory.learn(idle, sound, fresh);
        if !matches!(self.state, State::Resting(was, _) if was == idle) {
            self.state = State::Resting(idle, Detector::in_doubt());
        }
    }
}
