//! The soft values of blocks that failed, kept so that a retry can be added to them.

use std::collections::VecDeque;
use std::time::Duration;

use crate::cai::header::Header;
use crate::cai::trellis::Soft;
use crate::clock::Time;

const MAX_PACKETS: usize = 8;
const LIFETIME: Duration = Duration::from_secs(15);

struct Failure {
    time: Time,
    header: Header,
    /// By their position in the whole packet.
    blocks: Vec<(u8, Soft)>,
}

#[derive(Default)]
pub struct Retries(VecDeque<Failure>);

fn same_packet(a: &Header, b: &Header) -> bool {
    let identity = |h: &Header| (h.outbound, h.llid, h.numbering(), h.layout().map(|l| l.pad));
    identity(a) == identity(b)
}

impl Retries {
    /// The serial and earlier costs of block `index` of the packet now arriving. A selective retry
    /// carries the blocks that failed, in order.
    pub fn earlier(&self, now: Time, header: &Header, index: usize) -> Option<&(u8, Soft)> {
        let recent = |failure: &&Failure| now - failure.time < LIFETIME;
        let failure = self.0.iter().filter(recent).find(|f| same_packet(&f.header, header))?;
        let selective = !header.layout()?.full_message;
        if selective && usize::from(header.blocks_to_follow) == failure.blocks.len() {
            failure.blocks.get(index)
        } else {
            failure.blocks.iter().find(|(serial, _)| usize::from(*serial) == index)
        }
    }

    /// Replaces what was kept of this packet.
    pub fn remember(&mut self, time: Time, header: Header, blocks: Vec<(u8, Soft)>) {
        self.0.retain(|failure| !same_packet(&failure.header, &header));
        if !blocks.is_empty() {
            self.0.push_front(Failure { time, header, blocks });
            self.0.truncate(MAX_PACKETS);
        }
    }
}
