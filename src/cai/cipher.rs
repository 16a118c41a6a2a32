//! AES-256 for packet data: the keys, the 13 clear octets that open an encrypted packet, and the keystream.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZeroU64;
use std::str::FromStr;
use std::sync::Arc;

use aes::Aes256;
use aes::cipher::{KeyIvInit, StreamCipher};
use ofb::Ofb;
use zeroize::Zeroizing;

use super::{Sap, parse_number};

/// The name of a key, which is sent in clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct KeyId(pub u16);

impl FromStr for KeyId {
    type Err = String;

    /// The error does not quote it, since a key may have been typed in its place.
    fn from_str(text: &str) -> Result<KeyId, String> {
        let number = parse_number(text, "", u16::MAX.into()).map(|number| KeyId(number as u16));
        number.or(Err("a key ID is a number from 0 to 65535, or in hex 0x0 to 0xFFFF".into()))
    }
}

impl fmt::Display for KeyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A cipher wipes its key schedule, but not the copies that moving it leaves on the stack.
pub fn leaving_no_trace<T>(work: &mut dyn FnMut() -> T) -> T {
    // Hidden, so that the work is not inlined, and has its frames where they will be wiped.
    let outcome = std::hint::black_box(work)();
    zeroize::zeroize_stack::<{ 64 << 10 }>();
    outcome
}

/// Its clones share one place in memory, which is wiped when the last is dropped.
#[derive(Clone, PartialEq)]
pub struct Key(Arc<Zeroizing<[u8; Key::OCTETS]>>);

pub type Keys = BTreeMap<KeyId, Key>;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum NotAKey {
    #[error("a key is 64 hex digits, and this has {0}")]
    Length(usize),
    #[error("a key is 64 hex digits, and this has something other than 0 to 9 and A to F")]
    NotHex,
}

impl Key {
    const OCTETS: usize = 32;

    pub fn octets(&self) -> &[u8; Key::OCTETS] {
        &self.0
    }

    /// Encrypts, or decrypts.
    pub fn apply(&self, mi: Mi, data: &mut [u8]) {
        leaving_no_trace(&mut || {
            let mut stream = Ofb::<Aes256>::new(self.octets().into(), &mi.initial_vector().into());
            // The standard throws the first block away.
            stream.apply_keystream(&mut [0; 16]);
            stream.apply_keystream(data);
        });
    }
}

impl FromStr for Key {
    type Err = NotAKey;

    /// Hex digits, grouped in any way. They are decoded in place, so that no copy is left behind.
    fn from_str(text: &str) -> Result<Key, NotAKey> {
        let text = text.trim_start_matches('\u{FEFF}').trim();
        let text = text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text);
        let (mut key, mut count) = (Arc::new(Zeroizing::new([0; Key::OCTETS])), 0);
        for digit in text.chars().filter(|c| !c.is_whitespace() && !matches!(c, '-' | ':')) {
            let value = digit.to_digit(16).ok_or(NotAKey::NotHex)? as u8;
            if let Some(octet) = Arc::make_mut(&mut key).get_mut(count / 2) {
                *octet = *octet << 4 | value;
            }
            count += 1;
        }
        if count == 2 * Key::OCTETS { Ok(Key(key)) } else { Err(NotAKey::Length(count)) }
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key")
    }
}

/// A message indicator. Two packets with the same one, under one key, give each other away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mi(u64);

impl Mi {
    /// From zero, the register would never move.
    pub fn new(value: NonZeroU64) -> Mi {
        Mi(value.get())
    }

    /// The ninth is unused.
    pub fn octets(self) -> [u8; 9] {
        let [a, b, c, d, e, f, g, h] = self.0.to_be_bytes();
        [a, b, c, d, e, f, g, h, 0]
    }

    /// Itself, and then what the standard's shift register makes of it in 64 steps.
    fn initial_vector(self) -> [u8; 16] {
        const TAPS: u64 = 1 << 63 | 1 << 61 | 1 << 45 | 1 << 37 | 1 << 26 | 1 << 14;
        let next =
            (0..64).fold(self.0, |bits, _| bits << 1 | u64::from((bits & TAPS).count_ones() & 1));
        (u128::from(self.0) << 64 | u128::from(next)).to_be_bytes()
    }
}

