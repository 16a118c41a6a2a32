//! The handshake: EDHOC (RFC 9528) with method 3, suite 2 and credentials by kid, as CoAP carries it
//! (RFC 9668). No step uses its state up, so a forged message does not spoil the true one's chance.

use lakers::{
    BufferMessage1, CBORDecoder, Completed, ConnId, CredentialTransfer, CryptoTrait, EADItem,
    EDHOC_METHOD, EDHOCError, InitiatorStart, ResponderStart, WaitM2, WaitM3,
};
use lakers_crypto_rustcrypto::Crypto;
use rand_chacha::ChaCha20Rng;

use super::coap::{Body, Code, option};
use super::containment::contain;
use super::credential::is_on_the_curve;
use super::oscore::{Context, MAX_ID_OCTETS};
use super::{Credential, Entropy, Identity, TEXT, cbor};

pub const PATH: [&str; 2] = [".well-known", "edhoc"];
/// What comes before a first message, where a later one has the responder's ID.
const FIRST: u8 = 0xF5;
const SUITE: u8 = 2;
/// The content format of its messages.
pub const FORMAT: u8 = 64;
/// Of what a message encrypts. lakers' buffers would not hold much more beside a credential, and
/// only a credential sent whole would need it.
const MAX_CIPHERTEXT: usize = 56;
const UNKNOWN_CREDENTIAL: [u8; 2] = [3, 0xF5];

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the handshake is malformed")]
    Malformed,
    #[error("the handshake is not method 3 with credentials by kid")]
    Unsupported,
    #[error("the handshake is not cipher suite 2")]
    Suite,
    #[error("the terminal is not paired with this station")]
    Unknown,
    #[error("the handshake has been altered, or its key is not the one that was paired")]
    Forged,
}

impl From<EDHOCError> for Error {
    fn from(error: EDHOCError) -> Error {
        match error {
            EDHOCError::MacVerificationFailed => Error::Forged,
            EDHOCError::UnsupportedCipherSuite => Error::Suite,
            EDHOCError::UnsupportedMethod => Error::Unsupported,
            _ => Error::Malformed,
        }
    }
}

impl Error {
    /// EDHOC's own error message.
    pub fn response(self) -> Body {
        let payload = match self {
            Error::Suite => vec![2, SUITE],
            Error::Unknown => UNKNOWN_CREDENTIAL.to_vec(),
            other => [&[1], &*cbor(TEXT, other.to_string().as_bytes())].concat(),
        };
        Body::new(Code::BAD_REQUEST, payload).with(option::CONTENT_FORMAT, [FORMAT])
    }

    pub fn says_unknown(response: &Body) -> bool {
        response.payload == UNKNOWN_CREDENTIAL
    }
}

fn buffer(octets: &[u8]) -> Result<BufferMessage1, Error> {
    BufferMessage1::new_from_slice(octets).map_err(|_| Error::Malformed)
}

fn ensure(is_so: bool, error: Error) -> Result<(), Error> {
    if is_so { Ok(()) } else { Err(error) }
}

fn may_be_ignored(item: Option<EADItem>) -> Result<(), Error> {
    ensure(!item.is_some_and(|item| item.is_critical), Error::Unsupported)
}

fn guarded<T>(
    entropy: &mut Entropy,
    step: impl FnOnce(&mut Crypto<ChaCha20Rng>) -> Result<T, Error>,
) -> Result<T, Error> {
    let mut crypto = Crypto::new(entropy.draw());
    contain(|| step(&mut crypto)).unwrap_or(Err(Error::Malformed))
}

fn context(
    crypto: &mut impl CryptoTrait,
    done: &Completed,
    theirs: ConnId,
    ours: ConnId,
) -> Result<Context, Error> {
    let mut export = |label: u8, length: usize| {
        let nothing = [0; lakers::MAX_KDF_CONTEXT_LEN];
        lakers::edhoc_exporter(done, crypto, label, &nothing, 0, length)[..length].to_vec()
    };
    let secret = zeroize::Zeroizing::new(export(0, 16));
    Context::new(&secret, &export(1, 8), theirs.as_slice(), ours.as_slice()).ok_or(Error::Malformed)
}

/// What a request to [`PATH`] carries.
pub enum Step<'a> {
    First(&'a [u8]),
    /// With the responder's ID.
    Third(Vec<u8>, &'a [u8]),
}

impl Step<'_> {
    pub fn of(payload: &[u8]) -> Option<Step<'_>> {
        if let Some(message) = payload.strip_prefix(&[FIRST]) {
            return Some(Step::First(message));
        }
        let mut decoder = CBORDecoder::new(payload);
        let id = ConnId::from_decoder(&mut decoder).ok()?;
        Some(Step::Third(id.as_slice().to_vec(), payload.get(decoder.position()..)?))
    }
}

/// The third message, and what follows it in a combined request.
pub fn split_third(payload: &[u8]) -> Option<(&[u8], &[u8])> {
    match *payload {
        [head @ 0x40..0x58, ..] => payload.split_at_checked(1 + usize::from(head - 0x40)),
        [0x58, length, ..] => payload.split_at_checked(2 + usize::from(length)),
        _ => None,
    }
}

/// The station's half, once it has answered a first message.
pub struct Responder {
    state: WaitM3,
    theirs: ConnId,
    ours: ConnId,
}

