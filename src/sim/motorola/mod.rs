//! A strict Motorola, as those who have run a base station with APX radios describe them.
//!
//! So that it can disagree with the station, it uses none of `link` or `services`, and only the
//! codes of `cai`. It refuses an accept with the wrong manufacturer octet, keeps its generated
//! address, sends no text until the server has announced itself, and repeats its alarms, even over
//! voice, until they are acknowledged. It takes the channel by its factory timers.

mod access;
mod apps;
mod ip;
mod link;
mod secure;

use std::collections::VecDeque;
use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use self::access::Access;
use self::apps::Apps;
pub use self::apps::{Motion, Shown};
use self::ip::{Arrival, Stack};
use self::link::{Link, MANUFACTURER, SAP_IP, SAP_REGISTRATION};
use super::query::{self, Query};
use crate::cai::cipher::{Key, KeyId};
use crate::cai::control::ControlBlock;
use crate::cai::frame::Unit;
use crate::cai::voice::LinkControl;
use crate::cai::{Dibit, Llid, Nac, crc};
use crate::clock::{Time, ms};
use crate::modem::receiver::Heard;

const FIXED_NETWORK: [u8; 3] = [0xFF, 0xFF, 0xFC];
const TALKGROUP: [u8; 2] = [0, 1];
/// How soon a radio asks again is not known, so each has a time of its own, in milliseconds.
const PATIENCE: std::ops::RangeInclusive<u64> = 5000..=30_000;
const QUERY_TRIES: u8 = 5;
const MAX_NOTES: usize = 64;
const ALARM_TRIES: u32 = 30;
const OTHER_TRIES: u32 = 5;
const MAX_PLANS: usize = 32;

/// What its user does.
#[derive(Clone, Debug)]
pub enum Press {
    On,
    /// It signs off first.
    Off,
    Text {
        to: String,
        text: String,
    },
    Position,
    Status(u8),
    Alarm {
        man_down: bool,
    },
    Cancel,
    /// Its computer asks a question of headquarters.
    Query,
}

/// What its user notices.
#[derive(Clone, Debug, PartialEq)]
pub enum Note {
    /// It is registered and present, and has been told of the text server.
    Ready,
    Shown(Shown),
    /// How long each took; `None` if it was given up.
    Alarm(Option<Duration>),
    Status(Option<Duration>),
    Answer(Option<Duration>),
}

struct Asking {
    query: Query,
    since: Time,
    next_try: Time,
}

/// A control message that is being repeated.
struct Signal {
    octets: [u8; 10],
    tries_left: u32,
    since: Time,
    due: Time,
    access: Access,
}

impl Signal {
    fn new(now: Time, octets: [u8; 10], tries_left: u32) -> Signal {
        Signal { octets, tries_left, since: now, due: now, access: Access::Idle }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Off,
    Registering { next_try: Time },
    Registered,
    SigningOff,
}

pub struct Motorola {
    pub id: u32,
    pub nac: Nac,
    pub motion: Motion,
    pub key: Option<(KeyId, Key)>,
    /// The latest, oldest first.
    pub notes: VecDeque<Note>,
    /// Its user answers every text.
    pub replies: bool,
    /// Out of range, it hears nothing until the first, and is not heard until the second.
    pub deaf_until: Time,
    pub unheard_until: Time,
    patience: Duration,
    asking: Option<Asking>,
    queries: u32,
    state: State,
    link: Link,
    stack: Stack,
    apps: Apps,
    signal: Option<Signal>,
    /// When each is due, and how often after that.
    plans: VecDeque<(Time, Option<Duration>, Press)>,
    /// It hears nothing that began before this. `None` while it transmits.
    listening_since: Option<Time>,
    rng: Xoshiro256PlusPlus,
}

impl Motorola {
    /// It is off until it is pressed.
    pub fn new(id: u32, server: [u8; 4], motion: Motion, seed: u64) -> Motorola {
        let [_, octets @ ..] = id.to_be_bytes();
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Motorola {
            id,
            notes: VecDeque::new(),
            replies: true,
            deaf_until: Time::default(),
            unheard_until: Time::default(),
            patience: ms(rng.random_range(PATIENCE)),
            asking: None,
            queries: 0,
            nac: Nac::DEFAULT,
            motion,
            key: None,
            state: State::Off,
            link: Link::new(octets),
            stack: Stack::new(id, server),
            apps: Apps::default(),
            signal: None,
            plans: VecDeque::new(),
            listening_since: Some(Time::default()),
            rng,
        }
    }

    fn octets(&self) -> [u8; 3] {
        let [_, octets @ ..] = self.id.to_be_bytes();
        octets
    }

    pub fn plan(&mut self, at: Time, every: Option<Duration>, press: Press) {
        if self.plans.len() < MAX_PLANS {
            self.plans.push_back((at, every, press));
        }
    }

