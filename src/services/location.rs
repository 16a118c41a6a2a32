//! Motorola's location protocol (LRRP).

use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::counted;
use super::position::{Extras, Point, Position};
use crate::clock::WallTime;

pub const PORT: u16 = 4001;
/// The standard's location port, on which radios may send this protocol too.
pub const STANDARD_PORT: u16 = 49198;
/// A radio remembers its request, so every start and stop has this ID: "P25B".
pub const REQUEST_ID: u32 = 0x5032_3542;
pub const SUCCESS: u32 = 0;
pub const ALREADY_STARTED: u32 = 0x16;
/// The results that say that there is no GPS, or no fix yet.
const NO_FIX: [u32; 3] = [0x0F, 0x10, 200];
/// In a request: time and accuracy, speed, and heading.
const DETAILS: [u8; 3] = [0x51, 0x62, 0x57];
const HALF_RANGE: f64 = (1_u64 << 31) as f64;
/// In the 7-bit groups of a number: another follows.
const MORE: u8 = 0x80;

#[derive(Clone, Debug, PartialEq)]
pub enum Location {
    /// For a position now; with `details`, for its time, accuracy, speed and heading too.
    Request {
        id: u32,
        details: bool,
    },
    Start {
        id: u32,
        interval_s: u32,
    },
    Stop {
        id: u32,
    },
    /// It has no position if the radio has no fix.
    Report {
        occasion: Occasion,
        id: Option<u32>,
        position: Option<Position>,
    },
    Started {
        id: Option<u32>,
        result: u32,
    },
    Stopped {
        id: Option<u32>,
    },
}

/// Why a report was sent; the value is its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    Asked = 0x07,
    Periodic = 0x0D,
    Unsolicited = 0x13,
}

/// What a radio's tokens say.
#[derive(Default)]
struct Said {
    id: Option<u32>,
    result: Option<u32>,
    /// The inner `None` is a point that is all zeros.
    point: Option<Option<Point>>,
    time: Option<WallTime>,
    extras: Extras,
    /// They were read to their end.
    whole: bool,
}

impl Location {
    /// The bare request, as a server that has met radios sends it. A radio that has been started
    /// cannot take its ID for a second start.
    pub fn ask() -> Location {
        Location::Request { id: REQUEST_ID + 1, details: false }
    }

    pub fn parse(payload: &[u8]) -> Option<Location> {
        let (&kind, rest) = payload.split_first()?;
        let mut tokens = Tokens(counted(rest)?.0);
        let report = |occasion: Occasion, tokens: Tokens<'_>| {
            let Said { id, result, point, time, mut extras, whole } = tokens.read();
            extras.stale = result.is_some_and(|result| NO_FIX.contains(&result));
            let position = point.flatten().map(|point| Position { point, time, extras });
            (whole || point.is_some()).then_some(Location::Report { occasion, id, position })
        };
        match kind {
            0x05 => {
                Some(Location::Request { id: tokens.request_id()?, details: !tokens.0.is_empty() })
            }
            0x07 => report(Occasion::Asked, tokens),
            0x09 => {
                let id = tokens.request_id()?;
                let at = tokens.0.windows(2).position(|pair| pair == [0x34, 0x31])?;
                Some(Location::Start { id, interval_s: Tokens(&tokens.0[at + 2..]).uint()? })
            }
            0x0B => {
                let Said { id, result, .. } = tokens.read();
                Some(Location::Started { id, result: result? })
            }
            0x0D => report(Occasion::Periodic, tokens),
            0x0F => Some(Location::Stop { id: tokens.request_id()? }),
            0x11 => Some(Location::Stopped { id: tokens.read().id }),
            0x13 => report(Occasion::Unsolicited, tokens),
            _ => None,
        }
    }

    /// A report is written with its point alone.
    pub fn octets(&self) -> Vec<u8> {
        let (kind, id, rest) = match *self {
            Location::Request { id, details } => {
                (0x05, Some(id), if details { DETAILS.to_vec() } else { Vec::new() })
            }
            Location::Start { id, interval_s } => {
                (0x09, Some(id), [vec![0x34, 0x31], uint_octets(interval_s)].concat())
            }
            Location::Stop { id } => (0x0F, Some(id), Vec::new()),
            Location::Report { occasion, id, position } => {
                (occasion as u8, id, position.map(|p| point_token(p.point)).unwrap_or_default())
            }
            Location::Started { id, result: SUCCESS } => (0x0B, id, vec![0x38]),
            Location::Started { id, result } => {
                (0x0B, id, [vec![0x37], uint_octets(result)].concat())
            }
            Location::Stopped { id } => (0x11, id, vec![0x38]),
        };
        let id = id.map(|id| [&[0x22, 4][..], &id.to_be_bytes()].concat()).unwrap_or_default();
        [vec![kind, (id.len() + rest.len()) as u8], id, rest].concat()
    }
}

