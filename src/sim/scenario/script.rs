//! What the officers and the dispatcher do, and when.

use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Plot, Scenario};
use crate::cai::Llid;
use crate::clock::Time;
use crate::engine::{Command, Draft, Via};
use crate::settings::{RadioEntry, Settings, Whole};
use crate::sim::motorola::Press;
use crate::sim::world::World;
use crate::sim::{fleet, keys};

pub const BRIEFING: &str = "Briefing: Mill Road is shut until 0600";
/// At a change of shift, so many radios besides are on already.
const ON_DUTY: usize = 3;
/// Between the radios that are switched on before the plot begins, and after the last of them.
const WARM_UP: Duration = Duration::from_secs(15);
const POWER_UP: Duration = Duration::from_secs(60);
/// Each of the dispatcher's texts goes to the next of the first few radios.
const BETWEEN_TEXTS: Duration = Duration::from_secs(10);
const BETWEEN_ALARMS: Duration = Duration::from_secs(45);
/// In an incident, so many radios raise alarms at its start, and each sends a status and a query in
/// the course of it.
const INCIDENT_ALARMS: usize = 3;
const INCIDENT: Duration = Duration::from_secs(180);
const INCIDENT_VOICE: f64 = 0.5;
const INCIDENT_POSITIONS_S: u32 = 120;

pub struct Script {
    /// Nothing before this is measured.
    pub start: Time,
    /// When each of the fleet that is measured is switched on, if that is part of the plot.
    pub powered: Vec<(Llid, Time)>,
    pub fleet: Vec<Llid>,
    /// When the briefing and each of the dispatcher's texts were written.
    pub briefed: Option<Time>,
    pub texts: Vec<Time>,
    /// The alarms, statuses and queries that have been planned.
    pub presses: u64,
    /// The dispatcher goes on writing until this.
    pub busy_until: Time,
    plot: Plot,
    voice_load: f64,
    next_text: Time,
    next_alarm: Time,
}

impl Script {
    pub fn write(scenario: &Scenario, settings: &mut Settings, world: &mut World) -> Script {
        let (plot, count) = (scenario.plot, scenario.mobiles as usize);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(scenario.seed ^ 0x5C21_9700);
        let (early, total, voice_load) = match plot {
            Plot::ShiftChange => (ON_DUTY, ON_DUTY + count, 0.0),
            Plot::Incident => (count, count, INCIDENT_VOICE),
        };
        let start = Time::default() + WARM_UP * (early as u32 + 1);
        let mut script = Script {
            start,
            powered: Vec::new(),
            fleet: (total - count..total).map(fleet::llid).collect(),
            briefed: None,
            texts: Vec::new(),
            presses: 0,
            busy_until: start + if plot == Plot::Incident { INCIDENT } else { POWER_UP },
            plot,
            voice_load: scenario.voice_load.unwrap_or(voice_load),
            next_text: start + BETWEEN_TEXTS,
            next_alarm: start + BETWEEN_ALARMS,
        };
        for index in 0..total {
            if scenario.encrypted {
                let entry = RadioEntry::new(fleet::llid(index), String::new(), None);
                settings.set_radio(RadioEntry { key_id: Some(keys::PRACTICE), ..entry });
            }
            let mut radio = fleet::idle_motorola(index, settings, rng.random());
            let mut within = |length: Duration| start + length.mul_f64(rng.random());
            let on = match index {
                _ if index < early => Time::default() + WARM_UP * index as u32,
                _ if index == early => start,
                _ => within(POWER_UP),
            };
            radio.plan(on, None, Press::On);
            radio.replies = plot == Plot::Incident;
            script.powered.extend((index >= early).then_some((fleet::llid(index), on)));
            if plot == Plot::Incident {
                let first = match index < INCIDENT_ALARMS {
                    true => (within(BETWEEN_TEXTS), Press::Alarm { man_down: false }),
                    false => (within(INCIDENT), Press::Status(3)),
                };
                for (at, press) in [first, (within(INCIDENT), Press::Query)] {
                    radio.plan(at, None, press);
                    script.presses += 1;
                }
            }
            world.motorolas.push(radio);
        }
        if plot == Plot::Incident {
            settings.services.position_interval_s = Whole(INCIDENT_POSITIONS_S);
        }
        script
    }

    /// Has the radios do what is due, and returns what the dispatcher does.
    pub fn cue(&mut self, world: &mut World) -> Option<Command> {
        let now = world.now;
        let draft = |to: Llid, text: String| Draft {
            to,
            text,
            via: Via::Screen,
            confirmed: true,
            author: None,
        };
        let notice = if self.plot == Plot::ShiftChange { WARM_UP } else { Duration::ZERO };
        if self.briefed.is_none() && now + notice >= self.start {
            self.briefed = Some(now);
            let to = self.fleet.iter().map(|&llid| (llid, Via::Screen)).collect();
            return Some(Command::SendCopies(draft(Llid::EVERYONE, BRIEFING.into()), to));
        }
        let is_busy = (self.start..self.busy_until).contains(&now);
        world.voice_load = if is_busy { self.voice_load } else { 0.0 };
        if is_busy && self.plot == Plot::ShiftChange && now >= self.next_alarm {
            let radio = &mut world.motorolas[self.presses as usize % ON_DUTY];
            radio.plan(now, None, Press::Alarm { man_down: false });
            (self.presses, self.next_alarm) = (self.presses + 1, now + BETWEEN_ALARMS);
        }
        if !is_busy || now < self.next_text {
            return None;
        }
        let number = self.texts.len();
        self.texts.push(now);
        self.next_text = now + BETWEEN_TEXTS;
        let to = fleet::llid(number % ON_DUTY.min(world.motorolas.len()));
        Some(Command::SendText(draft(to, format!("Call dispatch, {number}"))))
    }

    /// When the dispatcher wrote the text with these words.
    pub fn written(&self, words: &str) -> Option<Time> {
        let number: usize = words.strip_prefix("Call dispatch, ")?.parse().ok()?;
        self.texts.get(number).copied()
    }
}
