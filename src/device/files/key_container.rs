//! KFDtool's key container (.ekc): gzip of XML, which holds more XML under a password. Nothing in it
//! is authenticated, so a wrong password shows only as a bad pad or as bad XML.

use std::collections::BTreeSet;
use std::io::{ErrorKind, Read};
use std::path::Path;

use aes::Aes256;
use aes::cipher::block_padding::NoPadding;
use aes::cipher::{BlockDecryptMut, KeyIvInit};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use sha2::Sha512;
use zeroize::Zeroizing;

use super::keyring_file::{NamedKey, NamedKeys, tidy_name};
use super::{fault, read_secret};
use crate::cai::cipher::{Algorithm, KeyId, NotAKey, leaving_no_trace};
use crate::engine::ports::Fault;

/// Room for tens of thousands of keys.
const MOST_UNPACKED: u64 = 16 << 20;
/// Twenty times what KFDtool uses.
const MOST_ROUNDS: u32 = 2_000_000;
/// From this storage location on, a key whose type is left to be found out is a key-encryption key.
const FIRST_KEK: u32 = 61_440;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Unopened {
    #[error("this is not a KFDtool key container")]
    NotAContainer,
    #[error("the file is cut short")]
    CutShort,
    #[error("the file is damaged")]
    Damaged,
    #[error("it unpacks to more than the limit of 16 MB")]
    Endless,
    #[error("it is of a later version than 1.0: upgrade p25base")]
    Version,
    #[error("its password is not hashed with PBKDF2 and SHA-512 into 32 octets, as KFDtool's are")]
    Derivation,
    #[error("it asks for {0} rounds of hashing, and the limit is 1 to {MOST_ROUNDS}")]
    Rounds(u32),
    #[error("the password is wrong")]
    Password,
}

/// Why a key was not taken.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Unfit {
    #[error("it is a key-encryption key, which is never for traffic")]
    KeyEncryption,
    #[error("it is a {0} key, and only AES-256 is used")]
    Cipher(Algorithm),
    #[error("another key in the file has the same ID; type the right one in")]
    Ambiguous,
    #[error("its ID is past 65535")]
    Id,
    #[error(transparent)]
    Damaged(NotAKey),
}

#[derive(Debug, PartialEq)]
pub struct Skipped {
    pub id: u32,
    pub name: String,
    pub why: Unfit,
}

impl std::fmt::Display for Skipped {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Skipped key {}, \"{}\": {}.", self.id, self.name, self.why)
    }
}

