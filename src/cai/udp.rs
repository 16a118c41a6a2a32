//! P25CAI: one frame in each UDP datagram, after a header or, as OP25 has it, bare.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::{Dibit, crc, dibits};
use crate::clock::{Time, ms};

/// A packet of 127 blocks is 3.3 kB.
const MAX_FRAME_OCTETS: usize = 3400;
const SHORTEST_FRAME_OCTETS: usize = 15;
const ANOTHER_MASK: u32 = 1 << 31;
/// The sizes of the known fields, by their bit: timestamp, frequency, logical channel and power.
const FIELD_SIZES: [usize; 4] = [4, 4, 2, 2];
const TIMESTAMP: usize = 0;
const CHANNEL: usize = 2;

#[derive(Clone, Debug, PartialEq)]
pub struct Datagram {
    /// `None` in the bare form.
    pub sequence: Option<u32>,
    pub channel: Option<u16>,
    /// From the sync on, with status symbols.
    pub frame: Vec<Dibit>,
}

impl Datagram {
    pub fn parse(octets: &[u8]) -> Option<Datagram> {
        let word =
            |at: usize| octets.get(at..)?.first_chunk().map(|&word| u32::from_be_bytes(word));
        let frame = |at: usize| {
            let frame = octets.get(at..).filter(|frame| {
                (SHORTEST_FRAME_OCTETS..=MAX_FRAME_OCTETS).contains(&frame.len())
            })?;
            Some(dibits(frame).collect())
        };
        // A sync begins with 0x55, and a header with its version.
        let length = match word(0)?.to_be_bytes() {
            [0, _, high, low] => usize::from(u16::from_be_bytes([high, low])),
            [0x55, ..] => {
                return Some(Datagram { sequence: None, channel: None, frame: frame(0)? });
            }
            _ => return None,
        };
        let (present, mut at, mut channel) = (word(8)?, 12, None);
        while word(at - 4)? & ANOTHER_MASK != 0 {
            at += 4;
        }
        // Unknown fields have higher bits, so they come after these and need not be understood.
        for (bit, size) in
            FIELD_SIZES.into_iter().enumerate().filter(|(bit, _)| present >> bit & 1 == 1)
        {
            at = at.next_multiple_of(size);
            if bit == CHANNEL {
                channel = Some(u16::from_be_bytes(*octets.get(at..)?.first_chunk()?));
            }
            at += size;
        }
        (at <= length).then_some(Datagram {
            sequence: Some(word(4)?),
            channel,
            frame: frame(length)?,
        })
    }

    pub fn octets(&self, timestamp_ms: u32) -> Vec<u8> {
        let mut octets = Vec::new();
        if let Some(sequence) = self.sequence {
            let present = 1 << TIMESTAMP | u32::from(self.channel.is_some()) << CHANNEL;
            let length: u32 = if self.channel.is_some() { 18 } else { 16 };
            octets.extend(
                [length, sequence, present, timestamp_ms].into_iter().flat_map(u32::to_be_bytes),
            );
            octets.extend(self.channel.into_iter().flat_map(u16::to_be_bytes));
        }
        octets.extend(packed(&self.frame));
        octets
    }
}

fn packed(frame: &[Dibit]) -> Vec<u8> {
    frame
        .chunks(4)
        .map(|four| {
            four.iter().zip([6, 4, 2, 0]).map(|(dibit, shift)| dibit.bits() << shift).sum::<u8>()
        })
        .collect()
}

pub fn fingerprint(frame: &[Dibit]) -> u32 {
    crc::crc32(&packed(frame))
}

/// Puts one sender's datagrams back in order, and drops those that the network doubled.
#[derive(Default)]
pub struct Resequencer {
    next: Option<u32>,
    /// Those that came early, by sequence, and when.
    early: BTreeMap<u32, (Time, Vec<Dibit>)>,
    seen: VecDeque<(u32, u32)>,
}

impl Resequencer {
    /// After this long, what is missing is taken to be lost.
    const PATIENCE: Duration = ms(60);
    const WINDOW: u32 = 32;

