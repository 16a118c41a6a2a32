//! A row of the packet log.

use serde::{Deserialize, Serialize};

use crate::cai::cipher::KeyId;
use crate::cai::header::{Format, Header, Verdict};
use crate::cai::{Llid, Nac};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Direction {
    In,
    Out,
}

/// What a row is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Packet(Format),
    /// A packet whose header could not be read.
    Unreadable,
    /// One that was given up.
    Datagram,
    Control,
    Voice,
    /// Why it is busy.
    Channel,
    Test,
    Morse,
    /// A frame from the network that was not transmitted.
    P25cai,
}

/// How a row should look to the operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Plain,
    Good,
    Warning,
    Bad,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Outcome {
    Delivered,
    Heard,
    Fragment,
    Copy,
    Damaged,
    Refused,
    Ignored,
    Sent,
    Retry,
    Broken,
    Failed,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LogEntry {
    pub direction: Direction,
    pub llid: Option<Llid>,
    pub kind: Kind,
    pub outcome: Outcome,
    /// One line, with no control characters.
    pub summary: String,
    pub nac: Option<Nac>,
    pub header: Option<Header>,
    pub data: Vec<u8>,
    /// What it was encrypted with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub key: Option<KeyId>,
}

impl Direction {
    pub fn word(self) -> &'static str {
        self.into()
    }
}

impl Kind {
    pub fn word(self) -> &'static str {
        match self {
            Kind::Packet(Format::Response { answer, .. }) => match answer.verdict {
                Verdict::Ack => "ACK",
                Verdict::Nack(_) => "NACK",
                Verdict::SelectiveAck => "selective ACK",
                Verdict::Unknown(_) => "response",
            },
            Kind::Packet(format) => format.name(),
            Kind::Unreadable => "packet",
            Kind::Datagram => "datagram",
            Kind::Control => "control",
            Kind::Voice => "voice",
            Kind::Channel => "channel",
            Kind::Test => "test",
            Kind::Morse => "Morse",
            Kind::P25cai => "P25CAI",
        }
    }
}

impl Outcome {
    pub fn word(self) -> &'static str {
        self.into()
    }

    pub fn severity(self) -> Severity {
        match self {
            Outcome::Delivered => Severity::Good,
            Outcome::Heard | Outcome::Fragment | Outcome::Ignored | Outcome::Sent => {
                Severity::Plain
            }
            Outcome::Copy | Outcome::Damaged | Outcome::Retry => Severity::Warning,
            Outcome::Refused | Outcome::Broken | Outcome::Failed => Severity::Bad,
        }
    }
}

impl LogEntry {
    pub fn new(
        direction: Direction,
        llid: Option<Llid>,
        kind: Kind,
        outcome: Outcome,
        summary: String,
    ) -> LogEntry {
        LogEntry {
            direction,
            llid,
            kind,
            outcome,
            summary,
            nac: None,
            header: None,
            data: Vec::new(),
            key: None,
        }
    }
}
