//! Control blocks (TSBKs).

use super::trellis::{self, BLOCK_DIBITS, Rate};
use super::{Dibit, crc};

pub const MAX_BLOCKS: usize = 3;

/// The ten octets of a control block that its CRC covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ControlBlock([u8; 10]);

impl ControlBlock {
    /// `None` if the CRC fails.
    pub fn parse(block: &[u8]) -> Option<ControlBlock> {
        crc::unseal(block).map(ControlBlock)
    }

    pub fn is_last(&self) -> bool {
        self.0[0] & 0x80 != 0
    }

    pub fn opcode(&self) -> u8 {
        self.0[0] & 0x3F
    }

    pub fn octets(&self) -> [u8; 12] {
        crc::seal(self.0)
    }

    pub fn encode(&self) -> [Dibit; BLOCK_DIBITS] {
        trellis::encode(Rate::Half, &self.octets())
    }
}
