//! The technician's transmissions, and the station's identification.

use std::net::SocketAddrV4;
use std::time::Duration;

use super::Controller;
use crate::clock::Time;
use crate::link::ip::Udp;
use crate::link::{Delivery, Failure, Status, Ticket, Transmitted};
use crate::services::Service;
use crate::settings::Timing;
use crate::station::bench::Test;
use crate::station::log::{Direction, LogEntry, Outcome};
use crate::station::{Burst, Content};

const DISCARD_PORT: u16 = 9;
/// A pattern that has not found the channel free by then is no longer expected by anyone.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Bench {
    pub test: Option<Test>,
    /// The test's one outstanding message.
    probe: Option<Ticket>,
    /// A pattern or a PTT test that waits for the channel, or is on it.
    pub signal: Option<(Content, Time)>,
    /// What the transmitter has, if that is not packets.
    on_air: Option<Content>,
    last_identified: Time,
}

impl Controller {
    pub(super) fn start_test(&mut self, test: Test) {
        (self.bench.test, self.bench.probe) = (Some(test), None);
    }

    pub(super) fn stop_bench(&mut self) {
        self.bench.test.iter_mut().for_each(|test| test.stop("Stopped."));
        self.bench.signal = None;
    }

    pub(super) fn run_bench(&mut self) {
        let forbidden = self.settings.why_not_transmit();
        let overdue = |asked: Time| self.now - asked > PATIENCE && self.bench.on_air.is_none();
        if forbidden.is_some() {
            self.bench.signal = None;
        } else if self.bench.signal.take_if(|(_, asked)| overdue(*asked)).is_some() {
            let summary = "Not sent: the channel was not free in time".to_owned();
            self.recorder.log(LogEntry::new(
                Direction::Out,
                None,
                "test",
                Outcome::Failed,
                summary,
            ));
        }
        let Some(radio) = self
            .bench
            .test
            .as_ref()
            .filter(|test| test.is_running() && self.bench.probe.is_none())
            .map(Test::radio)
        else {
            return;
        };
        let (from, to) = (
            self.settings.network.address.addr(),
            self.network.clients.get(radio).and_then(|client| client.address),
        );
        let (id, ticket) = (self.network.next_id(), self.new_ticket());
        let Some(test) = &mut self.bench.test else { return };
        let Some(to) = to.filter(|_| forbidden.is_none()) else {
            return test.stop(&format!(
                "Stopped: {}.",
                forbidden.unwrap_or("the radio has no IP address")
            ));
        };
        let (datagram, delivery) = match test {
            // Empty, it fills its frame to the last symbol, so no padding hides a short lag.
            Test::Timing(_) => {
                let [from, to] = [from, to].map(|address| SocketAddrV4::new(address, DISCARD_PORT));
                (Udp { from, to, payload: &[] }.datagram(id), Delivery::Probe)
            }
            Test::Count(count) => match count.next_message(self.now) {
                Some(text) => {
                    (Service::Messenger(text).datagram(from, to, id), Delivery::Confirmed)
                }
                None => return,
            },
        };
        if self.network.send(self.now, &datagram, delivery, Some(ticket)).is_ok() {
            self.bench.probe = Some(ticket);
        }
    }

    /// The timing under test, if `ticket` is its probe.
    pub(super) fn probe_timing(&self, ticket: Ticket) -> Option<Timing> {
        match (&self.bench.test, self.bench.probe) {
            (Some(Test::Timing(search)), Some(probe)) if probe == ticket => Some(search.timing()),
            _ => None,
        }
    }

    /// False if `ticket` is not the test's.
    pub(super) fn update_test(&mut self, ticket: Ticket, status: Status, age: Duration) -> bool {
        let Some(test) = self.bench.test.as_mut().filter(|_| self.bench.probe == Some(ticket))
        else {
            return false;
        };
        match (test, status) {
            (Test::Count(count), _) => count.note(status, age),
            // A refusal shows that the packet was heard as surely as an ACK does.
            (Test::Timing(search), Status::Delivered | Status::Failed(Failure::Refused(_))) => {
                search.probed(true)
            }
            (Test::Timing(search), Status::Failed(Failure::NoAnswer(_) | Failure::Damaged(_))) => {
                search.probed(false)
            }
            (test, Status::Failed(failure)) => test.stop(&format!("Stopped: {failure}.")),
            _ => {}
        }
        self.bench.probe.take_if(|_| !matches!(status, Status::Sent { .. }));
        true
    }

    /// A pattern or the identification, if one is wanted and the channel is free for it.
    pub(super) fn poll_signal(&mut self) -> Option<Burst> {
        let transmit = &self.settings.transmit;
        let interval = Duration::from_secs(60) * transmit.identification_minutes.0;
        if transmit.identification.trim().is_empty() {
            self.bench.last_identified = self.now;
        }
        let content = match &self.bench.signal {
            Some((content, _)) => content.clone(),
            None if self.now - self.bench.last_identified >= interval => {
                Content::Morse(transmit.identification.clone())
            }
            None => return None,
        };
        self.network.link.claim(self.now).then(|| {
            self.bench.on_air = Some(content.clone());
            Burst { decided: self.now, content, timing: transmit.timing() }
        })
    }

    pub(super) fn signal_transmitted(&mut self, outcome: Transmitted) {
        let Some(content) = self.bench.on_air.take().filter(|_| outcome != Transmitted::Deferred)
        else {
            return;
        };
        let (kind, summary) = match &content {
            Content::Morse(call_sign) => ("Morse", format!("Identification: {call_sign}")),
            Content::Pattern(pattern, _) => ("test", format!("{} pattern", pattern.label())),
            Content::Carrier(_) | Content::Frames(_) => ("test", "PTT test".to_owned()),
        };
        if matches!(content, Content::Morse(_)) {
            self.bench.last_identified = self.now;
        }
        self.bench.signal.take_if(|(wanted, _)| *wanted == content);
        let outcome = if outcome == Transmitted::Sent { Outcome::Sent } else { Outcome::Broken };
        self.recorder.log(LogEntry::new(Direction::Out, None, kind, outcome, summary));
    }
}
