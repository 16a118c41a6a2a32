//! The keys that an end holds, and what can be wrong with a radio's.
//!
//! P25's cipher authenticates nothing, and the packet's CRC covers the ciphertext. So a wrong key
//! shows only in that what comes out makes no sense, and every check that the contents allow is made.

use std::num::NonZeroU64;

use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};
use serde::{Deserialize, Serialize};

use super::arp::Arp;
use super::registration::Registration;
use super::types::{Incoming, Refusal};
use super::{ip, sndcp};
use crate::cai::Sap;
use crate::cai::cipher::{Algorithm, Envelope, KeyId, Keys, Mi};
use crate::cai::header::Nack;

/// The most that a header's offset could put before a datagram.
const FURTHEST: usize = 63;

/// The keys, and where message indicators come from.
#[derive(Clone)]
pub struct Keyring {
    pub keys: Keys,
    indicators: Box<ChaCha20Rng>,
}

impl Keyring {
    /// With real keys, `seed` must be the system's, and never used again: that is all that keeps
    /// indicators fresh across a restart.
    pub fn new(keys: Keys, seed: [u8; 32]) -> Keyring {
        Keyring { keys, indicators: Box::new(ChaCha20Rng::from_seed(seed)) }
    }

    pub fn empty() -> Keyring {
        Keyring::new(Keys::new(), [0; 32])
    }

    pub fn fresh_mi(&mut self) -> Mi {
        Mi::new(NonZeroU64::new(self.indicators.next_u64()).unwrap_or(NonZeroU64::MIN))
    }
}

impl std::fmt::Debug for Keyring {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set().entries(self.keys.keys()).finish()
    }
}

/// What is wrong with a radio's key, with the cure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum KeyTrouble {
    #[error("the radio is set to key {0}, which the station does not have: add that key")]
    Missing(KeyId),
    #[error("the radio uses key {0}, which the station does not have: add that key")]
    Unknown(KeyId),
    #[error(
        "wrong key: the radio's key {0} is not the station's key {0}; load the same key in both"
    )]
    Wrong(KeyId),
    #[error(
        "the radio sent data in clear, but is set to key {0}: program it to send data secure, or remove its key ID"
    )]
    Clear(KeyId),
    #[error(
        "the radio encrypts with {0}, and the station only with AES-256: load an AES-256 key in the radio"
    )]
    Cipher(Algorithm),
    /// Its data is accepted.
    #[error(
        "the radio sends with key {0}, which is not the key ID set for it: set its key ID to {0}, or change its key"
    )]
    Other(KeyId),
}

impl KeyTrouble {
    /// Whether a packet of the radio's was refused for it. The others follow from the table alone.
    pub fn is_a_refusal(self) -> bool {
        !matches!(self, KeyTrouble::Missing(_) | KeyTrouble::Other(_))
    }
}

impl From<KeyTrouble> for Refusal {
    fn from(trouble: KeyTrouble) -> Refusal {
        let nack =
            if let KeyTrouble::Clear(_) = trouble { Nack::NotAllowed } else { Nack::Undeliverable };
        Refusal { key_trouble: Some(trouble), ..Refusal::new(nack, trouble.to_string()) }
    }
}

/// What is inside an envelope.
pub fn decrypt(envelope: &Envelope, data: &[u8], keys: &Keys) -> Result<Vec<u8>, KeyTrouble> {
    let mut data = data.to_vec();
    match envelope.algorithm {
        Algorithm::CLEAR => {}
        Algorithm::AES_256 => keys
            .get(&envelope.key)
            .ok_or(KeyTrouble::Unknown(envelope.key))?
            .apply(envelope.mi, &mut data),
        other => return Err(KeyTrouble::Cipher(other)),
    }
    Ok(data)
}

/// A datagram, with its SNDCP context. Senders disagree on what the header's offset counts, so it is looked for.
pub fn find_datagram(plaintext: &[u8]) -> Option<(Option<u8>, &[u8])> {
    let start =
        (0..=FURTHEST.min(plaintext.len())).find(|&at| ip::has_sound_header(&plaintext[at..]))?;
    let (before, datagram) = plaintext.split_at(start);
    Some((before.try_into().ok().and_then(|header| sndcp::context_of(header).ok()), datagram))
}

/// Fails unless a whole message is in clear, or could be what its SAP says.
pub fn check(&Incoming { peer, sap, ref data, wrapping }: &Incoming) -> Result<(), Refusal> {
    let Some(key) = wrapping.key else { return Ok(()) };
    let makes_sense = match sap {
        // Its header has shown that the key is right.
        Sap::IP if !ip::Datagram::parse(data).is_some_and(|datagram| datagram.is_sound()) => {
            return Err(Refusal::new(
                Nack::IllegalFormat,
                "it decrypts, but its length or its UDP checksum is wrong",
            ));
        }
        Sap::ARP => Arp::parse(data).is_some(),
        Sap::REGISTRATION => Registration::parse(data).is_some_and(|request| request.llid == peer),
        Sap::SNDCP_CONTROL => match data[..] {
            [sndcp::VERSION, kind, 0, 0, 0, 0, ..] => kind & 0xF <= 1,
            [sndcp::VERSION, kind, ..] => kind & 0xF == 0,
            _ => matches!(data[..], [0x20..=0x2F, 0 | 1]),
        },
        Sap::LOCATION => data.starts_with(b"$") && data.is_ascii(),
        _ => true,
    };
    makes_sense.then_some(()).ok_or_else(|| KeyTrouble::Wrong(key).into())
}
