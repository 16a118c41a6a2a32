//! All that is known of one radio, and all that waits for it. It gives the link one message at a
//! time, and only at the moment that the scheduler has chosen, so nothing waits anywhere else.
//!
//! Texts to one radio arrive in the order written. A confirmed text is **held** if its radio cannot
//! take it, and so are those behind it. That is so when the radio has no address, has signed off,
//! has not answered five tries, or is a Motorola that is still starting up. Held texts are tried
//! again:
//!
//! - when the radio has started up, which is when it answers the announcement, or has left two
//!   unanswered, or has sent no presence for 8 s after registering;
//! - when anything else is heard from it, or another text is written to it;
//! - otherwise after 30 s, and then at doubling intervals of up to four minutes. Only one silent
//!   radio is called every 20 s, so among many a text may expire before its turn.
//!
//! A radio that has signed off, or has no address, is not called.
//!
//! Time that a text loses to the station's own backlog does not count against its limits. A retry
//! is the very same packet, so that the radio knows it for a copy. It may still be shown twice if
//! every ACK was lost and the radio has taken another packet since.
//!
//! A radio that is still starting up may acknowledge a packet and then lose the text in it. So if a
//! radio's first presence registration comes just after a text that its screen has not
//! acknowledged, that text is sent again.

mod lately;
mod outbox;
mod sealed;
mod start_up;
mod text;
mod tracking;

use std::net::SocketAddrV4;
use std::time::Duration;

use self::lately::Lately;
pub use self::lately::window;
use self::outbox::Outbox;
pub use self::outbox::{MAX_WAITING, Parcel};
use self::sealed::Rest;
use self::start_up::StartUp;
use self::text::{Gate, Step};
pub use self::text::{Loss, Text};
pub use self::tracking::Tracker;
use self::tracking::Tracking;
use crate::cai::Llid;
use crate::clock::Time;
use crate::engine::controller::context::{Context, Obstacle};
use crate::engine::controller::scheduler::Class;
use crate::engine::{EventKind, MessageState, TextMessage};
use crate::link::clients::{Absence, Client};
use crate::link::{Delivery, Failure, LIFETIME, Status, Ticket};
use crate::services::Service;
use crate::services::presence::Presence;
use crate::services::radio_text::RadioText;

/// A radio that has signed off may still be heard this long, finishing what it had to say.
const FAREWELL: Duration = Duration::from_secs(10);
/// After a text has gone unanswered: until it is tried again if its radio is heard, and at first and
/// at most if it is not.
const REST: Duration = Duration::from_secs(10);
const RETRY: [Duration; 2] = [Duration::from_secs(30), Duration::from_secs(240)];
/// On a quiet channel, a radio has said all that it will of a text within this.
const REPLY: Duration = Duration::from_secs(4);
const ACCEPTANCE: Service = Service::Presence(Presence::Registered(true));
const ANNOUNCEMENT: Service = Service::RadioText(RadioText::Announcement);

#[derive(Clone, Copy, PartialEq)]
enum Reach {
    On,
    SignedOff(Time),
    /// A text went unanswered, for this reason. Its texts are held, but the first is tried again
    /// after the `wait`, when the session `is_calling`.
    Silent {
        since: Time,
        why: Loss,
        wait: Duration,
        is_calling: bool,
    },
}

#[derive(Clone, Copy)]
enum Next {
    Parcel(usize),
    Announcement,
    Text(usize),
}

pub struct Session {
    llid: Llid,
    start_up: StartUp,
    reach: Reach,
    rest: Option<Rest>,
    heard: Time,
    /// What its row in the client table was last told.
    queued: usize,
    absence: Option<Absence>,
    pub outbox: Outbox,
    /// What the link has been given: a parcel, or else a text.
    in_link: Option<(Ticket, Option<Parcel>)>,
    /// The last answer, if it went unconfirmed; and when the last text went.
    unconfirmed: Option<Parcel>,
    texted: Time,
    pub lately: Lately,
    tracking: Option<Tracking>,
}

impl Session {
    /// Its screen texts are numbered on from `number`.
    pub fn new(llid: Llid, number: u8) -> Session {
        Session {
            llid,
            start_up: StartUp::Unknown,
            reach: Reach::On,
            rest: None,
            heard: Time::default(),
            queued: 0,
            absence: None,
            outbox: Outbox { texts: Vec::new(), parcels: Vec::new(), number },
            in_link: None,
            unconfirmed: None,
            texted: Time::default(),
            lately: Lately::default(),
            tracking: None,
        }
    }

