//! The two idle sounds, and how long a sound must last to be taken for one of them.
//!
//! Nothing here knows the audio path. It rests on what holds through any: a carrier only ever
//! quiets a discriminator's noise, that noise is louder than a P25 frame, and a frame cannot be
//! heard from under a strong carrier or through a dead receiver.
//!
//! Taking a call for the idle sound would be dangerous. A sound is therefore believed to be idle
//! only after it has held steady for some time, which is shorter the more evidence there is for it.
//! Noise must also be free of syllables and clicks. A "known" sound has been learned already.
//!
//! | sound | is believed after |
//! |---|---|
//! | a known idle sound | 120 ms |
//! | known noise, while the squelch is closed | 1 s, which outlasts a squelch tail |
//! | known hiss, after 10 s or more of noise | 3 s, which outlasts a pause in speech |
//! | known hiss, or noise louder than a frame, that is back after a P25 frame | 120 ms |
//! | new hiss that is white, with nothing known | 120 ms |
//! | a new buzz or whine, with nothing known | 3 s, or sooner if it comes back after a frame |
//! | new hiss, once noise is known | Only when it has come back after a frame, since the receiver may be dead. But 30 s is enough if the noise had been heard for under 10 s |
//! | new noise, louder than the last frame | 120 ms, which may be gathered from several gaps between frames |
//! | new noise that began as a frame ended, and is only a little louder than it | 30 s, since it may be a weak call |
//! | new noise, with no frame to compare | 0.6 s |
//! | noise louder in every part than the known one | 240 ms: no carrier does that |
//! | the known noise, 5 dB or more quieter but of the same shape | 2 s: the level has been turned down |
//! | any other noise that does not rise as a carrier's does, and any new one that opens a closed squelch | 30 s |

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Squelch;
use super::bands::{Bands, LOW};
use super::sound::{AVERAGED, Sound, has_an_edge, is_rising};
use crate::clock::ms;

/// The least that can be judged.
pub const AT_ONCE: Duration = ms(120);
/// Enough to hear syllables or clicks, if there are any.
const A_MOMENT: Duration = ms(600);
/// Longer than a squelch tail.
const PAST_A_BURST: Duration = ms(1000);
/// Longer than a pause in speech.
pub const PAST_A_PAUSE: Duration = ms(3000);
/// Longer than a repeater's tail.
pub const PAST_A_TAIL: Duration = ms(6000);
/// For a sound that nothing speaks for or against: longer than most calls, and well inside the
/// minute that a message has.
const LAST_RESORT: Duration = ms(30_000);
/// Noise that has lasted this long is how the radio is set, and not somebody's monitor button.
const ESTABLISHED: Duration = ms(10_000);
/// Noise over a P25 frame, in the frame's band: 1.5 with a 6 kHz IF filter, 1.9 with 7.8 kHz and 3.2
/// with 12.5 kHz. An analog call of 3 dB gives less than 0.8.
const NOISE_OVER_FRAME: f32 = 2.0;
const LEAST_NOISE_OVER_FRAME: f32 = 1.3;
/// Weak data is as loud as a frame and its own noise together.
const MOST_DATA_OVER_FRAME: f32 = 1.65;
/// A carrier that quiets the noise to less than this also changes its shape.
const LEAST_EVEN_QUIETING: f32 = 0.3;
/// A closed squelch is at least 20 dB below a frame.
const MOST_HISS_OVER_FRAME: f32 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Idle {
    /// The discriminator's noise.
    Open,
    /// The sound card's hiss and hum.
    Squelched,
}

/// What has been learned of one radio on one input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct IdleSounds {
    pub open: Option<Bands>,
    pub squelched: Option<Bands>,
    /// Which of them was heard last.
    pub latest: Option<Idle>,
}

impl IdleSounds {
    pub fn get(&self, idle: Idle) -> Option<&Bands> {
        match idle {
            Idle::Open => self.open.as_ref(),
            Idle::Squelched => self.squelched.as_ref(),
        }
    }

    /// Whether either would do in the place of the other.
    pub fn is_like(&self, other: &IdleSounds) -> bool {
        let alike = |idle: Idle| match (self.get(idle), other.get(idle)) {
            (Some(ours), Some(theirs)) => {
                Sound::of(*ours).parts_over(theirs).iter().all(|ratio| (0.8..1.25).contains(ratio))
            }
            (ours, theirs) => ours == theirs,
        };
        self.latest == other.latest && alike(Idle::Open) && alike(Idle::Squelched)
    }

    pub fn is_possible(&self) -> bool {
        self.open.iter().chain(&self.squelched).all(Bands::is_possible)
    }
}

/// The same sound was there before a P25 frame, and is back after it.
#[derive(Clone, Copy)]
pub struct Return {
    /// How long it had lasted then.
    pub length: Duration,
    /// It had not begun with the end of a transmission, as a repeater's tail does.
    pub unprompted: bool,
}

