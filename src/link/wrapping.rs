//! What may stand between a packet's header and its message: an extended address, then the
//! envelope of what is encrypted, then SNDCP's two octets.

use super::addressing::{CONFIRMED_EXTENSION, Ends, UNCONFIRMED_EXTENSION, extension};
use super::encryption::{self, KeyTrouble};
use super::types::{Incoming, MTU, Message, Refusal, Wrapping};
use super::{ip, sndcp};
use crate::cai::cipher::{Algorithm, Envelope, Key, KeyId, Keys, Mi};
use crate::cai::header::{Format, Header, Nack, Numbering};
use crate::cai::packet::{Packet, Payload};
use crate::cai::{Llid, Sap, crc};

impl Wrapping {
    /// How much of a message fits in a packet with this much user data.
    pub fn room(self, user_data: usize, confirmed: bool) -> usize {
        let extension = if confirmed { CONFIRMED_EXTENSION } else { UNCONFIRMED_EXTENSION };
        user_data
            - extension * usize::from(self.extended)
            - Envelope::OCTETS * usize::from(self.key.is_some())
            - sndcp::DATA_HEADER * usize::from(self.nsapi.is_some())
    }
}

/// The packet that carries `part` of a message, encrypted if it is given a `cipher`.
pub fn packet(
    outbound: bool,
    message: &Message,
    numbering: Option<Numbering>,
    part: &[u8],
    cipher: Option<(KeyId, &Key, Mi)>,
) -> Packet {
    let (Wrapping { extended, nsapi, manufacturer, .. }, confirmed) =
        (message.wrapping, numbering.is_some());
    let mut sap = if nsapi.is_some() { Sap::USER_DATA } else { message.sap };
    let context = nsapi.filter(|_| numbering.is_none_or(|numbering| numbering.fragment == 0));
    let mut data =
        context.map_or(Vec::new(), |nsapi| sndcp::data_header(nsapi, confirmed).to_vec());
    let mut offset = data.len();
    data.extend(part);
    if let Some((id, key, mi)) = cipher {
        key.apply(mi, &mut data);
        data.splice(..0, Envelope { mi, algorithm: Algorithm::AES_256, key: id, sap }.octets());
        // Other programs take 0, or else an offset that counts the envelope.
        (sap, offset) = (Sap::ENCRYPTED, if offset > 0 { offset + Envelope::OCTETS } else { 0 });
    }
    if extended {
        let ([a, b, c], inner) = (Llid::FIXED_NETWORK.octets(), 0xC0 | sap.value());
        let extension = match confirmed {
            true => vec![a, b, c, inner],
            false => crc::seal([0x15, inner, 0, a, b, c, 0, 0, 0, 0]).to_vec(),
        };
        data.splice(..0, extension);
        sap = Sap::EXTENDED_ADDRESS;
    }
    let mut packet = Packet::data(outbound, message.peer, sap, numbering, &data);
    packet.header.manufacturer = manufacturer;
    if let Format::Confirmed(layout, _) | Format::Unconfirmed(layout) = &mut packet.header.format {
        layout.offset = offset as u8;
    }
    packet
}

/// The message in a packet that holds all of one.
pub fn contents(packet: &Packet, keys: &Keys) -> Option<Incoming> {
    let header = &packet.header;
    if header.numbering().is_some_and(|n| n.fragment > 0 || !n.last_fragment) {
        return None;
    }
    join(None, header, &packet.payload()?, Ends::of(packet).radio(), true, keys).ok()
}

/// Adds a packet's user data to the fragments before it. A datagram in SNDCP comes out as IP.
pub fn join(
    so_far: Option<&Incoming>,
    header: &Header,
    payload: &Payload,
    peer: Llid,
    last: bool,
    keys: &Keys,
) -> Result<Incoming, Refusal> {
    let layout = header.layout().ok_or_else(|| malformed("not a data packet"))?;
    let extended = layout.sap == Sap::EXTENDED_ADDRESS;
    let (_, sap, rest) = match extended {
        true => extension(&payload.checked, header.numbering().is_some())
            .ok_or_else(|| malformed("bad extended address"))?,
        false => (peer, layout.sap, &payload.checked[..]),
    };
    let (sap, key, rest) = match sap {
        Sap::ENCRYPTED => {
            let (envelope, inside) =
                Envelope::parse(rest).ok_or_else(|| malformed("too short to be encrypted"))?;
            (envelope.sap, Some(envelope.key_used()), encryption::decrypt(&envelope, inside, keys)?)
        }
        _ => (sap, None, rest.to_vec()),
    };
    let mut message = match so_far {
        Some(so_far) if so_far.wrapping.key != key.flatten() => {
            return Err(malformed("its fragments are not all encrypted alike"));
        }
        Some(so_far) => Incoming { data: [&so_far.data[..], &rest].concat(), ..*so_far },
        None => {
            let (sap, nsapi, data) = match key {
                Some(key) => open_decrypted(sap, key, &rest)?,
                None => open(sap, layout.offset.into(), &rest)?,
            };
            let wrapping =
                Wrapping { extended, nsapi, manufacturer: header.manufacturer, key: key.flatten() };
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
    if last {
        encryption::check(&message)?;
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

/// The same, of what was in an envelope.
fn open_decrypted(
    sap: Sap,
    key: Option<KeyId>,
    data: &[u8],
) -> Result<(Sap, Option<u8>, &[u8]), Refusal> {
    if ![Sap::IP, Sap::USER_DATA].contains(&sap) {
        return Ok((sap, None, data));
    }
    match (encryption::find_datagram(data), key) {
        (Some((nsapi, datagram)), _) => Ok((Sap::IP, nsapi, datagram)),
        (None, Some(key)) => Err(KeyTrouble::Wrong(key).into()),
        (None, None) => open(sap, 0, data),
    }
}

fn malformed(reason: &str) -> Refusal {
    Refusal::new(Nack::IllegalFormat, reason)
}