    pub fn is_idle(&self) -> bool {
        self.outbox.is_empty() && matches!(self.start_up, StartUp::Unknown | StartUp::Ready)
    }

    pub fn is_starting(&self) -> bool {
        !self.start_up.is_over()
    }

    pub fn owes_reply(&self, now: Time) -> bool {
        now - self.texted < REPLY && self.outbox.texts.iter().any(|text| text.step != Step::Unsent)
    }

    /// Adds to its row how much waits only for its turn, and whether it is away.
    pub fn complete(&self, client: &mut Client) {
        (client.queued, client.absence) = (client.queued + self.queued, self.absence);
    }

    /// Has its row made again, if that has changed.
    pub fn publish(&mut self, cx: &mut Context) {
        let absence = match self.reach {
            Reach::On => None,
            Reach::SignedOff(_) => Some(Absence::SignedOff),
            Reach::Silent { .. } => Some(Absence::Silent),
        };
        if (self.queued, self.absence) != (self.outbox.queued(), absence) {
            (self.queued, self.absence) = (self.outbox.queued(), absence);
            cx.network.clients.touch(self.llid);
        }
    }

    /// Anything from a radio shows that it is on.
    pub fn heard(&mut self, now: Time) {
        self.heard = now;
        if matches!(self.reach, Reach::SignedOff(when) if now - when >= FAREWELL) {
            self.reach = Reach::On;
        }
    }

    /// It has been switched on, and numbers its texts afresh. It takes nothing until it has its
    /// answer, and has forgotten whatever it asked before.
    pub fn registered(&mut self, cx: &mut Context, awaits_presence: bool) {
        self.leave(cx);
        self.outbox.end_doubt(Ticket(u64::MAX));
        self.reach = Reach::On;
        self.renumber(cx);
        if awaits_presence {
            self.start_up = StartUp::registered(cx.now());
        }
    }

    fn renumber(&mut self, cx: &mut Context) {
        if !std::mem::take(&mut self.lately).is_empty(cx.now()) {
            cx.recorder.emit(EventKind::Renumbered(self.llid));
        }
    }

    /// A presence registration, which is not the `first` if it only renews one.
    pub fn present(&mut self, cx: &mut Context, first: bool) {
        cx.network.link.has_arrived(self.llid, None);
        if first && self.start_up == StartUp::Ready {
            self.registered(cx, true);
        } else if first {
            self.renumber(cx);
        } else {
            self.outbox.end_doubt(Ticket(u64::MAX));
        }
        self.reach = Reach::On;
        if self.start_up != StartUp::Ready {
            self.start_up = StartUp::Accepting;
        }
    }

    /// It has answered the text server.
    pub fn ready(&mut self, cx: &mut Context) {
        if let Some((ticket, _)) =
            self.in_link.take_if(|(_, p)| p.as_ref().is_some_and(|p| p.service == ANNOUNCEMENT))
        {
            cx.network.link.has_arrived(self.llid, Some(ticket));
        }
        if self.start_up.is_present() {
            self.start_up = StartUp::Ready;
        }
    }

    pub fn signed_off(&mut self, cx: &mut Context) {
        self.leave(cx);
        (self.reach, self.tracking) = (Reach::SignedOff(cx.now()), None);
    }

    fn leave(&mut self, cx: &mut Context) {
        (self.start_up, self.unconfirmed) = (StartUp::Unknown, None);
        self.outbox.parcels.retain(|parcel| parcel.to.is_none());
        self.in_link.iter().for_each(|(ticket, _)| cx.network.link.cut_short(self.llid, *ticket));
    }

    /// Owes what the protocol requires in answer to `service`.
    pub fn reply(&mut self, now: Time, to: SocketAddrV4, service: &Service) {
        let class = match service {
            Service::RadioText(RadioText::Text { .. }) => Class::Awaited,
            _ => Class::StartUp,
        };
        if let Some(reply) = service.reply() {
            self.owe(Parcel { to: Some(to), ..Parcel::new(now, reply, class) });
        }
    }

    /// Unless it is already being tried.
    pub fn owe(&mut self, parcel: Parcel) {
        let tried = self.in_link.as_ref().and_then(|(_, parcel)| Some(&parcel.as_ref()?.service));
        if Some(&parcel.service) != tried {
            self.outbox.owe(parcel);
        }
    }

