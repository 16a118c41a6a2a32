//! From the air.

use std::sync::Arc;

use super::Controller;
use crate::cai::frame::Unit;
use crate::cai::packet::Packet;
use crate::cai::{Llid, Sap};
use crate::link::Reception;
use crate::link::ip::Datagram;
use crate::modem::receiver::Heard;
use crate::services::Service;
use crate::settings::Source;
use crate::station::activity::Lane;
use crate::station::log::{Direction, LogEntry, Outcome};
use crate::station::ports::Gateway;
use crate::station::{EventKind, describe};

const FRAMES_SHOWN: usize = 6;

impl Controller {
    pub(super) fn hear(&mut self, heard: Heard, gateway: &mut dyn Gateway) {
        if self.echoes.contains(&heard) {
            return self.network.link.overhear_echo(self.now);
        }
        self.network.link.overhear(self.now, heard.time, &heard.unit);
        self.export(
            heard.frame(),
            matches!(&heard.unit, Unit::Packet(packet) if !packet.header.outbound),
        );
        if !matches!(heard.unit, Unit::Voice(_)) {
            self.activity.mark(
                self.recorder.wall,
                if heard.unit.is_intact() { Lane::DataIn } else { Lane::Failed },
            );
        }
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
                // Every unit of a flagged call renews its emergency, so that acknowledging it is
                // final however long the call goes on.
                let flagged = match voice.call() {
                    Some(call) => call.emergency.then_some(call.source),
                    None => (self.calls.current())
                        .filter(|call| call.emergency && call.nac == heard.nac)
                        .and_then(|call| call.source),
                };
                if let Some(source) = flagged {
                    self.emergency(heard.nac, source, "emergency call");
                }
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

    fn hear_packet(&mut self, heard: &Heard, packet: &Packet, gateway: &mut dyn Gateway) {
        let remote = self.settings.radio.source == Source::P25cai;
        if !self.settings.p25cai.answer
            || (remote && packet.header.outbound && self.role.is_station())
        {
            // Another station deals with it, or sent it.
            let direction = if packet.header.outbound { Direction::Out } else { Direction::In };
            return self.recorder.log(describe::packet_entry(
                direction,
                heard.nac,
                packet.header.llid,
                packet,
                Outcome::Heard,
            ));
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
        let (is_station, mut taken) = (self.role.is_station(), None);
        let reception =
            self.network.receive(self.now, packet, &mut |llid: Llid, datagram: &Datagram<'_>| {
                let to_station =
                    datagram.udp().filter(|udp| Some(*udp.to.ip()) == own && is_station);
                let service = to_station.and_then(|udp| Service::parse(udp.to.port(), udp.payload));
                match service.filter(|service| services.serves(service)) {
                    Some(service) => taken = Some((llid, service)),
                    None => gateway.deliver(datagram.octets)?,
                }
                Ok(())
            });
        let repeat = (taken.as_ref())
            .is_some_and(|(llid, service)| self.messages.hear(self.now, *llid, service));
        let reception = if repeat { Reception::Copy } else { reception };
        let wall = self.recorder.wall;
        if let Some(client) = peer.and_then(|peer| self.client(peer)) {
            client.packets += 1;
            (client.last_heard, client.nac) = (Some(wall), Some(heard.nac));
            client.error_percent = Some(heard.signal.error_percent).filter(|_| !remote);
        }
        let counters = &mut self.recorder.counters;
        match &reception {
            Reception::Accepted(message) => {
                counters.received += 1;
                if message.sap == Sap::IP {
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
        if let Some((llid, service)) = taken {
            self.serve_radio(llid, service, repeat);
        }
    }
}
