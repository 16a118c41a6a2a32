//! Times, places and states as a dispatcher would say them.

use geoconvert::LatLon;

use crate::clock::{WallTime, local};
use crate::console::theme::Tone;
use crate::engine::Cause;
use crate::engine::MessageState;
use crate::engine::describe::printable;
use crate::link::encryption::KeyTrouble;
use crate::services::position::{Extras, Point};
use crate::settings::Units;
use crate::station::Caller;

const KM_PER_MILE: f64 = 1.609_344;
const FEET_PER_KM: f64 = 3280.84;
const COMPASS: [&str; 8] =
    ["north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest"];

pub fn count(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// With a capital.
pub fn sentence(words: &str) -> String {
    let mut rest = words.chars();
    rest.next().into_iter().flat_map(char::to_uppercase).chain(rest).collect()
}

pub fn seconds_since(time: WallTime) -> i64 {
    WallTime::now().duration_since(time).as_secs().max(0)
}

/// How long it has been since then.
pub fn age(time: WallTime) -> String {
    match seconds_since(time) {
        seconds @ 0..60 => format!("{seconds} s"),
        seconds @ 60..7200 => format!("{} min", seconds / 60),
        seconds @ 7200..172_800 => format!("{} h", seconds / 3600),
        seconds => format!("{} days", seconds / 86_400),
    }
}

/// The same for a table, in which seconds would never be still.
pub fn ago(time: WallTime) -> String {
    if seconds_since(time) < 60 { "now".to_owned() } else { age(time) + " ago" }
}

pub fn timer(seconds: i64) -> String {
    match seconds {
        ..3600 => format!("{}:{:02}", seconds / 60, seconds % 60),
        _ => format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60),
    }
}

/// In a `format`, after the date if that is not today's.
pub fn dated(time: WallTime, format: &str) -> String {
    match local(time, "%F") == local(WallTime::now(), "%F") {
        true => local(time, format),
        false => local(time, &format!("%-d %b {format}")),
    }
}

pub fn moment(time: WallTime) -> String {
    dated(time, "%H:%M")
}

/// Whoever is at a desk.
pub fn desk(name: &str) -> String {
    if name == Caller::CONSOLE { "Console".to_owned() } else { printable(name) }
}

/// A text, made safe but with its lines.
pub fn paragraphs(text: &str) -> String {
    text.trim_end().lines().map(printable).collect::<Vec<_>>().join("\n")
}

/// One that was settled in a later minute than it was `written` in says when.
pub fn state(state: &MessageState, written: WallTime, settled: Option<WallTime>) -> (String, Tone) {
    let late = settled.filter(|&settled| settled.duration_since(written).as_secs() >= 60);
    let at = late.map(|settled| format!(" at {}", moment(settled))).unwrap_or_default();
    match state {
        MessageState::Received => (String::new(), Tone::Faint),
        MessageState::Waiting => ("held until the radio is back".to_owned(), Tone::Warning),
        MessageState::Queued => ("waiting its turn".to_owned(), Tone::Faint),
        MessageState::Sent { attempt: ..2 } => ("sending".to_owned(), Tone::Faint),
        MessageState::Sent { attempt } => (format!("sending, try {attempt}"), Tone::Warning),
        MessageState::Unconfirmed => (format!("sent{at}, with no receipt"), Tone::Warning),
        MessageState::Delivered => (format!("delivered{at}"), Tone::Good),
        MessageState::Failed(reason) => (format!("failed{at}: {reason}"), Tone::Bad),
    }
}

/// The large unit and the small: each with its name, and how many make a kilometre.
pub fn lengths(units: Units) -> [(&'static str, f64); 2] {
    match units {
        Units::Miles => [("mi", 1.0 / KM_PER_MILE), ("ft", FEET_PER_KM)],
        Units::Kilometres => [("km", 1.0), ("m", 1000.0)],
    }
}

pub fn emergency(cause: Cause) -> &'static str {
    if cause == Cause::ManDown { "man down" } else { "emergency" }
}

