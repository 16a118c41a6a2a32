//! Acknowledgement, retry, channel access, clients, registration and ARP. Pure.
//!
//! [`Link`] moves messages across the air; [`network::Network`] sits on it and speaks IP.

mod access;
mod addressing;
pub mod arp;
pub mod clients;
pub mod generated;
mod inbound;
mod intake;
pub mod ip;
mod joining;
pub mod network;
mod outbound;
pub mod registration;
mod resolver;
mod sender;
pub mod sndcp;
pub mod sniffer;
mod types;
pub mod wrapping;

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use self::access::Access;
pub use self::access::{LONGEST_TAIL, Occupancy};
pub use self::addressing::Ends;
use self::addressing::Route;
use self::inbound::{Inbound, Reply};
use self::outbound::Outbound;
pub use self::types::*;
use crate::cai::Llid;
use crate::cai::assembly::Progress;
use crate::cai::frame::Unit;
use crate::cai::header::{Format, Nack};
use crate::cai::packet::Packet;
use crate::clock::Time;

/// Responses waiting for the channel. Past this the oldest goes; its sender will try again.
const MAX_RESPONSES: usize = 64;
/// Senders among whom a nameless retry is looked for. One that is not found is sent again whole.
const MAX_EXTENDED: usize = 16;
const RESPONSES_PER_KEY_UP: usize = 4;
/// By now the sender has tried again or given up.
const RESPONSE_LIFETIME: Duration = Duration::from_secs(20);
/// Whoever still wants the channel claims it again at every turn, so well within this.
const CLAIM_REPEAT: Duration = Duration::from_secs(1);
/// Between ticks further apart than this, nobody was listening to know that the channel was free.
const LONGEST_STEP: Duration = Duration::from_secs(1);

struct Response {
    since: Time,
    peer: Llid,
    packet: Packet,
}

/// What the transmitter has been handed and has not yet reported on.
struct InFlight {
    responses: Vec<Response>,
    data_for: Option<Llid>,
}

pub struct Link {
    endpoint: Endpoint,
    rules: Rules,
    rng: Xoshiro256PlusPlus,
    access: Access,
    outbound: Outbound,
    inbound: BTreeMap<Llid, Inbound>,
    /// How long the channel has been free, in all.
    free_time: Duration,
    /// Who has lately sent confirmed packets with extended addresses, each with its peer. A
    /// selective retry may not say whose it is.
    extended: VecDeque<(Llid, Llid)>,
    responses: VecDeque<Response>,
    in_flight: Option<InFlight>,
    last_refused_claim: Option<Time>,
}

impl Link {
    pub fn new(endpoint: Endpoint, rules: Rules, seed: u64) -> Link {
        Link {
            endpoint,
            rules,
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            access: Access::new(endpoint),
            outbound: Outbound::new(endpoint),
            inbound: BTreeMap::new(),
            free_time: Duration::ZERO,
            extended: VecDeque::new(),
            responses: VecDeque::new(),
            in_flight: None,
            last_refused_claim: None,
        }
    }

    pub fn set_rules(&mut self, rules: Rules) {
        self.rules = rules;
    }

    /// Queues a message. What becomes of it, even a refusal, comes back from [`Link::reports`].
    /// Its [`LIFETIME`] runs from `since`.
    pub fn send(&mut self, since: Time, message: Message) {
        self.outbound.push(since, message, &mut self.rng);
    }

    pub fn reports(&mut self) -> Vec<Report> {
        self.outbound.take_reports()
    }

    pub fn queued_for(&self, peer: Llid) -> usize {
        self.outbound.queued_for(peer)
    }

    /// Whether a radio left the last message unanswered, and has not been heard since.
    pub fn is_silent(&self, peer: Llid) -> bool {
        self.outbound.is_silent(peer)
    }

    pub fn owes_response(&self) -> bool {
        !self.responses.is_empty() || self.in_flight.is_some()
    }

    /// Drops all that is held about a radio; its queued messages fail.
    pub fn forget(&mut self, peer: Llid) {
        self.inbound.remove(&peer);
        self.outbound.forget(peer);
    }

