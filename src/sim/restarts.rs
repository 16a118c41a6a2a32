//! The part of a load test that has terminals: it restarts both ends at random, and has the cars write
//! numbered texts meanwhile, each of which must reach the dispatcher once.

use std::collections::BTreeMap;
use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use serde::Serialize;

use super::fleet::pairings;
use super::radio::SimulatedRadio;
use crate::clock::{Time, WallTime};
use crate::engine::ports::{Fault, Radio, Recollection};
use crate::engine::{Command, Engine, Event, EventKind, MessageState, TextMessage};
use crate::settings::Settings;

/// How long the station is off the air for, in seconds.
const DOWN: std::ops::Range<f64> = 0.5..15.0;
/// As many as the journal gives back.
const RECALLED: usize = 2000;

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Upsets {
    pub station_restarts: u64,
    pub terminal_restarts: u64,
    pub texts: u64,
    pub texts_lost: u64,
    pub texts_doubled: u64,
}

pub struct Restarts {
    /// The mean time between those of each end, and between each car's texts.
    every: Option<Duration>,
    rng: Xoshiro256PlusPlus,
    /// The station's, a terminal's, and a text.
    due: [Time; 3],
    journal: Vec<TextMessage>,
    /// How often each text has come.
    texts: BTreeMap<String, u64>,
    upsets: Upsets,
}

impl Restarts {
    pub fn new(every: Option<Duration>, seed: u64) -> Restarts {
        let (rng, due) = (
            Xoshiro256PlusPlus::seed_from_u64(seed),
            [Time::default() + every.unwrap_or_default(); 3],
        );
        Restarts {
            every,
            rng,
            due,
            journal: Vec::new(),
            texts: BTreeMap::new(),
            upsets: Upsets::default(),
        }
    }

    /// A station that knows only what its journal would tell it.
    pub fn station(&mut self, settings: &Settings, now: Time) -> Engine {
        let mut engine = Engine::new(settings, self.rng.random());
        engine.started = WallTime::UNIX_EPOCH + (now - Time::default());
        engine.controller.set_wall(engine.started);
        engine
            .controller
            .recall(Recollection { messages: self.journal.clone(), ..Recollection::default() });
        engine
            .controller
            .command(Command::Pair(pairings(settings, self.rng.random()).map(Box::new)));
        engine
    }

    pub fn note(&mut self, events: Vec<Event>) {
        for event in events {
            if let EventKind::Message(text @ TextMessage { state: MessageState::Received, .. }) =
                event.kind
            {
                *self.texts.entry(text.text.clone()).or_default() += 1;
                self.journal.drain(..(self.journal.len() + 1).saturating_sub(RECALLED));
                self.journal.push(text);
            }
        }
    }

    pub fn upset(
        &mut self,
        engine: &mut Engine,
        radio: &mut SimulatedRadio,
        settings: &Settings,
    ) -> Result<(), Fault> {
        let (Some(every), now, fleet) = (self.every, radio.world.now, radio.world.mobiles.len())
        else {
            return Ok(());
        };
        let [station, terminal, text] = [(0, 1), (1, fleet), (2, fleet)].map(|(index, count)| {
            let is_due = now >= self.due[index];
            if is_due {
                self.due[index] =
                    now + every.mul_f64(self.rng.sample::<f64, _>(Exp1) / count as f64);
            }
            is_due
        });
        let is_over = radio.world.tally.unasked == 0;
        for (is_text, _) in
            [(false, terminal), (true, text && !is_over)].into_iter().filter(|(_, is_due)| *is_due)
        {
            let Some(laptop) = &mut radio.world.mobiles[self.rng.random_range(0..fleet)].laptop
            else {
                continue;
            };
            let words = format!("Text {}", self.texts.len());
            if !is_text {
                laptop.restart();
                self.upsets.terminal_restarts += 1;
            } else if laptop.is_on() && laptop.write(&words) {
                self.texts.insert(words, 0);
            }
        }
        if station {
            radio.stop();
            radio.key(false)?;
            let back = now + Duration::from_secs_f64(self.rng.random_range(DOWN));
            while radio.world.now < back {
                radio.receive(&mut Vec::new())?;
            }
            *engine = self.station(settings, back);
            self.upsets.station_restarts += 1;
        }
        Ok(())
    }

    pub fn upsets(&self) -> Option<Upsets> {
        let count = |is_so: fn(&&u64) -> bool| self.texts.values().filter(is_so).count() as u64;
        let (texts, texts_lost, texts_doubled) =
            (count(|_| true), count(|&&n| n == 0), count(|&&n| n > 1));
        self.every.map(|_| Upsets { texts, texts_lost, texts_doubled, ..self.upsets })
    }
}
