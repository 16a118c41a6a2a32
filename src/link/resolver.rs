//! Datagrams that wait while ARP looks for their radio.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::time::Duration;

use super::types::{LIFETIME, Message};
use crate::clock::Time;

/// Few, so that a scan of the subnet cannot fill the channel with requests.
const MAX_ADDRESSES: usize = 4;
const MAX_HELD_PER_ADDRESS: usize = 8;
const REQUESTS: u32 = 3;
const INTERVAL: Duration = Duration::from_secs(2);

pub struct Held {
    pub since: Time,
    pub message: Message,
}

#[derive(Default)]
struct Lookup {
    held: Vec<Held>,
    requests: u32,
    next: Time,
}

#[derive(Default)]
pub struct Resolver(BTreeMap<Ipv4Addr, Lookup>);

impl Resolver {
    /// Gives the message back if there is no room.
    pub fn hold(&mut self, now: Time, address: Ipv4Addr, message: Message) -> Result<(), Message> {
        let held = self.0.get(&address).map(|lookup| lookup.held.len());
        if held.map_or(self.0.len() >= MAX_ADDRESSES, |held| held >= MAX_HELD_PER_ADDRESS) {
            return Err(message);
        }
        self.0.entry(address).or_default().held.push(Held { since: now, message });
        Ok(())
    }

    /// The messages that have had their minute. An address that nothing waits for is not asked for.
    pub fn expired(&mut self, now: Time) -> Vec<Held> {
        let mut expired = Vec::new();
        self.0.retain(|_, lookup| {
            expired.extend(lookup.held.extract_if(.., |held| now - held.since >= LIFETIME));
            !lookup.held.is_empty()
        });
        expired
    }

    /// The messages whose address is now `known`, or has been asked for in vain.
    pub fn settled(
        &mut self,
        now: Time,
        known: impl Fn(Ipv4Addr) -> bool,
    ) -> Vec<(Ipv4Addr, Held)> {
        let done = |&address: &Ipv4Addr, lookup: &mut Lookup| {
            known(address) || (lookup.requests == REQUESTS && now >= lookup.next)
        };
        let each = |(address, lookup): (Ipv4Addr, Lookup)| {
            lookup.held.into_iter().map(move |m| (address, m))
        };
        self.0.extract_if(.., done).flat_map(each).collect()
    }

    /// An address to ask for now. The waiting starts over while the last request is `unsent`.
    pub fn due(&mut self, now: Time, unsent: bool) -> Option<Ipv4Addr> {
        let mut asked = self.0.values_mut().filter(|lookup| lookup.requests > 0);
        if unsent {
            asked.by_ref().for_each(|lookup| lookup.next = now + INTERVAL);
            return None;
        }
        let (&address, lookup) =
            self.0.iter_mut().find(|(_, l)| l.requests < REQUESTS && now >= l.next)?;
        (lookup.requests, lookup.next) = (lookup.requests + 1, now + INTERVAL);
        Some(address)
    }
}
