//! Invented plates, for the simulator's cars to ask about.

use std::collections::VecDeque;

use crate::engine::{Command, Inquiry, ports};
use crate::services::record::{Answer, Marks, Record, essence};
use crate::settings::{RecordSource, Settings};

pub const STOLEN: &str = "KX4471";
pub const VALID: &str = "ABC123";
const COUNT: u32 = 500;
const VEHICLES: [&str; 5] = ["saloon", "pickup", "van", "hatchback", "estate"];
const COLOURS: [&str; 6] = ["blue", "white", "silver", "black", "red", "green"];

/// The first is the stolen one, and those from `COUNT` on have no record.
pub fn plate(number: u32) -> String {
    let hash = number.wrapping_mul(0x9E37_79B9);
    let letter = |shift: u32| char::from(b'A' + ((hash >> shift) % 26) as u8);
    match number {
        0 => STOLEN.to_owned(),
        1 => VALID.to_owned(),
        _ => format!("{}{}{:04}", letter(24), letter(16), 5000 + number % 5000),
    }
}

/// Any but the stolen one. One in ten has no record.
pub fn ordinary(choice: u32) -> String {
    plate(1 + choice % (COUNT + COUNT / 10))
}

fn record(number: u32) -> Record {
    let pick = |words: &[&'static str]| words[number as usize % words.len()];
    let status = match number {
        0 => "STOLEN",
        _ if number.is_multiple_of(9) => "Expired",
        _ => "Valid",
    };
    let vehicle = format!("{} {} {}", 2008 + number * 7 % 17, pick(&COLOURS), pick(&VEHICLES));
    let fields = [
        ("Plate", plate(number)),
        ("Status", status.into()),
        ("Vehicle", vehicle),
        ("Source", "invented, for practice".into()),
    ];
    fields.map(|(heading, value)| (heading.to_owned(), value)).into()
}

pub fn look_up(key: &str) -> Answer {
    let plain: String = essence(key).collect();
    let found: Vec<Record> =
        (0..COUNT).filter(|&number| plate(number) == plain).map(record).collect();
    Answer::of(&found, &Marks::from([("Status".into(), vec!["STOLEN".into()])]), None)
}

/// Answers from them at once.
#[derive(Default)]
pub struct Clerk(VecDeque<Command>);

impl ports::Clerk for Clerk {
    fn ask(&mut self, inquiry: &Inquiry) {
        self.0.push_back(Command::Answer(inquiry.id, look_up(&inquiry.key)));
    }

    fn news(&mut self) -> Option<Command> {
        self.0.pop_front()
    }
}

/// They are a kind with no source. The cars never ask the user's own records.
pub fn add_to(settings: &mut Settings) {
    let is_taken = settings.records.get("plate").is_some_and(|source| !is_invented(source));
    let kind = if is_taken { "practice" } else { "plate" };
    settings
        .records
        .entry(kind.to_owned())
        .or_insert(RecordSource { clear: true, ..RecordSource::default() });
}

fn is_invented(RecordSource { file, sqlite, url, url_file, .. }: &RecordSource) -> bool {
    [file, sqlite, url, url_file].iter().all(|place| place.is_empty())
}

pub fn kind(settings: &Settings) -> Option<&str> {
    settings.records.iter().find(|(_, source)| is_invented(source)).map(|(kind, _)| &**kind)
}
