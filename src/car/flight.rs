//! A request that has been sent, and goes again as the same octets until it is answered.

use std::time::Duration;

use crate::clock::Time;
use crate::secure::coap::Message;
use crate::secure::oscore::Awaited;

/// Longer than CoAP's own, since the radio makes its own retries, and must wait for a call to end.
const FIRST_WAIT: Duration = Duration::from_secs(7);
/// For what a person is waiting for, and for the rest. A whole fleet may be trying, on its voice channel.
const LONGEST_WAITS: [Duration; 2] = [Duration::from_secs(45), Duration::from_secs(240)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Errand {
    Handshake,
    /// Each with its serial.
    Lookup(u32),
    Text(u32),
    Status(u32),
    Position,
    Kinds,
    Statuses,
}

impl Errand {
    pub fn is_awaited(self) -> bool {
        matches!(self, Errand::Lookup(_) | Errand::Text(_) | Errand::Status(_))
    }
}

/// The blocks of an answer so far.
#[derive(Default)]
pub struct Gathered {
    pub payload: Vec<u8>,
    pub tag: Option<Vec<u8>>,
}

pub struct Flight {
    pub errand: Errand,
    pub message: Message,
    /// `None` for a handshake.
    pub awaited: Option<Awaited>,
    pub gathered: Gathered,
    pub due: Time,
    pub tries: u32,
}

impl Flight {
    pub fn new(errand: Errand, message: Message, awaited: Option<Awaited>) -> Flight {
        Flight {
            errand,
            message,
            awaited,
            gathered: Gathered::default(),
            due: Time::default(),
            tries: 0,
        }
    }

    /// `chance` spreads the waits by up to a half, so that terminals do not keep in step.
    pub fn send(&mut self, now: Time, is_awaited: bool, chance: u8) -> Vec<u8> {
        let wait =
            (FIRST_WAIT * (1 << self.tries.min(8))).min(LONGEST_WAITS[usize::from(!is_awaited)]);
        (self.due, self.tries) =
            (now + wait.mul_f32(1.0 + f32::from(chance) / 512.0), self.tries + 1);
        self.message.octets()
    }
}
