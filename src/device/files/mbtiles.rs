//! Map tiles from an MBTiles file, which is an SQLite database of pictures.

use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags, OptionalExtension};

use super::fault;
use crate::engine::ports::Fault;

/// No raster tile is near this.
const MOST_OCTETS: u32 = 8 << 20;
const DEEPEST_ZOOM: u8 = 26;

pub struct MbTiles {
    pub path: PathBuf,
    /// The credit that its makers ask for, which may be in HTML.
    pub attribution: String,
    connection: Connection,
}

impl MbTiles {
    /// Returns one of its pictures too.
    pub fn open(path: &Path) -> Result<(MbTiles, Vec<u8>), Fault> {
        if !path.is_file() {
            return Err(fault(path, "there is no such map file"));
        }
        let unlike =
            |error: rusqlite::Error| fault(path, format!("this is not an MBTiles file: {error}"));
        let connection =
            Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(unlike)?;
        let said = |name: &str| -> Option<String> {
            connection
                .query_row("SELECT value FROM metadata WHERE name = ?", [name], |row| row.get(0))
                .ok()
        };
        if said("format").is_some_and(|format| format == "pbf") {
            return Err(fault(path, "it holds vector tiles, and the map needs PNG or JPEG ones"));
        }
        let first = connection.query_row(
            "SELECT tile_data FROM tiles WHERE length(tile_data) < ? LIMIT 1",
            [MOST_OCTETS],
            |row| row.get(0),
        );
        let first =
            first.optional().map_err(unlike)?.ok_or_else(|| fault(path, "it holds no tiles"))?;
        let attribution = said("attribution").unwrap_or_default();
        Ok((MbTiles { path: path.to_owned(), attribution, connection }, first))
    }

    /// `y` counts from the north, where the file's rows count from the south.
    pub fn tile(&self, zoom: u8, x: u32, y: u32) -> Result<Option<Vec<u8>>, Fault> {
        let row = (1_i64 << zoom.min(DEEPEST_ZOOM)) - 1 - i64::from(y);
        let sql = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ? AND length(tile_data) < ?";
        let tile = self.connection.query_row(sql, (zoom, x, row, MOST_OCTETS), |row| row.get(0));
        tile.optional()
            .map_err(|error| fault(&self.path, format!("a tile cannot be read: {error}")))
    }
}
