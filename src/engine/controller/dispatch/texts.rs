//! How texts enter sessions: from the dispatcher, from radios, and from before a restart.

use std::time::Duration;

use super::Dispatch;
use super::session::{Loss, MAX_WAITING, Text, window};
use crate::cai::Llid;
use crate::clock::Time;
use crate::engine::controller::context::Context;
use crate::engine::controller::traffic::Errand;
use crate::engine::describe::quoted;
use crate::engine::{Batch, Draft, EventKind, MessageState, Serial, TextMessage, Via};
use crate::link::Ticket;
use crate::services::Service;
use crate::services::radio_text::RadioText;

const MAX_TEXTS: usize = 10_000;

fn message(cx: &mut Context, llid: Llid, via: Via, text: String) -> TextMessage {
    let (id, written, state) = (cx.new_ticket(), cx.wall(), MessageState::Queued);
    TextMessage {
        id,
        written,
        llid,
        from: None,
        via,
        text,
        state,
        settled: None,
        author: None,
        unread: false,
        number: None,
        serial: None,
        terminal: None,
        encrypted: false,
        exposed: false,
    }
}

/// A text's words and its way, and what it would be repeated by. Without a number, or an
/// acknowledgement to miss, the same words from a screen are a new text.
fn contents(id: u16, service: &Service) -> Option<(&String, Via, Option<Serial>)> {
    match service {
        Service::Messenger(text) => Some((text, Via::Computer, Some(Serial::Datagram(id)))),
        Service::RadioText(RadioText::Text { sequence, acknowledge, text, .. }) => {
            Some((text, Via::Screen, sequence.filter(|_| *acknowledge).map(Serial::Screen)))
        }
        _ => None,
    }
}

impl Dispatch {
    /// A message to everyone is broadcast only if it is unconfirmed, and one key or none reaches all.
    /// Otherwise each radio gets a copy.
    pub fn send_text(&mut self, cx: &mut Context, mut draft: Draft) {
        let reachable = cx.network.clients.iter().filter(|client| client.address.is_some());
        let copies: Vec<_> = reachable.map(|client| (client.llid, draft.via)).collect();
        let is_mixed = || cx.network.clients.keys_in_use().len() > 1;
        if draft.to == Llid::EVERYONE && (draft.confirmed || is_mixed()) && !copies.is_empty() {
            if let Some(author) = &mut draft.author {
                author.batch =
                    Some(Batch { group: String::new(), id: cx.new_ticket().0.to_string() });
            }
            return self.send_copies(cx, &draft, copies);
        }
        let message =
            TextMessage { author: draft.author, ..message(cx, draft.to, draft.via, draft.text) };
        let text = Text::new(cx, message, draft.confirmed, Duration::ZERO).awaited();
        self.write(cx, text, self.unsettled());
    }

    pub fn send_copies(&mut self, cx: &mut Context, draft: &Draft, to: Vec<(Llid, Via)>) {
        let mut unsettled = self.unsettled();
        for (to, via) in to {
            let message = TextMessage {
                author: draft.author.clone(),
                ..message(cx, to, via, draft.text.clone())
            };
            let text = Text::new(cx, message, draft.confirmed, Duration::ZERO);
            unsettled += usize::from(self.write(cx, text, unsettled));
        }
    }

    fn unsettled(&self) -> usize {
        self.sessions.values().map(|session| session.outbox.texts.len()).sum()
    }

    /// False if it has failed at once. A radio that could not be told of a failure may not send.
    fn write(&mut self, cx: &mut Context, text: Text, unsettled: usize) -> bool {
        let TextMessage { llid, from, .. } = text.message;
        let mut is_full = |llid: Llid| self.session(llid).outbox.texts.len() >= MAX_WAITING;
        let refusal = match unsettled {
            MAX_TEXTS.. => Some(Loss::StationFull(MAX_TEXTS)),
            _ => (is_full(llid) || from.is_some_and(is_full))
                .then_some(Loss::OutboxFull(MAX_WAITING)),
        };
        self.session(llid).write(cx, text, refusal)
    }

    pub fn withdraw(&mut self, cx: &mut Context, id: Ticket) {
        let mut sessions = self.sessions.iter_mut();
        if let Some(llid) =
            sessions.find_map(|(&llid, session)| session.outbox.text(id).map(|_| llid))
        {
            self.session(llid).outbox.withdraw(cx, id);
            self.review(cx, llid, Duration::ZERO);
        }
    }

    pub fn mark_read(&mut self, read: &[Ticket]) {
        let texts = self.sessions.values_mut().flat_map(|session| &mut session.outbox.texts);
        texts
            .filter(|text| text.message.unread)
            .for_each(|text| text.message.unread = !read.contains(&text.message.id));
    }

