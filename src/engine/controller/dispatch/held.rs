//! Texts that wait for radios that are off, and when each may be tried.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::cai::Llid;
use crate::clock::Time;
use crate::link::Ticket;
use crate::link::clients::MAX_CLIENTS;

/// Half of a radio's queue, and of the numbers that its texts can have.
const MAX_PER_RADIO: usize = 16;
const MAX_HELD: usize = 1000;
/// A radio that has signed off may still be heard this long, finishing what it had to say.
const FAREWELL: Duration = Duration::from_secs(10);
/// After a radio is heard, so that its own business comes first.
const AFTER_HEARING: Duration = Duration::from_secs(1);
/// After a text has gone unanswered, unless its radio registers.
const REST: Duration = Duration::from_secs(30);

enum Absence {
    SignedOff(Time),
    /// It is starting up, and is taken to be ready by then.
    Until(Time),
}

struct Text {
    llid: Llid,
    not_before: Time,
    /// Set once there is a reason to try it.
    due: Option<Time>,
}

#[derive(Default)]
pub struct Held {
    absent: BTreeMap<Llid, Absence>,
    texts: BTreeMap<Ticket, Text>,
}

impl Held {
    pub fn is_absent(&self, llid: Llid) -> bool {
        self.absent.contains_key(&llid)
    }

    pub fn waiting_for(&self, llid: Llid) -> usize {
        self.texts.values().filter(|text| text.llid == llid).count()
    }

    /// A text that has just gone `unanswered` rests before its next round.
    pub fn hold(
        &mut self,
        now: Time,
        id: Ticket,
        llid: Llid,
        unanswered: bool,
    ) -> Result<(), String> {
        if self.waiting_for(llid) >= MAX_PER_RADIO {
            return Err(format!("the radio is off, and {MAX_PER_RADIO} texts are waiting for it"));
        }
        if self.texts.len() >= MAX_HELD {
            return Err(format!("the radio is off, and {MAX_HELD} texts are waiting in all"));
        }
        let not_before = if unanswered { now + REST } else { now };
        self.texts.insert(id, Text { llid, not_before, due: None });
        Ok(())
    }

    pub fn remove(&mut self, id: Ticket) {
        self.texts.remove(&id);
    }

    pub fn left(&mut self, now: Time, llid: Llid) {
        self.note(llid, Absence::SignedOff(now));
    }

    /// A radio is starting up. All that waits for it goes at `ready`, and nothing sooner.
    pub fn expect(&mut self, llid: Llid, ready: Time) {
        self.note(llid, Absence::Until(ready));
    }

    fn note(&mut self, llid: Llid, absence: Absence) {
        self.absent.insert(llid, absence);
        // Forgetting one costs only a round of tries.
        if self.absent.len() > MAX_CLIENTS {
            self.absent.pop_first();
        }
    }

    pub fn heard(&mut self, now: Time, llid: Llid) {
        match self.absent.get(&llid) {
            Some(Absence::SignedOff(when)) if now - *when >= FAREWELL => self.absent.remove(&llid),
            Some(_) => return,
            None => None,
        };
        for text in self.texts.values_mut().filter(|text| text.llid == llid) {
            text.due.get_or_insert(text.not_before.max(now + AFTER_HEARING));
        }
    }

    /// The texts to try now, oldest first.
    pub fn take_due(&mut self, now: Time) -> Vec<Ticket> {
        let over = |_: &Llid, a: &mut Absence| matches!(*a, Absence::Until(ready) if now >= ready);
        let back: Vec<Llid> = self.absent.extract_if(.., over).map(|(llid, _)| llid).collect();
        let due = |_: &Ticket, text: &mut Text| {
            let its_time = text.due.is_some_and(|due| now >= due);
            back.contains(&text.llid) || (its_time && !self.absent.contains_key(&text.llid))
        };
        self.texts.extract_if(.., due).map(|(id, _)| id).collect()
    }
}
