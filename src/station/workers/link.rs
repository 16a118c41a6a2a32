//! The link thread. It owns the gateway and the store, and never waits for the console.

use std::hash::{BuildHasher, RandomState};
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, select};

use super::StopTogether;
use super::dsp::{Order, Update};
use super::slot::Slot;
use crate::cai::header::Nack;
use crate::clock::WallTime;
use crate::link::clients::Client;
use crate::link::{Refusal, Role};
use crate::settings::Settings;
use crate::station::ports::{Fault, Gateway, Outside, Store};
use crate::station::{AlarmKind, Command, Controller, Event, Snapshot};

const SNAPSHOT_INTERVAL: Duration = Duration::from_millis(30);
/// The counts in the client table are saved this often; its addresses, as soon as they change.
const SAVE_INTERVAL: Duration = Duration::from_secs(60);

pub struct Wires {
    pub commands: Receiver<Command>,
    pub reports: Receiver<Update>,
    pub orders: Sender<Order>,
    pub events: Sender<Event>,
    /// The receiving end is here too, to take back a snapshot that was never drawn.
    pub snapshots: (Sender<Snapshot>, Receiver<Snapshot>),
    pub wake: Box<dyn Fn() + Send>,
    pub stop: StopTogether,
}

struct Worker<'a> {
    settings: Settings,
    outside: &'a dyn Outside,
    wires: &'a Wires,
    controller: Controller,
    gateway: Slot<Box<dyn Gateway>>,
    /// The address that the gateway was opened with.
    gateway_address: Option<Ipv4Addr>,
    store: Slot<Box<dyn Store>>,
    clients_loaded: bool,
    saved: (Arc<[Client]>, Instant),
    shown: (Snapshot, Instant),
}

pub fn run(settings: Settings, role: Role, outside: &dyn Outside, wires: &Wires) {
    let mut worker = Worker {
        controller: Controller::new(&settings, role, RandomState::new().hash_one(())),
        settings,
        outside,
        wires,
        gateway: Slot::new(),
        gateway_address: None,
        store: Slot::new(),
        clients_loaded: false,
        saved: (Arc::default(), Instant::now()),
        shown: (Snapshot::default(), Instant::now()),
    };
    while !wires.stop.0.is_raised() {
        worker.open_devices();
        select! {
            recv(wires.reports) -> update => update.into_iter().for_each(|update| worker.update(update)),
            recv(wires.commands) -> command => command.into_iter().for_each(|command| worker.command(command)),
            default(Duration::from_millis(100)) => {}
        }
        worker.act();
    }
    worker.save_clients(true);
    (wires.wake)();
}

impl Worker<'_> {
    fn open_devices(&mut self) {
        self.controller.set_wall(WallTime::now());
        if self.store.open_with(|| self.outside.store(&self.settings))
            && !self.clients_loaded
            && let Some(clients) = self.store.with(|store| store.load_clients())
        {
            self.controller.restore_clients(clients);
            self.clients_loaded = true;
        }
        if std::mem::replace(&mut self.gateway_address, self.controller.address())
            != self.gateway_address
        {
            self.gateway.reset();
        }
        if let Some(address) = self.gateway_address {
            self.gateway.open_with(|| self.outside.gateway(&self.settings, address));
        }
    }

    fn update(&mut self, Update { report, alarm, lost }: Update) {
        self.controller.counters().lost += lost;
        match self.gateway.get() {
            Some(gateway) => self.controller.update(report, &mut **gateway),
            None => self.controller.update(report, &mut Closed),
        }
        self.controller.alarm(AlarmKind::Radio, alarm.0, alarm.1);
    }

    fn command(&mut self, mut command: Command) {
        match &mut command {
            Command::Apply(new) => {
                **new = self.outside.effective((**new).clone());
                if (&new.gateway, new.network.address)
                    != (&self.settings.gateway, self.settings.network.address)
                {
                    self.gateway.reset();
                }
                if new.storage != self.settings.storage {
                    self.store.reset();
                }
                self.settings = (**new).clone();
                self.order(Order::Apply(new.clone()));
            }
            Command::RelearnIdle => self.order(Order::RelearnIdle),
            Command::StopBench => self.order(Order::StopTest),
            _ => {}
        }
        self.controller.command(command);
    }

    fn order(&self, order: Order) {
        // This fails only if the DSP thread has ended, which stops this one too.
        self.wires.orders.send(order).ok();
    }

    fn act(&mut self) {
        if self.gateway.with(|gateway| self.controller.serve(&mut **gateway)).is_none() {
            self.controller.serve(&mut Closed).ok();
        }
        for (kind, (text, at_start)) in
            [(AlarmKind::Gateway, self.gateway.alarm()), (AlarmKind::Storage, self.store.alarm())]
        {
            self.controller.alarm(kind, text, at_start);
        }
        // What is about to be acknowledged is on disk first.
        let events = self.controller.take_events();
        if !events.is_empty() {
            self.store.with(|store| store.record(&events));
        }
        // With reports waiting, what is known of the channel is out of date.
        if self.wires.reports.is_empty()
            && let Some(burst) = self.controller.poll()
        {
            self.order(Order::Transmit(burst));
        }
        self.publish(events);
    }

    fn publish(&mut self, events: Vec<Event>) {
        let mut news = !events.is_empty();
        for event in events {
            self.controller.counters().lost +=
                u64::from(self.wires.events.try_send(event).is_err());
        }
        if self.shown.1.elapsed() >= SNAPSHOT_INTERVAL {
            self.save_clients(false);
            let snapshot = self.controller.snapshot();
            if snapshot != self.shown.0 {
                let (sender, receiver) = &self.wires.snapshots;
                receiver.try_recv().ok();
                news |= sender.try_send(snapshot.clone()).is_ok();
            }
            self.shown = (snapshot, Instant::now());
        }
        if news {
            (self.wires.wake)();
        }
    }

    fn save_clients(&mut self, at_once: bool) {
        let (clients, (saved, when)) = (self.controller.clients(), &self.saved);
        if Arc::ptr_eq(&clients, saved)
            || !self.clients_loaded
            || (!at_once && when.elapsed() < Duration::from_secs(1))
        {
            return;
        }
        let identity = |client: &Client| (client.llid, client.address);
        let due = at_once
            || when.elapsed() > SAVE_INTERVAL
            || !clients.iter().map(identity).eq(saved.iter().map(identity));
        if due && self.store.with(|store| store.save_clients(&clients)).is_some() {
            self.saved = (clients, Instant::now());
        }
    }
}

/// Stands in for a gateway that could not be opened, so that nothing is acknowledged and lost.
struct Closed;

impl Gateway for Closed {
    fn deliver(&mut self, _datagram: &[u8]) -> Result<(), Refusal> {
        Err(Refusal::new(Nack::Undeliverable, "the gateway is not open"))
    }

    fn take(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        Ok(None)
    }
}
