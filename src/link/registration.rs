//! Data registration (SAP 0x20).

use std::net::Ipv4Addr;

use super::types::{Delivery, Message};
use crate::cai::{Llid, Sap};

/// The manufacturer octet of a Motorola's request.
pub const MOTOROLA: u8 = 0x90;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Connect = 0,
    Disconnect = 1,
    Accept = 4,
    Deny = 5,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Registration {
    pub action: Action,
    pub llid: Llid,
    /// Unspecified in a request for one.
    pub address: Ipv4Addr,
}

impl Registration {
    pub fn parse(data: &[u8]) -> Option<Registration> {
        let (&[kind, a, b, c], _) = data.split_first_chunk()?;
        let actions = [Action::Connect, Action::Disconnect, Action::Accept, Action::Deny];
        let action = actions.into_iter().find(|&action| action as u8 == kind >> 4)?;
        // Only a request to connect, and its acceptance, need an address.
        let address = match data.get(8..).and_then(<[u8]>::first_chunk::<4>) {
            Some(&octets) => octets.into(),
            None if matches!(action, Action::Disconnect | Action::Deny) => Ipv4Addr::UNSPECIFIED,
            None => return None,
        };
        Some(Registration { action, llid: Llid::from_octets([a, b, c]), address })
    }

    pub fn message(&self) -> Message {
        Message::new(self.llid, Sap::REGISTRATION, self.octets(), Delivery::Synchronised)
    }

    pub fn octets(&self) -> Vec<u8> {
        [&[(self.action as u8) << 4][..], &self.llid.octets(), &[0; 4], &self.address.octets()]
            .concat()
    }
}
