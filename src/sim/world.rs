//! Everything on the simulated channel, moved on 2 ms at a time.

use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

use super::channel::{Carrier, Channel, Conditions, STEP};
use super::flood::unfinished_fragment;
use super::mobile::{Mobile, Tally};
use super::motorola::Motorola;
use super::repeater::{Repeater, Tail};
use super::talker::{analog_call, digital_call};
use crate::cai::frame::Unit;
use crate::cai::voice::{Call, Called};
use crate::cai::{Dibit, Llid, Nac};
use crate::clock::{Time, ms};
use crate::engine::{Content, waveform};
use crate::link::Occupancy;
use crate::modem::modulator::NOMINAL_LEVEL_PERCENT;
use crate::modem::receiver::Receiver;
use crate::settings::{Settings, Timing};

/// How long mobiles and talkers take to notice a carrier.
const NOTICE: Duration = ms(40);
/// The station must notice a call within this if it is of [`FAIR_DB`] or more, and otherwise within
/// the second.
const STATION_NOTICE: [Duration; 2] = [ms(15), ms(60)];
const FAIR_DB: f32 = 10.0;
/// How much stronger than the weakest talker the others may be.
const TALKER_SPREAD_DB: f32 = 25.0;
const CALL_SECONDS: std::ops::Range<f64> = 2.0..15.0;

/// Who hears whom, and how well.
#[derive(Clone, Copy, Debug, Default)]
pub struct Terrain {
    /// The weakest talker's Eb/N0. With `None`, all are as strong as the mobiles.
    pub weakest_talker_db: Option<f32>,
    /// Each mobile is up to this much stronger than the channel's Eb/N0, and the station half as much.
    pub spread_db: f32,
    /// The mobiles cannot hear each other, except through a repeater.
    pub hidden: bool,
    /// Everybody goes through a repeater with this tail.
    pub repeater: Option<Tail>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Who {
    Station,
    Mobile(usize),
    Motorola(usize),
    Talker,
    Hostile,
}

impl Who {
    /// From 0 to 1. Steps of the golden ratio spread any number of mobiles evenly.
    fn nearness(self) -> f32 {
        match self {
            Who::Mobile(index) | Who::Motorola(index) => (index as f32 * 0.618).fract(),
            Who::Station | Who::Talker | Who::Hostile => 0.5,
        }
    }
}

struct Transmission {
    who: Who,
    began: Time,
    ebn0_db: f32,
    carrier: Carrier,
    /// Empty for the station, whose audio comes a step at a time.
    audio: Vec<f32>,
    collided: bool,
}

#[derive(Default)]
pub struct AirTally {
    /// By the station and the mobiles.
    pub data_transmissions: u64,
    /// Those of them that overlapped any other.
    pub collisions: u64,
    pub keyed_over_voice: u64,
    pub calls: u64,
    pub busy_samples: u64,
}

pub struct World {
    pub now: Time,
    pub channel: Channel,
    pub mobiles: Vec<Mobile>,
    pub motorolas: Vec<Motorola>,
    pub air: AirTally,
    pub tally: Tally,
    /// The share of the time that talkers would like.
    pub voice_load: f64,
    /// Whether a radio is flooding the air with new LLIDs. It waits for a gap, and no longer.
    pub hostile: bool,
    /// The station's sound card shows it the channel this late, which is not held against it.
    pub station_delay: Duration,
    terrain: Terrain,
    repeater: Option<Repeater>,
    nac: Nac,
    rng: Xoshiro256PlusPlus,
    mobile_timing: Timing,
    on_air: Vec<Transmission>,
    /// All the mobiles are in one place, so one receiver serves them.
    receiver: Receiver,
    pub next_call: Option<Time>,
}

impl World {
    pub fn new(conditions: Conditions, mobiles: Vec<Mobile>, voice_load: f64, seed: u64) -> World {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        World {
            now: Time::default(),
            channel: Channel::new(conditions, rng.random()),
            mobiles,
            motorolas: Vec::new(),
            air: AirTally::default(),
            tally: Tally::default(),
            voice_load,
            hostile: false,
            station_delay: Duration::ZERO,
            terrain: Terrain::default(),
            repeater: None,
            nac: Nac::DEFAULT,
            rng,
            mobile_timing: Settings::default().transmit.timing(),
            on_air: Vec::new(),
            receiver: Receiver::default(),
            next_call: None,
        }
    }

