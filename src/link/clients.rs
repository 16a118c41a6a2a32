//! The client table: which radios may join, and which address is whose.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use crate::cai::{Llid, Nac};
use crate::clock::WallTime;

pub const MAX_CLIENTS: usize = 4096;

/// A radio as the operator has entered it.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub llid: Llid,
    pub name: String,
    pub address: Option<Ipv4Addr>,
}

/// Who gets in, and how far.
#[derive(Clone, Debug, PartialEq)]
pub struct Policy {
    /// The station's own address, and the radios' subnet.
    pub subnet: Ipv4Net,
    /// Empty lets any radio join.
    pub allowed: BTreeSet<Llid>,
    /// What radios may reach besides the station.
    pub destinations: Vec<Ipv4Net>,
    pub entries: Vec<Entry>,
}

impl Policy {
    pub fn allows(&self, llid: Llid) -> bool {
        self.allowed.is_empty() || self.allowed.contains(&llid)
    }

    pub fn reaches(&self, destination: Ipv4Addr) -> bool {
        destination == self.subnet.addr()
            || self.destinations.iter().any(|net| net.contains(&destination))
    }

    pub fn is_broadcast(&self, address: Ipv4Addr) -> bool {
        address.is_broadcast() || address == self.subnet.broadcast()
    }
}

/// Whether a radio could have `address` on the station's `subnet`.
pub fn is_radio_address(subnet: Ipv4Net, address: Ipv4Addr) -> bool {
    subnet.contains(&address)
        && ![subnet.addr(), subnet.network(), subnet.broadcast()].contains(&address)
}

#[derive(Clone, Debug, PartialEq)]
pub struct Client {
    pub llid: Llid,
    pub name: String,
    pub address: Option<Ipv4Addr>,
    /// The operator gave it its address.
    pub fixed: bool,
    /// Named in the settings, so never pushed out of the table.
    pub configured: bool,
    pub last_heard: Option<WallTime>,
    /// Heard from it and sent to it.
    pub packets: u64,
    /// Sent to it again.
    pub retries: u64,
    /// Of the last frame heard from it.
    pub error_percent: Option<f32>,
    pub nac: Option<Nac>,
    pub queued: usize,
}

impl Client {
    pub fn new(llid: Llid) -> Client {
        Client {
            llid,
            name: String::new(),
            address: None,
            fixed: false,
            configured: false,
            last_heard: None,
            packets: 0,
            retries: 0,
            error_percent: None,
            nac: None,
            queued: 0,
        }
    }
}

pub struct Clients {
    policy: Policy,
    table: BTreeMap<Llid, Client>,
    owners: BTreeMap<Ipv4Addr, Llid>,
    /// Radios that have left the table, until the link has been told.
    departed: Vec<Llid>,
    /// Goes up whenever anything in the table may have changed.
    revision: u64,
}

impl Clients {
    pub fn new(policy: Policy) -> Clients {
        let (table, owners) = (BTreeMap::new(), BTreeMap::new());
        let mut clients =
            Clients { policy: policy.clone(), table, owners, departed: Vec::new(), revision: 0 };
        clients.set_policy(policy);
        clients
    }

    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    /// Keeps what has been learned, where the new policy allows it.
    pub fn set_policy(&mut self, policy: Policy) {
        let mut old = std::mem::take(&mut self.table);
        self.owners.clear();
        self.policy = policy.clone();
        let only_allowed =
            policy.allowed.iter().map(|&llid| Entry { llid, name: String::new(), address: None });
        for Entry { llid, name, address } in policy.entries.into_iter().chain(only_allowed) {
            let fixed = address.is_some();
            self.owners.extend(address.map(|address| (address, llid)));
            self.table.entry(llid).or_insert(Client {
                name,
                address,
                fixed,
                configured: true,
                ..Client::new(llid)
            });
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
            let Client { llid, address, fixed, configured, .. } = *client;
            *client = Client {
                name: std::mem::take(&mut client.name),
                address,
                fixed,
                configured,
                ..old
            };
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

    /// Forgets what was learned. A configured radio keeps its row.
    pub fn remove(&mut self, llid: Llid) {
        self.release(llid);
        self.table.retain(|&other, client| other != llid || client.configured);
        self.departed.push(llid);
        self.revision += 1;
    }

    pub fn take_departed(&mut self) -> Vec<Llid> {
        std::mem::take(&mut self.departed)
    }

    /// Checks that `address` is the radio's own, which it becomes if the radio has none yet.
    pub fn claim(&mut self, llid: Llid, address: Ipv4Addr) -> Result<(), String> {
        match self.get(llid).and_then(|client| client.address) {
            Some(own) if own == address => Ok(()),
            Some(own) => Err(format!("{address} is not radio {llid}'s address, which is {own}")),
            None => self.assign(llid, address),
        }
    }

    /// The address for a radio that registers, asking for `wanted` or for any.
    pub fn register(&mut self, llid: Llid, wanted: Ipv4Addr) -> Result<Ipv4Addr, String> {
        let (own, fixed) =
            self.get(llid).map_or((None, false), |client| (client.address, client.fixed));
        let subnet = self.policy.subnet;
        let is_free = |address: &Ipv4Addr| {
            is_radio_address(subnet, *address) && !self.owners.contains_key(address)
        };
        let address = match own {
            _ if !wanted.is_unspecified() => wanted,
            Some(own) => own,
            None => subnet.hosts().find(is_free).ok_or("every address in the subnet is taken")?,
        };
        if fixed || own == Some(address) {
            self.claim(llid, address)
        } else {
            self.assign(llid, address)
        }?;
        Ok(address)
    }

    fn assign(&mut self, llid: Llid, address: Ipv4Addr) -> Result<(), String> {
        if !is_radio_address(self.policy.subnet, address) {
            return Err(format!(
                "{address} is not an address for a radio on {}",
                self.policy.subnet
            ));
        }
        if let Some(owner) = self.owner(address) {
            return Err(format!("{address} belongs to radio {owner}"));
        }
        self.release(llid);
        self.get_mut(llid).ok_or("the radio is not in the client table")?.address = Some(address);
        self.owners.insert(address, llid);
        Ok(())
    }

    /// Frees a learned address.
    pub fn release(&mut self, llid: Llid) {
        let learned = self.get_mut(llid).filter(|client| !client.fixed);
        if let Some(address) = learned.and_then(|client| client.address.take()) {
            self.owners.remove(&address);
        }
    }

    pub fn owner(&self, address: Ipv4Addr) -> Option<Llid> {
        self.owners.get(&address).copied()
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
