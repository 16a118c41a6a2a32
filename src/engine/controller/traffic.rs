//! Packets from the air, and datagrams to and from the gateway.

use std::net::SocketAddrV4;

use super::context::Context;
use crate::cai::packet::Packet;
use crate::cai::{Llid, Sap};
use crate::clock::WallTime;
use crate::engine::log::{Direction, Kind, LogEntry, Outcome};
use crate::engine::ports::Gateway;
use crate::engine::{EventKind, describe};
use crate::link::ip::Datagram;
use crate::link::registration::Registration;
use crate::link::{Delivery, Ends, Failure, Incoming, Message, Reception};
use crate::modem::receiver::Heard;
use crate::secure::coap;
use crate::services::nmea::Sentence;
use crate::services::{self, Service};
use crate::settings::Source;

/// What became of a packet that was meant for this station.
pub struct Taken {
    pub peer: Option<Llid>,
    pub reception: Reception,
    pub errand: Option<(Llid, Errand)>,
}

/// What a radio has sent to the station itself.
pub enum Errand {
    /// With where it came from, and its datagram's identification.
    Service(SocketAddrV4, u16, Service),
    /// With the manufacturer octet that it bore.
    Registration(Registration, u8),
    Nmea(Sentence),
    /// It is malformed, or of a kind that is not known.
    NotUnderstood,
}

#[derive(Default)]
pub struct Traffic {
    /// ICMP on its way back to the gateway.
    for_gateway: Vec<Vec<u8>>,
}

/// Gives a packet to the link. `None`, once it is logged, if it is another station's business.
pub fn take(
    cx: &mut Context,
    heard: &Heard,
    packet: &Packet,
    gateway: &mut dyn Gateway,
) -> Option<Taken> {
    let (ends, now) = (Ends::of(packet), cx.now());
    let (remote, outbound) = (cx.settings.radio.source == Source::P25cai, ends.is_from_a_station());
    if !cx.settings.p25cai.answer || (remote && outbound && cx.endpoint.is_station()) {
        let direction = if outbound { Direction::Out } else { Direction::In };
        let entry =
            describe::packet_entry(direction, heard.nac, ends.radio(), packet, Outcome::Heard);
        cx.recorder.log(entry);
        return None;
    }
    if !cx.settings.radio.nac.accepts(heard.nac) {
        let mut entry =
            describe::reception_entry(heard.nac, ends.radio(), packet, &Reception::NotOurs);
        entry.summary = format!("NAC {}: {}", heard.nac, entry.summary);
        cx.recorder.log(entry);
        return None;
    }
    let peer = cx.network.link.peer_of(packet);
    let own = cx.network.address().filter(|_| cx.endpoint.is_station());
    let (services, mut errand) = (&cx.settings.services, None);
    let has_terminals = cx.terminals.is_serving();
    let reception = cx.network.receive(now, packet, &mut |llid: Llid, datagram: &Datagram<'_>| {
        let is_terminals = |port: u16| port == coap::PORT && has_terminals;
        let is_served = |port: u16| services.serves(port) || is_terminals(port);
        let served =
            datagram.udp().filter(|udp| Some(*udp.to.ip()) == own && is_served(udp.to.port()));
        let Some(udp) = served else { return gateway.deliver(datagram.octets) };
        let sealed = is_terminals(udp.to.port()).then(|| Service::Terminal(udp.payload.to_vec()));
        match sealed.or_else(|| Service::parse(udp.to.port(), udp.payload)) {
            Some(service) => {
                errand = Some((llid, Errand::Service(udp.from, datagram.id(), service)))
            }
            // A program may know it; but if none is listening, that is no fault of the gateway's.
            None if services::subject(udp.to.port()).is_some() => {
                gateway.notify(datagram.octets);
                errand = Some((llid, Errand::NotUnderstood));
            }
            None => gateway.deliver(datagram.octets)?,
        }
        Ok(())
    });
    if let Reception::Accepted(message) = &reception {
        errand = errand.or(errand_without_ip(message, cx.wall()).filter(|_| own.is_some()));
    }
    Some(Taken { peer, reception, errand })
}

