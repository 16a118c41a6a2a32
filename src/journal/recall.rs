//! Brings back what a restart should not forget.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rusqlite::{Connection, Result, Row};

use super::detail::{Detail, Numbers};
use super::entry::Entry;
use super::reader::COLUMNS;
use super::state::{MOST_PRESSING, TABLES, Tables};
use super::{NOT_STORED, SCHEMA, STATE, VERSION, at_rest, fault, migration, version};
use crate::cai::Llid;
use crate::clock::WallTime;
use crate::engine::ports::{Fault, Recollection};
use crate::engine::{Cause, Emergency, Fix, Inquiry, MessageState, TextMessage, Via};
use crate::link::Ticket;
use crate::link::clients::StatusReport;
use crate::services::radio_text::SEQUENCES;

/// The texts that are shown again though they are over, by the order of writing.
pub const LATEST: &str =
    "SELECT id FROM entries WHERE kind = 'message' ORDER BY id DESC LIMIT 2000";

pub fn recall(connection: &Connection) -> Result<Recollection> {
    let texts = |source: &str| -> Result<Vec<TextMessage>> {
        let sql = format!("SELECT ticket, time_ms, llid, detail, text FROM {source}");
        Ok(rows(connection, &sql)?.into_iter().filter_map(message).collect())
    };
    let emergencies = |attended: bool| -> Result<Vec<Emergency>> {
        let chosen = format!(
            "SELECT ticket FROM emergencies WHERE attended = {attended} {MOST_PRESSING} LIMIT {}",
            Emergency::MAX_SHOWN
        );
        let sql = format!(
            "SELECT ticket, time_ms, llid, detail, '' FROM emergencies WHERE ticket IN ({chosen}) ORDER BY ticket"
        );
        Ok(rows(connection, &sql)?.into_iter().filter_map(emergency).collect())
    };
    let (unread, latest) =
        (texts("unread")?, texts(&format!("entries WHERE id IN ({LATEST}) ORDER BY id"))?);
    let marked: BTreeSet<_> = unread.iter().map(|text| text.id).collect();
    let over = unread.into_iter().chain(latest).filter(|text| text.state.is_final());
    let by_id: BTreeMap<_, _> =
        over.chain(texts("unsettled")?).map(|text| (text.id, text)).collect();
    let (wordless, messages) = (by_id.into_values())
        .map(|text| TextMessage { unread: marked.contains(&text.id), ..text })
        .partition(|text| text.text == NOT_STORED);
    let positions = rows(connection, "SELECT 0, time_ms, llid, detail, '' FROM positions")?;
    let highest = ["entries", "emergencies", "unsettled", "unread", "keys"]
        .map(|table| format!("SELECT max(ticket) AS highest FROM {table} WHERE ticket >= 0"));
    let highest = format!("SELECT max(highest) FROM ({})", highest.join(" UNION ALL "));
    let highest: Option<i64> = connection.query_row(&highest, [], |row| row.get(0))?;
    Ok(Recollection {
        messages,
        wordless,
        keyed: texts("keys")?,
        emergencies: emergencies(false)?,
        attended: emergencies(true)?,
        hits: rows(connection, "SELECT ticket, time_ms, llid, detail, '' FROM unread")?
            .into_iter()
            .filter_map(hit)
            .collect(),
        positions: positions.into_iter().filter_map(position).collect(),
        statuses: statuses(connection)?,
        highest_ticket: highest.map(|ticket| Ticket(ticket.cast_unsigned())),
    })
}

