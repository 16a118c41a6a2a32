//! Text messages, both ways, and the other built-in services.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Controller;
use crate::cai::Llid;
use crate::clock::Time;
use crate::link::ip::UDP_OVERHEAD;
use crate::link::{Delivery, Failure, MTU, Status, Ticket};
use crate::services::Service;
use crate::services::location::Location;
use crate::services::radio_text::{MAX_CHARACTERS, RadioText};
use crate::station::{Draft, EventKind, MessageState, TextMessage, Via};

/// A radio that has taken a text for its screen has this long to say that it is showing it.
const SCREEN_PATIENCE: Duration = Duration::from_secs(40);
/// A radio's text is not taken for a repeat after this long.
const REPEAT_WINDOW: Duration = Duration::from_secs(180);
/// Copies to more radios than this would expire before their turn came.
const MAX_COPIES: usize = 50;

struct Unsettled {
    message: TextMessage,
    /// For a radio's screen: its sequence, and once the link has delivered it, when.
    screen: Option<(u8, Option<Time>)>,
}

#[derive(Default)]
pub struct Messages {
    unsettled: BTreeMap<Ticket, Unsettled>,
    /// Each radio's last text from its keypad: when, and its sequence.
    last_heard: BTreeMap<Llid, (Time, u8, String)>,
    sequence: u8,
}

impl Controller {
    /// A datagram for a built-in service.
    pub(super) fn serve_radio(&mut self, llid: Llid, service: Service) {
        if let Some(reply) = service.reply() {
            // If this cannot be queued, the radio will ask again.
            self.send_service(llid, &reply, Delivery::Confirmed, None).ok();
        }
        match service {
            Service::Messenger(text) => self.receive_text(llid, text, Via::Computer),
            Service::RadioText(RadioText::Text { sequence, text, .. }) => {
                // A radio that missed the acknowledgement sends the text again in a new datagram.
                let last =
                    self.messages.last_heard.insert(llid, (self.now, sequence, text.clone()));
                if last.is_none_or(|(_, last_sequence, last_text)| {
                    (last_sequence, &last_text) != (sequence, &text)
                }) {
                    self.receive_text(llid, text, Via::Screen);
                }
            }
            Service::RadioText(RadioText::Acknowledgement(Some(sequence))) => {
                let answered = |_: &Ticket, u: &mut Unsettled| {
                    u.message.llid == llid && u.screen.is_some_and(|(sent, _)| sent == sequence)
                };
                let shown: Vec<_> = self.messages.unsettled.extract_if(.., answered).collect();
                shown
                    .into_iter()
                    .for_each(|(_, unsettled)| self.publish(unsettled, MessageState::Delivered));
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
                self.messages.sequence = (self.messages.sequence + 1) % 128;
                let (sequence, acknowledge) =
                    (self.messages.sequence, confirmed && to != Llid::EVERYONE);
                unsettled.screen = acknowledge.then_some((sequence, None));
                Service::RadioText(RadioText::Text { sequence, acknowledge, text })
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
            (Status::Delivered, Some((_, arrived))) => {
                *arrived = Some(self.now);
                unsettled.message.state.clone()
            }
            (Status::Failed(failure), _) => MessageState::Failed(failure.to_string()),
        };
        self.publish(unsettled, state);
    }

    pub(super) fn expire_texts(&mut self) {
        let now = self.now;
        self.messages.last_heard.retain(|_, (heard, ..)| now - *heard < REPEAT_WINDOW);
        let overdue = |_: &Ticket, u: &mut Unsettled| matches!(u.screen, Some((_, Some(arrived))) if now - arrived > SCREEN_PATIENCE);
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
