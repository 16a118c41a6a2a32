//! Answers alarms, cancels, statuses and short messages, which radios repeat until it has.
//!
//! The station acknowledges an alarm, a status or a short message every time that it hears it, as
//! soon as the channel is free. It never does so over a call, or in the hang time, which is the pause that it leaves after
//! a call for a reply. It acknowledges a status or a short message only if the radio is allowed in,
//! and the message is addressed to the fixed network, to everyone, to 0 or to `dispatch_id`. An
//! alarm is raised whatever the allow-list says. The same status is answered ten times a minute at
//! most.

use std::collections::VecDeque;
use std::time::Duration;

use crate::cai::control::{ControlMessage, Topic};
use crate::cai::{Llid, Nac};
use crate::clock::Time;
use crate::engine::Emergency;
use crate::engine::controller::arbiter::Job;
use crate::engine::controller::context::Context;
use crate::engine::controller::duty;
use crate::engine::controller::scheduler::{Bid, Class, Want};
use crate::settings::AcknowledgeAlarms;

/// Past this the least pressing goes; its radio will repeat it.
const MAX_OWED: usize = 64;
/// As for the link's responses: by now the radio has tried again or given up.
const LIFETIME: Duration = Duration::from_secs(20);
/// A radio that does not hear its answer repeats a status five times. One whose button is stuck gets
/// so many answers to the same message in a minute.
const MOST_A_MINUTE: usize = 10;
/// An alarm is answered however often it comes, but only so many times from the reserve.
const MOST_FROM_RESERVE: usize = 3;

/// A control message as it was heard.
#[derive(Clone, Copy)]
pub struct Signal {
    pub nac: Nac,
    pub opcode: u8,
    pub message: ControlMessage,
}

impl Signal {
    /// An alarm or its cancel.
    pub fn is_urgent(self) -> bool {
        matches!(self.message.topic, Topic::Emergency { .. } | Topic::Cancel(_))
    }
}

struct Owed {
    /// Of an alarm or its cancel.
    is_urgent: bool,
    class: Class,
    message: ControlMessage,
    heard: Time,
    nac: Nac,
    answer: ControlMessage,
}

#[derive(Default)]
pub struct Acknowledgements {
    /// The most pressing last: alarms, and then the newest, whose radios are still listening.
    owed: Vec<Owed>,
    /// What has been answered within the duty limit's window, oldest first.
    answered: VecDeque<(Time, ControlMessage)>,
    /// Each radio's last alarm or cancel that waits for a dispatcher, oldest first.
    withheld: Vec<Signal>,
    watched: bool,
}

impl Acknowledgements {
    pub fn set_watched(&mut self, watched: bool) {
        self.watched = watched;
    }

    pub fn is_empty(&self) -> bool {
        self.owed.is_empty()
    }

    /// An officer who hears the acknowledgement believes that someone knows.
    pub fn why_not_alarms(&self, cx: &Context) -> Option<&'static str> {
        match cx.settings.services.acknowledge_alarms {
            AcknowledgeAlarms::Never => Some("the settings say never"),
            AcknowledgeAlarms::Watched if !self.watched => Some("no console is watching"),
            AcknowledgeAlarms::Watched
            | AcknowledgeAlarms::Always
            | AcknowledgeAlarms::AfterDispatcher => None,
        }
    }

    /// Keeps an alarm or a cancel unanswered. An earlier answer that has yet to go would be taken for its.
    pub fn withhold(&mut self, signal: Signal) {
        let radio = signal.message.source;
        self.owed.retain(|owed| !owed.is_urgent || owed.message.source != radio);
        self.withheld.retain(|other| other.message.source != radio);
        self.withheld.push(signal);
        self.withheld.drain(..self.withheld.len().saturating_sub(Emergency::MAX_SHOWN));
    }

    /// A dispatcher has taken all of this radio's emergencies, so its next has the reserve afresh.
    pub fn release(&mut self, cx: &Context, radio: Llid) {
        self.answered.retain(|(_, message)| message.source != radio);
        let theirs = self.withheld.extract_if(.., |signal| signal.message.source == radio).last();
        theirs.into_iter().for_each(|signal| _ = self.owe(cx, signal, false));
    }

    /// Owes an answer. False if its radio has had too many.
    pub fn owe(&mut self, cx: &Context, signal: Signal, has_had_its_share: bool) -> bool {
        let (Signal { nac, opcode, message }, is_urgent) = (signal, signal.is_urgent());
        if !cx.serves_radios() || (is_urgent && self.why_not_alarms(cx).is_some()) {
            return true;
        }
        let answers_within = |length: Duration| {
            self.answered
                .iter()
                .filter(|(when, other)| *other == message && cx.now() - *when < length)
                .count()
        };
        let is_first = is_urgent && answers_within(duty::WINDOW) < MOST_FROM_RESERVE;
        let is_stuck = !is_urgent && answers_within(Duration::from_secs(60)) >= MOST_A_MINUTE;
        if is_stuck || (has_had_its_share && !is_first) {
            return false;
        }
        let class = if is_first { Class::Alarm } else { Class::Response };
        // It answers as whoever the radio addressed.
        let dispatch = cx.settings.services.dispatch_id;
        let source = if message.target == dispatch { dispatch } else { Llid::FIXED_NETWORK };
        let answer = ControlMessage {
            topic: Topic::Acknowledgement(opcode),
            source,
            target: message.source,
        };
        self.owed.retain(|owed| owed.answer != answer);
        self.owed.push(Owed { is_urgent, class, message, heard: cx.now(), nac, answer });
        self.owed.sort_by_key(|owed| (owed.class == Class::Alarm, owed.is_urgent));
        self.owed.drain(..self.owed.len().saturating_sub(MAX_OWED));
        true
    }

    pub fn tick(&mut self, cx: &Context) {
        while self.answered.pop_front_if(|(when, _)| cx.now() - *when > duty::WINDOW).is_some() {}
        let alarms = self.why_not_alarms(cx).is_none();
        self.owed.retain(|owed| cx.now() - owed.heard < LIFETIME && (alarms || !owed.is_urgent));
    }

    pub fn bids(&self) -> impl Iterator<Item = Bid> {
        self.owed.iter().rev().zip(0..).map(|(owed, rank)| Bid {
            rank,
            ..Bid::new(owed.class, owed.heard, Want::Job(Job::Control(owed.nac, owed.answer)))
        })
    }

    pub fn sent(&mut self, now: Time, answer: ControlMessage) {
        let sent = self.owed.extract_if(.., |owed| owed.answer == answer);
        self.answered.extend(sent.map(|owed| (now, owed.message)));
    }
}
