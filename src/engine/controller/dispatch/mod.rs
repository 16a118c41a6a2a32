//! What the station does for radios above the link. [`Dispatch`] only routes what they say to the
//! components that it concerns.

mod acknowledgements;
mod announcer;
mod emergencies;
mod fleet;
mod held;
mod messages;
mod questions;
mod repeats;
mod screen_numbers;
mod tracker;

use std::net::SocketAddrV4;
use std::time::Duration;

use self::acknowledgements::Acknowledgements;
use self::announcer::Announcer;
use self::emergencies::Emergencies;
use self::fleet::Fleet;
use self::messages::Messages;
use self::questions::Questions;
use self::repeats::Repeats;
use self::tracker::Tracker;
use super::arbiter::Job;
use super::context::Context;
use super::traffic::Errand;
use crate::cai::control::{ControlBlock, ControlMessage, Topic};
use crate::cai::voice::Voice;
use crate::cai::{Llid, Nac};
use crate::clock::Time;
use crate::engine::calls::CallInProgress;
use crate::engine::log::{Direction, Kind, LogEntry, Outcome};
use crate::engine::ports::Recollection;
use crate::engine::{Cause, Draft, EventKind, Question, Snapshot, Via, describe};
use crate::link::registration::{Action, MOTOROLA};
use crate::link::{Status, Ticket};
use crate::services::Service;
use crate::services::location::Location;
use crate::services::nmea::Sentence;
use crate::services::presence::Presence;
use crate::services::radio_text::RadioText;

/// A Motorola takes texts and requests only once its next step is over: presence after
/// registration, and the announcement after presence. If that never comes, this long is enough.
const START_UP_STEP: Duration = Duration::from_secs(8);
/// From presence to the first position request, which thus follows the announcement.
const AFTER_PRESENCE: Duration = Duration::from_secs(5);

pub struct Dispatch {
    messages: Messages,
    repeats: Repeats,
    announcer: Announcer,
    fleet: Fleet,
    tracker: Tracker,
    questions: Questions,
    emergencies: Emergencies,
    acknowledgements: Acknowledgements,
}

impl Dispatch {
    pub fn new(seed: u64) -> Dispatch {
        Dispatch {
            messages: Messages::new(seed),
            repeats: Repeats::default(),
            announcer: Announcer::default(),
            fleet: Fleet::default(),
            tracker: Tracker::default(),
            questions: Questions::default(),
            emergencies: Emergencies::default(),
            acknowledgements: Acknowledgements::default(),
        }
    }

    pub fn recall(&mut self, cx: &mut Context, recalled: Recollection) {
        self.emergencies.recall(recalled.emergencies, recalled.attended);
        self.fleet.recall(recalled.positions, cx.wall());
        let Recollection { messages, wordless, screen_texts, .. } = recalled;
        cx.recorder.emit(EventKind::Recalled { messages: messages.clone(), wordless });
        self.messages.recall(cx, messages, screen_texts);
    }

