//! One key-up from start to finish. A real PTT is keyed first, and the audio is handed over when it
//! has confirmed; one that acts at once follows the audio instead. Either is released when the audio
//! has really left the sound card. The lead and the lag are silence in that audio.
//!
//! The carrier is checked once more at the moment of keying; the PTT thread takes up a request at
//! once or not at all. When it has confirmed, the burst is handed over whole, with the lead and lag
//! as silence in it, and the callback reports when its last sample will leave the card. PTT is
//! released then, and the key-up ends when that too is confirmed. Where there is nothing to wait
//! for (`audio-only`, the simulator), the moment of keying is when the first sample leaves the
//! card.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::bench::alignment;
use super::ports::{Fault, Keying, Playback, Radio};
use crate::cai::Dibit;
use crate::clock::{Time, samples, span};
use crate::link::Transmitted;
use crate::modem::modulator::{modulate, preamble};
use crate::modem::morse;
use crate::modem::pattern::Pattern;
use crate::settings::{Timing, Transmit};

#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Frames(Vec<Dibit>),
    Pattern(Pattern, Duration),
    Morse(String),
    /// No modulation.
    Carrier(Duration),
    /// A bare carrier, to time its rise by, and then the V.52 pattern.
    Alignment,
}

/// What the link half asks the DSP half to send.
#[derive(Clone, Debug)]
pub struct Burst {
    /// When the channel was last known to be free. If it has been busy since, the burst is deferred.
    pub decided: Time,
    pub content: Content,
    pub timing: Timing,
}

/// How a key-up went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Timeline {
    /// From asking for PTT until it was confirmed. `None` if PTT followed the audio.
    pub key_delay: Option<Duration>,
    /// From handing the audio over until it left the card.
    pub card_delay: Duration,
    pub timing: Timing,
    pub content: Duration,
    /// From PTT on to PTT off, by the clock of the received audio.
    pub keyed_for: Duration,
}

/// Everything between PTT on and PTT off.
pub fn waveform(content: &Content, timing: Timing, level_percent: f32) -> Vec<f32> {
    let silence = |length: Duration| vec![0.0; samples(length)];
    let audio = match content {
        Content::Frames(frames) => {
            modulate(&[&preamble(timing.preamble), &frames[..]].concat(), level_percent)
        }
        Content::Pattern(pattern, length) => modulate(&pattern.symbols(*length), level_percent),
        Content::Morse(text) => morse::audio(text, level_percent),
        Content::Carrier(length) => silence(*length),
        Content::Alignment => [
            silence(alignment::BARE),
            modulate(&Pattern::V52.symbols(alignment::PATTERN), level_percent),
        ]
        .concat(),
    };
    [silence(timing.lead), audio, silence(timing.lag)].concat()
}

/// A burst on its way out.
pub struct KeyUp {
    /// A pattern or a PTT test, which the technician may cut short.
    pub is_test: bool,
    level_percent: f32,
    timeline: Timeline,
    keyed_at: Option<Time>,
    stage: Stage,
}

enum Stage {
    /// The audio has not been handed over.
    Holding(Vec<f32>),
    Playing,
    /// It is over, but for PTT.
    Releasing(Transmitted),
}

impl KeyUp {
    /// Returns a copy of the audio too.
    pub fn new(
        Burst { mut content, mut timing, .. }: Burst,
        settings: &Transmit,
    ) -> (KeyUp, Vec<f32>) {
        let mut is_test = content == Content::Alignment;
        if let Content::Pattern(_, length) | Content::Carrier(length) = &mut content {
            (*length, is_test) = ((*length).min(settings.longest_content()), true);
        }
        if !matches!(content, Content::Frames(_)) {
            timing.preamble = Duration::ZERO;
        }
        let level = settings.signed_level();
        let audio = settings.undroop(waveform(&content, timing, level), level, timing.lag);
        let content = span(audio.len()).saturating_sub(timing.lead + timing.preamble + timing.lag);
        let timeline = Timeline { timing, content, ..Timeline::default() };
        let (level_percent, stage) = (settings.signed_level(), Stage::Holding(audio.clone()));
        (KeyUp { is_test, level_percent, timeline, keyed_at: None, stage }, audio)
    }

    /// True from the command to key until release is confirmed.
    pub fn is_keyed(&self) -> bool {
        self.keyed_at.is_some()
    }

