//! Numbers the texts for each radio's screen, so that an old acknowledgement matches no new text.
//!
//! A text's number is the remainder of its ticket. The journal keeps tickets, so after a restart
//! the numbers go on from where they were.

use std::collections::BTreeMap;

use crate::cai::Llid;
use crate::link::Ticket;
use crate::link::clients::MAX_CLIENTS;
use crate::services::radio_text::SEQUENCES;

pub struct ScreenNumbers {
    /// For a radio with no earlier text on record.
    first: u8,
    /// Each radio's last text. Past `MAX_CLIENTS`, the oldest goes.
    last: BTreeMap<Llid, Ticket>,
}

pub fn number(ticket: Ticket) -> u8 {
    (ticket.0 % u64::from(SEQUENCES)) as u8
}

impl ScreenNumbers {
    pub fn new(seed: u64) -> ScreenNumbers {
        ScreenNumbers { first: number(Ticket(seed)), last: BTreeMap::new() }
    }

    /// Takes back the texts from before a restart, oldest first.
    pub fn recall(&mut self, texts: Vec<(Llid, Ticket)>) {
        for (llid, ticket) in texts.into_iter().rev() {
            self.last.entry(llid).or_insert(ticket);
        }
    }

    /// The first ticket from `earliest` on that carries the radio's next number.
    pub fn next(&mut self, llid: Llid, earliest: Ticket) -> Ticket {
        let wanted = self.last.get(&llid).map_or(self.first, |&last| number(last) + 1);
        let ticket =
            Ticket(earliest.0 + u64::from(wanted.wrapping_sub(number(earliest)) % SEQUENCES));
        self.last.insert(llid, ticket);
        if self.last.len() > MAX_CLIENTS {
            let oldest = self.last.values().min().copied();
            self.last.retain(|_, ticket| Some(*ticket) != oldest);
        }
        ticket
    }
}
