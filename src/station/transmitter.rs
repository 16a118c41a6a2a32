//! One key-up from start to finish. PTT follows the audio as it really leaves the sound card, and
//! the lead and the lag are silence in that audio.

use std::time::Duration;

use super::ports::{Fault, Playback, Radio};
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
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timeline {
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
    };
    [silence(timing.lead), audio, silence(timing.lag)].concat()
}

/// A burst that the radio has been given.
pub struct KeyUp {
    /// A pattern or a PTT test, which the technician may cut short.
    pub is_test: bool,
    level_percent: f32,
    timeline: Timeline,
    keyed_at: Option<Time>,
}

impl KeyUp {
    /// Returns the audio too, for the caller to play.
    pub fn new(
        Burst { mut content, mut timing, .. }: Burst,
        settings: &Transmit,
    ) -> (KeyUp, Vec<f32>) {
        let mut is_test = false;
        if let Content::Pattern(_, length) | Content::Carrier(length) = &mut content {
            (*length, is_test) = ((*length).min(settings.longest_content()), true);
        }
        if !matches!(content, Content::Frames(_)) {
            timing.preamble = Duration::ZERO;
        }
        let audio = waveform(&content, timing, settings.signed_level());
        let content = span(audio.len()).saturating_sub(timing.lead + timing.preamble + timing.lag);
        let timeline = Timeline { timing, content, ..Timeline::default() };
        (KeyUp { is_test, level_percent: settings.signed_level(), timeline, keyed_at: None }, audio)
    }

    pub fn is_keyed(&self) -> bool {
        self.keyed_at.is_some()
    }

    /// Keeps PTT in step with the audio, and returns the outcome once it is over. Until the moment
    /// of keying, a `busy` channel defers it.
    pub fn advance(
        &mut self,
        now: Time,
        busy: bool,
        settings: &Transmit,
        radio: &mut dyn Radio,
    ) -> Result<Option<Transmitted>, Fault> {
        Ok(match (self.is_keyed(), radio.playback()) {
            (false, _) if busy => Some(Transmitted::Deferred),
            (_, Playback::Waiting) => None,
            (_, Playback::Playing) => {
                self.keyed_at.get_or_insert(now);
                self.timeline.card_delay = radio.output_delay();
                if self.is_test {
                    radio.trim(settings.signed_level() / self.level_percent);
                }
                radio.key(true)?;
                None
            }
            (true, Playback::Finished) => Some(Transmitted::Sent),
            (_, Playback::Finished | Playback::Broken) => Some(Transmitted::Broken),
        })
    }

    /// What an interruption now would make of it.
    pub fn interrupted(&self) -> Transmitted {
        if self.is_keyed() { Transmitted::Broken } else { Transmitted::Deferred }
    }

    /// `None` if it never keyed.
    pub fn timeline(&self, now: Time) -> Option<Timeline> {
        self.keyed_at.map(|keyed_at| Timeline { keyed_for: now - keyed_at, ..self.timeline })
    }
}
