//! Has radios report their positions at the set interval, or asks those that will not.
//!
//! With `services.position_interval_s` set, the station tells each radio that registers to drop any
//! earlier request, and to start reporting at that interval. If the radio refuses, does not answer
//! in 30 s, or misses two reports, the station asks it for each position instead. After three
//! unanswered requests, the station leaves the radio alone until it is heard again. A radio that
//! has never answered is left until it next registers. After a restart, the station starts each
//! radio's reports when it first hears that radio. Setting the interval to 0 stops the reports.
//!
//! A request for one position is the bare one, with no elements, as a server that has met radios
//! sends it.
//!
//! Positions may use about a quarter of the channel. Requests go at least 4 s apart, and the
//! station doubles the interval until the whole fleet fits. It counts 0.5 s for a report, and 1 s
//! for a position that must be asked for. An interval of 60 s thus holds for 30 radios that report,
//! or 15 that must be asked.

use std::time::Duration;

use super::{Parcel, Session};
use crate::clock::{Time, ms};
use crate::engine::controller::context::Context;
use crate::engine::controller::scheduler::Class;
use crate::services::Service;
use crate::services::location::{ALREADY_STARTED, Location, Occasion, REQUEST_ID, SUCCESS};

/// Positions may have one part in this many of the channel.
const SHARE: u32 = 4;
/// The air time, with acknowledgements, of a report, and of a request and its answer.
const REPORT_COST: Duration = ms(500);
const EXCHANGE_COST: Duration = ms(1000);
/// For a start to be answered, and for a report that is late.
const PATIENCE: Duration = Duration::from_secs(30);
/// A radio that ignores this many requests in a row is off, or has no location service.
const MOST_UNANSWERED: u32 = 3;
/// Between stops to a radio that goes on reporting.
const BETWEEN_STOPS: Duration = Duration::from_secs(600);

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    ToStart,
    /// It has been told this interval, and has not refused.
    Reporting(Duration),
    Asked,
    /// Left alone until it is back.
    Dormant,
}

pub struct Tracking {
    mode: Mode,
    /// When it is next sent something.
    due: Time,
    unanswered: u32,
    /// It may be running a request of this station's.
    started: bool,
    /// It has a location service, so silence means only that it was away.
    has_answered: bool,
}

/// What the fleet has in common.
#[derive(Default)]
pub struct Tracker {
    /// Nothing is sent before this, which spreads the requests and caps their share.
    next_turn: Time,
    setting_s: u32,
}

impl Session {
    /// It has been switched on, and will be ready for requests `at` this time.
    pub fn track_afresh(&mut self, at: Time) {
        let (started, has_answered) =
            self.tracking.as_ref().map_or((false, false), |t| (t.started, t.has_answered));
        self.tracking =
            Some(Tracking { mode: Mode::ToStart, due: at, unanswered: 0, started, has_answered });
    }

    /// It is on, and may have been since before the station started. Unless that `is_presence`, one
    /// that has never answered a request stays left alone.
    pub fn track(&mut self, at: Time, is_presence: bool) {
        if self
            .tracking
            .as_ref()
            .is_none_or(|t| t.mode == Mode::Dormant && (is_presence || t.has_answered))
        {
            self.track_afresh(at);
        }
    }

    pub fn hear_location(&mut self, cx: &Context, location: &Location) {
        let now = cx.now();
        self.track(now, true);
        let Some(radio) = &mut self.tracking else { return };
        (radio.unanswered, radio.has_answered) = (0, true);
        match (location, radio.mode) {
            (
                Location::Started { result: SUCCESS | ALREADY_STARTED, .. },
                Mode::Reporting(every),
            )
            | (Location::Report { occasion: Occasion::Periodic, .. }, Mode::Reporting(every)) => {
                // One report may be lost.
                radio.due = now + 2 * every + PATIENCE;
            }
            (Location::Started { .. }, Mode::Reporting(_)) => {
                (radio.mode, radio.due, radio.started) = (Mode::Asked, now, false);
            }
            (Location::Report { occasion: Occasion::Periodic, id, .. }, mode) => {
                radio.started |= *id == Some(REQUEST_ID);
                // While it reports by itself it need not be asked.
                if mode == Mode::Asked {
                    radio.due = now
                        + Duration::from_secs(cx.settings.services.position_interval_s.0.into())
                        + PATIENCE;
                }
            }
            _ => {}
        }
    }
}

