//! How waveforms in units are serialised: an octet a value, in hex. That is finer than any plot.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};

const STEPS_PER_UNIT: f32 = 24.0;

pub fn serialize<S: Serializer>(values: &[f32], serializer: S) -> Result<S::Ok, S::Error> {
    let octet = |value: &f32| ((value * STEPS_PER_UNIT).round() as i8).cast_unsigned();
    serializer.serialize_str(&hex::encode(values.iter().map(octet).collect::<Vec<u8>>()))
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f32>, D::Error> {
    let octets = hex::decode(String::deserialize(deserializer)?).map_err(D::Error::custom)?;
    Ok(octets.into_iter().map(|octet| f32::from(octet.cast_signed()) / STEPS_PER_UNIT).collect())
}
