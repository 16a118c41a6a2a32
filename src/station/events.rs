//! A station's events, as `run` and `replay` print them and the API sends them.

use serde_json::{Value, json};

use crate::cai::Llid;
use crate::engine::describe::{motion, printable, quoted, rounded};
use crate::engine::{Act, Deed, Event, EventKind, Fix, MessageState, TextMessage};

pub fn to_json(event: &Event) -> Option<Value> {
    let (name, mut fields) = match &event.kind {
        EventKind::Delivered { llid, data } => {
            ("delivered", json!({ "llid": llid, "data": hex::encode(data) }))
        }
        EventKind::Message(message) if message.state == MessageState::Received => {
            ("text", json!({ "llid": message.llid, "text": message.text, "id": message.id }))
        }
        EventKind::Message(TextMessage { id, llid, text, state, from, .. }) => {
            let mut fields = json!({ "llid": llid, "text": text, "state": state.word(), "id": id });
            if let Some(from) = from {
                fields["from"] = json!(from);
            }
            ("message", fields)
        }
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
        EventKind::Position { llid, fix } => ("position", position(*llid, fix)),
        EventKind::Status { llid, status, name } => {
            ("status", json!({ "llid": llid, "status": status, "name": name }))
        }
        EventKind::EmergencyCancelled(emergency) => {
            ("emergency_cancelled", json!({ "llid": emergency.llid }))
        }
        EventKind::Emergency(emergency) => {
            ("emergency", json!({ "llid": emergency.llid, "text": emergency.cause.words() }))
        }
        EventKind::EmergencyAcknowledged(emergency) => {
            ("emergency_acknowledged", json!({ "llid": emergency.llid }))
        }
        EventKind::Deed(Deed { act: Act::Cleared, llid, .. }) => {
            ("emergency_cleared", json!({ "llid": llid }))
        }
        EventKind::Deed(_) | EventKind::Recalled { .. } => return None,
        EventKind::AlarmCleared(kind) => ("alarm_cleared", json!({ "about": kind.word() })),
    };
    let mut object = json!({ "time": rounded(event.time.seconds(), 3), "event": name });
    if let (Some(object), Some(fields)) = (object.as_object_mut(), fields.as_object_mut()) {
        object.append(fields);
    }
    Some(object)
}

/// What the radio did not say is left out.
fn position(llid: Llid, Fix { point, extras, .. }: &Fix) -> Value {
    let (latitude, longitude) = (rounded(point.latitude, 6), rounded(point.longitude, 6));
    let mut fields = json!({ "llid": llid, "latitude": latitude, "longitude": longitude });
    for (name, value) in [
        ("speed_mps", extras.speed_mps),
        ("heading_degrees", extras.heading_degrees),
        ("accuracy_m", extras.accuracy_m),
        ("altitude_m", extras.altitude_m),
    ] {
        if let Some(value) = value {
            fields[name] = json!(rounded(value, 2));
        }
    }
    if extras.stale {
        fields["stale"] = json!(true);
    }
    fields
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
            let from = message.from.map(|from| format!(" from {from}")).unwrap_or_default();
            format!(
                "message{from} to {} {}: {}",
                message.llid,
                message.state.word(),
                quoted(&message.text)
            )
        }
        EventKind::Position { llid, fix } => {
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
