//! Acknowledgement, retry, channel access, clients, registration and ARP. Pure.
//!
//! [`Link`] moves messages across the air; [`network::Network`] sits on it and speaks IP.

mod access;
mod addressing;
pub mod arp;
pub mod clients;
pub mod encryption;
pub mod generated;
mod inbound;
mod intake;
pub mod ip;
mod joining;
pub mod network;
mod outbound;
mod pieces;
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
pub use self::access::{Haste, LONGEST_TAIL, Occupancy};
pub use self::addressing::Ends;
use self::addressing::Route;
use self::encryption::Keyring;
use self::inbound::{Inbound, Reply};
use self::outbound::Outbound;
use self::sender::Sender;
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
/// No packet joins a key-up that has this much, so that a call never waits long for it.
const BUNDLE_OCTETS: usize = 200;
/// By now the sender has tried again or given up.
const RESPONSE_LIFETIME: Duration = Duration::from_secs(20);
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
    data_for: Vec<Llid>,
}

pub struct Link {
    endpoint: Endpoint,
    rules: Rules,
    keyring: Keyring,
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
}

impl Link {
    pub fn new(endpoint: Endpoint, rules: Rules, seed: u64) -> Link {
        Link {
            endpoint,
            rules,
            keyring: Keyring::empty(),
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            access: Access::new(endpoint),
            outbound: Outbound::new(endpoint),
            inbound: BTreeMap::new(),
            free_time: Duration::ZERO,
            extended: VecDeque::new(),
            responses: VecDeque::new(),
            in_flight: None,
        }
    }

    pub fn set_rules(&mut self, rules: Rules) {
        self.rules = rules;
    }

    /// Queues a message. What becomes of it, even a refusal, comes back from [`Link::reports`].
    /// Its [`LIFETIME`] runs from `since`.
    pub fn send(&mut self, since: Time, message: Message) {
        self.outbound.push(since, message, false, &self.rules, &mut self.rng);
    }

    /// Whether a new message for `peer` could go at once. If so, since when it has been sent nothing.
    pub fn open_to(&self, now: Time, peer: Llid) -> Option<Time> {
        self.outbound
            .get(peer)
            .map_or(Some(Time::default()), |sender| sender.is_open(now).then(|| sender.served()))
    }

    /// Puts a message ahead of any that wait for a peer that the link is [open to](Link::open_to).
    pub fn send_first(&mut self, now: Time, message: Message) {
        self.outbound.push(now, message, true, &self.rules, &mut self.rng);
    }

    /// What a peer has since said shows that it has the message which is being tried, if that has
    /// this ticket; or, with none, if it answers a request for an address.
    pub fn has_arrived(&mut self, peer: Llid, ticket: Option<Ticket>) {
        let is_it = |message: &Message| match ticket {
            Some(_) => message.ticket == ticket,
            None => message.delivery == Delivery::Synchronised,
        };
        self.outbound.with(peer, |sender| sender.has_arrived(is_it));
    }

    /// Adds to the [`LIFETIME`] of the message that is being tried, if it has this ticket.
    pub fn excuse(&mut self, peer: Llid, ticket: Ticket, lost: Duration) {
        self.outbound.with(peer, |sender| sender.excuse(ticket, lost));
    }

    /// Makes no further try of a message. A try that has been made may yet be answered.
    pub fn cut_short(&mut self, peer: Llid, ticket: Ticket) {
        self.outbound.with(peer, |sender| sender.cut_short(ticket));
    }

    /// Whether the answer to a radio's request for an address is still on its way.
    pub fn is_answering(&self, peer: Llid) -> bool {
        self.outbound.get(peer).is_some_and(|sender| sender.holds(Delivery::Synchronised))
    }

    pub fn reports(&mut self) -> Vec<Report> {
        self.outbound.take_reports()
    }

    pub fn queued_for(&self, peer: Llid) -> usize {
        self.outbound.queued_for(peer)
    }

