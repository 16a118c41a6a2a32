//! A terminal with no key: plain texts with no receipts, and Ramsey's soak test of numbered ones.

use std::time::Duration;

use super::notebook::{Notebook, Progress};
use crate::clock::{Time, WallTime};
use crate::services::messenger::{self, COUNT};

/// Between texts that have waited, so that the radio is not given them all at once.
const SPACING: Duration = Duration::from_secs(1);

/// The soak test, both ways.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Count {
    pub sent: u32,
    pub total: u32,
    pub received: u32,
    /// The numbers that were passed over, and that came twice.
    pub missed: u32,
    pub doubled: u32,
    last: u32,
}

#[derive(Default)]
pub struct Messenger {
    pub count: Count,
    /// When the station last sent anything.
    pub heard: Option<WallTime>,
    interval: Duration,
    next_count: Time,
    next_text: Time,
}

impl Messenger {
    /// With a `total` of none, it stops.
    pub fn start_counting(&mut self, total: u32, interval: Duration) {
        self.count = match total {
            0 => Count { total: self.count.sent, ..self.count },
            _ => Count { sent: 0, total, ..self.count },
        };
        (self.interval, self.next_count) = (interval, Time::default());
    }

    pub fn poll(&mut self, now: Time, notebook: &mut Notebook) -> Option<Vec<u8>> {
        let next = notebook.unsent().next().filter(|_| now >= self.next_text).cloned();
        if let Some(text) = next {
            notebook.settle(text.serial, Progress::Sent);
            self.next_text = now + SPACING;
            return Some(text.words.into_bytes());
        }
        (self.count.sent < self.count.total && now >= self.next_count).then(|| {
            (self.count.sent, self.next_count) = (self.count.sent + 1, now + self.interval);
            format!("{COUNT}{}", self.count.sent).into_bytes()
        })
    }

    pub fn hear(&mut self, wall: WallTime, payload: &[u8], notebook: &mut Notebook) {
        let Some(words) = messenger::text(payload) else { return };
        self.heard = Some(wall);
        let Some(number) = words.strip_prefix(COUNT).and_then(|n| n.trim().parse::<u32>().ok())
        else {
            return notebook.receive(wall, None, words);
        };
        let count = &mut self.count;
        if number < count.last {
            *count = Count { sent: count.sent, total: count.total, ..Count::default() };
        }
        count.doubled += u32::from(number == count.last);
        count.received += u32::from(number > count.last);
        count.missed += number.saturating_sub(count.last).saturating_sub(1);
        count.last = number;
    }
}
