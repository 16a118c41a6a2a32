//! Motorola's automatic registration service (ARS). A radio often sends no text or location until
//! this is answered.

use super::{after_length, counted, with_length};

pub const PORT: u16 = 4005;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Presence {
    /// With the device's name.
    Register(String),
    /// Asks for a refresh in half an hour.
    Accept,
    SignOff,
}

impl Presence {
    pub fn parse(payload: &[u8]) -> Option<Presence> {
        let (&header, rest) = after_length(payload)?.split_first()?;
        match header & 0x0F {
            0x0 => {
                // The top bit says that an event octet comes first.
                let (device, _) = counted(rest.get(usize::from(header >> 7)..)?)?;
                Some(Presence::Register(String::from_utf8_lossy(device).into_owned()))
            }
            0x1 => Some(Presence::SignOff),
            0xF => Some(Presence::Accept),
            _ => None,
        }
    }

    pub fn octets(&self) -> Vec<u8> {
        with_length(&match self {
            Presence::Register(device) => {
                [&[0xF0, 0x20, device.len() as u8], device.as_bytes(), &[0, 0]].concat()
            }
            Presence::Accept => vec![0xBF, 1],
            Presence::SignOff => vec![0x31],
        })
    }
}
