//! What is kept on disk: packets, calls, messages, alarms and changes of settings, in SQLite.

mod at_rest;
mod detail;
mod entry;
mod export;
mod reader;
mod recall;
mod retention;
mod shrinking;
mod spare;
mod state;
mod store;
pub mod tracks;
mod writer;

#[cfg(test)]
mod tests;

use std::path::Path;

use rusqlite::Connection;
use serde::{Deserialize, Serialize};

pub use self::export::{Exporter, Format, Names, Rows, export};
pub use self::reader::{Query, Reader, Scope, parse_time};
pub use self::store::Store;
#[cfg(test)]
pub use self::writer::Writer;
use crate::cai::Llid;
use crate::clock::WallTime;
use crate::device::files;
use crate::engine::ports::Fault;
use crate::engine::{MessageState, Taken};
use crate::services::position::Point;

const VERSION: u32 = 3;
/// "P25J", so that another program's database is never taken for a journal.
const APPLICATION_ID: u32 = 0x5032_354A;
const SCHEMA: &str = include_str!("schema.sql");
const STATE: &str = include_str!("state.sql");
/// The result of an emergency, until it is acknowledged.
pub const UNACKNOWLEDGED: &str = "unacknowledged";
/// How the result of an emergency ends once it is over.
pub const CLEARED: &str = ", cleared";
pub const NOT_STORED: &str = "(not stored)";

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    clap::ValueEnum,
    Serialize,
    Deserialize,
    strum::EnumString,
    strum::IntoStaticStr,
)]
#[strum(serialize_all = "lowercase")]
pub enum Kind {
    Packet,
    Call,
    Control,
    Message,
    Position,
    Emergency,
    Alarm,
    Settings,
    Operator,
    Status,
    Query,
}

impl Kind {
    pub fn word(self) -> &'static str {
        self.into()
    }

    pub fn of(record: &Record) -> Option<Kind> {
        record.kind.parse().ok()
    }
}

/// One row. `schema.sql` says what the columns hold.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub time: WallTime,
    pub kind: String,
    pub llid: Option<Llid>,
    pub direction: String,
    pub what: String,
    pub result: String,
    pub text: String,
    pub size: u32,
    pub data: Vec<u8>,
    pub ticket: Option<i64>,
    /// Of a position.
    pub point: Option<Point>,
    /// Of a text.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub course: Option<Course>,
    /// Of an emergency.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub taken: Option<Taken>,
    /// The terminal that it was from, or for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub terminal: Option<String>,
    /// A packet, text or query that was under a radio's key.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub encrypted: bool,
}

impl Record {
    /// By a radio's key or by a terminal, and never otherwise.
    pub fn is_encrypted(&self) -> bool {
        let is_exposed = self.course.as_ref().is_some_and(|course| course.exposed);
        (self.encrypted || self.terminal.is_some()) && !is_exposed
    }
}

/// Where a text came from, and what became of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Course {
    pub sender: Option<Sender>,
    pub state: MessageState,
    pub settled: Option<WallTime>,
    /// See [`TextMessage::exposed`](crate::engine::TextMessage::exposed).
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub exposed: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Sender {
    Radio(Llid),
    Desk(String),
}

fn fault(path: &Path, error: impl std::fmt::Display) -> Fault {
    // SQLite says no more than this when there is no room for its side files.
    let error = error.to_string().replace("disk I/O error", "the disk is full, or failing");
    files::fault(path, format!("the journal cannot be used: {error}"))
}

/// What fills the tables of open state in a journal of an earlier `version`, once it has them and a
/// column of details.
fn migration(version: u32) -> String {
    let steps = [include_str!("from_version_1.sql"), include_str!("from_version_2.sql")];
    steps.into_iter().skip(version as usize - 1).collect()
}

/// `None` for a database with nothing in it yet.
fn version(connection: &Connection, path: &Path) -> Result<Option<u32>, Fault> {
    let read = |pragma: &str| {
        connection
            .pragma_query_value(None, pragma, |row| row.get::<_, u32>(0))
            .map_err(|error| fault(path, error))
    };
    match (read("application_id")?, read("user_version")?, read("schema_version")?) {
        (APPLICATION_ID, version @ 1..=VERSION, _) => Ok(Some(version)),
        (0, 0, 0) => Ok(None),
        (APPLICATION_ID, version, _) => {
            Err(fault(path, format!("it is version {version}; upgrade p25base")))
        }
        _ => Err(fault(path, "it is some other database")),
    }
}
