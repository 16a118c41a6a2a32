//! Text messages: to and from the dispatcher, and between radios.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::held::Held;
use super::screen_numbers::{self, ScreenNumbers};
use crate::cai::Llid;
use crate::clock::Time;
use crate::engine::controller::context::Context;
use crate::engine::describe::quoted;
use crate::engine::{Draft, EventKind, MessageState, TextMessage, Via};
use crate::link::ip::UDP_OVERHEAD;
use crate::link::{Delivery, Failure, LIFETIME, MTU, Status, Ticket};
use crate::services::Service;
use crate::services::radio_text::{MAX_CHARACTERS, RadioText};

/// A radio that has taken a text for its screen has this long to say that it is showing it, within
/// the text's minute.
const SCREEN_PATIENCE: Duration = Duration::from_secs(40);
/// Copies go to the link only while it has fewer texts than this, or they would expire before their
/// turn came. So many may wait for that.
const COPIES_AT_ONCE: usize = 6;
const MAX_BACKLOG: usize = 8192;
const WITHDRAWN: &str = "withdrawn by the dispatcher";
/// A radio that is heard again and again, and never answers, cannot hear the station.
const MOST_ROUNDS: u32 = 5;

struct Unsettled {
    message: TextMessage,
    confirmed: bool,
    /// It is not held after this.
    held_until: Time,
    /// How often it has been given to the link, and when last.
    rounds: u32,
    queued: Time,
    aired: bool,
    /// Once the link has delivered it, its screen's acknowledgement is awaited until then.
    shown_by: Option<Time>,
}

pub struct Messages {
    unsettled: BTreeMap<Ticket, Unsettled>,
    /// Copies that the link has yet to be given.
    backlog: VecDeque<Unsettled>,
    numbers: ScreenNumbers,
    held: Held,
}

impl Unsettled {
    /// `message` is `age` old.
    fn new(cx: &Context, message: TextMessage, confirmed: bool, age: Duration) -> Unsettled {
        let hold = Duration::from_secs(60) * cx.settings.services.hold_minutes.0;
        let confirmed = confirmed && message.llid != Llid::EVERYONE;
        let held_until =
            cx.now() + if confirmed { hold.saturating_sub(age) } else { Duration::ZERO };
        let queued = cx.now();
        Unsettled {
            message,
            confirmed,
            held_until,
            rounds: 0,
            queued,
            aired: false,
            shown_by: None,
        }
    }

    fn may_wait(&self, now: Time) -> bool {
        now < self.held_until && self.rounds < MOST_ROUNDS
    }

    fn awaits_screen(&self) -> bool {
        self.confirmed && self.message.via == Via::Screen
    }

    fn service(&self, cx: &Context) -> Service {
        let TextMessage { id, from, via, ref text, .. } = self.message;
        match via {
            Via::Computer => Service::Messenger(text.clone()),
            Via::Screen => Service::RadioText(RadioText::Text {
                address: from.unwrap_or(cx.settings.services.dispatch_id).to_string(),
                sequence: Some(screen_numbers::number(id)),
                acknowledge: self.confirmed,
                text: text.clone(),
            }),
        }
    }

    /// Why it can never go, whether its radio is on or not.
    fn objection(&self, cx: &Context) -> Option<String> {
        let TextMessage { llid, via, ref text, .. } = self.message;
        if via == Via::Screen && text.encode_utf16().count() > MAX_CHARACTERS {
            Some(format!("a radio's screen takes {MAX_CHARACTERS} characters at most"))
        } else if text.len() > MTU - UDP_OVERHEAD {
            Some(Failure::TooLong(MTU - UDP_OVERHEAD).to_string())
        } else if !cx.settings.services.serves(self.service(cx).port()) {
            Some("that service is switched off in Settings".to_owned())
        } else if llid != Llid::EVERYONE && !cx.network.clients.policy().allows(llid) {
            Some(format!("radio {llid} is not on the allow-list"))
        } else {
            cx.settings.why_not_transmit().map(str::to_owned)
        }
    }
}

