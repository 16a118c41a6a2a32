//! The station's own simulated radio: half duplex, and as faulty as it is told to be.

use std::collections::VecDeque;
use std::time::Duration;

use super::audio_path::AudioPath;
use super::cab::Cab;
use super::channel::{Conditions, STEP};
use super::laptop::Laptop;
use super::mobile::{Mobile, Workload};
use super::monitor::Monitor;
use super::world::World;
use super::{fleet, keys, plates};
use crate::cai::Llid;
use crate::car::{Lead, Manner};
use crate::clock::{Time, ms, samples};
use crate::engine::ports::{Fault, Keying, Playback, Radio};
use crate::modem::filter::OnePole;
use crate::modem::iq::Monitored;
use crate::settings::{Faults, Settings};

/// How the radio is set and connected, where the settings do not say.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hookup {
    /// The squelch is closed, and passes noise for this long after each carrier.
    pub squelch_tail: Option<Duration>,
    /// Through the sound card, each way.
    pub card_delay: Duration,
}

pub struct SimulatedRadio {
    pub(super) world: World,
    faults: Faults,
    playing: VecDeque<f32>,
    trim: f32,
    /// Audio on its way through the radio, which is lost if PTT is released on it.
    in_radio: VecDeque<f32>,
    /// For how long PTT has been on.
    keyed: Option<Duration>,
    hookup: Hookup,
    path: AudioPath,
    /// When the squelch will close.
    open_until: Time,
    /// Received audio on its way through the sound card.
    in_card: VecDeque<f32>,
    /// The capacitor before its modulator.
    coupling: OnePole,
    monitor: Monitor,
    monitored: Option<Monitored>,
}

fn ratio(decibels: f64, inverted: bool) -> f32 {
    10_f32.powf(decibels as f32 / 20.0) * if inverted { -1.0 } else { 1.0 }
}

impl SimulatedRadio {
    pub(super) fn new(mut world: World, faults: Faults, hookup: Hookup) -> SimulatedRadio {
        world.station_delay = hookup.card_delay;
        SimulatedRadio {
            world,
            path: AudioPath::new(faults.receive_path, 0),
            coupling: OnePole::new(faults.transmit_high_pass_hz.0 as f32),
            monitor: Monitor::new(),
            monitored: None,
            faults,
            playing: VecDeque::new(),
            trim: 1.0,
            in_radio: VecDeque::new(),
            keyed: None,
            hookup,
            open_until: Time::default(),
            in_card: vec![0.0; samples(hookup.card_delay)].into(),
        }
    }

    /// The fleet that runs when no radio is configured: it registers, and then asks for ever.
    pub fn demonstration(settings: &Settings, seed: u64) -> SimulatedRadio {
        let count = settings.simulator.mobiles.0;

        let workload = Workload {
            asks: settings.simulator.traffic,
            interval: Duration::from_secs(9) * count,
            confirmed: true,
        };
        let mobile = |index: usize| {
            let (llid, seed) = (fleet::llid(index), seed.wrapping_add(1 + index as u64));
            let mut mobile = Mobile::new(llid, None, settings, workload, seed);
            let cab = settings.site.point().map(|site| Cab::quiet(llid, site, !seed));
            mobile.cab = cab.map(|cab| {
                if settings.simulator.traffic { cab.with_habits(index, count) } else { cab }
            });
            let key = fleet::key(index, settings).zip(plates::kind(settings));
            mobile.laptop = key.map(|(key, kind)| {
                let mut laptop = Laptop::new(key, kind, Manner::Staying, seed);
                laptop.until_stolen = (index == 2).then_some(3);
                laptop
            });
            mobile
        };
        let (motorolas, others): (Vec<usize>, Vec<usize>) =
            fleet::places(settings).partition(|&index| fleet::is_motorola(index));
        let mobiles = others.into_iter().map(mobile).collect();
        let mut world = World::new(Conditions::steady(0.0), mobiles, 0.0, seed);
        world
            .motorolas
            .extend(motorolas.into_iter().map(|index| fleet::motorola(index, settings, seed)));
        let mut radio = SimulatedRadio::new(world, settings.faults.clone(), Hookup::default());
        radio.world.tally.unasked = u64::MAX;
        // Early, so that a first look includes a call.
        radio.world.next_call = Some(Time::default() + Duration::from_secs(18));
        radio.adjust(settings);
        radio
    }

    /// Gives the first car a lead for a terminal of the user's.
    pub fn plug_in(&mut self, lead: Lead) {
        if let Some(car) = self.world.mobiles.first_mut() {
            car.lead = Some((lead, false));
        }
    }

    pub(super) fn is_keyed(&self) -> bool {
        self.keyed.is_some()
    }

