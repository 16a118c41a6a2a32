//! All that the officer has written and been told. What is still to be sent is whatever waits in here.

use serde::{Deserialize, Serialize};

use crate::clock::WallTime;
use crate::services::position::Position;
use crate::services::record::Answer;
use crate::services::terminal::{self, MAX_KEY_CHARS, MAX_TEXT_OCTETS};

/// Of texts and of queries alike. Past this, the oldest that is over goes.
const MOST: usize = 100;
const MOST_WAITING: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Progress {
    Waiting,
    /// The plain messenger has no receipts.
    Sent,
    Delivered,
    /// With the station's reason.
    Refused(String),
    Unread,
    Read,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Text {
    pub serial: u32,
    pub time: WallTime,
    pub words: String,
    pub progress: Progress,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lookup {
    pub serial: u32,
    pub time: WallTime,
    pub kind: String,
    pub key: String,
    #[serde(skip)]
    pub answer: Option<Answer>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub serial: u32,
    pub number: u16,
    pub progress: Progress,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Notebook {
    /// Both oldest first.
    pub texts: Vec<Text>,
    pub lookups: Vec<Lookup>,
    pub status: Option<Status>,
    /// As the station last listed them.
    pub kinds: Vec<String>,
    pub statuses: Vec<(u16, String)>,
    pub is_night: bool,
    /// One that is to be reported.
    #[serde(skip)]
    pub position: Option<Position>,
    /// The last that was given. It must start at random, so that no run repeats another's.
    #[serde(skip)]
    pub serial: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("give something to look up, of {MAX_KEY_CHARS} characters at most")]
    Key,
    #[error("a text must have something in it, and {MAX_TEXT_OCTETS} octets at most")]
    Text,
    #[error("{MOST_WAITING} are already waiting to be sent")]
    Full,
}

impl Text {
    pub fn is_ours(&self) -> bool {
        !matches!(self.progress, Progress::Unread | Progress::Read)
    }
}

fn add<T>(list: &mut Vec<T>, item: T, is_waiting: impl Fn(&T) -> bool) {
    if let Some(oldest) =
        list.iter().position(|one| !is_waiting(one)).filter(|_| list.len() >= MOST)
    {
        list.remove(oldest);
    }
    list.push(item);
}

impl Notebook {
    fn next_serial(&mut self) -> u32 {
        self.serial = self.serial.wrapping_add(1);
        self.serial
    }

    pub fn unsent(&self) -> impl Iterator<Item = &Text> {
        self.texts.iter().filter(|text| text.progress == Progress::Waiting)
    }

    pub fn unanswered(&self) -> impl Iterator<Item = &Lookup> {
        self.lookups.iter().filter(|lookup| lookup.answer.is_none())
    }

    pub fn would_look_up<'a>(&self, key: &'a str) -> Result<&'a str, Refusal> {
        let key = terminal::key(key).ok_or(Refusal::Key)?;
        if self.unanswered().count() < MOST_WAITING { Ok(key) } else { Err(Refusal::Full) }
    }

    pub fn look_up(&mut self, time: WallTime, kind: &str, key: &str) -> Result<u32, Refusal> {
        let (key, serial) = (self.would_look_up(key)?.to_owned(), self.next_serial());
        let kind = kind.chars().take(MAX_KEY_CHARS).collect();
        add(&mut self.lookups, Lookup { serial, time, kind, key, answer: None }, |one| {
            one.answer.is_none()
        });
        Ok(serial)
    }

    pub fn would_write<'a>(&self, words: &'a str) -> Result<&'a str, Refusal> {
        let words = Some(words.trim()).filter(|words| (1..=MAX_TEXT_OCTETS).contains(&words.len()));
        if self.unsent().count() < MOST_WAITING {
            words.ok_or(Refusal::Text)
        } else {
            Err(Refusal::Full)
        }
    }

    pub fn write(&mut self, time: WallTime, words: &str) -> Result<u32, Refusal> {
        let (words, serial) = (self.would_write(words)?.to_owned(), self.next_serial());
        self.add_text(Text { serial, time, words, progress: Progress::Waiting });
        Ok(serial)
    }

    /// Nothing, if it has come before.
    pub fn receive(&mut self, time: WallTime, serial: Option<u32>, words: String) {
        let is_same =
            |text: &Text| Some(text.serial) == serial && !text.is_ours() && text.words == words;
        if !self.texts.iter().any(is_same) {
            let serial = serial.unwrap_or_else(|| self.next_serial());
            self.add_text(Text { serial, time, words, progress: Progress::Unread });
        }
    }

    fn add_text(&mut self, text: Text) {
        add(&mut self.texts, text, |one| one.progress == Progress::Waiting);
    }

    pub fn settle(&mut self, serial: u32, progress: Progress) {
        let is_it = |text: &&mut Text| text.serial == serial && text.progress == Progress::Waiting;
        if let Some(text) = self.texts.iter_mut().find(is_it) {
            text.progress = progress;
        }
    }

    pub fn mark_read(&mut self) {
        let unread = self.texts.iter_mut().filter(|text| text.progress == Progress::Unread);
        unread.for_each(|text| text.progress = Progress::Read);
    }

    /// It takes the place of one that has not yet gone.
    pub fn set_status(&mut self, number: u16) {
        self.status =
            Some(Status { serial: self.next_serial(), number, progress: Progress::Waiting });
    }

    /// What outlasts a restart. A query is in it only until it is answered, and an answer never.
    pub fn lasting(&self) -> Notebook {
        let lookups = self.unanswered().cloned().collect();
        Notebook { lookups, position: None, serial: 0, ..self.clone() }
    }
}
