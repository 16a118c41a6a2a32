//! The link thread's dealings with the disk thread. Nobody is told of a text or an emergency until the
//! disk has it; but a disk that fails or is slow raises an alarm, and stops nothing.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use super::disk::{Answer, Job};
use crate::engine::{AlarmKind, Controller, Event, EventKind};
use crate::link::clients::Client;

/// The longest that the transmitter waits for the disk, and that desks do.
const AIR_PATIENCE: Duration = Duration::from_millis(300);
const DESK_PATIENCE: Duration = Duration::from_secs(2);
/// A disk that has kept desks waiting so long counts as slow for this long.
const LINGERS: Duration = Duration::from_secs(30);
const SLOW: &str = "The disk is too slow for the journal. Traffic is still being passed, but the latest of it could be lost in a crash.";
/// Between jobs with no events: ordinarily, and while the journal has many rows to lose.
const ROUTINE: Duration = Duration::from_secs(1);
const CHORES: Duration = Duration::from_millis(50);
/// Events that wait for a disk that hangs. Past half of this, only vital ones join them.
const MAX_WAITING: usize = 20_000;

pub fn is_routine(event: &Event) -> bool {
    matches!(event.kind, EventKind::Log(_) | EventKind::Delivered { .. })
}

fn is_vital(event: &Event) -> bool {
    use EventKind::*;
    !is_routine(event)
        && !matches!(event.kind, Position { .. } | Alarm(_) | AlarmCleared(_) | Recalled { .. })
}

pub struct Records {
    jobs: Sender<Job>,
    pub next: Job,
    /// How many jobs have been given and answered, and when the last was given.
    given: u64,
    answered: u64,
    last_job: Instant,
    has_chores: bool,
    /// The jobs with something vital that have yet to be answered, and since when it has waited.
    unkept: VecDeque<(u64, Instant)>,
    /// Events that desks have yet to be given, each with the job that it waits for.
    held: VecDeque<(u64, Event)>,
    trouble: Option<String>,
    slow_until: Instant,
    /// The client table as the disk thread last had it. `None` until that has loaded it.
    clients: Option<Arc<[Client]>>,
}

impl Records {
    /// The first job reads what there is.
    pub fn new(jobs: Sender<Job>) -> Records {
        let now = Instant::now();
        let mut records = Records {
            jobs,
            next: Job::default(),
            given: 0,
            answered: 0,
            last_job: now,
            has_chores: false,
            unkept: VecDeque::new(),
            held: VecDeque::new(),
            trouble: None,
            slow_until: now,
            clients: None,
        };
        records.give();
        records
    }

    fn give(&mut self) {
        // The last has been answered, so there is room.
        self.jobs.try_send(std::mem::take(&mut self.next)).ok();
        (self.given, self.last_job) = (self.given + 1, Instant::now());
    }

    pub fn take(
        &mut self,
        Answer { clients, recalled, kept, table_trouble }: Answer,
        controller: &mut Controller,
    ) {
        self.answered += 1;
        self.unkept.retain(|&(job, _)| job > self.answered);
        if let Some(clients) = clients {
            self.clients = Some(controller.restore_clients(clients));
        }
        recalled.into_iter().for_each(|recalled| controller.recall(recalled));
        controller.counters().lost += kept.lost;
        (self.trouble, self.has_chores) = (kept.trouble.map(|fault| fault.0), kept.has_chores);
        controller.alarm(AlarmKind::ClientTable, table_trouble.map(|fault| fault.0), false);
    }

    /// Takes the controller's events, and returns those that may now be told.
    pub fn record(&mut self, controller: &mut Controller) -> Vec<Event> {
        let (now, is_at_work) = (Instant::now(), self.answered < self.given);
        if is_at_work && now - self.last_job > DESK_PATIENCE {
            self.slow_until = now + LINGERS;
        }
        let slow = (now < self.slow_until).then(|| SLOW.to_owned());
        controller.alarm(AlarmKind::Journal, self.trouble.clone().or(slow), false);
        for event in controller.take_events() {
            let (job, is_vital) = (self.given + 1, is_vital(&event));
            if is_vital && self.unkept.back().is_none_or(|&(last, _)| last < job) {
                self.unkept.push_back((job, now));
            }
            if self.next.events.len() >= MAX_WAITING / if is_vital { 1 } else { 2 } {
                controller.counters().lost += 1;
            } else if !matches!(event.kind, EventKind::Recalled { .. }) {
                self.next.events.push(event.clone());
            }
            self.held.push_back((if is_vital { job } else { 0 }, event));
        }
        let is_due = now - self.last_job >= if self.has_chores { CHORES } else { ROUTINE };
        if !is_at_work && (is_due || !self.next.events.is_empty()) {
            self.give();
        }
        let kept = if self.has_waited() > DESK_PATIENCE { u64::MAX } else { self.answered };
        std::iter::from_fn(|| self.held.pop_front_if(|(job, _)| *job <= kept))
            .map(|(_, event)| event)
            .collect()
    }

    fn has_waited(&self) -> Duration {
        self.unkept.front().map_or(Duration::ZERO, |(_, since)| since.elapsed())
    }

    /// False while what a key-up might acknowledge is on its way to the disk.
    pub fn lets_it_key(&self) -> bool {
        self.unkept.is_empty()
            || self.has_waited() > AIR_PATIENCE
            || Instant::now() < self.slow_until
    }

    pub fn offer(&mut self, clients: Arc<[Client]>) {
        if let Some(known) = self.clients.as_mut().filter(|known| !Arc::ptr_eq(known, &clients)) {
            *known = clients.clone();
            self.next.clients = Some(clients);
        }
    }

    /// Hands over all that is left, and returns what has not been told.
    pub fn close(mut self, controller: &mut Controller) -> Vec<Event> {
        self.offer(controller.clients());
        let events = controller.take_events();
        self.next.events.extend(events.iter().cloned());
        let untold = self.held.into_iter().map(|(_, event)| event).chain(events).collect();
        // This fails only if the disk thread has ended.
        self.jobs.send(self.next).ok();
        untold
    }
}
