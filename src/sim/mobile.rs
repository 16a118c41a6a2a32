//! A simulated subscriber: the real link layer, under an application that asks queries.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

use super::cab::{Action, Cab};
use super::keys;
use super::laptop::Laptop;
use super::query::{self, Mishaps, Query};
use crate::cai::control::{ControlBlock, ControlMessage};
use crate::cai::frame::Unit;
use crate::cai::header::Format;
use crate::cai::{Dibit, Llid, Nac};
use crate::car::Lead;
use crate::clock::Time;
use crate::link::clients::{Entry, Policy};
use crate::link::ip::{Datagram, Udp};
use crate::link::network::Network;
use crate::link::{Delivery, Endpoint, Haste, Occupancy, Rules, Status, Ticket, Transmitted};
use crate::modem::receiver::Heard;
use crate::secure::coap;
use crate::services::Service;
use crate::settings::Settings;

const ATTEMPTS: u8 = 9;

/// What a mobile is asked to do.
#[derive(Clone, Copy, Debug)]
pub struct Workload {
    pub asks: bool,
    /// The mean time between queries. One that falls due before the last is answered waits for it.
    pub interval: Duration,
    pub confirmed: bool,
}

#[derive(Default)]
pub struct Tally {
    /// Queries left to ask; whichever mobile is next takes one.
    pub unasked: u64,
    pub answered: u64,
    /// Given up by the application, after all its attempts.
    pub failed: u64,
    pub asked_again: u64,
    /// Packets that a mobile's link gave up on.
    pub link_failures: u64,
    pub mishaps: Mishaps,
    /// For each query answered since these were last taken: from its first key-up to its last ACK,
    /// and from when it was asked.
    pub durations: Vec<(Duration, Duration)>,
}

struct Asking {
    query: Query,
    asked: Time,
    first_key_up: Option<Time>,
    /// When to ask again. It is set once the link is done with the question.
    deadline: Option<Time>,
}

pub struct Mobile {
    pub llid: Llid,
    pub nac: Nac,
    pub cab: Option<Cab>,
    /// With one, its queries are a terminal's.
    pub laptop: Option<Laptop>,
    /// For a terminal of the user's; and whether that has spoken, and so has taken the laptop's place.
    pub lead: Option<(Lead, bool)>,
    /// A control message that waits for the channel.
    control: Option<ControlMessage>,
    network: Network,
    station: Ipv4Addr,
    rng: Xoshiro256PlusPlus,
    workload: Workload,
    finished: u64,
    next_query: Time,
    asking: Option<Asking>,
    /// Answered, but the answer's ACK has not yet gone.
    acknowledging: Option<Asking>,
    last_answer: Option<Query>,
    /// When its transmitter was last on; it hears nothing that began before.
    deaf_until: Time,
    sending_response: bool,
}

impl Mobile {
    /// Without an `address`, it registers to get one.
    pub fn new(
        llid: Llid,
        address: Option<Ipv4Addr>,
        settings: &Settings,
        workload: Workload,
        seed: u64,
    ) -> Mobile {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let policy = Policy { entries: Vec::new(), ..settings.policy() };
        let mut network =
            Network::new(Endpoint::Mobile(llid), Rules::default(), policy, rng.random());
        address.into_iter().for_each(|address| network.set_mobile_address(address));
        let mut mobile = Mobile {
            llid,
            nac: Nac::DEFAULT,
            cab: None,
            laptop: None,
            lead: None,
            control: None,
            network,
            station: settings.network.address.addr(),
            next_query: Time::default() + workload.interval.mul_f64(rng.sample(Exp1)),
            rng,
            workload,
            finished: 0,
            asking: None,
            acknowledging: None,
            last_answer: None,
            deaf_until: Time::default(),
            sending_response: false,
        };
        mobile.load_key(settings);
        mobile
    }

    pub fn load_key(&mut self, settings: &Settings) {
        let key = keys::key_of(settings, self.llid);
        if self.network.keys().iter().eq(key.iter().map(|(id, key)| (id, key))) {
            return;
        }
        let (llid, id) = (self.llid, key.as_ref().map(|(id, _)| *id));
        let entry =
            Entry { llid, name: String::new(), address: None, more_addresses: Vec::new(), key: id };
        self.network
            .set_policy(Policy { entries: vec![entry], ..self.network.clients.policy().clone() });
        self.network.set_keyring(keys::ring_of(key, self.rng.random()));
    }

