//! What the operator can ask of a running station.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::bench::Test;
use super::event::AlarmKind;
use super::transmitter::Content;
use crate::cai::Llid;
use crate::cai::control::Request;
use crate::link::Ticket;
use crate::link::clients::Client;
use crate::link::encryption::Keyring;
use crate::secure::{Credential, Entropy, Identity};
use crate::services::record::Answer;
use crate::settings::Settings;

#[derive(Clone, Debug)]
pub enum Command {
    Apply(Box<Settings>),
    SendText(Draft),
    /// A copy of it to each of these, in the way given.
    SendCopies(Draft, Vec<(Llid, Via)>),
    /// Gives up a text that is waiting for its radio, or for its turn.
    Withdraw(Ticket),
    Ask(Llid, Question),
    /// Whoever is named has seen a radio's emergencies, up to this one.
    Acknowledge(Llid, Ticket, String),
    /// Its acknowledged emergency is over.
    Clear(Llid),
    /// Transmits a pattern or a bare carrier, once the channel is free.
    Signal(Content),
    StartTest(Test),
    /// Ends the signal and the test.
    StopBench,
    /// Drops what has been learned about a radio.
    Forget(Llid),
    Restore(Box<Client>),
    /// Learns the sound of the idle channel afresh.
    RelearnIdle,
    /// Whether anyone would see an emergency.
    Watched(bool),
    /// Puts in the journal who did something.
    Record(Deed),
    /// Raises one of the station's own, or with `None` clears it.
    Alarm(AlarmKind, Option<String>),
    /// The terminals that there now are; `None` if none has ever been paired.
    Pair(Option<Box<Pairings>>),
    /// The keys for radios' data that there now are.
    Keys(Keyring),
    /// What a query has found.
    Answer(Ticket, Answer),
}

/// The station's own key, and each terminal's public half, whose subject is its name.
#[derive(Clone, Debug)]
pub struct Pairings {
    pub station: Identity,
    pub terminals: Vec<Credential>,
    pub entropy: Entropy,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Draft {
    /// A radio, or everyone.
    pub to: Llid,
    pub text: String,
    pub via: Via,
    pub confirmed: bool,
    /// The station fills this in: a desk cannot say who it is.
    #[serde(skip)]
    pub author: Option<Author>,
}

/// Where in the car a message is read.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    clap::ValueEnum,
    strum::IntoStaticStr,
)]
#[strum(serialize_all = "lowercase")]
#[serde(rename_all = "kebab-case")]
pub enum Via {
    #[default]
    Computer,
    Screen,
}

impl Via {
    pub fn word(self) -> &'static str {
        self.into()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Author {
    pub name: String,
    /// Tells a request that is repeated from a new one.
    pub key: String,
    #[serde(default)]
    pub batch: Option<Batch>,
}

impl Author {
    /// The keys of so many texts are remembered.
    pub const MAX_KEYS: usize = 20_000;
}

/// What the copies of one text to a group share, however often some are sent again.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Batch {
    /// Empty for all radios.
    pub group: String,
    pub id: String,
}

/// Something that a person or a program has done at a desk.
#[derive(Clone, Debug, PartialEq)]
pub struct Deed {
    pub by: String,
    pub llid: Option<Llid>,
    pub act: Act,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Act {
    Sent,
    Withdrew,
    Read(Vec<Ticket>),
    /// These hits have been seen.
    Noted(Vec<Ticket>),
    Asked(Question),
    Acknowledged,
    /// With a note, which may be empty.
    Cleared(String),
    Restored,
    Keyed,
    Forgot,
    /// One setting, from what to what.
    Changed(String),
}

impl fmt::Display for Deed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let by = &self.by;
        match &self.act {
            Act::Sent => write!(f, "{by} sent a text"),
            Act::Withdrew => write!(f, "{by} withdrew a text"),
            Act::Read(texts) if texts.len() == 1 => write!(f, "{by} read a text"),
            Act::Read(texts) => write!(f, "{by} read {} texts", texts.len()),
            Act::Noted(_) => write!(f, "{by} noted a hit"),
            Act::Asked(question) => write!(f, "{by} asked: {}", question.label()),
            Act::Acknowledged => write!(f, "{by} acknowledged the emergency"),
            Act::Cleared(note) if note.is_empty() => write!(f, "{by} cleared the emergency"),
            Act::Cleared(note) => write!(f, "{by} cleared the emergency: {note}"),
            Act::Restored => write!(f, "{by} put the radio back"),
            Act::Keyed => write!(f, "{by} started a test"),
            Act::Forgot => write!(f, "{by} removed the radio"),
            Act::Changed(change) => write!(f, "{change}, by {by}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Question {
    Control(Request),
    Position,
}

impl Question {
    pub fn all() -> impl Iterator<Item = Question> {
        Request::LABELS
            .into_iter()
            .map(|(request, _)| Question::Control(request))
            .chain([Question::Position])
    }

    pub fn label(self) -> &'static str {
        match self {
            Question::Control(request) => request.label(),
            Question::Position => "Position request",
        }
    }
}
