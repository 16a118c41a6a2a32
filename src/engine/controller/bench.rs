//! The technician's transmissions, and the station's identification.

use std::net::SocketAddrV4;
use std::time::Duration;

use super::arbiter::Job;
use super::context::Context;
use super::scheduler::{Bid, Class, Want};
use crate::clock::{Time, ms};
use crate::engine::bench::{Probe, Test};
use crate::engine::log::{Direction, Kind, LogEntry, Outcome};
use crate::engine::{Content, Timeline};
use crate::link::ip::Udp;
use crate::link::{Delivery, Failure, Occupancy, Status, Ticket};
use crate::services::Service;
use crate::settings::{Source, Timing};

const DISCARD_PORT: u16 = 9;
/// A pattern that has not found the channel free by then is no longer expected by anyone.
const PATIENCE: Duration = Duration::from_secs(30);
/// A signal this soon after a probe is its answer, or began while the station could not hear it.
const AFTERMATH: Duration = ms(150);

#[derive(Default)]
pub struct Bench {
    test: Option<Test>,
    /// The test's one outstanding message.
    probe: Option<Ticket>,
    /// When that was last sent, and whether the channel was taken just after.
    aftermath: (Time, bool),
    /// A pattern or a PTT test that waits for the channel, or is on it.
    signal: Option<(Content, Time)>,
    /// How many of those have been sent whole, and the last.
    last_signal: Option<(u64, Timeline)>,
    last_identified: Time,
}

impl Bench {
    /// The running test, or the last one.
    pub fn test(&self) -> Option<Test> {
        self.test.clone()
    }

    pub fn is_testing(&self) -> bool {
        self.test.as_ref().is_some_and(Test::is_running)
    }

    pub fn is_signalling(&self) -> bool {
        self.signal.is_some()
    }

    pub fn last_signal(&self) -> Option<(u64, Timeline)> {
        self.last_signal
    }

    pub fn signal(&mut self, cx: &mut Context, content: Content) {
        if cx.settings.radio.source == Source::P25cai {
            return not_sent(cx, "a remote site transmits only frames");
        }
        self.signal = Some((content, cx.now()));
    }

    pub fn start(&mut self, test: Test) {
        (self.test, self.probe) = (Some(test), None);
    }

    pub fn stop(&mut self) {
        self.test.iter_mut().for_each(|test| test.stop("Stopped."));
        self.signal = None;
    }

    pub fn tick(&mut self, cx: &mut Context, on_air: Option<&Job>) {
        // A remote site identifies itself.
        if cx.settings.transmit.identification.trim().is_empty()
            || cx.settings.radio.source == Source::P25cai
        {
            self.last_identified = cx.now();
        }
        let keyed = matches!(on_air, Some(Job::Signal(_)));
        if cx.settings.why_not_transmit().is_some() {
            self.signal = None;
        } else if self.signal.take_if(|(_, asked)| cx.now() - *asked > PATIENCE && !keyed).is_some()
        {
            not_sent(cx, "the channel was not free in time");
        }
        if self.probe.is_none() {
            self.send_probe(cx);
        }
    }

    fn send_probe(&mut self, cx: &mut Context) {
        let Some(test) = self.test.as_mut().filter(|test| test.is_running()) else { return };
        let (from, forbidden) =
            (cx.settings.network.address.addr(), cx.settings.why_not_transmit());
        let to = cx.network.clients.get(test.radio()).and_then(|client| client.address);
        let (id, ticket) = (cx.network.next_id(), cx.new_ticket());
        let Some(to) = to.filter(|_| forbidden.is_none()) else {
            let reason = forbidden.unwrap_or("the radio has no IP address");
            return test.stop(&format!("Stopped: {reason}."));
        };
        let (datagram, delivery) = match test {
            // Empty, it fills its frame to the last symbol, so no padding hides a short lag.
            Test::Timing(_) => {
                let [from, to] = [from, to].map(|address| SocketAddrV4::new(address, DISCARD_PORT));
                (Udp { from, to, payload: &[] }.datagram(id), Delivery::Probe)
            }
            Test::Count(count) => match count.next_message(cx.now()) {
                Some(text) => {
                    (Service::Messenger(text).datagram(from, to, id), Delivery::Confirmed)
                }
                None => return,
            },
        };
        if cx.network.send(cx.now(), &datagram, delivery, Some(ticket)).is_ok() {
            self.probe = Some(ticket);
        }
    }

    /// During a search, the probe has the timing under test. All else has one that is known to work,
    /// or radios that cannot hear their answers would fill the channel with retries.
    pub fn timing(&self, job: &Job) -> Option<Timing> {
        match self.test.as_ref().filter(|test| test.is_running())? {
            Test::Timing(search) if self.probe.is_some_and(|probe| job.carries(probe)) => {
                Some(search.timing())
            }
            Test::Timing(search) => Some(search.safe_timing()),
            Test::Count(_) => None,
        }
    }

    pub fn listen(&mut self, now: Time, occupancy: Occupancy) {
        self.aftermath.1 |= occupancy == Occupancy::Taken && now - self.aftermath.0 < AFTERMATH;
    }

    /// What the link says of a message. False if it is not the test's.
    pub fn update(&mut self, now: Time, ticket: Ticket, status: Status, age: Duration) -> bool {
        let Some(test) = self.test.as_mut().filter(|_| self.probe == Some(ticket)) else {
            return false;
        };
        match (test, status) {
            (Test::Count(count), _) => count.note(status, age),
            (Test::Timing(_), Status::Sent { .. }) => self.aftermath = (now, false),
            // A refusal shows that the packet was heard as surely as an ACK does.
            (Test::Timing(search), Status::Delivered | Status::Failed(Failure::Refused(_))) => {
                search.probed(Probe::Heard)
            }
            (Test::Timing(search), Status::Failed(Failure::NoAnswer(_))) if self.aftermath.1 => {
                search.probed(Probe::Disturbed)
            }
            (Test::Timing(search), Status::Failed(Failure::NoAnswer(_) | Failure::Damaged(_))) => {
                search.probed(Probe::Missed)
            }
            // Calls have kept it off the air, and the next will do as well.
            (Test::Timing(_), Status::Failed(Failure::Expired)) => {}
            (test, Status::Failed(failure)) => test.stop(&format!("Stopped: {failure}.")),
            _ => {}
        }
        self.probe.take_if(|_| !matches!(status, Status::Sent { .. }));
        true
    }

    /// A pattern, or the identification if it is due.
    pub fn bid(&self, cx: &Context) -> Option<Bid> {
        let transmit = &cx.settings.transmit;
        let interval = Duration::from_secs(60) * transmit.identification_minutes.0;
        let (content, since) = self.signal.clone().or_else(|| {
            let due = self.last_identified + interval;
            (cx.now() >= due).then(|| (Content::Morse(transmit.identification.clone()), due))
        })?;
        Some(Bid::new(Class::Awaited, since, Want::Job(Job::Signal(content))))
    }

    pub fn sent(&mut self, now: Time, content: &Content, timeline: Option<Timeline>) {
        if matches!(content, Content::Morse(_)) {
            self.last_identified = now;
        }
        if self.signal.take_if(|(wanted, _)| wanted == content).is_some() {
            let count = self.last_signal.map_or(0, |(count, _)| count) + 1;
            self.last_signal = Some((count, timeline.unwrap_or_default()));
        }
    }
}

fn not_sent(cx: &mut Context, reason: &str) {
    let summary = format!("Not sent: {reason}");
    cx.recorder.log(LogEntry::new(Direction::Out, None, Kind::Test, Outcome::Failed, summary));
}
