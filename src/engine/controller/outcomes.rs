//! Whether the radios hear the station, going by what becomes of its packets.

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use jiff::SignedDuration;

use super::context::Context;
use crate::cai::Llid;
use crate::clock::Time;
use crate::engine::AlarmKind;
use crate::link::{Failure, Status};

/// Of the last tries, collisions on a crowded channel lose far fewer than the second number.
const TRIES: usize = 16;
const MOST_MISSED: usize = 12;
/// So many in a row show that it is mended.
const RECOVERY: usize = 3;
/// A try says nothing of the station unless its radio had been heard this lately,
const ON_THE_AIR: SignedDuration = SignedDuration::from_secs(120);
/// and nothing of the present after this.
const MEMORY: Duration = Duration::from_secs(600);
/// Twice as long as a message waits for the channel.
const CROWDED: Duration = Duration::from_secs(120);
const UNHEARD: &str = "Radios are heard, but they do not hear the station. The likeliest cause is too short \
    a transmit lead: run Find shortest timing in Bench. If that fails, check the polarity and the level.";
/// Collisions on an overloaded channel lose as many tries as a bad transmitter does.
const OVERLOADED: &str = "Radios are heard, but few answer the station, and its messages find no room on the channel. \
    The likeliest cause is too much traffic. If the channel is not busy, run Find shortest timing in Bench.";

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Answered,
    Missed,
    /// The radio has sent again what the station had acknowledged.
    Repeated,
}

#[derive(Default)]
pub struct Outcomes {
    tries: VecDeque<(Time, Llid, Outcome)>,
    unanswered: Option<(Time, Llid)>,
    is_unheard: bool,
    /// When a message was last given up for want of room on the channel.
    crowded_out: Option<Time>,
}

impl Outcomes {
    pub fn unanswered(&self) -> Option<Llid> {
        self.unanswered.map(|(_, llid)| llid)
    }

    pub fn is_crowded(&self) -> bool {
        self.crowded_out.is_some()
    }

    /// What the link says of a message. True if that is of a try that failed.
    pub fn update(&mut self, cx: &Context, llid: Llid, status: Status) -> bool {
        match status {
            Status::Delivered | Status::Failed(Failure::Refused(_)) => {
                self.unanswered = None;
                self.add(cx, llid, Outcome::Answered);
                return matches!(status, Status::Failed(_));
            }
            Status::Failed(Failure::NoAnswer(_) | Failure::Damaged(_)) => {
                self.unanswered = Some((cx.now(), llid))
            }
            Status::Sent { attempt: 2.. } => {}
            Status::Failed(Failure::Expired | Failure::QueueFull)
                if !cx.network.link.is_silent(llid) =>
            {
                self.crowded_out = Some(cx.now());
                return true;
            }
            Status::Failed(_) => return true,
            Status::Sent { .. } | Status::SentUnconfirmed => return false,
        }
        let heard = cx.network.clients.get(llid).and_then(|client| client.last_heard);
        if heard.is_some_and(|heard| cx.wall().duration_since(heard) < ON_THE_AIR) {
            self.add(cx, llid, Outcome::Missed);
        }
        true
    }

    pub fn repeated(&mut self, cx: &Context, llid: Llid) {
        self.add(cx, llid, Outcome::Repeated);
    }

    fn add(&mut self, cx: &Context, llid: Llid, outcome: Outcome) {
        self.tries.push_back((cx.now(), llid, outcome));
        self.tries.drain(..self.tries.len().saturating_sub(TRIES));
        let missed = || self.tries.iter().filter(|(.., outcome)| *outcome != Outcome::Answered);
        // One radio that does not answer may just have been switched off.
        let is_telling = missed().map(|(_, llid, _)| llid).collect::<BTreeSet<_>>().len() > 1
            || missed().any(|(.., outcome)| *outcome == Outcome::Repeated);
        self.is_unheard |= missed().count() > MOST_MISSED && is_telling;
        let answered =
            self.tries.iter().rev().take_while(|(.., outcome)| *outcome == Outcome::Answered);
        if self.is_unheard && answered.count() >= RECOVERY {
            *self = Outcomes::default();
        }
    }

    pub fn tick(&mut self, cx: &mut Context) {
        let now = cx.now();
        self.tries.pop_front_if(|(time, ..)| now - *time > MEMORY);
        self.unanswered.take_if(|(time, _)| now - *time > MEMORY);
        self.crowded_out.take_if(|time| now - *time > CROWDED);
        self.is_unheard &= !self.tries.is_empty();
        let cause = if self.is_crowded() || cx.load.is_crowded { OVERLOADED } else { UNHEARD };
        let text = (self.is_unheard && cx.endpoint.is_station()).then(|| cause.to_owned());
        cx.recorder.alarm(AlarmKind::Link, text, false);
    }
}
