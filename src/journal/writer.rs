//! A journal that is open for writing.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::Connection;

use super::at_rest::side_file;
use super::entry::{Entry, Worth};
use super::recall::recall;
use super::retention::Retention;
use super::shrinking::{self, ABLE_TO_SHRINK, Rebuild, Size};
use super::state::Tables;
use super::{APPLICATION_ID, SCHEMA, STATE, VERSION, fault, migration, version};
use crate::clock::WallTime;
use crate::device::files::private;
use crate::engine::ports::{Fault, Recollection};
use crate::settings::Storage;

/// The tables of open state are held to their limits once in so many writes, and whenever there is
/// nothing else to write.
const BETWEEN_TRIMS: u32 = 256;
/// A file that cannot shrink is rebuilt only if it is over its limit by this share, and by a megabyte.
/// One that has simply grown to its limit is a little over it too.
const WORTH_REBUILDING: i64 = 10;
/// After a rebuild that failed or was called off.
const REBUILD_PAUSE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Upkeep {
    Done,
    /// More rows are to go, or the file is to shrink: each write does a little.
    Due,
    /// The file is being rebuilt, and a write would call that off.
    Rebuilding,
}

pub struct Writer {
    /// First, so that it has ended before the connection closes.
    rebuild: Option<Rebuild>,
    next_rebuild: Instant,
    has_chores: bool,
    writes: u32,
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
            None => format!("{ABLE_TO_SHRINK} {}", upgrade(&[SCHEMA, STATE].concat())),
            Some(VERSION) => String::new(),
            Some(old) => {
                let column =
                    if old == 1 { "ALTER TABLE entries ADD COLUMN detail TEXT;" } else { "" };
                upgrade(&[column, STATE, &migration(old)].concat())
            }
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
            writes: 0,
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

    fn commit(&mut self, entries: &[Entry], now: WallTime) -> rusqlite::Result<()> {
        // Any commit survives a crash of the program, and a full one a power cut too.
        let is_vital = entries.iter().any(|entry| entry.worth() > Worth::Routine);
        self.connection.pragma_update(
            None,
            "synchronous",
            if is_vital { "FULL" } else { "NORMAL" },
        )?;
        let transaction = self.connection.transaction()?;
        let retention = Retention::at(&transaction, &self.settings, now)?;
        self.has_chores = retention.prune(std::mem::take(&mut self.too_big))?;
        let tables = Tables { connection: &transaction, clock_ms: retention.clock_ms() };
        entries.iter().try_for_each(|entry| tables.apply(entry))?;
        if entries.is_empty() || self.writes.is_multiple_of(BETWEEN_TRIMS) {
            tables.trim(retention.term_ms, self.settings.journal_limit_bytes())?;
        }
        self.writes = self.writes.wrapping_add(1);
        retention.finish()?;
        transaction.commit()
    }

    /// All of them or none. It is called now and then with none, so that old rows can go.
    pub fn write(&mut self, entries: &[Entry], now: WallTime) -> Result<(), Fault> {
        if self.rebuild.take().is_some() {
            self.next_rebuild = Instant::now() + REBUILD_PAUSE;
        }
        self.commit(entries, now).map_err(|error| fault(&self.path, error))?;
        // The rows are in, so this must not look like a failure to write them.
        if let Err(error) = self.shrink() {
            self.has_chores = false;
            tracing::warn!("{}", fault(&self.path, error));
        }
        Ok(())
    }

    pub fn upkeep(&self) -> Upkeep {
        match &self.rebuild {
            Some(rebuild) if rebuild.is_running() => Upkeep::Rebuilding,
            _ if self.has_chores => Upkeep::Due,
            _ => Upkeep::Done,
        }
    }

    pub fn recall(&self) -> Result<Recollection, Fault> {
        recall(&self.connection).map_err(|error| fault(&self.path, error))
    }

    #[cfg(test)]
    pub fn record(&mut self, events: &[crate::engine::Event], now: WallTime) -> Result<(), Fault> {
        let entries = events.iter().flat_map(|event| Entry::of(event, self.settings.payloads));
        self.write(&entries.collect::<Vec<_>>(), now)
    }
}
