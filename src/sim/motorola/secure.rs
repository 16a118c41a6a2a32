//! Its secure module. It is strapped secure, and ignores data in clear. Its registration stays clear.
//! What a real one does with a packet that it cannot decrypt is not known: this one's link has by then
//! acknowledged it, which is the worst case for the station.

use std::num::NonZeroU64;

use rand::{Rng, RngExt};

use super::link::SAP_IP;
use crate::cai::cipher::{Envelope, Key, KeyId, Mi};

pub const SAP_ENCRYPTED: u8 = 0x01;
/// What is left of a packet.
pub const ROOM: usize = 499;

pub fn seal((id, key): &(KeyId, Key), mut datagram: Vec<u8>, rng: &mut impl Rng) -> Vec<u8> {
    let mi = Mi::new(NonZeroU64::MIN | rng.random::<u64>());
    key.apply(mi, &mut datagram);
    [&mi.octets()[..], &[0x84], &id.0.to_be_bytes(), &[SAP_IP], &datagram].concat()
}

pub fn open((id, key): &(KeyId, Key), data: &[u8]) -> Option<Vec<u8>> {
    let ((envelope, ciphertext), [high, low]) = (Envelope::parse(data)?, id.0.to_be_bytes());
    let mut datagram = ciphertext.to_vec();
    key.apply(envelope.mi, &mut datagram);
    (data[8..13] == [0, 0x84, high, low, 0xC0 | SAP_IP]).then_some(datagram)
}