    /// The word with which it gives its position during a call.
    pub fn position_word(&self) -> LinkControl {
        let scale = f64::from(1 << 23);
        let south = if self.motion.latitude < 0.0 { 1 << 23 } else { 0 };
        let [_, a, b, c] =
            ((self.motion.latitude.abs() * scale / 90.0) as u32 | south).to_be_bytes();
        let [_, x, y, z] = ((self.motion.longitude * scale / 180.0) as i32).to_be_bytes();
        LinkControl([0x06, MANUFACTURER, 0, a, b, c, x, y, z])
    }

    fn press(&mut self, now: Time, press: Press) {
        let ([a, b, c], [high, low]) = (FIXED_NETWORK, TALKGROUP);
        match press {
            Press::On => {
                self.link = Link::new(self.octets());
                self.apps = std::mem::take(&mut self.apps).restarted();
                self.state = State::Registering { next_try: now };
            }
            _ if self.state == State::Off => {}
            Press::Off => {
                self.apps.sign_off();
                self.state = State::SigningOff;
            }
            Press::Text { to, text } => self.apps.send_text(&to, &text),
            Press::Position => self.apps.volunteer_position(self.motion),
            Press::Alarm { man_down } => {
                self.begin(now, ALARM_TRIES, [0xA7, 0, man_down.into(), 0, 0, high, low]);
            }
            Press::Cancel => self.begin(now, OTHER_TRIES, [0xA3, 0, 0xA7, 0, 0x80, high, low]),
            Press::Query => {
                self.queries += 1;
                let query = Query { number: self.queries, attempt: 0 };
                self.asking = Some(Asking { query, since: now, next_try: now });
            }
            // An alarm comes first.
            Press::Status(_) if self.signal.is_some() => {}
            Press::Status(status) => self.begin(now, OTHER_TRIES, [0x98, 0, 0, status, a, b, c]),
        }
    }

    /// Every message ends with its own ID.
    fn begin(&mut self, now: Time, tries_left: u32, opening: [u8; 7]) {
        let mut octets = [0; 10];
        octets[..7].copy_from_slice(&opening);
        octets[7..].copy_from_slice(&self.octets());
        self.signal = Some(Signal::new(now, octets, tries_left));
    }

    fn note(&mut self, note: Note) {
        self.notes.push_back(note);
        self.notes.drain(..self.notes.len().saturating_sub(MAX_NOTES));
    }

    fn conclude(&mut self, signal: &Signal, took: Option<Duration>) {
        match signal.octets[0] {
            0xA7 => self.note(Note::Alarm(took)),
            0x98 => self.note(Note::Status(took)),
            _ => {}
        }
    }

    fn ask(&mut self, now: Time) {
        let Some(asking) = &mut self.asking else { return };
        if asking.query.attempt > 0 && !self.link.is_idle() {
            asking.next_try = now + self.patience;
        } else if now >= asking.next_try && asking.query.attempt == QUERY_TRIES {
            self.asking = None;
            self.note(Note::Answer(None));
        } else if now >= asking.next_try {
            asking.query.attempt += 1;
            let question = asking.query.question(Llid::new(self.id));
            let datagram = self.stack.udp(self.id as u16, query::PORT, question.as_bytes());
            self.send(&datagram);
        }
    }

    fn send(&mut self, datagram: &[u8]) {
        let Some(key) = &self.key else { return self.link.send(SAP_IP, datagram) };
        for piece in ip::pieces(datagram, secure::ROOM) {
            self.link.send(secure::SAP_ENCRYPTED, &secure::seal(key, piece, &mut self.rng));
        }
    }

    /// The frame to send, if it keys up now.
    pub fn step(&mut self, now: Time, busy: bool) -> Option<Vec<Dibit>> {
        while let Some(index) = self.plans.iter().position(|(at, ..)| now >= *at)
            && let Some((_, every, press)) = self.plans.remove(index)
        {
            self.plans.extend(every.map(|every| (now + every, Some(every), press.clone())));
            self.press(now, press);
        }
        self.listening_since?;
        match self.state {
            State::Off => return None,
            State::Registering { .. } if !self.link.is_idle() => {
                self.state = State::Registering { next_try: now + self.patience };
            }
            State::Registering { next_try } if now >= next_try => {
                self.link.send(SAP_REGISTRATION, &[&[0][..], &self.octets(), &[0; 8]].concat());
            }
            State::Registering { .. } => {}
            State::Registered => {
                self.apps.run(now, self.id, self.motion, self.patience, self.link.is_idle());
                self.ask(now);
            }
            State::SigningOff if self.link.is_idle() && self.apps.outbox.is_empty() => {
                self.state = State::Off
            }
            State::SigningOff => {}
        }
        while let Some((port, payload)) = self.apps.outbox.pop_front() {
            let datagram = self.stack.udp(port, port, &payload);
            self.send(&datagram);
        }
        let unit = match self.next_signal(now, busy) {
            Some(block) => Unit::Control(vec![Some(block)]),
            None => Unit::Packet(self.link.poll(now, busy, &mut self.rng)?),
        };
        if now < self.unheard_until {
            return None;
        }
        self.listening_since = None;
        Some(unit.frame(self.nac))
    }

