//! Motorola's automatic registration service (ARS). A radio often sends no text or location until
//! this is answered.

use super::{after_length, counted, with_length};

pub const PORT: u16 = 4005;
/// In the header: an extension octet follows; and, in an answer, failure.
const EXTENSION: u8 = 0x80;
const FAILURE: u8 = 0x40;
/// A registration's extension.
const FIRST: u8 = 0x20;
const REFRESH: u8 = 0x40;
/// The most that stands before a datagram in a packet: an extended address and SNDCP's header.
const LONGEST_WRAPPING: usize = 14;

/// A password is never read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Presence {
    /// Not `first` if it only renews an earlier one.
    Register {
        device: String,
        first: bool,
    },
    Login {
        device: String,
        user: String,
    },
    SignOff,
    /// The server asks whether a radio is there, and the radio answers.
    Query,
    Here,
    /// An acceptance asks for a refresh in half an hour.
    Registered(bool),
    LoggedIn(bool),
}

impl Presence {
    pub fn parse(payload: &[u8]) -> Option<Presence> {
        let (&header, rest) = after_length(payload)?.split_first()?;
        let (extension, fields) = rest.split_at_checked(usize::from(header & EXTENSION != 0))?;
        let text = |octets: &[u8]| String::from_utf8_lossy(name(octets)).into_owned();
        Some(match header & 0x0F {
            0x0 => {
                let first = extension.first().is_none_or(|event| event & 0x60 != REFRESH);
                Presence::Register { device: text(counted(fields)?.0), first }
            }
            0x1 => Presence::SignOff,
            0x4 => Presence::Query,
            0x5 => {
                let (device, rest) = counted(fields)?;
                Presence::Login { device: text(device), user: text(counted(rest)?.0) }
            }
            0x7 => Presence::LoggedIn(header & FAILURE == 0),
            0xF if extension.is_empty() => Presence::Here,
            0xF => Presence::Registered(header & FAILURE == 0),
            _ => return None,
        })
    }

    pub fn octets(&self) -> Vec<u8> {
        let field = |text: &str| [&[text.len() as u8], text.as_bytes()].concat();
        with_length(&match self {
            Presence::Register { device, first } => {
                [vec![0xF0, if *first { FIRST } else { REFRESH }], field(device), vec![0, 0]]
                    .concat()
            }
            Presence::Login { device, user } => {
                [vec![0xF5, 0], field(device), field(user), vec![0]].concat()
            }
            Presence::SignOff => vec![0x31],
            Presence::Query => vec![0x74],
            Presence::Here => vec![0x3F],
            Presence::Registered(true) => vec![0xBF, 1],
            Presence::Registered(false) => vec![0xFF, 0],
            Presence::LoggedIn(true) => vec![0xB7, 1],
            Presence::LoggedIn(false) => vec![0xF7, 1],
        })
    }
}

/// Blanks what may be a password in a packet's user data, and the checksum that would betray it.
/// The datagram may be wrapped, cut short or malformed.
pub fn hide_password(data: &mut [u8]) {
    for start in 0..=LONGEST_WRAPPING {
        let Some(udp) = data.get_mut(start..).and_then(udp_to_this_port) else { continue };
        let Some((header, payload)) = udp.split_first_chunk_mut::<8>() else { continue };
        let start = start_of_secret(payload);
        if let Some(secret) =
            payload.get_mut(start..).filter(|secret| secret.iter().any(|&octet| octet != 0))
        {
            secret.fill(0);
            header[6..].fill(0);
        }
    }
}

fn udp_to_this_port(datagram: &mut [u8]) -> Option<&mut [u8]> {
    let &[first @ 0x45..=0x4F, .., 17] = datagram.first_chunk::<10>()? else { return None };
    let udp = datagram.get_mut(usize::from(first & 0xF) * 4..)?;
    (udp.get(2..4)? == PORT.to_be_bytes()).then_some(udp)
}

/// A name ends at a control character: if its length is wrong, that is the next field's.
fn name(field: &[u8]) -> &[u8] {
    field.split(u8::is_ascii_control).next().unwrap_or_default()
}

/// Where the names of the device and the user end; or, where they cannot be found, the header.
fn start_of_secret(payload: &[u8]) -> usize {
    const HEADER: usize = 3;
    let (Some(&header), Some(_)) = (payload.get(HEADER - 1), Presence::parse(payload)) else {
        return HEADER.min(payload.len());
    };
    let mut at = HEADER + usize::from(header & EXTENSION != 0);
    for _ in ["device", "user"] {
        let Some((field, _)) = payload.get(at..).and_then(counted) else { break };
        at += 1 + name(field).len();
        if name(field) != field {
            break;
        }
    }
    at
}
