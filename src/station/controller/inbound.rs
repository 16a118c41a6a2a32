//! From the air.

use std::sync::Arc;
use std::time::Duration;

use super::Controller;
use crate::cai::control::ControlBlock;
use crate::cai::frame::Unit;
use crate::cai::packet::Packet;
use crate::cai::{Llid, Nac};
use crate::clock::ms;
use crate::link::Reception;
use crate::link::ip::Datagram;
use crate::modem::receiver::Heard;
use crate::services::messenger;
use crate::station::log::{Direction, LogEntry, Outcome};
use crate::station::ports::Gateway;
use crate::station::{EventKind, describe};

const FRAMES_SHOWN: usize = 6;
/// A second receiver, or a looped-back sound card, may return the station's own frames this late.
const ECHO: Duration = ms(500);

impl Controller {
    pub(super) fn hear(&mut self, heard: Heard, gateway: &mut dyn Gateway) {
        self.network.link.overhear(self.now, heard.time, &heard.unit);
        match &heard.unit {
            Unit::Packet(packet) => self.hear_packet(&heard, packet, gateway),
            Unit::UnreadablePacket => {
                self.recorder.counters.damaged += 1;
                let entry = LogEntry::new(
                    Direction::In,
                    None,
                    "packet",
                    Outcome::Damaged,
                    "Its header could not be read".into(),
                );
                self.recorder.log(LogEntry { nac: Some(heard.nac), ..entry });
            }
            Unit::Control(blocks) => self.hear_control(heard.nac, blocks),
            Unit::Voice(voice) => {
                if let Some(entry) = self.calls.hear(heard.time, self.now, heard.nac, voice) {
                    self.recorder.log(entry);
                }
            }
        }
        if !heard.signal.symbols.is_empty() {
            self.frames.push_back(Arc::new(heard));
            self.frames.drain(..self.frames.len().saturating_sub(FRAMES_SHOWN));
        }
    }

    fn hear_control(&mut self, nac: Nac, blocks: &[Option<ControlBlock>]) {
        let outcome = if blocks.is_empty() || blocks.contains(&None) {
            Outcome::Damaged
        } else {
            Outcome::Heard
        };
        let entry =
            LogEntry::new(Direction::In, None, "control", outcome, describe::control(blocks));
        let data = blocks.iter().flatten().flat_map(ControlBlock::octets).collect();
        self.recorder.log(LogEntry { nac: Some(nac), data, ..entry });
    }

    fn hear_packet(&mut self, heard: &Heard, packet: &Packet, gateway: &mut dyn Gateway) {
        let just_sent = self.last_keyed.is_some_and(|keyed| heard.time - keyed < ECHO);
        if just_sent && packet.header.outbound == self.role.is_station() {
            return;
        }
        if !self.settings.radio.nac.accepts(heard.nac) {
            let mut entry = describe::reception_entry(
                heard.nac,
                packet.header.llid,
                packet,
                Reception::NotOurs,
            );
            entry.summary = format!("NAC {}: {}", heard.nac, entry.summary);
            return self.recorder.log(entry);
        }
        let peer = self.network.link.peer_of(packet);
        let (own, services) = (self.network.address(), &self.settings.services);
        let mut taken = None;
        let reception =
            self.network.receive(self.now, packet, &mut |llid: Llid, datagram: &Datagram<'_>| {
                let to_messenger = datagram
                    .udp()
                    .filter(|udp| Some(*udp.to.ip()) == own && udp.to.port() == messenger::PORT);
                let text = to_messenger
                    .filter(|_| services.messenger)
                    .and_then(|udp| messenger::text(udp.payload));
                if text.is_none() {
                    gateway.deliver(datagram.octets)?;
                }
                taken = text.map(|text| (llid, text.to_owned()));
                Ok(())
            });
        let wall = self.recorder.wall;
        if let Some(client) = peer.and_then(|peer| self.client(peer)) {
            client.packets += 1;
            (client.last_heard, client.nac) = (Some(wall), Some(heard.nac));
            client.error_percent = Some(heard.signal.error_percent);
        }
        let counters = &mut self.recorder.counters;
        match &reception {
            Reception::Accepted(message) => {
                counters.received += 1;
                if message.sap == crate::cai::Sap::IP {
                    self.recorder.emit(EventKind::Delivered {
                        llid: message.peer,
                        data: message.data.clone(),
                    });
                }
            }
            Reception::Damaged => counters.damaged += 1,
            Reception::Refused(_) => counters.refused += 1,
            Reception::Fragment | Reception::Copy | Reception::Response | Reception::NotOurs => {}
        }
        self.recorder.log(describe::reception_entry(
            heard.nac,
            peer.unwrap_or(packet.header.llid),
            packet,
            reception,
        ));
        if let Some((llid, text)) = taken {
            self.receive_text(llid, text);
        }
    }
}
