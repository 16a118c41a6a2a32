//! The simulated radios' keys. They are the same in every run, since nothing in the simulator is secret.

use super::fleet::cars;
use crate::cai::Llid;
use crate::cai::cipher::{Key, KeyId};
use crate::link::encryption::Keyring;
use crate::secure::Entropy;
use crate::settings::Settings;

/// For a car that is to encrypt, and has not been given another.
pub const PRACTICE: KeyId = KeyId(1);

fn invented(id: KeyId, is_wrong: bool) -> Option<(KeyId, Key)> {
    let octets: [u8; 32] = Entropy::invented(u64::from(id.0) << 1 | u64::from(is_wrong)).octets();
    Some((id, hex::encode(octets).parse().ok()?))
}

pub fn ring_of(keys: impl IntoIterator<Item = (KeyId, Key)>, seed: u64) -> Keyring {
    Keyring::new(keys.into_iter().collect(), Entropy::invented(seed).octets())
}

/// The station's: one for each ID that a radio has.
pub fn keyring(settings: &Settings, seed: u64) -> Keyring {
    ring_of(settings.radios.iter().filter_map(|radio| invented(radio.key_id?, false)), seed)
}

pub fn has_wrong_key(settings: &Settings, car: Llid) -> bool {
    settings.faults.wrong_key && cars(settings).last() == Some(car)
}

/// What has been loaded in a car's radio.
pub fn key_of(settings: &Settings, car: Llid) -> Option<(KeyId, Key)> {
    let id = settings.radios.iter().find(|radio| radio.llid == car)?.key_id?;
    invented(id, has_wrong_key(settings, car))
}
