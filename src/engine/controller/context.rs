//! What the controller's components share: the settings, the time, the link and the record.

use std::net::SocketAddrV4;

use super::recorder::Recorder;
use crate::cai::{Llid, Nac};
use crate::clock::{Time, WallTime};
use crate::link::ip::{UDP_OVERHEAD, Udp};
use crate::link::network::Network;
use crate::link::{Delivery, Endpoint, Failure, MTU, Ticket};
use crate::services::Service;
use crate::settings::Settings;

pub struct Context {
    pub settings: Settings,
    pub endpoint: Endpoint,
    pub network: Network,
    pub recorder: Recorder,
    last_ticket: Ticket,
}

impl Context {
    pub fn new(settings: &Settings, endpoint: Endpoint, seed: u64) -> Context {
        Context {
            settings: settings.clone(),
            endpoint,
            network: Network::new(endpoint, settings.rules(), settings.policy(), seed),
            recorder: Recorder::default(),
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
            self.network.clients.set_policy(settings.policy());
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

    /// Queues a confirmed datagram of a built-in service, or says why it cannot go.
    pub fn send(&mut self, llid: Llid, service: &Service) -> Result<Ticket, String> {
        let ticket = self.new_ticket();
        self.send_as(ticket, llid, service, Delivery::Confirmed).map(|()| ticket)
    }

    /// What is for a computer goes to the first of the radio's further addresses, if it has any.
    pub fn send_as(
        &mut self,
        ticket: Ticket,
        llid: Llid,
        service: &Service,
        delivery: Delivery,
    ) -> Result<(), String> {
        let to = match (self.network.clients.get(llid), service) {
            _ if llid == Llid::EVERYONE => Some(self.settings.network.address.broadcast()),
            (Some(client), Service::Messenger(_)) => {
                client.more_addresses.first().copied().or(client.address)
            }
            (client, _) => client.and_then(|client| client.address),
        };
        let to = to.ok_or("the radio has no IP address yet: it must register, or be given one")?;
        self.queue(ticket, SocketAddrV4::new(to, service.port()), service, delivery)
    }

    /// Sends what the protocol requires back to where a datagram came `from`. If that cannot be
    /// queued, the radio will ask again.
    pub fn reply(&mut self, from: SocketAddrV4, service: &Service) -> Option<Ticket> {
        let (reply, ticket) = (service.reply()?, self.new_ticket());
        self.queue(ticket, from, &reply, Delivery::Confirmed).ok().map(|()| ticket)
    }

    fn queue(
        &mut self,
        ticket: Ticket,
        to: SocketAddrV4,
        service: &Service,
        delivery: Delivery,
    ) -> Result<(), String> {
        let payload = service.payload();
        if !self.settings.services.serves(service.port()) {
            return Err("that service is switched off in Settings".to_owned());
        }
        if payload.len() > MTU - UDP_OVERHEAD {
            return Err(Failure::TooLong(MTU - UDP_OVERHEAD).to_string());
        }
        let from = SocketAddrV4::new(self.settings.network.address.addr(), service.port());
        let datagram = Udp { from, to, payload: &payload }.datagram(self.network.next_id());
        self.network
            .send(self.now(), &datagram, delivery, Some(ticket))
            .map_err(|_| "that address is kept off the air".to_owned())
    }
}
