//! The client table: which radios may join, and which address is whose.

mod client;
mod policy;

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use jiff::SignedDuration;

pub use self::client::{Absence, Client, Manner, StatusReport, Terminal};
pub use self::policy::{Entry, Policy, is_radio_address};
use super::encryption::KeyTrouble;
use super::generated;
use crate::cai::Llid;
use crate::cai::cipher::KeyId;
use crate::clock::WallTime;

pub const MAX_CLIENTS: usize = 4096;
/// A learned address may go to another radio once its own has been unheard this long. A radio that
/// is on renews its presence every half hour, and one that comes back registers again.
const LONG_UNHEARD: SignedDuration = SignedDuration::from_hours(24);

/// An address that has been given up goes to no other radio until this long after, when no more
/// answers can be on their way to it.
const LATELY: SignedDuration = SignedDuration::from_mins(5);

/// Why a radio may not have an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AddressError {
    #[error("{address} is not radio {llid}'s address, which is {own}")]
    NotItsOwn { address: Ipv4Addr, llid: Llid, own: Ipv4Addr },
    #[error("{0} is not an address for a radio on {1}")]
    Unsuitable(Ipv4Addr, Ipv4Net),
    #[error("{0} belongs to radio {1}")]
    Taken(Ipv4Addr, Llid),
    #[error("{0} was radio {1}'s until a moment ago")]
    LatelyTaken(Ipv4Addr, Llid),
    #[error("every address in the subnet is taken")]
    NoneFree,
    #[error("the radio is not in the client table")]
    Unlisted,
}

#[derive(Clone, Copy)]
struct Owner {
    llid: Llid,
    given_up: Option<WallTime>,
}

pub struct Clients {
    policy: Policy,
    table: BTreeMap<Llid, Client>,
    owners: BTreeMap<Ipv4Addr, Owner>,
    /// Radios that have left the table, until the link has been told.
    departed: Vec<Llid>,
    /// Goes up whenever anything in the table may have changed.
    revision: u64,
    pub now: WallTime,
}

impl Clients {
    pub fn new(policy: Policy) -> Clients {
        let mut clients = Clients {
            policy: policy.clone(),
            table: BTreeMap::new(),
            owners: BTreeMap::new(),
            departed: Vec::new(),
            revision: 0,
            now: WallTime::default(),
        };
        clients.set_policy(policy);
        clients
    }

    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    /// Keeps what has been learned, where the new policy allows it.
    pub fn set_policy(&mut self, policy: Policy) {
        let mut old = std::mem::take(&mut self.table);
        self.owners.retain(|_, owner| owner.given_up.is_some());
        self.policy = policy.clone();
        for Entry { llid, name, address, more_addresses, key } in policy.entries {
            let all = address.iter().chain(&more_addresses);
            self.owners.extend(all.map(|&address| (address, Owner { llid, given_up: None })));
            let (fixed, configured) = (address.is_some(), true);
            let client = Client {
                name,
                address,
                more_addresses,
                fixed,
                configured,
                key,
                ..Client::new(llid)
            };
            self.table.insert(llid, client);
        }
        for llid in policy.allowed {
            self.table.entry(llid).or_insert(Client { configured: true, ..Client::new(llid) });
        }
        for client in old.values_mut().filter(|client| client.fixed) {
            client.address = None;
        }
        self.restore(old.into_values());
        self.revision += 1;
    }

    /// Takes back what was learned earlier.
    pub fn restore(&mut self, learned: impl IntoIterator<Item = Client>) {
        for old in learned {
            if !self.table.contains_key(&old.llid) && self.admit(old.llid).is_err() {
                self.departed.push(old.llid);
            }
            let Some(client) = self.get_mut(old.llid) else { continue };
            let Client { llid, address, fixed, configured, key, .. } = *client;
            // To take its key away is to ask for clear.
            let last_key = old.manner.key.filter(|_| key.is_some() || old.key.is_none());
            *client = Client {
                name: std::mem::take(&mut client.name),
                more_addresses: std::mem::take(&mut client.more_addresses),
                address,
                fixed,
                configured,
                key,
                key_trouble: old
                    .key_trouble
                    .filter(|trouble| key == old.key && trouble.is_a_refusal()),
                manner: Manner { key: last_key, ..old.manner },
                ..old
            };
            if let Some((address, when)) = old.given_up {
                self.owners.entry(address).or_insert(Owner { llid, given_up: Some(when) });
            }
            if let Some(learned) = old.address {
                // The settings may since have given the address to another radio.
                self.claim(llid, learned).ok();
            }
        }
    }

