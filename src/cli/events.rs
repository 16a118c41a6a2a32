//! A station's events, as `run` and `replay` print them.

use serde_json::{Value, json};

use super::output::rounded;
use crate::cai::Llid;
use crate::station::describe::quoted;
use crate::station::{Event, EventKind, MessageState};

pub fn to_json(event: &Event) -> Option<Value> {
    let (name, mut fields) = match &event.kind {
        EventKind::Delivered { llid, data } => {
            ("delivered", json!({ "llid": llid, "data": hex::encode(data) }))
        }
        EventKind::Message(message) if message.state == MessageState::Received => {
            ("text", json!({ "llid": message.llid, "text": message.text }))
        }
        EventKind::Message(message) => (
            "message",
            json!({ "llid": message.llid, "text": message.text, "state": message.state.word() }),
        ),
        EventKind::Log(entry) => (
            "log",
            json!({
                "direction": entry.direction.word(),
                "llid": entry.llid,
                "kind": entry.kind.word(),
                "size": entry.data.len(),
                "result": entry.outcome.word(),
                "summary": entry.summary,
            }),
        ),
        EventKind::Alarm(alarm) => {
            ("alarm", json!({ "about": alarm.kind.word(), "text": alarm.text }))
        }
        EventKind::Position { llid, fix } => (
            "position",
            json!({ "llid": llid, "latitude": rounded(fix.point.latitude, 6), "longitude": rounded(fix.point.longitude, 6) }),
        ),
        EventKind::Emergency(emergency) => {
            ("emergency", json!({ "llid": emergency.llid, "text": emergency.cause.words() }))
        }
        EventKind::EmergencyAcknowledged(_)
        | EventKind::SettingsChanged(_)
        | EventKind::Recalled(_) => return None,
        EventKind::AlarmCleared(kind) => ("alarm_cleared", json!({ "about": kind.word() })),
    };
    let mut object = json!({ "time": rounded(event.time.seconds(), 3), "event": name });
    if let (Some(object), Some(fields)) = (object.as_object_mut(), fields.as_object_mut()) {
        object.append(fields);
    }
    Some(object)
}

/// `None` for an event that a log row already tells of.
pub fn to_text(event: &Event) -> Option<String> {
    Some(match &event.kind {
        EventKind::Log(entry) => {
            let radio = entry.llid.as_ref().map_or("-".to_owned(), Llid::to_string);
            format!(
                "{:3} {radio:>8}  {:13} {:9}  {}",
                entry.direction.word(),
                entry.kind.word(),
                entry.outcome.word(),
                entry.summary
            )
        }
        EventKind::Message(message) if message.state != MessageState::Received => {
            format!(
                "message to {} {}: {}",
                message.llid,
                message.state.word(),
                quoted(&message.text)
            )
        }
        EventKind::Alarm(alarm) => format!("ALARM: {}", alarm.text),
        EventKind::AlarmCleared(kind) => format!("the {} alarm has cleared", kind.word()),
        EventKind::Emergency(emergency) => {
            format!("EMERGENCY: {} from radio {}", emergency.cause.words(), emergency.llid)
        }
        _ => return None,
    })
}
