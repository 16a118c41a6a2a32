//! What the operator can ask of a running station.

use super::bench::Test;
use super::{Content, Via};
use crate::cai::Llid;
use crate::cai::control::Request;
use crate::link::Ticket;
use crate::settings::Settings;

#[derive(Clone, Debug)]
pub enum Command {
    Apply(Box<Settings>),
    SendText(Draft),
    /// Gives up a text that is waiting for its radio.
    Withdraw(Ticket),
    Ask(Llid, Question),
    /// Takes down a radio's emergency.
    Acknowledge(Llid),
    /// Transmits a pattern or a bare carrier, once the channel is free.
    Signal(Content),
    StartTest(Test),
    /// Ends the signal and the test.
    StopBench,
    /// Drops what has been learned about a radio.
    Forget(Llid),
    /// Learns the sound of the idle channel afresh.
    RelearnIdle,
    /// Whether anyone would see an emergency.
    Watched(bool),
}

#[derive(Clone, Debug)]
pub struct Draft {
    /// A radio, or everyone.
    pub to: Llid,
    pub text: String,
    pub via: Via,
    pub confirmed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
