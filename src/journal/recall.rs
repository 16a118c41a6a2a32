//! Brings back what a restart should not forget, by the order of writing and not by time stamps.

use rusqlite::{Connection, Params, Result, Row, params};

use super::detail::{Detail, Numbers};
use super::reader::{COLUMNS, record};
use super::{Kind, NOT_STORED, Record, UNACKNOWLEDGED};
use crate::cai::Llid;
use crate::engine::ports::Recollection;
use crate::engine::{Cause, Emergency, Fix, MessageState, TextMessage, Via};
use crate::link::Ticket;
use crate::services::radio_text::SEQUENCES;

/// Of messages, and of positions.
const RECALLED: u32 = 2000;
const LATEST: &str = "SELECT id FROM entries WHERE kind = ? ORDER BY id DESC LIMIT ?";
/// Also every message that is unsettled, however many have been written since.
const MESSAGES: &str = "SELECT id FROM (SELECT id FROM entries WHERE kind = ?1 ORDER BY id DESC LIMIT ?2) \
    UNION SELECT id FROM entries WHERE kind = ?1 AND result IN (?3, ?4, ?5)";
/// Every radio's latest comes before any radio's earlier ones.
const LATEST_BY_RADIO: &str = "SELECT id FROM entries WHERE kind = ? AND result = ? \
    ORDER BY row_number() OVER (PARTITION BY llid ORDER BY id DESC), id DESC LIMIT ?";
const ATTENDED: &str = "SELECT id FROM entries WHERE kind = ? \
    AND iif(json_valid(detail), detail ->> '$.emergency.attended', 0) ORDER BY id DESC LIMIT ?";

pub fn recall(connection: &Connection) -> Result<Recollection> {
    let [waiting, queued, sent] =
        [MessageState::Waiting, MessageState::Queued, MessageState::Sent { attempt: 1 }]
            .map(|state| state.word());
    let messages =
        rows(connection, MESSAGES, params![Kind::Message.word(), RECALLED, waiting, queued, sent])?;
    let positions = rows(connection, LATEST, params![Kind::Position.word(), RECALLED])?;
    let emergencies = rows(
        connection,
        LATEST_BY_RADIO,
        params![Kind::Emergency.word(), UNACKNOWLEDGED, Emergency::MAX_SHOWN as u32],
    )?;
    let attended =
        rows(connection, ATTENDED, params![Kind::Emergency.word(), Emergency::MAX_SHOWN as u32])?;
    let highest: Option<i64> =
        connection
            .query_row("SELECT max(ticket) FROM entries WHERE ticket >= 0", [], |row| row.get(0))?;
    let (wordless, messages) =
        messages.into_iter().filter_map(message).partition(|message| message.text == NOT_STORED);
    Ok(Recollection {
        messages,
        wordless,
        emergencies: emergencies.into_iter().filter_map(emergency).collect(),
        attended: attended.into_iter().filter_map(emergency).collect(),
        positions: positions.into_iter().filter_map(position).collect(),
        highest_ticket: highest.map(|ticket| Ticket(ticket.cast_unsigned())),
    })
}

/// A row, and its detail if it has one that can be read.
type Stored = (Record, Option<Detail>);

/// The rows whose `ids` a query selects, oldest first.
fn rows(connection: &Connection, ids: &str, values: impl Params) -> Result<Vec<Stored>> {
    let sql = format!("SELECT {COLUMNS}, detail FROM entries WHERE id IN ({ids}) ORDER BY id");
    let stored = |row: &Row<'_>| {
        let detail: Option<String> = row.get("detail")?;
        Ok((record(row)?, detail.and_then(|json| serde_json::from_str(&json).ok())))
    };
    connection.prepare(&sql)?.query_map(values, stored)?.collect()
}

fn ticket(record: &Record) -> Option<Ticket> {
    Some(Ticket(record.ticket?.cast_unsigned()))
}

fn message((record, detail): Stored) -> Option<TextMessage> {
    let Detail::Message { via, state, from, author, unread, numbers } = detail? else {
        return None;
    };
    let (id, llid) = (ticket(&record)?, record.llid?);
    let was_sent = via == Via::Screen && state.is_final() && state != MessageState::Received;
    let number = was_sent.then_some((id.0 % u64::from(SEQUENCES)) as u8);
    let Numbers { number, serial } = numbers.unwrap_or(Numbers { number, serial: None });
    Some(TextMessage {
        id,
        written: record.time,
        llid,
        from,
        via,
        text: record.text,
        state,
        author,
        unread,
        number,
        serial,
    })
}

fn emergency((record, detail): Stored) -> Option<Emergency> {
    // Whatever else is wrong with its row, it is still an emergency.
    let (cause, cancelled) = match detail {
        Some(Detail::Emergency { cause, cancelled, .. }) => (cause, cancelled),
        _ => (Cause::Alarm, false),
    };
    let (id, llid) = (ticket(&record)?, record.llid?);
    Some(Emergency { id, since: record.time, llid, cause, cancelled })
}

fn position((record, detail): Stored) -> Option<(Llid, Fix)> {
    let Detail::Position { point, extras } = detail? else { return None };
    Some((record.llid?, Fix { point, time: record.time, extras }))
}