fn errand_without_ip(message: &Incoming, now: WallTime) -> Option<(Llid, Errand)> {
    let errand = match message.sap {
        Sap::LOCATION => {
            Sentence::parse(&message.data, now).map_or(Errand::NotUnderstood, Errand::Nmea)
        }
        Sap::REGISTRATION => {
            Errand::Registration(Registration::parse(&message.data)?, message.wrapping.manufacturer)
        }
        _ => return None,
    };
    Some((message.peer, errand))
}

/// Counts and logs a packet that was taken.
pub fn record(cx: &mut Context, heard: &Heard, packet: &Packet, taken: &Taken) {
    let (wall, remote) = (cx.wall(), cx.settings.radio.source == Source::P25cai);
    if let Some(client) = taken.peer.and_then(|peer| cx.network.clients.get_mut(peer)) {
        client.packets += 1;
        (client.last_heard, client.nac) = (Some(wall), Some(heard.nac));
        client.error_percent = Some(heard.signal.error_percent).filter(|_| !remote);
    }
    let counters = &mut cx.recorder.counters;
    match &taken.reception {
        Reception::Accepted(message) => {
            counters.received += 1;
            if message.sap == Sap::IP {
                let (llid, data) = (message.peer, message.data.clone());
                cx.recorder.emit(EventKind::Delivered { llid, data });
            }
        }
        Reception::Damaged => counters.damaged += 1,
        Reception::Refused(_) => counters.refused += 1,
        Reception::Fragment | Reception::Copy | Reception::Response | Reception::NotOurs => {}
    }
    let llid = taken.peer.unwrap_or(Ends::of(packet).radio());
    let mut entry = describe::reception_entry(heard.nac, llid, packet, &taken.reception);
    if matches!(taken.errand, Some((_, Errand::NotUnderstood))) {
        entry.outcome = Outcome::Ignored;
    }
    cx.recorder.log(entry);
}

impl Traffic {
    /// A datagram from the gateway.
    pub fn forward(&mut self, cx: &mut Context, octets: &[u8]) {
        let (now, network) = (cx.now(), &mut cx.network);
        let datagram = Datagram::parse(octets);
        if let Some(datagram) = datagram.filter(|d| Some(d.destination) == network.address())
            && let Some(reply) = datagram.echo_reply(network.next_id())
        {
            return self.for_gateway.push(reply);
        }
        if network.send(now, octets, Delivery::new(cx.settings.link.confirmed), None).is_err() {
            cx.recorder.counters.filtered += 1;
        } else if let Some(owner) = datagram.and_then(|d| network.clients.owner(d.destination)) {
            network.clients.touch(owner);
        }
    }

    pub fn flush(&mut self, gateway: &mut dyn Gateway) {
        self.for_gateway.drain(..).for_each(|datagram| gateway.notify(&datagram));
    }

    pub fn undeliverable(&mut self, cx: &mut Context, message: Message, failure: Failure) {
        if failure == Failure::QueueFull {
            cx.recorder.counters.dropped += 1;
        } else {
            cx.recorder.counters.failed += 1;
        }
        if matches!(failure, Failure::QueueFull | Failure::UnknownAddress | Failure::TooLong(_))
            && !cx.recorder.may_mention_drop()
        {
            return;
        }
        // A full queue is congestion, and a sender should not take it for an unreachable host.
        if message.sap == Sap::IP && message.ticket.is_none() && failure != Failure::QueueFull {
            self.for_gateway.extend(cx.network.tell_sender(cx.now(), &message));
        }
        let (what, data) = match message.is_private {
            true => (describe::record(message.wrapping.key.is_some()), Vec::new()),
            false => (describe::user_data(message.sap, &message.data), message.data),
        };
        let summary = format!("Not delivered, {failure}: {what}");
        let llid = Some(message.peer).filter(|&peer| peer != Llid::FIXED_NETWORK);
        let entry = LogEntry::new(Direction::Out, llid, Kind::Datagram, Outcome::Failed, summary);
        cx.recorder.log(LogEntry { data, ..entry });
    }
}
