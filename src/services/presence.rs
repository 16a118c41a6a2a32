//! Motorola's automatic registration service (ARS). A radio often sends no text or location until
//! this is answered.

use std::ops::Range;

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
        let text = |octets: &[u8]| String::from_utf8_lossy(octets).into_owned();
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
        let secret = secret(payload);
        if payload[secret.clone()].iter().any(|&octet| octet != 0) {
            payload[secret].fill(0);
            header[6..].fill(0);
        }
    }
}

fn udp_to_this_port(datagram: &mut [u8]) -> Option<&mut [u8]> {
    let &[first @ 0x45..=0x4F, .., 17] = datagram.first_chunk::<10>()? else { return None };
    let udp = datagram.get_mut(usize::from(first & 0xF) * 4..)?;
    (udp.get(2..4)? == PORT.to_be_bytes()).then_some(udp)
}

/// What follows the device and the user; or, where those cannot be found, all but the header.
fn secret(payload: &[u8]) -> Range<usize> {
    let after_names = || {
        let (&[_, _, header], rest) = payload.split_first_chunk()?;
        let fields = rest.get(usize::from(header & EXTENSION != 0)..)?;
        match Presence::parse(payload)? {
            // Its length is left, so that the message can still be read.
            Presence::Register { .. } | Presence::Login { .. } => {
                let after_device = counted(fields)?.1;
                Some(
                    counted(after_device)
                        .map_or(after_device.len(), |(_, rest)| rest.len().saturating_sub(1)),
                )
            }
            _ => Some(fields.len()),
        }
    };
    payload.len() - after_names().unwrap_or(payload.len().saturating_sub(3))..payload.len()
}
