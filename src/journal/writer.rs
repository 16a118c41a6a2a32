//! Writes events to the journal.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::{Connection, params};

use super::at_rest::side_file;
use super::detail::{Detail, Numbers};
use super::recall::recall;
use super::retention::Retention;
use super::shrinking::{self, ABLE_TO_SHRINK, Rebuild, Size};
use super::{
    APPLICATION_ID, Kind, NOT_STORED, Record, SCHEMA, UNACKNOWLEDGED, VERSION, fault, version,
};
use crate::clock::WallTime;
use crate::device::files::private;
use crate::engine::log::{self, Outcome};
use crate::engine::ports::{Fault, Journal, Recollection, Upkeep};
use crate::engine::{
    Act, Deed, Emergency, Event, EventKind, Fix, MessageState, Serial, TextMessage,
};
use crate::services::position::Position;
use crate::settings::Storage;

/// A message or an emergency has one row, whose result changes. An emergency's becomes the last
/// written when it is acknowledged, so that its term runs from then.
const INSERT: &str = "\
    INSERT INTO entries (time_ms, kind, llid, direction, what, result, text, size, data, ticket, detail) \
    VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) \
    ON CONFLICT (ticket) WHERE ticket IS NOT NULL DO UPDATE SET result = excluded.result, \
    detail = excluded.detail, text = iif(kind = 'emergency', excluded.text, text), \
    id = iif(kind = 'emergency', (SELECT max(id) + 1 FROM entries), id)";

const MARK_READ: &str = "UPDATE entries SET detail = json_replace(detail, '$.message.unread', json('false')) \
    WHERE ticket = ? AND json_valid(detail)";

const CLEAR: &str = "UPDATE entries SET detail = json_replace(detail, '$.emergency.attended', json('false')), \
    result = result || ', cleared' WHERE kind = 'emergency' AND +llid = ? \
    AND iif(json_valid(detail), detail ->> '$.emergency.attended', 0)";

/// A file that cannot shrink is rebuilt only if it is over its limit by this share, and by a megabyte.
/// One that has simply grown to its limit is a little over it too.
const WORTH_REBUILDING: i64 = 10;
/// After a rebuild that failed or was called off.
const REBUILD_PAUSE: Duration = Duration::from_secs(60);

pub struct Writer {
    /// First, so that it has ended before the connection closes.
    rebuild: Option<Rebuild>,
    next_rebuild: Instant,
    has_chores: bool,
    /// As measured after the last write.
    too_big: bool,
    path: PathBuf,
    connection: Connection,
    settings: Storage,
}

impl Writer {
    pub fn open(path: &Path, settings: &Storage) -> Result<Writer, Fault> {
        private::open(path, false).map_err(|error| fault(path, error))?;
        let connection = Connection::open(path).map_err(|error| fault(path, error))?;
        let upgrade = |sql: &str| {
            format!(
                "BEGIN; {sql} PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION}; COMMIT;"
            )
        };
        let schema = match version(&connection, path)? {
            None => format!("{ABLE_TO_SHRINK} {}", upgrade(SCHEMA)),
            Some(1) => upgrade(include_str!("from_version_1.sql")),
            Some(_) => String::new(),
        };
        let setup = format!(
            "{schema} PRAGMA journal_mode = WAL; PRAGMA secure_delete = ON; PRAGMA journal_size_limit = 8000000; PRAGMA schema_version;"
        );
        connection
            .busy_timeout(Duration::from_millis(100))
            .and_then(|()| connection.execute_batch(&setup))
            .map_err(|error| fault(path, error))?;
        // That last read has made the side files, which on Windows begin as open as their folder.
        for suffix in ["-wal", "-shm"] {
            private::permit_like(path, &side_file(path, suffix)).ok();
        }
        let size = Size::of(&connection).map_err(|error| fault(path, error))?;
        let (path, settings) = (path.to_owned(), settings.clone());
        Ok(Writer {
            rebuild: None,
            next_rebuild: Instant::now(),
            has_chores: true,
            too_big: size.used_bytes > settings.journal_limit_bytes(),
            path,
            connection,
            settings,
        })
    }

    /// A step towards a file that is within its limit.
    fn shrink(&mut self) -> rusqlite::Result<()> {
        let (size, limit) = (Size::of(&self.connection)?, self.settings.journal_limit_bytes());
        self.too_big = size.used_bytes > limit;
        if size.can_shrink && size.file_bytes > limit.max(size.used_bytes) {
            self.has_chores = true;
            shrinking::return_some_pages(&self.connection)?;
        } else if !self.too_big
            && size.file_bytes - limit > (limit / WORTH_REBUILDING).max(1 << 20)
            && Instant::now() >= self.next_rebuild
        {
            self.rebuild = Some(Rebuild::start(&self.path)?);
        }
        Ok(())
    }