/// What came before a sound.
#[derive(Clone, Copy)]
pub struct History {
    pub returned: Option<Return>,
    /// It began as a frame ended, as a tail does, or a call that was waiting for the channel.
    pub follows_frame: bool,
}

#[derive(Default)]
pub struct Memory {
    pub sounds: IdleSounds,
    /// For how long the noise has been heard in all, and since the squelch was last closed.
    noise_heard: Duration,
    open_for: Duration,
    /// The last P25 frame, as if its symbols had been random: the one sound whose deviation is known.
    frame: Option<Bands>,
}

impl Memory {
    pub fn recalled(sounds: IdleSounds) -> Memory {
        let open = sounds.latest == Some(Idle::Open);
        Memory {
            sounds,
            noise_heard: if sounds.open.is_some() { ESTABLISHED } else { Duration::ZERO },
            open_for: if open { ESTABLISHED } else { Duration::ZERO },
            frame: None,
        }
    }

    /// What is worth keeping: noise that has hardly been heard may have been a mistake.
    pub fn settled(&self) -> IdleSounds {
        let open = self.sounds.open.filter(|_| self.noise_heard >= AVERAGED);
        IdleSounds { open, ..self.sounds }
    }

    /// How loud modulation would be.
    pub fn modulation(&self) -> Option<Bands> {
        self.frame.or(self.sounds.open.map(|noise| noise.scaled(1.0 / NOISE_OVER_FRAME)))
    }

    /// Forgets what the frame shows to have been wrong.
    pub fn hear_frame(&mut self, frame: Bands) {
        self.frame = Some(frame);
        self.reconsider_noise(&frame);
        let doubted = |noise: &mut Bands| {
            let sound = Sound::of(*noise);
            self.noise_heard < ESTABLISHED && !sound.is_white() && over(&sound, &frame) < 0.8
        };
        if self.sounds.open.take_if(doubted).is_some() {
            (self.noise_heard, self.open_for) = Default::default();
        }
        self.sounds.squelched.take_if(|hiss| over(&Sound::of(*hiss), &frame) > 0.25);
    }

    /// A radio's own hiss can have the shape of noise, until something far louder shows it up.
    fn reconsider_noise(&mut self, louder: &Bands) {
        let is_hiss = |noise: &mut Bands| {
            let sound = Sound::of(*noise);
            self.noise_heard >= ESTABLISHED && sound.is_faint() && is_far_below(&sound, louder)
        };
        if let Some(hiss) = self.sounds.open.take_if(is_hiss) {
            self.sounds.squelched = Some(hiss);
            (self.noise_heard, self.open_for) = Default::default();
        }
    }

    /// Which idle sound this may be, and how long it must last to be believed.
    pub fn judge(
        &self,
        sound: &Sound,
        history: History,
        squelch: Squelch,
    ) -> Option<(Idle, Duration)> {
        let hiss =
            self.as_hiss(sound, history.returned, squelch).filter(|_| squelch != Squelch::Open);
        let noise = self.as_noise(sound, history).filter(|_| squelch != Squelch::Closed);
        let hiss = hiss.map(|wait| (Idle::Squelched, wait));
        let noise = noise.map(|wait| (Idle::Open, wait));
        hiss.into_iter().chain(noise).min_by_key(|&(_, wait)| wait)
    }

    fn as_hiss(
        &self,
        sound: &Sound,
        returned: Option<Return>,
        squelch: Squelch,
    ) -> Option<Duration> {
        let squelched = self.sounds.squelched;
        if squelched.is_some_and(|hiss| sound.is_no_louder_than(&hiss)) {
            // Where the squelch is left open, this may be a strong carrier between words.
            let surprising = self.open_for >= ESTABLISHED && returned.is_none();
            return Some(if surprising { PAST_A_PAUSE } else { AT_ONCE });
        }
        let below_frames = self.frame.map(|frame| is_far_below(sound, &frame));
        let white = sound.is_white();
        // Noise heard so briefly may have been a squelch tail.
        let noise_known = self.noise_heard >= PAST_A_BURST;
        let unknown = !noise_known && squelched.is_none();
        if !white && (below_frames == Some(false) || is_rising(&sound.bands)) {
            return None;
        }
        if !sound.is_faint() && below_frames != Some(true) {
            return (squelch == Squelch::Closed).then_some(LAST_RESORT);
        }
        let proven = returned.is_some_and(|before| {
            let long = before.length >= if white { PAST_A_PAUSE } else { PAST_A_TAIL };
            long || (before.unprompted && (white || unknown))
        });
        if proven || (unknown && squelch == Squelch::Closed) {
            Some(AT_ONCE)
        } else if white && self.is_squelched() {
            // The input level has been raised.
            Some(PAST_A_PAUSE)
        } else if white && !noise_known {
            Some(AT_ONCE)
        } else if unknown && self.frame.is_none() {
            Some(PAST_A_PAUSE)
        } else {
            // Once the noise is established, its loss is a dead receiver or a strong carrier until a
            // frame shows otherwise.
            (unknown || (white && self.noise_heard < ESTABLISHED)).then_some(LAST_RESORT)
        }
    }