impl Messages {
    pub fn new(seed: u64) -> Messages {
        let numbers = ScreenNumbers::new(seed);
        Messages {
            unsettled: BTreeMap::new(),
            backlog: VecDeque::new(),
            numbers,
            held: Held::default(),
        }
    }

    /// Takes back what was sent before a restart, oldest first. What was waiting goes on waiting, and
    /// what was queued is tried again.
    pub fn recall(
        &mut self,
        cx: &mut Context,
        messages: Vec<TextMessage>,
        screen_texts: Vec<(Llid, Ticket)>,
    ) {
        self.numbers.recall(screen_texts);
        for message in messages.into_iter().filter(|message| !message.state.is_final()) {
            let (llid, was_queued) = (message.llid, message.state == MessageState::Queued);
            let age = cx.wall().duration_since(message.written).try_into().unwrap_or_default();
            let text = Unsettled::new(cx, message, true, age);
            if was_queued && text.message.batch().is_some() && cx.now() < text.held_until {
                self.backlog.push_back(text);
                continue;
            }
            let state = self.hold(cx, &text, false);
            self.publish(cx, text, state);
            if was_queued {
                self.held.heard(cx.now(), llid);
            }
        }
    }

    /// One for the dispatcher.
    pub fn receive(&mut self, cx: &mut Context, llid: Llid, text: String, via: Via) {
        let (id, written, state) = (cx.new_ticket(), cx.wall(), MessageState::Received);
        let message = TextMessage {
            id,
            written,
            llid,
            from: None,
            via,
            text,
            state,
            author: None,
            unread: true,
        };
        cx.recorder.emit(EventKind::Message(message));
    }

    /// A confirmed message to everyone goes as a copy to each; an unconfirmed one is broadcast.
    pub fn send(&mut self, cx: &mut Context, draft: Draft) {
        let reachable = cx.network.clients.iter().filter(|client| client.address.is_some());
        let copies: Vec<_> = reachable.map(|client| (client.llid, draft.via)).collect();
        if draft.to == Llid::EVERYONE && draft.confirmed && !copies.is_empty() {
            self.send_copies(cx, &draft, copies);
        } else {
            self.write(cx, draft, None);
        }
    }

    pub fn send_copies(&mut self, cx: &mut Context, draft: &Draft, to: Vec<(Llid, Via)>) {
        for (to, via) in to {
            let text = self.number(cx, Draft { to, via, ..draft.clone() }, None);
            let is_full = self.backlog.len() >= MAX_BACKLOG;
            match text.objection(cx).or(is_full.then(|| Failure::QueueFull.to_string())) {
                Some(reason) => self.keep(cx, text, MessageState::Failed(reason)),
                None => {
                    cx.recorder.emit(EventKind::Message(text.message.clone()));
                    self.backlog.push_back(text);
                }
            }
        }
        self.send_backlog(cx);
    }

    fn send_backlog(&mut self, cx: &mut Context) {
        let is_in_link = |text: &&Unsettled| {
            text.message.state != MessageState::Waiting && text.shown_by.is_none()
        };
        while !self.backlog.is_empty()
            && self.unsettled.values().filter(is_in_link).count() < COPIES_AT_ONCE
            && let Some(mut text) = self.backlog.pop_front()
        {
            match self.try_sending(cx, &mut text) {
                MessageState::Queued => drop(self.unsettled.insert(text.message.id, text)),
                state => self.keep(cx, text, state),
            }
        }
    }

    pub fn mark_read(&mut self, texts: &[Ticket]) {
        for id in texts {
            self.unsettled.entry(*id).and_modify(|text| text.message.unread = false);
        }
    }