    /// Lets a radio into the table. When that is full, the least established radio that is not
    /// configured makes way.
    pub fn admit(&mut self, llid: Llid) -> Result<(), String> {
        if !llid.is_radio() || !self.policy.allows(llid) {
            return Err(format!("radio {llid} is not on the allow-list"));
        }
        if !self.table.contains_key(&llid) {
            if self.table.len() >= MAX_CLIENTS {
                let learned = self.table.values().filter(|client| !client.configured);
                let weakest =
                    learned.min_by_key(|client| (client.packets.min(8), client.last_heard));
                let weakest = weakest.ok_or("the client table is full of configured radios")?.llid;
                self.remove(weakest);
            }
            self.table.insert(llid, Client::new(llid));
            self.revision += 1;
        }
        Ok(())
    }

    /// Notes that a radio is on the air, and lets it into the table if it may join.
    pub fn hear(&mut self, llid: Llid) -> Result<&mut Client, String> {
        self.admit(llid)?;
        let now = self.now;
        let client = self.get_mut(llid).ok_or_else(|| AddressError::Unlisted.to_string())?;
        client.last_heard = Some(now);
        Ok(client)
    }

    /// Forgets what was learned. A configured radio keeps its row.
    pub fn remove(&mut self, llid: Llid) {
        self.release(llid);
        self.adopt(llid, |manner| *manner = Manner::default());
        self.table.retain(|&other, client| other != llid || client.configured);
        self.departed.push(llid);
        self.revision += 1;
    }

    pub fn take_departed(&mut self) -> Vec<Llid> {
        std::mem::take(&mut self.departed)
    }

    /// Checks an address that a radio sends from, and returns the one that others know it by.
    pub fn vouch(&mut self, llid: Llid, source: Ipv4Addr) -> Result<Ipv4Addr, AddressError> {
        let client = self.get(llid).ok_or(AddressError::Unlisted)?;
        if client.more_addresses.contains(&source) {
            return Ok(source);
        }
        let generated = source == generated::address(llid);
        let known_by = match generated {
            true => self.lease(llid)?,
            false => self.claim(llid, source).map(|()| source)?,
        };
        self.adopt(llid, |manner| manner.generated = generated);
        Ok(known_by)
    }

    /// The address for a radio that registers, asking for `wanted` or for any.
    pub fn register(&mut self, llid: Llid, wanted: Ipv4Addr) -> Result<Ipv4Addr, AddressError> {
        if wanted.is_unspecified() {
            return self.lease(llid);
        }
        let client = self.get(llid).ok_or(AddressError::Unlisted)?;
        let has_it = client.address == Some(wanted) || client.more_addresses.contains(&wanted);
        if !client.fixed && !has_it && wanted != generated::address(llid) {
            self.assign(llid, wanted)?;
        }
        self.vouch(llid, wanted).map(|_| wanted)
    }

    /// Changes how a radio is spoken to.
    pub fn adopt(&mut self, llid: Llid, change: impl FnOnce(&mut Manner)) {
        if let Some(client) = self.get_mut(llid) {
            change(&mut client.manner);
        }
    }

    /// The keys that it would take to reach every radio. `None` is for those that have an address and no key.
    pub fn keys_in_use(&self) -> BTreeSet<Option<KeyId>> {
        let counts = |client: &&Client| client.address.is_some() || client.key_in_use().is_some();
        self.iter().filter(counts).map(Client::key_in_use).collect()
    }

    /// What user data for a radio is encrypted with. Once any radio has a key, no broadcast is in clear.
    pub fn key_for(&self, peer: Llid) -> Option<KeyId> {
        match peer {
            Llid::EVERYONE => self.iter().find_map(Client::key_in_use),
            _ => self.get(peer)?.key_in_use(),
        }
    }

    /// What has been found wrong with a key that has since `changed` may have been mended.
    pub fn forget_key_troubles(&mut self, changed: impl Fn(KeyId) -> bool) {
        for client in self.table.values_mut() {
            client.key_trouble.take_if(|trouble| matches!(*trouble, KeyTrouble::Unknown(id) | KeyTrouble::Wrong(id) if changed(id)));
        }
        self.revision += 1;
    }

    /// The subnet address that stands for a generated one, if a radio is using that.
    pub fn standing_for(&self, address: Ipv4Addr) -> Option<Ipv4Addr> {
        self.get(generated::maker(address)?).filter(|client| client.manner.generated)?.address
    }

