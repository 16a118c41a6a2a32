//! What the dispatcher knows of the fleet: emergencies, positions, and answers to requests.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::Controller;
use super::emergencies::Emergencies;
use crate::cai::control::{ControlBlock, ControlMessage, Request, Topic};
use crate::cai::frame::Unit;
use crate::cai::{Llid, Nac};
use crate::clock::{Time, WallTime};
use crate::link::{Delivery, Transmitted};
use crate::services::Service;
use crate::services::location::{Location, Point};
use crate::station::log::{Direction, LogEntry, Outcome};
use crate::station::{
    Answer, Asked, Burst, Content, Emergency, EventKind, Fix, Question, describe,
};

const MAX_QUESTIONS: usize = 32;
const TRIES: u32 = 3;
const RETRY_INTERVAL: Duration = Duration::from_secs(3);
/// For the channel to be free, or for a radio to get a fix.
const PATIENCE: Duration = Duration::from_secs(45);

struct Asking {
    asked: Asked,
    since: Time,
    tries: u32,
    next_try: Time,
}

#[derive(Default)]
pub struct Fleet {
    pub emergencies: Emergencies,
    pub positions: BTreeMap<Llid, Fix>,
    /// The last question to each radio, oldest first.
    questions: VecDeque<Asking>,
    on_air: Option<ControlMessage>,
}

impl Fleet {
    pub fn questions(&self) -> Vec<Asked> {
        self.questions.iter().map(|asking| asking.asked.clone()).collect()
    }

    /// Takes back positions from before a restart, oldest first. Any heard since is better.
    pub fn recall_positions(&mut self, positions: Vec<(Llid, Fix)>, now: WallTime) {
        for (llid, fix) in positions.into_iter().rev() {
            self.positions.entry(llid).or_insert(Fix { time: fix.time.min(now), ..fix });
        }
    }

    fn waiting(&mut self) -> impl Iterator<Item = &mut Asking> {
        self.questions.iter_mut().filter(|asking| asking.asked.answer == Answer::Waiting)
    }
}

impl Controller {
    /// Only this station's own network raises the banner.
    pub(super) fn emergency(&mut self, nac: Nac, llid: Llid, what: &str) {
        if self.settings.radio.nac.accepts(nac) && self.fleet.emergencies.hear(self.now, llid) {
            let emergency = Emergency {
                id: self.new_ticket(),
                since: self.recorder.wall,
                llid,
                what: what.to_owned(),
            };
            self.fleet.emergencies.raise(emergency.clone());
            self.recorder.emit(EventKind::Emergency(emergency));
        }
    }

    pub(super) fn acknowledge(&mut self, llid: Llid) {
        for emergency in self.fleet.emergencies.acknowledge(llid) {
            self.recorder.emit(EventKind::EmergencyAcknowledged(emergency));
        }
    }

    pub(super) fn located(&mut self, llid: Llid, point: Option<Point>, time: Option<WallTime>) {
        let now = self.recorder.wall;
        for asking in self.fleet.waiting().filter(|asking| {
            (asking.asked.llid, asking.asked.question) == (llid, Question::Position)
        }) {
            asking.asked.answer = if point.is_some() {
                Answer::Given("received".into())
            } else {
                Answer::None("the radio has no fix".into())
            };
        }
        if let Some(point) = point {
            let fix = Fix::dated(point, time, now);
            self.fleet.positions.insert(llid, fix);
            self.fleet.positions.retain(|&llid, _| self.network.clients.get(llid).is_some());
            self.recorder.emit(EventKind::Position { llid, fix });
        }
    }

