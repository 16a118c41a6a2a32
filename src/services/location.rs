//! Motorola's location protocol (LRRP), and where one point lies from another.

use jiff::civil::DateTime;
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

use super::counted;
use crate::clock::WallTime;

pub const PORT: u16 = 4001;
const EARTH_RADIUS_KM: f64 = 6371.0;
const HALF_RANGE: f64 = (1_u64 << 31) as f64;

/// In degrees north and east.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub latitude: f64,
    pub longitude: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Location {
    /// For a position now.
    Request { id: u32 },
    /// An answer or a periodic report. It has no point if the radio has no fix.
    Report { periodic: bool, point: Option<Point>, time: Option<WallTime> },
}

impl Point {
    /// The great-circle distance in kilometres, and the bearing in degrees from north.
    pub fn seen_from(self, origin: Point) -> (f64, f64) {
        let (from, to) = (origin.latitude.to_radians(), self.latitude.to_radians());
        let across = (self.longitude - origin.longitude).to_radians();
        let east = across.sin() * to.cos();
        let north = from.cos() * to.sin() - from.sin() * to.cos() * across.cos();
        let along = from.sin() * to.sin() + from.cos() * to.cos() * across.cos();
        (
            EARTH_RADIUS_KM * east.hypot(north).atan2(along),
            east.atan2(north).to_degrees().rem_euclid(360.0),
        )
    }

    fn parse([a, b, c, d, longitude @ ..]: [u8; 8]) -> Point {
        let magnitude = f64::from(u32::from_be_bytes([a & 0x7F, b, c, d])) * 90.0 / HALF_RANGE;
        Point {
            latitude: if a & 0x80 == 0 { magnitude } else { -magnitude },
            longitude: f64::from(i32::from_be_bytes(longitude)) * 180.0 / HALF_RANGE,
        }
    }

    fn octets(self) -> Vec<u8> {
        let latitude = ((self.latitude.abs() / 90.0 * HALF_RANGE) as i32).cast_unsigned()
            | u32::from(self.latitude < 0.0) << 31;
        [latitude.to_be_bytes(), ((self.longitude / 180.0 * HALF_RANGE) as i32).to_be_bytes()]
            .concat()
    }
}

impl std::fmt::Display for Point {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.5}, {:.5}", self.latitude, self.longitude)
    }
}

impl Location {
    pub fn parse(payload: &[u8]) -> Option<Location> {
        let (&kind, rest) = payload.split_first()?;
        let (mut tokens, _) = counted(rest)?;
        match kind {
            0x05 => Some(Location::Request {
                id: tokens.get(2..)?.first_chunk().map(|&id| u32::from_be_bytes(id))?,
            }),
            0x07 | 0x0D => {
                let (mut point, mut time) = (None, None);
                // A token's length is known only from its kind, so an unknown one ends the reading.
                while let Some(rest) = read_token(tokens, &mut point, &mut time) {
                    tokens = rest;
                }
                Some(Location::Report { periodic: kind == 0x0D, point, time })
            }
            _ => None,
        }
    }

    pub fn octets(&self) -> Vec<u8> {
        let (kind, tokens) = match *self {
            Location::Request { id } => {
                (0x05, [&[0x22, 4][..], &id.to_be_bytes(), &[0x51, 0x62]].concat())
            }
            Location::Report { periodic, point, .. } => (
                if periodic { 0x0D } else { 0x07 },
                point.map(|point| [vec![0x66], point.octets()].concat()).unwrap_or_default(),
            ),
        };
        [vec![kind, tokens.len() as u8], tokens].concat()
    }
}

/// Returns what follows the token.
fn read_token<'a>(
    tokens: &'a [u8],
    point: &mut Option<Point>,
    time: &mut Option<WallTime>,
) -> Option<&'a [u8]> {
    let after_number =
        |octets: &'a [u8]| octets.get(octets.iter().position(|octet| octet & 0x80 == 0)? + 1..);
    let after_fraction = |octets: &'a [u8]| after_number(after_number(octets)?);
    let (&token, rest) = tokens.split_first()?;
    match token {
        0x22 => Some(counted(rest)?.1),
        0x34 => {
            let (&octets, rest) = rest.split_first_chunk()?;
            *time = parse_time(octets);
            Some(rest)
        }
        0x66 | 0x51 | 0x69 => {
            let (&octets, rest) = rest.split_first_chunk()?;
            // All zeros is how some radios say that they have no fix.
            *point = (octets != [0; 8]).then(|| Point::parse(octets));
            if token == 0x66 { Some(rest) } else { after_fraction(rest) }
        }
        0x6C => after_fraction(rest),
        0x56 => rest.get(1..),
        0x37 => after_number(rest),
        _ => None,
    }
}

fn parse_time(octets: [u8; 5]) -> Option<WallTime> {
    let bits = octets.iter().fold(0_u64, |bits, &octet| bits << 8 | u64::from(octet));
    let field = |shift: u32, width: u32| (bits >> shift & ((1 << width) - 1)) as i8;
    let time = DateTime::new(
        (bits >> 26) as i16,
        field(22, 4),
        field(17, 5),
        field(12, 5),
        field(6, 6),
        field(0, 6),
        0,
    )
    .ok()?;
    Offset::UTC.to_timestamp(time).ok()
}
