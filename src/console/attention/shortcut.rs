//! F9, which acknowledges only an emergency that the operator can be taken to have seen.

use std::time::{Duration, Instant};

use crate::link::Ticket;

/// Nobody has read a card in less time than this.
const READING: Duration = Duration::from_millis(1500);
/// Somebody who has typed within this long has eyes on the text.
const TYPING: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Shortcut {
    /// The emergency that it is for, and since when.
    front: Option<(Ticket, Instant)>,
    typed: Option<Instant>,
    /// It has been pressed once, and the card says so.
    pub is_armed: bool,
}

impl Shortcut {
    pub fn follow(&mut self, now: Instant, oldest: Option<Ticket>, is_typing: bool) {
        if self.front.map(|(id, _)| id) != oldest {
            (self.front, self.is_armed) = (oldest.map(|id| (id, now)), false);
        }
        if is_typing {
            (self.typed, self.is_armed) = (Some(now), false);
        }
    }

    pub fn is_typing(&self, now: Instant) -> bool {
        self.typed.is_some_and(|typed| now - typed < TYPING)
    }

    /// True if it acknowledges. Otherwise it only points the card out.
    pub fn press(&mut self, now: Instant) -> bool {
        let Some((_, since)) = self.front else { return false };
        let is_seen = self.is_armed || (now - since >= READING && !self.is_typing(now));
        self.is_armed = !is_seen;
        is_seen
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_two_presses_in_mid_sentence_or_for_a_card_that_has_just_come() {
        let (start, mut key) = (Instant::now(), Shortcut::default());
        let at = |seconds: u64| start + Duration::from_secs(seconds);
        key.follow(at(0), Some(Ticket(1)), false);
        assert!(key.press(at(10)));
        key.follow(at(10), Some(Ticket(2)), false);
        assert!(!key.press(at(10)), "the second of two quick presses");
        key.follow(at(20), Some(Ticket(2)), true);
        assert!(!key.press(at(21)), "in mid-sentence");
        key.follow(at(22), Some(Ticket(2)), true);
        assert!(!key.press(at(23)), "typing has gone on");
        assert!(key.press(at(23)));
    }
}
