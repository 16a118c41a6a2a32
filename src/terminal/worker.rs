//! The terminal's thread. Whatever it says on the air is on its shelf first, so that no restart loses a text or doubles one.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::gps::Tracker;
use super::shelf::Shelf;
use super::way::Connection;
use super::{Outlook, Plan, Wish};
use crate::car::{Client, Contact, Manner, Messenger, Notebook};
use crate::clock::{Time, WallTime};
use crate::device::system::entropy;
use crate::engine::ports::Fault;
use crate::secure::Entropy;
use crate::services::record::Finding;

const STEP: Duration = Duration::from_millis(15);

enum Speaker {
    Paired(Box<Client>),
    Plain(Messenger),
}

pub struct Worker {
    name: Option<String>,
    speaker: Speaker,
    notebook: Notebook,
    connection: Connection,
    tracker: Option<Tracker>,
    shelf: Option<Shelf>,
    started: Instant,
}

impl Worker {
    pub fn new(Plan { key, manner, route, receiver, shelf }: Plan) -> Result<Worker, Fault> {
        let mut entropy = Entropy::new(entropy::seed()?);
        let shelf = shelf.map(Shelf::open).transpose()?;
        let mut notebook = shelf.as_ref().map(Shelf::notebook).unwrap_or_default();
        notebook.serial = u32::from_be_bytes(entropy.octets());
        Ok(Worker {
            connection: Connection::new(route, key.is_some(), manner == Manner::Staying),
            name: key.as_ref().map(|key| key.own.credential.subject()),
            speaker: match key {
                Some(key) => Speaker::Paired(Box::new(Client::new(key, manner, entropy))),
                None => Speaker::Plain(Messenger::default()),
            },
            notebook,
            tracker: receiver.map(Tracker::new),
            shelf,
            started: Instant::now(),
        })
    }

    pub fn work(mut self, wishes: &Receiver<Wish>, show: impl Fn(Outlook)) {
        loop {
            match wishes.recv_timeout(STEP) {
                Ok(wish) => self.grant(wish),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            self.step();
            show(self.outlook());
        }
    }

    /// Whoever wishes has asked the notebook first whether it would take it.
    fn grant(&mut self, wish: Wish) {
        let (notebook, now) = (&mut self.notebook, WallTime::now());
        match (wish, &mut self.speaker) {
            (Wish::LookUp { kind, key }, _) => drop(notebook.look_up(now, &kind, &key)),
            (Wish::Forget(serial), _) => notebook.lookups.retain(|one| one.serial != serial),
            (Wish::Write(words), _) => drop(notebook.write(now, &words)),
            (Wish::Read, _) => notebook.mark_read(),
            (Wish::Status(number), _) => notebook.set_status(number),
            (Wish::Night(is_night), _) => notebook.is_night = is_night,
            (Wish::Count(total, interval), Speaker::Plain(plain)) => {
                plain.start_counting(total, interval)
            }
            (Wish::Count(..), Speaker::Paired(_)) => {}
        }
    }

    fn hits(&self) -> usize {
        let answers = self.notebook.lookups.iter().filter_map(|lookup| lookup.answer.as_ref());
        answers.filter(|answer| answer.finding == Finding::Hit).count()
    }

    fn step(&mut self) {
        let (now, wall, hits) =
            (Time::default() + self.started.elapsed(), WallTime::now(), self.hits());
        for payload in self.connection.receive(now) {
            match &mut self.speaker {
                Speaker::Paired(client) => client.hear((now, wall), &payload, &mut self.notebook),
                Speaker::Plain(plain) => plain.hear(wall, &payload, &mut self.notebook),
            }
        }
        // The dispatcher is told of a hit, and will want to know where.
        let is_urgent = self.hits() > hits;
        if let Some(tracker) = &mut self.tracker {
            tracker.follow(is_urgent, &mut self.notebook.position);
        }
        let next = match &mut self.speaker {
            _ if self.connection.trouble().is_some() => None,
            Speaker::Paired(client) => client.poll(now, &self.notebook),
            Speaker::Plain(plain) => plain.poll(now, &mut self.notebook),
        };
        self.shelf.iter_mut().for_each(|shelf| shelf.keep(&self.notebook));
        next.into_iter().for_each(|payload| self.connection.send(payload));
    }

    pub fn outlook(&self) -> Outlook {
        let (contact, count) = match &self.speaker {
            Speaker::Paired(client) => (client.contact(), Default::default()),
            Speaker::Plain(plain) => {
                (plain.heard.map_or(Contact::Calling, Contact::Made), plain.count)
            }
        };
        Outlook {
            name: self.name.clone(),
            notebook: self.notebook.clone(),
            contact,
            cut_off: self.connection.trouble(),
            unkept: self.shelf.as_ref().and_then(Shelf::trouble),
            gps: self.tracker.as_ref().map(Tracker::state),
            count,
        }
    }
}