/// What is left of a message.
struct Tokens<'a>(&'a [u8]);

impl Tokens<'_> {
    /// A token's length is known only from its kind, so an unknown one ends the reading.
    fn read(mut self) -> Said {
        let mut said = Said::default();
        while let Some([token]) = self.take() {
            if self.token(token, &mut said).is_none() {
                return said;
            }
        }
        Said { whole: true, ..said }
    }

    fn token(&mut self, token: u8, said: &mut Said) -> Option<()> {
        match token {
            0x22 | 0x23 => said.id = Some(self.id(token)?),
            0x34 => said.time = parse_time(self.take()?),
            0x36 => drop(self.uint()?),
            0x37 => said.result = Some(self.uint()?),
            0x38 => said.result = Some(SUCCESS),
            0x39 => {
                said.result = Some(self.uint()?);
                self.0 = counted(self.0)?.1;
            }
            0x66 | 0x51 | 0x69 | 0x54 | 0x55 | 0x6A => {
                said.point = Some(parse_point(self.take()?));
                if matches!(token, 0x51 | 0x54 | 0x55) {
                    said.extras.accuracy_m = Some(self.ufloat()?);
                }
                if matches!(token, 0x69 | 0x54 | 0x55 | 0x6A) {
                    said.extras.altitude_m = Some(self.sfloat()?);
                }
                // How well the altitude is known.
                if matches!(token, 0x55 | 0x6A) {
                    self.ufloat()?;
                }
            }
            0x56 => {
                let [half] = self.take()?;
                said.extras.heading_degrees = (half <= 180).then(|| f64::from(half % 180) * 2.0);
            }
            0x6C => said.extras.speed_mps = Some(self.ufloat()?),
            0x70 => drop(self.sfloat()?),
            0x65 | 0x6B => drop(self.take::<1>()?),
            _ => return None,
        }
        Some(())
    }

    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (&octets, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(octets)
    }

    fn request_id(&mut self) -> Option<u32> {
        let [token @ (0x22 | 0x23)] = self.take()? else { return None };
        self.id(token)
    }

    /// Of a longer one, the last four octets.
    fn id(&mut self, token: u8) -> Option<u32> {
        let id;
        (id, self.0) = if token == 0x22 { counted(self.0)? } else { self.0.split_at_checked(1)? };
        Some(id.iter().fold(0, |id, &octet| id << 8 | u32::from(octet)))
    }

    /// A number, and how many groups it had. `mask` picks its bits from the first.
    fn groups(&mut self, mask: u8) -> Option<(u32, i32)> {
        let length = self.0.iter().take(5).position(|octet| octet & MORE == 0)? + 1;
        let (&first, others) = self.0[..length].split_first()?;
        self.0 = &self.0[length..];
        let add = |value: u32, octet: &u8| Some(value.checked_mul(128)? | u32::from(octet & !MORE));
        Some((others.iter().try_fold(u32::from(first & mask), add)?, length as i32))
    }

    fn uint(&mut self) -> Option<u32> {
        Some(self.groups(!MORE)?.0)
    }

    fn fraction(&mut self) -> Option<f64> {
        let (value, groups) = self.groups(!MORE)?;
        Some(f64::from(value) / 128_f64.powi(groups))
    }

    fn ufloat(&mut self) -> Option<f64> {
        Some(f64::from(self.uint()?) + self.fraction()?)
    }

    fn sfloat(&mut self) -> Option<f64> {
        let sign = if self.0.first()? & 0x40 == 0 { 1.0 } else { -1.0 };
        Some(sign * (f64::from(self.groups(0x3F)?.0) + self.fraction()?))
    }
}

fn uint_octets(value: u32) -> Vec<u8> {
    let groups = value.max(1).ilog2() / 7 + 1;
    let group = |n: u32| (value >> (7 * n)) as u8 & !MORE | if n > 0 { MORE } else { 0 };
    (0..groups).rev().map(group).collect()
}

fn parse_point([a, b, c, d, longitude @ ..]: [u8; 8]) -> Option<Point> {
    let magnitude = f64::from(u32::from_be_bytes([a & 0x7F, b, c, d])) * 90.0 / HALF_RANGE;
    Point::new(
        if a & 0x80 == 0 { magnitude } else { -magnitude },
        f64::from(i32::from_be_bytes(longitude)) * 180.0 / HALF_RANGE,
    )
}

fn point_token(Point { latitude, longitude }: Point) -> Vec<u8> {
    let north = ((latitude.abs() / 90.0 * HALF_RANGE) as i32).cast_unsigned()
        | u32::from(latitude < 0.0) << 31;
    let east = (longitude / 180.0 * HALF_RANGE) as i32;
    [&[0x66][..], &north.to_be_bytes(), &east.to_be_bytes()].concat()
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