    /// Keeps PTT and the audio in step, and returns the outcome once it is over and PTT can no longer
    /// be on. Until the moment of keying, a `busy` channel defers it.
    pub fn advance(
        &mut self,
        now: Time,
        busy: bool,
        settings: &Transmit,
        radio: &mut dyn Radio,
    ) -> Result<Option<Transmitted>, Fault> {
        let outcome = match (&self.stage, radio.keying()) {
            (Stage::Releasing(outcome), _) => Some(*outcome),
            (_, None) => self.follow_audio(now, busy, radio)?,
            (_, Some(keying)) => self.lead_audio(now, busy, keying, radio)?,
        };
        if let Some(outcome) = outcome {
            return self.end(outcome, radio);
        }
        if self.is_test && self.is_keyed() {
            radio.trim(settings.signed_level() / self.level_percent);
        }
        Ok(None)
    }

    fn hand_over(&mut self, radio: &mut dyn Radio) -> Result<(), Fault> {
        match std::mem::replace(&mut self.stage, Stage::Playing) {
            Stage::Holding(audio) => radio.play(audio),
            _ => Ok(()),
        }
    }

    /// For a PTT that acts at once: it is keyed as the audio begins to leave the card.
    fn follow_audio(
        &mut self,
        now: Time,
        busy: bool,
        radio: &mut dyn Radio,
    ) -> Result<Option<Transmitted>, Fault> {
        self.hand_over(radio)?;
        Ok(match (self.is_keyed(), radio.playback()) {
            (false, _) if busy => Some(Transmitted::Deferred),
            (_, Playback::Waiting) => None,
            (_, Playback::Playing) => {
                self.keyed_at.get_or_insert(now);
                self.timeline.card_delay = radio.output_delay();
                radio.key(true)?;
                None
            }
            (true, Playback::Finished) => Some(Transmitted::Sent),
            (_, Playback::Finished | Playback::Broken) => Some(Transmitted::Broken),
        })
    }

    /// For a PTT that takes time: no audio is handed over until it is on.
    fn lead_audio(
        &mut self,
        now: Time,
        busy: bool,
        keying: Keying,
        radio: &mut dyn Radio,
    ) -> Result<Option<Transmitted>, Fault> {
        match (self.is_keyed(), keying) {
            (false, _) if busy => return Ok(Some(Transmitted::Deferred)),
            (false, Keying::Off) => {
                radio.key(true)?;
                // If the keyer was occupied, the channel is checked again before the next try.
                if radio.keying() != Some(Keying::Off) {
                    (self.keyed_at, self.timeline.key_delay) = (Some(now), Some(Duration::ZERO));
                }
            }
            // An earlier key-up is still being released.
            (false, _) => {}
            (true, Keying::Rising) => radio.key(true)?,
            (true, Keying::On { delay }) => {
                self.timeline.key_delay = Some(delay);
                self.hand_over(radio)?;
                self.timeline.card_delay = radio.output_delay();
                match radio.playback() {
                    Playback::Waiting | Playback::Playing => radio.key(true)?,
                    Playback::Finished => return Ok(Some(Transmitted::Sent)),
                    Playback::Broken => return Ok(Some(Transmitted::Broken)),
                }
            }
            (true, Keying::Falling | Keying::Off) => return Ok(Some(Transmitted::Broken)),
        }
        Ok(None)
    }

    /// Ends it now, and returns the outcome once PTT can no longer be on. If it was ending already,
    /// the first outcome stands.
    pub fn end(
        &mut self,
        outcome: Transmitted,
        radio: &mut dyn Radio,
    ) -> Result<Option<Transmitted>, Fault> {
        if radio.keying().is_none() {
            return Ok(Some(outcome));
        }
        if !matches!(self.stage, Stage::Releasing(_)) {
            self.stage = Stage::Releasing(outcome);
            radio.key(false)?;
            radio.stop();
        }
        Ok((radio.keying() == Some(Keying::Off)).then(|| self.interrupted()))
    }

    /// What an interruption now would make of it.
    pub fn interrupted(&self) -> Transmitted {
        match self.stage {
            Stage::Releasing(outcome) => outcome,
            _ if self.is_keyed() => Transmitted::Broken,
            _ => Transmitted::Deferred,
        }
    }

