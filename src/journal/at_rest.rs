//! Opening a journal that no station is writing, without making any file beside it. SQLite would
//! otherwise want two, which a read-only archive cannot give it.

use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags};

use crate::device::SQLITE_WITHOUT_LOCKS;

/// `suffix` is `-wal`, for the rows last written, or `-shm`, for their index.
pub fn side_file(journal: &Path, suffix: &str) -> PathBuf {
    let mut name = std::fs::canonicalize(journal).unwrap_or(journal.to_owned()).into_os_string();
    name.push(suffix);
    name.into()
}

pub fn open(path: &Path) -> rusqlite::Result<Connection> {
    let escaped: String =
        path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02X}")).collect();
    let open = |option: &str| {
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
        Connection::open_with_flags(format!("file:{escaped}?{option}"), flags)
    };
    if side_file(path, "-wal").metadata().map_or(true, |file| file.len() == 0) {
        return open("immutable=1");
    }
    // A station that was killed left its last rows there. This way their index is kept in memory.
    let connection = open(&format!("vfs={SQLITE_WITHOUT_LOCKS}"))?;
    connection.set_db_config(rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
    Ok(connection)
}
