//! Packet data units: a header and its blocks.

use super::header::{Answer, Format, Header, Layout, Numbering, Verdict};
use super::trellis::{self, Rate};
use super::{Dibit, Llid, Sap, crc};

/// The most user data that one packet carries.
pub const MAX_USER_DATA: usize = 512;
/// How many blocks a selective ACK can speak of.
pub const FLAGGED_BLOCKS: u8 = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// Sent with a confirmed block; for the others, simply its position.
    pub serial: u8,
    pub data: Vec<u8>,
}

impl Block {
    /// Reads the 18 octets of a confirmed block; `None` if its CRC-9 fails.
    pub fn parse_confirmed(octets: &[u8]) -> Option<Block> {
        let (&prefix, data) = octets.split_first_chunk()?;
        let prefix = u16::from_be_bytes(prefix);
        let serial = (prefix >> 9) as u8;
        (crc::crc9(serial, data) == prefix & 0x1FF).then(|| Block { serial, data: data.to_vec() })
    }

    /// What goes into the trellis encoder.
    pub fn octets(&self, rate: Rate) -> Vec<u8> {
        match rate {
            Rate::Half => self.data.clone(),
            Rate::ThreeQuarters => {
                let prefix = u16::from(self.serial) << 9 | crc::crc9(self.serial, &self.data);
                [&prefix.to_be_bytes(), &self.data[..]].concat()
            }
        }
    }
}

/// User data that passed its CRC-32.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Payload {
    /// All that the CRC covered, which usually includes the pad.
    pub checked: Vec<u8>,
    length: usize,
    pub crc: u32,
}

impl Payload {
    /// Checks the joined blocks of a packet. Some base stations leave the pad out of the CRC, so
    /// both habits are accepted.
    pub fn check(mut octets: Vec<u8>, pad: u8) -> Option<Payload> {
        let (padded, &sent) = octets.split_last_chunk()?;
        let crc = u32::from_be_bytes(sent);
        let length = padded.len().saturating_sub(usize::from(pad));
        let covered =
            [padded.len(), length].into_iter().find(|&n| crc::crc32(&padded[..n]) == crc)?;
        octets.truncate(covered);
        Some(Payload { checked: octets, length, crc })
    }

    /// Without the pad, as the header counts it.
    pub fn user_data(&self) -> &[u8] {
        &self.checked[..self.length]
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    pub header: Header,
    /// As received, this lacks the confirmed blocks that failed their CRC-9.
    pub blocks: Vec<Block>,
}

impl Packet {
    /// A data packet, confirmed if it has `numbering`. The caller keeps to [`MAX_USER_DATA`].
    pub fn data(
        outbound: bool,
        llid: Llid,
        sap: Sap,
        numbering: Option<Numbering>,
        user_data: &[u8],
    ) -> Packet {
        let block_size = if numbering.is_some() { 16 } else { 12 };
        let pad = (user_data.len() + 4).next_multiple_of(block_size) - 4 - user_data.len();
        let layout = Layout { sap, full_message: true, pad: pad as u8, offset: 0 };
        let format =
            numbering.map_or(Format::Unconfirmed(layout), |n| Format::Confirmed(layout, n));
        Packet::new(outbound, llid, format, split([user_data, &vec![0; pad]].concat(), block_size))
    }

    /// Bit n of `received` says that block n arrived; only a selective ACK sends it.
    pub fn response(
        outbound: bool,
        llid: Llid,
        responder: Option<Llid>,
        answer: Answer,
        received: u64,
    ) -> Packet {
        let blocks = match answer.verdict {
            Verdict::SelectiveAck => split(received.to_le_bytes().to_vec(), 12),
            _ => Vec::new(),
        };
        Packet::new(outbound, llid, Format::Response { answer, responder }, blocks)
    }

    fn new(outbound: bool, llid: Llid, format: Format, blocks: Vec<Block>) -> Packet {
        let blocks_to_follow = blocks.len() as u8;
        Packet {
            header: Header { outbound, manufacturer: 0, llid, blocks_to_follow, format },
            blocks,
        }
    }

    /// The selective retry that answers a selective ACK's flags. If it would carry every block, or
    /// none, it is the whole packet again.
    pub fn retry_missing(&self, received: u64) -> Packet {
        let mut retry = self.clone();
        retry.blocks.retain(|b| b.serial >= FLAGGED_BLOCKS || received >> b.serial & 1 == 0);
        if retry.blocks.is_empty() || retry.blocks.len() == self.blocks.len() {
            return self.clone();
        }
        retry.header.blocks_to_follow = retry.blocks.len() as u8;
        if let Format::Confirmed(layout, _) = &mut retry.header.format {
            layout.full_message = false;
        }
        retry
    }

    pub fn has_all_blocks(&self) -> bool {
        self.blocks.len() == usize::from(self.header.blocks_to_follow)
    }

    /// The user data, if this packet alone holds all of it and the CRC-32 is good.
    pub fn payload(&self) -> Option<Payload> {
        let in_order = self.blocks.iter().enumerate().all(|(i, b)| usize::from(b.serial) == i);
        if !in_order || !self.has_all_blocks() {
            return None;
        }
        let octets = self.blocks.iter().flat_map(|block| &block.data).copied().collect();
        Payload::check(octets, self.header.layout().map_or(0, |layout| layout.pad))
    }

    /// A selective ACK's flags, if they arrived intact.
    pub fn received_flags(&self) -> Option<u64> {
        self.payload()?.user_data().first_chunk().map(|&flags| u64::from_le_bytes(flags))
    }

    pub fn encode(&self) -> Vec<Dibit> {
        let rate = self.header.rate();
        let blocks =
            self.blocks.iter().flat_map(|block| trellis::encode(rate, &block.octets(rate)));
        trellis::encode(Rate::Half, &self.header.octets()).into_iter().chain(blocks).collect()
    }
}

/// Appends the CRC-32 and cuts the result into blocks.
fn split(mut octets: Vec<u8>, block_size: usize) -> Vec<Block> {
    octets.extend(crc::crc32(&octets).to_be_bytes());
    let block =
        |(serial, data): (usize, &[u8])| Block { serial: serial as u8, data: data.to_vec() };
    octets.chunks(block_size).enumerate().map(block).collect()
}