    pub fn is_idle(&self) -> bool {
        self.asking.is_none()
            && self.acknowledging.is_none()
            && self.laptop.as_ref().is_none_or(Laptop::is_idle)
    }

    /// The frames to send, if it keys up now.
    pub fn step(
        &mut self,
        now: Time,
        occupancy: Occupancy,
        tally: &mut Tally,
    ) -> Option<Vec<Dibit>> {
        self.network.tick(now, occupancy);
        self.run_application(now, tally);
        self.run_terminal(now, tally);
        self.run_cab(now);
        if let Some(message) = self.control.take_if(|_| self.network.link.claim(now, Haste::None)) {
            (self.deaf_until, self.sending_response) = (Time(u64::MAX), false);
            return Some(Unit::Control(vec![message.block()]).frame(self.nac));
        }
        let burst = self.network.link.poll(now)?;
        let is_response = |unit: &Unit| matches!(unit, Unit::Packet(p) if matches!(p.header.format, Format::Response { .. }));
        self.sending_response = burst.iter().any(|frame| is_response(&frame.unit));
        if let Some(asking) = self.asking.as_mut().filter(|_| !self.sending_response) {
            asking.first_key_up.get_or_insert(now);
        }
        if let Some(laptop) = self.laptop.as_mut().filter(|_| !self.sending_response) {
            laptop.keyed(now);
        }
        self.deaf_until = Time(u64::MAX);
        Some(burst.iter().flat_map(|frame| frame.unit.frame(self.nac)).collect())
    }

    /// Its transmitter has gone off, `lag` after the last frame.
    pub fn unkeyed(&mut self, now: Time, lag: Duration, tally: &mut Tally) {
        self.deaf_until = now;
        self.network.link.transmitted(now, Transmitted::Sent);
        if let Some(asking) = self.acknowledging.take_if(|_| self.sending_response) {
            asking.record(now, lag, tally);
        }
    }

