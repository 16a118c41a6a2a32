//! Tells a new emergency from a repeat, and keeps those that nobody has acknowledged.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use crate::cai::Llid;
use crate::clock::Time;
use crate::station::Emergency;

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

    /// Notes an alarm, or a flag in a call. True if it begins a new emergency.
    pub fn hear(&mut self, now: Time, llid: Llid) -> bool {
        let known = self.signalling.iter().rposition(|&(other, _)| other == llid);
        let last = known.and_then(|index| self.signalling.remove(index));
        if self.signalling.len() == MAX_SIGNALLING {
            self.signalling.pop_front();
        }
        self.signalling.push_back((llid, now));
        last.is_none_or(|(_, heard)| now - heard >= SILENCE)
    }

    pub fn raise(&mut self, emergency: Emergency) {
        self.unacknowledged.push(emergency);
        self.trim();
    }

    /// Takes back those from before a restart. They silence nothing.
    pub fn recall(&mut self, earlier: Vec<Emergency>) {
        self.unacknowledged.splice(..0, earlier);
        self.trim();
    }

    pub fn acknowledge(&mut self, llid: Llid) -> Vec<Emergency> {
        self.unacknowledged.extract_if(.., |emergency| emergency.llid == llid).collect()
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
