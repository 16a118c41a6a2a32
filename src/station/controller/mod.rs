//! The link half of the station: frames in, bursts and events out.

mod bench;
mod channel;
mod echoes;
mod emergencies;
mod fleet;
mod inbound;
mod messages;
mod outbound;
mod recorder;
mod relay;
mod screen_numbers;

use std::collections::VecDeque;
use std::net::Ipv4Addr;
use std::sync::Arc;

use self::bench::Bench;
use self::channel::{Outlook, Watch};
use self::echoes::Echoes;
use self::fleet::Fleet;
use self::messages::Messages;
use self::recorder::Recorder;
use self::relay::Relay;
use super::activity::Activity;
use super::calls::Calls;
use super::duty::Duty;
use super::ports::{Gateway, Recollection};
use super::{
    AlarmKind, Command, Counters, Event, EventKind, Lamps, RadioReport, Snapshot, Timeline,
};
use crate::cai::Llid;
use crate::clock::{Time, WallTime};
use crate::link::clients::Client;
use crate::link::network::Network;
use crate::link::{Outgoing, Role, Ticket, Transmitted};
use crate::modem::receiver::Heard;
use crate::settings::Settings;

pub struct Controller {
    settings: Settings,
    role: Role,
    now: Time,
    lamps: Lamps,
    watch: Watch,
    echoes: Echoes,
    network: Network,
    calls: Calls,
    bench: Bench,
    duty: Duty,
    timeline: Option<Timeline>,
    recorder: Recorder,
    /// The frames of the burst that the transmitter has.
    on_air: Vec<Outgoing>,
    /// ICMP on its way back to the gateway.
    for_gateway: Vec<Vec<u8>>,
    messages: Messages,
    fleet: Fleet,
    relay: Relay,
    activity: Activity,
    last_ticket: Ticket,
    frames: VecDeque<Arc<Heard>>,
    /// The client table as last published, and its revision then.
    published: (Arc<[Client]>, u64),
}

impl Controller {
    pub fn new(settings: &Settings, role: Role, seed: u64) -> Controller {
        Controller {
            settings: settings.clone(),
            role,
            now: Time::default(),
            lamps: Lamps::default(),
            watch: Watch::default(),
            echoes: Echoes::default(),
            network: Network::new(role, settings.rules(), settings.policy(), seed),
            calls: Calls::default(),
            bench: Bench::default(),
            duty: Duty::default(),
            timeline: None,
            recorder: Recorder::default(),
            on_air: Vec::new(),
            for_gateway: Vec::new(),
            messages: Messages::new(seed),
            fleet: Fleet::default(),
            relay: Relay::default(),
            activity: Activity::default(),
            last_ticket: Ticket(0),
            frames: VecDeque::new(),
            published: (Arc::default(), 0),
        }
    }

    /// The time of day, to stamp events with.
    pub fn set_wall(&mut self, wall: WallTime) {
        self.recorder.wall = wall;
    }

    pub fn update(&mut self, report: RadioReport, gateway: &mut dyn Gateway) {
        let before = self.now;
        (self.now, self.recorder.now, self.lamps) = (report.now, report.now, report.lamps);
        if let Some((outcome, timeline)) = report.transmitted {
            self.timeline = timeline.or(self.timeline);
            timeline.iter().for_each(|timeline| self.duty.add(self.now, timeline.keyed_for));
            self.echoes.transmitted(self.now, outcome);
            self.watch.transmitted(self.now, outcome);
            self.transmitted(outcome);
            self.signal_transmitted(outcome);
            self.request_transmitted(outcome);
            self.relay_transmitted(outcome);
            self.recorder.counters.broken += u64::from(outcome == Transmitted::Broken);
        }
        // Frames first: they say whether a carrier that has just ended was voice.
        for heard in report.heard {
            self.hear(heard, gateway);
        }
        self.network.tick(self.now, channel::occupancy(report.lamps.busy));
        if let Some(entry) = self.calls.tick(self.now) {
            self.recorder.log(entry);
        }
        self.watch_channel(before);
        self.expire_texts();
        self.expire_questions();
        self.expire_relayed();
        self.settle_reports();
        self.run_bench();
    }

    /// `before` is the time of the last report.
    fn watch_channel(&mut self, before: Time) {
        let forbidden = self.muted();
        let outlook = Outlook {
            lamps: self.lamps,
            in_call: self.in_call(),
            owed: self.has_traffic() && !self.settings.only_listens(),
            open: self.network.link.is_channel_open(self.now),
            forbidden,
        };
        self.watch.update(self.now - before, &outlook, &mut self.recorder, &mut self.activity);
    }

