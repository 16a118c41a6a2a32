//! What a restart or a search takes from a row. The other columns are for people, and are never parsed.

use serde::{Deserialize, Serialize};

use crate::cai::Llid;
use crate::clock::WallTime;
use crate::engine::{Author, Cause, MessageState, Serial, Taken, Via};
use crate::services::position::{Extras, Point};
use crate::services::record::Finding;

/// Stored as JSON. A field that is added must have a default.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Detail {
    Message {
        via: Via,
        state: MessageState,
        #[serde(default)]
        from: Option<Llid>,
        #[serde(default)]
        author: Option<Author>,
        #[serde(default)]
        unread: bool,
        #[serde(default)]
        numbers: Option<Numbers>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        settled: Option<WallTime>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        terminal: Option<String>,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        encrypted: bool,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        exposed: bool,
    },
    /// Of a packet that came, or went, under a radio's key.
    Encrypted,
    Position {
        point: Point,
        #[serde(default)]
        extras: Extras,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        terminal: Option<String>,
    },
    /// Of a status, or of a position that is not stored: the terminal that vouches for it.
    Terminal(String),
    Query {
        kind: String,
        key: String,
        finding: Finding,
        terminal: Option<String>,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        encrypted: bool,
    },
    Emergency {
        cause: Cause,
        #[serde(default)]
        cancelled: bool,
        /// Acknowledged, and not yet cleared.
        #[serde(default)]
        attended: bool,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        taken: Option<Taken>,
    },
    /// A deed that a text's own row tells of: its sending, or its reading.
    Routine,
}

/// A row without these is from a release that numbered a screen text by its ticket's remainder.
#[derive(Debug, Serialize, Deserialize)]
pub struct Numbers {
    pub number: Option<u8>,
    pub serial: Option<Serial>,
}
