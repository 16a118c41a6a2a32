//! The recent texts, and which are unread. A station has them, and each console a copy.

use std::collections::{BTreeMap, BTreeSet};

use crate::cai::Llid;
use crate::engine::{MessageState, TextMessage, Via};
use crate::link::Ticket;
use crate::link::clients::Client;

/// Past this, the oldest that is settled and read goes; the journal still has it.
const MAX_MESSAGES: usize = TextMessage::MAX_UNREAD + 2000;
const SHOWN_PER_RADIO: usize = 100;

#[derive(Default)]
pub struct Conversations {
    /// Each with the version in which it last changed.
    by_id: BTreeMap<Ticket, (u64, TextMessage)>,
    version: u64,
    marks: BTreeMap<Llid, Marks>,
    held: BTreeSet<Ticket>,
}

/// How many texts nobody has looked at.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Marks {
    pub unread: usize,
    pub failed: usize,
}

impl Marks {
    pub fn total(self) -> usize {
        self.unread + self.failed
    }

    fn of(&mut self, message: &TextMessage) -> &mut usize {
        if message.has_failed() && message.from.is_none() {
            &mut self.failed
        } else {
            &mut self.unread
        }
    }
}

/// Whose conversation a text is marked in.
pub fn party(message: &TextMessage) -> Llid {
    message.from.unwrap_or(message.llid)
}

impl Conversations {
    /// Takes a new text, or a new state of a known one.
    pub fn put(&mut self, message: TextMessage) {
        self.version += 1;
        if message.unread {
            *self.marks.entry(party(&message)).or_default().of(&message) += 1;
        }
        self.held.remove(&message.id);
        self.held.extend((message.state == MessageState::Waiting).then_some(message.id));
        let replaced = self.by_id.insert(message.id, (self.version, message));
        let oldest = self.surplus().and_then(|id| self.by_id.remove(&id));
        let gone = replaced.into_iter().chain(oldest);
        for (_, gone) in gone.filter(|(_, gone)| gone.unread) {
            let marks = self.marks.entry(party(&gone)).or_default();
            *marks.of(&gone) -= 1;
            if marks.total() == 0 {
                self.marks.remove(&party(&gone));
            }
        }
    }

    fn surplus(&self) -> Option<Ticket> {
        (self.by_id.len() > MAX_MESSAGES).then_some(())?;
        let has_too_many = self.all_marks().total() > TextMessage::MAX_UNREAD;
        let may_go = |text: &&TextMessage| text.state.is_final() && (has_too_many || !text.unread);
        self.iter().find(may_go).map(|text| text.id)
    }

    /// Returns those that were unread, by whose they are.
    pub fn mark_read(&mut self, texts: &[Ticket]) -> BTreeMap<Llid, Vec<Ticket>> {
        let mut read: BTreeMap<Llid, Vec<Ticket>> = BTreeMap::new();
        for &id in texts {
            if let Some(message) = self.get(id).filter(|message| message.unread).cloned() {
                read.entry(party(&message)).or_default().push(id);
                self.put(TextMessage { unread: false, ..message });
            }
        }
        read
    }

    pub fn clear(&mut self) {
        *self = Conversations { version: self.version, ..Conversations::default() };
    }

    /// Those that have changed since `version`, which is brought up to date.
    pub fn since(&self, version: &mut u64) -> Vec<TextMessage> {
        let known = std::mem::replace(version, self.version);
        if known == self.version {
            return Vec::new();
        }
        self.by_id
            .values()
            .filter(|(changed, _)| *changed > known)
            .map(|(_, message)| message.clone())
            .collect()
    }

    /// Oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &TextMessage> {
        self.by_id.values().map(|(_, message)| message)
    }

    pub fn get(&self, id: Ticket) -> Option<&TextMessage> {
        self.by_id.get(&id).map(|(_, message)| message)
    }

    /// With the broadcasts, and its texts to other radios; oldest first.
    pub fn with(&self, llid: Llid) -> Vec<&TextMessage> {
        let concerns =
            |m: &&TextMessage| [llid, Llid::EVERYONE].contains(&m.llid) || m.from == Some(llid);
        let mut recent: Vec<&TextMessage> =
            self.iter().rev().filter(concerns).take(SHOWN_PER_RADIO).collect();
        recent.reverse();
        recent
    }

    /// Its terminal, if it has one; or the way that its last text came; or else the one that it can show.
    pub fn usual_way(&self, llid: Llid, client: Option<&Client>) -> Via {
        let its_own = |m: &&TextMessage| m.state == MessageState::Received || m.from == Some(llid);
        let screen_only =
            client.is_some_and(|client| client.manner.screen && client.more_addresses.is_empty());
        match self.with(llid).into_iter().rfind(its_own) {
            _ if client.is_some_and(|client| client.terminal.is_some()) => Via::Computer,
            Some(last) => last.via,
            None if screen_only => Via::Screen,
            None => Via::Computer,
        }
    }

    pub fn marks(&self, llid: Llid) -> Marks {
        self.marks.get(&llid).copied().unwrap_or_default()
    }

    pub fn all_marks(&self) -> Marks {
        let add = |sum: Marks, marks: &Marks| Marks {
            unread: sum.unread + marks.unread,
            failed: sum.failed + marks.failed,
        };
        self.marks.values().fold(Marks::default(), add)
    }

    /// Those that wait for a radio that is away, oldest first.
    pub fn held(&self) -> impl Iterator<Item = &TextMessage> {
        self.held.iter().filter_map(|&id| self.get(id))
    }

    /// Those that are unread or failed, oldest first.
    pub fn marked(&self) -> impl DoubleEndedIterator<Item = &TextMessage> {
        self.iter().filter(|message| message.unread)
    }
}
