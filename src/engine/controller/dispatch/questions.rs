//! The dispatcher's questions to radios, and their answers.

use std::collections::VecDeque;
use std::time::Duration;

use crate::cai::Llid;
use crate::cai::control::{ControlMessage, Topic};
use crate::clock::Time;
use crate::engine::controller::arbiter::Job;
use crate::engine::controller::context::{Context, Obstacle};
use crate::engine::controller::scheduler::{Bid, Class, Want};
use crate::engine::{Answer, Asked, Question, Reply};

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

/// The last question to each radio, oldest first.
#[derive(Default)]
pub struct Questions(VecDeque<Asking>);

impl Questions {
    pub fn all(&self) -> Vec<Asked> {
        self.0.iter().map(|asking| asking.asked.clone()).collect()
    }

    pub fn ask(
        &mut self,
        cx: &Context,
        llid: Llid,
        question: Question,
        obstacle: Option<Obstacle>,
    ) {
        let answer =
            obstacle.map_or(Answer::Waiting, |obstacle| Answer::None(obstacle.to_string()));
        let asked = Asked { llid, question, answer };
        self.0.retain(|asking| asking.asked.llid != llid);
        self.0.drain(..self.0.len().saturating_sub(MAX_QUESTIONS - 1));
        self.0.push_back(Asking { asked, since: cx.now(), tries: 0, next_try: cx.now() });
    }

    pub fn tick(&mut self, now: Time) {
        for asking in self.0.iter_mut().filter(|asking| asking.asked.answer == Answer::Waiting) {
            if now - asking.since > PATIENCE || (asking.tries == TRIES && now >= asking.next_try) {
                asking.asked.answer = Answer::None("no answer".into());
            }
        }
    }

    pub fn bid(&self, cx: &Context) -> Option<Bid> {
        let due = |asking: &&Asking| {
            asking.asked.answer == Answer::Waiting
                && asking.tries < TRIES
                && cx.now() >= asking.next_try
        };
        self.0.iter().filter(due).find_map(|asking| {
            let Asked { llid: target, question: Question::Control(request), .. } = asking.asked
            else {
                return None;
            };
            let (topic, source) = (Topic::Request(request), Llid::FIXED_NETWORK);
            let job = Job::Control(cx.nac_for(target), ControlMessage { topic, source, target });
            Some(Bid::new(Class::Awaited, asking.next_try, Want::Job(job)))
        })
    }

    /// A request to `llid` has been on the air.
    pub fn sent(&mut self, now: Time, llid: Llid) {
        if let Some(asking) = self.waiting_for(llid) {
            (asking.tries, asking.next_try) = (asking.tries + 1, now + RETRY_INTERVAL);
        }
    }

    pub fn hear(&mut self, message: ControlMessage) {
        // Radios differ in which address they put first, but an acknowledgement has a flag to say.
        let flagged = matches!(message.topic, Topic::Acknowledgement(_));
        if let Some(asking) =
            self.waiting_for(if flagged { message.source } else { message.radio() })
            && let Question::Control(request) = asking.asked.question
            && request.is_answered_by(message.topic)
        {
            asking.asked.answer = Answer::Given(match message.topic {
                Topic::Status(status) => Reply::Status(status),
                _ => Reply::Acknowledgement,
            });
        }
    }

    /// A radio has reported its position, or that it has no fix.
    pub fn located(&mut self, llid: Llid, has_fix: bool) {
        // A late position is an answer too.
        if let Some(asking) = self.0.iter_mut().find(|asking| asking.asked.llid == llid)
            && asking.asked.question == Question::Position
            && (has_fix || asking.asked.answer == Answer::Waiting)
        {
            asking.asked.answer = match has_fix {
                true => Answer::Given(Reply::Position),
                false => Answer::None("the radio has no fix".into()),
            };
        }
    }

    fn waiting_for(&mut self, llid: Llid) -> Option<&mut Asking> {
        self.0.iter_mut().find(|a| a.asked.llid == llid && a.asked.answer == Answer::Waiting)
    }
}
