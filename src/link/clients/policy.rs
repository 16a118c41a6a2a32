//! What the operator has decided about radios and addresses.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use crate::cai::Llid;
use crate::cai::cipher::KeyId;

/// A radio as the operator has entered it.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub llid: Llid,
    pub name: String,
    pub address: Option<Ipv4Addr>,
    pub more_addresses: Vec<Ipv4Addr>,
    pub key: Option<KeyId>,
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
