//! Numbered messages at an interval, as the Project54 messenger's soak test sends them.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::cai::Llid;
use crate::clock::Time;
use crate::link::Status;
use crate::services::messenger::COUNT;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CountTest {
    pub radio: Llid,
    pub total: u32,
    pub sent: u32,
    pub delivered: u32,
    pub lost: u32,
    pub retries: u32,
    /// Why it ended early.
    pub stopped: Option<String>,
    /// From queueing to the ACK.
    pub longest_round_trip: Duration,
    round_trips: Duration,
    interval: Duration,
    next: Time,
}

impl CountTest {
    pub fn new(radio: Llid, total: u32, interval: Duration) -> CountTest {
        CountTest {
            radio,
            total,
            sent: 0,
            delivered: 0,
            lost: 0,
            retries: 0,
            stopped: None,
            longest_round_trip: Duration::ZERO,
            round_trips: Duration::ZERO,
            interval,
            next: Time::default(),
        }
    }

    pub fn is_running(&self) -> bool {
        self.stopped.is_none() && self.delivered + self.lost < self.total
    }

    pub fn stop(&mut self, reason: &str) {
        if self.is_running() {
            self.stopped = Some(reason.to_owned());
        }
    }

    pub fn mean_round_trip(&self) -> Option<Duration> {
        self.round_trips.checked_div(self.delivered)
    }

    /// The next message, if it is due. Ask only once the one before is settled.
    pub fn next_message(&mut self, now: Time) -> Option<String> {
        (self.is_running() && now >= self.next).then(|| {
            (self.sent, self.next) = (self.sent + 1, now + self.interval);
            format!("{COUNT}{}", self.sent)
        })
    }

    pub fn note(&mut self, status: Status, since_queued: Duration) {
        match status {
            Status::Sent { attempt } => self.retries += u32::from(attempt > 1),
            Status::Delivered => {
                self.delivered += 1;
                self.round_trips += since_queued;
                self.longest_round_trip = self.longest_round_trip.max(since_queued);
            }
            Status::Failed(_) | Status::SentUnconfirmed => self.lost += 1,
        }
    }
}
