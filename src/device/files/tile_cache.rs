//! The tiles that a server has sent, so that the map outlasts the server and the network. The file
//! is private, since it tells where the fleet has been, and may be deleted at any time.

use std::path::Path;

use rusqlite::{Connection, OptionalExtension};

use super::{fault, private};
use crate::clock::WallTime;
use crate::engine::ports::Fault;

const VERSION: u32 = 1;
/// Past this, those that were fetched first go.
const MOST_OCTETS: i64 = 256 << 20;
/// An older one is still shown, but is asked for again.
const FRESH_SECONDS: i64 = 7 * 86_400;
const SCHEMA: &str = "CREATE TABLE IF NOT EXISTS tiles (name TEXT PRIMARY KEY, fetched INTEGER NOT NULL, picture BLOB NOT NULL)";

pub struct TileCache(Connection);

impl TileCache {
    pub fn open(path: &Path) -> Result<TileCache, Fault> {
        path.parent().map(std::fs::create_dir_all);
        if !path.exists() {
            private::open(path, false).map_err(|error| fault(path, error))?;
        }
        let opened = || -> rusqlite::Result<Option<Connection>> {
            let connection = Connection::open(path)?;
            if connection.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0))?
                > VERSION
            {
                return Ok(None);
            }
            // The window's thread writes it, and must wait neither for the disk nor for another console.
            connection.busy_timeout(std::time::Duration::ZERO)?;
            connection.execute_batch(&format!(
                "PRAGMA synchronous = OFF; {SCHEMA}; PRAGMA user_version = {VERSION}"
            ))?;
            Ok(Some(connection))
        };
        let connection = opened().map_err(|error| fault(path, error))?;
        connection.map(TileCache).ok_or_else(|| fault(path, "it is of a later version"))
    }

    /// With whether it is fresh.
    pub fn get(&self, name: &str, now: WallTime) -> Option<(Vec<u8>, bool)> {
        let sql = "SELECT picture, ? - fetched BETWEEN 0 AND ? FROM tiles WHERE name = ?";
        let row =
            self.0.query_row(sql, (now.as_second(), FRESH_SECONDS, name), |row| row.try_into());
        row.optional().ok()?
    }

    /// One that cannot be kept is only fetched again.
    pub fn put(&self, name: &str, picture: &[u8], now: WallTime) {
        let used = "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size";
        let trim = format!(
            "DELETE FROM tiles WHERE ({used}) > {MOST_OCTETS} AND rowid IN (SELECT rowid FROM tiles ORDER BY rowid LIMIT 100)"
        );
        let put = || {
            self.0.execute("REPLACE INTO tiles VALUES (?, ?, ?)", (name, now.as_second(), picture))
        };
        self.0.execute(&trim, []).and_then(|_| put()).ok();
    }
}
