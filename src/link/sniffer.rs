//! Recovers the messages between other parties, as their receivers would.

use std::collections::VecDeque;

use super::addressing::Route;
use super::inbound::{self, Inbound};
use super::{Incoming, Reception, Role};
use crate::cai::Llid;
use crate::cai::packet::Packet;
use crate::clock::Time;

/// Senders that are followed at once; the least recent is forgotten.
const MAX_SENDERS: usize = 256;

#[derive(Default)]
pub struct Sniffer(VecDeque<((Llid, bool), Inbound)>);

impl Sniffer {
    /// A whole message, once, when its last packet is heard.
    pub fn hear(&mut self, now: Time, packet: &Packet) -> Option<Incoming> {
        let header = &packet.header;
        let receiver = if header.outbound { Role::Mobile(header.llid) } else { Role::Station };
        let (route, layout) = (Route::of(receiver, packet, None)?, header.layout()?);
        let reception = match header.numbering() {
            None => inbound::unanswered(packet, &route, layout, |_| Ok(())),
            Some(numbering) => {
                let sender = (route.peer, header.outbound);
                let known = self
                    .0
                    .iter()
                    .position(|(other, _)| *other == sender)
                    .and_then(|index| self.0.remove(index));
                self.0.truncate(MAX_SENDERS - 1);
                self.0.push_front(known.unwrap_or((sender, Inbound::default())));
                self.0.front_mut()?.1.receive(now, packet, &route, layout, numbering, |_| Ok(())).0
            }
        };
        if let Reception::Accepted(message) = reception { Some(message) } else { None }
    }
}
