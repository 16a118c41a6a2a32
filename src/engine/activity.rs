//! What the channel has been doing: second by second for five minutes, and in sum for an hour.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::clock::WallTime;

pub const STRIP_SECONDS: i64 = 300;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Voice,
    DataIn,
    DataOut,
    Failed,
}

/// Rounded, so that a quiet station's figures seldom change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LastHour {
    pub channel_use_percent: u32,
    /// Of the confirmed messages that have ended.
    pub delivery_percent: Option<u32>,
    /// The mean, from queueing to the ACK.
    pub round_trip: Option<Duration>,
}

#[derive(Clone, Copy, Default)]
struct Minute {
    listened: Duration,
    in_use: Duration,
    delivered: u32,
    failed: u32,
    round_trips: Duration,
}

#[derive(Default)]
pub struct Activity {
    /// By the second of the time of day: whether each lane was active.
    seconds: BTreeMap<i64, [bool; 4]>,
    minutes: BTreeMap<i64, Minute>,
}

impl Activity {
    pub fn mark(&mut self, now: WallTime, lane: Lane) {
        self.seconds.entry(now.as_second()).or_default()[lane as usize] = true;
    }

    pub fn listened(&mut self, now: WallTime, length: Duration, in_use: bool) {
        let minute = self.minute(now);
        minute.listened += length;
        minute.in_use += length * u32::from(in_use);
    }

    /// With its round trip, if it was delivered.
    pub fn concluded(&mut self, now: WallTime, round_trip: Option<Duration>) {
        let minute = self.minute(now);
        *if round_trip.is_some() { &mut minute.delivered } else { &mut minute.failed } += 1;
        minute.round_trips += round_trip.unwrap_or_default();
    }

    fn minute(&mut self, now: WallTime) -> &mut Minute {
        let number = now.as_second() / 60;
        if !self.minutes.contains_key(&number) {
            // What lies ahead goes too, in case the clock has been set back.
            self.minutes.retain(|minute, _| (number - 59..number).contains(minute));
            self.seconds.retain(|second, _| {
                (now.as_second() - STRIP_SECONDS..=now.as_second()).contains(second)
            });
        }
        self.minutes.entry(number).or_default()
    }

    pub fn strip(&self) -> BTreeMap<i64, [bool; 4]> {
        self.seconds.clone()
    }

    pub fn last_hour(&self) -> LastHour {
        let time =
            |part: fn(&Minute) -> Duration| self.minutes.values().map(part).sum::<Duration>();
        let count = |part: fn(&Minute) -> u32| self.minutes.values().map(part).sum::<u32>();
        let delivered = count(|minute| minute.delivered);
        LastHour {
            channel_use_percent: (100.0
                * time(|minute| minute.in_use).div_duration_f64(time(|minute| minute.listened)))
            .round() as u32,
            delivery_percent: (100 * delivered)
                .checked_div(delivered + count(|minute| minute.failed)),
            round_trip: time(|minute| minute.round_trips).checked_div(delivered),
        }
    }
}
