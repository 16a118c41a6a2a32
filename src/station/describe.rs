//! Traffic in plain words.

use pnet_packet::icmp::IcmpTypes;

use super::Content;
use super::log::{Direction, Kind, LogEntry, Outcome};
use crate::cai::control::{CALL_ALERT, ControlBlock, ControlMessage, Topic};
use crate::cai::header::{Format, Verdict};
use crate::cai::packet::Packet;
use crate::cai::{Llid, Nac, Sap};
use crate::link::Reception;
use crate::link::arp::Arp;
use crate::link::ip::Datagram;
use crate::link::registration::{Action, Registration};
use crate::services::Service;
use crate::services::location::Location;
use crate::services::presence::Presence;
use crate::services::radio_text::RadioText;

const SUMMARY_TEXT_CHARS: usize = 80;

/// Text from outside, made safe for one line of a terminal or a table: nothing in it can move the
/// cursor, start an escape sequence or reverse the writing direction.
pub fn printable(text: &str) -> String {
    let reorders = |c: char| matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    let safe = |c: char| match c {
        _ if c.is_whitespace() => ' ',
        _ if c.is_control() || reorders(c) => '?',
        _ => c,
    };
    text.chars().map(safe).collect()
}

pub fn quoted(text: &str) -> String {
    let start: String = text.chars().take(SUMMARY_TEXT_CHARS).collect();
    format!("\"{}{}\"", printable(&start), if start.len() < text.len() { "…" } else { "" })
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
        _ => None,
    };
    known.unwrap_or_else(|| format!("{} octets of {}", data.len(), sap.name()))
}

