//! Who a packet is from and for, with plain or extended addresses.

use super::types::Endpoint;
use crate::cai::cipher::Envelope;
use crate::cai::header::Format;
use crate::cai::packet::Packet;
use crate::cai::{Llid, Sap, crc};

/// The source and the SAP; in an unconfirmed packet, they have a header of their own.
pub const CONFIRMED_EXTENSION: usize = 4;
pub const UNCONFIRMED_EXTENSION: usize = 12;

/// A packet's two ends, as far as it says.
#[derive(Clone, Copy, Debug)]
pub struct Ends {
    /// `None` if the block with the extended address is missing. Everyone, for a radio's plain
    /// broadcast.
    pub source: Option<Llid>,
    pub destination: Llid,
    pub extended: bool,
    /// The real one. `None` in a response, or if that same block is missing.
    pub sap: Option<Sap>,
    pub envelope: Option<Envelope>,
}

impl Ends {
    pub fn of(packet: &Packet) -> Ends {
        let ends = Ends::outside(packet);
        if ends.sap != Some(Sap::ENCRYPTED) {
            return ends;
        }
        let from_the_start =
            packet.blocks.iter().zip(0..3).take_while(|(block, serial)| block.serial == *serial);
        let opening: Vec<u8> = from_the_start.flat_map(|(block, _)| &block.data).copied().collect();
        let rest = match ends.extended {
            true => extension(&opening, packet.header.numbering().is_some()).map(|(.., rest)| rest),
            false => Some(&opening[..]),
        };
        let envelope = rest.and_then(Envelope::parse).map(|(envelope, _)| envelope);
        Ends { envelope, sap: envelope.map(|envelope| envelope.sap).or(ends.sap), ..ends }
    }

    /// With extended addresses the header's direction bit says nothing: radios seem to set it.
    fn outside(packet: &Packet) -> Ends {
        let header = &packet.header;
        let sap = header.layout().map(|layout| layout.sap);
        let named = |source: Option<Llid>, sap: Option<Sap>| Ends {
            source,
            destination: header.llid,
            extended: true,
            sap,
            envelope: None,
        };
        if let Format::Response { responder: source @ Some(_), .. } = header.format {
            return named(source, None);
        }
        if sap == Some(Sap::EXTENDED_ADDRESS) {
            let first = packet.blocks.first().filter(|block| block.serial == 0);
            let opened = first.and_then(|b| extension(&b.data, header.numbering().is_some()));
            let (source, sap) = opened.map(|(source, sap, _)| (source, sap)).unzip();
            return named(source, sap);
        }
        let (source, destination) = match header.llid {
            llid if header.outbound => (Llid::FIXED_NETWORK, llid),
            Llid::EVERYONE => (Llid::EVERYONE, Llid::EVERYONE),
            llid => (llid, Llid::FIXED_NETWORK),
        };
        Ends { source: Some(source), destination, extended: false, sap, envelope: None }
    }

    pub fn is_from_a_station(&self) -> bool {
        self.source.map_or(self.destination.is_radio(), |source| source == Llid::FIXED_NETWORK)
    }

    /// The radio that sent it, or else the one that it is for.
    pub fn radio(&self) -> Llid {
        self.source.filter(|source| source.is_radio()).unwrap_or(self.destination)
    }
}

/// A packet that is meant for this end.
pub struct Route {
    /// The radio at one end of the link; everyone, for a broadcast that does not name its sender.
    pub peer: Llid,
    pub broadcast: bool,
    pub extended: bool,
    /// The LLID and responder's LLID for a response's header.
    pub reply_to: (Llid, Option<Llid>),
    /// For the response: a registration's is echoed, because a Motorola takes no other.
    pub manufacturer: u8,
}

impl Route {
    /// `None` unless the packet is meant for `endpoint`. `retrier` finds the source address
    /// that a selective retry leaves out.
    pub fn of(
        endpoint: Endpoint,
        packet: &Packet,
        retrier: impl FnOnce() -> Option<Llid>,
    ) -> Option<Route> {
        let (header, Ends { source, destination, extended, sap, .. }) =
            (&packet.header, Ends::of(packet));
        let source = match source {
            Some(source) => source,
            None if header.layout()?.full_message => return None,
            None => retrier()?,
        };
        let broadcast = destination == Llid::EVERYONE;
        let peer = match endpoint {
            Endpoint::Mobile(own) => {
                let from_another = source != own && source != Llid::EVERYONE;
                (from_another && (broadcast || destination == own)).then_some(own)?
            }
            // Two radios may talk to each other directly.
            Endpoint::Station if destination.is_radio() => return None,
            Endpoint::Station => {
                (source.is_radio() || (broadcast && source == Llid::EVERYONE)).then_some(source)?
            }
        };
        Some(Route {
            peer,
            broadcast,
            extended,
            reply_to: if extended { (source, Some(destination)) } else { (header.llid, None) },
            manufacturer: if sap == Some(Sap::REGISTRATION) { header.manufacturer } else { 0 },
        })
    }
}

/// The source, the real SAP and the rest of the user data.
pub fn extension(data: &[u8], confirmed: bool) -> Option<(Llid, Sap, &[u8])> {
    if confirmed {
        let (&[a, b, c, sap], rest) = data.split_first_chunk::<CONFIRMED_EXTENSION>()?;
        Some((Llid::from_octets([a, b, c]), Sap::new(sap), rest))
    } else {
        let (second_header, rest) = data.split_at_checked(UNCONFIRMED_EXTENSION)?;
        let [_, sap, _, a, b, c, ..] = crc::unseal(second_header)?;
        Some((Llid::from_octets([a, b, c]), Sap::new(sap), rest))
    }
}