    /// It has sent a packet again, so it missed the ACK, and with it any answer.
    pub fn repeated(&mut self, now: Time) {
        let is_fresh = |last: &Parcel| last.to.is_some() && now - last.renewed < LIFETIME;
        if let Some(last) = self.unconfirmed.clone().filter(is_fresh) {
            self.outbox.owe(Parcel { renewed: now, ..last });
        }
    }

    /// Takes a new text, unless it fails at once.
    pub fn write(&mut self, cx: &mut Context, mut text: Text, refusal: Option<Loss>) -> bool {
        let may_be_held = text.may_be_held(cx.now());
        let is_lost = !may_be_held && !text.has_address(cx);
        let muted = cx.settings.why_not_transmit().map(|why| Obstacle::Muted(why).into());
        let refusal = text.objection(cx).or(muted).or(refusal);
        if let Some(loss) = refusal.or(is_lost.then_some(Obstacle::NoAddress.into())) {
            text.message.serial = None;
            text.fail(cx, loss);
            return false;
        }
        // A radio that was out of range may be back.
        if !may_be_held || matches!(self.reach, Reach::Silent { .. }) {
            self.reach = Reach::On;
        }
        self.rest.take_if(|_| text.is_sealed());
        self.add(cx, text);
        true
    }

    /// Puts a text in the outbox, and tells of it.
    pub fn add(&mut self, cx: &mut Context, text: Text) {
        self.outbox.texts.push(text);
        let gate = self.gate(cx);
        let Some(text) = self.outbox.texts.last_mut() else { return };
        text.review(cx, gate);
        if text.message.state == MessageState::Queued {
            cx.recorder.emit(EventKind::Message(text.message.clone()));
        }
    }

    /// Takes back a text from before a restart. One that had been on the air is not sent again,
    /// since it may have been shown.
    pub fn recall(&mut self, cx: &mut Context, mut text: Text, has_words: bool) {
        match text.message.state {
            MessageState::Sent { .. } => text.settle(cx, MessageState::Unconfirmed),
            _ if !has_words || self.llid == Llid::EVERYONE => text.fail(cx, Loss::Stopped),
            MessageState::Waiting => self.fall_silent(cx.now(), Loss::NotBack),
            _ => {}
        }
        let place = self.outbox.texts.partition_point(|other| other.message.id < text.message.id);
        self.outbox.texts.insert(place, text);
    }

    /// The radio says that the text with this number is on its screen.
    pub fn shown(&mut self, cx: &mut Context, number: u8) {
        if let Some(id) = self.outbox.numbered(number) {
            cx.network.link.has_arrived(self.llid, Some(id));
            self.in_link.take_if(|(ticket, _)| *ticket == id);
            self.outbox.delivered(cx, id);
            self.answered();
        }
    }

    fn answered(&mut self) {
        if matches!(self.reach, Reach::Silent { .. }) {
            self.reach = Reach::On;
        }
    }

    fn fall_silent(&mut self, now: Time, why: Loss) {
        let wait = match self.reach {
            Reach::SignedOff(_) => return,
            Reach::Silent { wait, is_calling: true, .. } => (2 * wait).min(RETRY[1]),
            Reach::On | Reach::Silent { .. } => RETRY[0],
        };
        self.reach = Reach::Silent { since: now, why, wait, is_calling: false };
    }

    /// When its first held text is due another round, though nothing has been heard from it.
    pub fn call_due(&self) -> Option<Time> {
        let Reach::Silent { since, wait, is_calling: false, .. } = self.reach else { return None };
        self.outbox.next_text(true).map(|_| since + wait)
    }

    pub fn call(&mut self) {
        if let Reach::Silent { is_calling, .. } = &mut self.reach {
            *is_calling = true;
        }
    }

    fn gate(&self, cx: &Context) -> Gate {
        let is_awaited = || self.outbox.class_of_texts() == Class::Awaited;
        match self.reach {
            _ if !self.outbox.texts.first().is_some_and(|text| text.has_address(cx)) => {
                Gate::Away(Obstacle::NoAddress.into())
            }
            Reach::SignedOff(_) => Gate::Away(Loss::NotBack),
            Reach::Silent { why, .. } => Gate::Away(why),
            Reach::On if self.start_up.is_over() => Gate::Open,
            Reach::On if self.start_up.is_present() && is_awaited() => Gate::Open,
            Reach::On => Gate::StartingUp,
        }
    }

