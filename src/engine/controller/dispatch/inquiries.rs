//! Queries, from when they are asked until they are answered; and hits, until somebody has seen them.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Dispatch;
use super::session::Parcel;
use crate::cai::Llid;
use crate::clock::Time;
use crate::engine::controller::context::Context;
use crate::engine::controller::scheduler::Class;
use crate::engine::controller::terminals::Call;
use crate::engine::ports::Clerk;
use crate::engine::{EventKind, Inquiry, Via};
use crate::link::Ticket;
use crate::services::Service;
use crate::services::radio_text::{MAX_CHARACTERS, RadioText};
use crate::services::record::{self, Answer, Finding};
use crate::services::terminal::{self, MAX_KEY_CHARS, MAX_TEXT_OCTETS};

/// A source that has not answered in this long cannot be read.
pub const PATIENCE: Duration = Duration::from_secs(12);
/// More than the channel can bring in that time. Past it, the answer is that the source cannot be read.
const MOST_OPEN: usize = 256;
/// Of a key that is plainly no sentence.
const BRIEF: usize = 20;

pub enum Asker {
    Terminal(Box<Call>),
    Text(Via),
}

struct Open {
    inquiry: Inquiry,
    asker: Asker,
    since: Time,
    is_with_clerk: bool,
}

#[derive(Default)]
pub struct Inquiries {
    open: BTreeMap<Ticket, Open>,
    /// Oldest first.
    pub hits: Vec<Inquiry>,
}

impl Inquiries {
    pub fn pass_to(&mut self, clerk: &mut dyn Clerk) {
        for open in self.open.values_mut().filter(|open| !open.is_with_clerk) {
            open.is_with_clerk = true;
            clerk.ask(&open.inquiry);
        }
    }

    pub fn add_hits(&mut self, hits: impl IntoIterator<Item = Inquiry>) {
        self.hits.extend(hits);
        self.hits.sort_by_key(|hit| hit.id);
        self.hits.dedup_by_key(|hit| hit.id);
        self.hits.drain(..self.hits.len().saturating_sub(Inquiry::MAX_HITS));
    }
}

impl Dispatch {
    pub(super) fn inquire(
        &mut self,
        cx: &mut Context,
        llid: Llid,
        (kind, key): (String, String),
        asker: Asker,
    ) {
        let terminal = match &asker {
            Asker::Terminal(call) => Some(call.terminal.clone()),
            Asker::Text(_) => None,
        };
        let (id, is_known) = (cx.new_ticket(), cx.settings.records.contains_key(&kind));
        let kind = kind.chars().filter(|c| !c.is_control()).take(MAX_KEY_CHARS).collect();
        let (time, finding) = (cx.wall(), Finding::Unreadable);
        let encrypted = cx.is_keyed(llid);
        let inquiry =
            Inquiry { id, time, llid, terminal, encrypted, kind, key, finding, alert: None };
        let open = Open { inquiry, asker, since: cx.now(), is_with_clerk: false };
        self.inquiries.open.insert(id, open);
        if !is_known {
            self.answer(cx, id, &Answer::no_kind());
        } else if self.inquiries.open.len() > MOST_OPEN {
            self.answer(cx, id, &Answer::unreadable());
        }
    }

    /// Asks, if a text is like `PLATE ABC123` and its radio has a key, or that kind may be asked for in
    /// clear. True if it is nothing else: "Plate is missing, send help" must reach the dispatcher too.
    pub(super) fn inquire_by_text(
        &mut self,
        cx: &mut Context,
        llid: Llid,
        text: &str,
        via: Via,
    ) -> bool {
        let Some((word, rest)) = text.trim().split_once(char::is_whitespace) else { return false };
        let kind = word.trim_end_matches(':').to_lowercase();
        let has_key = cx.network.clients.get(llid).is_some_and(|client| client.key.is_some());
        let is_open = cx.settings.records.get(&kind).is_some_and(|source| source.clear || has_key);
        let Some(key) = terminal::key(rest).filter(|_| is_open) else { return false };
        self.inquire(cx, llid, (kind, key.to_owned()), Asker::Text(via));
        let words = || key.split_whitespace();
        let is_code = |word: &str| word.len() <= 3 || word.contains(char::is_numeric);
        key.len() <= BRIEF
            && key.contains(char::is_numeric)
            && words().count() <= 2
            && words().all(is_code)
    }

    pub fn answer(&mut self, cx: &mut Context, id: Ticket, answer: &Answer) {
        let Some(Open { inquiry, asker, .. }) = self.inquiries.open.remove(&id) else { return };
        let is_hit = answer.finding == Finding::Hit;
        let alert = answer.value(record::ALERT).filter(|_| is_hit).map(str::to_owned);
        let inquiry = Inquiry { finding: answer.finding, alert, ..inquiry };
        match asker {
            Asker::Terminal(call) => self.answer_call(cx, *call, answer.response()),
            Asker::Text(via) => {
                let session = self.session(inquiry.llid);
                let text = match via {
                    Via::Computer => {
                        Service::Messenger(answer.brief(&inquiry.key, MAX_TEXT_OCTETS / 3))
                    }
                    Via::Screen => Service::RadioText(RadioText::Text {
                        address: cx.settings.services.dispatch_id.to_string(),
                        sequence: Some(session.outbox.next_number()),
                        acknowledge: false,
                        text: answer.brief(&inquiry.key, MAX_CHARACTERS),
                    }),
                };
                session.owe(Parcel::new(cx.now(), Service::Record(Box::new(text)), Class::Awaited));
            }
        }
        self.inquiries.add_hits(is_hit.then(|| inquiry.clone()));
        cx.recorder.emit(EventKind::Inquiry(inquiry));
    }

    pub(super) fn give_up_inquiries(&mut self, cx: &mut Context) {
        while let Some((&id, _)) = self
            .inquiries
            .open
            .first_key_value()
            .filter(|(_, open)| cx.now() - open.since >= PATIENCE)
        {
            self.answer(cx, id, &Answer::unreadable());
        }
    }
}
