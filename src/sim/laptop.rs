//! The computer in a simulated car: the real terminal, with an officer who looks plates up and checks every answer.

use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::mobile::Tally;
use super::plates;
use crate::car::{Client, Manner, Notebook, Progress};
use crate::clock::{Time, WallTime};
use crate::secure::Entropy;
use crate::services::record::Answer;
use crate::services::terminal::TerminalKey;

/// A query that has had no answer in this long is counted as lost.
const PATIENCE: Duration = Duration::from_secs(1800);
/// Of queries, one in so many is for the stolen plate.
const RARITY: u32 = 80;

struct Asking {
    serial: u32,
    key: String,
    asked: Time,
    first_key_up: Option<Time>,
}

pub struct Laptop {
    key: TerminalKey,
    pub kind: String,
    manner: Manner,
    /// It is switched on for its first query, or when the station calls for it.
    client: Option<Client>,
    notebook: Notebook,
    rng: Xoshiro256PlusPlus,
    asking: Option<Asking>,
    /// The last answer, which must not be replaced by another.
    shown: Option<(u32, Answer)>,
    /// After so many queries, it asks for the stolen plate.
    pub until_stolen: Option<u32>,
}

impl Laptop {
    /// One that is only passing shakes hands for every query.
    pub fn new(key: TerminalKey, kind: &str, manner: Manner, seed: u64) -> Laptop {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Laptop {
            key,
            kind: kind.to_owned(),
            manner,
            client: None,
            notebook: Notebook { serial: rng.random(), ..Notebook::default() },
            until_stolen: None,
            rng,
            asking: None,
            shown: None,
        }
    }

    pub fn is_on(&self) -> bool {
        self.client.is_some()
    }

    pub fn is_asking(&self) -> bool {
        self.asking.is_some()
    }

    pub fn is_idle(&self) -> bool {
        !self.is_asking() && self.notebook.unsent().next().is_none()
    }

    /// It keeps only what it would have had on its disk.
    pub fn restart(&mut self) {
        let stored = serde_json::to_string(&self.notebook.lasting()).unwrap_or_default();
        let notebook = serde_json::from_str(&stored).unwrap_or_default();
        self.notebook = Notebook { serial: self.rng.random(), ..notebook };
        self.client =
            Some(Client::new(self.key.clone(), self.manner, Entropy::invented(self.rng.random())));
    }

    pub fn ask(&mut self, now: Time) {
        if self.client.is_none() || self.manner == Manner::Passing {
            self.restart();
        }
        let is_stolen = self.until_stolen == Some(0);
        self.until_stolen = self.until_stolen.map(|left| left.checked_sub(1).unwrap_or(RARITY));
        let key =
            if is_stolen { plates::STOLEN.to_owned() } else { plates::ordinary(self.rng.random()) };
        let serial = self.notebook.look_up(WallTime::default(), &self.kind, &key);
        self.asking =
            serial.ok().map(|serial| Asking { serial, key, asked: now, first_key_up: None });
    }

    /// Its radio has begun to send data.
    pub fn keyed(&mut self, now: Time) {
        if let Some(asking) = &mut self.asking {
            asking.first_key_up.get_or_insert(now);
        }
    }

    /// False if too many are waiting.
    pub fn write(&mut self, words: &str) -> bool {
        self.notebook.write(WallTime::default(), words).is_ok()
    }

    pub fn poll(&mut self, now: Time, tally: &mut Tally) -> Option<Vec<u8>> {
        if self.asking.take_if(|asking| now - asking.asked > PATIENCE).is_some() {
            tally.failed += 1;
            self.notebook.lookups.clear();
        }
        self.client.as_mut()?.poll(now, &self.notebook)
    }

    /// Returns the words of any text that has come.
    pub fn hear(&mut self, now: Time, payload: &[u8], tally: &mut Tally) -> Option<String> {
        if self.client.is_none() {
            self.restart();
        }
        self.client.as_mut()?.hear((now, WallTime::default()), payload, &mut self.notebook);
        for lookup in &self.notebook.lookups {
            let earlier = self.shown.iter().find(|(serial, _)| *serial == lookup.serial);
            tally.mishaps.duplicates +=
                u64::from(earlier.is_some_and(|(_, shown)| lookup.answer.as_ref() != Some(shown)));
            let Some(answer) = &lookup.answer else { continue };
            if let Some(Asking { key, asked, serial, first_key_up }) =
                self.asking.take_if(|one| one.serial == lookup.serial)
            {
                tally.mishaps.corrupted += u64::from(*answer != plates::look_up(&key));
                tally.answered += 1;
                tally.durations.push((now - first_key_up.unwrap_or(asked), now - asked));
                self.shown = Some((serial, answer.clone()));
            }
        }
        self.notebook.lookups.drain(..self.notebook.lookups.len().saturating_sub(2));
        let text = self
            .notebook
            .texts
            .iter()
            .find(|text| text.progress == Progress::Unread)?
            .words
            .clone();
        self.notebook.mark_read();
        Some(text)
    }
}
