//! The operator's text messages.

use super::Controller;
use crate::cai::Llid;
use crate::link::ip::UDP_OVERHEAD;
use crate::link::{Delivery, Failure, MTU, Status, Ticket};
use crate::services::messenger;
use crate::station::{EventKind, MessageState, TextMessage};

impl Controller {
    pub(super) fn receive_text(&mut self, llid: Llid, text: String) {
        let (id, written) = (self.new_ticket(), self.recorder.wall);
        self.recorder.emit(EventKind::Message(TextMessage {
            id,
            written,
            llid,
            text,
            state: MessageState::Received,
        }));
    }

    pub(super) fn send_text(&mut self, llid: Llid, text: String, confirmed: bool) {
        let (id, written) = (self.new_ticket(), self.recorder.wall);
        let state = match self.queue_text(id, llid, &text, confirmed) {
            Ok(()) => MessageState::Queued,
            Err(reason) => MessageState::Failed(reason),
        };
        self.publish(TextMessage { id, written, llid, text, state });
    }

    fn queue_text(
        &mut self,
        id: Ticket,
        llid: Llid,
        text: &str,
        confirmed: bool,
    ) -> Result<(), String> {
        if let Some(reason) = self.settings.why_not_transmit() {
            return Err(reason.to_owned());
        }
        if text.len() > MTU - UDP_OVERHEAD {
            return Err(Failure::TooLong(MTU - UDP_OVERHEAD).to_string());
        }
        let subnet = self.settings.network.address;
        let to = self.client(llid).and_then(|client| client.address);
        let to = to.ok_or("the radio has no IP address yet: it must register, or be given one")?;
        let datagram = messenger::datagram(subnet.addr(), to, self.network.next_id(), text);
        let queued = self.network.send(self.now, &datagram, Delivery::new(confirmed), Some(id));
        queued.map_err(|_| "that address is kept off the air".to_owned())
    }

    pub(super) fn update_text(&mut self, id: Ticket, status: Status) {
        let Some(message) = self.messages.remove(&id) else { return };
        let state = match status {
            Status::Sent { attempt } => MessageState::Sent { attempt },
            Status::SentUnconfirmed => MessageState::Unconfirmed,
            Status::Delivered => MessageState::Delivered,
            Status::Failed(failure) => MessageState::Failed(failure.to_string()),
        };
        self.publish(TextMessage { state, ..message });
    }

    fn publish(&mut self, message: TextMessage) {
        if !message.state.is_final() {
            self.messages.insert(message.id, message.clone());
        }
        self.recorder.emit(EventKind::Message(message));
    }
}
