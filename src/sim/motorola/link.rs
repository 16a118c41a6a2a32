//! Its link layer: one confirmed packet at a time each way, built and read as octets.

use std::collections::VecDeque;
use std::time::Duration;

use rand::Rng;

use super::access::Access;
use crate::cai::crc;
use crate::cai::header::Header;
use crate::cai::packet::{Block, Packet};
use crate::clock::{Time, ms};

pub const MANUFACTURER: u8 = 0x90;
pub const SAP_IP: u8 = 0x04;
pub const SAP_REGISTRATION: u8 = 0x20;
const PACKET_OCTETS: usize = 512;
const TRIES: u32 = 5;
/// Not among the timers that are known, so assumed: about three times the longest hold on a response.
const RESPONSE_TIME: Duration = ms(3300);
const MAX_QUEUED: usize = 64;

/// One packet's worth of a message.
struct Piece {
    sap: u8,
    data: Vec<u8>,
    /// The low half of the header's ninth octet.
    fragment: u8,
}

pub struct Link {
    id: [u8; 3],
    queue: VecDeque<Piece>,
    number: u8,
    syn: bool,
    tries: u32,
    next_try: Time,
    sending: Access,
    responding: Access,
    /// The second octet of the response that it owes.
    owed: Option<u8>,
    /// The number and CRC of the last packet that it took.
    last: Option<(u8, [u8; 4])>,
    fragments: Vec<u8>,
}

/// A whole message, with its SAP and manufacturer octet.
pub type Received = (u8, u8, Vec<u8>);

fn packet(header: [u8; 10], data: &[u8]) -> Option<Packet> {
    let blocks =
        data.chunks(16).zip(0..).map(|(data, serial)| Block { serial, data: data.to_vec() });
    Some(Packet { header: Header::parse(&crc::seal(header))?, blocks: blocks.collect() })
}

impl Link {
    pub fn new(id: [u8; 3]) -> Link {
        Link {
            id,
            queue: VecDeque::new(),
            number: 0,
            syn: true,
            tries: 0,
            next_try: Time::default(),
            sending: Access::Idle,
            responding: Access::Idle,
            owed: None,
            last: None,
            fragments: Vec::new(),
        }
    }

    pub fn is_idle(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn send(&mut self, sap: u8, message: &[u8]) {
        let count = message.len().div_ceil(PACKET_OCTETS);
        if self.queue.len() + count <= MAX_QUEUED {
            for (index, data) in message.chunks(PACKET_OCTETS).enumerate() {
                let fragment = index as u8 | if index + 1 == count { 8 } else { 0 };
                self.queue.push_back(Piece { sap, data: data.to_vec(), fragment });
            }
        }
    }

    pub fn poll(&mut self, now: Time, busy: bool, rng: &mut impl Rng) -> Option<Packet> {
        let [a, b, c] = self.id;
        if self.owed.is_some() {
            let answer = self.owed.take_if(|_| self.responding.may_respond(now, busy, rng))?;
            self.sending = Access::Idle;
            return packet([0x03, answer, 0, a, b, c, 0x80, 0, 0, 0], &[]);
        }
        if now < self.next_try {
            return None;
        }
        if self.tries == TRIES {
            self.finish(true);
        }
        let Piece { sap, ref data, fragment } = *self.queue.front()?;
        if !self.sending.may_send(now, busy, rng) {
            return None;
        }
        (self.tries, self.next_try) = (self.tries + 1, now + RESPONSE_TIME);
        let pad = (16 - (data.len() + 4) % 16) % 16;
        let mut octets = [&data[..], &vec![0; pad]].concat();
        octets.extend(crc::crc32(&octets).to_be_bytes());
        let (blocks, registering) = ((octets.len() / 16) as u8, sap == SAP_REGISTRATION);
        let numbering = u8::from(self.syn || registering) << 7 | self.number << 4 | fragment;
        let maker = if registering { MANUFACTURER } else { 0 };
        packet([0x56, 0xC0 | sap, maker, a, b, c, 0x80 | blocks, pad as u8, numbering, 0], &octets)
    }

    fn finish(&mut self, failed: bool) {
        self.queue.pop_front();
        (self.number, self.syn, self.tries) = ((self.number + 1) % 8, failed, 0);
        (self.next_try, self.sending) = (Time::default(), Access::Idle);
    }

    /// Until it is `registered`, it takes nothing but the answer to its registration.
    pub fn hear(&mut self, packet: &Packet, registered: bool) -> Option<Received> {
        let [kind, second, maker, a, b, c, blocks, pad, numbering, ..] = packet.header.octets();
        let (own, sap) = ([a, b, c] == self.id, second & 0x3F);
        match kind {
            0x23 if own => {
                self.hear_response(second, maker);
                return None;
            }
            0x76 if own && (registered || sap == SAP_REGISTRATION) => {}
            0x35 if registered && (own || [a, b, c] == [0xFF; 3]) => {}
            _ => return None,
        }
        let (confirmed, number) = (kind == 0x76, numbering >> 4 & 7);
        let octets: Vec<u8> = packet.blocks.iter().flat_map(|block| block.data.clone()).collect();
        let whole = packet.blocks.len() == usize::from(blocks & 0x7F);
        let checked = (octets.split_last_chunk())
            .filter(|(padded, sum)| whole && crc::crc32(padded) == u32::from_be_bytes(**sum));
        if confirmed {
            // An ACK, or a NACK for its CRC.
            self.owed = Some(if checked.is_some() { 0x08 } else { 0x48 } | number);
        }
        let (padded, &sum) = checked?;
        let data = padded.get(..padded.len().checked_sub(pad.into())?)?;
        if !confirmed {
            return Some((sap, maker, data.to_vec()));
        }
        if self.last.replace((number, sum)) == Some((number, sum)) {
            return None;
        }
        if numbering & 7 == 0 {
            self.fragments.clear();
        }
        self.fragments.extend(data);
        (numbering & 8 != 0).then(|| (sap, maker, std::mem::take(&mut self.fragments)))
    }

    fn hear_response(&mut self, answer: u8, maker: u8) {
        let registering = self.queue.front().is_some_and(|piece| piece.sap == SAP_REGISTRATION);
        if self.tries == 0 || answer & 7 != self.number || (registering && maker != MANUFACTURER) {
            return;
        }
        match answer >> 3 {
            0b00_001 => self.finish(false),
            // Illegal, undeliverable or not allowed.
            0b01_000 | 0b01_100 | 0b01_110 => self.finish(true),
            _ => self.next_try = Time::default(),
        }
    }
}
