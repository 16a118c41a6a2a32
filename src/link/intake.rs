//! Decides what happens to a whole message off the air: refuse it, answer it or pass it on.

use std::net::Ipv4Addr;

use super::arp::Arp;
use super::clients::{Clients, is_radio_address};
use super::encryption::KeyTrouble;
use super::generated::translate;
use super::ip::Datagram;
use super::joining::Request;
use super::types::{Delivery, Endpoint, Incoming, Message, Refusal, Wrapping};
use crate::cai::cipher::KeyId;
use crate::cai::header::Nack;
use crate::cai::{Llid, Sap};

/// Takes a datagram from a radio, for this machine or beyond it.
pub type Deliver<'a> = &'a mut dyn FnMut(Llid, &Datagram<'_>) -> Result<(), Refusal>;

/// What taking one message needs, apart from the link, which is busy receiving it.
pub struct Intake<'a> {
    pub endpoint: Endpoint,
    pub own: Option<Ipv4Addr>,
    pub clients: &'a mut Clients,
    pub deliver: Deliver<'a>,
    pub id: u16,
    /// The radios whose queues have no room.
    pub full: Vec<Llid>,
    pub replies: Vec<Message>,
    pub request: Option<Request>,
}

impl Intake<'_> {
    pub fn take(&mut self, incoming: &Incoming) -> Result<(), Refusal> {
        let Incoming { peer, sap, ref data, wrapping } = *incoming;
        let malformed = || Refusal::new(Nack::IllegalFormat, format!("not valid {}", sap.name()));
        let station = self.endpoint.is_station();
        // Anything else but registration and ARP is refused below, in clear or not.
        if matches!(sap, Sap::IP | Sap::USER_DATA | Sap::LOCATION) {
            self.note_key(peer, wrapping.key)?;
        }
        self.clients.adopt(peer, |manner| {
            manner.extended = wrapping.extended;
            if sap == Sap::IP {
                manner.nsapi = wrapping.nsapi;
            }
        });
        match sap {
            Sap::IP if station => {
                self.admit(peer, &Datagram::parse(data).ok_or_else(malformed)?, wrapping.key)
            }
            Sap::IP => self.deliver(peer, &Datagram::parse(data).ok_or_else(malformed)?),
            Sap::ARP => self.arp(peer, &Arp::parse(data).ok_or_else(malformed)?, wrapping.key),
            Sap::REGISTRATION | Sap::SNDCP_CONTROL => {
                let request = Request::parse(incoming).ok_or_else(malformed)?;
                if let Some(other) = request.registration().filter(|r| r.llid != peer) {
                    return Err(not_allowed(format!(
                        "radio {peer} spoke for radio {}",
                        other.llid
                    )));
                }
                self.request = Some(request);
                Ok(())
            }
            // Whoever gets the reception reads it.
            Sap::LOCATION if station => Ok(()),
            _ => Err(Refusal::new(Nack::Undeliverable, format!("{} is not served", sap.name()))),
        }
    }

    /// Refuses user data in clear from a radio that has a key.
    fn note_key(&mut self, peer: Llid, used: Option<KeyId>) -> Result<(), KeyTrouble> {
        let Some(client) = self.clients.get_mut(peer) else { return Ok(()) };
        client.key_trouble = client.key.filter(|_| used.is_none()).map(KeyTrouble::Clear);
        client.key_trouble.map_or(Ok(()), Err)?;
        client.manner.key = used;
        Ok(())
    }

    /// Checks a radio's datagram, and puts subnet addresses in the place of generated ones.
    fn admit(
        &mut self,
        mut peer: Llid,
        datagram: &Datagram<'_>,
        key: Option<KeyId>,
    ) -> Result<(), Refusal> {
        let Datagram { source, destination, .. } = *datagram;
        if peer == Llid::EVERYONE {
            let owner = self.clients.owner(self.clients.standing_for(source).unwrap_or(source));
            peer = (owner.filter(|&owner| self.clients.policy().allows(owner)))
                .ok_or_else(|| not_allowed(format!("a broadcast from unknown {source}")))?;
            self.note_key(peer, key)?;
        }
        let from = self.clients.vouch(peer, source).map_err(not_allowed)?;
        let to = self.clients.standing_for(destination).unwrap_or(destination);
        if !self.clients.policy().reaches(to) {
            return Err(not_allowed(format!("{destination} is not an allowed destination")));
        }
        let mut octets = datagram.octets.to_vec();
        for (old, new) in [(source, from), (destination, to)] {
            if let Some(before) = Datagram::parse(&octets).filter(|_| old != new) {
                octets = translate(&before, old, new);
            }
        }
        match self.clients.owner(to) {
            Some(other) => self.send(other, octets),
            None => self.deliver(peer, &Datagram::parse(&octets).unwrap_or(*datagram)),
        }
    }

    fn deliver(&mut self, peer: Llid, datagram: &Datagram<'_>) -> Result<(), Refusal> {
        let destination = datagram.destination;
        match datagram.echo_reply(self.id).filter(|_| Some(destination) == self.own) {
            Some(reply) => self.send(peer, reply),
            None => (self.deliver)(peer, datagram),
        }
    }

    /// What there is no room to pass on or to answer is not acknowledged.
    fn send(&mut self, to: Llid, datagram: Vec<u8>) -> Result<(), Refusal> {
        if self.full.contains(&to) {
            return Err(Refusal::new(
                Nack::MemoryFull,
                format!("the queue for radio {to} is full"),
            ));
        }
        self.replies.push(Message::new(to, Sap::IP, datagram, Delivery::Confirmed));
        Ok(())
    }

    /// The answer has the question's `key`.
    fn arp(&mut self, peer: Llid, arp: &Arp, key: Option<KeyId>) -> Result<(), Refusal> {
        let ((sender, sender_address), (_, wanted)) = (arp.sender, arp.target);
        let (asker, answer) = match self.endpoint {
            Endpoint::Mobile(own) => (own, (Some(wanted) == self.own).then_some(own)),
            Endpoint::Station => {
                if peer != Llid::EVERYONE && peer != sender {
                    return Err(not_allowed(format!("radio {peer} spoke for radio {sender}")));
                }
                self.clients.hear(sender).map_err(not_allowed)?;
                if !sender_address.is_unspecified() {
                    self.clients.vouch(sender, sender_address).map_err(not_allowed)?;
                }
                // The station answers for all that lies behind it; radios answer for themselves.
                let policy = self.clients.policy();
                let a_radios = is_radio_address(policy.subnet, wanted)
                    || self.clients.owner(wanted).is_some()
                    || self.clients.standing_for(wanted).is_some();
                let behind = policy.reaches(wanted) && !a_radios;
                (sender, behind.then_some(Llid::FIXED_NETWORK))
            }
        };
        if let Some(llid) = answer.filter(|_| arp.is_request) {
            let reply =
                Message::new(asker, Sap::ARP, arp.reply(llid).octets(), Delivery::Unconfirmed);
            self.replies.push(Message { wrapping: Wrapping { key, ..reply.wrapping }, ..reply });
        }
        Ok(())
    }
}

fn not_allowed(reason: impl ToString) -> Refusal {
    Refusal::new(Nack::NotAllowed, reason.to_string())
}