    /// Moves time on by `elapsed`, and returns the texts that have been settled.
    pub fn review(&mut self, cx: &mut Context, elapsed: Duration) -> Vec<TextMessage> {
        let (now, llid) = (cx.now(), self.llid);
        if matches!(self.reach, Reach::Silent { since, .. } if self.heard > since && now - since >= REST)
        {
            self.reach = Reach::On;
        }
        for parcel in self.outbox.parcels.extract_if(.., |p| now - p.renewed >= LIFETIME) {
            cx.not_sent(llid, &parcel.service, Failure::Expired);
            if parcel.service == ACCEPTANCE && self.start_up == StartUp::Accepting {
                self.start_up = StartUp::registered(now);
            }
        }
        let is_held_up = cx.load.is_crowded || cx.network.link.is_answering(llid);
        self.start_up.tick(now, is_held_up);
        self.review_sealed(cx);
        let gate = self.gate(cx);
        let gates = [gate, self.terminal_gate(cx, gate)];
        for text in &mut self.outbox.texts {
            let gate = gates[usize::from(text.is_sealed())];
            if cx.load.is_behind && !matches!(gate, Gate::Away(_)) {
                text.excuse(now, elapsed);
                cx.network.link.excuse(llid, text.message.id, elapsed);
            }
            text.review(cx, gate);
        }
        self.publish(cx);
        let settled = self.outbox.texts.extract_if(.., |text| text.step == Step::Settled);
        settled.map(|text| text.message).collect()
    }

    fn next(&self, cx: &Context) -> Option<(Next, Class, Time)> {
        let parcels = self.outbox.parcels.iter().enumerate();
        let parcels =
            parcels.map(|(index, parcel)| (Next::Parcel(index), parcel.class, parcel.since));
        let announcement = self
            .start_up
            .announcement(cx.now())
            .map(|due| (Next::Announcement, Class::Finishing, due));
        let is_open = |&index: &usize| match self.reach {
            Reach::Silent { is_calling: true, .. } => self.outbox.texts[index].has_address(cx),
            _ => self.gate(cx) == Gate::Open,
        };
        let text = self.outbox.next_text(self.may_try_terminal(cx)).filter(is_open).map(|index| {
            (Next::Text(index), self.outbox.class_of_texts(), self.outbox.texts[index].since)
        });
        let is_ready_for = |(_, class, _): &(Next, Class, Time)| {
            *class == Class::StartUp || self.start_up.is_present()
        };
        text.into_iter()
            .chain(parcels)
            .chain(announcement)
            .filter(is_ready_for)
            .min_by_key(|(_, class, _)| *class)
    }

    /// How pressing is the message with this ticket, if it is the session's.
    pub fn class_of(&self, ticket: Option<Ticket>) -> Option<Class> {
        let (_, parcel) = self.in_link.as_ref().filter(|(own, _)| Some(*own) == ticket)?;
        Some(parcel.as_ref().map_or(self.outbox.class_of_texts(), |parcel| parcel.class))
    }

    /// How pressing is the most that waits, and since when. Whatever is in its way goes up with it.
    pub fn want(&self, cx: &Context) -> Option<(Class, Time)> {
        let (_, class, since) = self.next(cx)?;
        let is_awaited = self.outbox.class_of_texts() == Class::Awaited;
        Some((if is_awaited { Class::Awaited } else { class }, since))
    }

    pub fn is_free(&self) -> bool {
        self.in_link.is_none()
    }

    /// Gives the link its next message.
    pub fn send(&mut self, cx: &mut Context) {
        let parcel = match self.next(cx) {
            Some((Next::Text(index), ..)) => return self.send_text(cx, index),
            Some((Next::Parcel(index), ..)) => self.outbox.parcels.remove(index),
            Some((Next::Announcement, class, since)) => Parcel::new(since, ANNOUNCEMENT, class),
            None => return,
        };
        if parcel.service == ACCEPTANCE && self.start_up == StartUp::Accepting {
            self.outbox.take_back();
        }
        // In a crowd the radio is spared its ACK, the first time, if a loss would show without one.
        let is_again = self.unconfirmed.take().is_some_and(|last| last.service == parcel.service);
        if cx.load.is_crowded
            && !is_again
            && (parcel.to.is_some() || parcel.service == ANNOUNCEMENT)
        {
            self.unconfirmed = Some(parcel.clone());
        }
        let (ticket, delivery) = (cx.new_ticket(), Delivery::new(self.unconfirmed.is_none()));
        match cx.send(ticket, self.llid, parcel.to, &parcel.service, delivery) {
            Ok(()) => self.in_link = Some((ticket, Some(parcel))),
            Err(obstacle) => {
                cx.not_sent(self.llid, &parcel.service, obstacle);
                self.start_up = StartUp::Unknown;
            }
        }
    }

