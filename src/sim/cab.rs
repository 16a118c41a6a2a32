//! What a simulated mobile does besides queries: presence, positions, texts, status and alarms.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::cai::Llid;
use crate::cai::control::{ALARM, CALL_ALERT, ControlMessage, Request, Topic};
use crate::clock::Time;
use crate::services::Service;
use crate::services::location::{Location, Occasion};
use crate::services::position::Point;
use crate::services::presence::Presence;
use crate::services::radio_text::RadioText;

const REMARKS: [&str; 5] = [
    "In service",
    "On scene",
    "Clear, returning to patrol",
    "Traffic stop on Mill Road",
    "Stopping for fuel",
];
const KM_PER_DEGREE: f64 = 111.2;
/// Its result for a request to start reporting: any but those for success will do.
const REFUSAL: u32 = 0x0A;
const MAX_WAITING: usize = 16;

#[derive(Clone, Copy)]
enum Habit {
    Register,
    Report,
    Remark,
    Status,
    Alarm,
}

pub enum Action {
    Send(Service),
    Control(ControlMessage),
}

pub struct Cab {
    llid: Llid,
    rng: Xoshiro256PlusPlus,
    origin: Point,
    /// Its patrol is a circle around the station: the radius in kilometres, and where it starts.
    beat: (f64, f64),
    sequence: u8,
    /// When each is next due, and the seconds until the time after.
    habits: Vec<(Time, f64, Habit)>,
    waiting: VecDeque<(Time, Action)>,
}

fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

impl Cab {
    /// One that only answers.
    pub fn quiet(llid: Llid, origin: Point, seed: u64) -> Cab {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let beat = (rng.random_range(2.5..8.0), f64::from(llid.value()) * 2.4);
        Cab { llid, rng, origin, beat, sequence: 0, habits: Vec::new(), waiting: VecDeque::new() }
    }

    /// Gives it things to say, spaced out so that a fleet of any size makes the same traffic. The
    /// second of the fleet has an emergency now and then.
    pub fn with_habits(mut self, index: usize, fleet: u32) -> Cab {
        let (turn, fleet) = (index as f64, f64::from(fleet));
        let has_keypad = self.has_keypad();
        let mut add = |first: f64, every: f64, habit: Habit| {
            self.habits.push((Time::default() + seconds(first), every, habit))
        };
        add(6.0 + 3.0 * turn, 20.0 * fleet, Habit::Report);
        add(9.0 + 14.0 * turn, 70.0 * fleet, Habit::Remark);
        if has_keypad {
            add(4.0 + 8.0 * turn, 1800.0, Habit::Register);
        }
        add(12.0 + 7.0 * turn, 100.0 * fleet, Habit::Status);
        if index == 1 {
            add(50.0, 1200.0, Habit::Alarm);
        }
        self
    }

    /// The others have only a computer to write on.
    fn has_keypad(&self) -> bool {
        self.llid.value().is_multiple_of(2)
    }

    fn report(&self, now: Time, occasion: Occasion) -> Action {
        let (radius, start) = self.beat;
        let (north, east) = (start + now.seconds() / 2400.0 * TAU).sin_cos();
        let latitude = self.origin.latitude + radius * north / KM_PER_DEGREE;
        let longitude =
            self.origin.longitude + radius * east / KM_PER_DEGREE / latitude.to_radians().cos();
        let position = Some(Point { latitude, longitude }.into());
        Action::Send(Service::Location(Location::Report { occasion, id: None, position }))
    }

    /// From its keypad if it has an `address`, and otherwise from its computer.
    fn text(&mut self, text: &str, address: Option<&str>) -> Action {
        self.sequence = (self.sequence + 1) % 128;
        let (sequence, text) = (Some(self.sequence), text.to_owned());
        Action::Send(match address.map(str::to_owned) {
            Some(address) => {
                Service::RadioText(RadioText::Text { address, sequence, acknowledge: true, text })
            }
            None => Service::Messenger(text),
        })
    }

    fn control(&self, topic: Topic) -> Action {
        Action::Control(ControlMessage { topic, source: self.llid, target: Llid::FIXED_NETWORK })
    }

    fn later(&mut self, at: Time, action: Action) {
        if self.waiting.len() < MAX_WAITING {
            self.waiting.push_back((at, action));
        }
    }

    pub fn hear(&mut self, now: Time, service: &Service) {
        if let Some(reply) = service.reply() {
            self.later(now, Action::Send(reply));
        }
        let (delay, action) = match service {
            Service::Location(Location::Request { .. }) => (0.3, self.report(now, Occasion::Asked)),
            &Service::Location(Location::Start { id, .. }) => {
                let refusal = Location::Started { id: Some(id), result: REFUSAL };
                (0.3, Action::Send(Service::Location(refusal)))
            }
            Service::Messenger(text) if !text.starts_with("Transmit Message Count") => {
                (4.0, self.text("10-4", None))
            }
            Service::RadioText(RadioText::Text { address, text, .. }) if text != "10-4" => {
                (4.0, self.text("10-4", Some(address)))
            }
            _ => return,
        };
        self.later(now + seconds(delay), action);
    }

    pub fn hear_control(&mut self, now: Time, message: ControlMessage) {
        let topic = match message.topic {
            _ if message.target != self.llid => return,
            Topic::Acknowledgement(ALARM) => {
                return self.waiting.retain(|(_, action)| {
                    !matches!(
                        action,
                        Action::Control(ControlMessage { topic: Topic::Emergency { .. }, .. })
                    )
                });
            }
            Topic::Request(Request::CallAlert) => Topic::Acknowledgement(CALL_ALERT),
            Topic::Request(Request::RadioCheck) => Topic::FunctionAnswer(0),
            Topic::Request(Request::Status) => Topic::Status(self.rng.random_range(1..=5)),
            _ => return,
        };
        self.later(now, self.control(topic));
    }

    pub fn poll(&mut self, now: Time) -> Option<Action> {
        if let Some(index) = self.waiting.iter().position(|(at, _)| *at <= now) {
            return self.waiting.remove(index).map(|(_, action)| action);
        }
        let (due, every, habit) = self.habits.iter_mut().find(|(due, ..)| *due <= now)?;
        *due = now + seconds(*every);
        let (habit, choice) = (*habit, self.rng.random_range(0..REMARKS.len()));
        Some(match habit {
            Habit::Register => Action::Send(Service::Presence(Presence::Register {
                device: self.llid.to_string(),
                first: false,
            })),
            Habit::Report => self.report(now, Occasion::Periodic),
            Habit::Remark => self.text(REMARKS[choice], self.has_keypad().then_some("")),
            Habit::Status => self.control(Topic::Status(choice as u16 + 1)),
            Habit::Alarm => {
                let alarm = Topic::Emergency { group: 1, man_down: false };
                // Unless it is acknowledged first.
                self.later(now + seconds(1.5), self.control(alarm));
                self.control(alarm)
            }
        })
    }
}