    pub fn set_terrain(&mut self, terrain: Terrain) {
        let conditions = self.channel.conditions();
        self.repeater =
            terrain.repeater.map(|tail| Repeater::new(tail, conditions, self.rng.random()));
        self.terrain = terrain;
    }

    /// Whether a receiver has any carrier to hear.
    pub fn has_carrier(&self) -> bool {
        !self.on_air.is_empty() || self.repeater_is_on_for(Duration::ZERO)
    }

    pub fn has_talker(&self) -> bool {
        self.on_air.iter().any(|t| t.who == Who::Talker)
    }

    fn repeater_is_on_for(&self, length: Duration) -> bool {
        self.repeater.as_ref().is_some_and(|repeater| repeater.has_been_on_for(length))
    }

    pub fn set_nac(&mut self, nac: Nac) {
        self.nac = if nac.is_wildcard() { Nac::DEFAULT } else { nac };
        self.mobiles.iter_mut().for_each(|mobile| mobile.nac = self.nac);
        self.motorolas.iter_mut().for_each(|radio| radio.nac = self.nac);
    }

    /// Takes the station's modulation, if its carrier is on, and returns what a receiver hears.
    pub fn step(&mut self, station: Option<&[f32; STEP]>) -> Vec<f32> {
        match (station, self.on_air.iter().position(|t| t.who == Who::Station)) {
            (Some(_), None) => self.key_up(Who::Station, Vec::new()),
            (None, Some(index)) => self.key_down(index),
            _ => {}
        }
        let first_hop =
            self.repeater.as_mut().map_or(&mut self.channel, |repeater| &mut repeater.input);
        for Transmission { who, began, carrier, audio, .. } in &mut self.on_air {
            let rest = match station {
                Some(audio) if *who == Who::Station => audio,
                _ => &audio[(self.now.0 - began.0) as usize..],
            };
            first_hop.transmit(carrier, &rest[..rest.len().min(STEP)]);
        }
        if let Some(repeater) = &mut self.repeater {
            repeater.step(!self.on_air.is_empty(), &mut self.channel);
        }
        let audio = self.channel.receive(STEP);
        self.now.0 += STEP as u64;
        self.air.busy_samples += if self.has_carrier() { STEP as u64 } else { 0 };
        let hidden = self.terrain.hidden && self.repeater.is_none();
        for heard in self.receiver.push(&audio) {
            if hidden && matches!(&heard.unit, Unit::Packet(packet) if !packet.header.outbound) {
                continue;
            }
            self.mobiles
                .iter_mut()
                .for_each(|mobile| mobile.hear(self.now, &heard, &mut self.tally));
            self.motorolas.iter_mut().for_each(|radio| radio.hear(self.now, &heard));
        }
        while let Some(index) = self
            .on_air
            .iter()
            .position(|t| t.who != Who::Station && self.now.0 - t.began.0 >= t.audio.len() as u64)
        {
            self.key_down(index);
        }
        let mut noticed = self.on_air.iter().filter(|t| self.now - t.began >= NOTICE);
        let taken = noticed.clone().next().is_some();
        self.run_mobiles(
            if noticed.any(|t| !(hidden && matches!(t.who, Who::Mobile(_) | Who::Motorola(_)))) {
                Occupancy::Taken
            } else if self.repeater_is_on_for(NOTICE) {
                Occupancy::Bare
            } else {
                Occupancy::Free
            },
        );
        self.run_talkers(taken);
        if self.hostile && self.on_air.is_empty() && self.rng.random_bool(0.003) {
            let frame = unfinished_fragment(self.nac, &mut self.rng);
            self.send(Who::Hostile, frame);
        }
        audio
    }

    /// Each mobile looks about it every 8 ms.
    fn run_mobiles(&mut self, occupancy: Occupancy) {
        const TURNS: usize = 4;
        for index in (self.now.0 as usize / STEP % TURNS..self.mobiles.len()).step_by(TURNS) {
            if let Some(frames) = self.mobiles[index].step(self.now, occupancy, &mut self.tally) {
                self.send(Who::Mobile(index), frames);
            }
        }
        for index in (self.now.0 as usize / STEP % TURNS..self.motorolas.len()).step_by(TURNS) {
            if let Some(frames) = self.motorolas[index].step(self.now, occupancy != Occupancy::Free)
            {
                self.send(Who::Motorola(index), frames);
            }
        }
    }

