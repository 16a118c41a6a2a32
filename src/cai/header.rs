//! The header block of a packet.

use serde::{Deserialize, Serialize};

use super::trellis::Rate;
use super::{Llid, Sap, Sequence, crc};

const RESPONSE: u8 = 0x03;
const UNCONFIRMED: u8 = 0x15;
const CONFIRMED: u8 = 0x16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    /// True from the station, false from a radio.
    pub outbound: bool,
    pub manufacturer: u8,
    /// The radio, in either direction; with extended addresses, the destination.
    pub llid: Llid,
    pub blocks_to_follow: u8,
    pub format: Format,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Format {
    Unconfirmed(Layout),
    Confirmed(Layout, Numbering),
    /// `responder` is present when the packet that is answered had extended addresses.
    Response {
        answer: Answer,
        responder: Option<Llid>,
    },
    /// Trunking, or a format that the standard does not define.
    Other {
        code: u8,
        sap: Sap,
    },
}

/// How to find the user data in a data packet's blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Layout {
    pub sap: Sap,
    /// False on a selective retry.
    pub full_message: bool,
    pub pad: u8,
    /// Octets before the datagram.
    pub offset: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Numbering {
    pub syn: bool,
    pub sequence: Sequence,
    pub last_fragment: bool,
    pub fragment: u8,
}

impl Numbering {
    /// For a message that fits in one packet.
    pub fn lone(syn: bool, sequence: Sequence) -> Numbering {
        Numbering { syn, sequence, last_fragment: true, fragment: 0 }
    }

    /// Fragments are numbered 0, 1 … 7, 1, 2 …, so that 0 always starts a message.
    pub fn fragment_after(fragment: u8) -> u8 {
        fragment % 7 + 1
    }
}

/// What a response says. `status` is N(R), except in the two refusals that say otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Answer {
    pub verdict: Verdict,
    pub status: Sequence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Verdict {
    Ack,
    Nack(Nack),
    SelectiveAck,
    /// The class and type bits of a response that the standard does not define.
    Unknown(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Nack {
    IllegalFormat,
    PacketCrc,
    MemoryFull,
    /// The status is the fragment number.
    FragmentOutOfOrder,
    Undeliverable,
    /// The status is V(R).
    OutOfSequence,
    NotAllowed,
}

impl Nack {
    /// In the order of their type codes.
    pub const ALL: [Nack; 7] = [
        Nack::IllegalFormat,
        Nack::PacketCrc,
        Nack::MemoryFull,
        Nack::FragmentOutOfOrder,
        Nack::Undeliverable,
        Nack::OutOfSequence,
        Nack::NotAllowed,
    ];

    pub fn reason(self) -> &'static str {
        match self {
            Nack::IllegalFormat => "illegal format",
            Nack::PacketCrc => "packet CRC",
            Nack::MemoryFull => "memory full",
            Nack::FragmentOutOfOrder => "fragment out of order",
            Nack::Undeliverable => "undeliverable",
            Nack::OutOfSequence => "out of sequence",
            Nack::NotAllowed => "user not allowed",
        }
    }
}

impl Verdict {
    fn class_and_type(self) -> u8 {
        match self {
            Verdict::Ack => 0b00_001,
            Verdict::Nack(nack) => 0b01_000 | nack as u8,
            Verdict::SelectiveAck => 0b10_000,
            Verdict::Unknown(bits) => bits,
        }
    }

    fn parse(bits: u8) -> Verdict {
        let mut known =
            Nack::ALL.map(Verdict::Nack).into_iter().chain([Verdict::Ack, Verdict::SelectiveAck]);
        known.find(|verdict| verdict.class_and_type() == bits).unwrap_or(Verdict::Unknown(bits))
    }
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Format::Unconfirmed(_) => "unconfirmed",
            Format::Confirmed(..) => "confirmed",
            Format::Response { .. } => "response",
            Format::Other { code: 0x17, .. } => "trunking",
            Format::Other { .. } => "unknown",
        }
    }
}

impl Header {
    /// The rate of the blocks that follow. The header itself is always rate 1/2.
    pub fn rate(&self) -> Rate {
        if self.numbering().is_some() { Rate::ThreeQuarters } else { Rate::Half }
    }

    pub fn layout(&self) -> Option<Layout> {
        match self.format {
            Format::Unconfirmed(layout) | Format::Confirmed(layout, _) => Some(layout),
            Format::Response { .. } | Format::Other { .. } => None,
        }
    }

    pub fn numbering(&self) -> Option<Numbering> {
        match self.format {
            Format::Confirmed(_, numbering) => Some(numbering),
            _ => None,
        }
    }

    /// `None` if the CRC fails.
    pub fn parse(block: &[u8]) -> Option<Header> {
        let o = crc::unseal(block)?;
        let sap = Sap::new(o[1]);
        let flag = o[6] & 0x80 != 0;
        let layout = Layout { sap, full_message: flag, pad: o[7] & 0x1F, offset: o[9] & 0x3F };
        let format = match o[0] & 0x1F {
            UNCONFIRMED => Format::Unconfirmed(layout),
            CONFIRMED => Format::Confirmed(
                layout,
                Numbering {
                    syn: o[8] & 0x80 != 0,
                    sequence: Sequence::new(o[8] >> 4),
                    last_fragment: o[8] & 0x08 != 0,
                    fragment: o[8] & 7,
                },
            ),
            RESPONSE => Format::Response {
                answer: Answer { verdict: Verdict::parse(o[1] >> 3), status: Sequence::new(o[1]) },
                responder: (!flag).then(|| Llid::from_octets([o[7], o[8], o[9]])),
            },
            code => Format::Other { code, sap },
        };
        Some(Header {
            outbound: o[0] & 0x20 != 0,
            manufacturer: o[2],
            llid: Llid::from_octets([o[3], o[4], o[5]]),
            blocks_to_follow: o[6] & 0x7F,
            format,
        })
    }

    pub fn octets(&self) -> [u8; 12] {
        let mut o = [0; 10];
        o[2] = self.manufacturer;
        o[3..6].copy_from_slice(&self.llid.octets());
        o[6] = self.blocks_to_follow & 0x7F;
        if let Some(layout) = self.layout() {
            o[1] = 0xC0 | layout.sap.value();
            o[6] |= u8::from(layout.full_message) << 7;
            (o[7], o[9]) = (layout.pad, layout.offset);
        }
        match self.format {
            Format::Unconfirmed(_) => o[0] = UNCONFIRMED,
            Format::Confirmed(_, n) => {
                o[0] = 0x40 | CONFIRMED;
                o[8] = u8::from(n.syn) << 7
                    | n.sequence.value() << 4
                    | u8::from(n.last_fragment) << 3
                    | n.fragment & 7;
            }
            Format::Response { answer, responder } => {
                o[0] = RESPONSE;
                o[1] = answer.verdict.class_and_type() << 3 | answer.status.value();
                match responder {
                    Some(llid) => o[7..].copy_from_slice(&llid.octets()),
                    None => o[6] |= 0x80,
                }
            }
            Format::Other { code, sap } => (o[0], o[1]) = (code, 0xC0 | sap.value()),
        }
        o[0] |= u8::from(self.outbound) << 5;
        crc::seal(o)
    }
}
