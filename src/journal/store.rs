//! A station's journal, whatever its disk does. What cannot be written waits in memory, and the
//! vital part of that in the spare file too.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::entry::{Entry, Worth};
use super::recall::recall_at_rest;
use super::spare::Spare;
use super::writer::{Upkeep, Writer};
use crate::clock::WallTime;
use crate::engine::Event;
use crate::engine::ports::{Fault, Journal, Kept, Recollection};
use crate::settings::Storage;

/// Past this, packet rows go first and emergencies last.
const MAX_BACKLOG: usize = 10_000;
const RETRY: Duration = Duration::from_secs(1);
/// Old rows are pruned this often, though nothing is happening.
const ROUTINE: Duration = Duration::from_secs(60);

pub struct Store {
    path: PathBuf,
    settings: Storage,
    writer: Option<Writer>,
    tried: Instant,
    trouble: Option<Fault>,
    /// Until it has been read it is not written, or this run's texts would be taken for an earlier one's.
    is_recalled: bool,
    /// What an earlier run left in the spare file, and then this one's.
    inherited: Vec<Entry>,
    backlog: Vec<Entry>,
    spare: Option<Spare>,
    /// Something vital is only in memory.
    is_at_risk: bool,
}

impl Store {
    pub fn new(path: PathBuf, settings: &Storage) -> Store {
        let (spare, inherited) = Spare::open(&path.with_extension("spare")).ok().unzip();
        Store {
            path,
            settings: settings.clone(),
            writer: None,
            tried: Instant::now(),
            trouble: None,
            is_recalled: false,
            inherited: inherited.unwrap_or_default(),
            backlog: Vec::new(),
            spare,
            is_at_risk: false,
        }
    }

    /// Opens the journal if need be, and gives it what was inherited.
    fn take_writer(&mut self, now: WallTime) -> Result<Writer, Fault> {
        self.tried = Instant::now();
        let mut writer =
            self.writer.take().map_or_else(|| Writer::open(&self.path, &self.settings), Ok)?;
        if !self.inherited.is_empty() {
            writer.write(&self.inherited, now)?;
            self.inherited.clear();
        }
        Ok(writer)
    }

    fn write(&mut self, now: WallTime) -> Result<(), Fault> {
        let mut writer = self.take_writer(now)?;
        writer.write(&self.backlog, now)?;
        self.backlog.clear();
        (self.writer, self.is_at_risk) = (Some(writer), false);
        if self.trouble.is_some() && self.spare.is_none() {
            self.spare =
                Spare::open(&self.path.with_extension("spare")).ok().map(|(spare, _)| spare);
        }
        if let Some(Err(error)) = self.spare.as_mut().map(Spare::wipe) {
            tracing::warn!("the journal's spare file cannot be emptied: {error}");
        }
        Ok(())
    }

    fn is_due(&self) -> bool {
        let has_vital = || self.backlog.iter().any(|entry| entry.worth() > Worth::Routine);
        match self.writer.as_ref().map(Writer::upkeep) {
            _ if !self.is_recalled => false,
            None => self.trouble.is_none() || self.tried.elapsed() >= RETRY,
            Some(Upkeep::Rebuilding) => self.backlog.len() >= MAX_BACKLOG || has_vital(),
            Some(Upkeep::Due) => true,
            Some(Upkeep::Done) => !self.backlog.is_empty() || self.tried.elapsed() > ROUTINE,
        }
    }

    /// Of the backlog from `first` on.
    fn spare_the_vital(&mut self, first: usize) {
        let vital =
            || self.backlog.iter().skip(first).filter(|entry| entry.worth() > Worth::Routine);
        let is_spared = self.spare.as_mut().is_some_and(|spare| spare.add(vital()).is_ok());
        self.is_at_risk |= !is_spared && vital().next().is_some();
    }

    /// Returns how many have had to go.
    fn trim_backlog(&mut self) -> usize {
        let lost = self.backlog.len().saturating_sub(MAX_BACKLOG);
        for worth in [Worth::Routine, Worth::Vital, Worth::Emergency] {
            let surplus = self.backlog.len().saturating_sub(MAX_BACKLOG);
            self.backlog
                .extract_if(.., |entry| entry.worth() == worth)
                .take(surplus)
                .for_each(drop);
        }
        lost
    }
}

impl Journal for Store {
    fn recall(&mut self) -> Option<Recollection> {
        let recalled = self
            .take_writer(WallTime::now())
            .and_then(|writer| self.writer.insert(writer).recall());
        self.trouble = recalled.as_ref().err().cloned();
        let recalled = recalled.or_else(|_| {
            self.writer = None;
            recall_at_rest(&self.path, &self.inherited)
        });
        self.is_recalled = recalled.is_ok();
        recalled.ok()
    }

    fn record(&mut self, events: &[Event], settings: &Storage, now: WallTime) -> Kept {
        if *settings != self.settings {
            (self.settings, self.writer) = (settings.clone(), None);
        }
        let first = self.backlog.len();
        self.backlog.extend(events.iter().flat_map(|event| Entry::of(event, settings.payloads)));
        // If a crash comes before it is wiped, it is played again, and must not end short of the journal.
        let is_sparing = self.spare.as_ref().is_some_and(Spare::is_in_use);
        if is_sparing {
            self.spare_the_vital(first);
        }
        if self.is_due() {
            self.trouble = self.write(now).err();
        }
        if !is_sparing {
            self.spare_the_vital(first);
        }
        let outlook = match (self.is_recalled, self.is_at_risk) {
            (false, _) => " Emergencies and held texts from before this start are not shown.",
            (true, true) => " Some of what has happened since would be lost in a restart.",
            (true, false) => "",
        };
        Kept {
            lost: self.trim_backlog() as u64,
            trouble: (self.trouble.as_ref())
                .map(|fault| Fault(format!("{fault}. Traffic is still being passed.{outlook}"))),
            has_chores: self.writer.as_ref().is_some_and(|writer| writer.upkeep() == Upkeep::Due),
        }
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        if self.is_recalled && !self.backlog.is_empty() {
            // Its alarm has been raised.
            self.write(WallTime::now()).ok();
        }
    }
}
