//! What came of a scenario, as the radios' users saw it.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde::Serialize;

use super::script::{BRIEFING, Script};
use super::{Plot, Scenario};
use crate::cai::cipher::Envelope;
use crate::cai::frame::Unit;
use crate::cai::header::Numbering;
use crate::cai::packet::Packet;
use crate::cai::{Llid, Nac, Sap, Sequence};
use crate::clock::{Time, span};
use crate::engine::log::{Direction, Kind};
use crate::engine::{Content, Event, EventKind, MessageState, waveform};
use crate::settings::{Settings, Timing};
use crate::sim::channel::STEP;
use crate::sim::motorola::Note;
use crate::sim::statistics::{Histogram, percent};
use crate::sim::world::World;

/// The user data of a registration and its accept, which stay in clear.
const REGISTRATION_OCTETS: [usize; 2] = [12, 12];
/// The rest of a start-up: presence and its accept, and the text server's announcement and its answer.
const START_UP_DATAGRAMS: [usize; 4] = [39, 32, 33, 32];
/// A run is cut short after this long, and this much more for each radio.
const LONGEST: (Duration, Duration) = (Duration::from_secs(600), Duration::from_secs(10));
/// It goes on for this long after all is done, so that anything sent twice is seen.
const AFTERWARDS: Duration = Duration::from_secs(40);

/// Of one class of traffic.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Delays {
    pub done: u64,
    /// Given up, or not done by the end.
    pub failed: u64,
    pub median_s: f64,
    pub p95_s: f64,
    pub longest_s: f64,
}

#[derive(Debug, Serialize)]
pub struct Report {
    pub scenario: Plot,
    pub mobiles: u32,
    /// From the first radio's being switched on until the last is ready. `None` if one never is.
    pub all_ready_s: Option<f64>,
    /// What the start-ups' packets and ACKs take on the air, with no gap and no repeat.
    pub air_time_floor_s: Option<f64>,
    /// From the button until the radio has its acknowledgement.
    pub alarms: Delays,
    pub statuses: Delays,
    /// From the dispatcher's writing until the screen.
    pub texts: Delays,
    pub queries: Delays,
    /// From each radio's being switched on.
    pub start_ups: Delays,
    /// From the radio's being ready, or from the writing if that is later.
    pub briefings: Delays,
    /// Between one radio's positions.
    pub positions: Delays,
    /// Texts and briefings that the station gave up, whether they had arrived or not.
    pub texts_failed: u64,
    pub shown_twice: u64,
    /// The most that the channel was free for, hang time apart, between the station's hearing an
    /// alarm and its keying to acknowledge it.
    pub longest_alarm_wait_ms: u64,
    pub station_alarms: BTreeSet<&'static str>,
    pub keyed_over_voice: u64,
    pub collision_percent: f64,
    pub channel_use_percent: f64,
    pub transmit_percent: f64,
    pub simulated_seconds: f64,
}

#[derive(Default)]
struct Tally {
    delays: Histogram,
    failed: u64,
}

#[derive(Default)]
pub struct Observer {
    timing: Timing,
    hang: Duration,
    ready: BTreeMap<Llid, Time>,
    /// By radio and words.
    shown: BTreeSet<(Llid, String)>,
    located: BTreeMap<Llid, Time>,
    alarms: Tally,
    statuses: Tally,
    texts: Tally,
    queries: Tally,
    start_ups: Tally,
    briefings: Tally,
    positions: Tally,
    texts_failed: u64,
    shown_twice: u64,
    /// The alarms that the station has heard and not answered, and the free time since.
    owed: BTreeMap<Llid, Duration>,
    longest_alarm_wait: Duration,
    last_voice: Time,
    station_alarms: BTreeSet<&'static str>,
    /// Of the steps since the start: all, those with a carrier, and those with the station's.
    steps: [u64; 3],
    last_news: Time,
}

impl Tally {
    fn add(&mut self, took: Option<Duration>) {
        match took {
            Some(took) => self.delays.add(took),
            None => self.failed += 1,
        }
    }

    fn concluded(&self) -> u64 {
        self.delays.count() + self.failed
    }

    /// Out of `wanted`, if that is known.
    fn delays(&self, wanted: usize) -> Delays {
        let [median_s, p95_s, longest_s] =
            [50, 95, 100].map(|share| (self.delays.percentile(share) / 10) as f64 / 100.0);
        let done = self.delays.count();
        let failed = self.failed.max((wanted as u64).saturating_sub(done));
        Delays { done, failed, median_s, p95_s, longest_s }
    }
}

impl Observer {
    pub fn new(settings: &Settings) -> Observer {
        let (timing, hang) = (settings.transmit.timing(), settings.rules().hang);
        Observer { timing, hang, ..Observer::default() }
    }

    pub fn briefed(&self) -> u64 {
        self.briefings.concluded()
    }

    pub fn is_over(&self, script: &Script, now: Time) -> bool {
        let is_done = now >= script.busy_until && self.is_done(script);
        (is_done && now - self.last_news > AFTERWARDS)
            || now - script.start > LONGEST.0 + LONGEST.1 * script.fleet.len() as u32
    }

    fn is_done(&self, script: &Script) -> bool {
        let presses = [&self.alarms, &self.statuses, &self.queries].map(Tally::concluded);
        presses.iter().sum::<u64>() >= script.presses
            && self.start_ups.concluded() == script.powered.len() as u64
            && self.texts.concluded() + self.briefings.concluded() + self.texts_failed
                >= (script.texts.len() + script.fleet.len()) as u64
    }

