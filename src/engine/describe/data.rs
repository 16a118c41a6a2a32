//! What packets say.

use pnet_packet::icmp::IcmpTypes;

use super::quoted;
use crate::cai::cipher::{Envelope, Keys};
use crate::cai::header::{Format, Verdict};
use crate::cai::packet::Packet;
use crate::cai::{Llid, Sap};
use crate::link::arp::Arp;
use crate::link::ip::Datagram;
use crate::link::registration::{Action, Registration};
use crate::link::sndcp::{Answer, Request};
use crate::link::{Ends, wrapping};
use crate::secure::coap;
use crate::services::location::{self, Location};
use crate::services::nmea::Sentence;
use crate::services::position::{Extras, Position};
use crate::services::presence::Presence;
use crate::services::radio_text::RadioText;
use crate::services::{self, Service, terminal};

const KMH_PER_MPS: f64 = 3.6;

/// What stands in a log for a record.
pub fn record(is_encrypted: bool) -> String {
    format!("The answer to a query{}", if is_encrypted { "" } else { ", in clear" })
}

/// What a packet says, from itself alone.
pub fn packet(packet: &Packet) -> String {
    both_ends(packet, meaning(packet))
}

/// With extended addresses, who a packet is from and for goes before `what` it says.
pub fn both_ends(packet: &Packet, what: String) -> String {
    let name = |llid: Llid| match llid {
        Llid::FIXED_NETWORK => "the fixed network".to_owned(),
        Llid::EVERYONE => "everyone".to_owned(),
        radio => radio.to_string(),
    };
    match Ends::of(packet) {
        Ends { extended: true, source: Some(source), destination, .. } => {
            format!("From {} to {}: {what}", name(source), name(destination))
        }
        _ => what,
    }
}

fn meaning(packet: &Packet) -> String {
    let (held, sent) = (packet.blocks.len(), packet.header.blocks_to_follow);
    match (packet.header.format, packet.payload()) {
        (Format::Response { answer, .. }, _) => match answer.verdict {
            Verdict::Ack => format!("Packet {} received", answer.status.value()),
            Verdict::SelectiveAck => {
                format!("Packet {}: send some blocks again", answer.status.value())
            }
            Verdict::Nack(nack) => format!("Not accepted: {}", nack.reason()),
            Verdict::Unknown(_) => "A response of an unknown kind".to_owned(),
        },
        (Format::Other { code, sap }, _) => format!("Format {code:#04X}, {}", sap.name()),
        (Format::Confirmed(_, n), Some(_)) if n.fragment > 0 || !n.last_fragment => {
            format!("Fragment {}{}", n.fragment, if n.last_fragment { ", the last" } else { "" })
        }
        (Format::Confirmed(..) | Format::Unconfirmed(_), Some(payload)) => {
            match (wrapping::contents(packet, &Keys::new()), Ends::of(packet).envelope) {
                (Some(message), _) => user_data(message.sap, &message.data),
                (None, Some(Envelope { algorithm, key, sap, .. })) => {
                    format!(
                        "{} under {algorithm} key {key}, {} octets in all",
                        sap.name(),
                        payload.user_data().len()
                    )
                }
                (None, None) => "Malformed".to_owned(),
            }
        }
        (Format::Confirmed(..), None) if !packet.has_all_blocks() => {
            format!("{held} of {sent} blocks were good")
        }
        (Format::Confirmed(layout, _), None) if !layout.full_message => {
            format!("Selective retry of {held} blocks")
        }
        (_, None) => "Failed its CRC".to_owned(),
    }
}

pub fn user_data(sap: Sap, data: &[u8]) -> String {
    let known = match sap {
        Sap::IP => Datagram::parse(data).as_ref().map(datagram),
        Sap::ARP => Arp::parse(data).map(|arp| match arp.is_request {
            true => format!("Who has {}?", arp.target.1),
            false => format!("{} is at {}", arp.sender.1, arp.sender.0),
        }),
        Sap::REGISTRATION => {
            Registration::parse(data).map(|registration| match registration.action {
                Action::Connect if registration.address.is_unspecified() => {
                    "Asks to register".to_owned()
                }
                Action::Connect => format!("Asks to register as {}", registration.address),
                Action::Disconnect => "Signs off".to_owned(),
                Action::Accept => format!("Registered as {}", registration.address),
                Action::Deny => "Registration denied".to_owned(),
            })
        }
        Sap::SNDCP_CONTROL => context(data),
        Sap::LOCATION => Some(match Sentence::parse(data, crate::clock::WallTime::default()) {
            Some(Sentence::Fix(fix)) => position(Some(fix)),
            Some(Sentence::NoFix) => position(None),
            None => format!("Not understood: {} octets that are no NMEA position", data.len()),
        }),
        _ => None,
    };
    known.unwrap_or_else(|| format!("{} octets of {}", data.len(), sap.name()))
}

