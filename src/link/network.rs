//! IP over the link: who may send what where, registration, ARP and ping.

use std::collections::VecDeque;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

use super::arp::Arp;
use super::clients::{Client, Clients, Policy, is_radio_address};
use super::encryption::{KeyTrouble, Keyring};
use super::generated::{self, translate};
use super::intake::{Deliver, Intake};
use super::ip::Datagram;
use super::joining::{self, Decision, Request};
use super::registration::{Action, Registration};
use super::resolver::{Held, Resolver};
use super::sndcp::Reason;
use super::types::Wrapping;
use super::wrapping;
use super::{
    Delivery, Endpoint, Ends, Failure, Link, Message, Occupancy, Reception, Refusal, Report, Rules,
    Status, Ticket,
};
use crate::cai::cipher::{KeyId, Keys};
use crate::cai::header::Nack;
use crate::cai::packet::Packet;
use crate::cai::{Llid, Sap};
use crate::clock::Time;

const REGISTRATION_INTERVAL: Duration = Duration::from_secs(20);
const MAX_STRANGERS: usize = 4;

/// A datagram that is not for the air at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Filtered;

pub struct Network {
    pub link: Link,
    pub clients: Clients,
    endpoint: Endpoint,
    /// A mobile's address, once it has one.
    leased: Option<Ipv4Addr>,
    /// When a mobile will next ask to be registered.
    register_at: Option<Time>,
    resolver: Resolver,
    /// Radios that are being told that they may not register.
    strangers: VecDeque<Llid>,
    failures: Vec<Report>,
    next_id: u16,
    /// The client table as last given out, and its revision then.
    published: (Arc<[Client]>, u64),
}

impl Network {
    pub fn new(endpoint: Endpoint, rules: Rules, policy: Policy, seed: u64) -> Network {
        Network {
            link: Link::new(endpoint, rules, seed),
            clients: Clients::new(policy),
            endpoint,
            leased: None,
            register_at: (!endpoint.is_station()).then_some(Time::default()),
            resolver: Resolver::default(),
            strangers: VecDeque::new(),
            failures: Vec::new(),
            next_id: seed as u16,
            published: (Arc::default(), 0),
        }
    }

    /// Gives a mobile its address, so that it need not register.
    pub fn set_mobile_address(&mut self, address: Ipv4Addr) {
        (self.leased, self.register_at) = (Some(address), None);
    }

    pub fn set_keyring(&mut self, keyring: Keyring) {
        self.clients
            .forget_key_troubles(|id| self.link.keyring.keys.get(&id) != keyring.keys.get(&id));
        self.link.keyring = keyring;
    }

    pub fn keys(&self) -> &Keys {
        &self.link.keyring.keys
    }

    /// What is already queued is bound by it too.
    pub fn set_policy(&mut self, policy: Policy) {
        self.clients.set_policy(policy);
        self.link.outbound.rekey(|message| key_for(&self.clients, message));
    }

    /// The key that user data for `peer` needs, if this end does not have it.
    pub fn missing_key(&self, peer: Llid) -> Option<KeyId> {
        self.clients.key_for(peer).filter(|key| !self.keys().contains_key(key))
    }

    /// This end's own address; a mobile may not have one yet.
    pub fn address(&self) -> Option<Ipv4Addr> {
        if self.endpoint.is_station() {
            Some(self.clients.policy().subnet.addr())
        } else {
            self.leased
        }
    }

    /// The client table, with each radio's queue and whatever is known `above` the link. The same
    /// allocation while nothing changes.
    pub fn table(&mut self, above: impl Fn(&mut Client)) -> Arc<[Client]> {
        let Network { clients, link, published, .. } = self;
        if published.1 != clients.revision() {
            let with_queue = |client: &Client| {
                let queued = link.queued_for(client.llid);
                let missing =
                    client.key_in_use().filter(|key| !link.keyring.keys.contains_key(key));
                let other = client.manner.key.filter(|&used| client.key != Some(used));
                let key_trouble = missing
                    .map(KeyTrouble::Missing)
                    .or(client.key_trouble)
                    .or(other.map(KeyTrouble::Other));
                let mut row = Client { queued, absence: None, key_trouble, ..client.clone() };
                above(&mut row);
                row
            };
            *published = (clients.iter().map(with_queue).collect(), clients.revision());
        }
        published.0.clone()
    }

    /// An identification for a new datagram.
    pub fn next_id(&mut self) -> u16 {
        self.next_id = self.next_id.wrapping_add(1);
        self.next_id
    }

