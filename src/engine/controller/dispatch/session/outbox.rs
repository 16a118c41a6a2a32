//! All that waits for one radio: its texts, which leave in the order written, and what the protocol
//! owes it.

use std::net::SocketAddrV4;

use super::text::{Loss, Step, Text};
use crate::clock::Time;
use crate::engine::controller::context::Context;
use crate::engine::controller::scheduler::Class;
use crate::engine::{MessageState, Via};
use crate::link::Ticket;
use crate::services::Service;
use crate::services::radio_text::SEQUENCES;

/// Of texts; and of parcels, past which the oldest goes and its radio will ask again.
pub const MAX_WAITING: usize = 32;

/// An answer or a request of the station's own.
#[derive(Clone)]
pub struct Parcel {
    pub service: Service,
    /// For an answer, where the request came from.
    pub to: Option<SocketAddrV4>,
    pub class: Class,
    /// When it was first owed, and last asked for.
    pub since: Time,
    pub renewed: Time,
}

pub struct Outbox {
    /// Both oldest first.
    pub texts: Vec<Text>,
    pub parcels: Vec<Parcel>,
    /// Of the last screen text.
    pub number: u8,
}

impl Parcel {
    pub fn new(now: Time, service: Service, class: Class) -> Parcel {
        Parcel { service, to: None, class, since: now, renewed: now }
    }
}

impl Outbox {
    pub fn is_empty(&self) -> bool {
        self.texts.is_empty() && self.parcels.is_empty()
    }

    pub fn queued(&self) -> usize {
        let is_queued = |text: &&Text| text.message.state == MessageState::Queued;
        self.parcels.len() + self.texts.iter().filter(is_queued).count()
    }

    pub fn is_texting(&self) -> bool {
        self.texts.iter().any(|text| match text.step {
            Step::Unsent => text.is_awaited || text.message.state == MessageState::Queued,
            Step::InLink { .. } => true,
            Step::Taken { .. } | Step::Settled => false,
        })
    }

    /// It takes the place of an earlier answer to the same request.
    pub fn owe(&mut self, parcel: Parcel) {
        match self.parcels.iter_mut().find(|earlier| earlier.service == parcel.service) {
            Some(earlier) => *earlier = Parcel { since: earlier.since, ..parcel },
            None => self.parcels.push(parcel),
        }
        self.parcels.drain(..self.parcels.len().saturating_sub(MAX_WAITING));
    }

    pub fn text(&mut self, id: Ticket) -> Option<&mut Text> {
        self.texts.iter_mut().find(|text| text.message.id == id)
    }

    /// A text that somebody waits for takes those ahead of it up with it.
    pub fn class_of_texts(&self) -> Class {
        let class = |text: &Text| match text.step {
            Step::Taken { .. } | Step::Settled => Class::Held,
            _ if text.is_awaited => Class::Awaited,
            _ if text.is_tried => Class::Finishing,
            Step::Unsent | Step::InLink { .. } => Class::Held,
        };
        self.texts.iter().map(class).min().unwrap_or(Class::Held)
    }

    /// The only text that may go next. One for the screen waits while all the numbers are in use. One for a
    /// terminal waits for the receipt of the one before; and while that or the terminal is awaited, others pass it.
    pub fn next_text(&self, may_try_terminal: bool) -> Option<usize> {
        let may_seal = may_try_terminal && !self.texts.iter().any(Text::awaits_receipt);
        let may_go = |text: &Text| text.step == Step::Unsent && (may_seal || !text.is_sealed());
        self.texts.iter().position(may_go).filter(|&index| index < usize::from(SEQUENCES))
    }

    /// One that no unsettled text has.
    pub fn next_number(&mut self) -> u8 {
        let is_free = |&number: &u8| self.texts.iter().all(|t| t.message.number != Some(number));
        let mut later = (1..=SEQUENCES).map(|step| (self.number + step) % SEQUENCES);
        self.number = later.find(is_free).unwrap_or(self.number);
        self.number
    }

    /// A screen text gets its number when it first goes.
    pub fn give_number(&mut self, index: usize) {
        if self.texts[index].message.via == Via::Screen
            && self.texts[index].message.number.is_none()
        {
            self.texts[index].message.number = Some(self.next_number());
        }
    }

    /// The text that a screen's acknowledgement is of.
    pub fn numbered(&self, number: u8) -> Option<Ticket> {
        let is_meant = |text: &&Text| text.awaits_screen() && text.message.number == Some(number);
        self.texts.iter().find(is_meant).map(|text| text.message.id)
    }

    /// Those before it can no longer be sent again, since they would come after it.
    pub fn delivered(&mut self, cx: &mut Context, id: Ticket) {
        self.end_doubt(id);
        self.text(id).into_iter().for_each(|text| text.settle(cx, MessageState::Delivered));
    }

    /// The texts up to this one may have been shown.
    pub fn end_doubt(&mut self, last: Ticket) {
        for text in self.texts.iter_mut().filter(|text| text.message.id <= last) {
            if let Step::Taken { is_doubtful, .. } = &mut text.step {
                *is_doubtful = false;
            }
        }
    }

    /// The radio's programs have only now started, so what its link took went nowhere.
    pub fn take_back(&mut self) {
        for text in &mut self.texts {
            if matches!(text.step, Step::Taken { is_doubtful: true, .. }) {
                text.step = Step::Unsent;
            }
        }
    }

    /// One that is being tried has that try's chance.
    pub fn withdraw(&mut self, cx: &mut Context, id: Ticket) {
        let Some(text) = self.text(id) else { return };
        match &mut text.step {
            Step::Unsent => text.fail(cx, Loss::Withdrawn),
            Step::Taken { .. } if text.message.state == MessageState::Waiting => {
                text.fail(cx, Loss::Withdrawn)
            }
            Step::InLink { is_withdrawn } => {
                *is_withdrawn = true;
                cx.network.link.cut_short(text.message.llid, id);
            }
            Step::Taken { .. } | Step::Settled => {}
        }
    }
}
