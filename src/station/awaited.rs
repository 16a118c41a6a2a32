//! Orders that are answered only when the engine has acted on them, and the journal has that.

use std::time::{Duration, Instant};

use super::order::{Done, Outcome, Refusal};
use crate::engine::{Author, Deed, Event, EventKind};
use crate::link::Ticket;

/// Longer than the link thread waits for a disk that hangs.
const PATIENCE: Duration = Duration::from_secs(5);

pub type Reply = Box<dyn FnOnce(Outcome) + Send>;

#[derive(PartialEq)]
pub enum Sign {
    /// With no batch, which the engine may add.
    Text(Author),
    Acknowledged(Ticket),
    /// It is recorded after what it tells of.
    Deed(Deed),
}

impl Sign {
    pub fn text(author: &Author) -> Sign {
        Sign::Text(Author { batch: None, ..author.clone() })
    }
}

#[derive(Default)]
pub struct Awaited(Vec<(Sign, Instant, Reply)>);

impl Awaited {
    pub fn add(&mut self, sign: Sign, reply: Reply) {
        self.0.push((sign, Instant::now(), reply));
    }

    pub fn has(&self, sign: &Sign) -> bool {
        self.0.iter().any(|(other, ..)| other == sign)
    }

    /// Returns the replies that `event` makes due.
    pub fn settled_by(&mut self, event: &Event, revision: u64) -> Vec<(Reply, Done)> {
        let (sign, message) = match &event.kind {
            EventKind::Message(message) => (message.author.as_ref().map(Sign::text), Some(message)),
            EventKind::EmergencyAcknowledged(emergency) => {
                (Some(Sign::Acknowledged(emergency.id)), None)
            }
            EventKind::Deed(deed) => (Some(Sign::Deed(deed.clone())), None),
            _ => return Vec::new(),
        };
        let settled = self.0.extract_if(.., |(other, ..)| Some(&*other) == sign.as_ref());
        settled
            .map(|(.., reply)| (reply, Done { revision, message: message.cloned(), token: None }))
            .collect()
    }

    /// An order that is answered so may yet be carried out, and so stays known for some minutes.
    pub fn expire(&mut self) {
        for (_, since, reply) in &mut self.0 {
            if since.elapsed() > PATIENCE {
                let late = Refusal::Unavailable("The station has not yet acted on it.".into());
                std::mem::replace(reply, Box::new(|_| {}))(Err(late));
            }
        }
        self.0.retain(|(_, since, _)| since.elapsed() < 100 * PATIENCE);
    }
}