    /// Sends a datagram to whichever radio has its destination.
    pub fn send(
        &mut self,
        now: Time,
        octets: &[u8],
        delivery: Delivery,
        ticket: Option<Ticket>,
    ) -> Result<(), Filtered> {
        let datagram =
            Datagram::parse(octets).filter(|datagram| !datagram.is_chatter()).ok_or(Filtered)?;
        let (destination, policy) = (datagram.destination, self.clients.policy());
        let to = |peer: Llid| Message {
            ticket,
            ..Message::new(peer, Sap::IP, datagram.octets.to_vec(), delivery)
        };
        match (self.endpoint, self.clients.owner(destination)) {
            (Endpoint::Mobile(peer), _) | (_, Some(peer)) => self.post(now, to(peer)),
            _ if policy.is_broadcast(destination) => self.broadcast(now, to(Llid::EVERYONE)),
            _ if !is_radio_address(policy.subnet, destination) => {
                self.fail(to(Llid::FIXED_NETWORK))
            }
            _ => {
                if let Err(message) = self.resolver.hold(now, destination, to(Llid::FIXED_NETWORK))
                {
                    self.fail(message);
                }
            }
        }
        Ok(())
    }

    /// Once under each key. If there is any, each radio without one gets a copy of its own.
    fn broadcast(&mut self, now: Time, message: Message) {
        let keys: Vec<KeyId> = self.clients.keys_in_use().into_iter().flatten().collect();
        if keys.is_empty() {
            return self.link.send(now, message);
        }
        for key in keys.into_iter().map(Some) {
            self.link.send(
                now,
                Message { wrapping: Wrapping { key, ..message.wrapping }, ..message.clone() },
            );
        }
        let in_clear = self
            .clients
            .iter()
            .filter(|client| client.address.is_some() && client.key_in_use().is_none());
        for peer in in_clear.map(|client| client.llid).collect::<Vec<_>>() {
            self.post(now, Message { peer, delivery: Delivery::Unconfirmed, ..message.clone() });
        }
    }

    fn post(&mut self, since: Time, message: Message) {
        self.link.send(since, self.wrap(message));
    }

    /// Puts a message in the manner of the radio that it is for.
    pub fn wrap(&self, mut message: Message) -> Message {
        let key = key_for(&self.clients, &message);
        message.wrapping.key = key;
        if let Some(client) = self.clients.get(message.peer).filter(|_| self.endpoint.is_station())
        {
            let (manner, is_ip) = (client.manner, message.sap == Sap::IP);
            let nsapi = manner.nsapi.filter(|_| is_ip);
            message.wrapping = Wrapping { extended: manner.extended, nsapi, manufacturer: 0, key };
            if let Some(own) = client.address.filter(|_| is_ip && manner.generated)
                && let Some(datagram) = Datagram::parse(&message.data)
            {
                message.data = translate(&datagram, own, generated::address(client.llid));
            }
        }
        message
    }

    /// Answers a datagram that was given up with ICMP, by the way that it came: over the air, or
    /// else by returning it for the gateway.
    pub fn tell_sender(&mut self, now: Time, message: &Message) -> Option<Vec<u8>> {
        let (sent, on_air) = (Datagram::parse(&message.data)?, generated::address(message.peer));
        // RFC 1122 forbids an error about a broadcast.
        if self.clients.policy().is_broadcast(sent.destination) {
            return None;
        }
        let original = match sent.destination == on_air {
            true => translate(&sent, on_air, self.clients.get(message.peer)?.address?),
            false => message.data.clone(),
        };
        let icmp = Datagram::parse(&original)?.unreachable(self.next_id())?;
        let Some(radio) = self.clients.owner(sent.source) else { return Some(icmp) };
        // It has had an ACK, and would otherwise never know.
        self.post(now, Message::new(radio, Sap::IP, icmp, Delivery::Confirmed));
        None
    }

    fn fail(&mut self, message: Message) {
        self.failures.push(Report {
            message,
            status: Status::Failed(Failure::UnknownAddress),
            age: Duration::ZERO,
        });
    }

    pub fn reports(&mut self) -> Vec<Report> {
        let mut reports = self.link.reports();
        reports.append(&mut self.failures);
        reports
    }

