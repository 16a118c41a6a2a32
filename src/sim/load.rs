//! The load test: the whole station against a fleet, as fast as the processor allows.

use std::time::Duration;

use serde::Serialize;

use super::channel::{Conditions, STEP};
use super::fleet::{self, with_fleet};
use super::flood::FloodedGateway;
use super::headquarters::Headquarters;
use super::laptop::Laptop;
use super::mobile::{Mobile, Workload};
use super::radio::{Hookup, SimulatedRadio};
use super::restarts::{Restarts, Upsets};
use super::statistics::{Histogram, percent};
use super::world::{Terrain, World};
use super::{keys, plates};
use crate::car::Manner;
use crate::clock::{Time, span};
use crate::engine::ports::Fault;
use crate::engine::{Command, Engine};
use crate::settings::{Faults, Settings, Whole};

/// The time on the air of a query and its answer, in seconds, with and without their ACKs.
const CONFIRMED_AIRTIME: f64 = 0.92;
const UNCONFIRMED_AIRTIME: f64 = 0.62;

#[derive(Clone, Debug)]
pub struct LoadTest {
    pub mobiles: u32,
    /// In all.
    pub queries: u64,
    pub confirmed: bool,
    /// The share of the channel's time that the queries would take if none had to wait.
    pub offered_load: f64,
    pub voice_load: f64,
    pub conditions: Conditions,
    pub terrain: Terrain,
    pub hookup: Hookup,
    pub faults: Faults,
    pub combine: bool,
    /// Every radio has a key.
    pub encrypted: bool,
    /// Adds a hostile radio, and one more mobile as the target of a flood from the gateway.
    pub flood: bool,
    /// The queries are terminals', and encrypted.
    pub terminals: Option<Manner>,
    /// The mean time between restarts of the station, and of each terminal.
    pub restart_every: Option<Duration>,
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
    /// The most time that the channel was free for while the station had something to send, and
    /// did not key.
    pub longest_mute_ms: u64,
    /// Of the transmissions by the station and the mobiles, those that overlapped any other.
    pub collision_percent: f64,
    pub channel_use_percent: f64,
    /// From a query's first key-up to the end of its last ACK; or for a terminal's, until its answer is shown.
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
    #[serde(flatten)]
    pub upsets: Option<Upsets>,
}

