//! Searching the journal, while a station may be writing it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use rusqlite::types::Value;
use rusqlite::{Connection, OpenFlags, Row, params_from_iter};
use serde::{Deserialize, Serialize};

use super::{Kind, Record, fault, version};
use crate::cai::Llid;
use crate::clock::WallTime;
use crate::device::files;
use crate::station::ports::Fault;

/// What [`record`] reads. Every version has these.
pub(super) const COLUMNS: &str =
    "time_ms, kind, llid, direction, what, result, text, size, data, ticket";
/// A row stamped further ahead than this was not written during the search, but by a wrong clock.
const AHEAD: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Query {
    pub radio: Option<Llid>,
    pub since: Option<WallTime>,
    /// The first instant left out.
    pub until: Option<WallTime>,
    pub kind: Option<Kind>,
    /// Found anywhere in a row's text or result, in either letter case.
    pub text: String,
    pub limit: Option<u32>,
}

pub struct Reader {
    path: PathBuf,
    connection: Connection,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Reader, Fault> {
        if !path.exists() {
            return Err(files::fault(path, "there is no journal here yet"));
        }
        let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)
            .map_err(|error| fault(path, error))?;
        match version(&connection, path)? {
            Some(_) => Ok(Reader { path: path.to_owned(), connection }),
            None => Err(files::fault(path, "the journal is empty")),
        }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Newest first, a row at a time. Rows stamped in the future come last, or they would stand in
    /// front of everything written since the clock was put right.
    pub fn search(
        &self,
        query: &Query,
        mut each: impl FnMut(Record) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let future = WallTime::now().checked_add(AHEAD).unwrap_or(WallTime::MAX);
        let mut found = 0_u32;
        let until = Some(query.until.map_or(future, |until| until.min(future)));
        search(&self.connection, &self.path, &Query { until, ..query.clone() }, |record| {
            found = found.saturating_add(1);
            each(record)
        })?;
        let (since, limit) =
            (query.since.max(Some(future)), query.limit.map(|limit| limit - found));
        search(&self.connection, &self.path, &Query { since, limit, ..query.clone() }, each)
    }
}

fn search(
    connection: &Connection,
    path: &Path,
    query: &Query,
    mut each: impl FnMut(Record) -> Result<(), Fault>,
) -> Result<(), Fault> {
    // SQLite folds only ASCII, so the letter case of the rest is tried both ways by GLOB.
    let any_case = |c: char| match c {
        '*' | '?' | '[' => format!("[{c}]"),
        _ if c.is_alphabetic() => format!("[{}{}]", c.to_lowercase(), c.to_uppercase()),
        _ => c.to_string(),
    };
    let pattern = (!query.text.is_empty())
        .then(|| format!("*{}*", query.text.chars().take(200).map(any_case).collect::<String>()));
    let conditions = [
        ("llid = ?", query.radio.map(|llid| Value::from(llid.value()))),
        ("time_ms >= ?", query.since.map(|time| time.as_millisecond().into())),
        ("time_ms < ?", query.until.map(|time| time.as_millisecond().into())),
        ("kind = ?", query.kind.map(|kind| kind.word().to_owned().into())),
        ("text || ' ' || result GLOB ?", pattern.map(Value::from)),
    ];
    let (clauses, values): (Vec<&str>, Vec<Value>) =
        conditions.into_iter().filter_map(|(clause, value)| Some((clause, value?))).unzip();
    let sql = format!(
        "SELECT {COLUMNS} FROM entries WHERE {} ORDER BY time_ms DESC, id DESC LIMIT {}",
        [&["1"], &clauses[..]].concat().join(" AND "),
        query.limit.map_or(-1, i64::from)
    );
    let mut statement = connection.prepare(&sql).map_err(|error| fault(path, error))?;
    let mut records = statement
        .query_map(params_from_iter(values), record)
        .map_err(|error| fault(path, error))?;
    records.try_for_each(|record| each(record.map_err(|error| fault(path, error))?))
}

pub(super) fn record(row: &Row<'_>) -> rusqlite::Result<Record> {
    Ok(Record {
        time: WallTime::from_millisecond(row.get(0)?).unwrap_or_default(),
        kind: row.get(1)?,
        llid: row.get::<_, Option<u32>>(2)?.map(Llid::new),
        direction: row.get(3)?,
        what: row.get(4)?,
        result: row.get(5)?,
        text: row.get(6)?,
        size: row.get(7)?,
        data: row.get(8)?,
        ticket: row.get(9)?,
    })
}

/// A local date, or date and time; a time with its offset; or a time ago, such as `90m` or `7d`.
pub fn parse_time(text: &str) -> Result<WallTime, String> {
    let text = text.trim();
    let ago = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400)].into_iter().find_map(
        |(unit, seconds): (char, i64)| {
            let count: u32 = text.strip_suffix(unit)?.trim().parse().ok()?;
            WallTime::from_second(WallTime::now().as_second() - i64::from(count) * seconds).ok()
        },
    );
    let local = || TimeZone::system().to_timestamp(text.parse::<DateTime>().ok()?).ok();
    (ago.or_else(|| text.parse().ok()).or_else(local)).ok_or_else(|| {
        format!("{text:?} is not a time like 2026-03-09, 2026-03-09 17:05, 90m, 12h or 7d")
    })
}