    /// Checks that `address` is the radio's own, which it becomes if the radio has none yet.
    fn claim(&mut self, llid: Llid, address: Ipv4Addr) -> Result<(), AddressError> {
        match self.get(llid).and_then(|client| client.address) {
            Some(own) if own == address => Ok(()),
            Some(own) => Err(AddressError::NotItsOwn { address, llid, own }),
            None => self.assign(llid, address),
        }
    }

    /// Its own address, or a free one, or that of the radio that has been unheard longest.
    fn lease(&mut self, llid: Llid) -> Result<Ipv4Addr, AddressError> {
        if let Some(own) = self.get(llid).and_then(|client| client.address) {
            return Ok(own);
        }
        let subnet = self.policy.subnet;
        let is_free = |address: &Ipv4Addr| {
            is_radio_address(subnet, *address)
                && self.owner(*address).is_none()
                && self.last_owner(*address).is_none_or(|last| last == llid)
        };
        let lapsed = || {
            let all = self.table.values().filter(|client| self.has_lapsed(client));
            all.min_by_key(|client| client.last_heard)?.address
        };
        let address = subnet.hosts().find(is_free).or_else(lapsed).ok_or(AddressError::NoneFree)?;
        self.assign(llid, address).map(|()| address)
    }

    fn has_lapsed(&self, client: &Client) -> bool {
        let unheard = |heard: WallTime| self.now.duration_since(heard) >= LONG_UNHEARD;
        !client.fixed && client.address.is_some() && client.last_heard.is_some_and(unheard)
    }

    fn assign(&mut self, llid: Llid, address: Ipv4Addr) -> Result<(), AddressError> {
        if !is_radio_address(self.policy.subnet, address) {
            return Err(match generated::maker(address) {
                Some(maker) => AddressError::Taken(address, maker),
                None => AddressError::Unsuitable(address, self.policy.subnet),
            });
        }
        if let Some(last) = self.last_owner(address).filter(|&last| last != llid) {
            return Err(AddressError::LatelyTaken(address, last));
        }
        if let Some(owner) = self.owner(address).and_then(|owner| self.get(owner)) {
            if owner.address != Some(address) || !self.has_lapsed(owner) {
                return Err(AddressError::Taken(address, owner.llid));
            }
            // Nothing that waits for it must go to the address's new radio.
            let owner = owner.llid;
            self.release(owner);
            self.departed.push(owner);
        }
        self.release(llid);
        self.get_mut(llid).ok_or(AddressError::Unlisted)?.address = Some(address);
        self.owners.insert(address, Owner { llid, given_up: None });
        Ok(())
    }

    /// Frees a learned address.
    pub fn release(&mut self, llid: Llid) {
        let now = self.now;
        if let Some(client) = self.get_mut(llid).filter(|client| !client.fixed)
            && let Some(address) = client.address.take()
        {
            client.given_up = Some((address, now));
            // A radio keeps only the last that it gave up, so that it cannot use up the subnet.
            self.owners.retain(|_, owner| {
                owner.given_up.is_none_or(|when| owner.llid != llid && is_recent(when, now))
            });
            self.owners.insert(address, Owner { llid, given_up: Some(now) });
        }
    }

    pub fn owner(&self, address: Ipv4Addr) -> Option<Llid> {
        self.owners.get(&address).filter(|owner| owner.given_up.is_none()).map(|owner| owner.llid)
    }

    /// The radio that has lately given an address up.
    fn last_owner(&self, address: Ipv4Addr) -> Option<Llid> {
        let owner = self.owners.get(&address)?;
        is_recent(owner.given_up?, self.now).then_some(owner.llid)
    }

    pub fn get(&self, llid: Llid) -> Option<&Client> {
        self.table.get(&llid)
    }

    pub fn get_mut(&mut self, llid: Llid) -> Option<&mut Client> {
        self.revision += 1;
        self.table.get_mut(&llid)
    }

    /// Notes that something shown beside a radio, such as its queue, has changed.
    pub fn touch(&mut self, llid: Llid) {
        self.revision += u64::from(self.table.contains_key(&llid));
    }

    pub fn iter(&self) -> std::collections::btree_map::Values<'_, Llid, Client> {
        self.table.values()
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }
}

fn is_recent(time: WallTime, now: WallTime) -> bool {
    now.duration_since(time).abs() < LATELY
}
