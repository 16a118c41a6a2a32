//! Recovers the messages between other parties, as their receivers would.

use std::collections::VecDeque;

use super::addressing::{Ends, Route};
use super::inbound::{self, Inbound};
use super::types::{Endpoint, Incoming, Reception};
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
        let ends = Ends::of(packet);
        let to_a_radio = ends.is_from_a_station() || ends.destination.is_radio();
        let receiver =
            if to_a_radio { Endpoint::Mobile(ends.destination) } else { Endpoint::Station };
        Route::of(receiver, packet, || None).and(packet.header.layout())?;
        let peer = ends.radio();
        let reception = match packet.header.numbering() {
            None => inbound::unanswered(packet, peer, |_| Ok(())),
            Some(numbering) => {
                let sender = (peer, ends.is_from_a_station());
                let known = self
                    .0
                    .iter()
                    .position(|(other, _)| *other == sender)
                    .and_then(|index| self.0.remove(index));
                self.0.truncate(MAX_SENDERS - 1);
                self.0.push_front(known.unwrap_or((sender, Inbound::default())));
                self.0.front_mut()?.1.receive(now, packet, peer, numbering, |_| Ok(())).0
            }
        };
        if let Reception::Accepted(message) = reception { Some(message) } else { None }
    }
}