/// The standard's ALGID.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Algorithm(pub u8);

impl Algorithm {
    pub const CLEAR: Algorithm = Algorithm(0x80);
    pub const AES_256: Algorithm = Algorithm(0x84);
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            0x80 => f.write_str("no cipher"),
            0x81 => f.write_str("DES"),
            0x82 | 0x83 => f.write_str("triple DES"),
            0x84 => f.write_str("AES-256"),
            0x85 => f.write_str("AES-128"),
            0x9F => f.write_str("DES-XL"),
            0xAA => f.write_str("ADP"),
            other => write!(f, "cipher {other:#04X}"),
        }
    }
}

/// What opens the user data on [`Sap::ENCRYPTED`], in clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Envelope {
    pub mi: Mi,
    pub algorithm: Algorithm,
    pub key: KeyId,
    /// Of what is inside.
    pub sap: Sap,
}

impl Envelope {
    pub const OCTETS: usize = 13;

    /// With the rest of the data.
    pub fn parse(data: &[u8]) -> Option<(Envelope, &[u8])> {
        let (&[mi @ .., _, algorithm, high, low, sap], rest) =
            data.split_first_chunk::<{ Envelope::OCTETS }>()?;
        let (mi, key) = (Mi(u64::from_be_bytes(mi)), KeyId(u16::from_be_bytes([high, low])));
        Some((Envelope { mi, algorithm: Algorithm(algorithm), key, sap: Sap::new(sap) }, rest))
    }

    /// The SAP's top bits are set, as they are in a header.
    pub fn octets(&self) -> Vec<u8> {
        let [high, low] = self.key.0.to_be_bytes();
        [&self.mi.octets()[..], &[self.algorithm.0, high, low, 0xC0 | self.sap.value()]].concat()
    }

    /// `None` if it says that what is inside is in clear.
    pub fn key_used(&self) -> Option<KeyId> {
        (self.algorithm != Algorithm::CLEAR).then_some(self.key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{KEY, octets};

    /// These are what the code of OP25, dsd-neo and dvmhost gives.
    #[test]
    fn the_keystream_is_that_of_other_programs() {
        let (key, mi) = (KEY.parse::<Key>().unwrap(), Mi(0x1234_5678_90AB_CDEF));
        assert_eq!(mi.initial_vector()[..], octets("1234567890ABCDEF 6FE2802AA403828B"));
        let mut stream = [0; 499];
        key.apply(mi, &mut stream);
        assert_eq!(
            stream[..32],
            octets("A4A452206523E33BAD358AF571CB029A93AEFF9BDB7B317FB85B09F548D7CE61")
        );
        assert_eq!(stream[491..], octets("EBEFF708BF0910E8"));

        let key: Key =
            "168562453B3E7F618D68B387E0B997E1FB0F264FA83B74E43B172917BD39339F".parse().unwrap();
        let mut data = octets("1E004DA8643BA8712B1D1772008450BC");
        key.apply(Mi(0x7030_F1F7_6569_2667), &mut data);
        assert_eq!(data, octets("6775B1D18ABDCF860854DF098EA34129"));
    }

    #[test]
    fn a_key_is_read_as_people_type_it_and_no_error_quotes_it() {
        let grouped =
            KEY.as_bytes().chunks(4).map(|four| str::from_utf8(four).unwrap()).collect::<Vec<_>>();
        for text in [
            KEY.to_lowercase() + "\r\n",
            grouped.join(" "),
            grouped.join("-"),
            format!("\u{FEFF}0x{KEY}"),
        ] {
            assert_eq!(text.parse::<Key>().unwrap().octets()[..], octets(KEY));
        }
        assert_eq!(KEY[1..].parse::<Key>(), Err(NotAKey::Length(63)));
        assert_eq!(KEY.repeat(2).parse::<Key>(), Err(NotAKey::Length(128)));
        assert_eq!(KEY.replace('0', "O").parse::<Key>(), Err(NotAKey::NotHex));
        assert!(!KEY.parse::<KeyId>().unwrap_err().contains(&KEY[..8]));
        assert_eq!(format!("{:?}", KEY.parse::<Key>().unwrap()), "Key");
    }
}
