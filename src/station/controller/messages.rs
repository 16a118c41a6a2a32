//! Text messages, both ways.

use std::collections::BTreeMap;
use std::time::Duration;

use super::context::Context;
use super::screen_numbers::{self, ScreenNumbers};
use crate::cai::Llid;
use crate::clock::Time;
use crate::link::{Delivery, LIFETIME, Status, Ticket};
use crate::services::Service;
use crate::services::presence::Presence;
use crate::services::radio_text::{MAX_CHARACTERS, RadioText};
use crate::station::{Draft, EventKind, MessageState, TextMessage, Via};

/// A radio that has taken a text for its screen has this long to say that it is showing it, within
/// the text's minute.
const SCREEN_PATIENCE: Duration = Duration::from_secs(40);
/// A radio's text is not taken for a repeat after this long: its acknowledgement has had its
/// minute, and the radio has had time to ask again.
const REPEAT_WINDOW: Duration = Duration::from_secs(90);
/// Copies to more radios than this would expire before their turn came.
const MAX_COPIES: usize = 50;

struct Unsettled {
    message: TextMessage,
    /// For a text that a radio's screen is asked to acknowledge.
    screen: Option<Screen>,
}

struct Screen {
    sequence: u8,
    /// The link has delivered it.
    arrived: bool,
    /// Once it has arrived, its acknowledgement is awaited until then.
    deadline: Time,
}

/// A text from a radio's keypad that the radio would send again if it missed the acknowledgement.
struct Repeatable {
    heard: Time,
    sequence: u8,
    text: String,
}

pub struct Messages {
    unsettled: BTreeMap<Ticket, Unsettled>,
    /// Each radio's last.
    last_heard: BTreeMap<Llid, Repeatable>,
    numbers: ScreenNumbers,
}

impl Messages {
    pub fn new(seed: u64) -> Messages {
        let numbers = ScreenNumbers::new(seed);
        Messages { unsettled: BTreeMap::new(), last_heard: BTreeMap::new(), numbers }
    }

    /// Notes what a radio sent. True if it is the radio's last text again, in a new datagram.
    pub fn hear(&mut self, now: Time, llid: Llid, service: &Service) -> bool {
        match *service {
            // Without a number, or an acknowledgement to miss, the same words are a new text.
            Service::RadioText(RadioText::Text {
                sequence: Some(sequence),
                acknowledge: true,
                ref text,
            }) => {
                let this = Repeatable { heard: now, sequence, text: text.clone() };
                self.last_heard.insert(llid, this).is_some_and(|last| {
                    now - last.heard < REPEAT_WINDOW
                        && (last.sequence, &last.text) == (sequence, text)
                })
            }
            // A radio that has been switched off and on numbers its texts afresh.
            Service::Presence(Presence::Register(_) | Presence::SignOff) => {
                self.last_heard.remove(&llid);
                false
            }
            _ => false,
        }
    }

    /// Takes back the texts sent to screens before a restart, oldest first.
    pub fn recall(&mut self, screen_texts: Vec<(Llid, Ticket)>) {
        self.numbers.recall(screen_texts);
    }

    pub fn receive(&mut self, cx: &mut Context, llid: Llid, text: String, via: Via) {
        let message = new_message(cx, llid, text, via);
        self.publish(cx, message, MessageState::Received);
    }

    /// A radio says that the text with this number is on its screen.
    pub fn shown(&mut self, cx: &mut Context, llid: Llid, sequence: u8) {
        // A text that has not been on the air cannot be the one that is meant.
        let answered = |_: &Ticket, u: &mut Unsettled| {
            u.message.llid == llid
                && u.screen.as_ref().is_some_and(|screen| {
                    screen.sequence == sequence
                        && (screen.arrived || u.message.state != MessageState::Queued)
                })
        };
        let shown = self.unsettled.extract_if(.., answered).next();
        if let Some((_, unsettled)) = shown {
            self.publish(cx, unsettled, MessageState::Delivered);
        }
    }

