//! Texts for the terminal in a radio's car. The radio may be on while the terminal is off, so the
//! link's ACK proves nothing, and the terminal's absence holds up no text for the radio's own screen.

use std::net::SocketAddrV4;
use std::time::Duration;

use super::text::{Gate, Loss, Step};
use super::{Session, Text};
use crate::clock::Time;
use crate::engine::MessageState;
use crate::engine::controller::context::Context;
use crate::link::{Delivery, Ticket};
use crate::secure::coap::Code;
use crate::services::Service;

/// Between tries, at first and at most. A terminal that starts says so, and these are for one that
/// could not be heard.
const RETRY: [Duration; 2] = [Duration::from_secs(30), Duration::from_secs(600)];

/// A terminal has left a text unanswered.
#[derive(Clone, Copy)]
pub struct Rest {
    until: Time,
    wait: Duration,
}

impl Session {
    pub fn terminal_is_on(&mut self) {
        self.rest = None;
        self.answered();
    }

    pub(super) fn may_try_terminal(&self, cx: &Context) -> bool {
        cx.terminal_of(self.llid).is_some() && self.rest.is_none_or(|rest| cx.now() >= rest.until)
    }

    /// What the radio's `gate` comes to, for a text to its terminal.
    pub(super) fn terminal_gate(&self, cx: &Context, gate: Gate) -> Gate {
        let is_away = self.rest.is_some() || cx.terminal_of(self.llid).is_none();
        if is_away && gate == Gate::Open { Gate::Away(Loss::NoTerminal) } else { gate }
    }

    /// A text that has had no receipt goes again: at once if the terminal has a new context, and
    /// otherwise after a rest. Its serial keeps it from being shown twice.
    pub(super) fn review_sealed(&mut self, cx: &Context) {
        let Some(text) = self.outbox.texts.iter_mut().find(|text| text.awaits_receipt()) else {
            return;
        };
        let name = cx.terminal_of(self.llid).map_or("", |terminal| &terminal.name);
        if cx.terminals.awaits(name, text.message.id) {
            text.step = Step::Unsent;
        } else if matches!(text.step, Step::Taken { until, .. } if cx.now() >= until) {
            let wait = self.rest.map_or(RETRY[0], |rest| (2 * rest.wait).min(RETRY[1]));
            (text.step, text.is_tried) = (Step::Unsent, false);
            self.rest = Some(Rest { until: cx.now() + wait, wait });
        }
    }

    pub fn receipt(&mut self, cx: &mut Context, id: Ticket, outcome: Result<(), Code>) {
        let Some(text) = self.outbox.text(id).filter(|text| text.step != Step::Settled) else {
            return;
        };
        match outcome {
            Ok(()) => text.settle(cx, MessageState::Delivered),
            Err(code) => text.fail(cx, Loss::Refused(code)),
        }
        cx.network.link.has_arrived(self.llid, Some(id));
        self.in_link.take_if(|(ticket, _)| *ticket == id);
        self.terminal_is_on();
    }
}

/// Gives the link the text; or, if the terminal has no context, a call for one, while the text waits.
pub fn send(cx: &mut Context, text: &mut Text) -> Result<(), Loss> {
    text.objection(cx).map_or(Ok(()), Err)?;
    let (id, llid) = (text.message.id, text.message.llid);
    let terminal = cx.terminal_of(llid).ok_or(Loss::NoTerminal)?.clone();
    // The radio may have been given another address since.
    let moved = cx.network.clients.owner(*terminal.address.ip()) != Some(llid);
    let address = cx.address_of(llid, true).filter(|_| moved).unwrap_or(*terminal.address.ip());
    let service = Service::Terminal(cx.terminals.letter(&terminal.name, id, &text.message.text));
    let to = SocketAddrV4::new(address, terminal.address.port());
    text.delivery = Delivery::Confirmed;
    cx.send(id, llid, Some(to), &service, text.delivery)?;
    if !cx.terminals.has_context(&terminal.name) {
        text.tell(cx, MessageState::Waiting);
    }
    Ok(())
}