    /// Moves time on. `occupancy` is ignored while the link's own burst is out.
    pub fn tick(&mut self, now: Time, occupancy: Occupancy) {
        let occupancy = if self.in_flight.is_some() { Occupancy::Taken } else { occupancy };
        let free_for = self.access.observe(now, occupancy, &self.rules);
        self.outbound.tick(now, free_for, &self.rules, &mut self.rng);
        self.free_time += free_for.min(LONGEST_STEP);
        self.responses.retain(|response| now - response.since < RESPONSE_LIFETIME);
    }

    /// Any frame, of any NAC, that began at `start`: voice earns the channel a hang time.
    pub fn overhear(&mut self, now: Time, start: Time, unit: &Unit) {
        self.access.overhear(now, start, unit);
    }

    /// This end's own frame has come back, through a repeater or a second receiver.
    pub fn overhear_echo(&mut self, now: Time) {
        self.access.explain(now);
    }

    /// Whether the channel is free for data, with no hang time left to run.
    pub fn is_channel_open(&self, now: Time) -> bool {
        self.access.is_open(now, &self.rules)
    }

    /// Whether a response, a message or a claim has yet to be dealt with.
    pub fn has_traffic(&self, now: Time) -> bool {
        let claimed = self.last_refused_claim.is_some_and(|refused| now - refused < CLAIM_REPEAT);
        claimed || !self.responses.is_empty() || !self.outbound.is_empty()
    }

    fn route(&self, packet: &Packet) -> Option<Route> {
        Route::of(self.endpoint, packet, || self.retrier(packet))
    }

    /// Whose selective retry this is: the sender whose packet it completes, or the only one whose
    /// packet it could be a part of.
    fn retrier(&self, packet: &Packet) -> Option<Llid> {
        let mut possible = Vec::new();
        for (source, peer) in &self.extended {
            match self.inbound.get(peer).map(|inbound| inbound.try_retry(packet)) {
                Some(Progress::Complete(_)) => return Some(*source),
                Some(Progress::Missing { .. }) => possible.push(*source),
                Some(Progress::BadCrc | Progress::Orphan) | None => {}
            }
        }
        possible.pop().filter(|_| possible.is_empty())
    }

    /// The other end of a packet that is meant for this end.
    pub fn peer_of(&self, packet: &Packet) -> Option<Llid> {
        Some(self.route(packet)?.peer)
    }

    /// Refuses a packet without keeping anything about its sender.
    pub fn refuse(&mut self, now: Time, packet: &Packet, nack: Nack) {
        if let (Some(route), Some(numbering)) = (self.route(packet), packet.header.numbering()) {
            self.respond(now, &route, Reply::nack(nack, numbering.sequence));
        }
    }

    /// Takes a packet with this link's NAC. A whole message goes to `accept`, and is acknowledged
    /// only if that takes it.
    pub fn receive(
        &mut self,
        now: Time,
        packet: &Packet,
        accept: impl FnOnce(&Incoming) -> Result<(), Refusal>,
    ) -> Reception {
        let Some(route) = self.route(packet) else {
            return Reception::NotOurs;
        };
        if route.extended && packet.header.numbering().is_some() {
            let sender = (route.reply_to.0, route.peer);
            self.extended.retain(|&other| other != sender);
            self.extended.push_front(sender);
            self.extended.truncate(MAX_EXTENDED);
        }
        self.outbound.heard_from(route.peer);
        match packet.header.format {
            Format::Other { .. } => Reception::NotOurs,
            Format::Response { answer, .. } => {
                self.outbound.answer(
                    now,
                    route.peer,
                    answer,
                    packet.received_flags(),
                    &self.rules,
                    &mut self.rng,
                );
                Reception::Response
            }
            Format::Confirmed(_, numbering) if !route.broadcast => {
                let inbound = self.inbound.entry(route.peer).or_default();
                inbound.note_free_time(self.free_time, &self.rules);
                let (reception, reply) =
                    inbound.receive(now, packet, route.peer, numbering, accept);
                self.respond(now, &route, reply);
                reception
            }
            Format::Confirmed(..) | Format::Unconfirmed(_) => {
                inbound::unanswered(packet, route.peer, accept)
            }
        }
    }