impl Tracker {
    pub fn tick<'a>(&mut self, cx: &Context, sessions: impl Iterator<Item = &'a mut Session>) {
        let (now, services) = (cx.now(), &cx.settings.services);
        if now < self.next_turn {
            return;
        }
        if !services.location || !cx.serves_radios() || cx.settings.why_not_transmit().is_some() {
            return;
        }
        let setting_s = services.position_interval_s.0;
        let changed = std::mem::replace(&mut self.setting_s, setting_s) != setting_s;
        let is_tracked = |session: &&mut Session| {
            session.tracking.as_ref().is_some_and(|tracking| setting_s > 0 || tracking.started)
                && cx
                    .network
                    .clients
                    .get(session.llid)
                    .is_some_and(|client| client.address.is_some())
        };
        let mut sessions: Vec<&mut Session> = sessions.filter(is_tracked).collect();
        let interval = self.interval(sessions.iter().flat_map(|session| &session.tracking));
        for radio in sessions.iter_mut().flat_map(|session| &mut session.tracking) {
            // A fleet that shrinks a little is not started all over again.
            let outdated = matches!(radio.mode, Mode::Reporting(told) if told < interval || told > 2 * interval);
            if changed || outdated {
                radio.due = if radio.mode == Mode::ToStart { radio.due } else { now };
                radio.mode = Mode::ToStart;
            }
        }
        // While one waits its turn, the next would only be counted as unanswered.
        if sessions.iter().flat_map(|s| &s.outbox.parcels).any(|parcel| parcel.class == Class::Poll)
        {
            return;
        }
        let radios = sessions.into_iter().filter(|session| !session.is_starting());
        let due = radios
            .filter_map(|session| Some((session.tracking.as_mut()?, &mut session.outbox)))
            .filter(|(radio, _)| {
                (setting_s == 0 || radio.mode != Mode::Dormant) && radio.due <= now
            });
        let Some((radio, outbox)) = due.min_by_key(|(radio, _)| radio.due) else { return };
        for request in radio.next_requests(now, interval) {
            outbox.owe(Parcel::new(now, Service::Location(request), Class::Poll));
            self.next_turn = self.next_turn.max(now) + SHARE * EXCHANGE_COST;
        }
    }

    /// The setting, doubled until the whole fleet fits in its share. Zero if it is off.
    fn interval<'a>(&self, radios: impl Iterator<Item = &'a Tracking>) -> Duration {
        let cost = |radio: &Tracking| match radio.mode {
            Mode::ToStart | Mode::Reporting(_) => REPORT_COST,
            Mode::Asked => EXCHANGE_COST,
            Mode::Dormant => Duration::ZERO,
        };
        let shortest = SHARE * radios.map(cost).sum::<Duration>();
        let mut interval = Duration::from_secs(self.setting_s.into());
        while !interval.is_zero() && interval < shortest {
            interval *= 2;
        }
        interval
    }
}

impl Tracking {
    fn next_requests(&mut self, now: Time, interval: Duration) -> Vec<Location> {
        let (id, stop) = (REQUEST_ID, Location::Stop { id: REQUEST_ID });
        if interval.is_zero() {
            (self.started, self.due) = (false, now + BETWEEN_STOPS);
            return vec![stop];
        }
        if self.mode == Mode::ToStart {
            (self.mode, self.started) = (Mode::Reporting(interval), true);
            (self.due, self.unanswered) = (now + PATIENCE, 0);
            return vec![stop, Location::Start { id, interval_s: interval.as_secs() as u32 }];
        }
        if self.unanswered == MOST_UNANSWERED {
            self.mode = Mode::Dormant;
            return Vec::new();
        }
        (self.mode, self.due) = (Mode::Asked, now + interval);
        self.unanswered += 1;
        vec![Location::ask()]
    }
}