    /// Its part of a snapshot.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            emergencies: self.emergencies.unacknowledged().to_vec(),
            attended: self.emergencies.attended().to_vec(),
            positions: self.fleet.positions(),
            questions: self.questions.all(),
            ..Snapshot::default()
        }
    }

    pub fn send_text(&mut self, cx: &mut Context, draft: Draft) {
        self.messages.send(cx, draft);
    }

    pub fn send_copies(&mut self, cx: &mut Context, draft: &Draft, to: Vec<(Llid, Via)>) {
        self.messages.send_copies(cx, draft, to);
    }

    pub fn mark_read(&mut self, texts: &[Ticket]) {
        self.messages.mark_read(texts);
    }

    pub fn clear(&mut self, llid: Llid) {
        self.emergencies.clear(llid);
    }

    pub fn withdraw(&mut self, cx: &mut Context, text: Ticket) {
        self.messages.withdraw(cx, text);
    }

    pub fn ask(&mut self, cx: &mut Context, llid: Llid, question: Question) {
        self.questions.ask(cx, llid, question);
    }

    pub fn acknowledge(&mut self, cx: &mut Context, llid: Llid) {
        self.emergencies.acknowledge(cx, llid);
    }

    pub fn set_watched(&mut self, watched: bool) {
        self.acknowledgements.set_watched(watched);
    }

    /// Lets go of what is too old. It comes before anything is heard at the new time.
    pub fn expire(&mut self, cx: &Context) {
        self.repeats.tick(cx.now());
        self.questions.tick(cx.now());
        self.acknowledgements.tick(cx);
    }

    /// Sends what is due.
    pub fn tick(&mut self, cx: &mut Context) {
        self.messages.tick(cx);
        self.announcer.tick(cx);
        self.tracker.tick(cx);
    }

    /// What the link says of a message to `llid`.
    pub fn update(&mut self, cx: &mut Context, llid: Llid, ticket: Ticket, status: Status) {
        self.messages.update(cx, ticket, status);
        self.announcer.update(cx.now(), llid, ticket, status);
    }

    pub fn owes_acknowledgement(&self) -> bool {
        !self.acknowledgements.is_empty()
    }

    pub fn wanted(&self, cx: &Context) -> Option<Job> {
        self.acknowledgements.wanted().or_else(|| self.questions.wanted(cx))
    }

    pub fn sent(&mut self, now: Time, job: &Job) {
        match *job {
            Job::Control(_, request) => self.questions.sent(now, request.target),
            Job::Acknowledgement(_, answer, heard) => self.acknowledgements.sent(answer, heard),
            Job::Signal(_) | Job::Relayed(_) | Job::Packets(_) => {}
        }
    }

    /// A packet of any kind has come from a radio.
    pub fn heard(&mut self, now: Time, llid: Llid) {
        self.messages.heard(now, llid);
    }

    /// Notes an errand. True if it is a text that has already come.
    pub fn is_repeat(&mut self, now: Time, llid: Llid, errand: &Errand) -> bool {
        matches!(errand, Errand::Service(_, Service::RadioText(text)) if self.repeats.text(now, llid, text))
    }

    /// A radio has sent something of its own accord. This comes before what it said is served.
    pub fn spoke(&mut self, now: Time, llid: Llid) {
        self.messages.heard(now, llid);
        self.tracker.heard(llid, now + START_UP_STEP);
    }

    pub fn serve(&mut self, cx: &mut Context, llid: Llid, errand: Errand) {
        match errand {
            Errand::Service(from, service) => self.serve_datagram(cx, llid, from, &service),
            Errand::Registration(request, manufacturer) => match request.action {
                Action::Connect => {
                    let wait =
                        if manufacturer == MOTOROLA { START_UP_STEP } else { Duration::ZERO };
                    self.repeats.forget(llid);
                    self.messages.expect(llid, cx.now() + wait);
                    self.tracker.registered(llid, cx.now() + wait);
                }
                Action::Disconnect => self.left(cx.now(), llid),
                Action::Accept | Action::Deny => {}
            },
            Errand::Nmea(Sentence::Fix(position)) => self.fleet.locate(cx, llid, position),
            Errand::Nmea(Sentence::NoFix) | Errand::NotUnderstood => {}
        }
    }

    fn serve_datagram(
        &mut self,
        cx: &mut Context,
        llid: Llid,
        from: SocketAddrV4,
        service: &Service,
    ) {
        let now = cx.now();
        if let Service::RadioText(RadioText::Text { address, text, .. }) = service
            && !self.take_text(cx, llid, address, text.clone())
        {
            // Without the acknowledgement, the radio shows that it failed.
            return self.repeats.refused(llid);
        }
        let reply = cx.reply(from, service);
        match *service {
            Service::Messenger(ref text) => {
                self.messages.receive(cx, llid, text.clone(), Via::Computer)
            }
            Service::RadioText(RadioText::Acknowledgement(Some(sequence))) => {
                self.messages.shown(cx, llid, sequence);
            }
            Service::RadioText(RadioText::Acknowledgement(None)) => {
                cx.network.clients.adopt(llid, |manner| manner.screen = true);
                self.announcer.answered(now, llid);
                self.messages.expect(llid, now);
            }
            Service::Presence(Presence::Register { first, .. }) => {
                self.present(cx, llid, first, reply)
            }
            Service::Presence(Presence::SignOff) => self.left(now, llid),
            Service::Location(ref location) => {
                self.tracker.hear(now, llid, location);
                if let Location::Report { position, .. } = *location {
                    self.questions.located(llid, position.is_some());
                    position.into_iter().for_each(|position| self.fleet.locate(cx, llid, position));
                }
            }
            Service::RadioText(_) | Service::Presence(_) => {}
        }
    }

    /// The address routes it: to the radio with that ID, or else to the dispatcher.
    fn take_text(&mut self, cx: &mut Context, llid: Llid, address: &str, text: String) -> bool {
        let id = address.parse().ok().filter(|&id| id <= Llid::EVERYONE.value()).map(Llid::new);
        match id.filter(|&id| !cx.settings.services.is_dispatch(id)) {
            Some(other) => self.messages.pass_on(cx, llid, other, text),
            None => {
                self.messages.receive(cx, llid, text, Via::Screen);
                true
            }
        }
    }

    /// A presence registration, which the message with this ticket accepts.
    fn present(&mut self, cx: &mut Context, llid: Llid, first: bool, acceptance: Option<Ticket>) {
        let now = cx.now();
        if first {
            self.messages.started(cx, llid);
        }
        // A radio that has been switched off and on numbers its texts afresh.
        self.repeats.forget(llid);
        if let Some(acceptance) = acceptance {
            self.announcer.accepted(llid, first, acceptance);
        }
        let wait = if self.messages.any_waiting_for(llid) { START_UP_STEP } else { Duration::ZERO };
        self.messages.expect(llid, now + wait);
        match first {
            true => self.tracker.registered(llid, now + AFTER_PRESENCE),
            false => self.tracker.present(llid, now + AFTER_PRESENCE),
        }
    }

    fn left(&mut self, now: Time, llid: Llid) {
        self.repeats.forget(llid);
        self.announcer.left(llid);
        self.messages.left(now, llid);
        self.tracker.left(llid);
    }

    /// A block on the station's own NAC.
    pub fn hear_control(&mut self, cx: &mut Context, nac: Nac, block: &ControlBlock) {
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
        let admitted = cx.network.clients.hear(source).is_some();
        self.spoke(cx.now(), source);
        // A status or message for another radio is that radio's to answer.
        let ours = cx.settings.services.is_dispatch(target);
        match topic {
            // An emergency is raised whoever has it.
            Topic::Emergency { man_down, .. } => self.alarm(cx, source, man_down),
            Topic::Cancel(_) => self.emergencies.cancel(cx, source),
            _ if !admitted => return,
            Topic::Status(status) if ours => fleet::note_status(cx, source, status),
            Topic::ShortMessage(number)
                if ours && !self.repeats.short_message(cx.now(), source, number) =>
            {
                let text = describe::short_message(number, &cx.settings.short_messages);
                self.messages.receive(cx, source, text, Via::Screen);
            }
            _ => {}
        }
        if ours && source.is_radio() {
            self.acknowledgements.owe(cx, nac, block.opcode(), message);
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