    pub fn hear(&mut self, now: Time, heard: &Heard, tally: &mut Tally) {
        // A real radio's polarity is fixed.
        if heard.time < self.deaf_until || heard.signal.inverted {
            return;
        }
        self.network.link.overhear(now, heard.time, &heard.unit);
        let packet = match (&heard.unit, &mut self.cab) {
            _ if heard.nac != self.nac => return,
            (Unit::Packet(packet), _) => packet,
            (Unit::Control(blocks), Some(cab)) => {
                return blocks
                    .iter()
                    .flatten()
                    .filter_map(ControlBlock::message)
                    .for_each(|message| cab.hear_control(now, message));
            }
            _ => return,
        };
        let (mut payload, mut sealed) = (None, None);
        self.network.receive(now, packet, &mut |_, datagram: &Datagram<'_>| {
            let Some(udp) = datagram.udp() else { return Ok(()) };
            payload = (udp.from.port() == query::PORT).then(|| udp.payload.to_vec());
            sealed = (udp.to.port() == coap::PORT).then(|| udp.payload.to_vec());
            if let (Some(cab), Some(service)) =
                (&mut self.cab, Service::parse(udp.to.port(), udp.payload))
            {
                cab.hear(now, &service);
            }
            Ok(())
        });
        sealed.into_iter().for_each(|sealed| self.hear_terminal(now, sealed, tally));
        let answer = payload.and_then(|payload| {
            tally.mishaps.check(&payload, &mut self.last_answer, |query| query.answer(self.llid))
        });
        if let Some(asking) = self
            .asking
            .take_if(|asking| answer.is_some_and(|answer| answer.number == asking.query.number))
        {
            tally.answered += 1;
            self.finish_query();
            if packet.header.numbering().is_some() {
                self.acknowledging = Some(asking);
            } else {
                asking.record(now, Duration::ZERO, tally);
            }
        }
    }

    fn is_taken_over(&self) -> bool {
        matches!(self.lead, Some((_, true)))
    }

    fn hear_terminal(&mut self, now: Time, payload: Vec<u8>, tally: &mut Tally) {
        if let Some((lead, true)) = &self.lead {
            return lead.send(payload);
        }
        let text = self.laptop.as_mut().and_then(|laptop| laptop.hear(now, &payload, tally));
        if let Some((cab, text)) = self.cab.as_mut().zip(text) {
            cab.hear(now, &Service::Messenger(text));
        }
    }

    fn run_terminal(&mut self, now: Time, tally: &mut Tally) {
        let Some(own) = self.network.address() else { return };
        let mut payload = None;
        if let Some((lead, has_spoken)) = &mut self.lead {
            payload = lead.receive();
            *has_spoken |= payload.is_some();
        }
        let (is_ours, is_due) = (!self.is_taken_over(), self.is_due(now, tally));
        if let Some(laptop) = self.laptop.as_mut().filter(|_| is_ours) {
            if is_due && !laptop.is_asking() {
                tally.unasked -= 1;
                laptop.ask(now);
                self.next_query = now + self.workload.interval.mul_f64(self.rng.sample(Exp1));
            }
            payload = laptop.poll(now, tally);
        }
        if let Some(payload) = payload {
            self.send(now, own, &Service::Terminal(payload));
        }
    }

    fn is_due(&self, now: Time, tally: &Tally) -> bool {
        self.workload.asks && tally.unasked > 0 && now >= self.next_query
    }

    fn send(&mut self, now: Time, own: Ipv4Addr, service: &Service) {
        let datagram = service.datagram(own, self.station, self.network.next_id());
        self.network.send(now, &datagram, Delivery::Confirmed, None).ok();
    }

    fn run_cab(&mut self, now: Time) {
        let Some(own) = self.network.address().filter(|_| self.control.is_none()) else { return };
        match self.cab.as_mut().and_then(|cab| cab.poll(now)) {
            Some(Action::Send(Service::Messenger(_))) if self.is_taken_over() => {}
            Some(Action::Send(service)) => match (&service, &mut self.laptop) {
                (Service::Messenger(text), Some(laptop)) if laptop.is_on() => {
                    let _ = laptop.write(text);
                }
                _ => self.send(now, own, &service),
            },
            Some(Action::Control(message)) => self.control = Some(message),
            None => {}
        }
    }

    fn run_application(&mut self, now: Time, tally: &mut Tally) {
        for report in self.network.reports() {
            let failed = matches!(report.status, Status::Failed(_));
            tally.link_failures += u64::from(failed);
            let ours = |asking: &&mut Asking| report.message.ticket == Some(asking.ticket());
            if let Some(asking) = self
                .asking
                .as_mut()
                .filter(ours)
                .filter(|_| !matches!(report.status, Status::Sent { .. }))
            {
                // Confirmed answers are retried by the link, and may wait out a long call.
                let patience = if report.status == Status::Delivered { 30.0 } else { 4.0 };
                asking.deadline =
                    Some(now + Duration::from_secs_f64(patience * self.rng.random_range(1.0..1.5)));
            }
        }
        let Some(own) = self.network.address() else { return };
        let is_due = self.is_due(now, tally) && self.laptop.is_none();
        let asking = match &mut self.asking {
            None if is_due => {
                tally.unasked -= 1;
                let query = Query { number: self.finished as u32 + 1, attempt: 1 };
                self.asking.insert(Asking { query, asked: now, first_key_up: None, deadline: None })
            }
            Some(asking) if asking.deadline.is_some_and(|deadline| now >= deadline) => {
                if asking.query.attempt == ATTEMPTS {
                    tally.failed += 1;
                    self.asking = None;
                    return self.finish_query();
                }
                tally.asked_again += 1;
                (asking.query.attempt, asking.deadline) = (asking.query.attempt + 1, None);
                asking
            }
            _ => return,
        };
        let (from, to) = (
            SocketAddrV4::new(own, self.llid.value() as u16),
            SocketAddrV4::new(self.station, query::PORT),
        );
        let datagram = Udp { from, to, payload: asking.query.question(self.llid).as_bytes() }
            .datagram(self.network.next_id());
        self.network
            .send(now, &datagram, Delivery::new(self.workload.confirmed), Some(asking.ticket()))
            .ok();
    }

    fn finish_query(&mut self) {
        self.finished += 1;
        self.next_query = self.next_query + self.workload.interval.mul_f64(self.rng.sample(Exp1));
    }
}

impl Asking {
    fn ticket(&self) -> Ticket {
        Ticket(u64::from(self.query.number) << 8 | u64::from(self.query.attempt))
    }

    fn record(&self, now: Time, lag: Duration, tally: &mut Tally) {
        let since = |start: Time| (now - start).saturating_sub(lag);
        tally.durations.push((since(self.first_key_up.unwrap_or(self.asked)), since(self.asked)));
    }
}