    /// Whether anything is waiting to be sent.
    pub fn has_traffic(&self) -> bool {
        self.network.link.has_traffic(self.now)
    }

    pub fn command(&mut self, command: Command) {
        match command {
            Command::Apply(settings) => {
                self.network.link.set_rules(settings.rules());
                if settings.policy() != *self.network.clients.policy() {
                    self.network.clients.set_policy(settings.policy());
                }
                self.settings = *settings;
            }
            Command::SendText(draft) => self.send_text(draft),
            Command::Ask(llid, question) => self.ask(llid, question),
            Command::Acknowledge(llid) => self.acknowledge(llid),
            Command::Signal(content) => self.bench.signal = Some((content, self.now)),
            Command::StartTest(test) => self.start_test(test),
            Command::StopBench => self.stop_bench(),
            Command::Forget(llid) => self.network.clients.remove(llid),
            Command::RelearnIdle => self.watch.restart(),
        }
        self.settle_reports();
    }

    /// Raises an alarm, or with `None` clears it.
    pub fn alarm(&mut self, kind: AlarmKind, text: Option<String>, at_start: bool) {
        self.recorder.alarm(kind, text, at_start);
    }

    pub fn counters(&mut self) -> &mut Counters {
        &mut self.recorder.counters
    }

    pub fn take_events(&mut self) -> Vec<Event> {
        self.recorder.take_events()
    }

    pub fn address(&self) -> Option<Ipv4Addr> {
        self.network.address()
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn in_call(&self) -> bool {
        self.calls.current().is_some()
    }

    pub fn owes_response(&self) -> bool {
        self.network.link.owes_response()
    }

    pub fn recall(&mut self, recalled: Recollection) {
        self.fleet.emergencies.recall(recalled.emergencies);
        self.fleet.recall_positions(recalled.positions, self.recorder.wall);
        self.messages.numbers.recall(recalled.screen_texts);
        self.last_ticket = self.last_ticket.max(recalled.highest_ticket.unwrap_or(Ticket(0)));
        self.recorder.emit(EventKind::Recalled(recalled.messages));
    }

    pub fn note_settings(&mut self, change: String) {
        self.recorder.emit(EventKind::SettingsChanged(change));
    }

    /// Returns the table as it then is.
    pub fn restore_clients(&mut self, clients: Vec<Client>) -> Arc<[Client]> {
        self.network.clients.restore(clients);
        self.clients()
    }

    /// The same allocation for as long as nothing changes.
    pub fn clients(&mut self) -> Arc<[Client]> {
        let Network { clients, link, .. } = &self.network;
        if self.published.1 != clients.revision() {
            let with_queue =
                |client: &Client| Client { queued: link.queued_for(client.llid), ..client.clone() };
            self.published = (clients.iter().map(with_queue).collect(), clients.revision());
        }
        self.published.0.clone()
    }

    pub fn snapshot(&mut self) -> Snapshot {
        Snapshot {
            lamps: self.lamps,
            busy_because: self.watch.reason(),
            counters: self.recorder.counters,
            clients: self.clients(),
            alarms: self.recorder.alarms(),
            call: self.calls.current(),
            frames: self.frames.iter().cloned().collect(),
            emergencies: self.fleet.emergencies.unacknowledged().to_vec(),
            site: self.settings.site.point(),
            positions: self.fleet.positions.clone(),
            questions: self.fleet.questions(),
            strip: self.activity.strip(),
            last_hour: self.activity.last_hour(),
            timeline: self.timeline,
            signalling: self.bench.signal.is_some(),
            test: self.bench.test.clone(),
            muted: self.muted(),
        }
    }

    /// Why nothing may be sent, whether by the settings or for the moment.
    fn muted(&mut self) -> Option<&'static str> {
        let resting = self.duty.has_reached(self.now, self.settings.transmit.duty_percent.0);
        self.settings
            .why_not_transmit()
            .or(resting.then_some("the transmitter is resting at its duty limit"))
    }

    fn client(&mut self, llid: Llid) -> Option<&mut Client> {
        self.network.clients.get_mut(llid)
    }

    /// Tickets rise above the journal's, whatever the clock says. They also follow the time of day,
    /// which keeps them apart from those of a journal that cannot be read just now.
    fn new_ticket(&mut self) -> Ticket {
        let microseconds = u64::try_from(self.recorder.wall.as_microsecond()).unwrap_or(0);
        self.last_ticket = Ticket(microseconds.max(self.last_ticket.0 + 1));
        self.last_ticket
    }
}
