//! Every peer's sender, within shared limits and served in turn.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use rand::Rng;

use super::sender::Sender;
use super::types::{
    Delivery, Endpoint, Failure, MTU, Message, Outgoing, Report, Rules, Status, Transmitted,
};
use crate::cai::Llid;
use crate::cai::header::Answer;
use crate::clock::Time;

pub const MAX_QUEUED_PER_RADIO: usize = 32;
/// Past this many in all, only a radio with an empty queue is given room.
const MAX_QUEUED: usize = 2048;

pub struct Outbound {
    endpoint: Endpoint,
    senders: BTreeMap<Llid, Sender>,
    /// The peers with something queued, the one that has waited longest first.
    turns: VecDeque<Llid>,
    queued: usize,
    reports: Vec<Report>,
}

impl Outbound {
    pub fn new(endpoint: Endpoint) -> Outbound {
        Outbound {
            endpoint,
            senders: BTreeMap::new(),
            turns: VecDeque::new(),
            queued: 0,
            reports: Vec::new(),
        }
    }

    pub fn push(&mut self, since: Time, mut message: Message, rng: &mut impl Rng) {
        let (peer, length) = (message.peer, message.data.len());
        let one_packet = message.wrapping.room(false);
        let limit = if peer == Llid::EVERYONE { one_packet } else { MTU };
        if length > limit || self.is_full(peer) {
            let failure = if length > limit { Failure::TooLong(limit) } else { Failure::QueueFull };
            return self.reports.push(Report {
                message,
                status: Status::Failed(failure),
                age: Duration::ZERO,
            });
        }
        if peer == Llid::EVERYONE {
            message.delivery = Delivery::Unconfirmed;
        } else if length > one_packet && message.delivery == Delivery::Unconfirmed {
            message.delivery = Delivery::Confirmed;
        }
        self.senders.entry(peer).or_insert_with(|| Sender::new(rng));
        self.with(peer, |sender| sender.push(since, message));
    }

    fn is_full(&self, peer: Llid) -> bool {
        let waiting = self.queued_for(peer);
        waiting >= MAX_QUEUED_PER_RADIO || (waiting > 0 && self.queued >= MAX_QUEUED)
    }

    /// The peers for which a message would be refused.
    pub fn full(&self) -> Vec<Llid> {
        self.turns.iter().copied().filter(|&peer| self.is_full(peer)).collect()
    }

    pub fn take_reports(&mut self) -> Vec<Report> {
        std::mem::take(&mut self.reports)
    }

    pub fn queued_for(&self, peer: Llid) -> usize {
        self.senders.get(&peer).map_or(0, Sender::queued)
    }

    /// Whether the answer to a radio's request for an address is still on its way.
    pub fn is_answering(&self, peer: Llid) -> bool {
        self.senders.get(&peer).is_some_and(|sender| sender.holds(Delivery::Synchronised))
    }

    pub fn is_silent(&self, peer: Llid) -> bool {
        self.senders.get(&peer).is_some_and(Sender::is_silent)
    }

    pub fn is_empty(&self) -> bool {
        self.queued == 0
    }

    pub fn tries(&self, peer: Llid) -> u32 {
        self.senders.get(&peer).map_or(0, Sender::tries)
    }

    pub fn heard_from(&mut self, peer: Llid) {
        self.with(peer, Sender::heard);
    }

    pub fn forget(&mut self, peer: Llid) {
        self.with(peer, Sender::abandon);
        self.senders.remove(&peer);
    }

    pub fn tick(&mut self, now: Time, free_for: Duration, rules: &Rules, rng: &mut impl Rng) {
        for turn in (0..self.turns.len()).rev() {
            self.with(self.turns[turn], |sender| sender.tick(now, free_for, rules, rng));
        }
    }

    /// Whose turn it is. A radio that is not answering gets the channel only if nobody else wants it.
    pub fn next_ready(&self, now: Time) -> Option<Llid> {
        let waiting = self.turns.iter().filter_map(|peer| Some((*peer, self.senders.get(peer)?)));
        let ready = waiting.filter(|(_, sender)| sender.is_ready(now));
        ready.min_by_key(|(_, sender)| sender.is_silent()).map(|(peer, _)| peer)
    }

    pub fn start(&mut self, peer: Llid) -> Option<Outgoing> {
        let outgoing = self.senders.get_mut(&peer)?.start(self.endpoint.is_station())?;
        self.turns.retain(|&other| other != peer);
        self.turns.push_back(peer);
        Some(outgoing)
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
    fn with<T>(&mut self, peer: Llid, act: impl FnOnce(&mut Sender) -> T) -> Option<T> {
        let sender = self.senders.get_mut(&peer)?;
        let before = sender.queued();
        let result = act(sender);
        self.queued = self.queued + sender.queued() - before;
        self.reports.append(&mut sender.reports);
        match (before, sender.queued()) {
            (0, 1..) => self.turns.push_back(peer),
            (1.., 0) => self.turns.retain(|&other| other != peer),
            _ => {}
        }
        Some(result)
    }
}
