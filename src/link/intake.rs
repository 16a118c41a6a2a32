//! Decides what happens to a whole message off the air: refuse it, answer it or pass it on.

use std::net::Ipv4Addr;

use super::arp::Arp;
use super::clients::{Clients, is_radio_address};
use super::ip::Datagram;
use super::network::Host;
use super::registration::Registration;
use super::{Delivery, Incoming, Message, Refusal, Role};
use crate::cai::header::Nack;
use crate::cai::{Llid, Sap};

/// What taking one message needs, apart from the link, which is busy receiving it.
pub struct Intake<'a> {
    pub role: Role,
    pub own: Option<Ipv4Addr>,
    pub clients: &'a mut Clients,
    pub host: Host<'a>,
    pub id: u16,
    /// The radios whose queues have no room.
    pub full: Vec<Llid>,
    pub replies: Vec<Message>,
    pub registration: Option<Registration>,
}

impl Intake<'_> {
    pub fn take(&mut self, incoming: &Incoming) -> Result<(), Refusal> {
        let Incoming { peer, sap, ref data } = *incoming;
        let malformed = || Refusal::new(Nack::IllegalFormat, format!("not valid {}", sap.name()));
        match sap {
            Sap::IP => self.datagram(peer, &Datagram::parse(data).ok_or_else(malformed)?),
            Sap::ARP => self.arp(peer, &Arp::parse(data).ok_or_else(malformed)?),
            Sap::REGISTRATION => {
                let request = Registration::parse(data).ok_or_else(malformed)?;
                if request.llid != peer {
                    return Err(not_allowed(format!(
                        "radio {peer} spoke for radio {}",
                        request.llid
                    )));
                }
                self.registration = Some(request);
                Ok(())
            }
            _ => Err(Refusal::new(Nack::Undeliverable, format!("{} is not served", sap.name()))),
        }
    }

    fn datagram(&mut self, mut peer: Llid, datagram: &Datagram<'_>) -> Result<(), Refusal> {
        let Datagram { source, destination, .. } = *datagram;
        if self.role.is_station() {
            if peer == Llid::EVERYONE {
                let owner =
                    self.clients.owner(source).filter(|&owner| self.clients.policy().allows(owner));
                peer = owner
                    .ok_or_else(|| not_allowed(format!("a broadcast from unknown {source}")))?;
            }
            self.clients.claim(peer, source).map_err(not_allowed)?;
            if !self.clients.policy().reaches(destination) {
                return Err(not_allowed(format!("{destination} is not an allowed destination")));
            }
            if let Some(other) = self.clients.owner(destination) {
                return self.send(other, datagram.octets.to_vec());
            }
        }
        match datagram.echo_reply(self.id).filter(|_| Some(destination) == self.own) {
            Some(reply) => self.send(peer, reply),
            None => (self.host)(peer, datagram),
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

    fn arp(&mut self, peer: Llid, arp: &Arp) -> Result<(), Refusal> {
        let ((sender, sender_address), (_, wanted)) = (arp.sender, arp.target);
        let (asker, answer) = match self.role {
            Role::Mobile(own) => (own, (Some(wanted) == self.own).then_some(own)),
            Role::Station => {
                if peer != Llid::EVERYONE && peer != sender {
                    return Err(not_allowed(format!("radio {peer} spoke for radio {sender}")));
                }
                self.clients.admit(sender).map_err(not_allowed)?;
                if !sender_address.is_unspecified() {
                    self.clients.claim(sender, sender_address).map_err(not_allowed)?;
                }
                // The station answers for all that lies behind it; radios answer for themselves.
                let policy = self.clients.policy();
                let behind = policy.reaches(wanted) && !is_radio_address(policy.subnet, wanted);
                (sender, behind.then_some(Llid::FIXED_NETWORK))
            }
        };
        if let Some(llid) = answer.filter(|_| arp.is_request) {
            self.replies.push(Message::new(
                asker,
                Sap::ARP,
                arp.reply(llid).octets(),
                Delivery::Unconfirmed,
            ));
        }
        Ok(())
    }
}

fn not_allowed(reason: String) -> Refusal {
    Refusal::new(Nack::NotAllowed, reason)
}
