//! The consoles that are attached, and what each has been told.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde_json::Value;
use tokio::sync::Notify;

use super::guard::Bearer;
use super::shared::{Shared, Subscriber};
use crate::api::wire::{Delta, News, Poll};
use crate::engine::Snapshot;
use crate::station::{DeskId, Refusal, Role, Trace, Update};

/// A poll is answered by then, news or none.
const LONGEST_POLL: Duration = Duration::from_secs(1);
/// Texts and rows of the log go at once. The lamps and the rest go this often at most, and a frame's
/// trace, which is far bigger, this often.
const STATE_INTERVAL: Duration = Duration::from_millis(100);
const TRACE_INTERVAL: Duration = Duration::from_millis(500);
/// A console that has not polled for this long is forgotten.
const FORGOTTEN: Duration = Duration::from_secs(10);

struct Desk {
    subscriber: Subscriber,
    sequence: u64,
    /// The snapshot as it has it.
    told: Arc<Value>,
    /// What has yet to be told.
    updates: Vec<Update>,
    snapshot: Option<Arc<Snapshot>>,
    trace: Option<Arc<Trace>>,
    answered: Instant,
    traced: Instant,
}

#[derive(Default)]
struct Table {
    /// By the token's name, and the console's own.
    desks: HashMap<(String, u64), Desk>,
    /// The latest snapshot is serialised once for all.
    latest: (Arc<Snapshot>, Arc<Value>),
}

#[derive(Clone, Default)]
pub struct Desks(Arc<Mutex<Table>>);

impl Desks {
    fn table(&self) -> MutexGuard<'_, Table> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn id(&self, bearer: &Bearer, desk: u64) -> Option<DeskId> {
        Some(self.table().desks.get(&(bearer.name.clone(), desk))?.subscriber.subscription.id)
    }

    pub async fn poll(
        &self,
        shared: &Shared,
        bearer: &Bearer,
        poll: Poll,
    ) -> Result<News<Update>, Refusal> {
        let (key, deadline) = ((bearer.name.clone(), poll.desk), Instant::now() + LONGEST_POLL);
        let (news, sequence) = self.seat(shared, &key, bearer.role, poll)?;
        loop {
            let due = {
                let Table { desks, latest } = &mut *self.table();
                let desk = desks.get_mut(&key).filter(|desk| desk.sequence == sequence);
                let desk = desk.ok_or(Refusal::Unavailable(
                    "A later poll has taken this one's place.".into(),
                ))?;
                let due = desk.gather(poll).unwrap_or(deadline).min(deadline);
                if due <= Instant::now() {
                    return Ok(desk.answer(bearer, latest));
                }
                due
            };
            tokio::time::timeout_at(due.into(), news.notified()).await.ok();
        }
    }

    /// A console that is new, or that did not get its last answer, begins afresh.
    fn seat(
        &self,
        shared: &Shared,
        key: &(String, u64),
        role: Role,
        poll: Poll,
    ) -> Result<(Arc<Notify>, u64), Refusal> {
        let desks = &mut self.table().desks;
        desks.retain(|other, desk| {
            desk.answered.elapsed() < FORGOTTEN && (other != key || desk.sequence == poll.sequence)
        });
        if let Some(desk) = desks.get(key) {
            return Ok((desk.subscriber.news.clone(), desk.sequence));
        }
        let mut subscriber = shared.subscribe(role)?;
        let (news, subscription, now) =
            (subscriber.news.clone(), &mut subscriber.subscription, Instant::now());
        let is_gap = poll.last_event.is_some_and(|last| last < subscription.last_event);
        if let Some(last) = poll.last_event {
            subscription.resume(last);
        }
        // Numbers from the subscription, so that an answer from an earlier seat is never taken for the last.
        let sequence = subscription.id.0 << 32;
        let updates = is_gap.then_some(Update::Missed).into_iter().collect();
        let desk = Desk {
            subscriber,
            sequence,
            told: Arc::default(),
            updates,
            snapshot: None,
            trace: None,
            answered: now,
            traced: now,
        };
        desks.insert(key.clone(), desk);
        Ok((news, sequence))
    }
}

impl Desk {
    /// Takes what is new, and returns when it should be told.
    fn gather(&mut self, poll: Poll) -> Option<Instant> {
        for update in self.subscriber.subscription.news(poll.interest) {
            match update {
                Update::Snapshot(snapshot) => self.snapshot = Some(snapshot),
                Update::Trace(trace) => self.trace = Some(trace),
                other => self.updates.push(other),
            }
        }
        let is_urgent = |update: &Update| {
            matches!(update, Update::Message(_) | Update::Log(..) | Update::Setup(_))
        };
        if self.updates.iter().any(is_urgent) {
            Some(self.answered)
        } else if self.snapshot.is_some() || !self.updates.is_empty() {
            Some(self.answered + STATE_INTERVAL)
        } else {
            self.trace.as_ref().map(|_| self.traced + TRACE_INTERVAL)
        }
    }

    fn answer(
        &mut self,
        bearer: &Bearer,
        latest: &mut (Arc<Snapshot>, Arc<Value>),
    ) -> News<Update> {
        (self.sequence, self.answered) = (self.sequence + 1, Instant::now());
        if let Some(trace) = self.trace.take_if(|_| self.traced.elapsed() >= TRACE_INTERVAL) {
            self.updates.push(Update::Trace(trace));
            self.traced = self.answered;
        }
        let snapshot = self.snapshot.take().and_then(|snapshot| {
            if !Arc::ptr_eq(&snapshot, &latest.0) {
                *latest = (snapshot.clone(), Arc::new(serde_json::to_value(&*snapshot).ok()?));
            }
            let before = std::mem::replace(&mut self.told, Arc::clone(&latest.1));
            Delta::between(&before, &latest.1)
        });
        let (updates, last_event) =
            (std::mem::take(&mut self.updates), self.subscriber.subscription.last_event);
        News {
            sequence: self.sequence,
            last_event,
            name: bearer.name.clone(),
            role: bearer.role,
            updates,
            snapshot,
        }
    }
}
