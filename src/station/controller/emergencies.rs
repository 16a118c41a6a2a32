//! Tells a new emergency from a repeat, and keeps those that nobody has acknowledged.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::context::Context;
use crate::cai::Llid;
use crate::clock::Time;
use crate::station::{Cause, Emergency, EventKind};

/// A radio repeats its alarm within seconds. One after this long a silence is a new emergency.
const SILENCE: Duration = Duration::from_secs(60);
/// More radios than the air can carry alarms from in that time. Forgetting one can only raise its
/// emergency a second time.
const MAX_SIGNALLING: usize = 4096;

#[derive(Default)]
pub struct Emergencies {
    /// Oldest first.
    unacknowledged: Vec<Emergency>,
    /// When each radio last signalled one, acknowledged or not; the least recent first.
    signalling: VecDeque<(Llid, Time)>,
}

impl Emergencies {
    pub fn unacknowledged(&self) -> &[Emergency] {
        &self.unacknowledged
    }

    /// Takes an alarm, or a flag in a call.
    pub fn hear(&mut self, cx: &mut Context, llid: Llid, cause: Cause) {
        if self.is_new(cx.now(), llid) {
            let emergency = Emergency { id: cx.new_ticket(), since: cx.wall(), llid, cause };
            self.unacknowledged.push(emergency);
            self.trim();
            cx.recorder.emit(EventKind::Emergency(emergency));
        }
    }

    fn is_new(&mut self, now: Time, llid: Llid) -> bool {
        let known = self.signalling.iter().rposition(|&(other, _)| other == llid);
        let last = known.and_then(|index| self.signalling.remove(index));
        if self.signalling.len() == MAX_SIGNALLING {
            self.signalling.pop_front();
        }
        self.signalling.push_back((llid, now));
        last.is_none_or(|(_, heard)| now - heard >= SILENCE)
    }

    /// Takes back those from before a restart. They silence nothing.
    pub fn recall(&mut self, earlier: Vec<Emergency>) {
        self.unacknowledged.splice(..0, earlier);
        self.trim();
    }

    pub fn acknowledge(&mut self, cx: &mut Context, llid: Llid) {
        for emergency in self.unacknowledged.extract_if(.., |emergency| emergency.llid == llid) {
            cx.recorder.emit(EventKind::EmergencyAcknowledged(emergency));
        }
    }

    /// The oldest makes way; but first any whose radio has a later one, so that one radio with a
    /// stuck button cannot push out the others.
    fn trim(&mut self) {
        while self.unacknowledged.len() > Emergency::MAX_SHOWN {
            let radios = || self.unacknowledged.iter().map(|emergency| emergency.llid).zip(0..);
            let latest: BTreeMap<Llid, usize> = radios().collect();
            let superseded = radios().position(|(llid, index)| latest.get(&llid) != Some(&index));
            self.unacknowledged.remove(superseded.unwrap_or(0));
        }
    }
}
