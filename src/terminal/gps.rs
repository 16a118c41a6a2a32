//! Positions from an NMEA receiver, and when one is worth the channel's time.

use std::time::{Duration, Instant};

use super::serial::{Line, Port};
use crate::clock::WallTime;
use crate::engine::ports::Fault;
use crate::services::nmea::Sentence;
use crate::services::position::{Point, Position};

const RETRY: Duration = Duration::from_secs(2);
/// A receiver gives a fix every second. One this old is no longer where the car is.
const FRESH: Duration = Duration::from_secs(10);
/// A car that has moved less than this reports only once in so many intervals.
const STILL_KM: f64 = 0.05;
const WHILE_STILL: u32 = 5;
/// NMEA allows 82.
const MAX_LINE: usize = 1024;

pub struct Receiver {
    pub port: Port,
    pub interval: Duration,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Gps {
    Fixed,
    NoFix,
    Failed(String),
}

pub struct Tracker {
    receiver: Receiver,
    line: Result<Line, Fault>,
    tried: Instant,
    partial: Vec<u8>,
    fix: Option<(Position, Instant)>,
    reported: Option<(Point, Instant)>,
}

impl Tracker {
    pub fn new(receiver: Receiver) -> Tracker {
        let (line, tried) = (Line::open(&receiver.port), Instant::now());
        Tracker { receiver, line, tried, partial: Vec::new(), fix: None, reported: None }
    }

    pub fn state(&self) -> Gps {
        match (&self.line, self.fix) {
            (Err(fault), _) => Gps::Failed(fault.0.clone()),
            (_, Some(_)) => Gps::Fixed,
            (_, None) => Gps::NoFix,
        }
    }

    fn read(&mut self) {
        if self.line.is_err() && self.tried.elapsed() >= RETRY {
            (self.line, self.tried) = (Line::open(&self.receiver.port), Instant::now());
        }
        match self.line.as_mut().map(Line::read) {
            Ok(Ok(octets)) => self.partial.extend(octets),
            Ok(Err(fault)) => (self.line, self.tried) = (Err(fault), Instant::now()),
            Err(_) => {}
        }
        while let Some(end) = self.partial.iter().position(|octet| b"\r\n".contains(octet)) {
            let line: Vec<u8> = self.partial.drain(..=end).collect();
            match Sentence::parse(&line, WallTime::now()) {
                // Only one of a receiver's sentences has the speed.
                Some(Sentence::Fix(new)) => {
                    let earlier = self
                        .fix
                        .map(|(old, _)| old.extras)
                        .filter(|_| new.extras.speed_mps.is_none());
                    self.fix = Some((
                        Position { extras: earlier.unwrap_or(new.extras), ..new },
                        Instant::now(),
                    ));
                }
                Some(Sentence::NoFix) | None => {}
            }
        }
        self.partial.truncate(MAX_LINE);
        self.fix.take_if(|(_, at)| at.elapsed() > FRESH);
    }

    /// Makes a report `due` when it is time, and keeps one that is due up to date.
    pub fn follow(&mut self, is_urgent: bool, due: &mut Option<Position>) {
        self.read();
        let Some((fix, _)) = self.fix else { return *due = None };
        let is_time = self.reported.is_none_or(|(point, at)| {
            let is_still = fix.point.seen_from(point).0 < STILL_KM;
            at.elapsed() >= self.receiver.interval * if is_still { WHILE_STILL } else { 1 }
        });
        if is_time || is_urgent || due.is_some() {
            (*due, self.reported) = (Some(fix), Some((fix.point, Instant::now())));
        }
    }
}
