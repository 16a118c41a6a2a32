//! What may stand between a packet's header and its message: an extended address, and SNDCP's two
//! octets.

use super::addressing::{CONFIRMED_EXTENSION, Ends, UNCONFIRMED_EXTENSION, extension};
use super::types::{Incoming, MTU, Message, Refusal, Wrapping};
use super::{ip, sndcp};
use crate::cai::header::{Format, Header, Nack, Numbering};
use crate::cai::packet::{Packet, Payload};
use crate::cai::{Llid, Sap, crc};

impl Wrapping {
    /// How much of a message fits in a packet with this much user data.
    pub fn room(self, user_data: usize, confirmed: bool) -> usize {
        let extension = if confirmed { CONFIRMED_EXTENSION } else { UNCONFIRMED_EXTENSION };
        user_data
            - extension * usize::from(self.extended)
            - sndcp::DATA_HEADER * usize::from(self.nsapi.is_some())
    }
}

/// The packet that carries `part` of a message.
pub fn packet(
    outbound: bool,
    message: &Message,
    numbering: Option<Numbering>,
    part: &[u8],
) -> Packet {
    let (Wrapping { extended, nsapi, manufacturer }, confirmed) =
        (message.wrapping, numbering.is_some());
    let sap = if nsapi.is_some() { Sap::USER_DATA } else { message.sap };
    let [a, b, c] = Llid::FIXED_NETWORK.octets();
    let mut data = match (extended, 0xC0 | sap.value()) {
        (false, _) => Vec::new(),
        (true, sap) if confirmed => vec![a, b, c, sap],
        (true, sap) => crc::seal([0x15, sap, 0, a, b, c, 0, 0, 0, 0]).to_vec(),
    };
    let context = nsapi.filter(|_| numbering.is_none_or(|numbering| numbering.fragment == 0));
    data.extend(context.into_iter().flat_map(|nsapi| sndcp::data_header(nsapi, confirmed)));
    data.extend(part);
    let sap = if extended { Sap::EXTENDED_ADDRESS } else { sap };
    let mut packet = Packet::data(outbound, message.peer, sap, numbering, &data);
    packet.header.manufacturer = manufacturer;
    if let Format::Confirmed(layout, _) | Format::Unconfirmed(layout) = &mut packet.header.format {
        layout.offset = context.map_or(0, |_| sndcp::DATA_HEADER as u8);
    }
    packet
}

/// The message in a packet that holds all of one.
pub fn contents(packet: &Packet) -> Option<Incoming> {
    let header = &packet.header;
    if header.numbering().is_some_and(|n| n.fragment > 0 || !n.last_fragment) {
        return None;
    }
    join(None, header, &packet.payload()?, Ends::of(packet).radio(), true).ok()
}

/// Adds a packet's user data to the fragments before it. A datagram in SNDCP comes out as IP.
pub fn join(
    so_far: Option<&Incoming>,
    header: &Header,
    payload: &Payload,
    peer: Llid,
    last: bool,
) -> Result<Incoming, Refusal> {
    let layout = header.layout().ok_or_else(|| malformed("not a data packet"))?;
    let extended = layout.sap == Sap::EXTENDED_ADDRESS;
    let (_, sap, rest) = match extended {
        true => extension(&payload.checked, header.numbering().is_some())
            .ok_or_else(|| malformed("bad extended address"))?,
        false => (peer, layout.sap, &payload.checked[..]),
    };
    let mut message = match so_far {
        Some(so_far) => Incoming { data: [&so_far.data, rest].concat(), ..*so_far },
        None => {
            let (sap, nsapi, data) = open(sap, layout.offset.into(), rest)?;
            let wrapping = Wrapping { extended, nsapi, manufacturer: header.manufacturer };
            Incoming { peer, sap, data: data.to_vec(), wrapping }
        }
    };
    // Some senders miscount the pad, so a whole datagram's own length is believed first.
    let (data, pad) = (&mut message.data, payload.checked.len() - payload.user_data().len());
    let own_length = ip::total_length(data)
        .filter(|&length| last && message.sap == Sap::IP && length <= data.len());
    data.truncate(own_length.unwrap_or(data.len().saturating_sub(pad)));
    if data.len() > MTU {
        return Err(malformed("longer than 1500 octets"));
    }
    Ok(message)
}

/// The start of a message: its SAP, its SNDCP context, and what follows its data header.
fn open(sap: Sap, offset: usize, data: &[u8]) -> Result<(Sap, Option<u8>, &[u8]), Refusal> {
    if sap == Sap::USER_DATA
        && let Some((&header, datagram)) = data.split_first_chunk()
        // A sender that leaves the offset at zero is understood if a datagram plainly follows.
        && (offset == sndcp::DATA_HEADER || (offset == 0 && ip::total_length(datagram).is_some()))
    {
        let nsapi = sndcp::context_of(header).map_err(malformed)?;
        return Ok((Sap::IP, Some(nsapi), datagram));
    }
    Ok((sap, None, data.get(offset..).ok_or_else(|| malformed("the data offset is past the end"))?))
}

fn malformed(reason: &str) -> Refusal {
    Refusal::new(Nack::IllegalFormat, reason)
}
