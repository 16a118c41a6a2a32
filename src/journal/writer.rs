//! Writes events to the journal, prunes it, and brings back what a restart should not forget.

use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, params};

use super::reader::search;
use super::{APPLICATION_ID, Kind, Query, Record, SCHEMA, VERSION, check_version, fault};
use crate::clock::WallTime;
use crate::device::files;
use crate::link::Ticket;
use crate::services::location::Point;
use crate::settings::Storage;
use crate::station::log::Outcome;
use crate::station::ports::{Fault, Journal, Recollection};
use crate::station::{Emergency, Event, EventKind, Fix, MessageState, TextMessage, Via};

/// Rows removed at one go, so that the link never waits long.
const PRUNED_AT_ONCE: u32 = 500;
/// Of each kind that is brought back.
const RECALLED: u32 = 2000;
const UNACKNOWLEDGED: &str = "unacknowledged";
const NOT_STORED: &str = "(not stored)";

pub struct Writer {
    path: PathBuf,
    connection: Connection,
    settings: Storage,
}

impl Writer {
    pub fn open(path: &Path, settings: &Storage) -> Result<Writer, Fault> {
        // SQLite gives its side files the same permissions.
        files::open_private(path, false).map_err(|error| fault(path, error))?;
        let connection = Connection::open(path).map_err(|error| fault(path, error))?;
        let schema = match check_version(&connection, path)? {
            true => String::new(),
            false => format!(
                "BEGIN; {SCHEMA} PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION}; COMMIT;"
            ),
        };
        let setup = format!(
            "{schema} PRAGMA journal_mode = WAL; PRAGMA secure_delete = ON; PRAGMA journal_size_limit = 8000000;"
        );
        connection
            .busy_timeout(Duration::from_millis(100))
            .and_then(|()| connection.execute_batch(&setup))
            .map_err(|error| fault(path, error))?;
        Ok(Writer { path: path.to_owned(), connection, settings: settings.clone() })
    }

    fn write(&mut self, records: &[Record], now: WallTime) -> rusqlite::Result<()> {
        // Any commit survives a crash of the program; one with a message or an emergency in it is
        // made to survive a power cut too.
        let vital = records.iter().any(|record| record.ticket.is_some());
        self.connection.pragma_update(
            None,
            "synchronous",
            if vital { "FULL" } else { "NORMAL" },
        )?;
        let transaction = self.connection.transaction()?;
        prune(&transaction, &self.settings, now)?;
        for Record { time, kind, llid, direction, what, result, text, size, data, ticket } in
            records
        {
            let insert = "INSERT INTO entries (time_ms, kind, llid, direction, what, result, text, size, data, ticket) \
                VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) \
                ON CONFLICT (ticket) WHERE ticket IS NOT NULL DO UPDATE SET result = excluded.result";
            let llid = llid.map(|llid| llid.value());
            transaction.prepare_cached(insert)?.execute(params![
                time.as_millisecond(),
                kind,
                llid,
                direction,
                what,
                result,
                text,
                size,
                data,
                ticket
            ])?;
        }
        transaction.commit()
    }

    fn latest(&self, kind: Kind) -> Result<Vec<Record>, Fault> {
        let mut records = Vec::new();
        search(
            &self.connection,
            &self.path,
            &Query { kind: Some(kind), limit: Some(RECALLED), ..Query::default() },
            |record| {
                records.push(record);
                Ok(())
            },
        )?;
        records.reverse();
        Ok(records)
    }
}

/// The oldest rows go when they are past their time, or the file is past its size.
fn prune(connection: &Connection, settings: &Storage, now: WallTime) -> rusqlite::Result<()> {
    let pragma = |name: &str| connection.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
    let bytes = (pragma("page_count")? - pragma("freelist_count")?) * pragma("page_size")?;
    let too_big = bytes > i64::from(settings.journal_limit_mb.0) << 20;
    let before = if too_big {
        i64::MAX
    } else {
        now.as_millisecond() - i64::from(settings.retention_days.0) * 86_400_000
    };
    let delete = "DELETE FROM entries WHERE id IN (SELECT id FROM entries WHERE time_ms < ? ORDER BY time_ms LIMIT ?)";
    connection.prepare_cached(delete)?.execute(params![before, PRUNED_AT_ONCE]).map(drop)
}

