//! The rows of the packet log.

use super::data::{both_ends, packet, user_data};
use crate::cai::cipher::Keys;
use crate::cai::control::ControlBlock;
use crate::cai::packet::Packet;
use crate::cai::{Llid, Nac};
use crate::engine::Content;
use crate::engine::log::{Direction, Kind, LogEntry, Outcome};
use crate::link::{Ends, Reception, wrapping};
use crate::settings::Settings;

pub fn packet_entry(
    direction: Direction,
    nac: Nac,
    llid: Llid,
    packet: &Packet,
    outcome: Outcome,
) -> LogEntry {
    let data = match wrapping::contents(packet, &Keys::new()) {
        Some(message) => message.data,
        None => packet.payload().map(|payload| payload.user_data().to_vec()).unwrap_or_default(),
    };
    let kind = Kind::Packet(packet.header.format);
    LogEntry {
        nac: Some(nac),
        llid: Some(llid).filter(|&llid| llid != Llid::FIXED_NETWORK),
        header: Some(packet.header),
        key: Ends::of(packet).envelope.and_then(|envelope| envelope.key_used()),
        data,
        ..LogEntry::new(direction, None, kind, outcome, self::packet(packet))
    }
}

pub fn reception_entry(nac: Nac, llid: Llid, packet: &Packet, reception: &Reception) -> LogEntry {
    let entry = |outcome: Outcome| packet_entry(Direction::In, nac, llid, packet, outcome);
    match reception {
        Reception::Accepted(message) => LogEntry {
            summary: both_ends(packet, user_data(message.sap, &message.data)),
            data: message.data.clone(),
            key: message.wrapping.key,
            ..entry(Outcome::Delivered)
        },
        Reception::Refused(refusal) => LogEntry {
            summary: both_ends(packet, refusal.reason.clone()),
            ..entry(Outcome::Refused)
        },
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
        Content::Alignment => (Kind::Test, "Alignment pattern".to_owned()),
        Content::Carrier(_) | Content::Frames(_) => (Kind::Test, "PTT test".to_owned()),
    };
    LogEntry::new(Direction::Out, None, kind, outcome, summary)
}

pub fn control_entry(
    direction: Direction,
    nac: Nac,
    llid: Option<Llid>,
    blocks: &[Option<ControlBlock>],
    settings: &Settings,
) -> LogEntry {
    let damaged = blocks.is_empty() || blocks.contains(&None);
    let outcome = if damaged { Outcome::Damaged } else { Outcome::Heard };
    LogEntry {
        nac: Some(nac),
        data: blocks.iter().flatten().flat_map(ControlBlock::octets).collect(),
        ..LogEntry::new(direction, llid, Kind::Control, outcome, super::control(blocks, settings))
    }
}
