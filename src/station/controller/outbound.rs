//! To the air.

use super::Controller;
use crate::cai::frame::Unit;
use crate::cai::{Llid, Nac, Sap};
use crate::link::ip::Datagram;
use crate::link::{Delivery, Failure, Message, Outgoing, Report, Status, Transmitted};
use crate::station::log::{Direction, LogEntry, Outcome};
use crate::station::ports::{Fault, Gateway};
use crate::station::{Burst, Content, describe};

/// Taken from the gateway at one go, so that a flood cannot hold up a response.
const DATAGRAMS_PER_TURN: usize = 256;

impl Controller {
    /// Takes what the gateway has for the radios.
    pub fn serve(&mut self, gateway: &mut dyn Gateway) -> Result<(), Fault> {
        for _ in 0..DATAGRAMS_PER_TURN {
            let Some(octets) = gateway.take()? else { break };
            self.forward(&octets);
            self.settle_reports();
        }
        self.for_gateway.drain(..).for_each(|datagram| gateway.notify(&datagram));
        Ok(())
    }

    fn forward(&mut self, octets: &[u8]) {
        let to_station =
            Datagram::parse(octets).filter(|datagram| Some(datagram.destination) == self.address());
        if let Some(reply) =
            to_station.and_then(|datagram| datagram.echo_reply(self.network.next_id()))
        {
            self.for_gateway.push(reply);
        } else if self
            .network
            .send(self.now, octets, Delivery::new(self.settings.link.confirmed), None)
            .is_err()
        {
            self.recorder.counters.filtered += 1;
        } else if let Some(owner) =
            Datagram::parse(octets).and_then(|d| self.network.clients.owner(d.destination))
        {
            self.network.clients.touch(owner);
        }
    }

    /// The next key-up, if it is time for one.
    pub fn poll(&mut self) -> Option<Burst> {
        let burst = self.next_burst()?;
        self.echoes.expect(&burst.content);
        Some(burst)
    }

    fn next_burst(&mut self) -> Option<Burst> {
        if self.muted().is_some() {
            return None;
        }
        if let Some(burst) =
            self.poll_signal().or_else(|| self.poll_request()).or_else(|| self.poll_relay())
        {
            return Some(burst);
        }
        // Data stops short of the duty limit, so that there is always room for responses.
        let data_allowed =
            !self.duty.has_reached(self.now, self.settings.transmit.duty_percent.0 * 5 / 6);
        self.on_air = self.network.link.poll(self.now, data_allowed)?;
        let under_test = self.on_air.iter().find_map(|frame| self.probe_timing(frame.ticket?));
        let symbols = self
            .on_air
            .iter()
            .flat_map(|frame| frame.unit.frame(self.nac_for(frame.peer)))
            .collect();
        Some(Burst {
            decided: self.now,
            content: Content::Frames(symbols),
            timing: under_test.unwrap_or(self.settings.transmit.timing()),
        })
    }

    /// A station that accepts any NAC answers each radio in its own.
    pub(super) fn nac_for(&self, peer: Llid) -> Nac {
        match self.settings.radio.nac {
            any if any.is_wildcard() => {
                self.network.clients.get(peer).and_then(|client| client.nac).unwrap_or(Nac::DEFAULT)
            }
            nac => nac,
        }
    }

    pub(super) fn transmitted(&mut self, outcome: Transmitted) {
        self.network.link.transmitted(self.now, outcome);
        for Outgoing { peer, unit, attempt, whole, .. } in std::mem::take(&mut self.on_air) {
            let outcome = match outcome {
                Transmitted::Deferred => continue,
                Transmitted::Broken => Outcome::Broken,
                Transmitted::Sent if attempt > 1 => Outcome::Retry,
                Transmitted::Sent => Outcome::Sent,
            };
            let retries = u64::from(attempt > 1);
            self.recorder.counters.sent += 1;
            self.recorder.counters.retries += retries;
            if let Some(client) = self.client(peer) {
                client.packets += 1;
                client.retries += retries;
            }
            let nac = self.nac_for(peer);
            self.export(unit.frame(nac), false);
            if let Unit::Packet(packet) = unit {
                let entry = describe::packet_entry(Direction::Out, nac, peer, &packet, outcome);
                self.recorder.log(match whole {
                    Some(message) => LogEntry {
                        summary: describe::user_data(message.sap, &message.data),
                        data: message.data,
                        ..entry
                    },
                    None => entry,
                });
            }
        }
    }

    pub(super) fn settle_reports(&mut self) {
        for Report { message, status, age } in self.network.reports() {
            self.network.clients.touch(message.peer);
            if let Some(ticket) = message.ticket {
                if self.update_test(ticket, status, age) {
                    continue;
                }
                self.update_text(ticket, status);
            }
            match status {
                Status::Delivered => {
                    self.recorder.counters.delivered += 1;
                    self.activity.concluded(self.recorder.wall, Some(age));
                }
                Status::Failed(failure) => self.undeliverable(message, failure),
                Status::Sent { .. } | Status::SentUnconfirmed => {}
            }
        }
    }

    fn undeliverable(&mut self, message: Message, failure: Failure) {
        self.activity.concluded(self.recorder.wall, None);
        let counters = &mut self.recorder.counters;
        *if failure == Failure::QueueFull {
            &mut counters.dropped
        } else {
            &mut counters.failed
        } += 1;
        if matches!(failure, Failure::QueueFull | Failure::UnknownAddress | Failure::TooLong(_))
            && !self.recorder.may_mention_drop()
        {
            return;
        }
        // A full queue is congestion, and a sender should not take it for an unreachable host.
        if message.sap == Sap::IP && message.ticket.is_none() && failure != Failure::QueueFull {
            self.tell_sender(&message.data);
        }
        let summary = format!(
            "Not delivered, {failure}: {}",
            describe::user_data(message.sap, &message.data)
        );
        let llid = Some(message.peer).filter(|&peer| peer != Llid::FIXED_NETWORK);
        let entry = LogEntry::new(Direction::Out, llid, "datagram", Outcome::Failed, summary);
        self.recorder.log(LogEntry { data: message.data, ..entry });
    }

    /// Answers a datagram that was given up with ICMP, by the way that it came.
    fn tell_sender(&mut self, octets: &[u8]) {
        let Some(datagram) = Datagram::parse(octets) else { return };
        let Some(icmp) = datagram.unreachable(self.network.next_id()) else { return };
        match self.network.clients.owner(datagram.source) {
            // Its radio has had an ACK, and would otherwise never know.
            Some(radio) => self
                .network
                .link
                .send(self.now, Message::new(radio, Sap::IP, icmp, Delivery::Confirmed)),
            None => self.for_gateway.push(icmp),
        }
    }
}
