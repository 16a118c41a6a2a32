//! The disk thread. It does one job at a time for the link thread, and takes as long as it must.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};

use crate::clock::WallTime;
use crate::engine::ports::{ClientStore, Fault, Journal, Kept, Outside, Recollection};
use crate::engine::{Event, Learned};
use crate::link::clients::Client;
use crate::settings::Settings;

/// The client table's counts are saved this often, and the rest of it as soon as the second allows.
const ROUTINE: Duration = Duration::from_secs(60);
const SOONEST: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Job {
    pub events: Vec<Event>,
    pub clients: Option<Arc<[Client]>>,
    pub learned: Option<Box<Learned>>,
    pub settings: Option<Box<Settings>>,
}

pub struct Answer {
    /// Each comes once, as soon as it can be read.
    pub clients: Option<Vec<Client>>,
    pub recalled: Option<Recollection>,
    pub kept: Kept,
    pub table_trouble: Option<Fault>,
}

struct Disk<'a> {
    outside: &'a dyn Outside,
    settings: Settings,
    journal: Box<dyn Journal>,
    /// When to try again what has yet to be read.
    next_recall: Option<Instant>,
    table: Table,
    learned: Option<Learned>,
}

struct Table {
    store: Box<dyn ClientStore>,
    /// `None` until it has been loaded; a file that cannot be read is never written.
    saved: Option<Arc<[Client]>>,
    latest: Option<Arc<[Client]>>,
    tried: Option<Instant>,
    trouble: Option<Fault>,
}

/// Returns when there are no more jobs, and all is saved.
pub fn run(
    settings: Settings,
    outside: &dyn Outside,
    jobs: &Receiver<Job>,
    answers: &Sender<Answer>,
) {
    let (journal, store) = (outside.journal(&settings), outside.client_store(&settings));
    let table = Table { store, saved: None, latest: None, tried: None, trouble: None };
    let next_recall = Some(Instant::now());
    let mut disk = Disk { outside, settings, journal, next_recall, table, learned: None };
    for job in jobs {
        answers.try_send(disk.work(job)).ok();
    }
    disk.table.save();
}

impl Disk<'_> {
    fn work(&mut self, Job { events, clients, learned, settings }: Job) -> Answer {
        settings.into_iter().for_each(|settings| self.settings = *settings);
        let mut recalled = None;
        if self.next_recall.is_some_and(|next| Instant::now() >= next) {
            recalled = self.journal.recall();
            self.next_recall = recalled.is_none().then(|| Instant::now() + SOONEST);
        }
        let kept = self.journal.record(&events, &self.settings.storage, WallTime::now());
        let clients = self.table.keep(clients);
        learned.into_iter().for_each(|learned| self.keep_learned(&learned));
        Answer { clients, recalled, kept, table_trouble: self.table.trouble.clone() }
    }

    /// Only when it has changed enough to matter.
    fn keep_learned(&mut self, learned: &Learned) {
        let Some(mut store) = self.outside.input_store(&self.settings) else { return };
        let saved = self.learned.get_or_insert_with(|| store.load());
        if saved.idle.is_like(&learned.idle) && saved.path == learned.path {
            return;
        }
        // It can be learned again, and a disk that fails raises the journal's alarm.
        if let Err(fault) = store.save(learned) {
            tracing::warn!("{fault}");
        }
        *saved = *learned;
    }
}

impl Table {
    /// Returns the table when it has just been loaded.
    fn keep(&mut self, clients: Option<Arc<[Client]>>) -> Option<Vec<Client>> {
        self.latest = clients.or(self.latest.take());
        let waited = self.tried.map_or(Duration::MAX, |tried| tried.elapsed());
        let identity = |c: &Client| (c.llid, c.address, c.manner, c.status, c.alias.clone());
        match (&self.saved, &self.latest) {
            _ if waited < SOONEST => {}
            (None, _) => return self.load(),
            (Some(saved), Some(latest)) => {
                let is_other = || !latest.iter().map(identity).eq(saved.iter().map(identity));
                if waited > ROUTINE || self.trouble.is_some() || is_other() {
                    self.save();
                }
            }
            (Some(_), None) => {}
        }
        None
    }

    fn load(&mut self) -> Option<Vec<Client>> {
        let loaded = self.store.load();
        (self.tried, self.trouble) = (Some(Instant::now()), loaded.as_ref().err().cloned());
        self.saved = loaded.as_deref().ok().map(Arc::from);
        loaded.ok()
    }

    fn save(&mut self) {
        let Some(latest) = &self.latest else { return };
        (self.tried, self.trouble) = (Some(Instant::now()), self.store.save(latest).err());
        if self.trouble.is_none() {
            self.saved = self.latest.take();
        }
    }
}