impl Journal for Writer {
    fn record(&mut self, events: &[Event], now: WallTime) -> Result<(), Fault> {
        let records: Vec<Record> =
            events.iter().filter_map(|event| record_of(event, self.settings.payloads)).collect();
        self.write(&records, now)
            .map_err(|error| fault(&self.path, format!("{error}. Traffic is still being passed.")))
    }

    fn recall(&mut self) -> Result<Recollection, Fault> {
        let ticket = |record: &Record| Some(Ticket(record.ticket?.cast_unsigned()));
        let message = |record: Record| {
            let state = match record.result.split_once(": ") {
                Some((_, reason)) => MessageState::Failed(reason.to_owned()),
                None if record.direction == "in" => MessageState::Received,
                None if record.result == MessageState::Delivered.word() => MessageState::Delivered,
                None => MessageState::Unconfirmed,
            };
            let via = if record.what == Via::Screen.word() { Via::Screen } else { Via::Computer };
            Some(TextMessage {
                id: ticket(&record)?,
                written: record.time,
                llid: record.llid?,
                via,
                text: record.text,
                state,
            })
        };
        let emergency = |record: Record| {
            Some(Emergency {
                id: ticket(&record)?,
                since: record.time,
                llid: record.llid?,
                what: record.text,
            })
            .filter(|_| record.result == UNACKNOWLEDGED)
        };
        let position = |record: Record| {
            let (latitude, longitude) = record.text.split_once(", ")?;
            Some((
                record.llid?,
                Fix {
                    point: Point {
                        latitude: latitude.parse().ok()?,
                        longitude: longitude.parse().ok()?,
                    },
                    time: record.time,
                },
            ))
        };
        Ok(Recollection {
            messages: self
                .latest(Kind::Message)?
                .into_iter()
                .filter(|record| record.text != NOT_STORED)
                .filter_map(message)
                .collect(),
            emergencies: self.latest(Kind::Emergency)?.into_iter().filter_map(emergency).collect(),
            positions: self.latest(Kind::Position)?.into_iter().filter_map(position).collect(),
        })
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
        ..row(Kind::Emergency, "", result, emergency.what.clone())
    };
    Some(match &event.kind {
        EventKind::Log(entry) => {
            let kind = match entry.kind {
                "voice" => Kind::Call,
                "control" => Kind::Control,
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
                ..row(kind, entry.kind, entry.outcome.word(), text)
            }
        }
        EventKind::Message(message) => {
            // A message in flight is written as what it would be if the station stopped now.
            let result = match &message.state {
                MessageState::Failed(reason) => format!("failed: {reason}"),
                state if state.is_final() => state.word().to_owned(),
                _ => MessageState::Unconfirmed.word().to_owned(),
            };
            Record {
                time: message.written,
                llid: Some(message.llid),
                direction: if message.state == MessageState::Received { "in" } else { "out" }
                    .to_owned(),
                size: message.text.len() as u32,
                ticket: Some(message.id.0.cast_signed()),
                ..row(Kind::Message, message.via.word(), &result, content(message.text.clone()))
            }
        }
        EventKind::Position { llid, fix } => Record {
            time: fix.time,
            llid: Some(*llid),
            ..row(Kind::Position, "", "", content(fix.point.to_string()))
        },
        EventKind::Emergency(emergency) => of_emergency(emergency, UNACKNOWLEDGED),
        EventKind::EmergencyAcknowledged(emergency) => {
            of_emergency(emergency, &format!("acknowledged {}", event.wall.strftime("%FT%TZ")))
        }
        EventKind::Alarm(alarm) => {
            row(Kind::Alarm, alarm.kind.word(), "raised", alarm.text.clone())
        }
        EventKind::AlarmCleared(kind) => row(Kind::Alarm, kind.word(), "cleared", String::new()),
        EventKind::SettingsChanged(change) => row(Kind::Settings, "", "changed", change.clone()),
        EventKind::Delivered { .. } | EventKind::Recalled(_) => return None,
    })
}
