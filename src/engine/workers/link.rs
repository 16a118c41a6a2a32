//! The link thread. It owns the gateway, and never waits for a console or the disk.

use std::hash::{BuildHasher, RandomState};
use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded, select};

use super::StopTogether;
use super::disk::{self, Answer};
use super::dsp::{FromDsp, ToDsp};
use super::records::{Records, is_routine};
use super::slot::Slot;
use crate::cai::header::Nack;
use crate::clock::WallTime;
use crate::engine::ports::{Clerk, Fault, FrameNetwork, Gateway, Outside};
use crate::engine::{AlarmKind, Command, Controller, Event, Snapshot};
use crate::link::{Endpoint, Refusal};
use crate::settings::Settings;

/// Between snapshots: for a console, whose lamps must keep up, and for metrics alone.
pub const DRAWN: Duration = Duration::from_millis(30);
pub const UNDRAWN: Duration = Duration::from_millis(500);

/// The longest that the radio waits, at the start, for what an earlier run left.
pub const RECALLING: Duration = Duration::from_secs(10);

pub struct Wires {
    pub commands: Receiver<Command>,
    pub reports: Receiver<FromDsp>,
    pub orders: Sender<ToDsp>,
    pub events: Sender<Event>,
    /// The receiving end is here too, to take back a snapshot that was never drawn.
    pub snapshots: (Sender<Snapshot>, Receiver<Snapshot>),
    pub snapshot_interval: Duration,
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
    frames: Slot<Option<Box<dyn FrameNetwork>>>,
    clerk: Box<dyn Clerk>,
    records: Records,
    shown: (Snapshot, Instant),
}

pub fn run(settings: Settings, endpoint: Endpoint, outside: &dyn Outside, wires: &Wires) {
    let ((jobs, queue), (answer, answers), for_disk) = (bounded(1), bounded(1), settings.clone());
    let untold = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("disk".into());
        // If it cannot start, its channel closes, and that stops this thread.
        drop(thread.spawn_scoped(scope, move || disk::run(for_disk, outside, &queue, &answer)));
        work(settings, endpoint, outside, wires, Records::new(jobs), &answers)
    });
    untold.into_iter().for_each(|event| drop(wires.events.try_send(event)));
}

/// Returns the events that were still waiting for the disk.
fn work(
    settings: Settings,
    endpoint: Endpoint,
    outside: &dyn Outside,
    wires: &Wires,
    records: Records,
    answers: &Receiver<Answer>,
) -> Vec<Event> {
    let mut worker = Worker {
        controller: Controller::new(&settings, endpoint, RandomState::new().hash_one(())),
        clerk: outside.clerk(&settings),
        settings,
        outside,
        wires,
        gateway: Slot::new(),
        gateway_address: None,
        frames: Slot::new(),
        records,
        shown: (Snapshot::default(), Instant::now()),
    };
    if let Ok(answer) = answers.recv_timeout(RECALLING) {
        worker.controller.set_wall(WallTime::now());
        worker.records.take(answer, &mut worker.controller);
    }
    worker.controller.consult(&mut *worker.clerk);
    worker.open_devices();
    while !wires.stop.0.is_raised() {
        select! {
            recv(wires.reports) -> update => update.into_iter().for_each(|update| worker.update(update)),
            recv(wires.commands) -> command => command.into_iter().for_each(|command| worker.command(command)),
            recv(answers) -> answer => match answer {
                Ok(answer) => worker.records.take(answer, &mut worker.controller),
                Err(_) => wires.stop.0.raise(),
            },
            default(Duration::from_millis(100)) => {}
        }
        // Before anything is told: whoever hears that a mobile has its address may send to its gateway.
        worker.open_devices();
        worker.act();
    }
    wires
        .commands
        .try_iter()
        .filter(|command| matches!(command, Command::Record(_)))
        .for_each(|deed| worker.command(deed));
    worker.records.close(&mut worker.controller)
}

impl Worker<'_> {
    fn open_devices(&mut self) {
        self.controller.set_wall(WallTime::now());
        let (outside, settings) = (self.outside, &self.settings);
        self.frames.open_with(
            || outside.look_up(&settings.p25cai.hosts()),
            || outside.frame_network(settings),
        );
        if std::mem::replace(&mut self.gateway_address, self.controller.address())
            != self.gateway_address
        {
            self.gateway.reset();
        }
        if let Some(address) = self.gateway_address {
            self.gateway.open_with(
                || outside.look_up(&settings.gateway.hosts()),
                || outside.gateway(settings, address),
            );
        }
    }

    fn update(&mut self, FromDsp { report, alarm, lost, overruns, learned }: FromDsp) {
        self.controller.counters().lost += lost;
        self.controller.counters().overruns += overruns;
        self.records.next.learned = learned.or(self.records.next.learned.take());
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
                if new.p25cai != self.settings.p25cai {
                    self.frames.reset();
                }
                self.clerk.adjust(new);
                self.records.next.settings = Some(new.clone());
                self.settings = (**new).clone();
                self.order(ToDsp::Apply(new.clone()));
            }
            Command::RelearnIdle => self.order(ToDsp::RelearnIdle),
            Command::StopBench => self.order(ToDsp::StopTest),
            _ => {}
        }
        self.controller.command(command);
    }

    fn order(&self, order: ToDsp) {
        // This fails only if the DSP thread has ended, which stops this one too.
        self.wires.orders.send(order).ok();
    }

    fn act(&mut self) {
        if self.gateway.with(|gateway| self.controller.serve(&mut **gateway)).is_none() {
            self.controller.serve(&mut Closed).ok();
        }
        let (text, at_start) = self.gateway.alarm();
        let warning = self.gateway.get().and_then(|gateway| gateway.warning());
        self.controller.alarm(AlarmKind::Gateway, text.or(warning), at_start);
        self.exchange_frames();
        self.controller.consult(&mut *self.clerk);
        let events = self.records.record(&mut self.controller);
        // With reports waiting, what is known of the channel is out of date.
        if self.wires.reports.is_empty()
            && self.records.lets_it_key()
            && let Some(burst) = self.controller.poll()
        {
            self.order(ToDsp::Transmit(burst));
        }
        self.publish(events);
    }

    fn publish(&mut self, events: Vec<Event>) {
        // Whoever hears of an emergency or an alarm must find it in the snapshot.
        if self.shown.1.elapsed() >= self.wires.snapshot_interval || !events.iter().all(is_routine)
        {
            self.records.offer(self.controller.clients());
            let snapshot = self.controller.snapshot();
            if snapshot != self.shown.0 {
                let (sender, receiver) = &self.wires.snapshots;
                receiver.try_recv().ok();
                sender.try_send(snapshot.clone()).ok();
            }
            self.shown = (snapshot, Instant::now());
        }
        for event in events {
            self.controller.counters().lost +=
                u64::from(self.wires.events.try_send(event).is_err());
        }
    }

    fn exchange_frames(&mut self) {
        let exports = self.controller.take_exports();
        let arrivals = self.frames.with(|network| {
            let Some(network) = network else { return Ok(Vec::new()) };
            exports.into_iter().try_for_each(|frame| network.send(frame))?;
            network.receive()
        });
        for arrival in arrivals.unwrap_or_default() {
            match arrival {
                Ok(frame) => self.controller.relay(&frame),
                Err(reason) => self.controller.refuse_relay(&reason),
            }
        }
        let (text, at_start) = self.frames.alarm();
        self.controller.alarm(AlarmKind::P25cai, text, at_start);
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
