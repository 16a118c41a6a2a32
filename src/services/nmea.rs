//! A position as an NMEA 0183 sentence, which a radio may send without IP (SAP 0x30).

use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::position::{Extras, Point, Position};
use crate::clock::WallTime;

const MPS_PER_KNOT: f64 = 1852.0 / 3600.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sentence {
    Fix(Position),
    NoFix,
}

impl Sentence {
    /// The first GGA, RMC or GLL with a fix, from any kind of receiver. A checksum may be left out,
    /// but must not be wrong.
    pub fn parse(data: &[u8]) -> Option<Sentence> {
        let text = String::from_utf8_lossy(data);
        let all: Vec<Sentence> = text.split('$').skip(1).filter_map(sentence).collect();
        all.iter().find(|sentence| **sentence != Sentence::NoFix).or(all.first()).copied()
    }
}

fn sentence(text: &str) -> Option<Sentence> {
    let line = text.split(['\r', '\n', '\0']).next()?;
    let body = match line.split_once('*') {
        Some((body, sum)) => {
            let right = body.bytes().fold(0, |sum, octet| sum ^ octet);
            (u8::from_str_radix(sum.get(..2)?, 16) == Ok(right)).then_some(body)?
        }
        None => line,
    };
    let fields: Vec<&str> = body.split(',').collect();
    let field = |index: usize| fields.get(index).copied().unwrap_or_default();
    let number = |index: usize| field(index).parse::<f64>().ok().filter(|n| n.abs() < 1e6);
    let (mut extras, mut time) = (Extras::default(), None);
    // Where the point begins, and whether it is a real fix.
    let (at, valid) = match field(0).get(2..)? {
        "GGA" => {
            extras.altitude_m = number(9);
            (2, fields.get(6)?.parse::<u8>().is_ok_and(|quality| quality > 0))
        }
        "RMC" => {
            extras.speed_mps = number(7).filter(|&n| n >= 0.0).map(|knots| knots * MPS_PER_KNOT);
            extras.heading_degrees = number(8).filter(|n| (0.0..=360.0).contains(n));
            time = date_and_time(field(9), field(1));
            (3, *fields.get(2)? == "A")
        }
        // Early versions end at the point.
        "GLL" => (1, fields.get(4).is_some() && field(6) != "V"),
        _ => return None,
    };
    if !valid || field(at).is_empty() {
        return Some(Sentence::NoFix);
    }
    let latitude = degrees(field(at), field(at + 1), ["N", "S"], 90.0)?;
    let longitude = degrees(field(at + 2), field(at + 3), ["E", "W"], 180.0)?;
    let fix = |point: Point| Sentence::Fix(Position { point, time, extras });
    Some(Point::new(latitude, longitude).map_or(Sentence::NoFix, fix))
}

/// From degrees and minutes run together, as in `4807.038`.
fn degrees(text: &str, side: &str, sides: [&str; 2], most: f64) -> Option<f64> {
    let value = text.parse::<f64>().ok().filter(|value| *value >= 0.0 && value % 100.0 < 60.0)?;
    let sign = [1.0, -1.0][sides.iter().position(|&known| known == side)?];
    let degrees = (value / 100.0).floor() + value % 100.0 / 60.0;
    (degrees <= most).then_some(sign * degrees)
}

fn date_and_time(date: &str, time: &str) -> Option<WallTime> {
    let text = format!("{date} {}", time.get(..6)?);
    Offset::UTC.to_timestamp(DateTime::strptime("%d%m%y %H%M%S", text).ok()?).ok()
}
