//! IP over the link: who may send what where, registration, ARP and ping.

use std::collections::VecDeque;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

use super::arp::Arp;
use super::clients::{Client, Clients, Policy, is_radio_address};
use super::intake::Intake;
use super::ip::Datagram;
use super::registration::{Action, Registration};
use super::resolver::{Held, Resolver};
use super::{
    Delivery, Failure, Link, Message, Occupancy, Reception, Refusal, Report, Role, Rules, Status,
    Ticket,
};
use crate::cai::header::Nack;
use crate::cai::packet::Packet;
use crate::cai::{Llid, Sap};
use crate::clock::Time;

const REGISTRATION_INTERVAL: Duration = Duration::from_secs(20);
const MAX_STRANGERS: usize = 4;

/// Takes a datagram from a radio, for this machine or beyond it.
pub type Host<'a> = &'a mut dyn FnMut(Llid, &Datagram<'_>) -> Result<(), Refusal>;

/// A datagram that is not for the air at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Filtered;

pub struct Network {
    pub link: Link,
    pub clients: Clients,
    role: Role,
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
    pub fn new(role: Role, rules: Rules, policy: Policy, seed: u64) -> Network {
        Network {
            link: Link::new(role, rules, seed),
            clients: Clients::new(policy),
            role,
            leased: None,
            register_at: (!role.is_station()).then_some(Time::default()),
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

    /// This end's own address; a mobile may not have one yet.
    pub fn address(&self) -> Option<Ipv4Addr> {
        if self.role.is_station() { Some(self.clients.policy().subnet.addr()) } else { self.leased }
    }

    /// The client table, with each radio's queue. The same allocation while nothing changes.
    pub fn table(&mut self) -> Arc<[Client]> {
        let Network { clients, link, published, .. } = self;
        if published.1 != clients.revision() {
            let with_queue =
                |client: &Client| Client { queued: link.queued_for(client.llid), ..client.clone() };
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
            peer,
            sap: Sap::IP,
            data: datagram.octets.to_vec(),
            delivery,
        };
        match (self.role, self.clients.owner(destination)) {
            (Role::Mobile(peer), _) | (_, Some(peer)) => self.link.send(now, to(peer)),
            _ if policy.is_broadcast(destination) => self.link.send(now, to(Llid::EVERYONE)),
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
                Some(peer) => self.link.send(since, Message { peer, ..message }),
                None => self.fail(message),
            }
        }
        if let Some(wanted) = self.resolver.due(now, self.link.queued_for(Llid::EVERYONE) > 0) {
            let request =
                Arp::request((Llid::FIXED_NETWORK, self.clients.policy().subnet.addr()), wanted);
            self.link.send(
                now,
                Message::new(Llid::EVERYONE, Sap::ARP, request.octets(), Delivery::Unconfirmed),
            );
        }
        if let Role::Mobile(llid) = self.role
            && self.register_at.is_some_and(|at| now >= at)
            && self.link.queued_for(llid) == 0
        {
            self.link.send(now, registration(Action::Connect, llid, Ipv4Addr::UNSPECIFIED));
            self.register_at = Some(now + REGISTRATION_INTERVAL);
        }
    }

    /// Takes a packet with this network's NAC.
    pub fn receive(&mut self, now: Time, packet: &Packet, host: Host<'_>) -> Reception {
        let Some(peer) = self.link.peer_of(packet) else { return Reception::NotOurs };
        let registering =
            packet.header.layout().is_some_and(|layout| layout.sap == Sap::REGISTRATION);
        if self.role.is_station()
            && peer != Llid::EVERYONE
            && let Err(reason) = self.clients.admit(peer)
        {
            return self.turn_away(now, packet, registering, reason);
        }
        let (role, own, id) = (self.role, self.address(), self.next_id());
        let (clients, full) = (&mut self.clients, self.link.outbound.full());
        let mut intake =
            Intake { role, own, clients, host, id, full, replies: Vec::new(), registration: None };
        let reception = self.link.receive(now, packet, |incoming| intake.take(incoming));
        let Intake { replies, mut registration, .. } = intake;
        replies.into_iter().for_each(|reply| self.link.send(now, reply));
        // A radio that restarts sends the very same request, and needs its answer again.
        if registering && reception == Reception::Copy && self.link.queued_for(peer) == 0 {
            registration =
                packet.payload().and_then(|payload| Registration::parse(payload.user_data()));
        }
        match registration.map(|request| self.register(now, request)) {
            Some(Err(reason)) => Reception::Refused(Refusal::new(Nack::NotAllowed, reason)),
            _ => reception,
        }
    }

    /// A radio that may not join is told so, but nothing lasting is kept about it.
    fn turn_away(
        &mut self,
        now: Time,
        packet: &Packet,
        registering: bool,
        reason: String,
    ) -> Reception {
        if packet.header.layout().is_none() {
            return self.link.receive(now, packet, |_| Ok(()));
        }
        let peer = packet.header.llid;
        if registering && peer.is_radio() {
            if !self.strangers.contains(&peer) {
                self.strangers.push_back(peer);
            }
            if self.strangers.len() > MAX_STRANGERS
                && let Some(oldest) = self.strangers.pop_front()
            {
                self.link.forget(oldest);
            }
            if matches!(
                self.link.receive(now, packet, |_| Ok(())),
                Reception::Accepted(_) | Reception::Copy
            ) && self.link.queued_for(peer) == 0
            {
                self.link.send(now, registration(Action::Deny, peer, Ipv4Addr::UNSPECIFIED));
            }
        } else {
            self.link.refuse(now, packet, Nack::NotAllowed);
        }
        Reception::Refused(Refusal::new(Nack::NotAllowed, reason))
    }

    fn register(
        &mut self,
        now: Time,
        Registration { action, llid, address }: Registration,
    ) -> Result<(), String> {
        match (self.role, action) {
            (Role::Station, Action::Connect) => {
                let granted = self.clients.register(llid, address);
                let action = if granted.is_ok() { Action::Accept } else { Action::Deny };
                self.link
                    .send(now, registration(action, llid, *granted.as_ref().unwrap_or(&address)));
                granted?;
            }
            (Role::Station, Action::Disconnect) => self.clients.release(llid),
            (Role::Mobile(_), Action::Accept) => self.set_mobile_address(address),
            (Role::Mobile(_), Action::Deny) => {
                return Err("the station denied the registration".into());
            }
            _ => {}
        }
        Ok(())
    }
}

fn registration(action: Action, llid: Llid, address: Ipv4Addr) -> Message {
    Message::new(
        llid,
        Sap::REGISTRATION,
        Registration { action, llid, address }.octets(),
        Delivery::Synchronised,
    )
}