fn datagram(datagram: &Datagram<'_>) -> String {
    let path = format!("{} to {}", datagram.source, datagram.destination);
    match (datagram.udp(), datagram.icmp_type()) {
        (Some(udp), _) => {
            match (Service::parse(udp.to.port(), udp.payload), str::from_utf8(udp.payload)) {
                (Some(known), _) => service(&known),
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

/// What a packet says, from itself alone.
pub fn packet(packet: &Packet) -> String {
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
        (Format::Confirmed(layout, _) | Format::Unconfirmed(layout), Some(payload)) => user_data(
            layout.sap,
            payload.checked.get(usize::from(layout.offset)..).unwrap_or_default(),
        ),
        (Format::Confirmed(..), None) if !packet.has_all_blocks() => {
            format!("{held} of {sent} blocks were good")
        }
        (Format::Confirmed(layout, _), None) if !layout.full_message => {
            format!("Selective retry of {held} blocks")
        }
        (_, None) => "Failed its CRC".to_owned(),
    }
}

pub fn packet_entry(
    direction: Direction,
    nac: Nac,
    llid: Llid,
    packet: &Packet,
    outcome: Outcome,
) -> LogEntry {
    let kind = Kind::Packet(packet.header.format);
    LogEntry {
        nac: Some(nac),
        header: Some(packet.header),
        data: packet.payload().map(|payload| payload.user_data().to_vec()).unwrap_or_default(),
        ..LogEntry::new(direction, Some(llid), kind, outcome, self::packet(packet))
    }
}

pub fn reception_entry(nac: Nac, llid: Llid, packet: &Packet, reception: &Reception) -> LogEntry {
    let entry = |outcome: Outcome| packet_entry(Direction::In, nac, llid, packet, outcome);
    match reception {
        Reception::Accepted(message) => LogEntry {
            summary: user_data(message.sap, &message.data),
            data: message.data.clone(),
            ..entry(Outcome::Delivered)
        },
        Reception::Refused(refusal) => {
            LogEntry { summary: refusal.reason.clone(), ..entry(Outcome::Refused) }
        }
        Reception::Fragment => entry(Outcome::Fragment),
        Reception::Copy => entry(Outcome::Copy),
        Reception::Damaged => entry(Outcome::Damaged),
        Reception::Response => entry(Outcome::Heard),
        Reception::NotOurs => entry(Outcome::Ignored),
    }
}

pub fn unreadable_entry(nac: Nac) -> LogEntry {
    let summary = "Its header could not be read".to_owned();
    let entry = LogEntry::new(Direction::In, None, Kind::Unreadable, Outcome::Damaged, summary);
    LogEntry { nac: Some(nac), ..entry }
}

pub fn signal_entry(content: &Content, outcome: Outcome) -> LogEntry {
    let (kind, summary) = match content {
        Content::Morse(call_sign) => (Kind::Morse, format!("Identification: {call_sign}")),
        Content::Pattern(pattern, _) => (Kind::Test, format!("{} pattern", pattern.label())),
        Content::Carrier(_) | Content::Frames(_) => (Kind::Test, "PTT test".to_owned()),
    };
    LogEntry::new(Direction::Out, None, kind, outcome, summary)
}

pub fn control_entry(
    direction: Direction,
    nac: Nac,
    llid: Option<Llid>,
    blocks: &[Option<ControlBlock>],
) -> LogEntry {
    let damaged = blocks.is_empty() || blocks.contains(&None);
    let outcome = if damaged { Outcome::Damaged } else { Outcome::Heard };
    LogEntry {
        nac: Some(nac),
        data: blocks.iter().flatten().flat_map(ControlBlock::octets).collect(),
        ..LogEntry::new(direction, llid, Kind::Control, outcome, control(blocks))
    }
}

fn service(service: &Service) -> String {
    match service {
        Service::Messenger(text) => format!("Text {}", quoted(text)),
        Service::RadioText(RadioText::Text { text, .. }) => format!("Screen text {}", quoted(text)),
        Service::RadioText(RadioText::Availability) => "Ready for screen texts".to_owned(),
        Service::RadioText(RadioText::Acknowledgement(_)) => "Screen text acknowledged".to_owned(),
        Service::Presence(Presence::Register(device)) => {
            format!("Presence: device {} is on", quoted(device))
        }
        Service::Presence(Presence::Accept) => "Presence accepted".to_owned(),
        Service::Presence(Presence::SignOff) => "Presence: switching off".to_owned(),
        Service::Location(Location::Request { .. }) => "Position request".to_owned(),
        Service::Location(Location::Report { point: Some(point), .. }) => {
            format!("Position {point}")
        }
        Service::Location(Location::Report { point: None, .. }) => "Position unknown".to_owned(),
    }
}

/// The high octet is the unit's status, and the low one its user's.
pub fn status(status: u16) -> String {
    match status.to_be_bytes() {
        [0, user] => format!("status {user}"),
        [unit, user] => format!("status {user}, unit status {unit}"),
    }
}

fn control_message(ControlMessage { topic, target, .. }: ControlMessage) -> String {
    let what = match topic {
        Topic::Request(request) => request.label().to_owned(),
        Topic::Status(value) => format!("Reports {}", status(value)),
        Topic::ShortMessage(number) => format!("Short message {number}"),
        Topic::Monitor => "Remote monitor command".to_owned(),
        Topic::Inhibit => "Inhibit command".to_owned(),
        Topic::Uninhibit => "Uninhibit command".to_owned(),
        Topic::Acknowledgement(CALL_ALERT) => "Call alert answered".to_owned(),
        Topic::Acknowledgement(opcode) => format!("Acknowledges opcode {opcode:#04X}"),
        Topic::FunctionAnswer(0) => "Radio check answered".to_owned(),
        Topic::FunctionAnswer(0x7F) => "Inhibit obeyed".to_owned(),
        Topic::FunctionAnswer(function) => format!("Answers function {function:#04X}"),
        Topic::Emergency(group) => format!("EMERGENCY alarm on group {group}"),
    };
    if target.is_radio() { format!("{what}, to radio {target}") } else { what }
}

pub fn control(blocks: &[Option<ControlBlock>]) -> String {
    let each = |block: &Option<ControlBlock>| match block {
        Some(block) => block
            .message()
            .map_or_else(|| format!("Opcode {:#04X}", block.opcode()), control_message),
        None => "a damaged block".to_owned(),
    };
    blocks.iter().map(each).collect::<Vec<_>>().join("; ")
}
