//! The client of a console whose station is elsewhere. One thread asks for news, and one gives orders.

use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};
use serde::Deserialize;
use serde_json::Value;

use super::connection::{Call, Connection};
use super::objects::Tested;
use super::target::Target;
use super::wire::{MOST_ORDERS, News, Orders, PROTOCOL, Poll};
use crate::engine::Snapshot;
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::journal::{Query, Record, Rows};
use crate::station::{
    Backend, Devices, Holder, Interest, Order, Outcome, Queries, Refusal, Trouble, Update, Wake,
};

/// A poll is answered within a second, so after this long the station is lost.
const POLL_PATIENCE: Duration = Duration::from_millis(2500);
const ORDER_PATIENCE: Duration = Duration::from_secs(8);
const QUERY_PATIENCE: Duration = Duration::from_secs(20);
const RETRY: Duration = Duration::from_millis(500);
/// A text is given again for this long, which outlasts a restart. Its key makes that safe.
const TEXT_PATIENCE: Duration = Duration::from_secs(30);
/// Any other order that has waited this long is no longer what its giver wants.
const STALE: Duration = Duration::from_secs(3);
const ORDER_INTERVAL: Duration = Duration::from_millis(40);
const MOST_WAITING_ORDERS: usize = 256;
/// With this many updates not taken, the console has stalled, and no more are asked for.
const MOST_WAITING_UPDATES: usize = 20_000;

struct Inbox {
    waiting: Mutex<(Vec<Update>, Interest)>,
    wake: Wake,
}

impl Inbox {
    fn open(&self) -> MutexGuard<'_, (Vec<Update>, Interest)> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn deliver(&self, updates: Vec<Update>) {
        if !updates.is_empty() {
            self.open().0.extend(updates);
            (self.wake)();
        }
    }
}

struct Waiting {
    number: u64,
    order: Order,
    since: Instant,
}

/// Its threads end soon after it is dropped.
pub struct Remote {
    target: Target,
    inbox: Arc<Inbox>,
    orders: Sender<Waiting>,
}

impl Remote {
    pub fn attach(target: Target, wake: Wake) -> Result<Remote, Fault> {
        let (inbox, (orders, queue)) =
            (Arc::new(Inbox { waiting: Mutex::default(), wake }), bounded(MOST_WAITING_ORDERS));
        let desk = RandomState::new().hash_one(());
        let listener = Listener {
            connection: Connection::new(target.clone(), POLL_PATIENCE)?,
            poll: Poll { protocol: PROTOCOL, desk, ..Poll::default() },
            snapshot: Value::Null,
        };
        let (connection, for_news, for_orders) = (
            Connection::new(target.clone(), ORDER_PATIENCE)?,
            Arc::downgrade(&inbox),
            Arc::downgrade(&inbox),
        );
        let thread = |name: &str| std::thread::Builder::new().name(name.to_owned());
        (thread("news").spawn(move || listener.run(&for_news)))
            .and_then(|_| {
                thread("orders").spawn(move || give_orders(connection, desk, &queue, &for_orders))
            })
            .map_err(|error| Fault(format!("cannot start a thread: {error}")))?;
        Ok(Remote { target, inbox, orders })
    }

    fn ask<T>(&self, ask: impl FnOnce(&mut Connection) -> Result<T, Trouble>) -> Result<T, Fault> {
        ask(&mut Connection::new(self.target.clone(), QUERY_PATIENCE)?)
            .map_err(|trouble| Fault(trouble.to_string()))
    }
}

impl Backend for Remote {
    fn order(&self, number: u64, order: Order) {
        if self.orders.try_send(Waiting { number, order, since: Instant::now() }).is_err() {
            let refusal =
                Refusal::Unavailable("Too many orders are waiting for the station.".into());
            self.inbox.deliver(vec![Update::Done(number, Err(refusal))]);
        }
    }

    fn news(&self, interest: Interest) -> Vec<Update> {
        std::mem::replace(&mut *self.inbox.open(), (Vec::new(), interest)).0
    }
}

impl Queries for Remote {
    fn search(&self, query: &Query, rows: Rows<'_>) -> Result<(), Fault> {
        let (mut pending, mut is_whole) = (Vec::new(), false);
        let take = |octets: &[u8]| {
            pending.extend_from_slice(octets);
            let end = pending.iter().rposition(|&octet| octet == b'\n').map_or(0, |last| last + 1);
            for row in serde_json::Deserializer::from_slice(&pending[..end])
                .into_iter::<Result<Option<Record>, String>>()
            {
                match row.map_err(|error| error.to_string()).flatten().map_err(Trouble::Refused)? {
                    Some(record) => rows(record).map_err(|fault| Trouble::Refused(fault.0))?,
                    None => is_whole = true,
                }
            }
            pending.drain(..end);
            Ok(())
        };
        self.ask(|connection| connection.stream(Call::post("/v1/console/journal", query), take))?;
        if is_whole { Ok(()) } else { Err(Fault("The search was cut off.".into())) }
    }