impl Responder {
    /// Returns the second message too. `id` must differ from the initiator's own.
    pub fn start(
        station: &Identity,
        first: &[u8],
        id: impl FnOnce(&[u8]) -> [u8; 2],
        entropy: &mut Entropy,
    ) -> Result<(Responder, Vec<u8>), Error> {
        guarded(entropy, |crypto| {
            let first = buffer(first)?;
            let (method, suites, g_x, theirs, extra) = lakers::parse_message_1(&first)?;
            ensure(method == EDHOC_METHOD, Error::Unsupported)?;
            ensure(suites.as_slice().last() == Some(&SUITE), Error::Suite)?;
            may_be_ignored(extra)?;
            ensure(theirs.as_slice().len() <= MAX_ID_OCTETS, Error::Malformed)?;
            ensure(is_on_the_curve(&g_x), Error::Malformed)?;
            let ours = ConnId::from_slice(&id(theirs.as_slice())).ok_or(Error::Malformed)?;
            let (y, g_y) = crypto.p256_generate_key_pair();
            let start = ResponderStart { method, y, g_y };
            let (state, ..) = lakers::r_process_message_1(&start, crypto, &first)?;
            let (own, key, by_kid) =
                (*station.credential.0, &station.private_key, CredentialTransfer::ByReference);
            let (state, second) =
                lakers::r_prepare_message_2(&state, crypto, own, key, ours, by_kid, &None)?;
            Ok((Responder { state, theirs, ours }, second.as_slice().to_vec()))
        })
    }

    pub fn id(&self) -> &[u8] {
        self.ours.as_slice()
    }

    /// A third message that hides this `plaintext`, which anybody who has begun a handshake could make.
    #[cfg(any(test, fuzzing))]
    pub fn forge_third(&self, plaintext: &[u8], entropy: &mut Entropy) -> Vec<u8> {
        let WaitM3 { prk_3e2m, th_3, .. } = &self.state;
        let source = hkdf::Hkdf::<sha2::Sha256>::from_prk(prk_3e2m);
        let (mut key, mut nonce, hash) = ([0; 16], [0; 13], cbor(super::BYTES, th_3));
        for (label, output) in [(3, &mut key[..]), (4, &mut nonce[..])] {
            let info = [&[label], &*hash, &[output.len() as u8]].concat();
            source.iter().for_each(|source| source.expand(&info, output).unwrap_or_default());
        }
        let associated = [&[0x83], &*cbor(TEXT, b"Encrypt0"), &[super::BYTES], &hash].concat();
        let plaintext = buffer(plaintext).unwrap_or_default();
        let sealed = Crypto::new(entropy.draw()).aes_ccm_encrypt_tag_8(
            &key,
            &nonce,
            &associated,
            &plaintext,
        );
        cbor(super::BYTES, sealed.as_slice())
    }

    /// Returns which of the `known` credentials has been proved, and the fourth message.
    pub fn finish<'a>(
        &mut self,
        third: &[u8],
        mut known: impl Iterator<Item = &'a Credential>,
        entropy: &mut Entropy,
    ) -> Result<(&'a Credential, Context, Vec<u8>), Error> {
        let is_whole = split_third(third).is_some_and(|(_, rest)| rest.is_empty());
        ensure(is_whole && third.len() > 2 + lakers::AES_CCM_TAG_LEN, Error::Malformed)?;
        ensure(third.len() <= MAX_CIPHERTEXT, Error::Unsupported)?;
        guarded(entropy, |crypto| {
            let (mut state, id, extra) =
                lakers::r_parse_message_3(&mut self.state, crypto, &buffer(third)?)?;
            may_be_ignored(extra)?;
            let peer =
                known.find(|credential| credential.is_named_by(&id)).ok_or(Error::Unknown)?;
            let (state, _) = lakers::r_verify_message_3(&mut state, crypto, *peer.0)?;
            let (done, fourth) = lakers::r_prepare_message_4(&state, crypto, &None)?;
            Ok((peer, context(crypto, &done, self.theirs, self.ours)?, fourth.as_slice().to_vec()))
        })
    }
}

/// The terminal's half.
pub struct Initiator {
    state: WaitM2,
    ours: ConnId,
}

impl Initiator {
    /// Returns its request too.
    pub fn start(entropy: &mut Entropy) -> Result<(Initiator, Body), Error> {
        guarded(entropy, |crypto| {
            let (x, g_x) = crypto.p256_generate_key_pair();
            let suites_i = lakers::prepare_suites_i(&crypto.supported_suites(), SUITE)?;
            let start = InitiatorStart { suites_i, method: EDHOC_METHOD, x, g_x };
            let ours = lakers::generate_connection_identifier_cbor(crypto);
            let (state, first) = lakers::i_prepare_message_1(&start, crypto, ours, &None)?;
            let payload = [&[FIRST], first.as_slice()].concat();
            Ok((Initiator { state, ours }, Body::request(Code::POST, &PATH, payload)))
        })
    }

    /// Returns the third message too. [`Error::Unknown`] means that some other station has answered.
    pub fn finish(
        &self,
        own: &Identity,
        station: &Credential,
        second: &[u8],
        entropy: &mut Entropy,
    ) -> Result<(Context, Vec<u8>), Error> {
        guarded(entropy, |crypto| {
            let second = buffer(second)?;
            let (g_y, sealed) = lakers::parse_message_2(&second)?;
            ensure(is_on_the_curve(&g_y) && sealed.len <= MAX_CIPHERTEXT, Error::Malformed)?;
            let (state, theirs, id, extra) =
                lakers::i_parse_message_2(&self.state, crypto, &second)?;
            may_be_ignored(extra)?;
            ensure(station.is_named_by(&id), Error::Unknown)?;
            let state = lakers::i_verify_message_2(&state, crypto, *station.0, &own.private_key)?;
            let (own, by_kid) = (*own.credential.0, CredentialTransfer::ByReference);
            let (state, third, _) =
                lakers::i_prepare_message_3(&state, crypto, own, by_kid, &None)?;
            let done = lakers::i_complete_without_message_4(&state)?;
            Ok((context(crypto, &done, theirs, self.ours)?, third.as_slice().to_vec()))
        })
    }
}
