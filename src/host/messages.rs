//! The recent texts, and which are unread. A station has them, and each console a copy.

use std::collections::BTreeMap;

use crate::cai::Llid;
use crate::link::Ticket;
use crate::link::clients::Client;
use crate::station::{Author, MessageState, TextMessage, Via};

/// Past the first, the oldest go; the journal still has them.
const MAX_MESSAGES: usize = 10_000;
const SHOWN_PER_RADIO: usize = 100;

#[derive(Default)]
pub struct Messages {
    /// Each with the version in which it last changed.
    by_id: BTreeMap<Ticket, (u64, TextMessage)>,
    version: u64,
    unread: BTreeMap<Llid, usize>,
}

/// Whose conversation a text that is unread is in.
fn sender(message: &TextMessage) -> Llid {
    message.from.unwrap_or(message.llid)
}

impl Messages {
    /// Takes a new text, or a new state of a known one.
    pub fn put(&mut self, message: TextMessage) {
        self.version += 1;
        if message.unread {
            *self.unread.entry(sender(&message)).or_default() += 1;
        }
        let replaced = self.by_id.insert(message.id, (self.version, message));
        let oldest = (self.by_id.len() > MAX_MESSAGES).then(|| self.by_id.pop_first()).flatten();
        for (_, gone) in replaced
            .into_iter()
            .chain(oldest.map(|(_, entry)| entry))
            .filter(|(_, gone)| gone.unread)
        {
            match self.unread.get_mut(&sender(&gone)) {
                Some(count @ 2..) => *count -= 1,
                _ => drop(self.unread.remove(&sender(&gone))),
            }
        }
    }

    /// The same, from the engine, which does not know what has been read.
    pub fn note(&mut self, message: TextMessage) {
        // A radio believes that a text which is held has gone, and may have meant it for the dispatcher.
        let is_held = message.from.is_some() && message.state == MessageState::Waiting;
        let unread = self.get(message.id).map_or(message.unread || is_held, |known| known.unread);
        self.put(TextMessage { unread, ..message });
    }

    /// Returns those that were unread.
    pub fn mark_read(&mut self, llid: Llid, up_to: Ticket) -> Vec<Ticket> {
        let is_meant = |message: &&TextMessage| {
            message.unread && sender(message) == llid && message.id <= up_to
        };
        let read: Vec<TextMessage> = self.iter().filter(is_meant).cloned().collect();
        let tickets = read.iter().map(|message| message.id).collect();
        read.into_iter().for_each(|message| self.put(TextMessage { unread: false, ..message }));
        tickets
    }

    pub fn clear(&mut self) {
        *self = Messages { version: self.version, ..Messages::default() };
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

    pub fn by(&self, author: &Author) -> Option<&TextMessage> {
        self.iter().find(|message| message.author.as_ref() == Some(author))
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

    /// The way that a radio's last text came, or else the one that it can show.
    pub fn usual_way(&self, llid: Llid, client: Option<&Client>) -> Via {
        let its_own = |m: &&TextMessage| m.state == MessageState::Received || m.from == Some(llid);
        let screen_only =
            client.is_some_and(|client| client.manner.screen && client.more_addresses.is_empty());
        match self.with(llid).into_iter().rfind(its_own) {
            Some(last) => last.via,
            None if screen_only => Via::Screen,
            None => Via::Computer,
        }
    }

    pub fn unread(&self, llid: Llid) -> usize {
        self.unread.get(&llid).copied().unwrap_or(0)
    }

    pub fn first_unread(&self) -> Option<Llid> {
        self.unread.keys().next().copied()
    }
}
