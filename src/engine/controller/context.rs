//! What the controller's components share: the settings, the time, the link and the record.

use std::fmt::Display;
use std::net::{Ipv4Addr, SocketAddrV4};

use super::overload::Overload;
use super::recorder::Recorder;
use super::scheduler::Load;
use super::terminals::Terminals;
use crate::cai::cipher::KeyId;
use crate::cai::{Llid, Nac, Sap};
use crate::clock::{Time, WallTime};
use crate::engine::describe;
use crate::engine::log::{Direction, Kind, LogEntry, Outcome};
use crate::link::clients::Terminal;
use crate::link::ip::{UDP_OVERHEAD, Udp};
use crate::link::network::Network;
use crate::link::{Delivery, Endpoint, Failure, MTU, Message, Ticket};
use crate::secure::coap;
use crate::services::{Service, messenger};
use crate::settings::Settings;

/// Why a datagram of the station's own cannot go.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Obstacle {
    #[error("{}", Failure::TooLong(MTU - UDP_OVERHEAD))]
    TooLong,
    #[error("that service is switched off in Settings")]
    ServiceOff,
    #[error("radio {0} is not on the allow-list")]
    NotAllowed(Llid),
    #[error("the radio has no IP address yet: it must register, or be given one")]
    NoAddress,
    #[error("{}", Failure::NoKey(*.0))]
    NoKey(KeyId),
    #[error("only a station sends to radios")]
    NotAStation,
    #[error("{0}")]
    Muted(&'static str),
}

pub struct Context {
    pub settings: Settings,
    pub endpoint: Endpoint,
    pub network: Network,
    pub recorder: Recorder,
    pub load: Load,
    pub overload: Overload,
    pub terminals: Terminals,
    last_ticket: Ticket,
}

impl Context {
    pub fn new(settings: &Settings, endpoint: Endpoint, seed: u64) -> Context {
        Context {
            settings: settings.clone(),
            endpoint,
            network: Network::new(endpoint, settings.rules(), settings.policy(), seed),
            recorder: Recorder::default(),
            load: Load::default(),
            overload: Overload::default(),
            terminals: Terminals::default(),
            last_ticket: Ticket(0),
        }
    }

    pub fn now(&self) -> Time {
        self.recorder.now
    }

    pub fn wall(&self) -> WallTime {
        self.recorder.wall
    }

    pub fn set_wall(&mut self, wall: WallTime) {
        (self.recorder.wall, self.network.clients.now) = (wall, wall);
    }

    pub fn apply(&mut self, settings: Settings) {
        self.network.link.set_rules(settings.rules());
        if settings.policy() != *self.network.clients.policy() {
            self.network.set_policy(settings.policy());
        }
        self.settings = settings;
    }

    /// Tickets rise above the journal's, whatever the clock says. They also follow the time of day,
    /// which keeps them apart from those of a journal that cannot be read just now.
    pub fn new_ticket(&mut self) -> Ticket {
        let microseconds = u64::try_from(self.wall().as_microsecond()).unwrap_or(0);
        self.last_ticket = Ticket(microseconds.max(self.last_ticket.0 + 1));
        self.last_ticket
    }

    /// No later ticket will be as low as this one.
    pub fn spend_ticket(&mut self, ticket: Ticket) {
        self.last_ticket = self.last_ticket.max(ticket);
    }

    /// A station that accepts any NAC answers each radio in its own.
    pub fn nac_for(&self, peer: Llid) -> Nac {
        match self.settings.radio.nac {
            any if any.is_wildcard() => {
                self.network.clients.get(peer).and_then(|client| client.nac).unwrap_or(Nac::DEFAULT)
            }
            nac => nac,
        }
    }

    /// Whether this end answers radios at all.
    pub fn serves_radios(&self) -> bool {
        self.endpoint.is_station() && self.settings.p25cai.answer && !self.settings.only_listens()
    }

    /// Whether a UDP port is the station's own, and not the gateway's.
    fn serves(&self, port: u16) -> bool {
        self.settings.services.serves(port) || (port == coap::PORT && self.terminals.is_serving())
    }

    /// The terminal that is in a radio's car.
    pub fn terminal_of(&self, llid: Llid) -> Option<&Terminal> {
        self.network.clients.get(llid)?.terminal.as_ref()
    }

    /// Whether user data for a radio, or for everyone, is encrypted. So then was its own last.
    pub fn is_keyed(&self, llid: Llid) -> bool {
        self.network.clients.key_for(llid).is_some()
    }

    /// Why `service` cannot go to a radio, whether that is on or not.
    pub fn obstacle(&self, llid: Llid, service: &Service) -> Option<Obstacle> {
        if service.payload().len() > MTU - UDP_OVERHEAD {
            Some(Obstacle::TooLong)
        } else if !self.serves(service.port()) {
            Some(Obstacle::ServiceOff)
        } else if llid != Llid::EVERYONE && !self.network.clients.policy().allows(llid) {
            Some(Obstacle::NotAllowed(llid))
        } else if let Some(key) = self.network.missing_key(llid) {
            Some(Obstacle::NoKey(key))
        } else {
            (!self.endpoint.is_station()).then_some(Obstacle::NotAStation)
        }
    }

    /// What is for a computer goes to the first of the radio's further addresses, if it has any.
    pub fn address_of(&self, llid: Llid, is_for_computer: bool) -> Option<Ipv4Addr> {
        if llid == Llid::EVERYONE {
            return Some(self.settings.network.address.broadcast());
        }
        let client = self.network.clients.get(llid)?;
        client.more_addresses.first().copied().filter(|_| is_for_computer).or(client.address)
    }

    /// Gives the link a datagram for a radio that it is open to. It goes to that radio whoever has
    /// the address by now.
    pub fn send(
        &mut self,
        ticket: Ticket,
        llid: Llid,
        to: Option<SocketAddrV4>,
        service: &Service,
        delivery: Delivery,
    ) -> Result<(), Obstacle> {
        self.obstacle(llid, service).map_or(Ok(()), Err)?;
        let usual = self.address_of(llid, [messenger::PORT, coap::PORT].contains(&service.port()));
        let to = to.or(usual.map(|address| SocketAddrV4::new(address, service.port())));
        // The same text makes the same packet each time that it is tried.
        let datagram = self.datagram(to.ok_or(Obstacle::NoAddress)?, service, ticket.0 as u16);
        let (ticket, is_private) = (Some(ticket), matches!(service, Service::Record(_)));
        let message =
            Message { ticket, is_private, ..Message::new(llid, Sap::IP, datagram, delivery) };
        self.network.link.send_first(self.now(), self.network.wrap(message));
        Ok(())
    }

    fn datagram(&self, to: SocketAddrV4, service: &Service, id: u16) -> Vec<u8> {
        let from = SocketAddrV4::new(self.settings.network.address.addr(), service.port());
        Udp { from, to, payload: &service.payload() }.datagram(id)
    }

    /// Counts and logs a datagram that never reached the link.
    pub fn not_sent(&mut self, llid: Llid, service: &Service, reason: impl Display) {
        let to = SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, service.port());
        let what = match service {
            Service::Record(_) => describe::record(self.is_keyed(llid)),
            _ => describe::user_data(Sap::IP, &self.datagram(to, service, 0)),
        };
        let summary = format!("Not delivered, {reason}: {what}");
        self.recorder.counters.failed += 1;
        self.recorder.log(LogEntry::new(
            Direction::Out,
            Some(llid),
            Kind::Datagram,
            Outcome::Failed,
            summary,
        ));
    }
}
