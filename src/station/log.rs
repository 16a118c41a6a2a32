//! A row of the packet log.

use crate::cai::header::Header;
use crate::cai::{Llid, Nac};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    In,
    Out,
}

/// How a row should look to the operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Plain,
    Good,
    Warning,
    Bad,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

#[derive(Clone, Debug, PartialEq)]
pub struct LogEntry {
    pub direction: Direction,
    pub llid: Option<Llid>,
    pub kind: &'static str,
    pub outcome: Outcome,
    /// One line, with no control characters.
    pub summary: String,
    pub nac: Option<Nac>,
    pub header: Option<Header>,
    pub data: Vec<u8>,
}

impl Direction {
    pub fn word(self) -> &'static str {
        match self {
            Direction::In => "in",
            Direction::Out => "out",
        }
    }
}

impl Outcome {
    pub fn word(self) -> &'static str {
        match self {
            Outcome::Delivered => "delivered",
            Outcome::Heard => "heard",
            Outcome::Fragment => "fragment",
            Outcome::Copy => "copy",
            Outcome::Damaged => "damaged",
            Outcome::Refused => "refused",
            Outcome::Ignored => "ignored",
            Outcome::Sent => "sent",
            Outcome::Retry => "retry",
            Outcome::Broken => "broken",
            Outcome::Failed => "failed",
        }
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
        kind: &'static str,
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
        }
    }
}
