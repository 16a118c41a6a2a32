//! A position as an NMEA 0183 sentence, which a radio may send without IP (SAP 0x30).

use jiff::SignedDuration;
use jiff::civil::{DateTime, Time};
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
    /// but must not be wrong. Only RMC has a date, so the others take theirs from `now`.
    pub fn parse(data: &[u8], now: WallTime) -> Option<Sentence> {
        let text = String::from_utf8_lossy(data);
        let all: Vec<Sentence> =
            text.split('$').skip(1).filter_map(|text| sentence(text, now)).collect();
        all.iter().find(|sentence| **sentence != Sentence::NoFix).or(all.first()).copied()
    }
}

fn sentence(text: &str, now: WallTime) -> Option<Sentence> {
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
    let mut extras = Extras::default();
    // Where the point begins, and whether it is a real fix.
    let (at, valid, time) = match field(0).get(2..)? {
        "GGA" => {
            extras.altitude_m = number(9);
            let valid = fields.get(6)?.parse::<u8>().is_ok_and(|quality| quality > 0);
            (2, valid, nearest(field(1), now))
        }
        "RMC" => {
            extras.speed_mps = number(7).filter(|&n| n >= 0.0).map(|knots| knots * MPS_PER_KNOT);
            extras.heading_degrees = number(8).filter(|n| (0.0..=360.0).contains(n));
            (3, *fields.get(2)? == "A", date_and_time(field(9), field(1)))
        }
        // Early versions end at the point.
        "GLL" => (1, fields.get(4).is_some() && field(6) != "V", nearest(field(5), now)),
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

/// The moment nearest to `now` that has this time of day in UTC.
fn nearest(time: &str, now: WallTime) -> Option<WallTime> {
    let (time, today) =
        (Time::strptime("%H%M%S", time.get(..6)?).ok()?, Offset::UTC.to_datetime(now));
    let ahead = today.time().duration_until(time);
    let days = [-24, 0, 24].map(|hours| ahead + SignedDuration::from_hours(hours));
    now.checked_add(days.into_iter().min_by_key(|ahead| ahead.abs())?).ok()
}
