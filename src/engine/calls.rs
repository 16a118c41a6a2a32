//! Gathers voice units into calls.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::log::{Direction, Kind, LogEntry, Outcome};
use crate::cai::voice::{CLEAR, Called, Voice};
use crate::cai::{Llid, Nac};
use crate::clock::{Time, ms};

/// A call whose terminator was missed is over after this long; several units would have come.
const SILENCE: Duration = ms(800);

/// As much as is known of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CallInProgress {
    pub nac: Nac,
    pub source: Option<Llid>,
    pub called: Option<Called>,
    pub encrypted: Option<bool>,
    pub emergency: bool,
}

impl fmt::Display for CallInProgress {
    /// All but who is calling.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.emergency { "EMERGENCY call" } else { "Call" })?;
        match self.called {
            Some(Called::Group(group)) => write!(f, " to group {group}")?,
            Some(Called::Radio(radio)) => write!(f, " to radio {radio}")?,
            None => {}
        }
        match self.encrypted {
            Some(encrypted) => f.write_str(if encrypted { ", encrypted" } else { ", clear" }),
            None => Ok(()),
        }
    }
}

#[derive(Default)]
pub struct Calls {
    current: Option<CallInProgress>,
    began: Time,
    last_unit: Time,
}

impl Calls {
    pub fn current(&self) -> Option<CallInProgress> {
        self.current
    }

    /// Takes a unit that lasted from `start` until `now`. Returns the row for a call that it ends.
    pub fn hear(&mut self, start: Time, now: Time, nac: Nac, voice: &Voice) -> Option<LogEntry> {
        let caller = voice.call();
        let replaced = self.current.is_some_and(|current| {
            current.nac != nac
                || current.source.zip(caller).is_some_and(|(known, call)| known != call.source)
        });
        let ended = if replaced { self.end() } else { None };
        if self.current.is_none() {
            // Terminators are repeated, and start nothing.
            if voice.ends_call() {
                return ended;
            }
            self.began = start;
        }
        let unknown =
            CallInProgress { nac, source: None, called: None, encrypted: None, emergency: false };
        let current = self.current.get_or_insert(unknown);
        current.source = caller.map(|call| call.source).or(current.source);
        current.called = caller
            .map(|call| call.called)
            .or(current.called)
            .or(voice.talkgroup().map(Called::Group));
        let by_algorithm = voice.algid().map(|algid| algid != CLEAR);
        current.encrypted =
            by_algorithm.or(current.encrypted).or(caller.map(|call| call.encrypted));
        current.emergency |= caller.is_some_and(|call| call.emergency);
        self.last_unit = now;
        if voice.ends_call() { self.end() } else { ended }
    }

    pub fn tick(&mut self, now: Time) -> Option<LogEntry> {
        if now - self.last_unit > SILENCE { self.end() } else { None }
    }

    fn end(&mut self) -> Option<LogEntry> {
        let call = self.current.take()?;
        let summary = format!("{call}, {:.1} s", (self.last_unit - self.began).as_secs_f32());
        Some(LogEntry {
            nac: Some(call.nac),
            ..LogEntry::new(Direction::In, call.source, Kind::Voice, Outcome::Heard, summary)
        })
    }
}
