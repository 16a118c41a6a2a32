//! Tells a radio's repeat, sent because it missed the answer, from something new.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::cai::Llid;
use crate::clock::Time;
use crate::services::radio_text::RadioText;

/// A radio's text is not taken for a repeat after this long: its acknowledgement has had its
/// minute, and the radio has had time to ask again.
const TEXT_WINDOW: Duration = Duration::from_secs(90);
/// A short message has no number, and is repeated within seconds.
const SHORT_MESSAGE_WINDOW: Duration = Duration::from_secs(10);

/// A radio has only a few texts unacknowledged at once.
const TEXTS_PER_RADIO: usize = 8;

/// Each radio's last, for as long as it could be repeated.
#[derive(Default)]
pub struct Repeats {
    texts: BTreeMap<Llid, Vec<(Time, RadioText)>>,
    short_messages: BTreeMap<Llid, (Time, u16)>,
}

impl Repeats {
    /// True if it is one of the radio's last texts again, in a new datagram.
    pub fn text(&mut self, now: Time, llid: Llid, text: &RadioText) -> bool {
        // Without a number, or an acknowledgement to miss, the same words are a new text.
        if !matches!(text, RadioText::Text { sequence: Some(_), acknowledge: true, .. }) {
            return false;
        }
        let recent = self.texts.entry(llid).or_default();
        let repeat = recent.extract_if(.., |(_, earlier)| earlier == text).count() > 0;
        recent.push((now, text.clone()));
        recent.drain(..recent.len().saturating_sub(TEXTS_PER_RADIO));
        repeat
    }

    pub fn short_message(&mut self, now: Time, llid: Llid, number: u16) -> bool {
        self.short_messages.insert(llid, (now, number)).is_some_and(|(_, last)| last == number)
    }

    /// Its last text was not taken, so that one again is no repeat.
    pub fn refused(&mut self, llid: Llid) {
        self.texts.get_mut(&llid).and_then(Vec::pop);
    }

    /// Its next text is new, whatever its number.
    pub fn forget(&mut self, llid: Llid) {
        self.texts.remove(&llid);
    }

    pub fn tick(&mut self, now: Time) {
        self.texts.retain(|_, recent| {
            recent.retain(|(heard, _)| now - *heard < TEXT_WINDOW);
            !recent.is_empty()
        });
        self.short_messages.retain(|_, (heard, _)| now - *heard < SHORT_MESSAGE_WINDOW);
    }
}
