//! Every peer's sender, within shared limits.

use std::collections::BTreeMap;
use std::time::Duration;

use rand::Rng;

use super::encryption::Keyring;
use super::sender::Sender;
use super::types::{
    Delivery, Endpoint, Failure, MTU, Message, Outgoing, Report, Rules, Status, Transmitted, Turn,
};
use crate::cai::Llid;
use crate::cai::cipher::KeyId;
use crate::cai::header::Answer;
use crate::cai::packet::MAX_USER_DATA;
use crate::clock::Time;

pub const MAX_QUEUED_PER_RADIO: usize = 32;
/// Past this many in all, only a radio with an empty queue is given room.
const MAX_QUEUED: usize = 2048;

pub struct Outbound {
    endpoint: Endpoint,
    senders: BTreeMap<Llid, Sender>,
    /// The peers with something queued.
    busy: Vec<Llid>,
    queued: usize,
    reports: Vec<Report>,
}

impl Outbound {
    pub fn new(endpoint: Endpoint) -> Outbound {
        Outbound {
            endpoint,
            senders: BTreeMap::new(),
            busy: Vec::new(),
            queued: 0,
            reports: Vec::new(),
        }
    }

    /// If it is to be `first`, the peer's sender must be open, and there is always room.
    pub fn push(
        &mut self,
        since: Time,
        mut message: Message,
        first: bool,
        rules: &Rules,
        rng: &mut impl Rng,
    ) {
        let (peer, length) = (message.peer, message.data.len());
        let limit = if peer == Llid::EVERYONE && message.wrapping.key.is_none() {
            message.wrapping.room(MAX_USER_DATA, false)
        } else {
            MTU
        };
        if length > limit || (self.is_full(peer) && !first) {
            let failure = if length > limit { Failure::TooLong(limit) } else { Failure::QueueFull };
            return self.reports.push(Report {
                message,
                status: Status::Failed(failure),
                age: Duration::ZERO,
            });
        }
        if peer == Llid::EVERYONE {
            message.delivery = Delivery::Unconfirmed;
        } else if length > message.wrapping.room(rules.fragment, false)
            && message.delivery == Delivery::Unconfirmed
        {
            message.delivery = Delivery::Confirmed;
        }
        self.senders.entry(peer).or_insert_with(|| Sender::new(rng));
        self.with(peer, |sender| match first {
            true => sender.push_first(since, message),
            false => sender.push(since, message),
        });
    }

    fn is_full(&self, peer: Llid) -> bool {
        let waiting = self.queued_for(peer);
        waiting >= MAX_QUEUED_PER_RADIO || (waiting > 0 && self.queued >= MAX_QUEUED)
    }

    /// The peers for which a message would be refused.
    pub fn full(&self) -> Vec<Llid> {
        self.busy.iter().copied().filter(|&peer| self.is_full(peer)).collect()
    }

    pub fn take_reports(&mut self) -> Vec<Report> {
        std::mem::take(&mut self.reports)
    }

    pub fn queued_for(&self, peer: Llid) -> usize {
        self.senders.get(&peer).map_or(0, Sender::queued)
    }

    pub fn is_empty(&self) -> bool {
        self.queued == 0
    }

    pub fn heard_from(&mut self, peer: Llid) {
        self.with(peer, Sender::heard);
    }

    pub fn forget(&mut self, peer: Llid) {
        self.with(peer, Sender::abandon);
        self.senders.remove(&peer);
    }

    pub fn tick(&mut self, now: Time, free_for: Duration, rules: &Rules, rng: &mut impl Rng) {
        for index in (0..self.busy.len()).rev() {
            self.with(self.busy[index], |sender| sender.tick(now, free_for, rules, rng));
        }
    }

    pub fn turns(&self, now: Time) -> impl Iterator<Item = Turn> {
        self.busy.iter().filter_map(move |peer| self.senders.get(peer)?.turn(now))
    }

    pub fn get(&self, peer: Llid) -> Option<&Sender> {
        self.senders.get(&peer)
    }

    pub fn start(
        &mut self,
        now: Time,
        peer: Llid,
        rules: &Rules,
        keyring: &mut Keyring,
    ) -> Option<Outgoing> {
        let outbound = self.endpoint.is_station();
        self.with(peer, |sender| sender.start(now, outbound, rules, keyring))?
    }

    pub fn rekey(&mut self, key_for: impl Fn(&Message) -> Option<KeyId>) {
        for peer in self.busy.clone() {
            self.with(peer, |sender| sender.rekey(&key_for));
        }
    }

    /// True if a response is now awaited.
    pub fn finish(
        &mut self,
        now: Time,
        peer: Llid,
        outcome: Transmitted,
        rules: &Rules,
        rng: &mut impl Rng,
    ) -> bool {
        self.with(peer, |sender| sender.finish(now, outcome, rules, rng)).unwrap_or(false)
    }

    pub fn answer(
        &mut self,
        now: Time,
        peer: Llid,
        answer: Answer,
        flags: Option<u64>,
        rules: &Rules,
        rng: &mut impl Rng,
    ) {
        self.with(peer, |sender| sender.answer(now, answer, flags, rules, rng));
    }

    /// Acts on a sender, and keeps the books.
    pub fn with<T>(&mut self, peer: Llid, act: impl FnOnce(&mut Sender) -> T) -> Option<T> {
        let sender = self.senders.get_mut(&peer)?;
        let before = sender.queued();
        let result = act(sender);
        self.queued = self.queued + sender.queued() - before;
        self.reports.append(&mut sender.reports);
        match (before, sender.queued()) {
            (0, 1..) => self.busy.push(peer),
            (1.., 0) => self.busy.retain(|&other| other != peer),
            _ => {}
        }
        Some(result)
    }
}