    fn write(
        &mut self,
        records: &[(Record, Option<Detail>)],
        deeds: &[&Deed],
        now: WallTime,
    ) -> rusqlite::Result<()> {
        // Any commit survives a crash of the program; one with a message or an emergency in it is
        // made to survive a power cut too.
        let vital = records.iter().any(|(record, _)| record.ticket.is_some());
        self.connection.pragma_update(
            None,
            "synchronous",
            if vital { "FULL" } else { "NORMAL" },
        )?;
        let transaction = self.connection.transaction()?;
        let retention = Retention::at(&transaction, &self.settings, now)?;
        self.has_chores = retention.prune(std::mem::take(&mut self.too_big))?;
        for (record, detail) in records {
            let Record {
                time, kind, llid, direction, what, result, text, size, data, ticket, ..
            } = record;
            let detail = detail.as_ref().and_then(|detail| serde_json::to_string(detail).ok());
            let llid = llid.map(|llid| llid.value());
            transaction.prepare_cached(INSERT)?.execute(params![
                time.as_millisecond(),
                kind,
                llid,
                direction,
                what,
                result,
                text,
                size,
                data,
                ticket,
                detail
            ])?;
        }
        for Deed { llid, act, .. } in deeds {
            if let Act::Read(texts) = act {
                let mut mark = transaction.prepare_cached(MARK_READ)?;
                texts
                    .iter()
                    .try_for_each(|ticket| mark.execute([ticket.0.cast_signed()]).map(drop))?;
            } else if *act == Act::Cleared {
                transaction.execute(CLEAR, [llid.map(|llid| llid.value())])?;
            }
        }
        retention.finish()?;
        transaction.commit()
    }
}

impl Journal for Writer {
    fn record(&mut self, events: &[Event], now: WallTime) -> Result<(), Fault> {
        let payloads = self.settings.payloads;
        let row = |event: &Event| Some((record_of(event, payloads)?, detail_of(event, payloads)));
        let records: Vec<_> = events.iter().filter_map(row).collect();
        let deeds = events.iter().filter_map(|event| match &event.kind {
            EventKind::Deed(deed) => Some(deed),
            _ => None,
        });
        if self.rebuild.take().is_some() {
            self.next_rebuild = Instant::now() + REBUILD_PAUSE;
        }
        self.write(&records, &deeds.collect::<Vec<_>>(), now).map_err(|error| {
            fault(&self.path, format!("{error}. Traffic is still being passed."))
        })?;
        // The rows are in, so this must not look like a failure to write them.
        if let Err(error) = self.shrink() {
            self.has_chores = false;
            tracing::warn!("{}", fault(&self.path, error));
        }
        Ok(())
    }

    fn upkeep(&self) -> Upkeep {
        match &self.rebuild {
            Some(rebuild) if rebuild.is_running() => Upkeep::Rebuilding,
            _ if self.has_chores => Upkeep::Due,
            _ => Upkeep::Done,
        }
    }

    fn recall(&mut self) -> Result<Recollection, Fault> {
        recall(&self.connection).map_err(|error| fault(&self.path, error))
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
            ref state,
            ref author,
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
            })
        }
        EventKind::Position { fix: Fix { point, extras, .. }, .. } if payloads => {
            Some(Detail::Position { point, extras })
        }
        EventKind::Emergency(emergency)
        | EventKind::EmergencyCancelled(emergency)
        | EventKind::EmergencyAcknowledged(emergency) => {
            let attended = matches!(event.kind, EventKind::EmergencyAcknowledged(_));
            Some(Detail::Emergency {
                cause: emergency.cause,
                cancelled: emergency.cancelled,
                attended,
            })
        }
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
        EventKind::Position { llid, fix } => Record {
            time: Fix::dated(Position { time: Some(fix.time), ..fix.point.into() }, event.wall)
                .time,
            llid: Some(*llid),
            ..row(Kind::Position, "", "", content(fix.point.to_string()))
        },
        EventKind::Emergency(emergency) | EventKind::EmergencyCancelled(emergency) => {
            of_emergency(emergency, UNACKNOWLEDGED)
        }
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
        EventKind::Delivered { .. } | EventKind::Status { .. } | EventKind::Recalled { .. } => {
            return None;
        }
    })
}
