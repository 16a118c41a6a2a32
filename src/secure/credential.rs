//! Who an end is: a P-256 key, with its public half in a CWT claims set.

use std::fmt;

use lakers::CBORDecoder;
use p256::elliptic_curve::point::DecompressPoint;
use p256::elliptic_curve::sec1::ToEncodedPoint;
use p256::{AffinePoint, SecretKey};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};
use zeroize::Zeroizing;

use super::{BYTES, TEXT, cbor};

/// With more, a handshake would not fit in lakers' buffers.
const MAX_OCTETS: usize = 160;

/// Where keys come from. Each draw replaces the seed, so what is in memory gives no earlier key away.
#[derive(Clone)]
pub struct Entropy(Zeroizing<[u8; 32]>);

impl Entropy {
    pub fn new(seed: [u8; 32]) -> Entropy {
        Entropy(Zeroizing::new(seed))
    }

    /// For a simulation, in which nothing is secret.
    pub fn invented(seed: u64) -> Entropy {
        Entropy::new(ChaCha20Rng::seed_from_u64(seed).get_seed())
    }

    pub(super) fn draw(&mut self) -> ChaCha20Rng {
        let (mut source, mut seed) = (ChaCha20Rng::from_seed(*self.0), [0; 32]);
        source.fill_bytes(&mut *self.0);
        source.fill_bytes(&mut seed);
        ChaCha20Rng::from_seed(seed)
    }

    pub fn octets<const N: usize>(&mut self) -> [u8; N] {
        let mut octets = [0; N];
        self.draw().fill_bytes(&mut octets);
        octets
    }
}

impl fmt::Debug for Entropy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Entropy")
    }
}

/// It has a kid, and a key that is on the curve.
#[derive(Clone, Debug, PartialEq)]
pub struct Credential(pub(super) Box<lakers::Credential>);

pub(super) fn is_on_the_curve(x: &[u8; 32]) -> bool {
    AffinePoint::decompress(x.into(), 0.into()).is_some().into()
}

impl Credential {
    /// The most that fits.
    pub const MAX_SUBJECT_OCTETS: usize = 64;

    pub fn parse(octets: &[u8]) -> Option<Credential> {
        (octets.len() <= MAX_OCTETS).then_some(())?;
        let parsed = lakers::Credential::parse_ccs(octets).ok()?;
        (parsed.kid.is_some() && is_on_the_curve(&parsed.public_key()?))
            .then(|| Credential(Box::new(parsed)))
    }

    pub fn octets(&self) -> &[u8] {
        self.0.bytes.as_slice()
    }

    /// Whom it names; empty if that is not its first claim.
    pub fn subject(&self) -> String {
        let mut claims = CBORDecoder::new(self.octets());
        let is_first = claims.map().is_ok() && claims.u8().is_ok_and(|label| label == 2);
        let subject = claims.str().ok().filter(|_| is_first).unwrap_or_default();
        String::from_utf8_lossy(subject).into_owned()
    }

    pub(super) fn is_named_by(&self, id: &lakers::IdCred) -> bool {
        self.0.by_kid().is_ok_and(|own| own.as_full_value() == id.as_full_value())
    }
}

#[derive(Clone)]
pub struct Identity {
    pub credential: Credential,
    pub(super) private_key: Zeroizing<[u8; 32]>,
}

impl Identity {
    /// `None` if the `subject` is too long.
    pub fn generate(subject: &str, entropy: &mut Entropy) -> Option<Identity> {
        (subject.len() <= Credential::MAX_SUBJECT_OCTETS).then_some(())?;
        let key = SecretKey::random(&mut entropy.draw());
        let point = key.public_key().to_encoded_point(false);
        let claims = [
            &[0xA2, 0x02],
            &*cbor(TEXT, subject.as_bytes()),
            &[0x08, 0xA1, 0x01, 0xA5, 0x01, 0x02, 0x02],
            &cbor(BYTES, &entropy.octets::<4>()),
            &[0x20, 0x01, 0x21],
            &cbor(BYTES, point.x()?),
            &[0x22],
            &cbor(BYTES, point.y()?),
        ];
        Identity::new(&key.to_bytes(), Credential::parse(&claims.concat())?)
    }

    /// `None` unless the key is the credential's.
    pub fn new(private_key: &[u8], credential: Credential) -> Option<Identity> {
        let private_key = Zeroizing::new(<[u8; 32]>::try_from(private_key).ok()?);
        let point = SecretKey::from_slice(&*private_key).ok()?.public_key().to_encoded_point(false);
        (point.x()?[..] == credential.0.public_key()?)
            .then_some(Identity { credential, private_key })
    }

    pub fn private_key(&self) -> &[u8] {
        &*self.private_key
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Identity({})", self.credential.subject())
    }
}
