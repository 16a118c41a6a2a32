//! How a terminal and the station authenticate each other and encrypt: CoAP, with a handshake by
//! EDHOC and protection by OSCORE. Pure. The ciphers are RustCrypto's, and EDHOC is lakers'.

pub mod coap;
mod containment;
mod credential;
pub mod edhoc;
pub mod oscore;

#[cfg(test)]
mod tests;

pub use self::containment::is_contained;
pub use self::credential::{Credential, Entropy, Identity};

/// A CBOR byte string or text of fewer than 256 octets, as its `major` type says.
fn cbor(major: u8, octets: &[u8]) -> Vec<u8> {
    match octets.len() as u8 {
        length @ ..24 => [&[major | length], octets].concat(),
        length => [&[major | 24, length], octets].concat(),
    }
}

const BYTES: u8 = 0x40;
const TEXT: u8 = 0x60;
