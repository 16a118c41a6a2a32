//! Tells a radio's repeat, sent because it missed the answer, from something new.

use std::time::Duration;

use crate::clock::Time;
use crate::engine::Serial;

/// A text is not taken for a repeat after this long: its acknowledgement has had its minute, and the
/// radio has had time to ask again.
pub const TEXT_WINDOW: Duration = Duration::from_secs(90);
/// A short message has no number of its own, and is repeated within seconds.
const SHORT_MESSAGE_WINDOW: Duration = Duration::from_secs(10);
/// A radio has only a few texts unacknowledged at once.
const MOST: usize = 8;

/// Each with when it was last heard, and its words if they are known.
#[derive(Default)]
pub struct Lately(Vec<(Time, Serial, Option<String>)>);

pub fn window(serial: Serial) -> Duration {
    if matches!(serial, Serial::ShortMessage(_)) { SHORT_MESSAGE_WINDOW } else { TEXT_WINDOW }
}

impl Lately {
    pub fn note(&mut self, now: Time, serial: Serial, words: Option<String>) {
        self.0.push((now, serial, words));
        self.0.drain(..self.0.len().saturating_sub(MOST));
    }

    pub fn is_empty(&self, now: Time) -> bool {
        self.0.iter().all(|(heard, serial, _)| now - *heard >= window(*serial))
    }

    pub fn is_repeat(&mut self, now: Time, serial: Serial, words: &str) -> bool {
        self.0.retain(|(heard, serial, _)| now - *heard < window(*serial));
        let earlier = self.0.iter_mut().find(|(_, other, known)| {
            *other == serial && known.as_ref().is_none_or(|known| known == words)
        });
        let Some((heard, ..)) = earlier else { return false };
        // Some computers give every datagram one ID, and theirs would never be forgotten.
        if !matches!(serial, Serial::Datagram(_)) {
            *heard = now;
        }
        true
    }
}
