//! Searching the journal, while a station may be writing it.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::civil::{self, DateTime};
use jiff::tz::TimeZone;
use rusqlite::types::Value;
use rusqlite::{Connection, ErrorCode, OpenFlags, Row, params_from_iter};
use serde::{Deserialize, Serialize};

use super::detail::Detail;
use super::{Course, Kind, Record, Sender, at_rest, fault, version};
use crate::cai::Llid;
use crate::clock::WallTime;
use crate::device::files;
use crate::engine::MessageState;
use crate::engine::ports::Fault;

/// What [`record`] reads, before the detail. Every version has these.
pub(super) const COLUMNS: &str =
    "time_ms, kind, llid, direction, what, result, text, size, data, ticket";
/// A row stamped further ahead than this was not written during the search, but by a wrong clock.
const AHEAD: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Query {
    /// With the texts that it sent to other radios.
    pub radio: Option<Llid>,
    pub since: Option<WallTime>,
    /// The first instant left out.
    pub until: Option<WallTime>,
    pub kind: Option<Kind>,
    /// Found anywhere in a row's text or result, in either letter case.
    pub text: String,
    pub limit: Option<u32>,
    #[serde(default)]
    pub scope: Scope,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Scope {
    #[default]
    Everything,
    /// What people did and said.
    People,
    /// That, with calls, positions, broadcasts, and who read what.
    Incident,
}

pub struct Reader {
    path: PathBuf,
    connection: Connection,
    /// What stands for the column that version 1 lacks.
    detail: &'static str,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Reader, Fault> {
        let open = |path: &Path| {
            let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
            let first_read = connection.pragma_query(None, "schema_version", |_| Ok(()));
            match first_read.as_ref().map_err(rusqlite::Error::sqlite_error_code) {
                Err(Some(
                    ErrorCode::CannotOpen
                    | ErrorCode::ReadOnly
                    | ErrorCode::DiskFull
                    | ErrorCode::SystemIoFailure,
                )) => at_rest::open(path),
                _ => first_read.map(|()| connection),
            }
        };
        Reader::open_with(path, open)?
            .ok_or_else(|| files::fault(path, "there is no journal here yet"))
    }

    /// For a journal that is probably a copy, beside which nothing should be left.
    pub fn open_archived(path: &Path) -> Result<Reader, Fault> {
        let may_be_running = at_rest::side_file(path, "-shm").exists();
        let found = if may_be_running { None } else { Reader::open_with(path, at_rest::open)? };
        found.map_or_else(|| Reader::open(path), Ok)
    }

    /// Fails unless a station could use it. It changes nothing, and no station may be running on it.
    pub fn check(path: &Path) -> Result<(), Fault> {
        files::could_write(path).map_err(|error| fault(path, error))?;
        Reader::open_with(path, at_rest::open).map(drop)
    }

    /// `None` if nothing has been written there.
    fn open_with(
        path: &Path,
        open: impl FnOnce(&Path) -> rusqlite::Result<Connection>,
    ) -> Result<Option<Reader>, Fault> {
        if !path.try_exists().map_err(|error| fault(path, error))? {
            return Ok(None);
        }
        // SQLite does not say why it cannot open a file. Only then is it opened here, because closing
        // a file gives up every lock that this process has on it.
        let connection = open(path).map_err(|error| match File::open(path) {
            Err(cause) => fault(path, cause),
            Ok(_) => fault(path, error),
        })?;
        let detail =
            version(&connection, path)?.map(|version| if version > 1 { "detail" } else { "NULL" });
        Ok(detail.map(|detail| Reader { path: path.to_owned(), connection, detail }))
    }

    /// Writes the journal as it is at one instant into a file that is empty, whatever a station does meanwhile.
    pub fn copy_into(&self, file: &Path) -> rusqlite::Result<()> {
        let name = file.to_str().ok_or_else(|| rusqlite::Error::InvalidPath(file.into()))?;
        let copied = self.connection.execute("VACUUM INTO ?", [name]).map(drop);
        // SQLite leaves this behind if the disk fills.
        std::fs::remove_file(at_rest::side_file(file, "-journal")).ok();
        copied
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
        search(self, &Query { until, ..query.clone() }, |record| {
            found = found.saturating_add(1);
            each(record)
        })?;
        let (since, limit) =
            (query.since.max(Some(future)), query.limit.map(|limit| limit - found));
        search(self, &Query { since, limit, ..query.clone() }, each)
    }
}