    fn respond(&mut self, now: Time, route: &Route, reply: Reply) {
        if route.broadcast {
            return;
        }
        let (llid, responder) = route.reply_to;
        let mut packet = Packet::response(
            self.endpoint.is_station(),
            llid,
            responder,
            reply.answer,
            reply.received,
        );
        packet.header.manufacturer = route.manufacturer;
        // A radio waits for one response, however often it has asked.
        self.responses.retain(|older| older.peer != route.peer);
        if self.responses.len() == MAX_RESPONSES {
            self.responses.pop_front();
        }
        self.responses.push_back(Response { since: now, peer: route.peer, packet });
    }

    /// What to send in one key-up, if it is time. [`Link::transmitted`] must follow.
    pub fn poll(&mut self, now: Time, data_allowed: bool) -> Option<Vec<Outgoing>> {
        if self.in_flight.is_some() {
            return None;
        }
        let ready = self.outbound.next_ready(now).filter(|_| data_allowed);
        let mut responses = Vec::new();
        let data_for = if let Some(newest) = self.responses.back() {
            if !self.access.may_respond(now, newest.since, &self.rules, &mut self.rng) {
                return None;
            }
            // The newest first: their senders are the ones still listening.
            responses.extend(
                self.responses
                    .drain(self.responses.len().saturating_sub(RESPONSES_PER_KEY_UP)..)
                    .rev(),
            );
            ready.filter(|_| self.rules.combine)
        } else {
            let peer = ready?;
            let tries = self.outbound.tries(peer);
            Some(self.access.may_send(now, tries, &self.rules, &mut self.rng).then_some(peer)?)
        };
        let mut burst: Vec<Outgoing> = (responses.iter())
            .map(|r| Outgoing {
                peer: r.peer,
                unit: Unit::Packet(r.packet.clone()),
                ticket: None,
                whole: None,
                attempt: 1,
            })
            .collect();
        burst.extend(data_for.and_then(|peer| self.outbound.start(peer)));
        self.in_flight = Some(InFlight { responses, data_for });
        Some(burst)
    }

    /// Claims the channel for something that is not link traffic, such as a test pattern, under
    /// the same rules as data. If true, [`Link::transmitted`] must follow.
    pub fn claim(&mut self, now: Time) -> bool {
        let granted =
            !self.owes_response() && self.access.may_send(now, 0, &self.rules, &mut self.rng);
        self.settle_claim(now, granted)
    }

    /// The same, but as promptly as a response that has been owed since `since`.
    pub fn claim_response(&mut self, now: Time, since: Time) -> bool {
        let granted = self.in_flight.is_none()
            && self.access.may_respond(now, since, &self.rules, &mut self.rng);
        self.settle_claim(now, granted)
    }

    fn settle_claim(&mut self, now: Time, granted: bool) -> bool {
        self.last_refused_claim = (!granted).then_some(now);
        if granted {
            self.in_flight = Some(InFlight { responses: Vec::new(), data_for: None });
        }
        granted
    }

    pub fn transmitted(&mut self, now: Time, outcome: Transmitted) {
        let Some(InFlight { responses, data_for }) = self.in_flight.take() else { return };
        let awaits_answer = data_for.is_some_and(|peer| {
            self.outbound.finish(now, peer, outcome, &self.rules, &mut self.rng)
        });
        match outcome {
            Transmitted::Deferred => {
                for response in responses.into_iter().rev() {
                    if self.responses.iter().all(|newer| newer.peer != response.peer) {
                        self.responses.push_back(response);
                    }
                }
                self.access.deferred();
            }
            Transmitted::Sent | Transmitted::Broken => {
                self.access.transmitted(
                    now,
                    data_for.is_none() && !responses.is_empty(),
                    awaits_answer,
                );
            }
        }
    }
}
