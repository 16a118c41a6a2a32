//! What every unit has around its body: sync, NID, status symbols and padding.

use super::control::ControlBlock;
use super::header::Format;
use super::nid::{Nid, UnitKind};
use super::packet::Packet;
use super::voice::Voice;
use super::{Dibit, Llid, Nac, Sap, nid};

pub const SYNC_DIBITS: usize = 24;
/// Symbols on the air before the body: the sync, the NID and the status symbol inside it.
pub const HEAD_SYMBOLS: usize = SYNC_DIBITS + nid::DIBITS + 1;
/// "Unknown", which is what a one-frequency station sends.
pub const STATUS: Dibit = Dibit::new(0b10);
pub const STATUS_PERIOD: usize = 36;

pub const SYNC: [Dibit; SYNC_DIBITS] = {
    let mut sync = [Dibit::new(0); SYNC_DIBITS];
    let mut i = 0;
    while i < SYNC_DIBITS {
        sync[i] = Dibit::new((0x5575_F5FF_77FF_u64 >> (46 - 2 * i)) as u8);
        i += 1;
    }
    sync
};

/// Whether the symbol at `index`, counted from the start of the sync, is a status symbol.
pub fn is_status(index: usize) -> bool {
    index % STATUS_PERIOD == STATUS_PERIOD - 1
}

/// The content of one frame.
#[derive(Clone, Debug, PartialEq)]
pub enum Unit {
    Packet(Packet),
    /// A packet whose header could not be read.
    UnreadablePacket,
    /// One to three blocks; `None` for one that failed its CRC.
    Control(Vec<Option<ControlBlock>>),
    Voice(Voice),
}

impl Unit {
    /// The radio that sent it, where it says so plainly.
    pub fn sender(&self) -> Option<Llid> {
        let sender = match self {
            Unit::Packet(Packet { header, .. }) => {
                let is_extended =
                    header.layout().is_some_and(|layout| layout.sap == Sap::EXTENDED_ADDRESS);
                match header.format {
                    Format::Response { responder: Some(responder), .. } => Some(responder),
                    _ => (!header.outbound && !is_extended).then_some(header.llid),
                }
            }
            Unit::Control(blocks) => blocks
                .iter()
                .flatten()
                .find_map(ControlBlock::message)
                .map(|message| message.source),
            Unit::Voice(voice) => voice.call().map(|call| call.source),
            Unit::UnreadablePacket => None,
        };
        sender.filter(|llid| llid.is_radio())
    }

    pub fn kind(&self) -> UnitKind {
        match self {
            Unit::Packet(_) | Unit::UnreadablePacket => UnitKind::Packet,
            Unit::Control(_) => UnitKind::Control,
            Unit::Voice(voice) => voice.kind,
        }
    }

    /// Whether all of it passed its checks.
    pub fn is_intact(&self) -> bool {
        match self {
            Unit::Packet(packet) => {
                packet.payload().is_some()
                    || (packet.header.layout().is_none() && packet.header.blocks_to_follow == 0)
            }
            Unit::UnreadablePacket => false,
            Unit::Control(blocks) => {
                !blocks.contains(&None) && blocks.iter().flatten().any(ControlBlock::is_last)
            }
            Unit::Voice(voice) => voice.is_intact(),
        }
    }

    /// The whole frame as it goes on the air.
    pub fn frame(&self, nac: Nac) -> Vec<Dibit> {
        let body = match self {
            Unit::Packet(packet) => packet.encode(),
            Unit::UnreadablePacket => Vec::new(),
            Unit::Control(blocks) => {
                blocks.iter().flatten().flat_map(ControlBlock::encode).collect()
            }
            Unit::Voice(voice) => voice.encode(),
        };
        assemble(Nid { nac, kind: self.kind() }, &body)
    }
}

/// Adds to a frame's symbols the padding and status symbol that end it.
pub fn padded(symbols: &[Dibit]) -> Vec<Dibit> {
    let filler = |index: usize| if is_status(index) { STATUS } else { Dibit::default() };
    symbols
        .iter()
        .copied()
        .chain((symbols.len()..symbols.len().next_multiple_of(STATUS_PERIOD)).map(filler))
        .collect()
}

/// Puts the sync, the NID, status symbols and padding around a body.
pub fn assemble(nid: Nid, body: &[Dibit]) -> Vec<Dibit> {
    let mut frame = Vec::new();
    for run in [&SYNC[..], &nid.encode(), body].concat().chunks(STATUS_PERIOD - 1) {
        frame.extend_from_slice(run);
        frame.resize(frame.len() + STATUS_PERIOD - 1 - run.len(), Dibit::default());
        frame.push(STATUS);
    }
    frame
}