    /// Whether a radio left the last message unanswered, and has not been heard since.
    pub fn is_silent(&self, peer: Llid) -> bool {
        self.outbound.get(peer).is_some_and(Sender::is_silent)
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

    /// Whether transmissions have lately been colliding.
    pub fn is_crowded(&self) -> bool {
        self.access.is_crowded()
    }

    /// Whether most of them have.
    pub fn is_thronged(&self) -> bool {
        self.access.is_thronged()
    }

    /// Whether a response or a message has yet to be dealt with.
    pub fn has_traffic(&self) -> bool {
        !self.responses.is_empty() || !self.outbound.is_empty()
    }

    /// Leaves some peers without the responses that they are owed. True if any was.
    pub fn withhold_responses(&mut self, from: impl Fn(Llid) -> bool) -> bool {
        let owed = self.responses.len();
        self.responses.retain(|response| !from(response.peer));
        self.responses.len() < owed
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
                    inbound.receive(now, packet, route.peer, numbering, &self.keyring.keys, accept);
                self.respond(now, &route, reply);
                reception
            }
            Format::Confirmed(..) | Format::Unconfirmed(_) => {
                let inbound = self.inbound.entry(route.peer).or_default();
                inbound.receive_unanswered(now, packet, route.peer, &self.keyring.keys, accept)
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
        self.withhold_responses(|peer| peer == route.peer);
        if self.responses.len() == MAX_RESPONSES {
            self.responses.pop_front();
        }
        self.responses.push_back(Response { since: now, peer: route.peer, packet });
    }

    pub fn turns(&self, now: Time) -> impl Iterator<Item = Turn> {
        self.outbound.turns(now)
    }

    /// For an end with one peer, or no scheduler: what to send in one key-up, if it is time.
    pub fn poll(&mut self, now: Time) -> Option<Vec<Outgoing>> {
        let next = self.turns(now).min_by_key(|turn| (turn.is_silent, turn.since));
        let next = next.map(|turn| turn.peer);
        let is_time = self.may_start(now, next.map(|peer| (peer, Haste::None)));
        is_time
            .then(|| self.start(now, next.filter(|_| self.has_room(&[])).into_iter().collect()))?
    }

    /// Whether it is time for a key-up, for the responses that are owed or for this peer's data.
    pub fn may_start(&mut self, now: Time, data: Option<(Llid, Haste)>) -> bool {
        let (haste, tries) = match (self.responses.back(), data) {
            (Some(newest), _) => (Haste::Response(newest.since), 0),
            (None, Some((peer, haste))) => {
                (haste, self.outbound.get(peer).map_or(0, Sender::tries))
            }
            (None, None) => return false,
        };
        self.in_flight.is_none()
            && self.access.may_key(now, haste, tries, &self.rules, &mut self.rng)
    }

    /// Whether a key-up with data for these peers has room for another's.
    pub fn has_room(&self, peers: &[Llid]) -> bool {
        let senders = peers.iter().filter_map(|&peer| self.outbound.get(peer));
        match self.access.may_bundle(&self.rules) {
            true => senders.map(Sender::octets_left).sum::<usize>() < BUNDLE_OCTETS,
            false => peers.is_empty() && (self.responses.is_empty() || self.rules.combine),
        }
    }

    /// The frames for a key-up that [may start](Link::may_start), if any. [`Link::transmitted`] must then follow.
    pub fn start(&mut self, now: Time, data_for: Vec<Llid>) -> Option<Vec<Outgoing>> {
        // The newest first: their senders are the ones still listening.
        let older = self.responses.len().saturating_sub(RESPONSES_PER_KEY_UP);
        let responses: Vec<Response> = self.responses.drain(older..).rev().collect();
        let mut burst: Vec<Outgoing> = (responses.iter())
            .map(|r| Outgoing {
                peer: r.peer,
                unit: Unit::Packet(r.packet.clone()),
                ticket: None,
                whole: None,
                key: None,
                is_private: false,
                attempt: 1,
            })
            .collect();
        burst.extend(
            data_for
                .iter()
                .filter_map(|&peer| self.outbound.start(now, peer, &self.rules, &mut self.keyring)),
        );
        self.in_flight = (!burst.is_empty()).then_some(InFlight { responses, data_for });
        self.in_flight.is_some().then_some(burst)
    }

    /// Claims the channel for something that is not link traffic, such as a test pattern. Unless it
    /// is a response itself, the link's go first. If true, [`Link::transmitted`] must follow.
    pub fn claim(&mut self, now: Time, haste: Haste) -> bool {
        let is_next =
            self.responses.is_empty() || matches!(haste, Haste::Alarm | Haste::Response(_));
        let granted = is_next
            && self.in_flight.is_none()
            && self.access.may_key(now, haste, 0, &self.rules, &mut self.rng);
        if granted {
            self.in_flight = Some(InFlight { responses: Vec::new(), data_for: Vec::new() });
        }
        granted
    }

    pub fn transmitted(&mut self, now: Time, outcome: Transmitted) {
        let Some(InFlight { responses, data_for }) = self.in_flight.take() else { return };
        let mut awaits_answer = false;
        for &peer in &data_for {
            awaits_answer |= self.outbound.finish(now, peer, outcome, &self.rules, &mut self.rng);
        }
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
                    data_for.is_empty() && !responses.is_empty(),
                    awaits_answer,
                );
            }
        }
    }
}
