//! Text messages, both ways, and the other built-in services.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Controller;
use super::screen_numbers::{self, ScreenNumbers};
use crate::cai::Llid;
use crate::clock::Time;
use crate::link::ip::UDP_OVERHEAD;
use crate::link::{Delivery, Failure, LIFETIME, MTU, Status, Ticket};
use crate::services::Service;
use crate::services::location::Location;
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
    pub numbers: ScreenNumbers,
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
}

impl Controller {
    /// A datagram for a built-in service. A `repeat` is only answered.
    pub(super) fn serve_radio(&mut self, llid: Llid, service: Service, repeat: bool) {
        if let Some(reply) = service.reply() {
            // If this cannot be queued, the radio will ask again.
            self.send_service(llid, &reply, Delivery::Confirmed, None).ok();
        }
        match service {
            _ if repeat => {}
            Service::Messenger(text) => self.receive_text(llid, text, Via::Computer),
            Service::RadioText(RadioText::Text { text, .. }) => {
                self.receive_text(llid, text, Via::Screen)
            }
            Service::RadioText(RadioText::Acknowledgement(Some(sequence))) => {
                // A text that has not been on the air cannot be the one that is meant.
                let answered = |_: &Ticket, u: &mut Unsettled| {
                    u.message.llid == llid
                        && u.screen.as_ref().is_some_and(|screen| {
                            screen.sequence == sequence
                                && (screen.arrived || u.message.state != MessageState::Queued)
                        })
                };
                let shown = self.messages.unsettled.extract_if(.., answered).next();
                if let Some((_, unsettled)) = shown {
                    self.publish(unsettled, MessageState::Delivered);
                }
            }
            Service::Location(Location::Report { point, time, .. }) => {
                self.located(llid, point, time)
            }
            Service::RadioText(_) | Service::Presence(_) | Service::Location(_) => {}
        }
    }

    pub(super) fn send_service(
        &mut self,
        llid: Llid,
        service: &Service,
        delivery: Delivery,
        ticket: Option<Ticket>,
    ) -> Result<(), String> {
        if !self.settings.services.serves(service) {
            return Err("that service is switched off in Settings".to_owned());
        }
        if service.payload().len() > MTU - UDP_OVERHEAD {
            return Err(Failure::TooLong(MTU - UDP_OVERHEAD).to_string());
        }
        let subnet = self.settings.network.address;
        let to = if llid == Llid::EVERYONE {
            Some(subnet.broadcast())
        } else {
            self.client(llid).and_then(|client| client.address)
        };
        let to = to.ok_or("the radio has no IP address yet: it must register, or be given one")?;
        let datagram = service.datagram(subnet.addr(), to, self.network.next_id());
        self.network
            .send(self.now, &datagram, delivery, ticket)
            .map_err(|_| "that address is kept off the air".to_owned())
    }

    fn new_message(&mut self, llid: Llid, text: String, via: Via) -> Unsettled {
        let (id, written) = (self.new_ticket(), self.recorder.wall);
        Unsettled {
            message: TextMessage { id, written, llid, via, text, state: MessageState::Queued },
            screen: None,
        }
    }

    fn receive_text(&mut self, llid: Llid, text: String, via: Via) {
        let message = self.new_message(llid, text, via);
        self.publish(message, MessageState::Received);
    }

    /// A confirmed message to everyone goes as a copy to each; an unconfirmed one is broadcast.
    pub(super) fn send_text(&mut self, draft: Draft) {
        let reachable = self.network.clients.iter().filter(|client| client.address.is_some());
        let copies: Vec<Llid> = if draft.to == Llid::EVERYONE && draft.confirmed {
            reachable.map(|client| client.llid).collect()
        } else {
            Vec::new()
        };
        if (1..=MAX_COPIES).contains(&copies.len()) {
            return copies.into_iter().for_each(|to| self.send_text(Draft { to, ..draft.clone() }));
        }
        let Draft { to, text, via, confirmed } = draft;
        let mut unsettled = self.new_message(to, text.clone(), via);
        let too_long = via == Via::Screen && text.encode_utf16().count() > MAX_CHARACTERS;
        let service = match via {
            Via::Computer => Service::Messenger(text),
            Via::Screen => {
                self.last_ticket = self.messages.numbers.next(to, unsettled.message.id);
                unsettled.message.id = self.last_ticket;
                let sequence = screen_numbers::number(unsettled.message.id);
                let acknowledge = confirmed && to != Llid::EVERYONE;
                let screen = Screen { sequence, arrived: false, deadline: self.now + LIFETIME };
                unsettled.screen = acknowledge.then_some(screen);
                Service::RadioText(RadioText::Text { sequence: Some(sequence), acknowledge, text })
            }
        };
        let queued = match self.settings.why_not_transmit() {
            Some(reason) => Err(reason.to_owned()),
            None if too_long => {
                Err(format!("a radio's screen takes {MAX_CHARACTERS} characters at most"))
            }
            None => self.send_service(
                to,
                &service,
                Delivery::new(confirmed),
                Some(unsettled.message.id),
            ),
        };
        self.publish(
            unsettled,
            queued.map_or_else(MessageState::Failed, |()| MessageState::Queued),
        );
    }

    pub(super) fn update_text(&mut self, id: Ticket, status: Status) {
        let Some(mut unsettled) = self.messages.unsettled.remove(&id) else { return };
        let state = match (status, &mut unsettled.screen) {
            (Status::Sent { attempt }, _) => MessageState::Sent { attempt },
            (Status::SentUnconfirmed, _) => MessageState::Unconfirmed,
            (Status::Delivered, None) => MessageState::Delivered,
            (Status::Delivered, Some(screen)) => {
                screen.arrived = true;
                screen.deadline = screen.deadline.min(self.now + SCREEN_PATIENCE);
                unsettled.message.state.clone()
            }
            (Status::Failed(failure), _) => MessageState::Failed(failure.to_string()),
        };
        self.publish(unsettled, state);
    }

    pub(super) fn expire_texts(&mut self) {
        let now = self.now;
        self.messages.last_heard.retain(|_, last| now - last.heard < REPEAT_WINDOW);
        let overdue = |_: &Ticket, u: &mut Unsettled| {
            u.screen.as_ref().is_some_and(|screen| screen.arrived && now >= screen.deadline)
        };
        let unshown: Vec<_> = self.messages.unsettled.extract_if(.., overdue).collect();
        unshown
            .into_iter()
            .for_each(|(_, unsettled)| self.publish(unsettled, MessageState::Unconfirmed));
    }

    fn publish(&mut self, mut unsettled: Unsettled, state: MessageState) {
        unsettled.message.state = state;
        self.recorder.emit(EventKind::Message(unsettled.message.clone()));
        if !unsettled.message.state.is_final() {
            self.messages.unsettled.insert(unsettled.message.id, unsettled);
        }
    }
}
