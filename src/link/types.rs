//! What goes into the link and what comes out.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::encryption::KeyTrouble;
use crate::cai::cipher::KeyId;
use crate::cai::frame::Unit;
use crate::cai::header::Nack;
use crate::cai::packet::MAX_USER_DATA;
use crate::cai::{Llid, Sap};
use crate::clock::{Time, ms};

/// The longest datagram.
pub const MTU: usize = 1500;
/// A message fails this long after it was handed over, whatever it is waiting for.
pub const LIFETIME: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Endpoint {
    Station,
    Mobile(Llid),
}

impl Endpoint {
    pub fn is_station(self) -> bool {
        self == Endpoint::Station
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rules {
    pub retries: u32,
    /// Counts only while the channel is free, because a response cannot come sooner.
    pub response_timeout: Duration,
    /// Left free after voice, for the reply.
    pub hang: Duration,
    /// After a transmission, the time that the radio needs before it can hear a carrier.
    pub listen: Duration,
    /// Send waiting data in the same key-up as a response.
    pub combine: bool,
    /// The most user data in one packet. A broadcast cannot be cut, and so may have more.
    pub fragment: usize,
}

impl Rules {
    /// The free channel time within which all the retries of one packet are made.
    pub fn retry_span(&self) -> Duration {
        /// The other end's settings are not known, so no less than the defaults are allowed for.
        const MOST_RETRIES: u32 = 4;
        /// A mobile's longest random waits before those four, on an uncrowded channel.
        const WAITS: Duration = Duration::from_secs(29);
        self.response_timeout.max(Rules::default().response_timeout) * MOST_RETRIES + WAITS
    }
}

impl Default for Rules {
    fn default() -> Rules {
        Rules {
            retries: 4,
            response_timeout: ms(1500),
            hang: ms(1500),
            listen: ms(50),
            combine: false,
            fragment: MAX_USER_DATA,
        }
    }
}

/// Names a message in the reports about it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Ticket(pub u64);

/// How a message came, or is to go. A mobile sends with nothing but its key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wrapping {
    pub extended: bool,
    /// The SNDCP context that a datagram belongs to.
    pub nsapi: Option<u8>,
    pub manufacturer: u8,
    /// `None` in clear.
    pub key: Option<KeyId>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub ticket: Option<Ticket>,
    /// The radio, in either direction, or everyone.
    pub peer: Llid,
    pub sap: Sap,
    pub data: Vec<u8>,
    pub delivery: Delivery,
    pub wrapping: Wrapping,
    /// No log may quote it.
    pub is_private: bool,
}

impl Message {
    pub fn new(peer: Llid, sap: Sap, data: Vec<u8>, delivery: Delivery) -> Message {
        let wrapping = Wrapping::default();
        Message { ticket: None, peer, sap, data, delivery, wrapping, is_private: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    /// Becomes confirmed if it is too long for one packet.
    Unconfirmed,
    Confirmed,
    /// Confirmed, with the numbering started afresh, and ahead of whatever is waiting.
    Synchronised,
    /// Confirmed, but tried only once, to test the path.
    Probe,
}

impl Delivery {
    pub fn new(confirmed: bool) -> Delivery {
        if confirmed { Delivery::Confirmed } else { Delivery::Unconfirmed }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub message: Message,
    pub status: Status,
    /// Since the message was queued.
    pub age: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// On the air for this time, and awaiting its ACK.
    Sent {
        attempt: u32,
    },
    /// On the air, and no more will be known.
    SentUnconfirmed,
    Delivered,
    Failed(Failure),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error("no answer after {0} tries")]
    NoAnswer(u32),
    #[error("still arriving damaged after {0} tries")]
    Damaged(u32),
    #[error("refused by the radio: {}", .0.reason())]
    Refused(Nack),
    #[error("the queue is full")]
    QueueFull,
    #[error("waited a minute without getting through")]
    Expired,
    #[error("too long: {0} octets at most")]
    TooLong(usize),
    #[error("no radio has that address")]
    UnknownAddress,
    #[error("the radio left the client table")]
    Forgotten,
    #[error("the transmitter failed")]
    Transmitter,
    #[error("{}", KeyTrouble::Missing(*.0))]
    NoKey(KeyId),
    #[error("the radio was given a key while it was being sent in clear")]
    Keyed,
}

/// A peer whose next packet could be sent now.
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    pub peer: Llid,
    pub ticket: Option<Ticket>,
    /// When its message was queued, or the peer was last sent anything if that is later.
    pub since: Time,
    pub is_retry: bool,
    /// It answers a request for an address.
    pub is_answer: bool,
    /// The peer left its last message unanswered, and has not been heard since.
    pub is_silent: bool,
}

/// One frame of a key-up.
#[derive(Clone, Debug, PartialEq)]
pub struct Outgoing {
    pub peer: Llid,
    pub unit: Unit,
    pub ticket: Option<Ticket>,
    /// All of the message, with the last of its packets, if that alone does not show it.
    pub whole: Option<Message>,
    pub key: Option<KeyId>,
    pub is_private: bool,
    /// 1 the first time.
    pub attempt: u32,
}

/// What the transmitter did with a burst.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transmitted {
    Sent,
    /// Never keyed; this costs no try.
    Deferred,
    /// Keyed, but the audio did not all go out; this counts as a try.
    Broken,
}

/// A whole message off the air.
#[derive(Clone, Debug, PartialEq)]
pub struct Incoming {
    /// Everyone, for a broadcast that does not name its sender.
    pub peer: Llid,
    pub sap: Sap,
    pub data: Vec<u8>,
    pub wrapping: Wrapping,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    pub nack: Nack,
    pub reason: String,
    pub key_trouble: Option<KeyTrouble>,
}

impl Refusal {
    pub fn new(nack: Nack, reason: impl Into<String>) -> Refusal {
        Refusal { nack, reason: reason.into(), key_trouble: None }
    }
}

/// What became of a packet off the air.
#[derive(Clone, Debug, PartialEq)]
pub enum Reception {
    Accepted(Incoming),
    /// Kept until the rest of its message comes.
    Fragment,
    /// Already accepted once.
    Copy,
    Damaged,
    Refused(Refusal),
    Response,
    /// For another station or radio, or of a format that is not served.
    NotOurs,
}
