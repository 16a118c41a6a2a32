//! The keys that desks have sent texts with, so that a request which is repeated sends nothing more.

use std::collections::{BTreeMap, HashMap};

use crate::cai::Llid;
use crate::engine::{Author, TextMessage};
use crate::journal::NOT_STORED;
use crate::link::Ticket;

#[derive(Default)]
pub struct Keys {
    /// By the desk's name, and its key.
    first: HashMap<(String, String), Ticket>,
    texts: BTreeMap<Ticket, TextMessage>,
}

fn key(author: &Author) -> (String, String) {
    (author.name.clone(), author.key.clone())
}

impl Keys {
    /// Takes a new text, or a new state of a known one.
    pub fn put(&mut self, message: &TextMessage) {
        let Some(author) = &message.author else { return };
        if *self.first.entry(key(author)).or_insert(message.id) == message.id {
            self.texts.insert(message.id, message.clone());
        }
        if self.texts.len() > Author::MAX_KEYS
            && let Some((_, TextMessage { author: Some(author), .. })) = self.texts.pop_first()
        {
            self.first.remove(&key(&author));
        }
    }

    pub fn get(&self, id: Ticket) -> Option<&TextMessage> {
        self.texts.get(&id)
    }

    pub fn by(&self, author: &Author) -> Option<&TextMessage> {
        self.get(*self.first.get(&key(author))?)
    }

    /// Whether its author's key has been used for another text than this, as far as can be told.
    pub fn is_reused(&self, author: &Author, to: Llid, text: &str) -> bool {
        self.by(author).is_some_and(|earlier| {
            ![text, NOT_STORED].contains(&&*earlier.text)
                || ![earlier.llid, Llid::EVERYONE].contains(&to)
        })
    }
}