    /// From one radio's keypad to another's screen. False if it has failed at once.
    pub fn pass_on(&mut self, cx: &mut Context, from: Llid, to: Llid, text: String) -> bool {
        self.write(
            cx,
            Draft { to, text, via: Via::Screen, confirmed: true, author: None },
            Some(from),
        )
    }

    fn number(&mut self, cx: &mut Context, draft: Draft, from: Option<Llid>) -> Unsettled {
        let (Draft { to, text, via, confirmed, author }, mut id) = (draft, cx.new_ticket());
        if via == Via::Screen {
            id = self.numbers.next(to, id);
            cx.spend_ticket(id);
        }
        let (written, state) = (cx.wall(), MessageState::Queued);
        let message =
            TextMessage { id, written, llid: to, from, via, text, state, author, unread: false };
        Unsettled::new(cx, message, confirmed, Duration::ZERO)
    }

    fn write(&mut self, cx: &mut Context, draft: Draft, from: Option<Llid>) -> bool {
        let mut text = self.number(cx, draft, from);
        let state = self.try_sending(cx, &mut text);
        let taken = !state.is_final();
        self.keep(cx, text, state);
        taken
    }

    fn try_sending(&mut self, cx: &mut Context, text: &mut Unsettled) -> MessageState {
        if let Some(reason) = text.objection(cx) {
            return MessageState::Failed(reason);
        }
        let TextMessage { id, llid, .. } = text.message;
        let unregistered =
            cx.network.clients.get(llid).is_none_or(|client| client.address.is_none());
        if cx.now() < text.held_until && (unregistered || self.held.is_absent(llid)) {
            return self.hold(cx, text, false);
        }
        (text.rounds, text.queued) = (text.rounds + 1, cx.now());
        let queued = cx.send_as(id, llid, &text.service(cx), Delivery::new(text.confirmed));
        queued.map_or_else(MessageState::Failed, |()| MessageState::Queued)
    }

    fn hold(&mut self, cx: &Context, text: &Unsettled, unanswered: bool) -> MessageState {
        let held = self.held.hold(cx.now(), text.message.id, text.message.llid, unanswered);
        held.map_or_else(MessageState::Failed, |()| MessageState::Waiting)
    }

    /// A radio says that the text with this number is on its screen.
    pub fn shown(&mut self, cx: &mut Context, llid: Llid, sequence: u8) {
        // A text that has not been on the air cannot be the one that is meant.
        let meant = |&id: &Ticket, text: &mut Unsettled| {
            (text.message.llid, screen_numbers::number(id)) == (llid, sequence)
                && text.awaits_screen()
                && text.aired
        };
        let shown = self.unsettled.extract_if(.., meant).next();
        if let Some((_, text)) = shown {
            self.publish(cx, text, MessageState::Delivered);
        }
    }

    /// What the link says of the message with this ticket, which may not be a text.
    pub fn update(&mut self, cx: &mut Context, id: Ticket, status: Status) {
        let Some(mut text) = self.unsettled.remove(&id) else { return };
        text.aired |= !matches!(status, Status::Failed(_));
        let may_wait = text.may_wait(cx.now());
        let state = match status {
            Status::Sent { attempt } => MessageState::Sent { attempt },
            Status::SentUnconfirmed => MessageState::Unconfirmed,
            Status::Delivered if text.awaits_screen() => {
                text.shown_by = Some((text.queued + LIFETIME).min(cx.now() + SCREEN_PATIENCE));
                text.message.state.clone()
            }
            Status::Delivered => MessageState::Delivered,
            Status::Failed(Failure::NoAnswer(_)) if may_wait => self.hold(cx, &text, true),
            // It was queued behind others that the radio did not answer.
            Status::Failed(Failure::Expired)
                if may_wait && cx.network.link.is_silent(text.message.llid) =>
            {
                self.hold(cx, &text, true)
            }
            Status::Failed(failure) => MessageState::Failed(failure.to_string()),
        };
        self.publish(cx, text, state);
    }

