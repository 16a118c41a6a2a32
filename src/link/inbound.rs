//! Receiving from one peer: copies, selective retries and fragments.
//!
//! If a confirmed packet has the same number and CRC as the radio's last one, the station takes it
//! for a retry. It is acknowledged again, but delivered only once.
//!
//! A radio that restarts may send that very packet as a new one, so the station does not remember
//! it for ever. It forgets when the channel has been free for 37 s since the last try was heard, or
//! after 90 s in any case. Within that time a restart cannot be told from a retry. The 37 s cover
//! four retries with their longest waits, and grow by four times any increase in
//! `link.response_timeout_ms`. p25base itself makes no retry later than that.

use std::time::Duration;

use super::encryption;
use super::ip::Datagram;
use super::pieces::Pieces;
use super::types::{Incoming, Reception, Refusal, Rules};
use super::wrapping::join;
use crate::cai::assembly::{Assembly, Progress};
use crate::cai::cipher::Keys;
use crate::cai::header::{Answer, Header, Nack, Numbering, Verdict};
use crate::cai::packet::{FLAGGED_BLOCKS, Packet, Payload};
use crate::cai::{Llid, Sap, Sequence};
use crate::clock::Time;

/// However busy the channel, a sender that has been silent this long has given up: its message had
/// a minute, and the rest is margin for other makers' radios.
const PATIENCE: Duration = Duration::from_secs(90);
/// The two ends do not see the channel clear at quite the same moments.
const FREE_TIME_MARGIN: Duration = Duration::from_secs(2);

pub struct Reply {
    pub answer: Answer,
    /// For a selective ACK.
    pub received: u64,
}

impl Reply {
    fn new(verdict: Verdict, status: Sequence) -> Reply {
        Reply { answer: Answer { verdict, status }, received: 0 }
    }

    pub fn nack(nack: Nack, status: Sequence) -> Reply {
        Reply::new(Verdict::Nack(nack), status)
    }
}

struct Unfinished {
    message: Incoming,
    next_fragment: u8,
}

/// The last packet that was acknowledged, while its sender could still be retrying it.
struct Original {
    sequence: Sequence,
    crc: u32,
    /// When a try of it was last heard, and how long the channel has been free since.
    heard: Time,
    free_since_heard: Duration,
}

#[derive(Default)]
pub struct Inbound {
    last_packet: Time,
    /// The link's count of free channel time, as last told.
    free_time: Duration,
    assembly: Assembly,
    /// V(R).
    expected: Option<Sequence>,
    original: Option<Original>,
    unfinished: Option<Unfinished>,
    pieces: Pieces,
}

impl Inbound {
    /// `free_time` is how long the channel has been free in all. Retries wait out calls, so only
    /// free time shows early that they are over, and that the same packet again is a restart's.
    pub fn note_free_time(&mut self, free_time: Duration, rules: &Rules) {
        let more = free_time.saturating_sub(std::mem::replace(&mut self.free_time, free_time));
        if let Some(original) = &mut self.original {
            original.free_since_heard += more;
            if original.free_since_heard > rules.retry_span() + FREE_TIME_MARGIN {
                self.original = None;
            }
        }
    }

    /// How far a selective retry would get if it were this sender's.
    pub fn try_retry(&self, packet: &Packet) -> Progress {
        self.assembly.clone().add(packet)
    }

