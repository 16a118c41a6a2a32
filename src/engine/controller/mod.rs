//! The link half of the station: frames in, bursts and events out.
//!
//! Each component owns its state, and knows no other. [`Controller`] only routes between them, and
//! lends them the [`Context`]. One that wants the transmitter makes the [`Scheduler`] a bid.
//!
//! | component | owns |
//! |---|---|
//! | `scheduler`, `duty`, `overload` | What goes next; the duty limit; the alarm for what is put off |
//! | `arbiter` | The transmitter: the one job on the air, and the logging of how a key-up went |
//! | `channel` | Lamps, calls, channel use, and the alarm for a station that cannot send |
//! | `outcomes` | Whether the radios hear the station |
//! | `traffic` | Packets from the air, and datagrams to and from the gateway |
//! | `bench`, `relay` | The technician's transmissions; other stations' frames |
//! | `dispatch/session` | One radio: its start-up, whether it answers, its outbox, numbers, latest texts and periodic reports |
//! | `terminals` | Handshakes, security contexts, and the answers that are kept for repeats |
//! | `dispatch/inquiries` | Queries until they are answered, and hits until they are noted |
//! | `dispatch/fleet` | Positions |
//! | `dispatch/emergencies`, `acknowledgements`, `questions` | Signalling |

mod arbiter;
mod bench;
mod channel;
mod context;
mod dispatch;
mod duty;
mod echoes;
mod outcomes;
mod overload;
mod recorder;
mod relay;
mod scheduler;
pub(super) mod terminals;
mod traffic;
mod watch;

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

use self::arbiter::{Arbiter, Job};
use self::bench::Bench;
use self::channel::Channel;
use self::context::Context;
use self::dispatch::Dispatch;
use self::outcomes::Outcomes;
use self::overload::Strain;
use self::relay::Relay;
use self::scheduler::{Bid, Class, Scheduler, Want};
use self::traffic::Traffic;
use self::watch::Outlook;
use super::log::Direction;
use super::ports::{Clerk, Fault, Gateway, Recollection};
use super::{
    Act, AlarmKind, Burst, Command, Counters, Event, EventKind, RadioReport, Snapshot, describe,
};
use crate::cai::control::ControlBlock;
use crate::cai::frame::Unit;
use crate::cai::packet::Packet;
use crate::cai::{Dibit, Llid, Nac};
use crate::clock::{Time, WallTime, ms};
use crate::link::clients::Client;
use crate::link::{Endpoint, Ends, Reception, Report, Status};
use crate::modem::receiver::Heard;
use crate::settings::Settings;

/// Taken from the gateway at one go, so that a flood cannot hold up a response.
const DATAGRAMS_PER_TURN: usize = 256;
/// In a crowd some radio is likely to key before it has noticed the station. With this much more
/// preamble, its packet is over before the station's begins.
const COVER: Duration = ms(190);

pub struct Controller {
    cx: Context,
    arbiter: Arbiter,
    scheduler: Scheduler,
    channel: Channel,
    outcomes: Outcomes,
    traffic: Traffic,
    dispatch: Dispatch,
    bench: Bench,
    relay: Relay,
}

impl Controller {
    pub fn new(settings: &Settings, endpoint: Endpoint, seed: u64) -> Controller {
        Controller {
            cx: Context::new(settings, endpoint, seed),
            arbiter: Arbiter::default(),
            scheduler: Scheduler::default(),
            channel: Channel::default(),
            outcomes: Outcomes::default(),
            traffic: Traffic::default(),
            dispatch: Dispatch::new(seed),
            bench: Bench::default(),
            relay: Relay::default(),
        }
    }

    pub fn update(&mut self, report: RadioReport, gateway: &mut dyn Gateway) {
        let RadioReport { now, lamps, heard, transmitted } = report;
        let elapsed = now - std::mem::replace(&mut self.cx.recorder.now, now);
        if let Some((outcome, timeline)) = transmitted {
            self.channel.transmitted(now, outcome);
            if let Some((job, class)) = self.arbiter.finish(&mut self.cx, outcome, timeline) {
                let keyed_for = timeline.unwrap_or_default().keyed_for;
                let radio = job
                    .radio()
                    .filter(|&llid| class <= Class::Response || !self.is_own_doing(llid));
                self.scheduler.served(now, class, radio, keyed_for);
                self.sent(&job);
            }
        }
        self.scheduler.duty.tick(now, self.cx.settings.transmit.duty_percent.0);
        self.cx.load = self.scheduler.load(&self.cx);
        self.dispatch.expire(&self.cx);
        // Frames first: they say whether a carrier that has just ended was voice.
        for heard in heard {
            self.hear(heard, gateway);
        }
        self.cx.network.tick(now, watch::occupancy(lamps.busy));
        let outlook = Outlook {
            lamps,
            owed: self.has_traffic() && !self.cx.settings.only_listens(),
            open: self.cx.network.link.is_channel_open(now),
            forbidden: self.muted(),
        };
        self.channel.update(elapsed, &outlook, &mut self.cx.recorder);
        self.relay.tick(&mut self.cx, self.arbiter.on_air());
        self.settle_reports();
        self.dispatch.tick(&mut self.cx);
        let overload = self.cx.overload.alarm(now);
        self.cx.recorder.alarm(AlarmKind::Overload, overload, false);
        self.outcomes.tick(&mut self.cx);
        self.bench.listen(now, watch::occupancy(lamps.busy));
        self.bench.tick(&mut self.cx, self.arbiter.on_air());
    }

