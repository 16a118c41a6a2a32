//! Its presence, text and location programs.

use std::collections::VecDeque;
use std::time::Duration;

use crate::clock::Time;

const LOCATION: u16 = 4001;
const PRESENCE: u16 = 4005;
const TEXT: u16 = 4007;
const HALF_HOUR: Duration = Duration::from_secs(1800);
const MAX_TEXTS: usize = 16;
/// How often a text of its own is sent, if the server does not acknowledge it.
const TEXT_TRIES: u32 = 3;

/// Where it is, in degrees; how fast it is going, in metres a second; and its heading.
#[derive(Clone, Copy)]
pub struct Motion {
    pub latitude: f64,
    pub longitude: f64,
    pub speed: u8,
    pub heading: u16,
}

/// A text on its screen.
#[derive(Clone, Debug, PartialEq)]
pub struct Shown {
    pub from: String,
    pub text: String,
}

/// A text of its own that the server has not acknowledged.
pub struct Unacknowledged {
    number: u8,
    body: Vec<u8>,
    tries: u32,
    next_try: Time,
}

#[derive(Default)]
pub struct Apps {
    /// Each datagram's port and payload.
    pub outbox: VecDeque<(u16, Vec<u8>)>,
    /// The last few, oldest first.
    pub screen: VecDeque<Shown>,
    pub unacknowledged: VecDeque<Unacknowledged>,
    present: bool,
    has_asked: bool,
    next_presence: Time,
    server_announced: bool,
    number: u8,
    /// The request that it is running: its ID token, its interval and its next report.
    reporting: Option<(Vec<u8>, Duration, Time)>,
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn from_utf16(octets: &[u8]) -> String {
    let units: Vec<u16> =
        octets.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).collect();
    String::from_utf16_lossy(&units)
}

impl Apps {
    /// A radio remembers its location request while it is off.
    pub fn restarted(self) -> Apps {
        Apps { reporting: self.reporting, screen: self.screen, ..Apps::default() }
    }

    pub fn is_ready(&self) -> bool {
        self.server_announced
    }

    fn send_counted(&mut self, port: u16, body: &[u8]) {
        self.outbox.push_back((port, [&(body.len() as u16).to_be_bytes(), body].concat()));
    }

    fn send_location(&mut self, kind: u8, id: &[u8], tokens: &[u8]) {
        let length = (id.len() + tokens.len()) as u8;
        self.outbox.push_back((LOCATION, [&[kind, length], id, tokens].concat()));
    }

    /// A point within 12.5 m, then speed and heading.
    fn report(&mut self, kind: u8, id: &[u8], motion: Motion) {
        let scale = f64::from(1_u32 << 31);
        let south = if motion.latitude < 0.0 { 1 << 31 } else { 0 };
        let north = ((motion.latitude.abs() * scale / 90.0) as u32 | south).to_be_bytes();
        let east = ((motion.longitude * scale / 180.0) as i32).to_be_bytes();
        let rest = [12, 0x40, 0x6C, motion.speed & 0x7F, 0, 0x56, (motion.heading / 2) as u8];
        self.send_location(kind, id, &[&[0x51][..], &north, &east, &rest].concat());
    }

    /// Only once it is registered for data. It asks again, `patience` after its link has finished
    /// with a request that gets no answer.
    pub fn run(&mut self, now: Time, id: u32, motion: Motion, patience: Duration, is_idle: bool) {
        if let Some(text) = self.unacknowledged.front_mut() {
            if text.tries > 0 && !is_idle {
                text.next_try = now + patience;
            } else if now >= text.next_try && text.tries == TEXT_TRIES {
                self.unacknowledged.pop_front();
            } else if now >= text.next_try {
                (text.tries, text.next_try) = (text.tries + 1, now + patience);
                let body = text.body.clone();
                self.send_counted(TEXT, &body);
            }
        }
        if !is_idle {
            self.next_presence = self.next_presence.max(now + patience * u32::from(self.has_asked));
        } else if now >= self.next_presence {
            let (event, device) = (if self.present { 0x40 } else { 0x20 }, id.to_string());
            let opening = [0xF0, event, device.len() as u8];
            self.send_counted(PRESENCE, &[&opening, device.as_bytes(), &[0, 0]].concat());
            (self.next_presence, self.has_asked) = (now + patience, true);
        }
        if let Some((request, interval, due)) = self.reporting.as_mut().filter(|_| self.present)
            && now >= *due
        {
            *due = now + *interval;
            let request = request.clone();
            self.report(0x0D, &request, motion);
        }
    }

