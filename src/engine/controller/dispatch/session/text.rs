//! One text for a radio, from when it is accepted until it is settled.

use std::time::Duration;

use crate::cai::Llid;
use crate::clock::Time;
use crate::engine::controller::context::{Context, Obstacle};
use crate::engine::{EventKind, MessageState, TextMessage, Via};
use crate::link::{Delivery, Failure, LIFETIME};
use crate::secure::coap::Code;
use crate::services::Service;
use crate::services::radio_text::{MAX_CHARACTERS, RadioText};
use crate::services::terminal::MAX_TEXT_OCTETS;

/// A radio that has taken a text for its screen has this long to say that it is showing it.
const SCREEN_PATIENCE: Duration = Duration::from_secs(40);
/// And a terminal this long, before its text is held.
const TERMINAL_PATIENCE: Duration = Duration::from_secs(25);

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Loss {
    #[error(transparent)]
    Obstacle(#[from] Obstacle),
    #[error(transparent)]
    Link(#[from] Failure),
    #[error("a radio's screen takes {MAX_CHARACTERS} characters at most")]
    TooLongForScreen,
    #[error("a terminal takes {MAX_TEXT_OCTETS} octets at most")]
    TooLongForTerminal,
    #[error("the car's terminal does not answer")]
    NoTerminal,
    #[error("the car's terminal has been removed; write to its screen, or pair another")]
    Unpaired,
    #[error("the car's terminal refused it, with code {0}")]
    Refused(Code),
    #[error("{0} texts are already waiting for the radio")]
    OutboxFull(usize),
    #[error("{0} texts are already waiting in all")]
    StationFull(usize),
    #[error("the radio did not come back in time")]
    NotBack,
    #[error("nothing could be sent in time")]
    NoTurn,
    #[error("withdrawn by the dispatcher")]
    Withdrawn,
    #[error("the station stopped before sending it")]
    Stopped,
}

/// Whether a radio can be sent texts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gate {
    Open,
    StartingUp,
    /// With why a text that cannot be held then fails.
    Away(Loss),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Unsent,
    /// `is_withdrawn` if the try that is under way is its last.
    InLink {
        is_withdrawn: bool,
    },
    /// Its radio's link has it, and its screen's or its terminal's acknowledgement is awaited. If it `is_doubtful`,
    /// the radio's programs may not have been running.
    Taken {
        until: Time,
        is_doubtful: bool,
    },
    Settled,
}

pub struct Text {
    pub message: TextMessage,
    pub step: Step,
    pub delivery: Delivery,
    /// Somebody has just written it to this radio alone, and is waiting for it to arrive.
    pub is_awaited: bool,
    /// It may have been shown, and the longer its next try waits the likelier it is to be shown again.
    pub is_tried: bool,
    pub since: Time,
    /// It is not held after the first, and not sent after the second.
    held_until: Time,
    deadline: Time,
}

/// Once a text is for a terminal, it is never for anything else.
fn address_to_terminal(cx: &Context, message: &mut TextMessage) {
    if let Some(terminal) = cx.terminal_of(message.llid).filter(|_| message.via == Via::Computer)
        && message.terminal.as_ref() != Some(&terminal.name)
    {
        message.terminal = Some(terminal.name.clone());
    }
}

impl Text {
    /// `message` is `age` old.
    pub fn new(cx: &Context, mut message: TextMessage, confirmed: bool, age: Duration) -> Text {
        address_to_terminal(cx, &mut message);
        let confirmed = confirmed || message.terminal.is_some();
        let (now, confirmed) = (cx.now(), confirmed && message.llid != Llid::EVERYONE);
        let hold = Duration::from_secs(60) * cx.settings.services.hold_minutes.0;
        let held_until = now + if confirmed { hold.saturating_sub(age) } else { Duration::ZERO };
        Text {
            message,
            step: Step::Unsent,
            delivery: Delivery::new(confirmed),
            is_awaited: false,
            is_tried: false,
            since: now,
            held_until,
            deadline: held_until.max(now + LIFETIME.saturating_sub(age)),
        }
    }

    /// Its writer is told within a minute if the channel has no room for it.
    pub fn awaited(self) -> Text {
        Text { is_awaited: true, deadline: self.since + LIFETIME, ..self }
    }

    pub fn may_be_held(&self, now: Time) -> bool {
        now < self.held_until
    }

    pub fn has_address(&self, cx: &Context) -> bool {
        cx.address_of(self.message.llid, self.message.via == Via::Computer).is_some()
    }

    pub fn awaits_screen(&self) -> bool {
        self.delivery == Delivery::Confirmed && self.message.via == Via::Screen
    }

    pub fn is_sealed(&self) -> bool {
        self.message.terminal.is_some()
    }

    pub fn awaits_receipt(&self) -> bool {
        self.is_sealed() && matches!(self.step, Step::Taken { .. })
    }

    /// In clear.
    pub fn service(&self, cx: &Context) -> Service {
        let TextMessage { from, via, ref text, number, .. } = self.message;
        match via {
            Via::Computer => Service::Messenger(text.clone()),
            Via::Screen => Service::RadioText(RadioText::Text {
                address: from.unwrap_or(cx.settings.services.dispatch_id).to_string(),
                sequence: number,
                acknowledge: self.awaits_screen(),
                text: text.clone(),
            }),
        }
    }

    /// Why it can never go, whether its radio is on or not.
    pub fn objection(&self, cx: &Context) -> Option<Loss> {
        let TextMessage { llid, via, ref text, .. } = self.message;
        if via == Via::Screen && text.encode_utf16().count() > MAX_CHARACTERS {
            return Some(Loss::TooLongForScreen);
        } else if self.message.terminal.as_ref().is_some_and(|name| !cx.terminals.is_paired(name)) {
            return Some(Loss::Unpaired);
        } else if self.is_sealed() {
            let obstacle = || cx.obstacle(llid, &Service::Terminal(Vec::new())).map(Loss::from);
            return (text.len() > MAX_TEXT_OCTETS)
                .then_some(Loss::TooLongForTerminal)
                .or_else(obstacle);
        }
        cx.obstacle(llid, &self.service(cx)).map(Loss::from)
    }

    pub fn taken(&mut self, now: Time, is_doubtful: bool) {
        let patience = if self.is_sealed() { TERMINAL_PATIENCE } else { SCREEN_PATIENCE };
        self.step = Step::Taken { until: now + patience, is_doubtful };
    }

    /// Time that the station has lost to its own backlog, or to a crowd, does not count.
    pub fn excuse(&mut self, now: Time, lost: Duration) {
        self.deadline = self.deadline + lost;
        if self.may_be_held(now.earlier_by(lost)) {
            self.held_until = self.held_until + lost;
        }
    }

    /// Brings its state up to date with its radio's, and with the time.
    pub fn review(&mut self, cx: &mut Context, gate: Gate) {
        let (now, was_held) = (cx.now(), self.message.state == MessageState::Waiting);
        if self.step == Step::Unsent {
            address_to_terminal(cx, &mut self.message);
        }
        let is_sealed = self.is_sealed();
        match (&mut self.step, gate) {
            (Step::Taken { until, .. }, _) if cx.load.is_crowded => *until = now + SCREEN_PATIENCE,
            (Step::Taken { until, .. }, _) if now >= *until && !is_sealed => {
                self.settle(cx, MessageState::Unconfirmed)
            }
            (Step::Taken { .. } | Step::InLink { .. } | Step::Settled, _) => {}
            (Step::Unsent, Gate::Away(_) | Gate::StartingUp) if now < self.held_until => {
                self.is_awaited &= gate == Gate::StartingUp;
                self.deadline = self.deadline.max(self.held_until);
                self.tell(cx, MessageState::Waiting);
            }
            (Step::Unsent, Gate::Away(loss)) => self
                .fail(cx, if was_held && loss != Loss::NoTerminal { Loss::NotBack } else { loss }),
            (Step::Unsent, _) if now >= self.deadline => self.fail(cx, Loss::NoTurn),
            (Step::Unsent, Gate::Open) => self.tell(cx, MessageState::Queued),
            (Step::Unsent, Gate::StartingUp) => {}
        }
    }

    pub fn fail(&mut self, cx: &mut Context, loss: Loss) {
        self.message.unread |= self.message.author.is_some() && loss != Loss::Withdrawn;
        self.settle(cx, MessageState::Failed(loss.to_string()));
    }

    pub fn settle(&mut self, cx: &mut Context, state: MessageState) {
        (self.step, self.message.settled) = (Step::Settled, Some(cx.wall()));
        self.tell(cx, state);
    }

    /// Makes an event of a new state. Only [`Step::Settled`] has a final one.
    pub fn tell(&mut self, cx: &mut Context, state: MessageState) {
        if self.message.state != state {
            // Its radio believes that it has gone, and may have meant it for the dispatcher.
            self.message.unread |= state == MessageState::Waiting && self.message.from.is_some();
            self.message.state = state;
            cx.recorder.emit(EventKind::Message(self.message.clone()));
        }
    }
}
