//! What a running station says has happened.

use jiff::SignedDuration;
use serde::{Deserialize, Serialize};

use super::command::{Author, Batch, Deed, Via};
use super::log::LogEntry;
use crate::cai::Llid;
use crate::clock::{Time, WallTime};
use crate::link::Ticket;
use crate::services::position::{Extras, Point, Position};
use crate::services::record::Finding;

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub time: Time,
    pub wall: WallTime,
    pub kind: EventKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum EventKind {
    Log(LogEntry),
    /// An IP datagram from a radio, once.
    Delivered {
        llid: Llid,
        data: Vec<u8>,
    },
    /// A message was received or written, or its state changed.
    Message(TextMessage),
    /// This radio numbers its texts afresh, and will repeat none of its earlier ones.
    Renumbered(Llid),
    /// The messages from before a restart, and the first that was sent with each key.
    Recalled {
        messages: Vec<TextMessage>,
        keyed: Vec<TextMessage>,
    },
    /// Each with the terminal that vouches for it, if one does.
    Position {
        llid: Llid,
        fix: Fix,
        terminal: Option<String>,
    },
    /// With its name in the settings, if it has one.
    Status {
        llid: Llid,
        status: u16,
        name: Option<String>,
        terminal: Option<String>,
    },
    /// A query has been answered.
    Inquiry(Inquiry),
    Emergency(Emergency),
    /// Its radio has withdrawn it. It stands until the dispatcher acknowledges and clears it.
    EmergencyCancelled(Emergency),
    EmergencyAcknowledged(Emergency),
    Deed(Deed),
    Alarm(Alarm),
    AlarmCleared(AlarmKind),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TextMessage {
    pub id: Ticket,
    pub written: WallTime,
    /// The radio that it is for; or, if the dispatcher received it, the one that it is from.
    pub llid: Llid,
    /// The sender of one that goes from radio to radio.
    pub from: Option<Llid>,
    pub via: Via,
    pub text: String,
    pub state: MessageState,
    /// When it was delivered or given up, which for one that was held is long after it was written.
    pub settled: Option<WallTime>,
    /// Who wrote it, if a desk did.
    pub author: Option<Author>,
    /// It has come, or failed, or is held between radios, and no desk has looked at it yet.
    pub unread: bool,
    /// What its radio's screen acknowledges it by, once it has been on the air.
    pub number: Option<u8>,
    /// What its sender would repeat it by, if a radio sent it.
    pub serial: Option<Serial>,
    /// The terminal that it is from, or for. It is then encrypted and authenticated.
    pub terminal: Option<String>,
    /// It was under a radio's key each time that it was on the air.
    #[serde(default)]
    pub encrypted: bool,
    /// It came from a radio in clear to be passed on, or has been sent so. No later try undoes that.
    #[serde(default)]
    pub exposed: bool,
}

/// Who asked for what. It holds nothing of the record, but for what made it a hit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Inquiry {
    pub id: Ticket,
    pub time: WallTime,
    pub llid: Llid,
    /// `None` if it was asked by text, which authenticates nobody.
    pub terminal: Option<String>,
    /// It came under a radio's key.
    #[serde(default)]
    pub encrypted: bool,
    pub kind: String,
    pub key: String,
    pub finding: Finding,
    /// The journal does not keep it, so a hit from before a restart has none.
    pub alert: Option<String>,
}

impl Inquiry {
    /// That wait to be seen. Past this the oldest goes, and is only in the journal.
    pub const MAX_HITS: usize = 256;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Serial {
    /// A screen text's number.
    Screen(u8),
    /// The identification of a computer's datagram.
    Datagram(u16),
    ShortMessage(u16),
    Terminal(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fix {
    pub point: Point,
    pub time: WallTime,
    pub extras: Extras,
}

impl TextMessage {
    /// Past this many, the oldest loses its mark.
    pub const MAX_UNREAD: usize = 10_000;

    pub fn has_failed(&self) -> bool {
        matches!(self.state, MessageState::Failed(_))
    }

    /// By a radio's key or by a terminal, and never otherwise.
    pub fn is_encrypted(&self) -> bool {
        (self.encrypted || self.terminal.is_some()) && !self.exposed
    }

    pub fn batch(&self) -> Option<&Batch> {
        self.author.as_ref()?.batch.as_ref()
    }
}

impl Fix {
    /// A radio may report a fix from earlier in its shift. Anything older is a wrong clock.
    const OLDEST: SignedDuration = SignedDuration::from_hours(24);

    /// At the time that the radio claims, if that can be believed, and otherwise as `received`.
    pub fn dated(Position { point, time, extras }: Position, received: WallTime) -> Fix {
        let credible = |time: &WallTime| {
            (SignedDuration::ZERO..=Fix::OLDEST).contains(&received.duration_since(*time))
        };
        Fix { point, time: time.filter(credible).unwrap_or(received), extras }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Emergency {
    pub id: Ticket,
    pub since: WallTime,
    pub llid: Llid,
    pub cause: Cause,
    pub cancelled: bool,
    /// One that an earlier release acknowledged has none.
    pub taken: Option<Taken>,
}

/// Who acknowledged an emergency, and when.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Taken {
    pub by: String,
    pub at: WallTime,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Cause {
    /// The flag in a call.
    Call,
    Alarm,
    ManDown,
}

impl Cause {
    pub fn words(self) -> &'static str {
        match self {
            Cause::Call => "emergency call",
            Cause::Alarm => "emergency alarm",
            Cause::ManDown => "man down",
        }
    }
}

impl Emergency {
    /// The most that wait in the console. More are still raised, and wait in the journal.
    pub const MAX_SHOWN: usize = 1024;

    pub fn words(&self) -> String {
        let cancelled = if self.cancelled { ", cancelled by the radio" } else { "" };
        format!("{}{cancelled}", self.cause.words())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
#[serde(rename_all = "kebab-case")]
pub enum MessageState {
    Received,
    /// Held for a radio that is off.
    Waiting,
    Queued,
    Sent {
        attempt: u32,
    },
    /// Sent, and nothing more will be known.
    Unconfirmed,
    Delivered,
    Failed(String),
}

impl MessageState {
    pub fn word(&self) -> &'static str {
        self.into()
    }

    pub fn may_be_withdrawn(&self) -> bool {
        matches!(self, MessageState::Waiting | MessageState::Queued)
    }

    pub fn is_final(&self) -> bool {
        !matches!(self, MessageState::Waiting | MessageState::Queued | MessageState::Sent { .. })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Alarm {
    pub kind: AlarmKind,
    pub text: String,
    /// The thing has never worked since the station started, so the settings are the likely cause.
    pub at_start: bool,
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::IntoStaticStr,
)]
#[strum(serialize_all = "lowercase")]
pub enum AlarmKind {
    Radio,
    Gateway,
    P25cai,
    Journal,
    #[strum(serialize = "clients")]
    ClientTable,
    /// Busy, or otherwise closed to waiting traffic, for far longer than any call.
    Channel,
    /// Radios that are on the air do not hear the station.
    Link,
    /// Traffic is being put off, for want of room on the channel or under the duty limit.
    Overload,
    /// Nobody has taken an emergency in time.
    Unattended,
    /// That cannot be posted to the URL in the settings.
    Escalation,
    /// A source of records cannot be read.
    Records,
    /// The file of paired terminals cannot be.
    Terminals,
    /// The file of keys cannot be.
    Keys,
}

impl AlarmKind {
    pub fn word(self) -> &'static str {
        self.into()
    }
}