    fn devices(&self) -> Result<Devices, Fault> {
        self.ask(|connection| connection.json(Call::get("/v1/console/devices")))
    }

    fn token_holders(&self) -> Result<Vec<Holder>, Fault> {
        self.ask(|connection| connection.json(Call::get("/v1/console/tokens")))
    }

    fn terminals(&self) -> Result<Vec<String>, Fault> {
        self.ask(|connection| connection.json(Call::get("/v1/console/terminals")))
    }

    fn test_escalation(&self) -> Result<(), Fault> {
        let tested: Tested =
            self.ask(|connection| connection.json(Call::post("/v1/escalation/test", &())))?;
        tested.reason.map_or(Ok(()), |reason| Err(Fault(printable(&reason))))
    }

    fn recent_audio(&self) -> Result<Vec<i16>, Fault> {
        let octets = self.ask(|connection| connection.octets(Call::get("/v1/console/audio")))?;
        Ok(octets.as_chunks().0.iter().copied().map(i16::from_le_bytes).collect())
    }
}

struct Listener {
    connection: Connection,
    poll: Poll,
    snapshot: Value,
}

impl Listener {
    fn run(mut self, inbox: &Weak<Inbox>) {
        // What the console has been told of the contact.
        let mut told = None;
        while let Some((waiting, interest)) = inbox.upgrade().map(|inbox| {
            let waiting = inbox.open();
            (waiting.0.len(), waiting.1)
        }) {
            if waiting > MOST_WAITING_UPDATES {
                std::thread::sleep(RETRY);
                continue;
            }
            self.poll.interest = interest;
            let (contact, mut updates) = match self.next() {
                Ok((holder, updates)) => (Ok(holder), updates),
                Err(trouble) => (Err(trouble), Vec::new()),
            };
            if told.replace(contact.clone()).as_ref() != Some(&contact) {
                updates.push(contact.clone().map_or_else(Update::Lost, Update::Attached));
            }
            if let Some(inbox) = inbox.upgrade() {
                inbox.deliver(updates);
            }
            if contact.is_err() {
                self.poll.sequence = 0;
                std::thread::sleep(RETRY);
            }
        }
    }

    fn next(&mut self) -> Result<(Holder, Vec<Update>), Trouble> {
        let news: News<Value> = self.connection.json(Call::post("/v1/console/news", &self.poll))?;
        // JSON has no place for a reading that is not a number, and such a one is left out.
        let mut updates: Vec<Update> = news
            .updates
            .into_iter()
            .filter_map(|update| Update::deserialize(update).ok())
            .collect();
        if let Some(delta) = news.snapshot {
            let snapshot = delta
                .apply(&mut self.snapshot)
                .and_then(|()| Snapshot::deserialize(self.snapshot.clone()).ok());
            updates.push(Update::Snapshot(Arc::new(
                snapshot.ok_or(Trouble::Refused("its state is not understood".into()))?,
            )));
        }
        (self.poll.sequence, self.poll.last_event) = (news.sequence, Some(news.last_event));
        Ok((Holder { name: news.name, role: news.role }, updates))
    }
}

fn give_orders(
    mut connection: Connection,
    desk: u64,
    queue: &Receiver<Waiting>,
    inbox: &Weak<Inbox>,
) {
    let mut batch: Vec<Waiting> = Vec::new();
    loop {
        if batch.is_empty() {
            let Ok(first) = queue.recv() else { return };
            batch.push(first);
        }
        batch.extend(queue.try_iter().take(MOST_ORDERS - batch.len()));
        let is_text = |waiting: &Waiting| waiting.order.text().is_some();
        let stale =
            batch.extract_if(.., |waiting| !is_text(waiting) && waiting.since.elapsed() > STALE);
        let mut done: Vec<Update> = stale
            .map(|waiting| failed(&waiting, &Trouble::Unreachable("it does not answer".into())))
            .collect();
        let orders =
            Orders { desk, orders: batch.iter().map(|waiting| waiting.order.clone()).collect() };
        match connection.json::<Vec<Outcome>>(Call::post("/v1/console/orders", &orders)) {
            Ok(outcomes) => done.extend(
                batch
                    .drain(..)
                    .zip(outcomes)
                    .map(|(waiting, outcome)| Update::Done(waiting.number, outcome)),
            ),
            Err(trouble) => {
                let may_pass = matches!(trouble, Trouble::Unreachable(_));
                let over = batch.extract_if(.., |waiting| {
                    !(may_pass && is_text(waiting) && waiting.since.elapsed() < TEXT_PATIENCE)
                });
                done.extend(over.map(|waiting| failed(&waiting, &trouble)));
            }
        }
        let Some(inbox) = inbox.upgrade() else { return };
        inbox.deliver(done);
        drop(inbox);
        std::thread::sleep(if batch.is_empty() { ORDER_INTERVAL } else { RETRY });
    }
}

fn failed(waiting: &Waiting, trouble: &Trouble) -> Update {
    Update::Done(
        waiting.number,
        Err(Refusal::Unavailable(format!("The station did not confirm it: {trouble}."))),
    )
}