#[derive(Debug, Default)]
pub struct Opened {
    pub keys: NamedKeys,
    pub skipped: Vec<Skipped>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Outer {
    #[serde(rename = "@version")]
    version: String,
    key_derivation: Derivation,
    encrypted_data: EncryptedData,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Derivation {
    derivation_algorithm: String,
    hash_algorithm: String,
    salt: String,
    iteration_count: u32,
    key_length: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct EncryptedData {
    cipher_data: CipherData,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct CipherData {
    cipher_value: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Inner<'a> {
    #[serde(rename = "@version")]
    version: String,
    #[serde(borrow, default)]
    keys: KeyList<'a>,
}

#[derive(Default, Deserialize)]
struct KeyList<'a> {
    #[serde(borrow, default, rename = "KeyItem")]
    items: Vec<Item<'a>>,
}

/// The key is borrowed from the plaintext, which is wiped.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Item<'a> {
    #[serde(default)]
    name: String,
    #[serde(default)]
    key: &'a str,
    key_id: u32,
    algorithm_id: u8,
    sln: u32,
    #[serde(default)]
    key_type_tek: bool,
    #[serde(default)]
    key_type_kek: bool,
}

/// All that can be read without the password.
pub struct Container {
    salt: Vec<u8>,
    rounds: u32,
    /// The IV, and then the ciphertext.
    sealed: Vec<u8>,
}

impl Container {
    pub fn read(path: &Path) -> Result<Container, Fault> {
        let octets = read_secret(path).map_err(|error| fault(path, error))?;
        Container::parse(&octets).map_err(|cause| fault(path, cause))
    }

    /// The length that the file declares is not believed.
    pub fn parse(octets: &[u8]) -> Result<Container, Unopened> {
        let packed = match octets {
            [_, _, _, _, 0x1F, 0x8B, ..] => &octets[4..],
            _ if octets.len() < 6 => return Err(Unopened::CutShort),
            _ => return Err(Unopened::NotAContainer),
        };
        let mut xml = Vec::new();
        match flate2::read::GzDecoder::new(packed).take(MOST_UNPACKED + 1).read_to_end(&mut xml) {
            Ok(length) if length as u64 > MOST_UNPACKED => Err(Unopened::Endless),
            Ok(_) => Container::from_xml(&xml),
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Err(Unopened::CutShort),
            Err(_) => Err(Unopened::Damaged),
        }
    }

    pub fn from_xml(xml: &[u8]) -> Result<Container, Unopened> {
        let Outer { version, key_derivation: how, encrypted_data } =
            read_xml(xml).ok_or(Unopened::NotAContainer)?;
        let decoded = |text: &str| {
            BASE64_STANDARD
                .decode(text.split_whitespace().collect::<String>())
                .or(Err(Unopened::Damaged))
        };
        let (salt, sealed) =
            (decoded(&how.salt)?, decoded(&encrypted_data.cipher_data.cipher_value)?);
        if version != "1.0" {
            Err(Unopened::Version)
        } else if (how.derivation_algorithm.trim(), how.hash_algorithm.trim(), how.key_length)
            != ("PBKDF2", "SHA512", 32)
        {
            Err(Unopened::Derivation)
        } else if !(1..=MOST_ROUNDS).contains(&how.iteration_count) {
            Err(Unopened::Rounds(how.iteration_count))
        } else if sealed.len() < 32 || !sealed.len().is_multiple_of(16) {
            Err(Unopened::Damaged)
        } else {
            Ok(Container { salt, rounds: how.iteration_count, sealed })
        }
    }

    /// It takes a moment.
    pub fn open(&self, password: &str) -> Result<Opened, Unopened> {
        leaving_no_trace(&mut || self.decrypt(password))
    }

    fn decrypt(&self, password: &str) -> Result<Opened, Unopened> {
        let mut key = Zeroizing::new([0; 32]);
        pbkdf2::pbkdf2_hmac::<Sha512>(password.as_bytes(), &self.salt, self.rounds, &mut *key);
        let (iv, mut data) = (&self.sealed[..16], Zeroizing::new(self.sealed[16..].to_vec()));
        let cipher = cbc::Decryptor::<Aes256>::new((&*key).into(), iv.into());
        let padded =
            cipher.decrypt_padded_mut::<NoPadding>(&mut data).or(Err(Unopened::Damaged))?;
        // The last octet counts the pad. The rest of it is random.
        let pad = padded.last().map(|&pad| usize::from(pad)).filter(|pad| (1..=16).contains(pad));
        keys_in(&padded[..padded.len() - pad.ok_or(Unopened::Password)?])
    }
}

fn read_xml<'a, T: Deserialize<'a>>(xml: &'a [u8]) -> Option<T> {
    quick_xml::de::from_str(str::from_utf8(xml).ok()?.trim_start_matches('\u{FEFF}')).ok()
}

pub fn keys_in(xml: &[u8]) -> Result<Opened, Unopened> {
    let cause = if str::from_utf8(xml).is_ok() { Unopened::Damaged } else { Unopened::Password };
    let Inner { version, keys: KeyList { items } } = read_xml(xml).ok_or(cause)?;
    if version != "1.0" {
        return Err(Unopened::Version);
    }
    let (mut opened, mut ambiguous) = (Opened::default(), BTreeSet::new());
    let judged: Vec<_> = items.iter().map(|item| (item, item.traffic_key())).collect();
    for (id, named) in judged.iter().filter_map(|(_, key)| key.as_ref().ok()) {
        if opened.keys.entry(*id).or_insert_with(|| named.clone()).key != named.key {
            ambiguous.insert(*id);
        }
    }
    opened.keys.retain(|id, _| !ambiguous.contains(id));
    for (item, key) in judged {
        let why =
            key.map_or_else(Some, |(id, _)| ambiguous.contains(&id).then_some(Unfit::Ambiguous));
        opened.skipped.extend(why.map(|why| Skipped {
            id: item.key_id,
            name: tidy_name(&item.name),
            why,
        }));
    }
    Ok(opened)
}

impl Item<'_> {
    fn traffic_key(&self) -> Result<(KeyId, NamedKey), Unfit> {
        if self.key_type_kek || (!self.key_type_tek && self.sln >= FIRST_KEK) {
            return Err(Unfit::KeyEncryption);
        } else if Algorithm(self.algorithm_id) != Algorithm::AES_256 {
            return Err(Unfit::Cipher(Algorithm(self.algorithm_id)));
        }
        let id = KeyId(self.key_id.try_into().or(Err(Unfit::Id))?);
        Ok((id, NamedKey::new(&self.name, self.key.parse().map_err(Unfit::Damaged)?)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::KEY;

    #[test]
    fn only_a_traffic_key_whose_id_is_its_own_is_taken() {
        let item = |id: u32, sln: u32, kind: &str, key: &str| {
            format!(
                "<KeyItem><Name>n{id}</Name><KeyId>{id}</KeyId><Sln>{sln}</Sln><AlgorithmId>132</AlgorithmId><Key>{key}</Key><KeyType{kind}>true</KeyType{kind}></KeyItem>"
            )
        };
        let other = KEY.replace('0', "1");
        let items = [
            item(1, 1, "Auto", KEY),
            item(1, 2, "Auto", KEY),
            item(2, 61_440, "Tek", KEY),
            item(2, 61_441, "Auto", &other),
            item(3, 1, "Kek", KEY),
            item(4, 1, "Auto", KEY),
            item(4, 2, "Auto", &other),
            item(5, 1, "Auto", "12"),
            item(70_000, 1, "Auto", KEY),
        ];
        let xml = format!(
            "<InnerContainer version=\"1.0\"><Keys>{}</Keys></InnerContainer>",
            items.concat()
        );
        let Opened { keys, skipped } = keys_in(xml.as_bytes()).unwrap();
        assert_eq!(keys.into_keys().collect::<Vec<_>>(), [KeyId(1), KeyId(2)]);
        let reasons: Vec<_> = skipped.into_iter().map(|one| (one.id, one.why)).collect();
        let damaged = Unfit::Damaged(NotAKey::Length(2));
        use Unfit::*;
        assert_eq!(
            reasons,
            [
                (2, KeyEncryption),
                (3, KeyEncryption),
                (4, Ambiguous),
                (4, Ambiguous),
                (5, damaged),
                (70_000, Id)
            ]
        );
    }

    #[test]
    fn what_the_file_asks_for_is_bounded() {
        let outer = |rounds: &str, hash: &str| {
            format!(
                "<OuterContainer version=\"1.0\"><KeyDerivation><DerivationAlgorithm>PBKDF2</DerivationAlgorithm><HashAlgorithm>{hash}</HashAlgorithm><Salt>AAAA</Salt><IterationCount>{rounds}</IterationCount><KeyLength>32</KeyLength></KeyDerivation><EncryptedData><CipherData><CipherValue>{}</CipherValue></CipherData></EncryptedData></OuterContainer>",
                "A".repeat(64)
            )
        };
        let error = |xml: String| Container::from_xml(xml.as_bytes()).err();
        assert_eq!(error(outer("1", "SHA512")), None);
        assert_eq!(error(outer("2000000000", "SHA512")), Some(Unopened::Rounds(2_000_000_000)));
        assert_eq!(error(outer("1", "MD5")), Some(Unopened::Derivation));
        let deep = format!("<OuterContainer version=\"1.0\">{}", "<a>".repeat(200_000));
        assert_eq!(error(deep), Some(Unopened::NotAContainer));
    }
}
