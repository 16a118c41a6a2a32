//! An SQLite query. The database is opened for each, so that one which is replaced is the one that is read.

use std::path::Path;
use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, bounded};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags, Row};

use super::PATIENCE;
use crate::services::record::{MAX_OCTETS, Marks, Record, is_same};

const MOST_ROWS: usize = 1000;
/// For a program that is writing to it.
const LOCKED: Duration = Duration::from_secs(5);

fn record(row: &Row<'_>, headings: &[String]) -> rusqlite::Result<Record> {
    let field = |(index, heading): (usize, &String)| {
        let value = match row.get_ref(index)? {
            ValueRef::Null | ValueRef::Blob(_) => String::new(),
            ValueRef::Integer(number) => number.to_string(),
            ValueRef::Real(number) => number.to_string(),
            ValueRef::Text(text) => {
                String::from_utf8_lossy(&text[..text.len().min(MAX_OCTETS)]).into()
            }
        };
        Ok((heading.clone(), value))
    };
    headings.iter().enumerate().map(field).collect()
}

fn run(
    database: &Connection,
    query: &str,
    key: Option<&str>,
    marks: &Marks,
) -> Result<Vec<Record>, String> {
    let cause = |error: rusqlite::Error| match error.sqlite_error_code() {
        Some(ErrorCode::OperationInterrupted) => "the query takes too long".to_owned(),
        _ => error.to_string(),
    };
    database.busy_timeout(LOCKED).map_err(cause)?;
    let mut statement = database.prepare(query).map_err(cause)?;
    let headings: Vec<String> = statement.column_names().map(str::to_owned).collect();
    if !statement.readonly() || statement.parameter_count() != 1 {
        return Err("its query must be a SELECT with ?1, unquoted, where the key goes".into());
    } else if let Some(absent) = marks.keys().find(|one| !headings.iter().any(|h| is_same(h, one)))
    {
        return Err(format!("its query gives no column {absent}, which alert names"));
    }
    let Some(key) = key else { return Ok(Vec::new()) };
    let rows = statement.query_map([key], |row| record(row, &headings)).map_err(cause)?;
    rows.take(MOST_ROWS).collect::<Result<_, _>>().map_err(cause)
}

/// With no `key`, it only finds out whether it could.
pub fn find(
    path: &Path,
    query: &str,
    key: Option<&str>,
    marks: &Marks,
) -> Result<Vec<Record>, String> {
    let found = || {
        std::fs::metadata(path).map_err(|error| error.to_string())?;
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let database =
            Connection::open_with_flags(path, flags).map_err(|error| error.to_string())?;
        let (interrupt, (at_work, over)) = (database.get_interrupt_handle(), bounded::<()>(0));
        let watchdog = move || {
            if over.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                interrupt.interrupt();
            }
        };
        std::thread::Builder::new().spawn(watchdog).map_err(|error| error.to_string())?;
        let records = run(&database, query, key, marks);
        drop(at_work);
        records
    };
    found().map_err(|cause| format!("{}: {cause}", path.display()))
}