    /// Moves a session on. A radio has had its text acknowledged, and so must be told unless that
    /// is delivered; no limit keeps that notice out.
    pub(super) fn review(&mut self, cx: &mut Context, llid: Llid, elapsed: Duration) {
        for TextMessage { from, state, text, .. } in self.session(llid).review(cx, elapsed) {
            let Some(sender) = from.filter(|_| state != MessageState::Delivered) else { continue };
            let verdict = if state == MessageState::Unconfirmed {
                "Not confirmed by"
            } else {
                "Not delivered to"
            };
            let notice =
                message(cx, sender, Via::Screen, format!("{verdict} {llid}: {}", quoted(&text)));
            let notice = Text::new(cx, notice, true, Duration::ZERO);
            self.session(sender).add(cx, notice);
        }
    }

    /// True if it is a text that has already come.
    pub fn is_repeat(&mut self, now: Time, llid: Llid, errand: &Errand) -> bool {
        let Errand::Service(_, id, service) = errand else { return false };
        let Some((words, _, Some(serial))) = contents(*id, service) else { return false };
        self.session(llid).lately.is_repeat(now, serial, words)
    }

    /// A screen text's address routes it: to the radio with that ID, or else to the dispatcher.
    /// False if `service` is a text, and has failed at once.
    pub(super) fn take_text(
        &mut self,
        cx: &mut Context,
        llid: Llid,
        id: u16,
        service: &Service,
    ) -> bool {
        let Some((words, via, serial)) = contents(id, service) else { return true };
        let to = match service {
            Service::RadioText(RadioText::Text { address, .. }) => address.parse().ok(),
            _ => None,
        };
        let to = to.filter(|&id| id <= Llid::EVERYONE.value()).map(Llid::new);
        let Some(to) = to.filter(|&to| !cx.settings.services.is_dispatch(to)) else {
            if !self.inquire_by_text(cx, llid, words, via) {
                self.receive(cx, llid, words.clone(), (via, None), serial);
            } else if let Some(serial) = serial.filter(|_| via == Via::Screen) {
                self.session(llid).lately.note(cx.now(), serial, Some(words.clone()));
            }
            return true;
        };
        let exposed = !cx.is_keyed(llid);
        let message = TextMessage {
            from: Some(llid),
            serial,
            exposed,
            ..message(cx, to, via, words.clone())
        };
        let text = Text::new(cx, message, true, Duration::ZERO).awaited();
        let is_taken = self.write(cx, text, self.unsettled());
        if let Some(serial) = serial.filter(|_| is_taken) {
            self.session(llid).lately.note(cx.now(), serial, Some(words.clone()));
        }
        is_taken
    }

    /// One for the dispatcher, with the terminal that it is from, if any.
    pub(super) fn receive(
        &mut self,
        cx: &mut Context,
        llid: Llid,
        text: String,
        (via, terminal): (Via, Option<String>),
        serial: Option<Serial>,
    ) {
        // The link knows a computer's repeat, except after a restart; and some give every datagram one ID.
        if let Some(serial) = serial.filter(|_| via == Via::Screen) {
            self.session(llid).lately.note(cx.now(), serial, Some(text.clone()));
        }
        let (state, unread) = (MessageState::Received, true);
        // A short message is signalling, which no key covers.
        let encrypted = cx.is_keyed(llid) && !matches!(serial, Some(Serial::ShortMessage(_)));
        let message = TextMessage {
            state,
            unread,
            serial,
            terminal,
            encrypted,
            ..message(cx, llid, via, text)
        };
        cx.recorder.emit(EventKind::Message(message));
    }

    pub(super) fn recall_texts(
        &mut self,
        cx: &mut Context,
        whole: Vec<TextMessage>,
        wordless: Vec<TextMessage>,
    ) {
        let mut all: Vec<_> = whole
            .into_iter()
            .map(|m| (m, true))
            .chain(wordless.into_iter().map(|m| (m, false)))
            .collect();
        all.sort_by_key(|(message, _)| message.id);
        for (message, has_words) in all {
            let age: Duration =
                cx.wall().duration_since(message.written).try_into().unwrap_or_default();
            self.recall_terminal(cx, &message);
            // Its radio may have gone on repeating it while the station was down.
            let is_telling = |serial: &Serial| has_words || !matches!(serial, Serial::Datagram(_));
            if let Some(serial) =
                message.serial.filter(is_telling).filter(|&serial| age < 2 * window(serial))
            {
                let sender = self.session(message.from.unwrap_or(message.llid));
                sender.lately.note(cx.now(), serial, has_words.then(|| message.text.clone()));
            }
            let session = self.session(message.llid);
            session.outbox.number =
                message.number.unwrap_or(session.outbox.number) % super::SEQUENCES;
            if !message.state.is_final() {
                session.recall(cx, Text::new(cx, message, true, age), has_words);
            }
        }
        for llid in self.sessions.keys().copied().collect::<Vec<_>>() {
            self.review(cx, llid, Duration::ZERO);
        }
    }
}
