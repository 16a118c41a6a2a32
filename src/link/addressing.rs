//! Who a packet is from and for, with plain or extended addresses.

use super::Role;
use crate::cai::header::{Format, Layout};
use crate::cai::packet::Packet;
use crate::cai::{Llid, Sap, crc};

pub struct Route {
    /// The radio at one end of the link; everyone, for a broadcast that does not name its sender.
    pub peer: Llid,
    pub broadcast: bool,
    pub extended: bool,
    /// The LLID and responder's LLID for a response's header.
    pub reply_to: (Llid, Option<Llid>),
    confirmed: bool,
}

impl Route {
    /// `None` unless the packet is meant for `role`. `last_extended` stands in for a source
    /// address that a selective retry leaves out.
    pub fn of(role: Role, packet: &Packet, last_extended: Option<Llid>) -> Option<Route> {
        let header = &packet.header;
        if header.outbound == role.is_station() {
            return None;
        }
        let broadcast = header.llid == Llid::EVERYONE;
        let confirmed = header.numbering().is_some();
        let extended = header.layout().is_some_and(|layout| layout.sap == Sap::EXTENDED_ADDRESS);
        let source = match header.format {
            Format::Response { responder, .. } => responder,
            _ if !extended => None,
            _ => match packet.blocks.first().filter(|block| block.serial == 0) {
                Some(block) => Some(extension(&block.data, confirmed)?.0),
                None if header.layout()?.full_message => return None,
                None => Some(last_extended?),
            },
        };
        let peer = match (role, source) {
            (Role::Mobile(own), _) => (broadcast || header.llid == own).then_some(own)?,
            (Role::Station, None) => {
                (broadcast || header.llid.is_radio()).then_some(header.llid)?
            }
            // Two radios may talk to each other directly.
            (Role::Station, Some(source)) => {
                (!header.llid.is_radio() && source.is_radio()).then_some(source)?
            }
        };
        let reply_to = source.map_or((header.llid, None), |source| (source, Some(header.llid)));
        Some(Route { peer, broadcast, extended, reply_to, confirmed })
    }

    /// The real SAP and what follows the extended address, if there is one.
    pub fn open<'a>(&self, layout: Layout, data: &'a [u8]) -> Option<(Sap, &'a [u8])> {
        if !self.extended {
            return Some((layout.sap, data));
        }
        extension(data, self.confirmed).map(|(_, sap, rest)| (sap, rest))
    }
}

/// The source, the real SAP and the rest of the user data.
fn extension(data: &[u8], confirmed: bool) -> Option<(Llid, Sap, &[u8])> {
    if confirmed {
        let (&[a, b, c, sap], rest) = data.split_first_chunk()?;
        Some((Llid::from_octets([a, b, c]), Sap::new(sap), rest))
    } else {
        let (second_header, rest) = data.split_at_checked(12)?;
        let [_, sap, _, a, b, c, ..] = crc::unseal(second_header)?;
        Some((Llid::from_octets([a, b, c]), Sap::new(sap), rest))
    }
}
