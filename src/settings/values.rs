//! Values that check themselves as they are read, so that an error can name its line.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::str::FromStr;
use std::time::Duration;

use ipnet::Ipv4Net;
use serde::de::{self, IntoDeserializer, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::cai::cipher::KeyId;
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

/// An address or a name, and a port.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum HostPort {
    Address(SocketAddr),
    Name(String, u16),
}

impl HostPort {
    pub fn host(&self) -> String {
        match self {
            HostPort::Address(address) => address.ip().to_string(),
            HostPort::Name(name, _) => name.clone(),
        }
    }

    pub fn port(&self) -> u16 {
        match self {
            HostPort::Address(address) => address.port(),
            HostPort::Name(_, port) => *port,
        }
    }

    pub fn ip(&self) -> Option<IpAddr> {
        if let HostPort::Address(address) = self { Some(address.ip()) } else { None }
    }

    /// As far as can be told without looking it up.
    pub fn is_loopback(&self) -> bool {
        self.ip().map_or(self.host() == "localhost", |ip| ip.is_loopback())
    }
}

impl FromStr for HostPort {
    type Err = String;

    fn from_str(text: &str) -> Result<HostPort, String> {
        let named = |text: &str| {
            let (name, port) = text.rsplit_once(':')?;
            let is_legal = name.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
            // One that ends in a number is a mistyped address.
            let last = name.trim_end_matches('.').rsplit('.').next()?;
            let is_name = is_legal && !last.chars().all(|c| c.is_ascii_digit());
            Some(HostPort::Name(name.to_lowercase(), port.parse().ok()?)).filter(|_| is_name)
        };
        (text.trim().parse().map(HostPort::Address).ok().or_else(|| named(text.trim()))).ok_or_else(
            || format!("{text:?} is not a host and port, like localhost:4532 or 192.0.2.10:4532"),
        )
    }
}

impl fmt::Display for HostPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            HostPort::Address(address) => address.fmt(f),
            HostPort::Name(name, port) => write!(f, "{name}:{port}"),
        }
    }
}

impl Serialize for HostPort {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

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
    [] HostPort;
    [] Llid;
    [] Nac;
    [] KeyId;
}

impl Serialize for KeyId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u16(self.0)
    }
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
