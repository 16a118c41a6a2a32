//! What control messages say.

use crate::cai::control::{self, ControlBlock, ControlMessage, Topic};
use crate::settings::{Names, Settings};

/// The high octet is the unit's status, and the low one its user's.
pub fn status(status: u16, names: &Names) -> String {
    let number = match status.to_be_bytes() {
        [0, user] => format!("status {user}"),
        [unit, user] => format!("status {user}, unit status {unit}"),
    };
    names.of_status(status).map_or(number.clone(), |name| format!("{number}: {name}"))
}

pub fn short_message(number: u16, names: &Names) -> String {
    match names.get(number) {
        Some(name) => format!("Short message {number}: {name}"),
        None => format!("Short message {number}"),
    }
}

fn opcode(opcode: u8) -> String {
    match opcode {
        control::STATUS | control::STATUS_ANSWER => "a status".to_owned(),
        control::SHORT_MESSAGE => "a short message".to_owned(),
        control::CALL_ALERT => "a call alert".to_owned(),
        control::CANCEL => "a cancel".to_owned(),
        control::ALARM => "an alarm".to_owned(),
        _ => format!("opcode {opcode:#04X}"),
    }
}

fn message(ControlMessage { topic, target, .. }: ControlMessage, settings: &Settings) -> String {
    let what = match topic {
        Topic::Request(request) => request.label().to_owned(),
        Topic::Status(value) => format!("Reports {}", status(value, &settings.statuses)),
        Topic::ShortMessage(number) => short_message(number, &settings.short_messages),
        Topic::Monitor => "Remote monitor command".to_owned(),
        Topic::Inhibit => "Inhibit command".to_owned(),
        Topic::Uninhibit => "Uninhibit command".to_owned(),
        Topic::Acknowledgement(control::CALL_ALERT) => "Call alert answered".to_owned(),
        Topic::Acknowledgement(answered) => format!("Acknowledges {}", opcode(answered)),
        Topic::FunctionAnswer(0) => "Radio check answered".to_owned(),
        Topic::FunctionAnswer(0x7F) => "Inhibit obeyed".to_owned(),
        Topic::FunctionAnswer(function) => format!("Answers function {function:#04X}"),
        Topic::Emergency { group, man_down: false } => format!("EMERGENCY alarm on group {group}"),
        Topic::Emergency { group, .. } => format!("EMERGENCY alarm on group {group}: man down"),
        Topic::Cancel(group) => format!("Cancels its alarm on group {group}"),
        Topic::Denial { opcode: denied, reason } => {
            format!("A station's denial of {}, reason {reason:#04X}", opcode(denied))
        }
    };
    if target.is_radio() { format!("{what}, to radio {target}") } else { what }
}

/// `settings` name the statuses and short messages.
pub fn control(blocks: &[Option<ControlBlock>], settings: &Settings) -> String {
    let each = |block: &Option<ControlBlock>| match block.map(|b| (b.opcode(), b.message())) {
        Some((_, Some(known))) => message(known, settings),
        Some((opcode, None)) => format!("Opcode {opcode:#04X}"),
        None => "a damaged block".to_owned(),
    };
    blocks.iter().map(each).collect::<Vec<_>>().join("; ")
}