pub fn distance(km: f64, units: Units) -> String {
    let [(large, per_km), (small, small_per_km)] = lengths(units);
    match km * per_km {
        ..0.1 => format!("{:.0} {small}", km * small_per_km),
        length => format!("{length:.1} {large}"),
    }
}

pub fn compass(degrees: f64) -> &'static str {
    COMPASS[(degrees / 45.0).round().rem_euclid(8.0) as usize % COMPASS.len()]
}

/// What is known besides a point, to follow it.
pub fn motion(extras: &Extras, units: Units) -> String {
    let (name, per_km) = (if units == Units::Miles { "mph" } else { "km/h" }, lengths(units)[0].1);
    let way =
        extras.heading_degrees.map(|heading| format!(" {}", compass(heading))).unwrap_or_default();
    let parts = [
        extras.speed_mps.map(|speed| format!("going {:.0} {name}{way}", speed * 3.6 * per_km)),
        extras.accuracy_m.map(|radius| format!("within {}", distance(radius / 1000.0, units))),
    ];
    parts.into_iter().flatten().map(|part| format!(", {part}")).collect()
}

/// In the United States National Grid, to the metre. That has no squares for the poles.
pub fn usng(point: Point) -> Option<String> {
    let on_the_grid = Some(point).filter(|point| (-80.0..84.0).contains(&point.latitude))?;
    let grid =
        LatLon::create(on_the_grid.latitude, on_the_grid.longitude).ok()?.to_mgrs(5).to_string();
    let parts = [0..3, 3..5, 5..10, 10..15].map(|part| grid.get(part));
    Some(
        parts.into_iter().collect::<Option<Vec<_>>>()?.join(" ").trim_start_matches('0').to_owned(),
    )
}

/// Short enough for a radio's row.
pub fn key_label(trouble: KeyTrouble) -> (String, Tone) {
    match trouble {
        KeyTrouble::Missing(id) => (format!("Key {id} missing"), Tone::Bad),
        KeyTrouble::Unknown(id) => (format!("Unknown key {id}"), Tone::Bad),
        KeyTrouble::Wrong(_) => ("Wrong key".to_owned(), Tone::Bad),
        KeyTrouble::Clear(_) => ("Sends in clear".to_owned(), Tone::Bad),
        KeyTrouble::Cipher(cipher) => (format!("Uses {cipher}"), Tone::Bad),
        KeyTrouble::Other(id) => (format!("Uses key {id}"), Tone::Warning),
    }
}

pub fn key_cure(trouble: KeyTrouble) -> String {
    sentence(&format!("{trouble}."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn grid_references_are_those_that_geotrans_gives() {
        let at = |latitude, longitude| usng(Point { latitude, longitude });
        assert_eq!(at(38.889467, -77.03524).unwrap(), "18S UJ 23483 06479");
        assert_eq!(at(21.3069, -157.8583).unwrap(), "4Q FJ 18417 56542");
        assert_eq!(at(-14.2756, -170.702).unwrap(), "2L NK 32142 21772");
        assert_eq!(at(64.8378, -147.7164).unwrap(), "6W VS 66012 90570");
        assert_eq!(at(89.0, 10.0), None);
    }

    #[test]
    fn a_text_that_was_held_says_when_it_arrived() {
        let written = WallTime::now();
        let later = |seconds: u64| written + std::time::Duration::from_secs(seconds);
        let words = |seconds| state(&MessageState::Delivered, written, Some(later(seconds))).0;
        assert_eq!(words(5), "delivered");
        assert_eq!(words(2400), format!("delivered at {}", moment(later(2400))));
    }

    #[test]
    fn distances_are_in_the_chosen_units() {
        let both = |km| [Units::Miles, Units::Kilometres].map(|units| distance(km, units));
        assert_eq!(both(16.09), ["10.0 mi", "16.1 km"]);
        assert_eq!(both(0.05), ["164 ft", "50 m"]);
        assert_eq!([350.0, 225.0].map(compass), ["north", "southwest"]);
    }
}