    pub fn receive(
        &mut self,
        now: Time,
        packet: &Packet,
        peer: Llid,
        numbering: Numbering,
        keys: &Keys,
        accept: impl FnOnce(&Incoming) -> Result<(), Refusal>,
    ) -> (Reception, Reply) {
        if now - std::mem::replace(&mut self.last_packet, now) > PATIENCE {
            (self.assembly, self.unfinished) = (Assembly::default(), None);
        }
        let sequence = numbering.sequence;
        self.original.take_if(|original| now - original.heard > PATIENCE);
        // Even a damaged try shows that the sender is still at it.
        if let Some(original) = self.original.as_mut().filter(|o| o.sequence == sequence) {
            (original.heard, original.free_since_heard) = (now, Duration::ZERO);
        }
        let payload = match self.assembly.add(packet) {
            Progress::Complete(payload) => payload,
            Progress::Missing { received } if packet.header.blocks_to_follow <= FLAGGED_BLOCKS => {
                return (
                    Reception::Damaged,
                    Reply { received, ..Reply::new(Verdict::SelectiveAck, sequence) },
                );
            }
            _ => return (Reception::Damaged, Reply::nack(Nack::PacketCrc, sequence)),
        };
        let crc = payload.crc;
        if self.original.as_ref().is_some_and(|o| (o.sequence, o.crc) == (sequence, crc)) {
            return (Reception::Copy, Reply::new(Verdict::Ack, sequence));
        }
        match self.take(&packet.header, &payload, peer, numbering, keys, accept) {
            Ok(reception) => {
                self.expected = Some(sequence.next());
                self.original =
                    Some(Original { sequence, crc, heard: now, free_since_heard: Duration::ZERO });
                (reception, Reply::new(Verdict::Ack, sequence))
            }
            Err(refusal) => {
                let status = match refusal.nack {
                    Nack::FragmentOutOfOrder => Sequence::new(numbering.fragment),
                    Nack::OutOfSequence => self.expected.unwrap_or_default(),
                    _ => sequence,
                };
                let reply = Reply::nack(refusal.nack, status);
                (Reception::Refused(refusal), reply)
            }
        }
    }

    /// Changes nothing if it refuses, so that the same packet can be tried again.
    fn take(
        &mut self,
        header: &Header,
        payload: &Payload,
        peer: Llid,
        numbering: Numbering,
        keys: &Keys,
        accept: impl FnOnce(&Incoming) -> Result<(), Refusal>,
    ) -> Result<Reception, Refusal> {
        let so_far = match &self.unfinished {
            _ if numbering.fragment == 0 => None,
            Some(unfinished) if unfinished.next_fragment == numbering.fragment => {
                if !numbering.syn && self.expected != Some(numbering.sequence) {
                    return Err(Refusal::new(Nack::OutOfSequence, "a fragment was skipped"));
                }
                Some(&unfinished.message)
            }
            _ => {
                return Err(Refusal::new(Nack::FragmentOutOfOrder, "a fragment came out of order"));
            }
        };
        let message = join(so_far, header, payload, peer, numbering.last_fragment, keys)?;
        if !numbering.last_fragment {
            let next_fragment = Numbering::fragment_after(numbering.fragment);
            self.unfinished = Some(Unfinished { message, next_fragment });
            return Ok(Reception::Fragment);
        }
        let reception = self.conclude(self.last_packet, message, accept)?;
        self.unfinished = None;
        Ok(reception)
    }

    /// An unconfirmed packet or a broadcast.
    pub fn receive_unanswered(
        &mut self,
        now: Time,
        packet: &Packet,
        peer: Llid,
        keys: &Keys,
        accept: impl FnOnce(&Incoming) -> Result<(), Refusal>,
    ) -> Reception {
        let Some(payload) = packet.payload() else { return Reception::Damaged };
        join(None, &packet.header, &payload, peer, true, keys)
            .and_then(|message| self.conclude(now, message, accept))
            .unwrap_or_else(Reception::Refused)
    }

    /// Offers a message, unless it is encrypted and only a piece of a datagram.
    fn conclude(
        &mut self,
        now: Time,
        mut message: Incoming,
        accept: impl FnOnce(&Incoming) -> Result<(), Refusal>,
    ) -> Result<Reception, Refusal> {
        let may_be_cut = message.wrapping.key.is_some() && message.sap == Sap::IP;
        let Some(piece) = Datagram::parse(&message.data).filter(|one| may_be_cut && one.is_piece())
        else {
            return accept(&message).map(|()| Reception::Accepted(message));
        };
        let Some(whole) = self.pieces.add(now, &piece)? else { return Ok(Reception::Fragment) };
        message.data = whole;
        encryption::check(&message)?;
        accept(&message)?;
        Datagram::parse(&message.data).iter().for_each(|whole| self.pieces.forget(whole));
        Ok(Reception::Accepted(message))
    }
}
