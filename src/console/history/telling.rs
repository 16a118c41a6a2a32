//! A row of the journal in a dispatcher's words.

use crate::cai::Llid;
use crate::console::model::words::{self, sentence};
use crate::console::theme::{Icon, Tone};
use crate::engine::MessageState;
use crate::engine::describe::printable;
use crate::journal::{self, Kind, Names, Record, Sender};
use crate::services::record::Finding;

pub struct Telling {
    pub sign: Icon,
    pub tone: Tone,
    pub kind: &'static str,
    pub who: String,
    pub what: String,
    pub outcome: (String, Tone),
}

pub fn name(names: &Names, llid: Llid) -> String {
    match names.get(&llid) {
        Some(name) if !name.is_empty() => name.clone(),
        _ if llid == Llid::EVERYONE => "All radios".to_owned(),
        _ => format!("Radio {llid}"),
    }
}

pub fn tell(record: &Record, names: &Names) -> Telling {
    let kind = Kind::of(record).unwrap_or(Kind::Packet);
    let (sign, tone, word) = match kind {
        Kind::Message => (Icon::MessageSquareText, Tone::Accent, "Text"),
        Kind::Emergency => (Icon::Siren, Tone::Bad, "Emergency"),
        Kind::Status => (Icon::Tag, Tone::Good, "Status"),
        Kind::Query => (Icon::ScanSearch, Tone::Other, "Query"),
        Kind::Call => (Icon::Mic, Tone::Voice, "Call"),
        Kind::Position => (Icon::MapPin, Tone::Faint, "Position"),
        Kind::Operator => (Icon::User, Tone::Faint, "Desk"),
        Kind::Alarm => (Icon::TriangleAlert, Tone::Warning, "Fault"),
        Kind::Settings => (Icon::Settings, Tone::Faint, "Setting"),
        Kind::Packet => (Icon::Activity, Tone::Faint, "Packet"),
        Kind::Control => (Icon::Activity, Tone::Faint, "Signalling"),
    };
    let radio = record.llid.map(|llid| name(names, llid)).unwrap_or_default();
    let (mut who, mut what) = (radio.clone(), words::paragraphs(&record.text));
    let mut outcome = (printable(&record.result), Tone::Faint);
    match (kind, &record.course, &record.taken) {
        (_, Some(course), _) => {
            who = match &course.sender {
                _ if course.state == MessageState::Received => format!("{radio} to dispatch"),
                Some(Sender::Radio(from)) => format!("{} to {radio}", name(names, *from)),
                Some(Sender::Desk(desk)) => format!("{} to {radio}", words::desk(desk)),
                None => format!("Dispatch to {radio}"),
            };
            outcome = words::state(&course.state, record.time, course.settled);
        }
        (Kind::Emergency, _, taken) => {
            what = sentence(&what);
            if record.result == journal::UNACKNOWLEDGED {
                outcome = ("nobody has taken it".to_owned(), Tone::Bad);
            } else if let Some(taken) = taken {
                outcome.0 =
                    format!("taken by {} at {}", words::desk(&taken.by), words::moment(taken.at));
                if record.result.ends_with(journal::CLEARED) {
                    outcome.0.insert_str(0, "cleared, ");
                }
            }
        }
        (Kind::Query, ..) => {
            what = format!("{} {what}", sentence(&printable(&record.what)));
            let is_notable =
                [Finding::Hit, Finding::Unreadable].iter().any(|one| one.word() == record.result);
            outcome.1 = if is_notable { Tone::Warning } else { Tone::Faint };
            match &record.terminal {
                Some(terminal) if *terminal == radio => {}
                Some(terminal) => who = format!("{radio}, terminal {}", printable(terminal)),
                None if record.encrypted => {}
                None => outcome.0 += ", unencrypted",
            }
        }
        (Kind::Operator, ..) => what = sentence(&what),
        (Kind::Call, ..) => outcome.0.clear(),
        (Kind::Alarm, ..) => who = sentence(&printable(&record.what)),
        (Kind::Packet | Kind::Control, ..) => {
            outcome.0 =
                printable(&format!("{}, {}, {}", record.direction, record.what, record.result))
        }
        _ => {}
    }
    if record.is_encrypted() {
        outcome.0 += if outcome.0.is_empty() { "encrypted" } else { ", encrypted" };
    }
    Telling { sign, tone, kind: word, who, what, outcome }
}