fn datagram(datagram: &Datagram<'_>) -> String {
    let path = format!("{} to {}", datagram.source, datagram.destination);
    match (datagram.udp(), datagram.icmp_type()) {
        (Some(udp), _) => {
            let is_coap = [udp.from, udp.to].iter().any(|end| end.port() == coap::PORT);
            if let Some(words) = is_coap.then(|| terminal::outwardly(udp.payload)).flatten() {
                return words;
            }
            match (Service::parse(udp.to.port(), udp.payload), str::from_utf8(udp.payload)) {
                (Some(known), _) => service(&known),
                (None, _) if let Some(subject) = services::subject(udp.to.port()) => {
                    let (length, port) = (udp.payload.len(), udp.to.port());
                    format!("Not understood: {length} octets for {subject}, on UDP port {port}")
                }
                (None, Ok(text)) if !text.is_empty() && !text.contains(char::is_control) => {
                    format!("UDP port {} {}", udp.to.port(), quoted(text))
                }
                _ => format!("UDP {} to {}", udp.from, udp.to),
            }
        }
        (_, Some(IcmpTypes::EchoRequest)) => format!("Ping {path}"),
        (_, Some(IcmpTypes::EchoReply)) => format!("Ping reply {path}"),
        (_, Some(_)) => format!("ICMP {path}"),
        (None, None) => format!("{} {path}", datagram.protocol.to_string().to_uppercase()),
    }
}

/// A request and an acceptance begin alike, and are told apart by their length.
fn context(data: &[u8]) -> Option<String> {
    const ACCEPT_OCTETS: usize = 13;
    Some(match (Request::parse(data), Answer::parse(data)) {
        (_, Some(Answer::Accept { address, .. })) if data.len() == ACCEPT_OCTETS => {
            format!("SNDCP context opened, as {address}")
        }
        (_, Some(Answer::Reject { reason, .. })) => {
            format!("SNDCP context rejected, reason {reason}")
        }
        (Some(Request::Activate { .. }), _) => "Asks for an SNDCP context".to_owned(),
        (Some(Request::Deactivate(_)), _) => "Closes its SNDCP context".to_owned(),
        (None, _) => return None,
    })
}

fn service(service: &Service) -> String {
    match service {
        Service::Messenger(text) => format!("Text {}", quoted(text)),
        Service::RadioText(RadioText::Text { text, address, .. }) if address.is_empty() => {
            format!("Screen text {}", quoted(text))
        }
        Service::RadioText(RadioText::Text { text, address, .. }) => {
            format!("Screen text {}, with the address {}", quoted(text), quoted(address))
        }
        Service::RadioText(RadioText::Availability) => "Ready for screen texts".to_owned(),
        Service::RadioText(RadioText::Announcement) => "The text server is here".to_owned(),
        Service::RadioText(RadioText::Acknowledgement(None)) => "Availability noted".to_owned(),
        Service::RadioText(RadioText::Acknowledgement(_)) => "Screen text acknowledged".to_owned(),
        Service::Presence(message) => presence(message),
        Service::Location(message) => location(message),
        Service::Terminal(octets) => terminal::outwardly(octets).unwrap_or_default(),
        Service::Record(_) => record(false),
    }
}

fn presence(presence: &Presence) -> String {
    match presence {
        Presence::Register { device, .. } => format!("Presence: device {} is on", quoted(device)),
        Presence::Login { user, .. } => format!("Presence: user {} logs in", quoted(user)),
        Presence::SignOff => "Presence: switching off".to_owned(),
        Presence::Query => "Presence query".to_owned(),
        Presence::Here => "Presence: still on".to_owned(),
        Presence::Registered(true) => "Presence accepted".to_owned(),
        Presence::Registered(false) => "Presence refused".to_owned(),
        Presence::LoggedIn(true) => "Login accepted".to_owned(),
        Presence::LoggedIn(false) => "Login refused".to_owned(),
    }
}

fn location(location: &Location) -> String {
    match *location {
        Location::Request { .. } => "Position request".to_owned(),
        Location::Start { interval_s, .. } => format!("Report a position every {interval_s} s"),
        Location::Stop { .. } => "Stop reporting positions".to_owned(),
        Location::Report { position: reported, .. } => position(reported),
        Location::Started { result: location::SUCCESS | location::ALREADY_STARTED, .. } => {
            "Will report positions".to_owned()
        }
        Location::Started { result, .. } => format!("Will not report positions: result {result}"),
        Location::Stopped { .. } => "Has stopped reporting positions".to_owned(),
    }
}

fn position(position: Option<Position>) -> String {
    match position {
        Some(Position { point, extras, .. }) => format!("Position {point}{}", motion(&extras)),
        None => "Position unknown".to_owned(),
    }
}

/// What is known besides a point, to follow it.
pub fn motion(extras: &Extras) -> String {
    let parts = [
        extras.stale.then(|| "the last fix before it lost GPS".to_owned()),
        extras.speed_mps.map(|speed| format!("{:.0} km/h", speed * KMH_PER_MPS)),
        extras.heading_degrees.map(|heading| format!("heading {heading:03.0}°")),
        extras.accuracy_m.map(|radius| format!("within {radius:.0} m")),
    ];
    parts.into_iter().flatten().map(|part| format!(", {part}")).collect()
}
