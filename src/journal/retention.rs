//! Which rows go, and when.
//!
//! A row's time stamp never decides, because the clock that made it or the one that reads it may be
//! wrong. The journal keeps a clock of its own, which follows the time of day except across a leap,
//! and notes hour by hour how far the writing had got. Rows go in the order of writing.
//!
//! A leap is more than four days, either way; with a retention of under 80 days it is a twentieth
//! of the retention, but at least 36 hours. A row goes within an hour of its term. An emergency's
//! age is counted from when it is acknowledged.

use rusqlite::{Connection, OptionalExtension, Result, params};

use super::UNACKNOWLEDGED;
use crate::clock::WallTime;
use crate::settings::Storage;

const HOUR_MS: i64 = 3_600_000;
const DAY_MS: i64 = 24 * HOUR_MS;
/// Rows removed at one go, so that no text waits long.
const PRUNED_AT_ONCE: u32 = 500;
/// A step of the time of day is believed up to this fraction of the retention, which is thus the
/// most that a wrong clock can take off a row's term,
const STEPS_PER_RETENTION: i64 = 20;
/// but always if it is a night switched off, and never if it is more than a long weekend.
const BELIEVED_STEP_MS: (i64, i64) = (36 * HOUR_MS, 4 * DAY_MS);
/// Rows looked at to date a journal that has no ages: enough for hours, and quick at any size.
const SAMPLES: i64 = 5000;

#[derive(Clone, Copy)]
struct Clock {
    clock_ms: i64,
    /// The time of day that went with it.
    time_ms: i64,
}

/// The rules at one write, inside its transaction.
pub struct Retention<'a> {
    connection: &'a Connection,
    pub term_ms: i64,
    now: Clock,
}

impl<'a> Retention<'a> {
    pub fn at(
        connection: &'a Connection,
        settings: &Storage,
        now: WallTime,
    ) -> Result<Retention<'a>> {
        connection.execute_batch(include_str!("ages.sql"))?;
        let last = connection
            .prepare_cached("SELECT clock_ms, time_ms FROM ages ORDER BY hour DESC LIMIT 1")?
            .query_row([], |row| Ok(Clock { clock_ms: row.get(0)?, time_ms: row.get(1)? }))
            .optional()?;
        let mut retention = Retention {
            connection,
            term_ms: i64::from(settings.retention_days.0) * DAY_MS,
            now: last.unwrap_or(Clock { clock_ms: 0, time_ms: now.as_millisecond() }),
        };
        if last.is_none() {
            retention.date_existing_rows()?;
        }
        retention.advance(now.as_millisecond());
        Ok(retention)
    }

    pub fn clock_ms(&self) -> i64 {
        self.now.clock_ms
    }

    fn advance(&mut self, time_ms: i64) {
        let believed =
            (self.term_ms / STEPS_PER_RETENTION).clamp(BELIEVED_STEP_MS.0, BELIEVED_STEP_MS.1);
        let step = time_ms.saturating_sub(self.now.time_ms);
        if step.saturating_abs() > believed {
            self.now.time_ms = time_ms;
        } else if step > 0 {
            // After a small step back it waits, so that no stretch of time is counted twice.
            self.now = Clock { clock_ms: self.now.clock_ms.saturating_add(step), time_ms };
        }
    }

    /// Runs the clock over the stamps of the rows that are there. A position's is its radio's.
    fn date_existing_rows(&mut self) -> Result<()> {
        let first: i64 =
            self.connection
                .query_row("SELECT ifnull(min(id), 0) FROM entries", [], |row| row.get(0))?;
        let stride = self.last_id()?.saturating_sub(first) / SAMPLES + 1;
        let mut next = self.connection.prepare(
            "SELECT id, time_ms FROM entries WHERE id >= ? AND kind != 'position' ORDER BY id LIMIT 1",
        )?;
        let mut from = Some(first);
        while let Some((id, time_ms)) =
            next.query_row([from], |row| Ok((row.get::<_, i64>(0)?, row.get(1)?))).optional()?
        {
            if from == Some(first) {
                self.now.time_ms = time_ms;
            }
            self.advance(time_ms);
            self.mark(id)?;
            from = id.checked_add(stride);
        }
        Ok(())
    }

    /// Removes some rows, if any are past their term or the journal is `too_big`. An emergency that
    /// nobody has acknowledged has no term, and is the last to go for size.
    /// True if more may be due.
    pub fn prune(&self, too_big: bool) -> Result<bool> {
        let through = if too_big { Some(i64::MAX) } else { self.last_past_its_term()? };
        let mut delete = self.connection.prepare_cached(
            "DELETE FROM entries WHERE id IN \
             (SELECT id FROM entries WHERE id <= ? AND result IS NOT ? ORDER BY id LIMIT ?)",
        )?;
        let mut deleted = delete.execute(params![through, UNACKNOWLEDGED, PRUNED_AT_ONCE])?;
        if too_big && deleted == 0 {
            deleted = delete.execute(params![through, None::<&str>, PRUNED_AT_ONCE])?;
        }
        if deleted > 0 {
            // SQLite uses the highest ids again once they are free, and new rows must not look old.
            self.connection
                .prepare_cached("UPDATE ages SET last_id = ?1 WHERE last_id > ?1")?
                .execute([self.last_id()?])?;
        }
        Ok(deleted > 0)
    }

    /// Also drops the ages before that row's, which can say nothing more.
    fn last_past_its_term(&self) -> Result<Option<i64>> {
        let before = self.now.clock_ms - self.term_ms;
        let due = self
            .connection
            .prepare_cached("SELECT hour, last_id FROM ages WHERE hour <= ? AND clock_ms < ? ORDER BY hour DESC LIMIT 1")?
            .query_row([before / HOUR_MS, before], |row| Ok((row.get::<_, i64>(0)?, row.get(1)?)))
            .optional()?;
        let Some((hour, last_id)) = due else { return Ok(None) };
        self.connection.prepare_cached("DELETE FROM ages WHERE hour < ?")?.execute([hour])?;
        Ok(Some(last_id))
    }

    /// Notes that every row has been written by now.
    pub fn finish(self) -> Result<()> {
        self.mark(self.last_id()?)
    }

    fn mark(&self, last_id: i64) -> Result<()> {
        let Clock { clock_ms, time_ms } = self.now;
        self.connection
            .prepare_cached(
                "REPLACE INTO ages (hour, clock_ms, time_ms, last_id) VALUES (?, ?, ?, ?)",
            )?
            .execute([clock_ms / HOUR_MS, clock_ms, time_ms, last_id])
            .map(drop)
    }

    fn last_id(&self) -> Result<i64> {
        self.connection
            .prepare_cached("SELECT ifnull(max(id), 0) FROM entries")?
            .query_row([], |row| row.get(0))
    }
}
