//! What a desk can ask a station to do, who may, and what comes of it.

use std::hash::{BuildHasher, RandomState};

use serde::{Deserialize, Serialize};

use super::tokens::Holder;
use crate::cai::Llid;
use crate::cai::cipher::KeyId;
use crate::device::audio::recording::Request;
use crate::device::audio::recording::player::Control;
use crate::device::files::keyring_file::NamedKeys;
use crate::engine::{Batch, Draft, Question, TextMessage, Via};
use crate::link::Ticket;
use crate::link::clients::Client;
use crate::modem::measure::Calibration;
use crate::modem::pattern::Pattern;
use crate::settings::{Patch, Whole};

/// Each may do all that those before it may.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    clap::ValueEnum,
    strum::IntoStaticStr,
)]
#[strum(serialize_all = "lowercase")]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    /// Only looks
    Viewer,
    /// Also sends texts, asks, acknowledges and inhibits
    Dispatcher,
    /// Also changes settings and keys tests
    Technician,
}

impl Role {
    pub fn word(self) -> &'static str {
        self.into()
    }

    pub fn covers(self, needed: Role) -> Result<(), Refusal> {
        if self >= needed { Ok(()) } else { Err(Refusal::Forbidden(needed)) }
    }
}

/// Names one subscription to a station.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DeskId(pub u64);

#[derive(Clone, Debug)]
pub struct Caller {
    /// For the journal.
    pub name: String,
    pub role: Role,
    /// A test goes on only for as long as this is attached.
    pub desk: Option<DeskId>,
}

impl Caller {
    /// The name of a console in the station's own process.
    pub const CONSOLE: &str = "console";
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Order {
    /// However often it is given with the same `key`, it sends one text.
    Send {
        draft: Draft,
        key: String,
    },
    /// The same, with a copy for each of some radios. The draft is addressed to everyone.
    SendCopies {
        draft: Draft,
        key: String,
        batch: Batch,
        to: Vec<(Llid, Via)>,
    },
    Withdraw(Ticket),
    /// These texts have been looked at.
    Read(Vec<Ticket>),
    /// These hits have been.
    Note(Vec<Ticket>),
    Ask(Llid, Question),
    /// A radio's emergencies up to the last that this desk has been shown; or with none, its oldest.
    Acknowledge(Llid, Option<Ticket>),
    /// With a note for the journal, which may be empty.
    Clear(Llid, String),
    Change(Patch),
    /// Takes up changes made to the settings file by hand.
    Reload,
    Forget(Llid),
    /// Undoes that.
    Restore(Box<Client>),
    RelearnIdle,
    Calibrate(Calibration),
    Start(Trial),
    Stop,
    /// Only a console in the station's own process may name a file.
    #[serde(skip)]
    Play(Request),
    Transport(Control),
    /// Its secret comes back in [`Done`], once.
    AddToken(Holder),
    RemoveToken(String),
    /// A terminal, whose key file comes back in [`Done`], once.
    Pair(String),
    Unpair(String),
    /// Keys never cross the API, so only a console in the station's own process may change them.
    #[serde(skip)]
    AddKeys(NamedKeys),
    #[serde(skip)]
    RemoveKey(KeyId),
    GoLive,
}

/// What the technician can have transmitted.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Trial {
    Pattern {
        pattern: Pattern,
        seconds: Whole<1, 60>,
    },
    /// A second of bare carrier.
    Ptt,
    Alignment,
    Timing(Llid),
    Count {
        radio: Llid,
        messages: Whole<1, 100_000>,
        interval_ms: Whole<0, 600_000>,
    },
}

impl Order {
    /// The words, if it sends a text.
    pub fn text(&self) -> Option<&str> {
        match self {
            Order::Send { draft, .. } | Order::SendCopies { draft, .. } => Some(&draft.text),
            _ => None,
        }
    }

    /// The least that may give it.
    pub fn role(&self) -> Role {
        match self {
            Order::Change(patch) if patch.only_inhibits() => Role::Dispatcher,
            Order::Send { .. }
            | Order::SendCopies { .. }
            | Order::Clear(..)
            | Order::Withdraw(_)
            | Order::Read(..)
            | Order::Note(..)
            | Order::Ask(..)
            | Order::Acknowledge(..)
            | Order::Stop => Role::Dispatcher,
            Order::Change(_)
            | Order::Reload
            | Order::Forget(_)
            | Order::RelearnIdle
            | Order::Calibrate(_)
            | Order::Start(_)
            | Order::Restore(_)
            | Order::Transport(_)
            | Order::Play(_)
            | Order::AddToken(_)
            | Order::RemoveToken(_)
            | Order::Pair(_)
            | Order::Unpair(_)
            | Order::AddKeys(_)
            | Order::RemoveKey(_)
            | Order::GoLive => Role::Technician,
        }
    }
}

/// An order has been carried out.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Done {
    /// Of the settings, as they then were.
    pub revision: u64,
    /// The text that it sent, which is by then in the journal.
    pub message: Option<TextMessage>,
    /// The token, or the key file, that it made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub token: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum Refusal {
    #[error("Only a {} may do that.", .0.word())]
    Forbidden(Role),
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    NotFound(String),
    #[error("That key has been used for another text.")]
    KeyReused,
    /// It may be worth trying again.
    #[error("{0}")]
    Unavailable(String),
}

pub type Outcome = Result<Done, Refusal>;

/// A key that no other text will have.
pub fn new_key() -> String {
    format!("{:016x}{:016x}", RandomState::new().hash_one(0), RandomState::new().hash_one(1))
}