    fn send(&mut self, who: Who, frames: Vec<Dibit>) {
        let audio = waveform(&Content::Frames(frames), self.mobile_timing, NOMINAL_LEVEL_PERCENT);
        self.key_up(who, audio);
    }

    /// Someone who finds the channel busy presses again a moment later. Nobody waits for a
    /// response window, a hang time or a repeater's tail.
    fn run_talkers(&mut self, busy: bool) {
        if self.voice_load <= 0.0 || self.has_talker() {
            self.next_call = None;
            return;
        }
        let Some(due) = self.next_call else {
            let mean_gap = (CALL_SECONDS.start + CALL_SECONDS.end) / 2.0 * (1.0 - self.voice_load)
                / self.voice_load;
            let gap = mean_gap * (0.25 + 0.75 * self.rng.sample::<f64, _>(Exp1));
            self.next_call = Some(self.now + Duration::from_secs_f64(gap.min(1e9)));
            return;
        };
        if self.now >= due && busy {
            self.next_call = Some(self.now + ms(self.rng.random_range(200..1000)));
        } else if self.now >= due {
            let audio = self.call();
            self.air.calls += 1;
            self.key_up(Who::Talker, audio);
        }
    }

    /// One call in five is analog; of weak ones, which no sync gives away, three.
    fn call(&mut self) -> Vec<f32> {
        let length = Duration::from_secs_f64(self.rng.random_range(CALL_SECONDS));
        let turn = self.air.calls % 5;
        if turn == 4 || (self.terrain.weakest_talker_db.is_some() && turn < 2) {
            return analog_call(length, &mut self.rng);
        }
        let turn = self.rng.random_range(0..(self.mobiles.len() + self.motorolas.len()).max(1));
        let motorola = turn.checked_sub(self.mobiles.len()).and_then(|i| self.motorolas.get(i));
        let source = match self.mobiles.get(turn) {
            Some(mobile) => mobile.llid,
            None => Llid::new(motorola.map_or(1, |radio| radio.id)),
        };
        let call = Call {
            source,
            called: Called::Group(1),
            emergency: false,
            encrypted: self.air.calls % 5 == 2,
        };
        digital_call(self.nac, call, motorola.map(Motorola::position_word), length, &mut self.rng)
    }

    fn key_up(&mut self, who: Who, audio: Vec<f32>) {
        let noticeable = |t: &Transmission| {
            let allowed = STATION_NOTICE[usize::from(t.ebn0_db < FAIR_DB)] + self.station_delay;
            t.who == Who::Talker && self.now - t.began > allowed
        };
        let over_voice = self.on_air.iter().any(noticeable);
        self.air.keyed_over_voice += u64::from(who == Who::Station && over_voice);
        let collided = !self.on_air.is_empty();
        self.on_air.iter_mut().for_each(|other| other.collided = true);
        let ebn0_db = match self.terrain.weakest_talker_db.filter(|_| who == Who::Talker) {
            // A third are the weakest.
            Some(db) => db + TALKER_SPREAD_DB * self.rng.random_range(-0.5..1.0_f32).max(0.0),
            None => self.channel.conditions().ebn0_db + self.terrain.spread_db * who.nearness(),
        };
        self.on_air.push(Transmission {
            who,
            began: self.now,
            ebn0_db,
            carrier: self.channel.carrier_at(ebn0_db),
            audio,
            collided,
        });
    }

    fn key_down(&mut self, index: usize) {
        let Transmission { who, collided, .. } = self.on_air.remove(index);
        if who != Who::Talker {
            self.air.data_transmissions += 1;
            self.air.collisions += u64::from(collided);
        }
        match who {
            Who::Mobile(index) => {
                self.mobiles[index].unkeyed(self.now, self.mobile_timing.lag, &mut self.tally)
            }
            Who::Motorola(index) => self.motorolas[index].unkeyed(self.now),
            Who::Station | Who::Talker | Who::Hostile => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keying_over_a_call_is_counted() {
        let mut world = World::new(Conditions::steady(20.0), Vec::new(), 0.9, 1);
        while world.air.busy_samples < 4800 {
            world.step(None);
        }
        world.step(Some(&[0.0; STEP]));
        world.step(None);
        assert_eq!((world.air.keyed_over_voice, world.air.collisions), (1, 1));
    }
}
