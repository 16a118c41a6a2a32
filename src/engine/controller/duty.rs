//! The duty-cycle limit. A mobile radio used as a base station overheats if it is keyed too much.

use std::collections::VecDeque;
use std::time::Duration;

use crate::clock::Time;

const WINDOW: Duration = Duration::from_secs(300);

#[derive(Default)]
pub struct Duty {
    /// When each key-up ended, and how long it was.
    key_ups: VecDeque<(Time, Duration)>,
    total: Duration,
}

impl Duty {
    pub fn add(&mut self, now: Time, keyed_for: Duration) {
        self.key_ups.push_back((now, keyed_for));
        self.total += keyed_for;
    }

    /// Whether the transmitter has been keyed for `percent` of the last five minutes.
    pub fn has_reached(&mut self, now: Time, percent: u32) -> bool {
        while let Some((_, length)) = self.key_ups.pop_front_if(|(ended, _)| now - *ended > WINDOW)
        {
            self.total -= length;
        }
        self.total >= WINDOW * percent / 100
    }
}