    fn next_signal(&mut self, now: Time, busy: bool) -> Option<ControlBlock> {
        if let Some(signal) = self.signal.take_if(|s| s.tries_left == 0 && now >= s.due) {
            self.conclude(&signal, None);
        }
        let signal = self.signal.as_mut().filter(|signal| now >= signal.due)?;
        let may_key = match signal.octets[0] {
            0xA7 => true,
            0x98 | 0xA3 => signal.access.may_send(now, busy, &mut self.rng),
            _ => signal.access.may_respond(now, busy, &mut self.rng),
        };
        if !may_key {
            return None;
        }
        signal.tries_left -= 1;
        signal.due = now + ms(self.rng.random_range(1000..3000));
        ControlBlock::parse(&crc::seal(signal.octets))
    }

    pub fn unkeyed(&mut self, now: Time) {
        self.listening_since = Some(now);
    }

    pub fn hear(&mut self, now: Time, heard: &Heard) {
        let listening =
            self.listening_since.is_some_and(|since| heard.time >= since.max(self.deaf_until));
        if !listening || self.state == State::Off || heard.nac != self.nac || heard.signal.inverted
        {
            return;
        }
        match &heard.unit {
            Unit::Control(blocks) => {
                blocks.iter().flatten().for_each(|b| self.hear_control(now, b.octets()))
            }
            Unit::Packet(packet) => {
                let registered = !matches!(self.state, State::Registering { .. });
                match self.link.hear(packet, registered) {
                    Some((SAP_REGISTRATION, MANUFACTURER, answer))
                        if !registered
                            && answer.len() == 12
                            && answer[0] == 0x40
                            && answer[1..4] == self.octets() =>
                    {
                        self.state = State::Registered;
                    }
                    Some((SAP_IP, _, datagram)) if self.key.is_none() => {
                        self.hear_datagram(now, &datagram)
                    }
                    Some((secure::SAP_ENCRYPTED, _, data)) => {
                        let datagram = self.key.as_ref().and_then(|key| secure::open(key, &data));
                        datagram.iter().for_each(|datagram| self.hear_datagram(now, datagram));
                    }
                    _ => {}
                }
            }
            Unit::UnreadablePacket | Unit::Voice(_) => {}
        }
    }

    fn hear_datagram(&mut self, now: Time, datagram: &[u8]) {
        match self.stack.receive(datagram) {
            Some(Arrival::Echo(answer)) => self.send(&answer),
            Some(Arrival::Udp(port, payload))
                if port == self.id as u16 && Query::parse(&payload).is_some() =>
            {
                let number = Query::parse(&payload).map(|query| query.number);
                if let Some(asking) = self.asking.take_if(|a| Some(a.query.number) == number) {
                    self.note(Note::Answer(Some(now - asking.since)));
                }
            }
            Some(Arrival::Udp(port, payload)) => {
                let was_ready = self.apps.is_ready();
                if let Some(shown) = self.apps.receive(now, port, &payload, self.motion) {
                    if self.replies && shown.text != "10-4" {
                        let reply = Press::Text { to: shown.from.clone(), text: "10-4".into() };
                        self.plan(now + ms(4000), None, reply);
                    }
                    self.note(Note::Shown(shown));
                } else if self.apps.is_ready() && !was_ready {
                    self.note(Note::Ready);
                }
            }
            None => {}
        }
    }

    fn hear_control(&mut self, now: Time, block: [u8; 12]) {
        let [opcode, 0, high, low, a, b, c, x, y, z, ..] = block else { return };
        if [x, y, z] != self.octets() && [a, b, c] != self.octets() {
            return;
        }
        let (to_it, idle) = ([a, b, c] == self.octets(), self.signal.is_none());
        let answer = |octets: [u8; 10]| Some(Signal::new(now, octets, 1));
        match opcode {
            0xA0 if [a, b, c] == FIXED_NETWORK => {
                if let Some(signal) = self.signal.take_if(|s| s.octets[0] == high) {
                    self.conclude(&signal, Some(now - signal.since));
                }
            }
            0x9F if to_it && idle => self.signal = answer([0xA0, 0, 0x9F, 0, a, b, c, x, y, z]),
            0x9A if to_it && idle => self.signal = answer([0x99, 0, 0, 1, x, y, z, a, b, c]),
            0xA4 if !to_it && idle && [high, low] == [0, 0] => {
                self.signal = answer([0xA4, 0, 0, 0x80, x, y, z, a, b, c]);
            }
            _ => {}
        }
    }
}

#[cfg(test)]
impl Motorola {
    pub fn is_registered(&self) -> bool {
        self.state == State::Registered
    }

    /// Whether it would send a text.
    pub fn is_ready(&self) -> bool {
        self.is_registered() && self.apps.is_ready()
    }

    /// Whether all that it has sent has been acknowledged, or given up.
    pub fn is_satisfied(&self) -> bool {
        self.signal.is_none() && self.apps.unacknowledged.is_empty()
    }

    /// Each text's sender and words.
    pub fn screen(&self) -> Vec<[&str; 2]> {
        self.apps.screen.iter().map(|shown| [&*shown.from, &shown.text]).collect()
    }
}