    fn send_text(&mut self, cx: &mut Context, index: usize) {
        self.outbox.give_number(index);
        self.texted = cx.now();
        let text = &mut self.outbox.texts[index];
        let id = text.message.id;
        let sent = match text.is_sealed() {
            true => sealed::send(cx, text),
            false => {
                cx.send(id, self.llid, None, &text.service(cx), text.delivery).map_err(Loss::from)
            }
        };
        if let Err(loss) = sent {
            return text.fail(cx, loss);
        }
        let is_keyed = cx.is_keyed(self.llid);
        text.message.exposed |= !is_keyed && !text.is_sealed();
        (text.is_tried, text.message.encrypted) = (true, is_keyed && !text.message.exposed);
        (text.step, self.in_link) = (Step::InLink { is_withdrawn: false }, Some((id, None)));
        // The journal knows before the radio can, so that no restart sends it twice. One that is only
        // calling its radio goes on waiting.
        if text.message.state != MessageState::Waiting {
            text.tell(cx, MessageState::Sent { attempt: 1 });
        }
    }

    /// What the link says of a message to this radio.
    pub fn update(&mut self, cx: &mut Context, ticket: Ticket, status: Status) {
        let now = cx.now();
        if let Status::Sent { attempt } = status {
            let text =
                self.outbox.text(ticket).filter(|t| t.message.state != MessageState::Waiting);
            return text.into_iter().for_each(|text| text.tell(cx, MessageState::Sent { attempt }));
        }
        match self.in_link.take_if(|(own, _)| *own == ticket) {
            Some((_, None)) => self.update_text(cx, ticket, status),
            Some((_, Some(parcel))) if parcel.service == ANNOUNCEMENT => {
                self.start_up.announced(now)
            }
            Some((_, Some(parcel)))
                if parcel.service == ACCEPTANCE && self.start_up == StartUp::Accepting =>
            {
                let serves_texts = cx.settings.services.radio_text;
                self.start_up =
                    if serves_texts { StartUp::accepted(now) } else { StartUp::Unknown };
            }
            Some(_) | None => {}
        }
    }

    fn update_text(&mut self, cx: &mut Context, id: Ticket, status: Status) {
        let now = cx.now();
        if status == Status::Delivered {
            self.answered();
        }
        let Some(text) = self.outbox.text(id) else { return };
        let step = std::mem::replace(&mut text.step, Step::Unsent);
        let has_key_fault =
            cx.network.clients.get(self.llid).is_some_and(|client| client.key_trouble.is_some());
        match status {
            Status::Delivered if text.is_sealed() => text.taken(now, false),
            Status::Delivered if text.awaits_screen() => {
                text.taken(now, self.start_up != StartUp::Ready);
                if text.message.state == MessageState::Waiting {
                    text.tell(cx, MessageState::Sent { attempt: 1 });
                }
            }
            // A radio may acknowledge what it cannot decrypt. The text is sent all the same: the key
            // may have been put right since, and anyone can fake the fault.
            Status::Delivered if has_key_fault => text.settle(cx, MessageState::Unconfirmed),
            Status::Delivered => self.outbox.delivered(cx, id),
            Status::SentUnconfirmed | Status::Sent { .. } => {
                text.settle(cx, MessageState::Unconfirmed)
            }
            Status::Failed(_) if step == (Step::InLink { is_withdrawn: true }) => {
                text.fail(cx, Loss::Withdrawn)
            }
            // It, or its ACK, has had no room on the channel, and its own deadline decides.
            Status::Failed(Failure::Expired) => {}
            Status::Failed(Failure::NoAnswer(_))
                if cx.load.is_crowded && self.reach == Reach::On => {}
            Status::Failed(failure @ (Failure::NoAnswer(_) | Failure::Damaged(_))) => {
                text.is_tried = false;
                self.fall_silent(now, failure.into())
            }
            Status::Failed(failure) => text.fail(cx, failure.into()),
        }
    }
}
