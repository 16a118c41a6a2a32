//! OSCORE (RFC 8613), with AES-CCM-16-64-128 and HKDF-SHA-256, and no ID context.

use aes::Aes128;
use ccm::aead::{Aead, Payload};
use ccm::consts::{U8, U13};
use ccm::{Ccm, KeyInit};
use hkdf::Hkdf;
use sha2::Sha256;
use zeroize::Zeroizing;

use super::coap::{Body, Code, number, option, shortest};
use super::{BYTES, TEXT, cbor};

/// All the room that a nonce has for one.
pub const MAX_ID_OCTETS: usize = 7;
const MAX_SEQUENCE_OCTETS: usize = 5;
const ALGORITHM: u8 = 10;
const HAS_KID: u8 = 0x08;

type Cipher = Ccm<Aes128, U8, U13>;
type Key = Zeroizing<[u8; 16]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("it is malformed")]
    Malformed,
    #[error("it is a replay")]
    Replay,
    #[error("it has been altered or cut")]
    Altered,
}

/// Both directions between two ends, either of which may make requests.
pub struct Context {
    sender: (Vec<u8>, Key),
    recipient: (Vec<u8>, Key),
    common_iv: [u8; 13],
    pub(super) sequence: u64,
    /// One more than the highest number received, and a bit for that number and each below it.
    window: (u64, u64),
}

/// Ties a response to its request. It is used up in making one, since two would share a nonce.
pub struct Responder {
    key: Key,
    nonce: [u8; 13],
    associated: Vec<u8>,
}

/// What a response to a request of ours must be tied to.
#[derive(Clone)]
pub struct Awaited {
    sequence: Vec<u8>,
}

/// The OSCORE option.
struct Header<'a> {
    sequence: &'a [u8],
    kid: Option<&'a [u8]>,
}

impl Header<'_> {
    fn of(body: &Body) -> Option<Header<'_>> {
        let Some((&flags, rest)) = body.first(option::OSCORE)?.split_first() else {
            return Some(Header { sequence: &[], kid: None });
        };
        let length = usize::from(flags & 7);
        let (sequence, kid) = rest.split_at_checked(length)?;
        (flags >> 4 == 0
            && length <= MAX_SEQUENCE_OCTETS
            && (flags & HAS_KID != 0 || kid.is_empty()))
        .then_some(Header { sequence, kid: (flags & HAS_KID != 0).then_some(kid) })
    }
}

/// Which context a protected request is in.
pub fn kid(request: &Body) -> Option<&[u8]> {
    Header::of(request)?.kid
}

fn associated(kid: &[u8], sequence: &[u8]) -> Vec<u8> {
    let (kid, sequence) = (cbor(BYTES, kid), cbor(BYTES, sequence));
    let external = [&[0x85, 1, 0x81, ALGORITHM], &*kid, &sequence, &[BYTES]].concat();
    [&[0x83], &*cbor(TEXT, b"Encrypt0"), &[BYTES], &cbor(BYTES, &external)].concat()
}

fn seal(key: &Key, nonce: &[u8; 13], aad: &[u8], inner: &Body) -> Vec<u8> {
    let payload = Payload { msg: &inner.octets(), aad };
    // It can fail only for 64 KB or more.
    Cipher::new((&**key).into()).encrypt(nonce.into(), payload).unwrap_or_default()
}

fn open(key: &Key, nonce: &[u8; 13], aad: &[u8], sealed: &[u8]) -> Result<Body, Error> {
    let plain = Cipher::new((&**key).into()).decrypt(nonce.into(), Payload { msg: sealed, aad });
    Body::parse(&plain.map_err(|_| Error::Altered)?).ok_or(Error::Malformed)
}

