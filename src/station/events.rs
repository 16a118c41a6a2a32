//! A station's events, as `run` and `replay` print them and the API sends them.

use serde::Serialize;
use utoipa::ToSchema;

use crate::cai::Llid;
use crate::clock::WallTime;
use crate::engine::describe::{motion, printable, quoted, rounded};
use crate::engine::{Act, Cause, Deed, Event, EventKind, Fix, Inquiry, MessageState, TextMessage};

/// One event. Later releases may add kinds and fields.
#[derive(Serialize, ToSchema)]
#[schema(as = Event)]
pub struct EventObject {
    /// Seconds since the station started; 0 in an event that is told again.
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<f64>,
    #[serde(flatten)]
    what: What,
    /// It is from a paired terminal, or for one, and was encrypted and authenticated.
    #[serde(skip_serializing_if = "Option::is_none")]
    authenticated: Option<bool>,
    /// That terminal's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    terminal: Option<String>,
    /// A packet, text or query that was under a radio's key.
    #[serde(skip_serializing_if = "Option::is_none")]
    encrypted: Option<bool>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = EventKind)]
#[serde(tag = "event", rename_all = "snake_case")]
enum What {
    /// An IP datagram from a radio, in hex.
    Delivered {
        llid: u32,
        data: String,
    },
    /// A text for the dispatcher.
    Text {
        llid: u32,
        text: String,
        id: u64,
    },
    /// A text for a radio, or a new state of one.
    Message {
        llid: u32,
        text: String,
        state: &'static str,
        id: u64,
        /// The radio that sent it, if one did.
        #[serde(skip_serializing_if = "Option::is_none")]
        from: Option<u32>,
    },
    /// A row of the packet log.
    Log {
        direction: &'static str,
        llid: Option<u32>,
        kind: &'static str,
        size: usize,
        result: &'static str,
        summary: String,
    },
    /// Something is wrong with the station.
    Alarm {
        about: &'static str,
        text: String,
    },
    AlarmCleared {
        about: &'static str,
    },
    /// What the radio did not say is left out.
    Position {
        llid: u32,
        latitude: f64,
        longitude: f64,
        /// When it was there: as it says, if that can be believed, and otherwise when it was heard.
        #[schema(value_type = String, format = DateTime)]
        fix_time: WallTime,
        #[serde(skip_serializing_if = "Option::is_none")]
        speed_mps: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        heading_degrees: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        accuracy_m: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        altitude_m: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        stale: Option<bool>,
    },
    Status {
        llid: u32,
        status: u16,
        name: Option<String>,
    },
    /// A record has been looked up. The record itself is in no event.
    Query {
        llid: u32,
        id: u64,
        kind: String,
        key: String,
        /// `found`, `hit`, `no record`, `no such kind` or `unreadable`.
        result: &'static str,
        /// What made it a hit.
        #[serde(skip_serializing_if = "Option::is_none")]
        alert: Option<String>,
    },
    /// One that stands is told again, with the same `id`, at the start of each stream.
    Emergency {
        llid: u32,
        text: &'static str,
        id: u64,
        /// `call`, `alarm` or `man-down`.
        #[schema(value_type = String)]
        cause: Cause,
        #[schema(value_type = String, format = DateTime)]
        since: WallTime,
        cancelled: bool,
    },
    /// By its radio, before or after it was acknowledged. It still stands.
    EmergencyCancelled {
        llid: u32,
        id: u64,
    },
    EmergencyAcknowledged {
        llid: u32,
        id: u64,
    },
    EmergencyCleared {
        llid: u32,
        note: String,
    },
    /// Only in a stream: some events could not be given.
    Missed,
}

pub const MISSED: EventObject = EventObject {
    time: None,
    what: What::Missed,
    authenticated: None,
    terminal: None,
    encrypted: None,
};

