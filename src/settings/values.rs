//! Values that check themselves as they are read, so that an error can name its line.

use std::fmt;
use std::net::Ipv4Addr;
use std::str::FromStr;
use std::time::Duration;

use ipnet::Ipv4Net;
use serde::de::{self, IntoDeserializer, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::cai::{Llid, Nac};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Whole<const MIN: u32, const MAX: u32>(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Real<const MIN: i32, const MAX: i32>(pub f64);

/// Written in hex.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Octets(pub Vec<u8>);

/// A subnet, or a lone address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Destination(pub Ipv4Net);

impl<const MIN: u32, const MAX: u32> Whole<MIN, MAX> {
    pub fn clamped(value: u32) -> Self {
        Whole(value.clamp(MIN, MAX))
    }

    pub fn ms(self) -> Duration {
        Duration::from_millis(self.0.into())
    }
}

impl<const MIN: u32, const MAX: u32> FromStr for Whole<MIN, MAX> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let value = text.trim().parse().ok().filter(|value| (MIN..=MAX).contains(value));
        value.map(Whole).ok_or_else(|| format!("{text} is not a whole number from {MIN} to {MAX}"))
    }
}

impl<const MIN: i32, const MAX: i32> FromStr for Real<MIN, MAX> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let value = text
            .trim()
            .parse()
            .ok()
            .filter(|value| (f64::from(MIN)..=f64::from(MAX)).contains(value));
        value.map(Real).ok_or_else(|| format!("{text} is not a number from {MIN} to {MAX}"))
    }
}

impl FromStr for Octets {
    type Err = String;

    fn from_str(text: &str) -> Result<Octets, String> {
        let digits: String = text.split_whitespace().collect();
        let octets = hex::decode(digits.strip_prefix("0x").unwrap_or(&digits));
        octets
            .map(Octets)
            .map_err(|_| format!("{text:?} is not hex: give two of 0-9 and a-f for each octet"))
    }
}

impl fmt::Display for Octets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(&self.0))
    }
}

impl FromStr for Destination {
    type Err = String;

    fn from_str(text: &str) -> Result<Destination, String> {
        let net =
            text.trim().parse().or_else(|_| text.trim().parse::<Ipv4Addr>().map(Ipv4Net::from));
        net.map(Destination).map_err(|_| format!("{text:?} is not like 192.0.2.10 or 192.0.2.0/24"))
    }
}

/// Reads one of a few words, in any letter case.
pub fn any_case<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    T::deserialize(String::deserialize(deserializer)?.to_lowercase().into_deserializer())
}

/// Reads a number or a string through `FromStr`.
fn parsed<'de, D: Deserializer<'de>, T: FromStr<Err = String>>(
    deserializer: D,
) -> Result<T, D::Error> {
    struct Text;

    impl Visitor<'_> for Text {
        type Value = String;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a number or text in quotes")
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<String, E> {
            Ok(text.to_owned())
        }

        fn visit_i64<E: de::Error>(self, number: i64) -> Result<String, E> {
            Ok(number.to_string())
        }

        fn visit_u64<E: de::Error>(self, number: u64) -> Result<String, E> {
            Ok(number.to_string())
        }

        fn visit_f64<E: de::Error>(self, number: f64) -> Result<String, E> {
            Ok(number.to_string())
        }
    }

    deserializer.deserialize_any(Text)?.parse().map_err(de::Error::custom)
}

macro_rules! read_through_from_str {
    ($([$($generics:tt)*] $type:ty;)*) => {$(
        impl<'de, $($generics)*> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                parsed(deserializer)
            }
        }
    )*};
}

read_through_from_str! {
    [const MIN: u32, const MAX: u32] Whole<MIN, MAX>;
    [const MIN: i32, const MAX: i32] Real<MIN, MAX>;
    [] Octets;
    [] Destination;
    [] Llid;
    [] Nac;
}

impl Serialize for Llid {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(self.value())
    }
}

impl Serialize for Nac {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl Serialize for Octets {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<const MIN: u32, const MAX: u32> fmt::Display for Whole<MIN, MAX> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<const MIN: i32, const MAX: i32> fmt::Display for Real<MIN, MAX> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
