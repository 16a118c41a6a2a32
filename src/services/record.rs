//! The answer to a query: a record as `Heading: value` lines, or why there is none.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::secure::coap::{Body, Code};

/// Of an answer. That many take five seconds of the channel.
pub const MAX_OCTETS: usize = 4096;
/// The headings of the lines that the station adds.
pub const ALERT: &str = "ALERT";
pub const FILE_AGE: &str = "File age";
const CUT: &str = "Cut short: the rest is too long to send\n";

/// Headings, each with its value.
pub type Record = Vec<(String, String)>;
/// Headings, each with the values that make a hit.
pub type Marks = BTreeMap<String, Vec<String>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
#[serde(rename_all = "kebab-case")]
pub enum Finding {
    Found,
    /// The record has a value that the user has marked.
    Hit,
    #[strum(serialize = "no record")]
    NoRecord,
    #[strum(serialize = "no such kind")]
    NoKind,
    Unreadable,
}

impl Finding {
    pub fn word(self) -> &'static str {
        self.into()
    }
}

/// It is never written to a disk, nor to a log.
#[derive(Clone, PartialEq)]
pub struct Answer {
    pub finding: Finding,
    /// With an empty line between records.
    pub text: String,
}

/// What counts in a key, a heading or a marked value: not its letter case, its spaces or its hyphens.
pub fn essence(text: &str) -> impl Iterator<Item = char> {
    let is_slight = |c: char| {
        c.is_whitespace()
            || matches!(c, '-' | '\u{AD}' | '\u{200B}'..='\u{2015}' | '\u{2212}' | '\u{FEFF}')
    };
    text.chars().filter(move |&c| !is_slight(c)).flat_map(char::to_uppercase)
}

pub fn is_same(one: &str, other: &str) -> bool {
    essence(one).eq(essence(other))
}

fn one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// The marked values that are in any of them, alone or in a list.
fn alerts<'a>(records: &[Record], marks: &'a Marks) -> Vec<&'a str> {
    let has = |heading: &str, mark: &str| {
        let values = records.iter().flatten().filter(|(own, _)| is_same(own, heading));
        let mut parts =
            values.flat_map(|(_, value)| value.split([',', ';', '/', '|', '\n']).chain([&**value]));
        parts.any(|part| is_same(part, mark))
    };
    let all = marks.iter().flat_map(|(heading, values)| values.iter().map(move |v| (heading, v)));
    all.filter(|(heading, mark)| has(heading, mark)).map(|(_, mark)| &**mark).collect()
}

impl Answer {
    /// All the records that a key has, since any of them may be the one that matters. What is empty is left out.
    pub fn of(records: &[Record], marks: &Marks, file_age: Option<Duration>) -> Answer {
        let alerts = alerts(records, marks);
        let line = |(heading, value): &(String, String)| {
            let (heading, value) = (one_line(heading).replace(':', ""), one_line(value));
            // The record's own line must not pass for the station's.
            let heading = if heading == ALERT { "Alert" } else { &heading };
            (!value.is_empty()).then(|| format!("{heading}: {value}\n"))
        };
        let written = |record: &Record| record.iter().filter_map(line).collect::<String>();
        let mut text = records.iter().map(written).collect::<Vec<_>>().join("\n");
        if !alerts.is_empty() {
            text.insert_str(0, &format!("{ALERT}: {}\n", alerts.join(", ")));
        }
        let age = file_age.map(|age| format!("{FILE_AGE}: {}\n", rough(age))).unwrap_or_default();
        if text.len() + age.len() > MAX_OCTETS {
            text.truncate(text.floor_char_boundary(MAX_OCTETS - age.len() - CUT.len() - 4));
            text.extend(["…\n", CUT]);
        }
        let finding = match (records, &alerts[..]) {
            ([], _) => Finding::NoRecord,
            (_, []) => Finding::Found,
            _ => Finding::Hit,
        };
        Answer { finding, text: text + &age }
    }

    pub fn no_kind() -> Answer {
        Answer { finding: Finding::NoKind, text: "The station has no such kind of record.".into() }
    }

    /// The cause is for the dispatcher, who has an alarm.
    pub fn unreadable() -> Answer {
        Answer { finding: Finding::Unreadable, text: "The records cannot be read just now.".into() }
    }

