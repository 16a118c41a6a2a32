//! Reads a frame that is already in symbols, as the network carries it.

use super::control::{self, ControlBlock};
use super::frame::{SYNC, SYNC_DIBITS, Unit, assemble, is_status};
use super::header::Header;
use super::nid::{self, Nid, UnitKind};
use super::packet::{Block, Packet};
use super::trellis::{self, BLOCK_DIBITS, Candidates, Rate};
use super::voice::{self, Voice};
use super::{Dibit, Nac};

/// A sender that passes on what it heard may pass on its errors too.
const SYNC_ERRORS: u32 = 8;
/// All that the NID's code is sure to correct.
const NID_ERRORS: u32 = 11;

pub struct Frame {
    pub nac: Nac,
    pub unit: Unit,
    /// The whole of it, with the errors that could be found corrected.
    pub symbols: Vec<Dibit>,
}

/// The frame at the start of `symbols`, which may be cut short.
pub fn read(symbols: &[Dibit]) -> Option<Frame> {
    let content: Vec<Dibit> =
        symbols.iter().enumerate().filter(|(i, _)| !is_status(*i)).map(|(_, d)| *d).collect();
    let (sync, rest) = content.split_at_checked(SYNC_DIBITS)?;
    let (coded, rest) = rest.split_at_checked(nid::DIBITS)?;
    let sign = |bit: usize| 1.0 - 2.0 * f32::from(coded[bit / 2].bits() >> (1 - bit % 2) & 1);
    let nid = Nid::decode(&std::array::from_fn(sign));
    if bit_errors(sync, &SYNC) > SYNC_ERRORS || bit_errors(coded, &nid.encode()) > NID_ERRORS {
        return None;
    }
    let mut body = Body { rest, corrected: Vec::new() };
    let unit = match nid.kind {
        UnitKind::Packet => body.packet().map_or(Unit::UnreadablePacket, Unit::Packet),
        UnitKind::Control => Unit::Control(body.control()),
        kind => {
            body.corrected = rest.iter().take(voice::body_dibits(kind)).copied().collect();
            Unit::Voice(Voice::decode(kind, &body.corrected))
        }
    };
    let mut whole = assemble(nid, &body.corrected);
    for (index, (symbol, sent)) in whole.iter_mut().zip(symbols).enumerate() {
        if is_status(index) {
            *symbol = *sent;
        }
    }
    Some(Frame { nac: nid.nac, unit, symbols: whole })
}

/// The frames of one key-up.
pub fn split(mut symbols: &[Dibit]) -> impl Iterator<Item = Vec<Dibit>> {
    std::iter::from_fn(move || {
        let frame = read(symbols)?.symbols;
        symbols = symbols.get(frame.len()..).unwrap_or_default();
        Some(frame)
    })
}

fn bit_errors(a: &[Dibit], b: &[Dibit]) -> u32 {
    a.iter().zip(b).map(|(a, b)| (a.bits() ^ b.bits()).count_ones()).sum()
}

struct Body<'a> {
    rest: &'a [Dibit],
    corrected: Vec<Dibit>,
}

impl Body<'_> {
    /// `None` at the end of the symbols.
    fn block(&mut self, rate: Rate) -> Option<Vec<u8>> {
        let (block, rest) = self.rest.split_first_chunk::<BLOCK_DIBITS>()?;
        self.rest = rest;
        let costs = block.map(|sent| Dibit::ALL.map(|other| (sent.level() - other.level()).abs()));
        let octets = Candidates::new(rate, &costs).next()?.octets;
        self.corrected.extend(trellis::encode(rate, &octets));
        Some(octets)
    }

    fn packet(&mut self) -> Option<Packet> {
        let header = Header::parse(&self.block(Rate::Half)?)?;
        let mut blocks = Vec::new();
        for serial in 0..header.blocks_to_follow {
            let Some(data) = self.block(header.rate()) else { break };
            blocks.extend(match header.rate() {
                Rate::Half => Some(Block { serial, data }),
                Rate::ThreeQuarters => Block::parse_confirmed(&data),
            });
        }
        Some(Packet { header, blocks })
    }

    fn control(&mut self) -> Vec<Option<ControlBlock>> {
        let mut blocks: Vec<Option<ControlBlock>> = Vec::new();
        while blocks.len() < control::MAX_BLOCKS
            && !blocks.iter().flatten().any(ControlBlock::is_last)
            && let Some(octets) = self.block(Rate::Half)
        {
            blocks.push(ControlBlock::parse(&octets));
        }
        blocks
    }
}