    /// Without the server's announcement it fails, and nothing is sent.
    pub fn send_text(&mut self, to: &str, text: &str) {
        if self.server_announced && self.unacknowledged.len() < MAX_TEXTS {
            self.number = (self.number + 1) % 32;
            let (address, headers) = (utf16(to), [0x80 | self.number, 4]);
            let body =
                [&[0xE0, address.len() as u8][..], &address, &headers, &utf16(text)].concat();
            let (number, next_try) = (self.number, Time::default());
            self.unacknowledged.push_back(Unacknowledged { number, body, tries: 0, next_try });
        }
    }

    pub fn volunteer_position(&mut self, motion: Motion) {
        if self.present {
            self.report(0x13, &[], motion);
        }
    }

    pub fn sign_off(&mut self) {
        self.send_counted(PRESENCE, &[0x31]);
    }

    /// Returns a text that has come.
    pub fn receive(
        &mut self,
        now: Time,
        port: u16,
        payload: &[u8],
        motion: Motion,
    ) -> Option<Shown> {
        let counted = match *payload {
            [high, low, ref body @ ..]
                if usize::from(u16::from_be_bytes([high, low])) == body.len() =>
            {
                body
            }
            _ => &[],
        };
        match (port, counted) {
            (PRESENCE, &[0xBF, half_hours @ 1..=255]) => {
                (self.present, self.next_presence) = (true, now + HALF_HOUR * half_hours.into());
            }
            _ if !self.present => {}
            (TEXT, [0xF0, 0, 3]) => {
                self.server_announced = true;
                self.send_counted(TEXT, &[0xBF, 0]);
            }
            (TEXT, &[0xBF, 0, number, ..]) => {
                self.unacknowledged.pop_front_if(|own| own.number == number & 0x1F);
            }
            (TEXT, &[header @ (0xE0 | 0xA0), length, ref rest @ ..]) => {
                return self.show(header, length, rest);
            }
            (LOCATION, _) => self.locate(now, payload, motion),
            _ => {}
        }
        None
    }

    /// It wants a sender, and a five-bit number.
    fn show(&mut self, header: u8, address_length: u8, rest: &[u8]) -> Option<Shown> {
        let (address @ [_, ..], &[number @ 0x80..=0x9F, 4, ref text @ ..]) =
            rest.split_at_checked(address_length.into())?
        else {
            return None;
        };
        if header & 0x40 != 0 {
            self.send_counted(TEXT, &[0x9F, 0, number & 0x1F]);
        }
        let shown = Shown { from: from_utf16(address), text: from_utf16(text) };
        self.screen.push_back(shown.clone());
        self.screen.drain(..self.screen.len().saturating_sub(MAX_TEXTS));
        Some(shown)
    }

    fn locate(&mut self, now: Time, payload: &[u8], motion: Motion) {
        let &[kind, length, ref tokens @ ..] = payload else { return };
        let Some((id @ [0x22, 4, ..], rest)) = tokens.split_at_checked(6) else { return };
        match (kind, rest) {
            _ if usize::from(length) != tokens.len() => {}
            (0x05, []) => self.report(0x07, id, motion),
            (0x09, _) if self.reporting.is_some() => self.send_location(0x0B, id, &[0x37, 0x16]),
            (0x09, [0x34, 0x31, groups @ ..]) if groups.len() <= 4 => {
                let seconds =
                    groups.iter().fold(0, |sum, group| sum << 7 | u64::from(group & 0x7F));
                self.reporting = Some((id.to_vec(), Duration::from_secs(seconds.max(1)), now));
                self.send_location(0x0B, id, &[0x38]);
            }
            (0x0F, _) => {
                self.reporting.take_if(|(running, ..)| running == id);
                self.send_location(0x11, id, &[0x38]);
            }
            _ => {}
        }
    }
}
