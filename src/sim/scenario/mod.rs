//! A whole fleet of Motorolas at once: at a change of shift, or in an incident.

mod report;
mod script;
#[cfg(test)]
mod tests;

use serde::Serialize;

use self::report::Observer;
pub use self::report::{Delays, Report};
use self::script::Script;
use super::channel::Conditions;
use super::headquarters::Headquarters;
use super::keys;
use super::radio::{Hookup, SimulatedRadio};
use super::world::{Terrain, World};
use crate::engine::ports::{Fault, NoGateway};
use crate::engine::{Command, Engine};
use crate::settings::{Faults, PttMethod, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Plot {
    /// The fleet is switched on within a minute, and a briefing is held for each radio
    ShiftChange,
    /// Heavy voice, with alarms, statuses, queries and a text to all at once
    Incident,
}

#[derive(Clone, Debug)]
pub struct Scenario {
    pub plot: Plot,
    pub mobiles: u32,
    /// `None` for the plot's own.
    pub voice_load: Option<f64>,
    pub conditions: Conditions,
    pub terrain: Terrain,
    pub hookup: Hookup,
    pub faults: Faults,
    pub combine: bool,
    /// Every radio has a key.
    pub encrypted: bool,
    pub seed: u64,
}

impl Scenario {
    /// `progress` is told how many radios have their briefing.
    pub fn run(&self, mut progress: impl FnMut(u64)) -> Result<Report, Fault> {
        let mut settings = Settings::default();
        (settings.ptt.method, settings.link.combine) = (PttMethod::AudioOnly, self.combine);
        let (world, mut script, mut observer) = self.stage(&mut settings);
        let mut radio = SimulatedRadio::new(world, self.faults.clone(), self.hookup);
        let (mut engine, mut gateway) =
            (Engine::new(&settings, !self.seed), Headquarters::new(NoGateway));
        engine.controller.command(Command::Keys(keys::keyring(&settings, self.seed)));
        while !observer.is_over(&script, radio.world.now) {
            if let Some(command) = script.cue(&mut radio.world) {
                engine.controller.command(command);
            }
            let events = engine.step(&mut radio, &mut gateway)?;
            let is_keyed = radio.is_keyed();
            if observer.watch(&mut script, &mut radio.world, is_keyed, &events) {
                progress(observer.briefed());
            }
        }
        Ok(observer.report(self, &script, &radio.world))
    }

    fn stage(&self, settings: &mut Settings) -> (World, Script, Observer) {
        let mut world = World::new(self.conditions, Vec::new(), 0.0, self.seed);
        world.set_terrain(self.terrain);
        let script = Script::write(self, settings, &mut world);
        (world, script, Observer::new(settings))
    }
}
