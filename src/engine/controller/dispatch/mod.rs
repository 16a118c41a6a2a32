//! What the station does for radios above the link. Each radio has a [`Session`], and [`Dispatch`]
//! only routes to them, and to what the whole fleet shares.

mod acknowledgements;
mod emergencies;
mod fleet;
mod inquiries;
mod questions;
mod session;
mod terminals;
mod texts;

use std::collections::BTreeMap;
use std::net::SocketAddrV4;
use std::time::Duration;

use self::acknowledgements::{Acknowledgements, Signal};
use self::emergencies::Emergencies;
use self::fleet::Fleet;
use self::inquiries::Inquiries;
use self::questions::Questions;
use self::session::{Parcel, Session, Tracker};
use self::terminals::Serials;
use super::context::{Context, Obstacle};
use super::overload::Strain;
use super::scheduler::{Bid, Class, Want};
use super::traffic::{Errand, Taken};
use crate::cai::control::{ControlBlock, ControlMessage, Topic};
use crate::cai::voice::Voice;
use crate::cai::{Llid, Nac};
use crate::clock::{Time, ms};
use crate::engine::calls::CallInProgress;
use crate::engine::log::{Direction, Kind, LogEntry, Outcome};
use crate::engine::ports::{Clerk, Recollection};
use crate::engine::{Cause, EventKind, Question, Serial, Snapshot, Via, describe};
use crate::link::clients::Client;
use crate::link::registration::{Action, MOTOROLA};
use crate::link::{Reception, Status, Ticket, Turn};
use crate::services::Service;
use crate::services::location::Location;
use crate::services::nmea::Sentence;
use crate::services::presence::Presence;
use crate::services::radio_text::{RadioText, SEQUENCES};
use crate::settings::AcknowledgeAlarms;

/// From when a radio is first heard, and from its presence, to the first request for its position.
const AFTER_HEARING: Duration = Duration::from_secs(8);
const AFTER_PRESENCE: Duration = Duration::from_secs(5);
const BETWEEN_REVIEWS: Duration = ms(100);
/// Between rounds of tries to radios that have not been heard, however many there are. That is
/// under a tenth of the channel.
const BETWEEN_CALLS: Duration = Duration::from_secs(20);
/// In a crowd, the ACK of a registration's answer is far likelier to be lost than the answer, and
/// the radio's presence will do as well. This long is left for that before another try.
const AFTER_ANSWERING: Duration = Duration::from_secs(30);
/// So many radios starting up at once, in a crowd, are an overload.
const SURGE: usize = 10;

#[derive(Default)]
pub struct Dispatch {
    /// Of the radios in the client table, and those that texts are waiting for.
    sessions: BTreeMap<Llid, Session>,
    /// Of a screen text, for a radio with no earlier one on record.
    first_number: u8,
    reviewed: Time,
    next_call: Time,
    fleet: Fleet,
    tracker: Tracker,
    questions: Questions,
    emergencies: Emergencies,
    acknowledgements: Acknowledgements,
    inquiries: Inquiries,
    serials: Serials,
}

impl Dispatch {
    pub fn new(seed: u64) -> Dispatch {
        Dispatch { first_number: seed as u8 % SEQUENCES, ..Dispatch::default() }
    }

    fn session(&mut self, llid: Llid) -> &mut Session {
        self.sessions.entry(llid).or_insert_with(|| Session::new(llid, self.first_number))
    }

    pub fn recall(&mut self, cx: &mut Context, recalled: Recollection) {
        fleet::recall_radios(cx, &recalled);
        self.emergencies.recall(recalled.emergencies, recalled.attended);
        self.fleet.recall(recalled.positions, cx.wall());
        let Recollection { messages, wordless, keyed, hits, .. } = recalled;
        self.inquiries.add_hits(hits);
        cx.recorder.emit(EventKind::Recalled { messages: messages.clone(), keyed });
        self.recall_texts(cx, messages, wordless);
    }

