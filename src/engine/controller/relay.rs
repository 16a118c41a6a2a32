//! Frames to and from the network: exporting what is heard and sent, and transmitting for others.
//!
//! Two rules keep frames from going round in a loop. A frame that came from the network is never
//! sent back to it. And the same frame is refused within a second of having been on the air, or
//! once it has been sent five times with no packet from a radio in between.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::arbiter::Job;
use super::context::Context;
use super::scheduler::{Bid, Class, Want};
use crate::cai::control::ControlBlock;
use crate::cai::frame::Unit;
use crate::cai::udp::fingerprint;
use crate::cai::{Dibit, Sap};
use crate::clock::Time;
use crate::engine::log::{Direction, Kind, LogEntry, Outcome};
use crate::link::Ends;
use crate::modem::receiver::Heard;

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
    /// The first may be on the air.
    waiting: VecDeque<(Time, Arc<Heard>)>,
    /// The frames that have been on the air since a radio last had something new to say.
    recent: VecDeque<(Time, u32)>,
}

impl Relay {
    /// The frames for the network since the last call.
    pub fn take_exports(&mut self) -> Vec<Vec<Dibit>> {
        std::mem::take(&mut self.exports)
    }

    /// Frames that were heard, or that this station made and sent. One that it only relayed is
    /// never exported, so that two sites cannot pass it back and forth.
    pub fn export(
        &mut self,
        cx: &Context,
        frames: impl FnOnce() -> Vec<Vec<Dibit>>,
        from_a_radio: bool,
    ) {
        if cx.settings.p25cai.send_to.is_empty() && !cx.settings.p25cai.transmit {
            return;
        }
        if from_a_radio {
            self.recent.clear();
        }
        for frame in frames() {
            self.remember(cx.now(), &frame);
            self.exports.push(frame);
        }
    }

    /// A frame from a listed sender, to be transmitted.
    pub fn offer(&mut self, cx: &mut Context, frame: &[Dibit]) {
        match self.vet(cx, frame) {
            Ok(heard) => self.waiting.push_back((cx.now(), Arc::new(heard))),
            Err(reason) => refuse(cx, reason),
        }
    }

    fn vet(&self, cx: &Context, frame: &[Dibit]) -> Result<Heard, &'static str> {
        let now = cx.now();
        // Checked first, so that a flood costs no decoding.
        if self.waiting.len() >= MAX_WAITING {
            return Err("too many frames are waiting");
        }
        let heard = Heard::from_symbols(now, frame).ok_or("it is not a P25 frame")?;
        match objection(&heard.unit) {
            Some(reason) => Err(reason),
            None if is_exposed(cx, &heard.unit) => Err("it is in clear, and its radio has a key"),
            None if self.is_looping(now, &heard.frame()) => Err("it has just been on the air"),
            None => Ok(heard),
        }
    }

    pub fn tick(&mut self, cx: &mut Context, on_air: Option<&Job>) {
        let first = usize::from(matches!(on_air, Some(Job::Relayed(_))));
        while self.waiting.get(first).is_some_and(|(since, _)| cx.now() - *since >= LIFETIME) {
            self.waiting.remove(first);
            refuse(cx, "it could not be sent in time");
        }
    }

    pub fn bid(&self, cx: &Context) -> Option<Bid> {
        let (since, heard) = self.waiting.front().filter(|_| cx.settings.p25cai.transmit)?;
        Some(Bid::new(Class::Awaited, *since, Want::Job(Job::Relayed(heard.clone()))))
    }

    /// The frame that it wanted sent has been on the air.
    pub fn sent(&mut self, now: Time) {
        if let Some((_, heard)) = self.waiting.pop_front() {
            self.remember(now, &heard.frame());
        }
    }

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
        let pending = self.waiting.iter().any(|(_, heard)| heard.frame() == frame);
        pending
            || ages.iter().any(|&age| age < ECHO)
            || ages.iter().filter(|&&age| age < MEMORY).count() >= MAX_REPEATS
    }
}

/// Whether it is user data in clear, for a radio that has a key.
fn is_exposed(cx: &Context, unit: &Unit) -> bool {
    let Unit::Packet(packet) = unit else { return false };
    let Ends { destination, sap, envelope, .. } = Ends::of(packet);
    // A selective retry may lack the block with the envelope.
    let is_encrypted =
        sap == Some(Sap::ENCRYPTED) || envelope.is_some_and(|one| one.key_used().is_some());
    sap.is_some_and(Sap::is_user_data) && !is_encrypted && cx.is_keyed(destination)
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

pub fn refuse(cx: &mut Context, reason: &str) {
    cx.recorder.counters.refused += 1;
    if cx.recorder.may_mention_drop() {
        let summary = format!("A frame from the network: {reason}");
        let entry = LogEntry::new(Direction::Out, None, Kind::P25cai, Outcome::Refused, summary);
        cx.recorder.log(entry);
    }
}