    /// What the technician's stopping a test now would make of it.
    pub fn stopped(&self) -> Transmitted {
        match self.stage {
            Stage::Playing if self.is_keyed() => Transmitted::Sent,
            _ => self.interrupted(),
        }
    }

    /// `None` if it never keyed.
    pub fn timeline(&self, now: Time) -> Option<Timeline> {
        self.keyed_at.map(|keyed_at| Timeline { keyed_for: now - keyed_at, ..self.timeline })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::ms;
    use crate::settings::Settings;

    const ON: Keying = Keying::On { delay: ms(250) };

    /// A radio whose PTT and audio get no further until the test says so.
    struct SlowRadio {
        keying: Keying,
        occupied: bool,
        playback: Playback,
        played: bool,
    }

    impl Radio for SlowRadio {
        fn receive(&mut self, _: &mut Vec<f32>) -> Result<(), Fault> {
            Ok(())
        }

        fn play(&mut self, _: Vec<f32>) -> Result<(), Fault> {
            self.played = true;
            Ok(())
        }

        fn playback(&mut self) -> Playback {
            self.playback
        }

        fn stop(&mut self) {}

        fn key(&mut self, keyed: bool) -> Result<(), Fault> {
            self.keying = match (keyed, self.keying) {
                (true, Keying::Off) if !self.occupied => Keying::Rising,
                (false, Keying::Rising | Keying::On { .. }) => Keying::Falling,
                (_, keying) => keying,
            };
            Ok(())
        }

        fn keying(&self) -> Option<Keying> {
            Some(self.keying)
        }
    }

    struct Trial {
        key_up: KeyUp,
        radio: SlowRadio,
        settings: Transmit,
    }

    impl Trial {
        fn new() -> Trial {
            let settings = Settings::default().transmit;
            let (content, timing) = (Content::Carrier(ms(100)), settings.timing());
            let burst = Burst { decided: Time::default(), content, timing };
            let (keying, playback) = (Keying::Off, Playback::Waiting);
            let radio = SlowRadio { keying, occupied: false, playback, played: false };
            Trial { key_up: KeyUp::new(burst, &settings).0, radio, settings }
        }

        fn step(&mut self, busy: bool) -> Option<Transmitted> {
            self.key_up.advance(Time::default(), busy, &self.settings, &mut self.radio).unwrap()
        }
    }

    #[test]
    fn audio_waits_for_ptt_and_the_outcome_for_its_release() {
        let mut trial = Trial::new();
        // The receiver is muted by now, and may well sound busy.
        assert_eq!([trial.step(false), trial.step(true)], [None, None]);
        assert!(trial.key_up.is_keyed() && !trial.radio.played);
        trial.radio.keying = ON;
        for playback in [Playback::Waiting, Playback::Playing] {
            trial.radio.playback = playback;
            assert_eq!(
                (trial.step(true), trial.radio.keying, trial.radio.played),
                (None, ON, true)
            );
        }
        trial.radio.playback = Playback::Finished;
        assert_eq!([trial.step(false), trial.step(false)], [None, None]);
        assert!(trial.radio.keying == Keying::Falling && trial.key_up.is_keyed());
        trial.radio.keying = Keying::Off;
        assert_eq!(trial.step(false), Some(Transmitted::Sent));
        assert_eq!(trial.key_up.timeline(Time::default()).unwrap().key_delay, Some(ms(250)));
    }

    #[test]
    fn a_key_up_that_is_never_confirmed_is_never_sent() {
        let mut trial = Trial::new();
        trial.step(false);
        assert_eq!([trial.key_up.interrupted(), trial.key_up.stopped()], [Transmitted::Broken; 2]);
        trial.radio.keying = Keying::Off;
        assert_eq!((trial.step(false), trial.radio.played), (Some(Transmitted::Broken), false));
    }

    #[test]
    fn a_call_that_begins_while_the_keyer_is_occupied_defers_the_burst() {
        let mut trial = Trial::new();
        trial.radio.occupied = true;
        assert_eq!((trial.step(false), trial.key_up.is_keyed()), (None, false));
        trial.radio.occupied = false;
        assert_eq!(trial.step(true), Some(Transmitted::Deferred));
        assert_eq!((trial.radio.keying, trial.radio.played), (Keying::Off, false));
    }
}
