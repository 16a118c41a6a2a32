//! The small numbers that name things on the air.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// Reads `54`, `0x36` or, as radio programming software writes it, `$36`.
pub fn parse_number(text: &str, what: &str, max: u32) -> Result<u32, String> {
    let text = text.trim();
    let parsed = match ["0x", "0X", "$"].iter().find_map(|prefix| text.strip_prefix(prefix)) {
        Some(hex) => u32::from_str_radix(hex, 16),
        None => text.parse(),
    };
    parsed.ok().filter(|&number| number <= max).ok_or_else(|| {
        format!("{text:?} is not {what}: give 0 to {max}, or in hex 0x0 to {max:#X}")
    })
}

/// Logical link identifier: a radio's 24-bit address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Llid(u32);

impl Llid {
    pub const EVERYONE: Llid = Llid(0xFF_FFFF);
    pub const FIXED_NETWORK: Llid = Llid(0xFF_FFFC);

    /// Keeps the low 24 bits.
    pub const fn new(value: u32) -> Llid {
        Llid(value & 0xFF_FFFF)
    }

    pub fn from_octets([high, middle, low]: [u8; 3]) -> Llid {
        Llid(u32::from_be_bytes([0, high, middle, low]))
    }

    pub fn octets(self) -> [u8; 3] {
        let [_, low @ ..] = self.0.to_be_bytes();
        low
    }

    pub fn value(self) -> u32 {
        self.0
    }

    /// False for the addresses that the standard keeps for the network and for broadcast.
    pub fn is_radio(self) -> bool {
        self < Llid::FIXED_NETWORK
    }
}

impl FromStr for Llid {
    type Err = String;

    fn from_str(text: &str) -> Result<Llid, String> {
        parse_number(text, "an LLID", Llid::EVERYONE.0).map(Llid)
    }
}

impl fmt::Display for Llid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Network access code: 12 bits that tell one system's frames from another's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Nac(u16);

impl Nac {
    pub const DEFAULT: Nac = Nac(0x293);

    /// Keeps the low 12 bits.
    pub const fn new(value: u16) -> Nac {
        Nac(value & 0xFFF)
    }

    pub fn value(self) -> u16 {
        self.0
    }

    /// The two codes that make a receiver accept any NAC. They are never transmitted.
    pub fn is_wildcard(self) -> bool {
        matches!(self.0, 0xF7E | 0xF7F)
    }

    pub fn accepts(self, heard: Nac) -> bool {
        self == heard || self.is_wildcard()
    }
}

impl FromStr for Nac {
    type Err = String;

    fn from_str(text: &str) -> Result<Nac, String> {
        parse_number(text, "a NAC", 0xFFF).map(|value| Nac(value as u16))
    }
}

impl fmt::Display for Nac {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0x{:03X}", self.0)
    }
}

/// Service access point: what a packet's user data is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sap(u8);

impl Sap {
    pub const USER_DATA: Sap = Sap(0x00);
    pub const ENCRYPTED: Sap = Sap(0x01);
    pub const IP: Sap = Sap(0x04);
    pub const ARP: Sap = Sap(0x05);
    pub const SNDCP_CONTROL: Sap = Sap(0x06);
    pub const EXTENDED_ADDRESS: Sap = Sap(0x1F);
    pub const REGISTRATION: Sap = Sap(0x20);
    pub const LOCATION: Sap = Sap(0x30);

    /// Keeps the low 6 bits.
    pub const fn new(value: u8) -> Sap {
        Sap(value & 0x3F)
    }

    pub fn value(self) -> u8 {
        self.0
    }

    /// False for what only gets a radio its address, which may stay in clear.
    pub fn is_user_data(self) -> bool {
        !matches!(self, Sap::ARP | Sap::REGISTRATION | Sap::SNDCP_CONTROL)
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            0x00 => "user data",
            0x01 => "encrypted user data",
            0x02 => "circuit data",
            0x03 => "circuit control",
            0x04 => "IP",
            0x05 => "ARP",
            0x06 => "SNDCP control",
            0x1F => "extended address",
            0x20 => "registration",
            0x21 => "channel reassignment",
            0x22 => "system configuration",
            0x23 => "loopback",
            0x24 => "statistics",
            0x25 => "out of service",
            0x26 => "paging",
            0x27 => "radio configuration",
            0x28 | 0x29 => "key management",
            0x30 => "location",
            0x3D | 0x3F => "trunking control",
            _ => "unknown service",
        }
    }
}

impl FromStr for Sap {
    type Err = String;

    fn from_str(text: &str) -> Result<Sap, String> {
        parse_number(text, "a SAP", 0x3F).map(|value| Sap(value as u8))
    }
}

/// A packet's number modulo 8: N(S) when sent, N(R) when answered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sequence(u8);

impl Sequence {
    pub const fn new(value: u8) -> Sequence {
        Sequence(value & 7)
    }

    pub fn value(self) -> u8 {
        self.0
    }

    pub fn next(self) -> Sequence {
        Sequence::new(self.0 + 1)
    }
}
