//! Recovers the messages between other parties, as their receivers would.

use std::collections::VecDeque;

use super::addressing::{Ends, Route};
use super::inbound::Inbound;
use super::types::{Endpoint, Reception};
use crate::cai::Llid;
use crate::cai::cipher::Keys;
use crate::cai::packet::Packet;
use crate::clock::Time;

/// Senders that are followed at once; the least recent is forgotten.
const MAX_SENDERS: usize = 256;

#[derive(Default)]
pub struct Sniffer(VecDeque<((Llid, bool), Inbound)>);

impl Sniffer {
    /// What its receiver would make of a data packet: a whole message is accepted once, with its last.
    pub fn hear(&mut self, now: Time, packet: &Packet, keys: &Keys) -> Option<Reception> {
        let ends = Ends::of(packet);
        let to_a_radio = ends.is_from_a_station() || ends.destination.is_radio();
        let receiver =
            if to_a_radio { Endpoint::Mobile(ends.destination) } else { Endpoint::Station };
        Route::of(receiver, packet, || None).and(packet.header.layout())?;
        let (peer, sender) = (ends.radio(), (ends.radio(), ends.is_from_a_station()));
        let known = self
            .0
            .iter()
            .position(|(other, _)| *other == sender)
            .and_then(|index| self.0.remove(index));
        self.0.truncate(MAX_SENDERS - 1);
        self.0.push_front(known.unwrap_or((sender, Inbound::default())));
        let (_, inbound) = self.0.front_mut()?;
        Some(match packet.header.numbering() {
            None => inbound.receive_unanswered(now, packet, peer, keys, |_| Ok(())),
            Some(numbering) => inbound.receive(now, packet, peer, numbering, keys, |_| Ok(())).0,
        })
    }
}
