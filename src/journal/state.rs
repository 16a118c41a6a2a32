//! Puts entries in the tables: the rows of history, and what `state.sql` keeps open.

use rusqlite::{Connection, Params, Result, params};

use super::detail::Detail;
use super::entry::Entry;
use super::recall::LATEST;
use super::{CLEARED, Record};
use crate::engine::{Author, Emergency, TextMessage};
use crate::link::clients::MAX_CLIENTS;
use crate::services::record::Finding;

pub const TABLES: [&str; 6] =
    ["emergencies", "unsettled", "unread", "keys", "positions", "statuses"];
/// Every radio's latest emergency comes before any radio's earlier ones.
pub const MOST_PRESSING: &str =
    "ORDER BY row_number() OVER (PARTITION BY llid, attended ORDER BY ticket DESC), ticket DESC";
/// The journal's limit allows one key, and one unread text, for each so many bytes.
const BYTES_EACH: i64 = 2048;

/// A message or an emergency has one row, whose result changes. An emergency's becomes the last
/// written when it is acknowledged, so that its term runs from then.
const INSERT: &str = "\
    INSERT INTO entries (time_ms, kind, llid, direction, what, result, text, size, data, ticket, detail) \
    VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) \
    ON CONFLICT (ticket) WHERE ticket IS NOT NULL DO UPDATE SET result = excluded.result, \
    detail = excluded.detail, text = iif(kind = 'emergency', excluded.text, text), \
    id = iif(kind = 'emergency', (SELECT max(id) + 1 FROM entries), id)";
const CLEAR: &str = "UPDATE entries SET result = result || ?2 \
    WHERE ticket IN (SELECT ticket FROM emergencies WHERE llid = ?1 AND attended)";
const UNNUMBER: &str = "SET detail = json_replace(detail, '$.message.numbers.serial', NULL) \
    WHERE iif(json_valid(detail), coalesce(detail ->> '$.message.from', llid), NULL) = ? \
    AND iif(json_valid(detail), detail ->> '$.message.terminal', NULL) IS NULL";
const KEY: &str = "INSERT INTO keys VALUES (?, ?, ?, ?, ?, ?, ?, ?) \
    ON CONFLICT (ticket) DO UPDATE SET detail = excluded.detail ON CONFLICT DO NOTHING";

pub struct Tables<'a> {
    pub connection: &'a Connection,
    pub clock_ms: i64,
}

