//! The link thread's dealings with the disk. A disk that fails raises an alarm, and stops nothing.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::slot::Slot;
use crate::clock::WallTime;
use crate::engine::ports::{ClientStore, Journal, Outside, Upkeep};
use crate::engine::{AlarmKind, Controller, Event, EventKind};
use crate::link::clients::Client;
use crate::settings::Settings;

/// Events kept while the journal cannot be written. Past this, packet rows go first, and
/// emergencies last.
const MAX_BACKLOG: usize = 10_000;
/// The client table's counts are saved this often, and old rows pruned; the rest is saved at once.
const ROUTINE: Duration = Duration::from_secs(60);
const SOONEST: Duration = Duration::from_secs(1);
/// Between steps, while the journal has many rows to lose.
const CHORES: Duration = Duration::from_millis(50);

pub fn is_routine(event: &Event) -> bool {
    matches!(event.kind, EventKind::Log(_) | EventKind::Delivered { .. })
}

pub struct Records {
    journal: Slot<Box<dyn Journal>>,
    recalled: bool,
    backlog: VecDeque<Event>,
    written: Instant,
    store: Slot<Box<dyn ClientStore>>,
    /// `None` until the table has been loaded; a file that cannot be read is never written.
    saved: Option<(Arc<[Client]>, Instant)>,
}

impl Records {
    pub fn new() -> Records {
        Records {
            journal: Slot::new(),
            recalled: false,
            backlog: VecDeque::new(),
            written: Instant::now(),
            store: Slot::new(),
            saved: None,
        }
    }

    pub fn reset(&mut self) {
        self.journal.reset();
        self.store.reset();
    }

    pub fn open(
        &mut self,
        outside: &dyn Outside,
        settings: &Settings,
        controller: &mut Controller,
    ) {
        if self.store.open_with(|| Ok(outside.client_store(settings))) {
            match self.saved {
                None => {
                    self.saved = self
                        .store
                        .with(|store| store.load())
                        .map(|clients| (controller.restore_clients(clients), Instant::now()))
                }
                Some(_) => self.save(controller.clients()),
            }
        }
        if self.journal.open_with(|| outside.journal(settings))
            && !self.recalled
            && let Some(recollection) = self.journal.with(|journal| journal.recall())
        {
            controller.recall(recollection);
            self.recalled = true;
        }
    }

    pub fn record(&mut self, events: &[Event], controller: &mut Controller) {
        self.backlog.extend(
            events
                .iter()
                .filter(|event| !matches!(event.kind, EventKind::Recalled { .. }))
                .cloned(),
        );
        let is_due = match self.journal.get().map_or(Upkeep::Done, |journal| journal.upkeep()) {
            // Packet rows can wait for it. A text cannot, since it is on disk before it is acknowledged.
            Upkeep::Rebuilding => {
                self.backlog.len() >= MAX_BACKLOG || !self.backlog.iter().all(is_routine)
            }
            _ if !self.backlog.is_empty() => true,
            Upkeep::Due => self.written.elapsed() > CHORES,
            Upkeep::Done => self.written.elapsed() > ROUTINE,
        };
        if is_due {
            self.write();
        }
        while self.backlog.len() > MAX_BACKLOG {
            let ordinary = |event: &Event| {
                !matches!(
                    event.kind,
                    EventKind::Emergency(_)
                        | EventKind::EmergencyCancelled(_)
                        | EventKind::EmergencyAcknowledged(_)
                )
            };
            let least = self.backlog.iter().position(is_routine);
            self.backlog
                .remove(least.or_else(|| self.backlog.iter().position(ordinary)).unwrap_or(0));
            controller.counters().lost += 1;
        }
        controller.alarm(AlarmKind::Journal, self.journal.alarm().0, false);
        controller.alarm(AlarmKind::ClientTable, self.store.alarm().0, false);
    }

    fn write(&mut self) {
        let events = self.backlog.make_contiguous();
        if self.journal.with(|journal| journal.record(events, WallTime::now())).is_some() {
            self.backlog.clear();
            self.written = Instant::now();
        }
    }

    /// Saves all that has been put off.
    pub fn close(mut self, clients: Arc<[Client]>) {
        if !self.backlog.is_empty() {
            self.write();
        }
        self.save_clients(clients, true);
    }

    pub fn save_clients(&mut self, clients: Arc<[Client]>, at_once: bool) {
        let Some((saved, when)) =
            self.saved.as_ref().filter(|(saved, _)| !Arc::ptr_eq(saved, &clients))
        else {
            return;
        };
        let identity = |c: &Client| (c.llid, c.address, c.manner, c.status, c.alias.clone());
        if at_once
            || when.elapsed() > ROUTINE
            || (when.elapsed() > SOONEST
                && !clients.iter().map(identity).eq(saved.iter().map(identity)))
        {
            self.save(clients);
        }
    }

    fn save(&mut self, clients: Arc<[Client]>) {
        if self.store.with(|store| store.save(&clients)).is_some() {
            self.saved = Some((clients, Instant::now()));
        }
    }
}