    fn as_noise(&self, sound: &Sound, history: History) -> Option<Duration> {
        if !sound.is_even() || (sound.is_white() && sound.is_faint()) {
            return None;
        }
        let over_frames = self.frame.map(|frame| over(sound, &frame));
        let above_frames = over_frames.map(|ratio| ratio > LEAST_NOISE_OVER_FRAME);
        let well_above = over_frames.is_some_and(|ratio| ratio > MOST_DATA_OVER_FRAME);
        let not_data = well_above || !has_an_edge(&sound.bands);
        let returned = history.returned.is_some();
        if returned && above_frames == Some(true) && not_data {
            return Some(AT_ONCE);
        }
        // What opens a closed squelch is a signal, or the burst of noise that follows one.
        let unless_squelched = |wait| if self.is_squelched() { LAST_RESORT } else { wait };
        let past_any_burst = if self.is_squelched() && !returned { PAST_A_BURST } else { AT_ONCE };
        let shaped = sound.has_the_shape_of_noise() && not_data;
        let Some(noise) = self.sounds.open else {
            let outlasted_a_tail = history.returned.is_some_and(|was| was.length >= PAST_A_TAIL);
            return match above_frames {
                _ if is_rising(&sound.bands) => None,
                _ if sound.is_white() || (shaped && outlasted_a_tail) => Some(past_any_burst),
                Some(true) if shaped && (well_above || !history.follows_frame) => {
                    Some(unless_squelched(AT_ONCE))
                }
                None if shaped => Some(unless_squelched(A_MOMENT)),
                Some(false) if self.is_squelched() || !shaped => None,
                _ => Some(LAST_RESORT),
            };
        };
        let (ratio, parts) = (sound.bands.over(&noise), sound.parts_over(&noise));
        let louder = parts.iter().all(|&part| part > 0.9) && parts.iter().any(|&part| part > 1.4);
        match sound.gain_over(&noise, self.noise_heard) {
            Some(gain) if gain > 0.75 => Some(past_any_burst),
            Some(_) if has_an_edge(&ratio) => None,
            // The level has been turned down.
            Some(gain) if gain < LEAST_EVEN_QUIETING => Some(unless_squelched(AVERAGED)),
            Some(_) => Some(LAST_RESORT),
            None if !shaped || above_frames == Some(false) => None,
            // No carrier does that, so what was learned was a carrier, or other wiring.
            None if louder => Some(unless_squelched(2 * AT_ONCE)),
            None => (!is_rising(&ratio)).then_some(LAST_RESORT),
        }
    }

    pub fn is_squelched(&self) -> bool {
        self.sounds.latest == Some(Idle::Squelched) && self.sounds.squelched.is_some()
    }

    /// Takes `sound`, which has grown by `fresh`, for the idle channel.
    pub fn learn(&mut self, idle: Idle, sound: &Sound, fresh: Duration) {
        self.sounds.latest = Some(idle);
        match idle {
            Idle::Squelched => {
                self.open_for = Duration::ZERO;
                // Only white hiss is followed upwards, so that a carrier cannot creep in.
                let keep = |hiss: &Bands| {
                    sound.is_no_louder_than(hiss)
                        && (sound.length < AVERAGED || !sound.is_white() && sound.resembles(hiss))
                };
                self.sounds.squelched = self.sounds.squelched.filter(keep).or(Some(sound.bands));
            }
            Idle::Open => {
                self.learn_noise(sound);
                self.noise_heard += fresh;
                self.open_for += fresh;
            }
        }
    }

    fn learn_noise(&mut self, sound: &Sound) {
        self.reconsider_noise(&sound.bands);
        let known = self
            .sounds
            .open
            .and_then(|noise| Some((noise, sound.gain_over(&noise, self.noise_heard)?)));
        self.sounds.open = Some(match known {
            None => {
                self.noise_heard = Duration::ZERO;
                sound.bands
            }
            Some(_) if self.noise_heard < AVERAGED && sound.length > self.noise_heard => {
                sound.bands
            }
            // From then on only the level is followed, so that a carrier cannot creep in.
            Some((noise, gain)) if sound.length >= AVERAGED || gain > 1.5 => {
                if !(0.7..1.5).contains(&gain) {
                    self.frame = None;
                }
                sound.rescale(&noise, gain)
            }
            Some((noise, _)) => noise,
        });
    }
}

/// In all of a frame's band, so a tone is not.
fn is_far_below(sound: &Sound, louder: &Bands) -> bool {
    sound.bands.over(louder).mean(LOW) < MOST_HISS_OVER_FRAME
}

/// A sound's power over a frame's, in the frame's band. Its weakest parts count most, so that no
/// vowel or tone passes for noise.
fn over(sound: &Sound, frame: &Bands) -> f32 {
    1.0 / frame.over(&sound.bands).mean(LOW)
}
