//! SNDCP: contexts on SAP 0x06, and the two octets before a datagram on SAP 0x00.
//!
//! It is served without compression. A longer datagram than its MTU is sent in fragments.
//! Broadcasts never use it.

use std::net::Ipv4Addr;

pub const DATA_HEADER: usize = 2;
pub const VERSION: u8 = 1;
const UNCONFIRMED_DATA: u8 = 4;
const CONFIRMED_DATA: u8 = 5;
/// Priority 4, and ready and standby timers that never run out. The address type follows.
const FOR_EVER: [u8; 2] = [0x4F, 0xF0];
/// No compression, an MTU of 510 so that a datagram fits one packet, and one access flag.
const TERMS: [u8; 6] = [0, 0, 0x20, 0, 0, 1];

/// What a radio sends on the control SAP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    Activate {
        version: u8,
        nsapi: u8,
        address: Wanted,
    },
    /// One context, or with `None` all.
    Deactivate(Option<u8>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    Static(Ipv4Addr),
    Dynamic,
    /// Not IPv4.
    Other,
}

/// What the station sends back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Accept { nsapi: u8, dynamic: bool, address: Ipv4Addr },
    Reject { nsapi: u8, reason: u8 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    NotProvisioned = 1,
    Version = 4,
    NoService = 6,
    WrongAddress = 7,
    AddressInUse = 9,
    NoneFree = 11,
}

pub fn data_header(nsapi: u8, confirmed: bool) -> [u8; DATA_HEADER] {
    [(if confirmed { CONFIRMED_DATA } else { UNCONFIRMED_DATA }) << 4 | nsapi & 0xF, 0]
}

/// The NSAPI in a data header.
pub fn context_of([first, compression]: [u8; DATA_HEADER]) -> Result<u8, &'static str> {
    match first >> 4 {
        UNCONFIRMED_DATA | CONFIRMED_DATA if compression == 0 => Ok(first & 0xF),
        UNCONFIRMED_DATA | CONFIRMED_DATA => Err("SNDCP compression is not served"),
        _ => Err("not valid SNDCP data"),
    }
}

impl Request {
    pub fn parse(data: &[u8]) -> Option<Request> {
        let (&[first, second], rest) = data.split_first_chunk()?;
        match first >> 4 {
            0 => {
                let address = match (second & 0xF, Ipv4Addr::from(*rest.first_chunk::<4>()?)) {
                    (0, address) => Wanted::Static(address),
                    (1, _) => Wanted::Dynamic,
                    _ => Wanted::Other,
                };
                Some(Request::Activate { version: first & 0xF, nsapi: second >> 4, address })
            }
            2 => Some(Request::Deactivate((second != 0).then_some(first & 0xF))),
            _ => None,
        }
    }
}

impl Answer {
    pub fn parse(data: &[u8]) -> Option<Answer> {
        let nsapi = data.first()? & 0xF;
        match *data {
            [0x00..=0x0F, _, kind, a, b, c, d, ..] => {
                let address = Ipv4Addr::new(a, b, c, d);
                Some(Answer::Accept { nsapi, dynamic: kind & 0xF == 1, address })
            }
            [0x30..=0x3F, reason, ..] => Some(Answer::Reject { nsapi, reason }),
            _ => None,
        }
    }

    pub fn octets(&self) -> Vec<u8> {
        match *self {
            Answer::Accept { nsapi, dynamic, address } => {
                let opening = [nsapi, FOR_EVER[0], FOR_EVER[1] | u8::from(dynamic)];
                [&opening[..], &address.octets(), &TERMS].concat()
            }
            Answer::Reject { nsapi, reason } => vec![0x30 | nsapi, reason],
        }
    }
}