impl Context {
    /// `None` if an ID is too long, or the two are the same, which would give both ends one key.
    pub fn new(secret: &[u8], salt: &[u8], sender: &[u8], recipient: &[u8]) -> Option<Context> {
        (sender != recipient && sender.len().max(recipient.len()) <= MAX_ID_OCTETS).then_some(())?;
        let source = Hkdf::<Sha256>::new(Some(salt), secret);
        let derive = |id: &[u8], kind: &[u8], output: &mut [u8]| {
            let (id, kind, length) = (cbor(BYTES, id), cbor(TEXT, kind), output.len() as u8);
            let info = [&[0x85], &*id, &[0xF6, ALGORITHM], &kind, &[length]].concat();
            source.expand(&info, output).ok()
        };
        let side = |id: &[u8]| {
            let mut key = Key::default();
            derive(id, b"Key", &mut *key).map(|()| (id.to_vec(), key))
        };
        let mut common_iv = [0; 13];
        derive(&[], b"IV", &mut common_iv)?;
        let (sender, recipient) = (side(sender)?, side(recipient)?);
        Some(Context { sender, recipient, common_iv, sequence: 0, window: (0, 0) })
    }

    /// The kid of the requests that it takes.
    pub fn id(&self) -> &[u8] {
        &self.recipient.0
    }

    fn nonce(&self, id: &[u8], sequence: &[u8]) -> [u8; 13] {
        let mut nonce = [0; 13];
        nonce[0] = id.len() as u8;
        nonce[1 + MAX_ID_OCTETS - id.len()..=MAX_ID_OCTETS].copy_from_slice(id);
        nonce[13 - sequence.len()..].copy_from_slice(sequence);
        std::array::from_fn(|index| nonce[index] ^ self.common_iv[index])
    }

    /// Its numbers would last for thousands of years of this channel.
    pub fn protect(&mut self, request: &Body) -> (Body, Awaited) {
        let sequence = if self.sequence == 0 { vec![0] } else { shortest(self.sequence) };
        self.sequence += 1;
        let (id, key) = &self.sender;
        let sealed = seal(key, &self.nonce(id, &sequence), &associated(id, &sequence), request);
        let header = [&[HAS_KID | sequence.len() as u8], &*sequence, id].concat();
        (Body::new(Code::POST, sealed).with(option::OSCORE, header), Awaited { sequence })
    }

    pub fn open_request(&mut self, outer: &Body) -> Result<(Body, Responder), Error> {
        let (id, key) = &self.recipient;
        let header =
            Header::of(outer).filter(|one| one.kid == Some(id) && !one.sequence.is_empty());
        let sequence = header.ok_or(Error::Malformed)?.sequence;
        let (nonce, associated) = (self.nonce(id, sequence), associated(id, sequence));
        let inner = open(key, &nonce, &associated, &outer.payload)?;
        self.admit(number(sequence))?;
        Ok((inner, Responder { key: self.sender.1.clone(), nonce, associated }))
    }

    /// A number that is 64 or more behind the highest is taken for a replay.
    fn admit(&mut self, number: u64) -> Result<(), Error> {
        let shifted = |bits: u64, by: u64| if by < 64 { bits << by } else { 0 };
        let (next, seen) = self.window;
        let top = next.max(number + 1);
        let (seen, bit) = (shifted(seen, top - next), shifted(1, top - 1 - number));
        if bit & !seen == 0 {
            return Err(Error::Replay);
        }
        self.window = (top, seen | bit);
        Ok(())
    }

    pub fn open_response(&self, request: &Awaited, outer: &Body) -> Result<Body, Error> {
        let nonce = match Header::of(outer).ok_or(Error::Malformed)?.sequence {
            [] => self.nonce(&self.sender.0, &request.sequence),
            own => self.nonce(&self.recipient.0, own),
        };
        let associated = associated(&self.sender.0, &request.sequence);
        open(&self.recipient.1, &nonce, &associated, &outer.payload)
    }
}

impl Responder {
    pub fn protect(self, response: &Body) -> Body {
        let sealed = seal(&self.key, &self.nonce, &self.associated, response);
        Body::new(Code::CHANGED, sealed).with(option::OSCORE, [])
    }
}