impl LoadTest {
    /// `progress` is told how many queries are over.
    pub fn run(&self, mut progress: impl FnMut(u64)) -> Result<Results, Fault> {
        let mut settings = Settings::default();
        settings.simulator.mobiles = Whole(self.mobiles + u32::from(self.flood));
        (settings.link.confirmed, settings.link.combine) = (self.confirmed, self.combine);
        settings.simulator.encrypted = self.encrypted;
        let settings = with_fleet(settings);
        let mut world =
            World::new(self.conditions, self.fleet(&settings), self.voice_load, self.seed);
        world.set_terrain(self.terrain);
        let mut radio = SimulatedRadio::new(world, self.faults.clone(), self.hookup);
        (radio.world.tally.unasked, radio.world.hostile) = (self.queries, self.flood);
        let victim = settings.radios.last().and_then(|radio| radio.address).filter(|_| self.flood);
        let mut headquarters = Headquarters::new(FloodedGateway::new(victim, self.seed));
        let (mut restarts, mut clerk) =
            (Restarts::new(self.restart_every, !self.seed), plates::Clerk::default());
        let mut engine = match self.terminals {
            Some(_) => restarts.station(&settings, Time::default()),
            None => Engine::new(&settings, !self.seed),
        };
        engine.controller.command(Command::Keys(keys::keyring(&settings, self.seed)));
        let (mut query_times, mut delays) = (Histogram::default(), Histogram::default());
        let (mut mute, mut longest_mute) = (0, 0);
        while radio.world.tally.unasked > 0 || !radio.world.mobiles.iter().all(Mobile::is_idle) {
            for _ in 0..100 {
                restarts.note(engine.step(&mut radio, &mut headquarters)?);
                engine.controller.consult(&mut clerk);
                if radio.is_keyed() {
                    mute = 0;
                } else if engine.controller.has_traffic() && !radio.world.has_carrier() {
                    mute += STEP;
                    longest_mute = longest_mute.max(mute);
                }
            }
            restarts.upset(&mut engine, &mut radio, &settings)?;
            for (query_time, delay) in radio.world.tally.durations.drain(..) {
                query_times.add(query_time);
                delays.add(delay);
            }
            progress(radio.world.tally.answered + radio.world.tally.failed);
        }
        let World { air, tally, now, .. } = radio.world;
        Ok(Results {
            queries: self.queries,
            answered: tally.answered,
            failed: tally.failed,
            duplicates: tally.mishaps.duplicates + headquarters.mishaps.duplicates,
            corrupted: tally.mishaps.corrupted + headquarters.mishaps.corrupted,
            keyed_over_voice: air.keyed_over_voice,
            longest_mute_ms: span(longest_mute).as_millis() as u64,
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
            upsets: restarts.upsets(),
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
            let (place, seed) =
                (index as usize, self.seed.wrapping_mul(1000).wrapping_add(1 + index));
            let mut mobile = Mobile::new(fleet::llid(place), address, settings, workload, seed);
            mobile.laptop = self.terminals.and_then(|manner| {
                let mut laptop = Laptop::new(
                    fleet::key(place, settings)?,
                    plates::kind(settings)?,
                    manner,
                    !seed,
                );
                laptop.until_stolen = Some(place as u32);
                Some(laptop)
            });
            mobile
        };
        (0..count + u64::from(self.flood)).map(mobile).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::ms;
    use crate::settings::ReceivePath;
    use crate::sim::repeater::Tail;

    fn plain(mobiles: u32, queries: u64, voice_load: f64) -> LoadTest {
        LoadTest {
            mobiles,
            queries,
            confirmed: true,
            offered_load: 0.3,
            voice_load,
            conditions: Conditions::steady(20.0),
            terrain: Terrain::default(),
            hookup: Hookup::default(),
            faults: Settings::default().faults,
            combine: false,
            encrypted: false,
            flood: false,
            terminals: None,
            restart_every: None,
            seed: 5,
        }
    }

    fn run(test: &LoadTest) -> Results {
        let results = test.run(|_| {}).unwrap();
        assert_eq!((results.answered, results.failed), (test.queries, 0), "{test:?} {results:?}");
        assert_eq!(
            (results.duplicates, results.corrupted, results.keyed_over_voice),
            (0, 0, 0),
            "{test:?} {results:?}"
        );
        assert!(results.longest_mute_ms < 30_000, "{test:?} {results:?}");
        results
    }

    #[test]
    fn a_query_on_an_idle_channel_takes_under_a_second() {
        let results = run(&plain(1, 20, 0.0));
        assert!((850..=1000).contains(&results.median_query_ms), "{results:?}");
    }

    #[test]
    fn a_terminals_query_takes_little_longer_and_with_a_handshake_under_three_seconds() {
        let [staying, passing] = [Manner::Staying, Manner::Passing].map(|manner| {
            run(&LoadTest { terminals: Some(manner), offered_load: 0.05, ..plain(1, 11, 0.0) })
                .median_query_ms
        });
        assert!(
            (600..1200).contains(&staying) && (staying + 600..3000).contains(&passing),
            "{staying} {passing}"
        );
    }

    #[test]
    fn no_answer_or_text_is_lost_or_doubled_when_both_ends_restart() {
        let results = run(&LoadTest {
            terminals: Some(Manner::Staying),
            restart_every: Some(Duration::from_secs(40)),
            conditions: Conditions { doppler_hz: 15.0, ..Conditions::steady(18.0) },
            offered_load: 0.15,
            ..plain(3, 50, 0.15)
        });
        let upsets = results.upsets.unwrap();
        assert!(
            upsets.station_restarts > 3 && upsets.terminal_restarts > 10 && upsets.texts > 10,
            "{upsets:?}"
        );
        assert_eq!((upsets.texts_lost, upsets.texts_doubled), (0, 0));
    }

    #[test]
    fn a_fleet_shares_the_channel_with_voice() {
        let test = LoadTest { conditions: Conditions::steady(12.0), ..plain(8, 80, 0.35) };
        assert!(run(&test).calls >= 5);
    }

    #[test]
    fn nothing_is_lost_or_doubled_in_deep_fading() {
        let conditions = Conditions { doppler_hz: 15.0, ..Conditions::steady(14.0) };
        run(&LoadTest { conditions, ..plain(3, 45, 0.1) });
    }

    #[test]
    fn a_well_behaved_radio_is_served_through_a_flood() {
        let results = run(&LoadTest { flood: true, ..plain(1, 40, 0.0) });
        assert!(results.dropped > 10_000 && results.clients > 20, "{results:?}");
    }

    #[test]
    fn weak_talkers_are_given_way_to_whatever_the_squelch_path_and_delay() {
        for (receive_path, squelch_tail, card_delay) in [
            (ReceivePath::NarrowPort, None, ms(0)),
            (ReceivePath::Sdr75us, None, ms(40)),
            (ReceivePath::DataPort, Some(ms(150)), ms(0)),
            (ReceivePath::UsbDongle, Some(ms(0)), ms(80)),
        ] {
            let test = LoadTest {
                terrain: Terrain { weakest_talker_db: Some(3.0), ..Terrain::default() },
                hookup: Hookup { squelch_tail, card_delay },
                faults: Faults { receive_path, ..Settings::default().faults },
                ..plain(3, 40, 0.3)
            };
            assert!(run(&test).calls >= 3);
        }
    }

    #[test]
    fn a_squelch_tail_is_not_taken_for_a_collision() {
        let hookup = Hookup { squelch_tail: Some(ms(100)), card_delay: ms(0) };
        let report = run(&LoadTest { hookup, ..plain(4, 80, 0.0) });
        assert!(report.collision_percent < 8.0, "{report:#?}");
    }

    #[test]
    fn mobiles_that_cannot_hear_each_other_collide_more_and_lose_nothing() {
        let terrain = Terrain { hidden: true, ..Terrain::default() };
        let [seen, hidden] = [Terrain::default(), terrain]
            .map(|terrain| run(&LoadTest { terrain, ..plain(6, 60, 0.0) }).collision_percent);
        assert!(hidden > seen + 3.0, "{seen}, {hidden}");
    }

    #[test]
    fn through_a_repeater_a_query_takes_three_tails_and_no_hang_time() {
        for (terminators, second_receiver) in [(false, false), (true, false), (true, true)] {
            let repeater = Some(Tail { length: ms(600), terminators });
            let results = run(&LoadTest {
                terrain: Terrain { repeater, ..Terrain::default() },
                faults: Faults { second_receiver, ..Settings::default().faults },
                offered_load: 0.1,
                ..plain(1, 10, 0.0)
            });
            assert!((2700..3500).contains(&results.median_query_ms), "{results:?}");
        }
    }
}