    pub fn tick(&mut self, now: Time, occupancy: Occupancy) {
        self.link.tick(now, occupancy);
        self.clients.take_departed().into_iter().for_each(|llid| self.link.forget(llid));
        for Held { since, message } in self.resolver.expired(now) {
            let status = Status::Failed(Failure::Expired);
            self.failures.push(Report { message, status, age: now - since });
        }
        for (address, Held { since, message }) in
            self.resolver.settled(now, |address| self.clients.owner(address).is_some())
        {
            match self.clients.owner(address) {
                Some(peer) => self.post(since, Message { peer, ..message }),
                None => self.fail(message),
            }
        }
        if let Some(wanted) = self.resolver.due(now, self.link.queued_for(Llid::EVERYONE) > 0) {
            let request =
                Arp::request((Llid::FIXED_NETWORK, self.clients.policy().subnet.addr()), wanted);
            let message =
                Message::new(Llid::EVERYONE, Sap::ARP, request.octets(), Delivery::Unconfirmed);
            let wrapping = Wrapping { extended: true, ..Wrapping::default() };
            self.link.send(now, Message { wrapping, ..message });
        }
        if let Endpoint::Mobile(llid) = self.endpoint
            && self.register_at.is_some_and(|at| now >= at)
            && self.link.queued_for(llid) == 0
        {
            let (action, address) = (Action::Connect, Ipv4Addr::UNSPECIFIED);
            self.link.send(now, Registration { action, llid, address }.message());
            self.register_at = Some(now + REGISTRATION_INTERVAL);
        }
    }

    /// Takes a packet with this network's NAC.
    pub fn receive(&mut self, now: Time, packet: &Packet, deliver: Deliver<'_>) -> Reception {
        let Some(peer) = self.link.peer_of(packet) else { return Reception::NotOurs };
        if self.endpoint.is_station()
            && peer != Llid::EVERYONE
            && let Err(reason) = self.clients.admit(peer)
        {
            return self.turn_away(now, packet, peer, reason);
        }
        let (endpoint, own, id) = (self.endpoint, self.address(), self.next_id());
        let (clients, full) = (&mut self.clients, self.link.outbound.full());
        let mut intake = Intake {
            endpoint,
            own,
            clients,
            deliver,
            id,
            full,
            replies: Vec::new(),
            request: None,
        };
        let reception = self.link.receive(now, packet, |incoming| intake.take(incoming));
        let Intake { replies, mut request, .. } = intake;
        replies.into_iter().for_each(|reply| self.post(now, reply));
        if let Reception::Refused(Refusal { key_trouble: trouble @ Some(_), .. }) = reception {
            self.clients.get_mut(peer).into_iter().for_each(|client| client.key_trouble = trouble);
        }
        // A radio that restarts sends the very same request, and needs its answer again.
        if reception == Reception::Copy && !self.link.is_answering(peer) {
            request = wrapping::contents(packet, self.keys()).as_ref().and_then(Request::parse);
        }
        match request.and_then(|request| self.join(now, &request)) {
            Some(reason) => Reception::Refused(Refusal::new(Nack::NotAllowed, reason)),
            None => reception,
        }
    }

    /// Acts on a request, or on a station's answer to one. Returns why it was refused, if it was.
    fn join(&mut self, now: Time, request: &Request) -> Option<String> {
        if self.endpoint.is_station() {
            let Decision { answer, refusal } = request.decide(&mut self.clients);
            answer.into_iter().for_each(|answer| self.link.send(now, answer));
            return refusal;
        }
        let Registration { action, address, .. } = request.registration()?;
        if action == Action::Accept {
            self.set_mobile_address(address);
        }
        (action == Action::Deny).then(|| "the station denied the registration".into())
    }

    /// A radio that may not join is told so, but nothing lasting is kept about it.
    fn turn_away(&mut self, now: Time, packet: &Packet, peer: Llid, reason: String) -> Reception {
        if packet.header.layout().is_none() {
            return self.link.receive(now, packet, |_| Ok(()));
        }
        if Ends::of(packet).sap.is_some_and(joining::is_request) {
            if !self.strangers.contains(&peer) {
                self.strangers.push_back(peer);
            }
            if self.strangers.len() > MAX_STRANGERS
                && let Some(oldest) = self.strangers.pop_front()
            {
                self.link.forget(oldest);
            }
            let whole = match self.link.receive(now, packet, |_| Ok(())) {
                Reception::Accepted(message) => Some(message),
                Reception::Copy => wrapping::contents(packet, self.keys()),
                _ => None,
            };
            if let Some(request) = whole.as_ref().and_then(Request::parse)
                && self.link.queued_for(peer) == 0
                && let Some(answer) = request.refuse(Reason::NotProvisioned, String::new()).answer
            {
                self.link.send(now, answer);
            }
        } else {
            self.link.refuse(now, packet, Nack::NotAllowed);
        }
        Reception::Refused(Refusal::new(Nack::NotAllowed, reason))
    }
}

/// An answer about an address keeps its question's key, and a broadcast any that it has been given.
fn key_for(clients: &Clients, &Message { peer, sap, wrapping, .. }: &Message) -> Option<KeyId> {
    match peer {
        _ if !sap.is_user_data() => wrapping.key,
        Llid::EVERYONE => wrapping.key.or(clients.key_for(peer)),
        _ => clients.key_for(peer),
    }
}