    pub fn command(&mut self, command: Command) {
        let cx = &mut self.cx;
        match command {
            Command::Apply(settings) => cx.apply(*settings),
            Command::SendText(draft) => self.dispatch.send_text(cx, draft),
            Command::SendCopies(draft, to) => self.dispatch.send_copies(cx, &draft, to),
            Command::Clear(llid) => self.dispatch.clear(llid),
            Command::Restore(client) => cx.network.clients.restore([*client]),
            Command::Withdraw(text) => self.dispatch.withdraw(cx, text),
            Command::Ask(llid, question) => self.dispatch.ask(cx, llid, question),
            Command::Acknowledge(llid, last, by) => self.dispatch.acknowledge(cx, llid, last, by),
            Command::Alarm(kind, text) => cx.recorder.alarm(kind, text, false),
            Command::Watched(watched) => self.dispatch.set_watched(watched),
            Command::Signal(content) => self.bench.signal(cx, content),
            Command::StartTest(test) => self.bench.start(test),
            Command::StopBench => self.bench.stop(),
            Command::Forget(llid) => cx.network.clients.remove(llid),
            Command::Record(deed) => {
                match &deed.act {
                    Act::Read(texts) => self.dispatch.mark_read(texts),
                    Act::Noted(hits) => self.dispatch.note_hits(hits),
                    _ => {}
                }
                cx.recorder.emit(EventKind::Deed(deed));
            }
            Command::RelearnIdle => self.channel.restart(),
            Command::Pair(pairings) => self.dispatch.pair(cx, pairings.map(|boxed| *boxed)),
            Command::Keys(keyring) => cx.network.set_keyring(keyring),
            Command::Answer(inquiry, answer) => self.dispatch.answer(cx, inquiry, &answer),
        }
        self.settle_reports();
    }

    /// Takes what the gateway has for the radios.
    pub fn serve(&mut self, gateway: &mut dyn Gateway) -> Result<(), Fault> {
        for _ in 0..DATAGRAMS_PER_TURN {
            let Some(octets) = gateway.take()? else { break };
            self.traffic.forward(&mut self.cx, &octets);
            self.settle_reports();
        }
        self.traffic.flush(gateway);
        Ok(())
    }

    /// Passes on the queries that have come, and takes whatever the clerk has to say.
    pub fn consult(&mut self, clerk: &mut dyn Clerk) {
        self.dispatch.consult(clerk);
        while let Some(command) = clerk.news() {
            self.command(command);
        }
    }

