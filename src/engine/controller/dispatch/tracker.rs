//! Has radios report their positions at the set interval, or asks those that will not.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::cai::Llid;
use crate::clock::{Time, ms};
use crate::engine::controller::context::Context;
use crate::services::Service;
use crate::services::location::{ALREADY_STARTED, Location, Occasion, SUCCESS};

/// A radio remembers its request, so every one has this ID: "P25B".
const REQUEST_ID: u32 = 0x5032_3542;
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
const LOOK_EVERY: Duration = ms(250);

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    ToStart,
    /// It has been told this interval, and has not refused.
    Reporting(Duration),
    Asked,
    /// Left alone until it is back.
    Dormant,
}

struct Radio {
    mode: Mode,
    /// When it is next sent something.
    due: Time,
    unanswered: u32,
    /// It may be running a request of this station's.
    started: bool,
    /// It has a location service, so silence means only that it was away.
    has_answered: bool,
}

#[derive(Default)]
pub struct Tracker {
    /// Those that have an address in the client table.
    radios: BTreeMap<Llid, Radio>,
    /// Nothing is sent before this, which spreads the requests and caps their share.
    next_turn: Time,
    setting_s: u32,
}

impl Tracker {
    /// A radio has been switched on, and will be ready for requests `at` this time.
    pub fn registered(&mut self, llid: Llid, at: Time) {
        let (started, has_answered) = (self.radios.get(&llid))
            .map_or((false, false), |radio| (radio.started, radio.has_answered));
        let radio = Radio { mode: Mode::ToStart, due: at, unanswered: 0, started, has_answered };
        self.radios.insert(llid, radio);
    }

    /// A radio has had something of its own to say, on any subject.
    pub fn heard(&mut self, llid: Llid, now: Time) {
        if self.radios.get(&llid).is_none_or(|radio| radio.has_answered) {
            self.present(llid, now);
        }
    }

    /// A radio is on, and may have been since before the station started.
    pub fn present(&mut self, llid: Llid, now: Time) {
        if self.radios.get(&llid).is_none_or(|radio| radio.mode == Mode::Dormant) {
            self.registered(llid, now);
        }
    }

    pub fn left(&mut self, llid: Llid) {
        self.radios.remove(&llid);
    }

    pub fn hear(&mut self, now: Time, llid: Llid, location: &Location) {
        self.present(llid, now);
        let Some(radio) = self.radios.get_mut(&llid) else { return };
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
                    radio.due = now + Duration::from_secs(self.setting_s.into()) + PATIENCE;
                }
            }
            _ => {}
        }
    }

    pub fn tick(&mut self, cx: &mut Context) {
        let (now, services) = (cx.now(), &cx.settings.services);
        if now < self.next_turn {
            return;
        }
        self.next_turn = now + LOOK_EVERY;
        self.radios
            .retain(|&llid, _| cx.network.clients.get(llid).is_some_and(|c| c.address.is_some()));
        if !services.location || !cx.serves_radios() || cx.settings.why_not_transmit().is_some() {
            return;
        }
        let setting_s = services.position_interval_s.0;
        let changed = std::mem::replace(&mut self.setting_s, setting_s) != setting_s;
        let interval = self.interval();
        for radio in self.radios.values_mut() {
            // A fleet that shrinks a little is not started all over again.
            let outdated = matches!(radio.mode, Mode::Reporting(told) if told < interval || told > 2 * interval);
            if changed || outdated {
                radio.due = if radio.mode == Mode::ToStart { radio.due } else { now };
                radio.mode = Mode::ToStart;
            }
        }
        let wanted = |radio: &Radio| match setting_s {
            0 => radio.started,
            _ => radio.mode != Mode::Dormant,
        };
        let due = self.radios.iter_mut().filter(|(_, radio)| wanted(radio) && radio.due <= now);
        let Some((&llid, radio)) = due.min_by_key(|(_, radio)| radio.due) else { return };
        for request in radio.next_requests(now, interval) {
            // One that cannot be queued goes unanswered like any other.
            cx.send(llid, &Service::Location(request)).ok();
            self.next_turn = self.next_turn + SHARE * EXCHANGE_COST;
        }
    }

    /// The setting, doubled until the whole fleet fits in its share. Zero if it is off.
    fn interval(&self) -> Duration {
        let cost = |radio: &Radio| match radio.mode {
            Mode::ToStart | Mode::Reporting(_) => REPORT_COST,
            Mode::Asked => EXCHANGE_COST,
            Mode::Dormant => Duration::ZERO,
        };
        let shortest = SHARE * self.radios.values().map(cost).sum::<Duration>();
        let mut interval = Duration::from_secs(self.setting_s.into());
        while !interval.is_zero() && interval < shortest {
            interval *= 2;
        }
        interval
    }
}

impl Radio {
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
        // Another ID, which a radio that has started after all cannot take for a second start.
        vec![Location::Request { id: id + 1, details: true }]
    }
}