pub fn to_json(event: &Event) -> Option<EventObject> {
    let what = match &event.kind {
        EventKind::Delivered { llid, data } => {
            What::Delivered { llid: llid.value(), data: hex::encode(data) }
        }
        EventKind::Message(message) => {
            let (llid, text, id) = (message.llid.value(), message.text.clone(), message.id.0);
            match &message.state {
                MessageState::Received => What::Text { llid, text, id },
                state => What::Message {
                    llid,
                    text,
                    state: state.word(),
                    id,
                    from: message.from.map(Llid::value),
                },
            }
        }
        EventKind::Log(entry) => What::Log {
            direction: entry.direction.word(),
            llid: entry.llid.map(Llid::value),
            kind: entry.kind.word(),
            size: entry.data.len(),
            result: entry.outcome.word(),
            summary: entry.summary.clone(),
        },
        EventKind::Alarm(alarm) => {
            What::Alarm { about: alarm.kind.word(), text: alarm.text.clone() }
        }
        EventKind::AlarmCleared(kind) => What::AlarmCleared { about: kind.word() },
        EventKind::Position { llid, fix: Fix { point, time, extras }, .. } => What::Position {
            llid: llid.value(),
            latitude: rounded(point.latitude, 6),
            longitude: rounded(point.longitude, 6),
            fix_time: *time,
            speed_mps: extras.speed_mps.map(|value| rounded(value, 2)),
            heading_degrees: extras.heading_degrees.map(|value| rounded(value, 2)),
            accuracy_m: extras.accuracy_m.map(|value| rounded(value, 2)),
            altitude_m: extras.altitude_m.map(|value| rounded(value, 2)),
            stale: extras.stale.then_some(true),
        },
        EventKind::Inquiry(one) => What::Query {
            llid: one.llid.value(),
            id: one.id.0,
            kind: one.kind.clone(),
            key: one.key.clone(),
            result: one.finding.word(),
            alert: one.alert.clone(),
        },
        EventKind::Status { llid, status, name, .. } => {
            What::Status { llid: llid.value(), status: *status, name: name.clone() }
        }
        EventKind::Emergency(one) => What::Emergency {
            llid: one.llid.value(),
            text: one.cause.words(),
            id: one.id.0,
            cause: one.cause,
            since: one.since,
            cancelled: one.cancelled,
        },
        EventKind::EmergencyCancelled(one) => {
            What::EmergencyCancelled { llid: one.llid.value(), id: one.id.0 }
        }
        EventKind::EmergencyAcknowledged(one) => {
            What::EmergencyAcknowledged { llid: one.llid.value(), id: one.id.0 }
        }
        EventKind::Deed(Deed { act: Act::Cleared(note), llid: Some(llid), .. }) => {
            What::EmergencyCleared { llid: llid.value(), note: note.clone() }
        }
        EventKind::Deed(_) | EventKind::Renumbered(_) | EventKind::Recalled { .. } => return None,
    };
    let terminal = match &event.kind {
        EventKind::Message(TextMessage { terminal, .. })
        | EventKind::Inquiry(Inquiry { terminal, .. })
        | EventKind::Position { terminal, .. }
        | EventKind::Status { terminal, .. } => terminal.clone(),
        _ => None,
    };
    let (time, authenticated) =
        (Some(rounded(event.time.seconds(), 3)), terminal.is_some().then_some(true));
    let encrypted = match &event.kind {
        EventKind::Log(entry) => entry.key.is_some(),
        EventKind::Message(TextMessage { encrypted, .. })
        | EventKind::Inquiry(Inquiry { encrypted, .. }) => *encrypted,
        _ => false,
    };
    Some(EventObject { time, what, authenticated, terminal, encrypted: encrypted.then_some(true) })
}

/// `None` for an event that a log row already tells of.
pub fn to_text(event: &Event) -> Option<String> {
    Some(match &event.kind {
        EventKind::Log(entry) => {
            let radio = entry.llid.as_ref().map_or("-".to_owned(), Llid::to_string);
            format!(
                "{:3} {radio:>8}  {:13} {:9}  {}{}",
                entry.direction.word(),
                entry.kind.word(),
                entry.outcome.word(),
                if entry.key.is_some() { "[encrypted] " } else { "" },
                entry.summary
            )
        }
        EventKind::Message(message) if message.state != MessageState::Received => {
            let from = message.from.map(|from| format!(" from {from}")).unwrap_or_default();
            format!(
                "message{from} to {} {}: {}",
                message.llid,
                message.state.word(),
                quoted(&message.text)
            )
        }
        EventKind::Message(TextMessage { llid, text, terminal: Some(name), .. }) => {
            format!("text from terminal {} at radio {llid}: {}", quoted(name), quoted(text))
        }
        EventKind::Inquiry(Inquiry { llid, kind, key, finding, .. }) => {
            format!("radio {llid} asked for {kind} {}: {}", quoted(key), finding.word())
        }
        EventKind::Position { llid, fix, .. } => {
            format!("radio {llid} is at {}{}", fix.point, motion(&fix.extras))
        }
        EventKind::Deed(deed) => printable(&deed.to_string()),
        EventKind::Alarm(alarm) => format!("ALARM: {}", alarm.text),
        EventKind::AlarmCleared(kind) => format!("the {} alarm has cleared", kind.word()),
        EventKind::Emergency(emergency) => {
            format!("EMERGENCY: {} from radio {}", emergency.cause.words(), emergency.llid)
        }
        _ => return None,
    })
}
