//! Handshakes that have begun. Nobody has been authenticated yet, so a flood of them must cost
//! little, and take nothing from any other radio.

use std::collections::VecDeque;
use std::time::Duration;

use crate::cai::Llid;
use crate::clock::Time;
use crate::secure::edhoc::Responder;

/// Of one radio, and in all. Past either, the oldest goes.
const MOST_EACH: usize = 8;
const MOST: usize = 1024;
/// The channel carries three a second at most; this is for frames that come from a network.
const MOST_IN_A_SECOND: usize = 20;

#[derive(Default)]
pub struct Handshakes(VecDeque<(Llid, Time, Responder)>);

impl Handshakes {
    pub fn has_time_for_another(&self, now: Time) -> bool {
        let earlier = self.0.iter().nth_back(MOST_IN_A_SECOND - 1);
        earlier.is_none_or(|(_, since, _)| now - *since >= Duration::from_secs(1))
    }

    pub fn add(&mut self, llid: Llid, now: Time, responder: Responder) {
        let mut own = self.0.iter().enumerate().filter(|(_, (other, ..))| *other == llid);
        let oldest = own.next().filter(|_| own.count() + 1 >= MOST_EACH).map(|(index, _)| index);
        if let Some(index) = oldest.or((self.0.len() >= MOST).then_some(0)) {
            self.0.remove(index);
        }
        self.0.push_back((llid, now, responder));
    }

    pub fn has(&self, id: &[u8]) -> bool {
        self.0.iter().any(|(.., responder)| responder.id() == id)
    }

    pub fn get(&mut self, id: &[u8]) -> Option<&mut Responder> {
        self.0.iter_mut().map(|(.., responder)| responder).find(|one| one.id() == id)
    }

    pub fn remove(&mut self, id: &[u8]) {
        self.0.retain(|(.., responder)| responder.id() != id);
    }
}