    pub(super) fn ask(&mut self, llid: Llid, question: Question) {
        let begun = match (self.settings.why_not_transmit(), question) {
            (Some(reason), _) => Err(reason.to_owned()),
            (None, Question::Position) => {
                let request =
                    Service::Location(Location::Request { id: self.network.next_id().into() });
                self.send_service(llid, &request, Delivery::Confirmed, None)
            }
            (None, Question::Control(_)) => Ok(()),
        };
        let asked =
            Asked { llid, question, answer: begun.map_or_else(Answer::None, |()| Answer::Waiting) };
        let questions = &mut self.fleet.questions;
        questions.retain(|asking| asking.asked.llid != llid);
        questions.drain(..questions.len().saturating_sub(MAX_QUESTIONS - 1));
        questions.push_back(Asking { asked, since: self.now, tries: 0, next_try: self.now });
    }

    pub(super) fn expire_questions(&mut self) {
        let now = self.now;
        for asking in self
            .fleet
            .waiting()
            .filter(|a| now - a.since > PATIENCE || (a.tries == TRIES && now >= a.next_try))
        {
            asking.asked.answer = Answer::None("no answer".into());
        }
    }

    pub(super) fn poll_request(&mut self) -> Option<Burst> {
        let now = self.now;
        let (request, target) =
            self.fleet.waiting().find_map(|asking| match asking.asked.question {
                Question::Control(request) if asking.tries < TRIES && now >= asking.next_try => {
                    Some((request, asking.asked.llid))
                }
                _ => None,
            })?;
        let message =
            ControlMessage { topic: Topic::Request(request), source: Llid::FIXED_NETWORK, target };
        self.fleet.on_air = Some(self.network.link.claim(now).then_some(message)?);
        let content =
            Content::Frames(Unit::Control(vec![message.block()]).frame(self.nac_for(target)));
        Some(Burst { decided: now, content, timing: self.settings.transmit.timing() })
    }

    pub(super) fn request_transmitted(&mut self, outcome: Transmitted) {
        let Some(message) = self.fleet.on_air.take().filter(|_| outcome != Transmitted::Deferred)
        else {
            return;
        };
        for asking in self.fleet.waiting().filter(|asking| asking.asked.llid == message.target) {
            (asking.tries, asking.next_try) = (asking.tries + 1, self.now + RETRY_INTERVAL);
        }
        self.export(
            Unit::Control(vec![message.block()]).frame(self.nac_for(message.target)),
            false,
        );
        self.log_control(
            Direction::Out,
            self.nac_for(message.target),
            Some(message.target),
            &[message.block()],
        );
    }

    pub(super) fn hear_control(&mut self, nac: Nac, blocks: &[Option<ControlBlock>]) {
        let messages = || blocks.iter().flatten().filter_map(ControlBlock::message);
        // Radios differ in which of an answer's two addresses they put first.
        let radio = |message: ControlMessage| {
            if message.source.is_radio() { message.source } else { message.target }
        };
        self.log_control(Direction::In, nac, messages().next().map(radio), blocks);
        for message in
            messages().filter(|_| self.settings.radio.nac.accepts(nac)).collect::<Vec<_>>()
        {
            if let Topic::Emergency(_) = message.topic {
                self.emergency(nac, message.source, "emergency alarm");
            }
            let answered = |request: Request, llid: Llid| {
                llid == radio(message) && request.is_answered_by(message.topic)
            };
            for asking in self.fleet.waiting().filter(
                |a| matches!(a.asked.question, Question::Control(r) if answered(r, a.asked.llid)),
            ) {
                asking.asked.answer = Answer::Given(if let Topic::Status(status) = message.topic {
                    describe::status(status)
                } else {
                    "answered".into()
                });
            }
        }
    }

    fn log_control(
        &mut self,
        direction: Direction,
        nac: Nac,
        llid: Option<Llid>,
        blocks: &[Option<ControlBlock>],
    ) {
        let outcome = match direction {
            _ if blocks.is_empty() || blocks.contains(&None) => Outcome::Damaged,
            Direction::In => Outcome::Heard,
            Direction::Out => Outcome::Sent,
        };
        let data = blocks.iter().flatten().flat_map(ControlBlock::octets).collect();
        self.recorder.log(LogEntry {
            nac: Some(nac),
            data,
            ..LogEntry::new(direction, llid, "control", outcome, describe::control(blocks))
        });
    }
}