impl Tables<'_> {
    fn run(&self, sql: &str, values: impl Params) -> Result<()> {
        self.connection.prepare_cached(sql)?.execute(values).map(drop)
    }

    pub fn apply(&self, entry: &Entry) -> Result<()> {
        match entry {
            Entry::Row(record, detail) => self.add(record, detail.as_deref()),
            Entry::Cancelled(ticket, words) => {
                let ticket = ticket.0.cast_signed();
                self.run("UPDATE entries SET text = ? WHERE ticket = ?", params![words, ticket])?;
                let sql = "UPDATE emergencies SET detail = json_set(detail, '$.emergency.cancelled', json('true')) \
                    WHERE ticket = ? AND json_valid(detail)";
                self.run(sql, [ticket])
            }
            Entry::Cleared(llid) => {
                self.run(CLEAR, params![llid.value(), CLEARED])?;
                self.run("DELETE FROM emergencies WHERE llid = ? AND attended", [llid.value()])
            }
            Entry::Read(texts) => texts.iter().try_for_each(|ticket| {
                self.run("DELETE FROM unread WHERE ticket = ?", [ticket.0.cast_signed()])
            }),
            Entry::Status(llid, status, time) => self.run(
                "REPLACE INTO statuses VALUES (?, ?, ?, ?)",
                params![llid.value(), time.as_millisecond(), status, self.clock_ms],
            ),
            Entry::Renumbered(llid) => {
                let latest = format!("id IN ({LATEST})");
                let places = [("entries", &*latest), ("unread", "true"), ("unsettled", "true")];
                places.iter().try_for_each(|(table, rows)| {
                    self.run(&format!("UPDATE {table} {UNNUMBER} AND {rows}"), [llid.value()])
                })
            }
            Entry::Forgot(llid) => ["positions", "statuses"].iter().try_for_each(|table| {
                self.run(&format!("DELETE FROM {table} WHERE llid = ?"), [llid.value()])
            }),
        }
    }

    fn add(&self, record: &Record, detail: Option<&Detail>) -> Result<()> {
        let Record { kind, direction, what, result, text, size, data, ticket, .. } = record;
        let json = detail.and_then(|detail| serde_json::to_string(detail).ok());
        let (time, llid) = (record.time.as_millisecond(), record.llid.map(|llid| llid.value()));
        let row =
            params![time, kind, llid, direction, what, result, text, size, data, ticket, json];
        self.run(INSERT, row)?;
        let clock = self.clock_ms;
        match detail {
            Some(Detail::Message { state, unread, author, .. }) => {
                for (table, belongs) in [("unsettled", !state.is_final()), ("unread", *unread)] {
                    self.run(&format!("DELETE FROM {table} WHERE ticket = ?"), [ticket])?;
                    if belongs {
                        let sql = format!("INSERT INTO {table} VALUES (?, ?, ?, ?, ?, ?)");
                        self.run(&sql, params![ticket, time, llid, text, json, clock])?;
                    }
                }
                author.iter().try_for_each(|Author { name, key, .. }| {
                    self.run(KEY, params![ticket, time, llid, text, json, clock, name, key])
                })
            }
            Some(Detail::Emergency { attended, .. }) => {
                let sql = "DELETE FROM emergencies WHERE llid = ? AND attended AND ?";
                self.run(sql, params![llid, attended])?;
                let sql = "REPLACE INTO emergencies VALUES (?, ?, ?, ?, ?)";
                self.run(sql, params![ticket, time, llid, json, attended])
            }
            Some(Detail::Position { .. }) => self.run(
                "REPLACE INTO positions VALUES (?, ?, ?, ?)",
                params![llid, time, json, clock],
            ),
            Some(Detail::Query { finding: Finding::Hit, .. }) => self.run(
                "REPLACE INTO unread VALUES (?, ?, ?, ?, ?, ?)",
                params![ticket, time, llid, text, json, clock],
            ),
            Some(
                Detail::Query { .. } | Detail::Terminal(_) | Detail::Encrypted | Detail::Routine,
            )
            | None => Ok(()),
        }
    }

    /// Holds each table to its limit, and lets go of what is older than `term_ms`. An emergency has
    /// no term, and a text that is unsettled has the engine's limits.
    pub fn trim(&self, term_ms: i64, limit_bytes: i64) -> Result<()> {
        let texts = |most: usize| (most as i64).min(limit_bytes / BYTES_EACH);
        for (table, newest, most) in [
            ("unread", "ticket", texts(TextMessage::MAX_UNREAD)),
            ("keys", "ticket", texts(Author::MAX_KEYS)),
            ("positions", "clock_ms", MAX_CLIENTS as i64),
            ("statuses", "clock_ms", MAX_CLIENTS as i64),
        ] {
            // What a migration brought has had no term yet.
            self.run(
                &format!("UPDATE {table} SET clock_ms = ? WHERE clock_ms IS NULL"),
                [self.clock_ms],
            )?;
            let surplus =
                format!("SELECT rowid FROM {table} ORDER BY {newest} DESC LIMIT -1 OFFSET ?");
            let sql = format!("DELETE FROM {table} WHERE clock_ms < ? OR rowid IN ({surplus})");
            self.run(&sql, [self.clock_ms - term_ms, most])?;
        }
        let surplus = format!("SELECT ticket FROM emergencies {MOST_PRESSING} LIMIT -1 OFFSET ?");
        let most = 4 * MAX_CLIENTS.max(Emergency::MAX_SHOWN) as i64;
        self.run(&format!("DELETE FROM emergencies WHERE ticket IN ({surplus})"), [most])
    }
}
