//! Puts a confirmed packet together from its first try and its selective retries.

use super::header::{Layout, Numbering};
use super::packet::{Packet, Payload};

/// The good blocks so far of one sender's current packet.
#[derive(Clone, Debug, Default)]
pub struct Assembly {
    /// What every try of the packet has in common.
    identity: Option<(Numbering, Layout)>,
    blocks: Vec<Option<Vec<u8>>>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Progress {
    Complete(Payload),
    /// Bit n is set if block n is in hand, or is no part of the packet.
    Missing {
        received: u64,
    },
    /// Every block passed its own check, but the whole fails the CRC-32.
    BadCrc,
    /// A selective retry of a packet that is not in hand.
    Orphan,
}

impl Assembly {
    pub fn add(&mut self, packet: &Packet) -> Progress {
        let (Some(numbering), Some(layout)) = (packet.header.numbering(), packet.header.layout())
        else {
            return packet.payload().map_or(Progress::BadCrc, Progress::Complete);
        };
        let identity = Some((numbering, Layout { full_message: true, ..layout }));
        let count = usize::from(packet.header.blocks_to_follow);
        // A whole try starts afresh: its sender may have restarted, and reused the number.
        if layout.full_message || packet.payload().is_some() {
            *self = Assembly { identity, blocks: vec![None; count] };
        } else if self.identity != identity || self.blocks.len() < count {
            return Progress::Orphan;
        }
        for block in &packet.blocks {
            if let Some(slot) = self.blocks.get_mut(usize::from(block.serial)) {
                *slot = Some(block.data.clone());
            }
        }
        if self.blocks.contains(&None) {
            let flags = self.blocks.iter().zip(0..u64::BITS);
            let missing: u64 = flags.map(|(block, n)| u64::from(block.is_none()) << n).sum();
            return Progress::Missing { received: !missing };
        }
        // The blocks are kept, so that a repeat of the last selective retry is seen to be a copy.
        let octets = self.blocks.iter().flatten().flatten().copied().collect();
        Payload::check(octets, layout.pad).map_or(Progress::BadCrc, Progress::Complete)
    }
}