    /// Its part of a snapshot.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            emergencies: self.emergencies.unacknowledged().to_vec(),
            attended: self.emergencies.attended().to_vec(),
            positions: self.fleet.positions(),
            questions: self.questions.all(),
            hits: self.inquiries.hits.clone(),
            ..Snapshot::default()
        }
    }

    /// Adds to a radio's row what only its session knows.
    pub fn complete(&self, client: &mut Client) {
        self.sessions.get(&client.llid).into_iter().for_each(|session| session.complete(client));
    }

    pub fn clear(&mut self, llid: Llid) {
        self.emergencies.clear(llid);
    }

    pub fn consult(&mut self, clerk: &mut dyn Clerk) {
        self.inquiries.pass_to(clerk);
    }

    pub fn note_hits(&mut self, seen: &[Ticket]) {
        self.inquiries.hits.retain(|hit| !seen.contains(&hit.id));
    }

    pub fn ask(&mut self, cx: &mut Context, llid: Llid, question: Question) {
        let mut obstacle = cx.settings.why_not_transmit().map(Obstacle::Muted);
        if question == Question::Position {
            let request = Service::Location(Location::ask());
            let is_lost = cx.address_of(llid, false).is_none();
            obstacle =
                obstacle.or(cx.obstacle(llid, &request)).or(is_lost.then_some(Obstacle::NoAddress));
            if obstacle.is_none() {
                self.session(llid).outbox.owe(Parcel::new(cx.now(), request, Class::Awaited));
            }
        }
        self.questions.ask(cx, llid, question, obstacle);
    }

    pub fn acknowledge(&mut self, cx: &mut Context, llid: Llid, last: Ticket, by: String) {
        self.emergencies.acknowledge(cx, llid, last, by);
        if !self.emergencies.is_unacknowledged(llid) {
            self.acknowledgements.release(cx, llid);
        }
    }

    pub fn set_watched(&mut self, watched: bool) {
        self.acknowledgements.set_watched(watched);
    }

    /// Lets go of what is too old. It comes before anything is heard at the new time.
    pub fn expire(&mut self, cx: &Context) {
        self.questions.tick(cx.now());
        self.acknowledgements.tick(cx);
    }

    pub fn tick(&mut self, cx: &mut Context) {
        let now = cx.now();
        if now - self.reviewed < BETWEEN_REVIEWS {
            return;
        }
        let elapsed = now - std::mem::replace(&mut self.reviewed, now);
        self.give_up_inquiries(cx);
        self.sessions.retain(|&llid, session| {
            let is_known = llid == Llid::EVERYONE || cx.network.clients.get(llid).is_some();
            is_known || !session.is_idle() || !session.lately.is_empty(now)
        });
        self.sessions.values_mut().for_each(|session| session.publish(cx));
        let busy = self.sessions.iter().filter(|(_, session)| !session.is_idle());
        for llid in busy.map(|(&llid, _)| llid).collect::<Vec<_>>() {
            self.review(cx, llid, elapsed);
        }
        self.tracker.tick(cx, self.sessions.values_mut());
        if now >= self.next_call && cx.settings.why_not_transmit().is_none() {
            let due = self.sessions.values_mut().filter_map(|s| Some((s.call_due()?, s)));
            if let Some((_, session)) =
                due.filter(|(due, _)| now >= *due).min_by_key(|(due, _)| *due)
            {
                session.call();
                self.next_call = now + BETWEEN_CALLS;
            }
        }
        if cx.load.is_crowded && self.sessions.values().filter(|s| s.is_starting()).count() >= SURGE
        {
            cx.overload.note(now, Strain::PutOff(Class::StartUp));
            if self.sessions.values().any(|s| !s.outbox.texts.is_empty()) {
                cx.overload.note(now, Strain::PutOff(Class::Held));
            }
        }
    }

    /// What the link says of a message to `llid`.
    pub fn update(&mut self, cx: &mut Context, llid: Llid, ticket: Ticket, status: Status) {
        self.session(llid).update(cx, ticket, status);
        self.review(cx, llid, Duration::ZERO);
    }

    /// Whether a text for this radio is on its way, and not just held.
    pub fn is_texting(&self, llid: Llid) -> bool {
        self.sessions.get(&llid).is_some_and(|session| session.outbox.is_texting())
    }

    pub fn owes_acknowledgement(&self) -> bool {
        !self.acknowledgements.is_empty()
    }

    /// From radios that have just been sent a text.
    pub fn replies_awaited(&self, now: Time) -> usize {
        self.sessions.values().filter(|session| session.owes_reply(now)).count()
    }

    /// All that could be sent to radios now.
    pub fn bids(&self, cx: &Context) -> Vec<Bid> {
        let (now, link) = (cx.now(), &cx.network.link);
        let may_be_taken = |turn: &Turn| {
            cx.load.is_crowded
                && turn.is_answer
                && turn.is_retry
                && now - turn.since < AFTER_ANSWERING
        };
        let mut bids: Vec<Bid> =
            self.acknowledgements.bids().chain(self.questions.bid(cx)).collect();
        for turn in link.turns(now).filter(|turn| !may_be_taken(turn)) {
            let session = self.sessions.get(&turn.peer);
            let usual = match turn {
                _ if turn.is_answer => Class::StartUp,
                _ if turn.is_silent => Class::Held,
                _ => Class::Awaited,
            };
            let class = session.and_then(|session| session.class_of(turn.ticket)).unwrap_or(usual);
            // What the link has begun is in the way of the outbox.
            let behind =
                session.filter(|_| link.open_to(now, turn.peer).is_none()).and_then(|s| s.want(cx));
            let class = behind.map_or(class, |(other, _)| class.min(other));
            // A start-up that is further on goes first, and a retry last.
            let rank = if class == Class::StartUp {
                u8::from(turn.is_answer) + 2 * u8::from(turn.is_retry)
            } else {
                0
            };
            bids.push(Bid { rank, ..Bid::new(class, turn.since, Want::Link(turn.peer)) });
        }
        for (&llid, session) in self.sessions.iter().filter(|(_, s)| !s.is_idle() && s.is_free()) {
            if let Some(((class, since), served)) = session.want(cx).zip(link.open_to(now, llid)) {
                bids.push(Bid::new(class, since.max(served), Want::Outbox(llid)));
            }
        }
        bids
    }

    /// The scheduler has chosen this radio's outbox.
    pub fn send_next(&mut self, cx: &mut Context, llid: Llid) {
        self.session(llid).send(cx);
        self.review(cx, llid, Duration::ZERO);
    }

    /// A control message has been on the air.
    pub fn sent(&mut self, now: Time, message: ControlMessage) {
        match message.topic {
            Topic::Acknowledgement(_) => self.acknowledgements.sent(now, message),
            _ => self.questions.sent(now, message.target),
        }
    }

    /// A packet of any kind has come from a radio. If it `is_repeat`, it is only answered again.
    pub fn hear_packet(&mut self, cx: &mut Context, taken: Taken, is_repeat: bool) {
        let sender = taken.errand.as_ref().map(|(llid, _)| *llid).or(taken.peer);
        let Some(llid) = sender.filter(|llid| cx.endpoint.is_station() && llid.is_radio()) else {
            return;
        };
        match taken.reception {
            Reception::Accepted(_) => self.spoke(cx.now(), llid),
            _ => self.session(llid).heard(cx.now()),
        }
        if taken.reception == Reception::Copy && !is_repeat {
            self.session(llid).repeated(cx.now());
        }
        match taken.errand.map(|(_, errand)| errand) {
            Some(Errand::Service(from, _, service)) if is_repeat => {
                self.session(llid).reply(cx.now(), from, &service)
            }
            Some(Errand::Service(from, id, service)) => self.serve(cx, llid, (from, id), &service),
            Some(Errand::Registration(request, manufacturer)) => match request.action {
                Action::Connect => {
                    let (session, is_motorola) = (self.session(llid), manufacturer == MOTOROLA);
                    session.registered(cx, is_motorola);
                    session.track_afresh(cx.now());
                }
                Action::Disconnect => self.session(llid).signed_off(cx),
                Action::Accept | Action::Deny => {}
            },
            Some(Errand::Nmea(Sentence::Fix(position))) => {
                self.fleet.locate(cx, llid, position, None)
            }
            Some(Errand::Nmea(Sentence::NoFix) | Errand::NotUnderstood) | None => {}
        }
        self.review(cx, llid, Duration::ZERO);
    }

    /// A radio has sent something of its own accord. This comes before what it said is served.
    fn spoke(&mut self, now: Time, llid: Llid) {
        let session = self.session(llid);
        session.heard(now);
        session.track(now + AFTER_HEARING, false);
    }

    fn serve(
        &mut self,
        cx: &mut Context,
        llid: Llid,
        (from, id): (SocketAddrV4, u16),
        service: &Service,
    ) {
        let now = cx.now();
        if !self.take_text(cx, llid, id, service) {
            // Without the acknowledgement, the radio shows that it failed.
            return;
        }
        let session = self.session(llid);
        match *service {
            Service::RadioText(RadioText::Acknowledgement(Some(number))) => {
                session.shown(cx, number)
            }
            Service::RadioText(RadioText::Acknowledgement(None)) => {
                cx.network.clients.adopt(llid, |manner| manner.screen = true);
                session.ready(cx);
            }
            Service::Presence(Presence::Register { first, .. }) => {
                session.present(cx, first);
                match first {
                    true => session.track_afresh(now + AFTER_PRESENCE),
                    false => session.track(now + AFTER_PRESENCE, true),
                }
            }
            Service::Presence(Presence::SignOff) => session.signed_off(cx),
            Service::Location(ref location) => {
                session.hear_location(cx, location);
                if let Location::Report { position, .. } = *location {
                    self.questions.located(llid, position.is_some());
                    position
                        .into_iter()
                        .for_each(|position| self.fleet.locate(cx, llid, position, None));
                }
            }
            Service::Terminal(ref octets) => self.hear_terminal(cx, (llid, from), octets),
            Service::Messenger(_)
            | Service::RadioText(_)
            | Service::Presence(_)
            | Service::Record(_) => {}
        }
        self.session(llid).reply(now, from, service);
    }

    /// A block on the station's own NAC.
    pub fn hear_control(
        &mut self,
        cx: &mut Context,
        nac: Nac,
        block: &ControlBlock,
        has_had_its_share: impl Fn(Llid) -> bool,
    ) {
        let Some(message) = block.message() else { return };
        let ControlMessage { topic, source, target } = message;
        self.questions.hear(message);
        // Other fixed stations send the rest too.
        let from_a_radio = matches!(
            topic,
            Topic::Emergency { .. } | Topic::Cancel(_) | Topic::Status(_) | Topic::ShortMessage(_)
        );
        if !from_a_radio {
            return;
        }
        let admitted = cx.network.clients.hear(source).is_ok();
        self.spoke(cx.now(), source);
        // A status or message for another radio is that radio's to answer.
        let ours = cx.settings.services.is_dispatch(target);
        match topic {
            // An emergency is raised whoever has it.
            Topic::Emergency { man_down, .. } => self.alarm(cx, source, man_down),
            Topic::Cancel(_) => self.emergencies.cancel(cx, source),
            _ if !admitted => return,
            Topic::Status(status) if ours => fleet::note_status(cx, source, status, None),
            Topic::ShortMessage(number) if ours => {
                let text = describe::short_message(number, &cx.settings.short_messages);
                let serial = Serial::ShortMessage(number);
                if !self.session(source).lately.is_repeat(cx.now(), serial, &text) {
                    self.receive(cx, source, text, (Via::Screen, None), Some(serial));
                }
            }
            _ => {}
        }
        if !ours || !source.is_radio() {
            return;
        }
        let signal = Signal { nac, opcode: block.opcode(), message };
        let awaits_dispatcher = signal.is_urgent()
            && cx.settings.services.acknowledge_alarms == AcknowledgeAlarms::AfterDispatcher
            && self.emergencies.is_unacknowledged(source);
        if awaits_dispatcher {
            self.acknowledgements.withhold(signal);
        } else if !self.acknowledgements.owe(cx, signal, has_had_its_share(source)) {
            cx.overload.note(cx.now(), Strain::Rationed(source));
        }
    }

    fn alarm(&mut self, cx: &mut Context, llid: Llid, man_down: bool) {
        let cause = if man_down { Cause::ManDown } else { Cause::Alarm };
        if self.emergencies.hear(cx, llid, cause)
            && cx.serves_radios()
            && let Some(reason) = self.acknowledgements.why_not_alarms(cx)
        {
            let summary = format!("The alarm is left unanswered: {reason}");
            cx.recorder.log(LogEntry::new(
                Direction::In,
                Some(llid),
                Kind::Control,
                Outcome::Ignored,
                summary,
            ));
        }
    }

    /// A unit on the station's own NAC, which began at `start`. `call` is what earlier ones said.
    pub fn hear_voice(
        &mut self,
        cx: &mut Context,
        (start, nac): (Time, Nac),
        voice: &Voice,
        call: Option<CallInProgress>,
    ) {
        // Every unit of a flagged call renews its emergency, so that acknowledging it is final
        // however long the call goes on.
        let flagged = match voice.call() {
            Some(call) => call.emergency.then_some(call.source),
            None => {
                call.filter(|call| call.emergency && call.nac == nac).and_then(|call| call.source)
            }
        };
        if let Some(source) = flagged {
            self.emergencies.hear(cx, source, Cause::Call);
        }
        if let Some(call) = voice.call() {
            self.spoke(cx.now(), call.source);
        }
        self.fleet.hear_voice(cx, start, nac, voice);
    }
}