/// The same, from a journal that cannot be written, as if `unwritten` were in it. Copies of its
/// tables in memory hide the real ones, and take the changes.
pub fn recall_at_rest(path: &Path, unwritten: &[Entry]) -> Result<Recollection, Fault> {
    let connection = at_rest::open(path).map_err(|error| fault(path, error))?;
    let version = version(&connection, path)?.ok_or_else(|| fault(path, "it is empty"))?;
    let detail = if version > 1 { "detail" } else { "NULL" };
    let copy = format!("INSERT INTO temp.entries SELECT id, {COLUMNS}, {detail} FROM main.entries");
    let filling = if version == VERSION {
        let state =
            TABLES.map(|table| format!("INSERT INTO temp.{table} SELECT * FROM main.{table};"));
        format!(
            "{copy} WHERE id IN ({}); {}",
            LATEST.replace("entries", "main.entries"),
            state.concat()
        )
    } else {
        let positions = "SELECT max(id) FROM main.entries WHERE kind = 'position' GROUP BY llid";
        format!(
            "{copy} WHERE kind IN ('message', 'emergency') OR id IN ({positions}); {}",
            migration(version)
        )
    };
    let tables = [SCHEMA, STATE].concat().replace("CREATE TABLE", "CREATE TEMP TABLE");
    let recalled = || {
        connection.execute_batch(&format!("PRAGMA temp_store = MEMORY; {tables} {filling}"))?;
        let tables = Tables { connection: &connection, clock_ms: 0 };
        unwritten.iter().try_for_each(|entry| tables.apply(entry))?;
        recall(&connection)
    };
    recalled().map_err(|error| fault(path, error))
}

struct Stored {
    id: Ticket,
    time: WallTime,
    llid: Option<Llid>,
    /// `None` if it cannot be read.
    detail: Option<Detail>,
    text: String,
}

fn rows(connection: &Connection, sql: &str) -> Result<Vec<Stored>> {
    let stored = |row: &Row<'_>| {
        Ok(Stored {
            id: Ticket(row.get::<_, Option<i64>>(0)?.unwrap_or(0).cast_unsigned()),
            time: WallTime::from_millisecond(row.get(1)?).unwrap_or_default(),
            llid: row.get::<_, Option<u32>>(2)?.map(Llid::new),
            detail: row
                .get::<_, Option<String>>(3)?
                .and_then(|json| serde_json::from_str(&json).ok()),
            text: row.get(4)?,
        })
    };
    connection.prepare(sql)?.query_map([], stored)?.collect()
}

fn statuses(connection: &Connection) -> Result<Vec<(Llid, StatusReport)>> {
    let status = |row: &Row<'_>| {
        let time = WallTime::from_millisecond(row.get(1)?).unwrap_or_default();
        Ok((Llid::new(row.get(0)?), StatusReport { status: row.get(2)?, time }))
    };
    connection
        .prepare("SELECT llid, time_ms, status FROM statuses")?
        .query_map([], status)?
        .collect()
}

fn message(Stored { id, time, llid, detail, text }: Stored) -> Option<TextMessage> {
    let Detail::Message {
        via,
        state,
        from,
        author,
        unread,
        numbers,
        settled,
        terminal,
        encrypted,
        exposed,
    } = detail?
    else {
        return None;
    };
    let was_sent = via == Via::Screen && state.is_final() && state != MessageState::Received;
    let number = was_sent.then_some((id.0 % u64::from(SEQUENCES)) as u8);
    let Numbers { number, serial } = numbers.unwrap_or(Numbers { number, serial: None });
    Some(TextMessage {
        id,
        written: time,
        llid: llid?,
        from,
        via,
        text,
        state,
        settled,
        author,
        unread,
        number,
        serial,
        terminal,
        encrypted,
        exposed,
    })
}

fn emergency(Stored { id, time, llid, detail, .. }: Stored) -> Option<Emergency> {
    // Whatever else is wrong with its row, it is still an emergency.
    let (cause, cancelled, taken) = match detail {
        Some(Detail::Emergency { cause, cancelled, taken, .. }) => (cause, cancelled, taken),
        _ => (Cause::Alarm, false, None),
    };
    Some(Emergency { id, since: time, llid: llid?, cause, cancelled, taken })
}

fn hit(Stored { id, time, llid, detail, .. }: Stored) -> Option<Inquiry> {
    let Detail::Query { kind, key, finding, terminal, encrypted } = detail? else { return None };
    Some(Inquiry { id, time, llid: llid?, terminal, encrypted, kind, key, finding, alert: None })
}

fn position(Stored { time, llid, detail, .. }: Stored) -> Option<(Llid, Fix)> {
    let Detail::Position { point, extras, .. } = detail? else { return None };
    Some((llid?, Fix { point, time, extras }))
}
