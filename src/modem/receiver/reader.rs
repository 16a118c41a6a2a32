//! Follows one frame from its NID to its end.

use super::demodulator::{Check, Demodulator};
use super::retries::Retries;
use super::search::{self, HEADER_TRIES};
use super::span::Reading;
use super::sync::{FLAWLESS_AGREEMENT, Head};
use super::tape::{Tape, symbol_start};
use super::{Heard, Method};
use crate::cai::control::{self, ControlBlock};
use crate::cai::frame::Unit;
use crate::cai::header::{Format, Header};
use crate::cai::nid::{Nid, UnitKind};
use crate::cai::packet::{Block, Packet};
use crate::cai::trellis::{BLOCK_DIBITS, Rate};
use crate::cai::voice::{self, Voice};
use crate::cai::{Dibit, Nac, crc};
use crate::clock::Time;

const SEALED: Check = Some(|octets| crc::unseal(octets).is_some());

/// As much of the body as has been read.
enum Body {
    AwaitingHeader,
    BadHeader,
    Packet(Header, Vec<Reading>),
    Control(Vec<Option<ControlBlock>>),
    Voice(Vec<Dibit>),
}

pub struct Reader {
    time: Time,
    nid: Nid,
    scale: f32,
    /// In units.
    offset: f32,
    certain: bool,
    thorough: bool,
    demodulator: Demodulator,
    body: Body,
}

impl Reader {
    pub fn new(head: &Head, tape: &Tape, method: Method) -> Reader {
        Reader {
            time: Time(symbol_start(head.position)),
            nid: head.nid,
            scale: head.scale,
            offset: head.offset,
            certain: head.certain,
            thorough: method == Method::Full,
            demodulator: Demodulator::new(head, tape, method),
            body: match head.nid.kind {
                UnitKind::Packet => Body::AwaitingHeader,
                UnitKind::Control => Body::Control(Vec::new()),
                _ => Body::Voice(Vec::new()),
            },
        }
    }

    /// False while this might still be noise.
    pub fn is_certain(&self) -> bool {
        self.certain
    }

    /// Its NAC, and the audio level of its carrier.
    pub fn identity(&self) -> (Nac, f32) {
        (self.nid.nac, self.offset * self.scale)
    }

    /// Whether only a flawless head could cut it off.
    pub fn is_sure(&self) -> bool {
        self.certain && !self.demodulator.is_struggling()
    }

    /// Whether `head` is a new frame that has cut this one off. Data can look much like a sync,
    /// above all at a third of the level.
    pub fn yields_to(&self, head: &Head) -> bool {
        let convincing = head.agreement >= FLAWLESS_AGREEMENT
            || (head.certain && self.demodulator.is_struggling());
        !self.certain || (convincing && (0.6..1.6).contains(&(head.scale / self.scale).abs()))
    }

    /// Reads what the tape now holds. True when the frame is over.
    pub fn read(&mut self, tape: &Tape, retries: &Retries) -> bool {
        loop {
            match self.dibits_wanted() {
                0 => return true,
                dibits if self.demodulator.can_read(tape, dibits) => {
                    self.step(tape, dibits, retries)
                }
                _ => return false,
            }
        }
    }

    fn dibits_wanted(&self) -> usize {
        let another_block = match &self.body {
            Body::AwaitingHeader => true,
            Body::BadHeader => false,
            Body::Packet(header, readings) => readings.len() < usize::from(header.blocks_to_follow),
            Body::Control(blocks) => {
                blocks.len() < control::MAX_BLOCKS
                    && !blocks.iter().flatten().any(ControlBlock::is_last)
            }
            Body::Voice(dibits) => {
                return (voice::body_dibits(self.nid.kind) - dibits.len()).min(BLOCK_DIBITS);
            }
        };
        if another_block { BLOCK_DIBITS } else { 0 }
    }

    fn step(&mut self, tape: &Tape, dibits: usize, retries: &Retries) {
        let demodulator = &mut self.demodulator;
        match &mut self.body {
            Body::AwaitingHeader | Body::BadHeader => {
                let reading = demodulator.block(tape, Rate::Half, SEALED, None);
                let tries = if self.thorough && self.certain { HEADER_TRIES } else { 1 };
                let header = search::first_valid(&reading, tries, Header::parse).filter(|header| {
                    self.certain || !matches!(header.format, Format::Other { .. })
                });
                self.certain |= header.is_some();
                self.body =
                    header.map_or(Body::BadHeader, |header| Body::Packet(header, Vec::new()));
            }
            Body::Packet(header, readings) => {
                let check: Check = match header.rate() {
                    Rate::Half => None,
                    Rate::ThreeQuarters => Some(|octets| Block::parse_confirmed(octets).is_some()),
                };
                let earlier =
                    retries.earlier(self.time, header, readings.len()).map(|(_, costs)| costs);
                readings.push(demodulator.block(tape, header.rate(), check, earlier));
            }
            Body::Control(blocks) => {
                blocks.push(ControlBlock::parse(
                    &demodulator.block(tape, Rate::Half, SEALED, None).octets,
                ));
            }
            Body::Voice(body) => body.extend(demodulator.slice(tape, dibits)),
        }
    }

    /// The frame, whether it is over or was cut short; `None` if it was probably noise.
    pub fn finish(self, retries: &mut Retries) -> Option<Heard> {
        let unit = match self.body {
            Body::AwaitingHeader | Body::BadHeader => Unit::UnreadablePacket,
            Body::Packet(header, readings) => {
                let blocks = search::blocks(header, &readings, self.thorough);
                let serial =
                    |i: usize| retries.earlier(self.time, &header, i).map_or(i as u8, |e| e.0);
                let failed = (0..blocks.len()).filter(|&i| blocks[i].is_none());
                let failed = failed.map(|i| (serial(i), readings[i].costs)).collect();
                retries.remember(self.time, header, failed);
                Unit::Packet(Packet { header, blocks: blocks.into_iter().flatten().collect() })
            }
            Body::Control(blocks) => Unit::Control(blocks),
            Body::Voice(body) => Unit::Voice(Voice::decode(self.nid.kind, &body)),
        };
        let signal = self.demodulator.into_signal();
        self.certain.then_some(Heard { time: self.time, nac: self.nid.nac, unit, signal })
    }
}