    /// Returns the frames that may now go on.
    pub fn push(
        &mut self,
        now: Time,
        Datagram { sequence, frame, .. }: Datagram,
    ) -> Vec<Vec<Dibit>> {
        let Some(sequence) = sequence else { return vec![frame] };
        let identity = (sequence, fingerprint(&frame));
        if self.seen.contains(&identity) {
            return Vec::new();
        }
        self.seen.push_front(identity);
        self.seen.truncate(2 * Resequencer::WINDOW as usize);
        let next = *self.next.get_or_insert(sequence);
        if (1..Resequencer::WINDOW).contains(&next.wrapping_sub(sequence)) {
            // Late is better than never: the link layer copes with any order.
            return vec![frame];
        }
        let mut ready = Vec::new();
        if sequence.wrapping_sub(next) >= Resequencer::WINDOW {
            // A long outage, or a restart.
            ready.extend(std::mem::take(&mut self.early).into_values().map(|(_, frame)| frame));
            self.next = Some(sequence);
        }
        self.early.insert(sequence, (now, frame));
        ready.extend(self.poll(now));
        ready
    }

    pub fn poll(&mut self, now: Time) -> Vec<Vec<Dibit>> {
        let mut ready = Vec::new();
        while let Some(next) = self.next
            && (self.early.contains_key(&next)
                || self.early.values().any(|(came, _)| now - *came >= Resequencer::PATIENCE))
        {
            ready.extend(self.early.remove(&next).map(|(_, frame)| frame));
            self.next = Some(next.wrapping_add(1));
        }
        ready
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME: &str = "5575f5ff77ff054c8a5b1d0d73df095488aa";

    fn parse(header: &str) -> Option<Datagram> {
        Datagram::parse(&hex::decode(format!("{}{FRAME}", header.replace(' ', ""))).unwrap())
    }

    #[test]
    fn headers_of_every_shape_are_read() {
        let frame: Vec<Dibit> = dibits(&hex::decode(FRAME).unwrap()).collect();
        for (header, sequence, channel) in [
            ("", None, None),
            ("0000000c 00000007 00000000", Some(7), None),
            ("00000018 00000007 0000000f 00000001 00025800 0009 ffa0", Some(7), Some(9)),
            (
                "00000020 00000007 80000034 80000001 00000000 0009 0000 deadbeef deadbeef",
                Some(7),
                Some(9),
            ),
        ] {
            assert_eq!(
                parse(header),
                Some(Datagram { sequence, channel, frame: frame.clone() }),
                "{header}"
            );
        }
        for bad in [
            "0100000c 00000007 00000000",
            "0000000c 00000007 00000001",
            "0000ffff 00000007 00000000",
            "00000004 00000007 00000000",
        ] {
            assert_eq!(parse(bad), None, "{bad}");
        }
        let sent = Datagram { sequence: Some(7), channel: Some(9), frame }.octets(0x1234);
        assert_eq!(hex::encode(sent), format!("000000120000000700000005000012340009{FRAME}"));
    }

    #[test]
    fn reordered_doubled_and_lost_datagrams_are_sorted_out() {
        let mut order = Resequencer::default();
        let mut push = |millisecond: u64, sequence: u32| {
            let datagram = Datagram {
                sequence: Some(sequence),
                channel: None,
                frame: dibits(&[sequence as u8]).collect(),
            };
            order
                .push(Time(millisecond * 48), datagram)
                .iter()
                .map(|frame| packed(frame)[0])
                .collect::<Vec<u8>>()
        };
        let arrivals = [
            (0, u32::MAX),
            (1, 1),
            (2, 0),
            (3, 1),
            (4, 3),
            (100, 4),
            (101, 2),
            (200, 5000),
            (300, 9),
        ];
        let expected: [&[u8]; 9] = [&[255], &[], &[0, 1], &[], &[], &[3, 4], &[2], &[136], &[9]];
        assert_eq!(arrivals.map(|(millisecond, sequence)| push(millisecond, sequence)), expected);
    }
}
