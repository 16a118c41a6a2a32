//! The recent messages of each radio.

use std::collections::{BTreeMap, VecDeque};

use crate::cai::Llid;
use crate::station::{MessageState, TextMessage};

/// Past either limit the oldest go; the journal still has them.
const MAX_PER_RADIO: usize = 100;
const MAX_MESSAGES: usize = 10_000;

#[derive(Default)]
pub struct Conversations {
    /// Oldest first.
    messages: VecDeque<TextMessage>,
    unread: BTreeMap<Llid, usize>,
}

impl Conversations {
    /// Takes a new message, or a new state of a known one.
    pub fn note(&mut self, message: TextMessage) {
        if let Some(known) = self.messages.iter_mut().rev().find(|known| known.id == message.id) {
            *known = message;
            return;
        }
        let asking_attention = match message.state {
            MessageState::Received => Some(message.llid),
            // Its sender believes that it has gone, and may have meant it for the dispatcher.
            MessageState::Waiting => message.from,
            _ => None,
        };
        if let Some(llid) = asking_attention {
            *self.unread.entry(llid).or_default() += 1;
        }
        self.messages.push_back(message);
        if self.messages.len() > MAX_MESSAGES
            && let Some(oldest) = self.messages.pop_front()
            && self.with(oldest.llid).is_empty()
        {
            self.unread.remove(&oldest.llid);
        }
    }

    /// Takes the messages from before a restart.
    pub fn recall(&mut self, messages: Vec<TextMessage>) {
        messages.into_iter().rev().for_each(|message| self.messages.push_front(message));
    }

    pub fn first_unread(&self) -> Option<Llid> {
        self.unread.keys().next().copied()
    }

    /// With the broadcasts, and its texts to other radios; oldest first.
    pub fn with(&self, llid: Llid) -> Vec<&TextMessage> {
        let mut recent: Vec<&TextMessage> = self
            .messages
            .iter()
            .rev()
            .filter(|m| [llid, Llid::EVERYONE].contains(&m.llid) || m.from == Some(llid))
            .take(MAX_PER_RADIO)
            .collect();
        recent.reverse();
        recent
    }

    pub fn unread(&self, llid: Llid) -> usize {
        self.unread.get(&llid).copied().unwrap_or(0)
    }

    pub fn mark_read(&mut self, llid: Llid) {
        self.unread.remove(&llid);
    }
}
