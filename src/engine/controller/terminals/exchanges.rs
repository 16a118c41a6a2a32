//! The requests that have lately been taken. One that is repeated, because its answer was lost or
//! slow, gets the very same answer and is not carried out again.

use std::collections::VecDeque;
use std::net::SocketAddrV4;
use std::time::Duration;

use crate::cai::Llid;
use crate::clock::Time;

/// CoAP's EXCHANGE_LIFETIME.
const LIFETIME: Duration = Duration::from_secs(247);
/// More than the channel can carry in that time.
const MOST: usize = 2048;

/// Where a datagram came from.
pub type Origin = (Llid, SocketAddrV4);

pub struct Exchange {
    origin: Origin,
    request: Vec<u8>,
    since: Time,
    /// Whose it is, once that has been proved.
    terminal: Option<String>,
    pub answer: Option<Vec<u8>>,
}

#[derive(Default)]
pub struct Exchanges(VecDeque<Exchange>);

impl Exchanges {
    pub fn expire(&mut self, now: Time) {
        while self.0.pop_front_if(|oldest| now - oldest.since >= LIFETIME).is_some() {}
    }

    pub fn find(&mut self, origin: Origin, request: &[u8]) -> Option<&mut Exchange> {
        self.0.iter_mut().rfind(|one| one.origin == origin && one.request == request)
    }

    pub fn add(&mut self, now: Time, origin: Origin, request: &[u8], terminal: Option<String>) {
        self.0.drain(..(self.0.len() + 1).saturating_sub(MOST));
        let request = request.to_vec();
        self.0.push_back(Exchange { origin, request, since: now, terminal, answer: None });
    }

    pub fn keep_only(&mut self, is_wanted: impl Fn(&str) -> bool) {
        self.0.retain(|exchange| exchange.terminal.as_deref().is_none_or(&is_wanted));
    }
}
