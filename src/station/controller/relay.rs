//! Frames to and from the network: exporting what is heard and sent, and transmitting for others.

use std::collections::VecDeque;
use std::time::Duration;

use super::Controller;
use crate::cai::Dibit;
use crate::cai::control::ControlBlock;
use crate::cai::frame::Unit;
use crate::cai::udp::fingerprint;
use crate::clock::Time;
use crate::link::Transmitted;
use crate::modem::receiver::{Heard, read_frame};
use crate::station::log::{Direction, LogEntry, Outcome};
use crate::station::{Burst, Content, describe};

const MAX_WAITING: usize = 32;
/// By then its sender has tried again or given up.
const LIFETIME: Duration = Duration::from_secs(5);
/// The same frame again within this time is its own echo, come back by way of another site.
const ECHO: Duration = Duration::from_secs(1);
/// A first try and four retries. Any more is a loop with a long delay in it.
const MAX_REPEATS: usize = 5;
const MEMORY: Duration = Duration::from_secs(60);
const MAX_REMEMBERED: usize = 256;

#[derive(Default)]
pub struct Relay {
    exports: Vec<Vec<Dibit>>,
    waiting: VecDeque<(Time, Heard)>,
    on_air: Option<(Time, Heard)>,
    /// The frames that have been on the air since a radio last had something new to say.
    recent: VecDeque<(Time, u32)>,
}

impl Relay {
    fn remember(&mut self, now: Time, frame: &[Dibit]) {
        self.recent.push_front((now, fingerprint(frame)));
        self.recent.truncate(MAX_REMEMBERED);
    }

    fn is_looping(&self, now: Time, frame: &[Dibit]) -> bool {
        let print = fingerprint(frame);
        let ages: Vec<Duration> = self
            .recent
            .iter()
            .filter(|(_, other)| *other == print)
            .map(|(time, _)| now - *time)
            .collect();
        let pending =
            self.waiting.iter().chain(&self.on_air).any(|(_, heard)| heard.frame() == frame);
        pending
            || ages.iter().any(|&age| age < ECHO)
            || ages.iter().filter(|&&age| age < MEMORY).count() >= MAX_REPEATS
    }
}

/// Why a frame from the network may not be transmitted, if it may not.
fn objection(unit: &Unit) -> Option<&'static str> {
    match unit {
        Unit::Voice(_) => Some("voice is not relayed"),
        Unit::Packet(packet) if packet.header.numbering().is_some() && packet.has_all_blocks() => {
            None
        }
        _ if !unit.is_intact() => Some("it is damaged"),
        Unit::Control(blocks) => {
            let harmless = |block: &ControlBlock| {
                block.message().is_some_and(|message| message.block().is_some())
            };
            (!blocks.iter().flatten().all(harmless))
                .then_some("inhibit, monitor and unknown control messages are never sent")
        }
        Unit::Packet(_) | Unit::UnreadablePacket => None,
    }
}

impl Controller {
    /// The frames for the network since the last call.
    pub fn take_exports(&mut self) -> Vec<Vec<Dibit>> {
        std::mem::take(&mut self.relay.exports)
    }

    /// A frame that was heard, or that this station made and sent. One that it only relayed is
    /// never exported, so that two sites cannot pass it back and forth.
    pub(super) fn export(&mut self, frame: Vec<Dibit>, from_a_radio: bool) {
        if self.settings.p25cai.send_to.is_empty() && !self.settings.p25cai.transmit {
            return;
        }
        if from_a_radio {
            self.relay.recent.clear();
        }
        self.relay.remember(self.now, &frame);
        self.relay.exports.push(frame);
    }

    /// A frame from a listed sender, to be transmitted.
    pub fn relay(&mut self, frame: &[Dibit]) {
        let now = self.now;
        // Checked first, so that a flood costs no decoding.
        let heard = (self.relay.waiting.len() < MAX_WAITING)
            .then(|| read_frame(frame))
            .ok_or("too many frames are waiting");
        let checked =
            heard.and_then(|heard| heard.ok_or("it is not a P25 frame")).and_then(|heard| {
                let looping = self
                    .relay
                    .is_looping(now, &heard.frame())
                    .then_some("it has just been on the air");
                objection(&heard.unit).or(looping).map_or(Ok(heard), Err)
            });
        match checked {
            Ok(heard) => self.relay.waiting.push_back((now, heard)),
            Err(reason) => self.refuse_relay(reason),
        }
    }

    pub fn refuse_relay(&mut self, reason: &str) {
        self.recorder.counters.refused += 1;
        if self.recorder.may_mention_drop() {
            self.recorder.log(LogEntry::new(
                Direction::Out,
                None,
                "P25CAI",
                Outcome::Refused,
                format!("A frame from the network: {reason}"),
            ));
        }
    }

    pub(super) fn expire_relayed(&mut self) {
        let now = self.now;
        while self.relay.waiting.pop_front_if(|(since, _)| now - *since >= LIFETIME).is_some() {
            self.refuse_relay("it could not be sent in time");
        }
    }

    pub(super) fn poll_relay(&mut self) -> Option<Burst> {
        let now = self.now;
        if !self.settings.p25cai.transmit {
            return None;
        }
        let (_, heard) = self
            .relay
            .on_air
            .insert(self.relay.waiting.pop_front_if(|_| self.network.link.claim(now))?);
        Some(Burst {
            decided: now,
            content: Content::Frames(heard.frame()),
            timing: self.settings.transmit.timing(),
        })
    }

    pub(super) fn relay_transmitted(&mut self, outcome: Transmitted) {
        let Some((since, heard)) = self.relay.on_air.take() else { return };
        if outcome == Transmitted::Deferred {
            return self.relay.waiting.push_front((since, heard));
        }
        self.relay.remember(self.now, &heard.frame());
        self.recorder.counters.sent += 1;
        let outcome = if outcome == Transmitted::Sent { Outcome::Sent } else { Outcome::Broken };
        let mut entry = match &heard.unit {
            Unit::Packet(packet) => describe::packet_entry(
                Direction::Out,
                heard.nac,
                packet.header.llid,
                packet,
                outcome,
            ),
            _ => LogEntry::new(
                Direction::Out,
                None,
                "control",
                outcome,
                "A control message".to_owned(),
            ),
        };
        entry.summary.insert_str(0, "Relayed: ");
        self.recorder.log(entry);
    }
}
