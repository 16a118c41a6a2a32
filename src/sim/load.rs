//! The load test: the whole station against a fleet, as fast as the processor allows.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Serialize;

use super::channel::Conditions;
use super::fleet::{self, with_fleet};
use super::flood::FloodedGateway;
use super::headquarters::Headquarters;
use super::mobile::{Mobile, Workload};
use super::radio::SimulatedRadio;
use super::world::World;
use crate::settings::{Settings, Whole};
use crate::station::Engine;
use crate::station::ports::Fault;

/// The time on the air of a query and its answer, in seconds, with and without their ACKs.
const CONFIRMED_AIRTIME: f64 = 0.92;
const UNCONFIRMED_AIRTIME: f64 = 0.62;

#[derive(Clone, Copy, Debug)]
pub struct LoadTest {
    pub mobiles: u32,
    /// In all.
    pub queries: u64,
    pub confirmed: bool,
    /// The share of the channel's time that the queries would take if none had to wait.
    pub offered_load: f64,
    pub voice_load: f64,
    pub conditions: Conditions,
    pub combine: bool,
    /// Adds a hostile radio, and one more mobile as the target of a flood from the gateway.
    pub flood: bool,
    pub seed: u64,
}

#[derive(Debug, Serialize)]
pub struct Results {
    pub queries: u64,
    pub answered: u64,
    pub failed: u64,
    pub duplicates: u64,
    pub corrupted: u64,
    pub keyed_over_voice: u64,
    /// Of the transmissions by the station and the mobiles, those that overlapped any other.
    pub collision_percent: f64,
    pub channel_use_percent: f64,
    /// From a query's first key-up to the end of its last ACK.
    pub median_query_ms: u64,
    /// From when the query was asked, so with its wait for the channel.
    pub median_delay_ms: u64,
    pub p95_delay_ms: u64,
    pub application_retries: u64,
    /// Packets that a link gave up on, at either end.
    pub link_failures: u64,
    /// Datagrams that the station had no room for.
    pub dropped: u64,
    /// In the station's table at the end.
    pub clients: usize,
    pub calls: u64,
    pub simulated_seconds: f64,
}

/// Counts by the millisecond, so that memory does not grow with the run.
#[derive(Default)]
struct Histogram(BTreeMap<u64, u64>);

impl Histogram {
    fn add(&mut self, duration: Duration) {
        *self.0.entry(duration.as_millis() as u64).or_default() += 1;
    }

    fn percentile(&self, percent: u64) -> u64 {
        let (wanted, mut seen) = ((self.0.values().sum::<u64>() * percent).div_ceil(100), 0);
        let reached = self.0.iter().find(|(_, count)| {
            seen += **count;
            seen >= wanted
        });
        reached.map_or(0, |(&milliseconds, _)| milliseconds)
    }
}

impl LoadTest {
    /// `progress` is told how many queries are over.
    pub fn run(&self, mut progress: impl FnMut(u64)) -> Result<Results, Fault> {
        let mut settings = Settings::default();
        settings.simulator.mobiles = Whole(self.mobiles + u32::from(self.flood));
        (settings.link.confirmed, settings.link.combine) = (self.confirmed, self.combine);
        let settings = with_fleet(settings);
        let mut radio = SimulatedRadio::new(World::new(
            self.conditions,
            self.fleet(&settings),
            self.voice_load,
            self.seed,
        ));
        (radio.world.tally.unasked, radio.world.hostile) = (self.queries, self.flood);
        let victim = settings.radios.last().and_then(|radio| radio.address).filter(|_| self.flood);
        let mut headquarters = Headquarters::new(FloodedGateway::new(victim, self.seed));
        let mut engine = Engine::new(&settings, !self.seed);
        let (mut query_times, mut delays) = (Histogram::default(), Histogram::default());
        while radio.world.tally.unasked > 0 || !radio.world.mobiles.iter().all(Mobile::is_idle) {
            for _ in 0..100 {
                engine.step(&mut radio, &mut headquarters)?;
            }
            for (query_time, delay) in radio.world.tally.durations.drain(..) {
                query_times.add(query_time);
                delays.add(delay);
            }
            progress(radio.world.tally.answered + radio.world.tally.failed);
        }
        let World { air, tally, now, .. } = radio.world;
        let percent =
            |part: u64, whole: u64| (part as f64 / whole.max(1) as f64 * 10_000.0).round() / 100.0;
        Ok(Results {
            queries: self.queries,
            answered: tally.answered,
            failed: tally.failed,
            duplicates: tally.mishaps.duplicates + headquarters.mishaps.duplicates,
            corrupted: tally.mishaps.corrupted + headquarters.mishaps.corrupted,
            keyed_over_voice: air.keyed_over_voice,
            collision_percent: percent(air.collisions, air.data_transmissions),
            channel_use_percent: percent(air.busy_samples, now.0),
            median_query_ms: query_times.percentile(50),
            median_delay_ms: delays.percentile(50),
            p95_delay_ms: delays.percentile(95),
            application_retries: tally.asked_again,
            link_failures: tally.link_failures + engine.controller.counters().failed,
            dropped: engine.controller.counters().dropped,
            clients: engine.controller.clients().len(),
            calls: air.calls,
            simulated_seconds: now.seconds().round(),
        })
    }

    fn fleet(&self, settings: &Settings) -> Vec<Mobile> {
        let airtime = if self.confirmed { CONFIRMED_AIRTIME } else { UNCONFIRMED_AIRTIME };
        let interval =
            Duration::from_secs_f64(f64::from(self.mobiles) * airtime / self.offered_load);
        let count = u64::from(self.mobiles);
        let mobile = |index: u64| {
            let workload = Workload { asks: index < count, interval, confirmed: self.confirmed };
            let address = settings.radios.get(index as usize).and_then(|radio| radio.address);
            Mobile::new(
                fleet::llid(index as usize),
                address,
                settings,
                workload,
                self.seed.wrapping_mul(1000).wrapping_add(1 + index),
            )
        };
        (0..count + u64::from(self.flood)).map(mobile).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(
        mobiles: u32,
        queries: u64,
        voice_load: f64,
        conditions: Conditions,
        flood: bool,
    ) -> Results {
        let test = LoadTest {
            mobiles,
            queries,
            confirmed: true,
            offered_load: 0.3,
            voice_load,
            conditions,
            combine: false,
            flood,
            seed: 5,
        };
        let results = test.run(|_| {}).unwrap();
        assert_eq!((results.answered, results.failed), (queries, 0), "{results:?}");
        assert_eq!(
            (results.duplicates, results.corrupted, results.keyed_over_voice),
            (0, 0, 0),
            "{results:?}"
        );
        results
    }

    #[test]
    fn a_query_on_an_idle_channel_takes_under_a_second() {
        let results = run(1, 20, 0.0, Conditions::steady(20.0), false);
        assert!((850..=1000).contains(&results.median_query_ms), "{results:?}");
    }

    #[test]
    fn a_fleet_shares_the_channel_with_voice() {
        assert!(run(8, 80, 0.35, Conditions::steady(12.0), false).calls >= 5);
    }

    #[test]
    fn nothing_is_lost_or_doubled_in_deep_fading() {
        run(3, 45, 0.1, Conditions { doppler_hz: 15.0, ..Conditions::steady(14.0) }, false);
    }

    #[test]
    fn a_well_behaved_radio_is_served_through_a_flood() {
        let results = run(1, 40, 0.0, Conditions::steady(20.0), true);
        assert!(results.dropped > 10_000 && results.clients > 20, "{results:?}");
    }
}