    /// A confirmed message to everyone goes as a copy to each; an unconfirmed one is broadcast.
    pub fn send(&mut self, cx: &mut Context, draft: Draft) {
        let reachable = cx.network.clients.iter().filter(|client| client.address.is_some());
        let copies: Vec<Llid> = if draft.to == Llid::EVERYONE && draft.confirmed {
            reachable.map(|client| client.llid).collect()
        } else {
            Vec::new()
        };
        if (1..=MAX_COPIES).contains(&copies.len()) {
            return copies.into_iter().for_each(|to| self.send(cx, Draft { to, ..draft.clone() }));
        }
        let Draft { to, text, via, confirmed } = draft;
        let mut unsettled = new_message(cx, to, text.clone(), via);
        let too_long = via == Via::Screen && text.encode_utf16().count() > MAX_CHARACTERS;
        let service = match via {
            Via::Computer => Service::Messenger(text),
            Via::Screen => {
                unsettled.message.id = self.numbers.next(to, unsettled.message.id);
                cx.spend_ticket(unsettled.message.id);
                let sequence = screen_numbers::number(unsettled.message.id);
                let acknowledge = confirmed && to != Llid::EVERYONE;
                let screen = Screen { sequence, arrived: false, deadline: cx.now() + LIFETIME };
                unsettled.screen = acknowledge.then_some(screen);
                Service::RadioText(RadioText::Text { sequence: Some(sequence), acknowledge, text })
            }
        };
        let queued = match cx.settings.why_not_transmit() {
            Some(reason) => Err(reason.to_owned()),
            None if too_long => {
                Err(format!("a radio's screen takes {MAX_CHARACTERS} characters at most"))
            }
            None => {
                cx.send_service(to, &service, Delivery::new(confirmed), Some(unsettled.message.id))
            }
        };
        let state = queued.map_or_else(MessageState::Failed, |()| MessageState::Queued);
        self.publish(cx, unsettled, state);
    }

    /// What the link says of the message with this ticket, which may not be a text.
    pub fn update(&mut self, cx: &mut Context, id: Ticket, status: Status) {
        let Some(mut unsettled) = self.unsettled.remove(&id) else { return };
        let state = match (status, &mut unsettled.screen) {
            (Status::Sent { attempt }, _) => MessageState::Sent { attempt },
            (Status::SentUnconfirmed, _) => MessageState::Unconfirmed,
            (Status::Delivered, None) => MessageState::Delivered,
            (Status::Delivered, Some(screen)) => {
                screen.arrived = true;
                screen.deadline = screen.deadline.min(cx.now() + SCREEN_PATIENCE);
                unsettled.message.state.clone()
            }
            (Status::Failed(failure), _) => MessageState::Failed(failure.to_string()),
        };
        self.publish(cx, unsettled, state);
    }

    pub fn tick(&mut self, cx: &mut Context) {
        let now = cx.now();
        self.last_heard.retain(|_, last| now - last.heard < REPEAT_WINDOW);
        let overdue = |_: &Ticket, u: &mut Unsettled| {
            u.screen.as_ref().is_some_and(|screen| screen.arrived && now >= screen.deadline)
        };
        let unshown: Vec<_> = self.unsettled.extract_if(.., overdue).collect();
        for (_, unsettled) in unshown {
            self.publish(cx, unsettled, MessageState::Unconfirmed);
        }
    }

    fn publish(&mut self, cx: &mut Context, mut unsettled: Unsettled, state: MessageState) {
        unsettled.message.state = state;
        cx.recorder.emit(EventKind::Message(unsettled.message.clone()));
        if !unsettled.message.state.is_final() {
            self.unsettled.insert(unsettled.message.id, unsettled);
        }
    }
}

fn new_message(cx: &mut Context, llid: Llid, text: String, via: Via) -> Unsettled {
    let (id, written) = (cx.new_ticket(), cx.wall());
    Unsettled {
        message: TextMessage { id, written, llid, via, text, state: MessageState::Queued },
        screen: None,
    }
}
