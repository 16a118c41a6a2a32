//! What the journal makes of events.

use serde::{Deserialize, Serialize};

use super::detail::{Detail, Numbers};
use super::{Kind, NOT_STORED, Record, UNACKNOWLEDGED};
use crate::cai::Llid;
use crate::clock::WallTime;
use crate::engine::log::{self, Outcome};
use crate::engine::{
    Act, Deed, Emergency, Event, EventKind, Fix, Inquiry, MessageState, Serial, TextMessage,
};
use crate::link::Ticket;
use crate::services::position::Position;

/// One change. The spare file stores these as JSON, so a field that is added must have a default.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Entry {
    Row(Box<Record>, Option<Box<Detail>>),
    /// An emergency, with its new words.
    Cancelled(Ticket, String),
    Cleared(Llid),
    Read(Vec<Ticket>),
    Status(Llid, u16, WallTime),
    Forgot(Llid),
    Renumbered(Llid),
}

/// The least first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Worth {
    Routine,
    /// Somebody has been told that it is done, so it must outlast a power cut.
    Vital,
    Emergency,
}

impl Entry {
    pub fn of(event: &Event, payloads: bool) -> impl Iterator<Item = Entry> + use<> {
        let detail = detail_of(event, payloads).map(Box::new);
        let row = record_of(event, payloads).map(|record| Entry::Row(Box::new(record), detail));
        let change = match &event.kind {
            EventKind::EmergencyCancelled(one) => Some(Entry::Cancelled(one.id, one.words())),
            EventKind::Status { llid, status, .. } => {
                Some(Entry::Status(*llid, *status, event.wall))
            }
            EventKind::Deed(Deed { act: Act::Read(texts) | Act::Noted(texts), .. }) => {
                Some(Entry::Read(texts.clone()))
            }
            EventKind::Deed(Deed { act: Act::Cleared(_), llid, .. }) => llid.map(Entry::Cleared),
            EventKind::Deed(Deed { act: Act::Forgot, llid, .. }) => llid.map(Entry::Forgot),
            EventKind::Renumbered(llid) => Some(Entry::Renumbered(*llid)),
            _ => None,
        };
        row.into_iter().chain(change)
    }

    pub fn worth(&self) -> Worth {
        match self {
            Entry::Row(row, _) if row.kind == Kind::Emergency.word() => Worth::Emergency,
            Entry::Row(row, _) if row.ticket.is_none() && row.kind != Kind::Operator.word() => {
                Worth::Routine
            }
            Entry::Cancelled(..) | Entry::Cleared(_) => Worth::Emergency,
            Entry::Row(..)
            | Entry::Read(_)
            | Entry::Status(..)
            | Entry::Forgot(_)
            | Entry::Renumbered(_) => Worth::Vital,
        }
    }
}

fn detail_of(event: &Event, payloads: bool) -> Option<Detail> {
    match event.kind {
        EventKind::Message(TextMessage {
            via,
            from,
            unread,
            number,
            serial,
            settled,
            encrypted,
            exposed,
            ref state,
            ref author,
            ref terminal,
            ..
        }) => {
            let (state, author) = (state.clone(), author.clone());
            // A short message's number is all that it says.
            let serial =
                serial.filter(|serial| payloads || !matches!(serial, Serial::ShortMessage(_)));
            Some(Detail::Message {
                via,
                from,
                state,
                author,
                unread,
                numbers: Some(Numbers { number, serial }),
                settled,
                terminal: terminal.clone(),
                encrypted,
                exposed,
            })
        }
        EventKind::Log(ref entry) => entry.key.map(|_| Detail::Encrypted),
        EventKind::Position { fix: Fix { point, extras, .. }, ref terminal, .. } if payloads => {
            Some(Detail::Position { point, extras, terminal: terminal.clone() })
        }
        EventKind::Position { ref terminal, .. } | EventKind::Status { ref terminal, .. } => {
            terminal.clone().map(Detail::Terminal)
        }
        EventKind::Inquiry(ref inquiry) => {
            let Inquiry { kind, key, finding, terminal, encrypted, .. } = inquiry.clone();
            Some(Detail::Query {
                kind,
                key: if payloads { key } else { NOT_STORED.into() },
                finding,
                terminal,
                encrypted,
            })
        }
        EventKind::Emergency(ref emergency) | EventKind::EmergencyAcknowledged(ref emergency) => {
            let attended = matches!(event.kind, EventKind::EmergencyAcknowledged(_));
            Some(Detail::Emergency {
                cause: emergency.cause,
                cancelled: emergency.cancelled,
                attended,
                taken: emergency.taken.clone(),
            })
        }
        EventKind::Deed(Deed { act: Act::Sent | Act::Read(_), .. }) => Some(Detail::Routine),
        _ => None,
    }
}