    /// The modulation for one step, if the carrier is on.
    fn transmit(&mut self) -> Option<[f32; STEP]> {
        let faults = &self.faults;
        let count = self.playing.len().min(STEP);
        let Some(keyed_for) =
            self.keyed.as_mut().map(|time| std::mem::replace(time, *time + ms(2)))
        else {
            self.coupling = OnePole::new(faults.transmit_high_pass_hz.0 as f32);
            return None;
        };
        let gain = self.trim * ratio(faults.transmit_gain_db.0, faults.transmit_inverted);
        self.in_radio.extend(self.playing.drain(..count).map(|sample| gain * sample));
        let audio = std::array::from_fn(|_| {
            self.coupling.high_pass(self.in_radio.pop_front().unwrap_or(0.0))
        });
        (keyed_for >= faults.key_up_delay_ms.ms()).then_some(audio)
    }
}

impl Radio for SimulatedRadio {
    fn receive(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        let modulation = self.transmit();
        let mut heard = self.world.step(modulation.as_ref());
        self.monitored = self.faults.monitor.then(|| {
            let (own, others) = (
                modulation.as_ref().map(|audio| &audio[..]),
                self.world.has_carrier().then_some(&heard[..]),
            );
            self.monitor.hear(own, others, STEP, self.keyed.is_some())
        });
        // Nobody is asking how long the demonstration's queries take.
        self.world.tally.durations.truncate(1000);
        let deaf = self.keyed.is_some() && !self.faults.second_receiver;
        if self.world.has_carrier() && !deaf {
            self.open_until = self.world.now + self.hookup.squelch_tail.unwrap_or_default();
        }
        let squelched = self.hookup.squelch_tail.is_some() && self.world.now > self.open_until;
        let gain = if deaf || squelched {
            0.0
        } else {
            ratio(self.faults.receive_gain_db.0, self.faults.receive_inverted)
        };
        self.path.pass(&mut heard, gain);
        self.in_card.extend(heard);
        audio.extend(self.in_card.drain(..STEP));
        Ok(())
    }

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault> {
        let delayed = [vec![0.0; samples(self.hookup.card_delay)], audio].concat();
        (self.playing, self.trim) = (delayed.into(), 1.0);
        self.in_radio = vec![0.0; samples(self.faults.release_cut_ms.ms())].into();
        Ok(())
    }

    fn playback(&mut self) -> Playback {
        if self.playing.is_empty() { Playback::Finished } else { Playback::Playing }
    }

    fn output_delay(&self) -> Duration {
        self.hookup.card_delay
    }

    fn input_delay(&self) -> Duration {
        self.hookup.card_delay
    }

    /// With a sound card's delay it is keyed as a real radio is: first, and the audio follows.
    fn keying(&self) -> Option<Keying> {
        let keying = self.keyed.map_or(Keying::Off, |_| Keying::On { delay: Duration::ZERO });
        (!self.hookup.card_delay.is_zero()).then_some(keying)
    }

    fn take_monitored(&mut self) -> Vec<Monitored> {
        self.monitored.take().into_iter().collect()
    }

    fn trim(&mut self, gain: f32) {
        self.trim = gain;
    }

    fn stop(&mut self) {
        self.playing.clear();
    }

    fn key(&mut self, keyed: bool) -> Result<(), Fault> {
        self.keyed = keyed.then(|| self.keyed.unwrap_or_default());
        Ok(())
    }

    fn adjust(&mut self, settings: &Settings) {
        if self.faults.receive_path != settings.faults.receive_path {
            self.path = AudioPath::new(settings.faults.receive_path, 0);
        }
        self.faults = settings.faults.clone();
        self.world.set_nac(settings.radio.nac);
        for mobile in &mut self.world.mobiles {
            mobile.load_key(settings);
            // The user may have given its kind's name to real records.
            if let Some((laptop, kind)) = mobile.laptop.as_mut().zip(plates::kind(settings)) {
                kind.clone_into(&mut laptop.kind);
            }
        }
        for radio in &mut self.world.motorolas {
            radio.key = keys::key_of(settings, Llid::new(radio.id));
        }
        self.world.channel.set_ebn0(settings.simulator.ebn0_db.0 as f32);
        self.world.voice_load = if settings.simulator.talkers { 0.15 } else { 0.0 };
    }
}

#[cfg(test)]
impl SimulatedRadio {
    pub fn set_voice_load(&mut self, share: f64) {
        self.world.voice_load = share;
    }

    /// Only Motorolas, each switched off, on a clear channel.
    pub fn among_motorolas(count: usize, settings: &Settings, seed: u64) -> SimulatedRadio {
        let mut world = World::new(Conditions::steady(20.0), Vec::new(), 0.0, seed);
        world.motorolas.extend((0..count).map(|index| fleet::idle_motorola(index, settings, seed)));
        SimulatedRadio::new(world, settings.faults.clone(), Hookup::default())
    }

    pub fn motorolas(&mut self) -> &mut [super::motorola::Motorola] {
        &mut self.world.motorolas
    }

    pub fn now(&self) -> Time {
        self.world.now
    }

    pub fn motorola(&mut self) -> &mut super::motorola::Motorola {
        &mut self.world.motorolas[0]
    }

    pub fn keyed_over_voice(&self) -> u64 {
        self.world.air.keyed_over_voice
    }
}
