//! What is known of one radio.

use std::net::{Ipv4Addr, SocketAddrV4};

use serde::{Deserialize, Serialize};

use crate::cai::cipher::KeyId;
use crate::cai::{Llid, Nac};
use crate::clock::WallTime;
use crate::link::encryption::KeyTrouble;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Client {
    pub llid: Llid,
    pub name: String,
    pub address: Option<Ipv4Addr>,
    /// The last that it gave up, and when.
    #[serde(default)]
    pub given_up: Option<(Ipv4Addr, WallTime)>,
    /// For a computer behind it.
    pub more_addresses: Vec<Ipv4Addr>,
    pub manner: Manner,
    /// What it calls itself in its calls.
    pub alias: String,
    pub status: Option<StatusReport>,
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
    pub absence: Option<Absence>,
    /// Texts for its computer go to this, and never in clear.
    #[serde(default)]
    pub terminal: Option<Terminal>,
    /// The operator's. With one, its user data is neither sent nor accepted in clear.
    #[serde(default)]
    pub key: Option<KeyId>,
    #[serde(default)]
    pub key_trouble: Option<KeyTrouble>,
}

/// A paired terminal, and where it last spoke from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Terminal {
    pub name: String,
    pub address: SocketAddrV4,
}

/// Why texts for a radio are held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Absence {
    SignedOff,
    /// It left a text unanswered.
    Silent,
}

impl Client {
    pub fn new(llid: Llid) -> Client {
        Client {
            llid,
            name: String::new(),
            address: None,
            given_up: None,
            more_addresses: Vec::new(),
            manner: Manner::default(),
            alias: String::new(),
            status: None,
            fixed: false,
            configured: false,
            last_heard: None,
            packets: 0,
            retries: 0,
            error_percent: None,
            nac: None,
            queued: 0,
            absence: None,
            terminal: None,
            key: None,
            key_trouble: None,
        }
    }

    /// What it is sent. One that has no key set, but encrypts, is not answered in clear.
    pub fn key_in_use(&self) -> Option<KeyId> {
        self.key.or(self.manner.key)
    }

    /// Its name, or else its alias. It may have neither.
    pub fn label(&self) -> &str {
        if self.name.is_empty() { &self.alias } else { &self.name }
    }
}

/// How a radio last spoke, which is how it is spoken to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Manner {
    /// From its generated address, not from its address in the subnet.
    pub generated: bool,
    pub extended: bool,
    /// Its SNDCP context.
    pub nsapi: Option<u8>,
    /// It has answered the text server, and so has a screen for texts.
    pub screen: bool,
    /// Of its last user data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key: Option<KeyId>,
}

/// A status that a radio has sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StatusReport {
    pub status: u16,
    pub time: WallTime,
}