    pub fn parse(code: Code, payload: &[u8]) -> Answer {
        let lines = String::from_utf8_lossy(payload);
        let text = lines.lines().map(|line| one_line(line) + "\n").collect::<String>();
        let finding = match code {
            _ if code.is_success() && text.starts_with(&format!("{ALERT}: ")) => Finding::Hit,
            _ if code.is_success() => Finding::Found,
            Code::NOT_FOUND => Finding::NoRecord,
            Code::BAD_REQUEST => Finding::NoKind,
            _ => Finding::Unreadable,
        };
        Answer { finding, text }
    }

    pub fn response(&self) -> Body {
        let code = match self.finding {
            Finding::Found | Finding::Hit => Code::CHANGED,
            Finding::NoRecord => Code::NOT_FOUND,
            Finding::NoKind => Code::BAD_REQUEST,
            Finding::Unreadable => Code::UNAVAILABLE,
        };
        Body::new(code, &*self.text)
    }

    /// A line without a heading has an empty one.
    pub fn lines(&self) -> impl Iterator<Item = (&str, &str)> {
        self.text.lines().map(|line| line.split_once(": ").unwrap_or(("", line)))
    }

    pub fn value(&self, heading: &str) -> Option<&str> {
        self.lines().find(|(own, _)| *own == heading).map(|(_, value)| value)
    }

    /// On one line of at most so many UTF-16 units, for a radio's screen. The file's age is never what is cut.
    pub fn brief(&self, key: &str, most: usize) -> String {
        let age = self.value(FILE_AGE).map(|age| format!(" (file {age} old)")).unwrap_or_default();
        let lines =
            self.text.lines().filter(|line| !line.is_empty() && !line.starts_with(FILE_AGE));
        let words = match self.finding {
            Finding::NoRecord => "no record".to_owned(),
            _ => lines.collect::<Vec<_>>().join("; "),
        };
        let (mut brief, room) = (format!("{key}: {words}"), most - age.len());
        if brief.encode_utf16().count() > room {
            let mut used = 3;
            brief.retain(|c| {
                used += c.len_utf16();
                used <= room
            });
            brief += "...";
        }
        brief + &age
    }
}

fn rough(age: Duration) -> String {
    match age.as_secs() / 60 {
        minutes @ ..120 => format!("{minutes} min"),
        minutes @ ..2880 => format!("{} h", minutes / 60),
        minutes => format!("{} days", minutes / 1440),
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.finding.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer(rows: &[&[(&str, &str)]]) -> Answer {
        let record =
            |row: &&[(&str, &str)]| row.iter().map(|&(h, v)| (h.into(), v.into())).collect();
        let marks = Marks::from([("Status".to_owned(), vec!["STOLEN".to_owned()])]);
        let records: Vec<Record> = rows.iter().map(record).collect();
        Answer::of(&records, &marks, Some(Duration::from_secs(3 * 3600)))
    }

    #[test]
    fn a_mark_in_any_record_of_a_key_makes_a_hit() {
        let hit =
            answer(&[&[("status", "Valid"), ("Note", "")], &[("STATUS ", "expired; stolen")]]);
        let text = "ALERT: STOLEN\nstatus: Valid\n\nSTATUS: expired; stolen\nFile age: 3 h\n";
        assert_eq!((hit.finding, &*hit.text), (Finding::Hit, text));
        assert_eq!(Answer::parse(hit.response().code, text.as_bytes()), hit);
        assert_eq!(answer(&[&[("Status", "NOT STOLEN")]]).finding, Finding::Found);
        assert_eq!(answer(&[]).brief("AB1", 200), "AB1: no record (file 3 h old)");
    }

    #[test]
    fn a_record_cannot_forge_the_stations_lines_or_crowd_them_out() {
        let forged = answer(&[&[("ALERT", "x\nALERT: y")]]);
        assert_eq!(Answer::parse(Code::CHANGED, forged.text.as_bytes()).finding, Finding::Found);
        let long = answer(&[&[("Note", &"é".repeat(9000)), ("Status", "Stolen")]]);
        assert!(long.text.len() <= MAX_OCTETS && long.text.contains("Cut short"));
        assert_eq!((long.value(ALERT), long.value(FILE_AGE)), (Some("STOLEN"), Some("3 h")));
        let brief = long.brief("AB1", 200);
        assert!(brief.starts_with("AB1: ALERT: STOLEN") && brief.ends_with("... (file 3 h old)"));
        assert_eq!(brief.chars().count(), 200);
    }
}