    /// Takes one step of the world. True if a radio had anything to tell.
    pub fn watch(
        &mut self,
        script: &mut Script,
        world: &mut World,
        is_keyed: bool,
        events: &[Event],
    ) -> bool {
        let now = world.now;
        // The dispatcher is at work for as long as the surge lasts.
        if self.start_ups.concluded() < script.powered.len() as u64 {
            script.busy_until = script.busy_until.max(now + span(2 * STEP));
        }
        if now >= script.start && (now < script.busy_until || !self.is_done(script)) {
            let counts = [true, world.has_carrier(), is_keyed];
            self.steps = std::array::from_fn(|i| self.steps[i] + u64::from(counts[i]));
        }
        if world.has_talker() {
            self.last_voice = now;
        } else if !world.has_carrier() && !is_keyed && now - self.last_voice > self.hang {
            for waited in self.owed.values_mut() {
                *waited += span(STEP);
                self.longest_alarm_wait = self.longest_alarm_wait.max(*waited);
            }
        }
        events.iter().for_each(|event| self.hear(script, now, &event.kind));
        for radio in &mut world.motorolas {
            while let Some(note) = radio.notes.pop_front() {
                self.note(script, now, Llid::new(radio.id), note);
            }
        }
        self.last_news == now
    }

    fn hear(&mut self, script: &Script, now: Time, event: &EventKind) {
        match event {
            EventKind::Emergency(emergency) => _ = self.owed.entry(emergency.llid).or_default(),
            EventKind::Log(row) if (row.kind, row.direction) == (Kind::Control, Direction::Out) => {
                self.owed.retain(|&llid, _| Some(llid) != row.llid);
            }
            EventKind::Message(text) if matches!(text.state, MessageState::Failed(_)) => {
                self.texts_failed += 1;
            }
            EventKind::Position { llid, .. } => {
                let last = self.located.insert(*llid, now).filter(|_| now >= script.start);
                last.into_iter().for_each(|last| self.positions.add(Some(now - last)));
            }
            EventKind::Alarm(alarm) => _ = self.station_alarms.insert(alarm.kind.word()),
            _ => {}
        }
    }

    fn note(&mut self, script: &Script, now: Time, llid: Llid, note: Note) {
        self.last_news = now;
        match note {
            Note::Ready => {
                self.ready.insert(llid, now);
                let powered = script.powered.iter().filter(|(radio, _)| *radio == llid);
                powered.for_each(|(_, on)| self.start_ups.add(Some(now - *on)));
            }
            Note::Shown(shown) if !self.shown.insert((llid, shown.text.clone())) => {
                self.shown_twice += 1;
            }
            Note::Shown(shown) if shown.text == BRIEFING => {
                let since = self.ready.get(&llid).copied().or(Some(now)).max(script.briefed);
                self.briefings.add(since.map(|since| now - since));
            }
            Note::Shown(shown) => self.texts.add(script.written(&shown.text).map(|at| now - at)),
            Note::Alarm(took) => self.alarms.add(took),
            Note::Status(took) => self.statuses.add(took),
            Note::Answer(took) => self.queries.add(took),
        }
    }

    pub fn report(self, scenario: &Scenario, script: &Script, world: &World) -> Report {
        let seconds = |length: Duration| (length.as_secs_f64() * 10.0).round() / 10.0;
        let ready: Option<Vec<Time>> =
            script.powered.iter().map(|(llid, _)| self.ready.get(llid).copied()).collect();
        let last = ready.and_then(|times| times.into_iter().max());
        let floor = self.start_up_air_time(scenario.encrypted) * scenario.mobiles;
        let [steps, busy, keyed] = self.steps;
        Report {
            scenario: scenario.plot,
            mobiles: scenario.mobiles,
            all_ready_s: last.map(|last| seconds(last - script.start)),
            air_time_floor_s: (scenario.plot == Plot::ShiftChange).then(|| seconds(floor)),
            alarms: self.alarms.delays(0),
            statuses: self.statuses.delays(0),
            texts: self.texts.delays(script.texts.len()),
            queries: self.queries.delays(0),
            start_ups: self.start_ups.delays(script.powered.len()),
            briefings: self.briefings.delays(script.fleet.len()),
            positions: self.positions.delays(0),
            texts_failed: self.texts_failed,
            shown_twice: self.shown_twice,
            longest_alarm_wait_ms: self.longest_alarm_wait.as_millis() as u64,
            station_alarms: self.station_alarms,
            keyed_over_voice: world.air.keyed_over_voice,
            collision_percent: percent(world.air.collisions, world.air.data_transmissions),
            channel_use_percent: percent(busy, steps),
            transmit_percent: percent(keyed, steps),
            simulated_seconds: span(steps as usize * STEP).as_secs_f64().round(),
        }
    }

    fn start_up_air_time(&self, encrypted: bool) -> Duration {
        let on_air = |packet: Packet| {
            let frames = Content::Frames(Unit::Packet(packet).frame(Nac::DEFAULT));
            span(waveform(&frames, self.timing, 0.0).len())
        };
        let with_ack = |octets: usize| {
            let numbering = Some(Numbering::lone(false, Sequence::default()));
            let packet = Packet::data(true, Llid::new(1), Sap::IP, numbering, &vec![0; octets]);
            on_air(Packet { blocks: Vec::new(), ..packet.clone() }) + on_air(packet)
        };
        let envelope = if encrypted { Envelope::OCTETS } else { 0 };
        let datagrams = START_UP_DATAGRAMS.map(|octets| octets + envelope);
        REGISTRATION_OCTETS.into_iter().chain(datagrams).map(with_ack).sum()
    }
}
