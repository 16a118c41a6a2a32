//! Brings back what a restart should not forget, by the order of writing and not by time stamps.

use rusqlite::{Connection, Params, Result, params};

use super::reader::{COLUMNS, record};
use super::{Kind, NOT_STORED, Record, UNACKNOWLEDGED};
use crate::cai::Llid;
use crate::link::Ticket;
use crate::services::location::Point;
use crate::station::ports::Recollection;
use crate::station::{Emergency, Fix, MessageState, TextMessage, Via};

/// Of messages, and of positions.
const RECALLED: u32 = 2000;
const LATEST: &str = "SELECT id FROM entries WHERE kind = ? ORDER BY id DESC LIMIT ?";
/// Every radio's latest comes before any radio's earlier ones.
const LATEST_BY_RADIO: &str = "SELECT id FROM entries WHERE kind = ? AND result = ? \
    ORDER BY row_number() OVER (PARTITION BY llid ORDER BY id DESC), id DESC LIMIT ?";

pub fn recall(connection: &Connection) -> Result<Recollection> {
    let messages = rows(connection, LATEST, params![Kind::Message.word(), RECALLED])?;
    let positions = rows(connection, LATEST, params![Kind::Position.word(), RECALLED])?;
    let emergencies = rows(
        connection,
        LATEST_BY_RADIO,
        params![Kind::Emergency.word(), UNACKNOWLEDGED, Emergency::MAX_SHOWN as u32],
    )?;
    let highest: Option<i64> =
        connection
            .query_row("SELECT max(ticket) FROM entries WHERE ticket >= 0", [], |row| row.get(0))?;
    Ok(Recollection {
        screen_texts: messages.iter().filter_map(screen_text).collect(),
        messages: messages
            .into_iter()
            .filter(|record| record.text != NOT_STORED)
            .filter_map(message)
            .collect(),
        emergencies: emergencies.into_iter().filter_map(emergency).collect(),
        positions: positions.into_iter().filter_map(position).collect(),
        highest_ticket: highest.map(|ticket| Ticket(ticket.cast_unsigned())),
    })
}

/// The rows whose `ids` a query selects, oldest first.
fn rows(connection: &Connection, ids: &str, values: impl Params) -> Result<Vec<Record>> {
    let sql = format!("SELECT {COLUMNS} FROM entries WHERE id IN ({ids}) ORDER BY id");
    connection.prepare(&sql)?.query_map(values, record)?.collect()
}

fn ticket(record: &Record) -> Option<Ticket> {
    Some(Ticket(record.ticket?.cast_unsigned()))
}

fn screen_text(record: &Record) -> Option<(Llid, Ticket)> {
    let sent = record.direction == "out" && record.what == Via::Screen.word();
    record.llid.zip(ticket(record)).filter(|_| sent)
}

fn message(record: Record) -> Option<TextMessage> {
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
}

fn emergency(record: Record) -> Option<Emergency> {
    Some(Emergency {
        id: ticket(&record)?,
        since: record.time,
        llid: record.llid?,
        what: record.text,
    })
}

fn position(record: Record) -> Option<(Llid, Fix)> {
    let (latitude, longitude) = record.text.split_once(", ")?;
    let point = Point { latitude: latitude.parse().ok()?, longitude: longitude.parse().ok()? };
    Some((record.llid?, Fix { point, time: record.time }))
}