    /// Why nothing may be sent, whether by the settings or for the moment.
    fn muted(&self) -> Option<&'static str> {
        let is_resting = !self.scheduler.duty.allows(Class::Response);
        (self.cx.settings.why_not_transmit()).or(is_resting.then_some(
            "the transmitter is resting at its duty limit, except to acknowledge alarms",
        ))
    }

    /// Whether what goes to this radio is a text, a test or a mobile's own traffic, and so no part
    /// of the radio's share of the transmitter.
    fn is_own_doing(&self, llid: Llid) -> bool {
        !self.cx.endpoint.is_station() || self.bench.is_testing() || self.dispatch.is_texting(llid)
    }

    /// The next key-up, if it is time for one.
    pub fn poll(&mut self) -> Option<Burst> {
        let cx = &mut self.cx;
        if self.arbiter.on_air().is_some() {
            return None;
        }
        let mut bids = self.dispatch.bids(cx);
        bids.extend(self.bench.bid(cx).into_iter().chain(self.relay.bid(cx)));
        let is_rationed =
            |&llid: &Llid| self.scheduler.duty.is_greedy(llid) && !self.is_own_doing(llid);
        let rationed = bids.iter().filter_map(|bid| bid.want.radio()).find(is_rationed);
        let cx = &mut self.cx;
        if let Some(llid) = rationed {
            bids.retain(|bid| bid.want.radio() != rationed);
            cx.overload.note(cx.now(), Strain::Rationed(llid));
        }
        let bids = self.scheduler.order(cx, bids, self.dispatch.replies_awaited(cx.now()));
        if cx.settings.why_not_transmit().is_some() {
            return None;
        }
        let (job, class) = self.claim(bids)?;
        let mut timing = self.bench.timing(&job).unwrap_or(self.cx.settings.transmit.timing());
        if self.cx.load.is_crowded {
            timing.preamble += self.bench.timing(&job).map_or(COVER, |_| Duration::ZERO);
        }
        Some(self.arbiter.key(&self.cx, job, class, timing))
    }

    /// Asks the link for the channel. Its own responses go before all but an acknowledgement.
    fn claim(&mut self, bids: Vec<Bid>) -> Option<(Job, Class)> {
        let (now, link) = (self.cx.now(), &mut self.cx.network.link);
        if !self.scheduler.duty.allows(Class::Response) && link.withhold_responses(|_| true) {
            self.cx.overload.note_duty(now, Class::Response);
        }
        let first = bids.first();
        if let Some(bid @ Bid { want: Want::Job(job), .. }) = first
            && link.claim(now, bid.haste())
        {
            return Some((job.clone(), bid.class));
        }
        let data = first.and_then(|bid| Some((bid.want.radio()?, bid.haste())));
        link.may_start(now, data).then_some(())?;
        let (mut radios, mut class) = (Vec::new(), None);
        for (llid, bid) in bids.iter().map_while(|bid| Some((bid.want.radio()?, bid))) {
            if self.cx.network.link.has_room(&radios) && !radios.contains(&llid) {
                if let Want::Outbox(_) = bid.want {
                    self.dispatch.send_next(&mut self.cx, llid);
                }
                radios.push(llid);
                self.scheduler.has_its_turn(bid.class);
                class = class.or(Some(bid.class));
            }
        }
        let frames = self.cx.network.link.start(now, radios)?;
        Some((Job::Packets(frames), class.unwrap_or(Class::Response)))
    }

    /// Tells whoever wanted it that a job has been on the air.
    fn sent(&mut self, job: &Job) {
        let now = self.cx.now();
        match job {
            Job::Signal(content) => self.bench.sent(now, content, self.arbiter.timeline()),
            Job::Control(_, message) => self.dispatch.sent(now, *message),
            Job::Relayed(_) => self.relay.sent(now),
            Job::Packets(_) => {}
        }
        self.relay.export(&self.cx, || job.own_frames(&self.cx), false);
    }

    /// Passes on what the link says of its messages.
    fn settle_reports(&mut self) {
        let cx = &mut self.cx;
        for Report { message, status, age } in cx.network.reports() {
            cx.network.clients.touch(message.peer);
            if let Some(ticket) = message.ticket {
                if self.bench.update(cx.now(), ticket, status, age) {
                    continue;
                }
                self.dispatch.update(cx, message.peer, ticket, status);
            }
            if self.outcomes.update(cx, message.peer, status) {
                self.channel.missed(cx.wall());
            }
            match status {
                Status::Delivered => {
                    cx.recorder.counters.delivered += 1;
                    self.channel.concluded(cx.wall(), Some(age));
                }
                Status::Failed(failure) => {
                    self.channel.concluded(cx.wall(), None);
                    self.traffic.undeliverable(cx, message, failure);
                }
                Status::Sent { .. } | Status::SentUnconfirmed => {}
            }
        }
    }

    fn hear(&mut self, heard: Heard, gateway: &mut dyn Gateway) {
        let (now, link) = (self.cx.now(), &mut self.cx.network.link);
        if self.arbiter.is_echo(&heard) {
            return link.overhear_echo(now);
        }
        link.overhear(now, heard.time, &heard.unit);
        let from_a_radio =
            matches!(&heard.unit, Unit::Packet(packet) if !Ends::of(packet).is_from_a_station());
        self.relay.export(&self.cx, || vec![heard.frame()], from_a_radio);
        match &heard.unit {
            Unit::Packet(packet) => self.hear_packet(&heard, packet, gateway),
            Unit::UnreadablePacket => {
                self.cx.recorder.counters.damaged += 1;
                self.cx.recorder.log(describe::unreadable_entry(heard.nac));
            }
            Unit::Control(blocks) => self.hear_control(heard.nac, blocks),
            Unit::Voice(voice) if self.cx.settings.radio.nac.accepts(heard.nac) => {
                let call = self.channel.call();
                self.dispatch.hear_voice(&mut self.cx, (heard.time, heard.nac), voice, call);
            }
            Unit::Voice(_) => {}
        }
        self.channel.hear(heard, &mut self.cx.recorder);
    }

    fn hear_packet(&mut self, heard: &Heard, packet: &Packet, gateway: &mut dyn Gateway) {
        let cx = &mut self.cx;
        let Some(mut taken) = traffic::take(cx, heard, packet, gateway) else { return };
        let repeat = (taken.errand.as_ref())
            .is_some_and(|(llid, errand)| self.dispatch.is_repeat(cx.now(), *llid, errand));
        if repeat {
            taken.reception = Reception::Copy;
        }
        traffic::record(cx, heard, packet, &taken);
        if let (Reception::Copy, Some(peer)) = (&taken.reception, taken.peer) {
            self.outcomes.repeated(cx, peer);
        }
        if let Some(peer) = taken.peer.filter(|&peer| self.scheduler.duty.has_had_its_share(peer))
            && cx.network.link.withhold_responses(|other| other == peer)
        {
            cx.overload.note(cx.now(), Strain::Rationed(peer));
        }
        self.dispatch.hear_packet(cx, taken, repeat);
    }

    fn hear_control(&mut self, nac: Nac, blocks: &[Option<ControlBlock>]) {
        let cx = &mut self.cx;
        let radio = blocks.iter().flatten().find_map(ControlBlock::message).map(|m| m.radio());
        cx.recorder.log(describe::control_entry(Direction::In, nac, radio, blocks, &cx.settings));
        if cx.settings.radio.nac.accepts(nac) {
            for block in blocks.iter().flatten() {
                let has_had_its_share = |llid: Llid| self.scheduler.duty.has_had_its_share(llid);
                self.dispatch.hear_control(cx, nac, block, has_had_its_share);
            }
        }
    }

    pub fn snapshot(&mut self) -> Snapshot {
        Snapshot {
            lamps: self.channel.lamps(),
            busy_because: self.channel.reason(),
            counters: self.cx.recorder.counters,
            clients: self.clients(),
            alarms: self.cx.recorder.alarms(),
            call: self.channel.call(),
            crowded: self.outcomes.is_crowded(),
            unanswered: self.outcomes.unanswered(),
            frames: self.channel.frames(),
            site: self.cx.settings.site.point(),
            status_names: self.cx.settings.statuses.clone(),
            strip: self.channel.activity().strip(),
            last_hour: self.channel.activity().last_hour(),
            timeline: self.arbiter.timeline(),
            signalling: self.bench.is_signalling(),
            last_signal: self.bench.last_signal(),
            test: self.bench.test(),
            muted: self.muted().map(str::to_owned),
            ..self.dispatch.snapshot()
        }
    }

    pub fn recall(&mut self, recalled: Recollection) {
        let cx = &mut self.cx;
        cx.spend_ticket(recalled.highest_ticket.unwrap_or_default());
        self.dispatch.recall(cx, recalled);
    }

    /// A frame from a listed sender, to be transmitted.
    pub fn relay(&mut self, frame: &[Dibit]) {
        self.relay.offer(&mut self.cx, frame);
    }

    pub fn refuse_relay(&mut self, reason: &str) {
        relay::refuse(&mut self.cx, reason);
    }

    /// The frames for the network since the last call.
    pub fn take_exports(&mut self) -> Vec<Vec<Dibit>> {
        self.relay.take_exports()
    }

    /// The time of day, to stamp events with.
    pub fn set_wall(&mut self, wall: WallTime) {
        self.cx.set_wall(wall);
    }

    /// Raises an alarm, or with `None` clears it.
    pub fn alarm(&mut self, kind: AlarmKind, text: Option<String>, at_start: bool) {
        self.cx.recorder.alarm(kind, text, at_start);
    }

    pub fn counters(&mut self) -> &mut Counters {
        &mut self.cx.recorder.counters
    }

    pub fn take_events(&mut self) -> Vec<Event> {
        self.cx.recorder.take_events()
    }

    /// Returns the table as it then is.
    pub fn restore_clients(&mut self, clients: Vec<Client>) -> Arc<[Client]> {
        self.cx.network.clients.restore(clients);
        self.clients()
    }

    /// The same allocation for as long as nothing changes.
    pub fn clients(&mut self) -> Arc<[Client]> {
        self.cx.network.table(|client| self.dispatch.complete(client))
    }

    pub fn address(&self) -> Option<Ipv4Addr> {
        self.cx.network.address()
    }

    pub fn now(&self) -> Time {
        self.cx.now()
    }

    pub fn in_call(&self) -> bool {
        self.channel.call().is_some()
    }

    /// Whether anything is waiting to be sent.
    pub fn has_traffic(&self) -> bool {
        self.cx.network.link.has_traffic() || self.scheduler.has_bids()
    }

    pub fn owes_response(&self) -> bool {
        self.cx.network.link.owes_response() || self.dispatch.owes_acknowledgement()
    }
}
