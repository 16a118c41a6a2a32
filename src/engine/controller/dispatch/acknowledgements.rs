//! Answers alarms, cancels, statuses and short messages, which radios repeat until it has.

use std::time::Duration;

use crate::cai::control::{ControlMessage, Topic};
use crate::cai::{Llid, Nac};
use crate::clock::Time;
use crate::engine::controller::arbiter::Job;
use crate::engine::controller::context::Context;
use crate::settings::AcknowledgeAlarms;

/// Past this the least pressing goes; its radio will repeat it.
const MAX_OWED: usize = 64;
/// As for the link's responses: by now the radio has tried again or given up.
const LIFETIME: Duration = Duration::from_secs(20);

struct Owed {
    /// Of an alarm or its cancel.
    is_urgent: bool,
    heard: Time,
    nac: Nac,
    answer: ControlMessage,
}

#[derive(Default)]
pub struct Acknowledgements {
    /// The most pressing last: alarms, and then the newest, whose radios are still listening.
    owed: Vec<Owed>,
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
            AcknowledgeAlarms::Watched | AcknowledgeAlarms::Always => None,
        }
    }

    /// Owes an answer to `message`, which had this `opcode`.
    pub fn owe(&mut self, cx: &Context, nac: Nac, opcode: u8, message: ControlMessage) {
        let is_urgent = matches!(message.topic, Topic::Emergency { .. } | Topic::Cancel(_));
        if !cx.serves_radios() || (is_urgent && self.why_not_alarms(cx).is_some()) {
            return;
        }
        // It answers as whoever the radio addressed.
        let dispatch = cx.settings.services.dispatch_id;
        let source = if message.target == dispatch { dispatch } else { Llid::FIXED_NETWORK };
        let answer = ControlMessage {
            topic: Topic::Acknowledgement(opcode),
            source,
            target: message.source,
        };
        self.owed.retain(|owed| owed.answer != answer);
        self.owed.push(Owed { is_urgent, heard: cx.now(), nac, answer });
        self.owed.sort_by_key(|owed| owed.is_urgent);
        self.owed.drain(..self.owed.len().saturating_sub(MAX_OWED));
    }

    pub fn tick(&mut self, cx: &Context) {
        let alarms = self.why_not_alarms(cx).is_none();
        self.owed.retain(|owed| cx.now() - owed.heard < LIFETIME && (alarms || !owed.is_urgent));
    }

    pub fn wanted(&self) -> Option<Job> {
        self.owed.last().map(|owed| Job::Acknowledgement(owed.nac, owed.answer, owed.heard))
    }

    pub fn sent(&mut self, answer: ControlMessage, heard: Time) {
        self.owed.retain(|owed| (owed.answer, owed.heard) != (answer, heard));
    }
}