/// Without `payloads`, nothing that a radio's user wrote or was sent is in the row.
fn record_of(event: &Event, payloads: bool) -> Option<Record> {
    let content = |text: String| if payloads { text } else { NOT_STORED.to_owned() };
    let row = |kind: Kind, what: &str, result: &str, text: String| Record {
        time: event.wall,
        kind: kind.word().to_owned(),
        what: what.to_owned(),
        result: result.to_owned(),
        text,
        ..Record::default()
    };
    let of_emergency = |emergency: &Emergency, result: &str| Record {
        time: emergency.since,
        llid: Some(emergency.llid),
        ticket: Some(emergency.id.0.cast_signed()),
        ..row(Kind::Emergency, "", result, emergency.words())
    };
    Some(match &event.kind {
        EventKind::Log(entry) => {
            let kind = match entry.kind {
                log::Kind::Voice => Kind::Call,
                log::Kind::Control => Kind::Control,
                _ => Kind::Packet,
            };
            let tells_nothing =
                kind != Kind::Packet || entry.data.is_empty() || entry.outcome == Outcome::Refused;
            let text =
                if tells_nothing { entry.summary.clone() } else { content(entry.summary.clone()) };
            Record {
                llid: entry.llid,
                direction: entry.direction.word().to_owned(),
                size: entry.data.len() as u32,
                data: if payloads { entry.data.clone() } else { Vec::new() },
                ..row(kind, entry.kind.word(), entry.outcome.word(), text)
            }
        }
        EventKind::Message(message) => {
            let result = match &message.state {
                MessageState::Failed(reason) => format!("failed: {reason}"),
                state => state.word().to_owned(),
            };
            let what = match message.from {
                Some(from) => format!("{}, from {from}", message.via.word()),
                None => message.via.word().to_owned(),
            };
            Record {
                time: message.written,
                llid: Some(message.llid),
                direction: if message.state == MessageState::Received { "in" } else { "out" }
                    .to_owned(),
                size: message.text.len() as u32,
                ticket: Some(message.id.0.cast_signed()),
                ..row(Kind::Message, &what, &result, content(message.text.clone()))
            }
        }
        EventKind::Position { llid, fix, .. } => Record {
            time: Fix::dated(Position { time: Some(fix.time), ..fix.point.into() }, event.wall)
                .time,
            llid: Some(*llid),
            ..row(Kind::Position, "", "", content(fix.point.to_string()))
        },
        EventKind::Status { llid, status, name, .. } => {
            let text = name.clone().unwrap_or(format!("Status {status}"));
            Record { llid: Some(*llid), ..row(Kind::Status, "", "", text) }
        }
        EventKind::Inquiry(Inquiry { id, time, llid, kind, key, finding, .. }) => Record {
            time: *time,
            llid: Some(*llid),
            direction: "in".to_owned(),
            ticket: Some(id.0.cast_signed()),
            ..row(Kind::Query, kind, finding.word(), content(key.clone()))
        },
        EventKind::Emergency(emergency) => of_emergency(emergency, UNACKNOWLEDGED),
        EventKind::EmergencyAcknowledged(emergency) => {
            of_emergency(emergency, &format!("acknowledged {}", event.wall.strftime("%FT%TZ")))
        }
        EventKind::Alarm(alarm) => {
            row(Kind::Alarm, alarm.kind.word(), "raised", alarm.text.clone())
        }
        EventKind::AlarmCleared(kind) => row(Kind::Alarm, kind.word(), "cleared", String::new()),
        EventKind::Deed(deed @ Deed { by, act: Act::Changed(_), .. }) => {
            row(Kind::Settings, by, "changed", deed.to_string())
        }
        EventKind::Deed(deed) => {
            Record { llid: deed.llid, ..row(Kind::Operator, &deed.by, "", deed.to_string()) }
        }
        EventKind::EmergencyCancelled(_)
        | EventKind::Delivered { .. }
        | EventKind::Renumbered(_)
        | EventKind::Recalled { .. } => {
            return None;
        }
    })
}