    pub fn withdraw(&mut self, cx: &mut Context, id: Ticket) {
        let waiting =
            |_: &Ticket, text: &mut Unsettled| text.message.state == MessageState::Waiting;
        let withdrawn = self.unsettled.extract_if(id..=id, waiting).next();
        if let Some((_, text)) = withdrawn {
            self.publish(cx, text, MessageState::Failed(WITHDRAWN.into()));
        }
    }

    /// Anything from a radio shows that it is on.
    pub fn heard(&mut self, now: Time, llid: Llid) {
        self.held.heard(now, llid);
    }

    pub fn left(&mut self, now: Time, llid: Llid) {
        self.held.left(now, llid);
    }

    /// A radio is starting up. Its texts go at `ready`, and none sooner.
    pub fn expect(&mut self, llid: Llid, ready: Time) {
        self.held.expect(llid, ready);
    }

    /// A radio's programs have only now started. What its link took, and its screen has not
    /// acknowledged, went nowhere.
    pub fn started(&mut self, cx: &mut Context, llid: Llid) {
        let now = cx.now();
        let lost = |_: &Ticket, text: &mut Unsettled| {
            text.message.llid == llid && text.shown_by.is_some() && text.may_wait(now)
        };
        for (_, mut text) in self.unsettled.extract_if(.., lost).collect::<Vec<_>>() {
            text.shown_by = None;
            let state = self.hold(cx, &text, false);
            self.publish(cx, text, state);
        }
    }

    pub fn any_waiting_for(&self, llid: Llid) -> bool {
        self.held.waiting_for(llid) > 0
    }

    pub fn tick(&mut self, cx: &mut Context) {
        let now = cx.now();
        let overdue = |_: &Ticket, text: &mut Unsettled| match text.message.state {
            MessageState::Waiting => now >= text.held_until,
            _ => text.shown_by.is_some_and(|deadline| now >= deadline),
        };
        for (_, text) in self.unsettled.extract_if(.., overdue).collect::<Vec<_>>() {
            let state = match text.message.state {
                MessageState::Waiting => {
                    MessageState::Failed("the radio did not come back in time".into())
                }
                _ => MessageState::Unconfirmed,
            };
            self.publish(cx, text, state);
        }
        self.send_backlog(cx);
        // While nothing can be sent, what has waited goes on waiting.
        if cx.settings.why_not_transmit().is_none() {
            for id in self.held.take_due(now) {
                let Some(mut text) = self.unsettled.remove(&id) else { continue };
                match self.try_sending(cx, &mut text) {
                    MessageState::Waiting => drop(self.unsettled.insert(id, text)),
                    state => self.publish(cx, text, state),
                }
            }
        }
    }

    /// A radio has had its text acknowledged, and so must be told if it then fails.
    fn publish(&mut self, cx: &mut Context, text: Unsettled, state: MessageState) {
        let TextMessage { from, llid, text: ref words, .. } = text.message;
        let notice = from.filter(|_| matches!(state, MessageState::Failed(_))).map(|to| {
            let text = format!("Not delivered to {llid}: {}", quoted(words));
            Draft { to, text, via: Via::Screen, confirmed: true, author: None }
        });
        self.keep(cx, text, state);
        if let Some(notice) = notice {
            self.write(cx, notice, None);
        }
    }

    fn keep(&mut self, cx: &mut Context, mut text: Unsettled, state: MessageState) {
        text.message.unread |= match &state {
            MessageState::Failed(reason) => text.message.author.is_some() && reason != WITHDRAWN,
            // Its radio believes that it has gone, and may have meant it for the dispatcher.
            MessageState::Waiting => text.message.from.is_some() && text.message.state != state,
            _ => false,
        };
        text.message.state = state;
        cx.recorder.emit(EventKind::Message(text.message.clone()));
        if text.message.state.is_final() {
            self.held.remove(text.message.id);
        } else {
            self.unsettled.insert(text.message.id, text);
        }
    }
}
