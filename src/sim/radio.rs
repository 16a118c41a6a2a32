//! The station's own simulated radio: half duplex, with the squelch open.

use std::collections::VecDeque;
use std::time::Duration;

use super::channel::Conditions;
use super::fleet;
use super::mobile::{Mobile, Workload};
use super::world::{STEP, World};
use crate::settings::Settings;
use crate::station::ports::{Fault, Playback, Radio};

pub struct SimulatedRadio {
    pub(super) world: World,
    playing: VecDeque<f32>,
    keyed: bool,
}

impl SimulatedRadio {
    pub(super) fn new(world: World) -> SimulatedRadio {
        SimulatedRadio { world, playing: VecDeque::new(), keyed: false }
    }

    /// The fleet that runs when no radio is configured: it registers, and then asks for ever.
    pub fn demonstration(settings: &Settings, seed: u64) -> SimulatedRadio {
        let count = settings.simulator.mobiles.0;
        let workload = Workload {
            queries: u64::MAX,
            interval: Duration::from_secs(5) * count,
            confirmed: true,
        };
        let mobile = |index: usize| {
            Mobile::new(
                fleet::llid(index),
                None,
                settings,
                workload,
                seed.wrapping_add(1 + index as u64),
            )
        };
        let mobiles = (0..count as usize).map(mobile).collect();
        let mut radio =
            SimulatedRadio::new(World::new(Conditions::steady(0.0), mobiles, 0.0, seed));
        radio.adjust(settings);
        radio
    }
}

impl Radio for SimulatedRadio {
    fn receive(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        let modulation: [f32; STEP] =
            std::array::from_fn(|_| self.playing.pop_front().unwrap_or(0.0));
        let heard = self.world.step(self.keyed.then_some(&modulation));
        // Nobody is asking how long the demonstration's queries take.
        self.world.tally.durations.truncate(1000);
        audio.extend(if self.keyed { &[0.0; STEP] } else { &heard[..] });
        Ok(())
    }

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault> {
        self.playing = audio.into();
        Ok(())
    }

    fn playback(&mut self) -> Playback {
        if self.playing.is_empty() { Playback::Finished } else { Playback::Playing }
    }

    fn stop(&mut self) {
        self.playing.clear();
    }

    fn key(&mut self, keyed: bool) -> Result<(), Fault> {
        self.keyed = keyed;
        Ok(())
    }

    fn adjust(&mut self, settings: &Settings) {
        self.world.set_nac(settings.radio.nac);
        self.world.channel.set_ebn0(settings.simulator.ebn0_db.0 as f32);
        self.world.voice_load = if settings.simulator.talkers { 0.12 } else { 0.0 };
    }
}