fn search(
    Reader { path, connection, detail }: &Reader,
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
    let field = |path: &str| format!("iif(json_valid({detail}), {detail} ->> '{path}', NULL)");
    let broadcast = match query.scope {
        Scope::Incident => format!(" OR llid = {}", Llid::EVERYONE.value()),
        Scope::Everything | Scope::People => String::new(),
    };
    let sender = field("$.message.from");
    let of_radio = format!("(llid = ?1 OR (kind = 'message' AND ({sender} = ?1{broadcast})))");
    let people = "kind IN ('message', 'emergency', 'status', 'query', 'operator'";
    let scope = match query.scope {
        Scope::Everything => "1".to_owned(),
        Scope::People => format!("{people}) AND {} IS NOT 'routine'", field("$")),
        Scope::Incident => format!("{people}, 'call', 'position')"),
    };
    let conditions = [
        (&*of_radio, query.radio.map(|llid| Value::from(llid.value()))),
        ("time_ms >= ?", query.since.map(|time| time.as_millisecond().into())),
        ("time_ms < ?", query.until.map(|time| time.as_millisecond().into())),
        ("kind = ?", query.kind.map(|kind| kind.word().to_owned().into())),
        ("text || ' ' || result GLOB ?", pattern.map(Value::from)),
    ];
    let (clauses, values): (Vec<&str>, Vec<Value>) =
        conditions.into_iter().filter_map(|(clause, value)| Some((clause, value?))).unzip();
    let sql = format!(
        "SELECT {COLUMNS}, {detail} FROM entries WHERE {} ORDER BY time_ms DESC, id DESC LIMIT {}",
        [&[&*scope], &clauses[..]].concat().join(" AND "),
        query.limit.map_or(-1, i64::from)
    );
    let mut statement = connection.prepare(&sql).map_err(|error| fault(path, error))?;
    let mut records = statement
        .query_map(params_from_iter(values), record)
        .map_err(|error| fault(path, error))?;
    records.try_for_each(|record| each(record.map_err(|error| fault(path, error))?))
}

pub(super) fn record(row: &Row<'_>) -> rusqlite::Result<Record> {
    let detail: Option<String> = row.get(10)?;
    let llid = row.get::<_, Option<u32>>(2)?.map(Llid::new);
    let (mut point, mut course, mut taken, mut terminal) = (None, None, None, None);
    let detail = detail.and_then(|json| serde_json::from_str(&json).ok());
    let encrypted = matches!(
        detail,
        Some(
            Detail::Encrypted
                | Detail::Message { encrypted: true, .. }
                | Detail::Query { encrypted: true, .. }
        )
    );
    match detail {
        Some(Detail::Position { point: at, terminal: by, .. }) => {
            (point, terminal) = (Some(at), by)
        }
        Some(Detail::Message { state, from, author, settled, terminal: with, exposed, .. }) => {
            let radio = from.or(llid.filter(|_| state == MessageState::Received));
            let sender = radio.map(Sender::Radio).or(author.map(|by| Sender::Desk(by.name)));
            (course, terminal) = (Some(Course { sender, state, settled, exposed }), with);
        }
        Some(Detail::Emergency { taken: by, .. }) => taken = by,
        Some(Detail::Query { terminal: by, .. }) => terminal = by,
        Some(Detail::Terminal(name)) => terminal = Some(name),
        Some(Detail::Encrypted | Detail::Routine) | None => {}
    }
    Ok(Record {
        terminal,
        encrypted,
        point,
        course,
        taken,
        time: WallTime::from_millisecond(row.get(0)?).unwrap_or_default(),
        kind: row.get(1)?,
        llid,
        direction: row.get(3)?,
        what: row.get(4)?,
        result: row.get(5)?,
        text: row.get(6)?,
        size: row.get(7)?,
        data: row.get(8)?,
        ticket: row.get(9)?,
    })
}

/// The last time that the local clock read so.
fn last_at(time: civil::Time) -> Option<WallTime> {
    let (zone, now) = (TimeZone::system(), WallTime::now());
    let today = zone.to_datetime(now).date();
    let on = |date: civil::Date| zone.to_timestamp(date.to_datetime(time)).ok();
    on(today).filter(|&then| then <= now).or_else(|| on(today.yesterday().ok()?))
}

/// A local date, a time of day, or both; a time with its offset; or a time ago, such as `90m` or `7d`.
pub fn parse_time(text: &str) -> Result<WallTime, String> {
    let text = text.trim();
    let ago = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400)].into_iter().find_map(
        |(unit, seconds): (char, i64)| {
            let count: u32 =
                text.strip_suffix([unit, unit.to_ascii_uppercase()])?.trim().parse().ok()?;
            WallTime::from_second(WallTime::now().as_second() - i64::from(count) * seconds).ok()
        },
    );
    let local = || TimeZone::system().to_timestamp(text.parse::<DateTime>().ok()?).ok();
    let of_day = || {
        let (hour, rest) = text.split_once(':')?;
        last_at(format!("{:02}:{rest}", hour.parse::<u8>().ok()?).parse().ok()?)
    };
    (ago.or_else(|| text.parse().ok()).or_else(local).or_else(of_day)).ok_or_else(|| {
        format!("{text:?} is not a time like 23:50, 2026-03-09, 2026-03-09 17:05, 90m, 12h or 7d")
    })
}
