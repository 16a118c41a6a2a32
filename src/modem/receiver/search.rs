//! Tries a block's runner-up readings against the CRCs. Every try is a chance for wrong data to
//! pass, so each is limited here.
//!
//! The bounds take a wrong reading to pass an n-bit CRC once in 2ⁿ.
//!
//! | check | tries | chance, given that it could not be decoded | what a false accept costs |
//! |---|---|---|---|
//! | packet, CRC-32 | 129, each with and without the pad | 6 × 10⁻⁸ | wrong data is delivered and acknowledged |
//! | confirmed block, CRC-9 | 28: one for each of up to 24 rounds, and 4 listed | 5% | the CRC-32 fails, and the whole packet is sent again |
//! | header, CRC-16 | 30: 14 rounds, and 16 listed | 5 × 10⁻⁴ | a packet that was lost anyway is misread |
//!
//! The first row is the chance that the station acknowledges what it did not receive. The other way
//! round, an ACK is only a header: for a false one, a header that could not be decoded must pass
//! the CRC-16 and also hold the format, LLID and number that are awaited. The header's bound covers
//! that with a great deal to spare. Noise must first pass for a sync and a NID before it reaches
//! any CRC. The equaliser may read a failed frame twice more, flat and through a new path, which at
//! worst triples these bounds.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::span::Reading;
use crate::cai::header::Header;
use crate::cai::packet::{Block, Packet};
use crate::cai::trellis::Rate;

/// Readings of a header that are tried against its CRC-16.
pub const HEADER_TRIES: usize = 16;
/// Readings of a confirmed block that may be reported as received on its CRC-9 alone.
const BLOCK_TRIES: usize = 4;
/// Readings of a confirmed block that are tried when the CRC-32 will have the last word.
const CHECKED_BLOCK_TRIES: usize = 400;
const UNCONFIRMED_BLOCK_TRIES: usize = 24;
/// Whole packets that are tried against the CRC-32.
const PACKET_TRIES: usize = 128;
/// A reading this much less likely than the best (as a logarithm) is not worth a try.
const MAX_PENALTY: f32 = 30.0;

/// The likeliest of `tries` readings that `parse` accepts.
pub fn first_valid<T>(
    reading: &Reading,
    tries: usize,
    parse: impl Fn(&[u8]) -> Option<T>,
) -> Option<T> {
    parse(&reading.octets).or_else(|| {
        let plausible = reading.candidates().take(tries).take_while(|c| c.penalty < MAX_PENALTY);
        plausible.skip(1).find_map(|candidate| parse(&candidate.octets))
    })
}

fn parse_block(header: &Header, index: usize, octets: &[u8]) -> Option<Block> {
    match header.rate() {
        Rate::Half => Some(Block { serial: index as u8, data: octets.to_vec() }),
        Rate::ThreeQuarters => {
            let in_order = header.layout()?.full_message;
            Block::parse_confirmed(octets)
                .filter(|block| !in_order || usize::from(block.serial) == index)
        }
    }
}

/// Each block of a packet, or `None` where a confirmed one cannot be trusted. With `thorough`, a
/// packet that fails its CRC-32 is searched for.
pub fn blocks(header: Header, readings: &[Reading], thorough: bool) -> Vec<Option<Block>> {
    let tries = if thorough { BLOCK_TRIES } else { 1 };
    let trusted: Vec<Option<Block>> = (readings.iter().enumerate())
        .map(|(i, reading)| first_valid(reading, tries, |octets| parse_block(&header, i, octets)))
        .collect();
    let packet = Packet { header, blocks: trusted.iter().flatten().cloned().collect() };
    let whole = readings.len() == usize::from(header.blocks_to_follow)
        && (header.rate() == Rate::Half
            || header.layout().is_some_and(|layout| layout.full_message));
    if thorough
        && whole
        && packet.payload().is_none()
        && let Some(found) = likeliest_intact(header, readings)
    {
        return found.blocks.into_iter().map(Some).collect();
    }
    trusted
}

/// Goes through the combinations of the blocks' readings, likeliest first.
fn likeliest_intact(header: Header, readings: &[Reading]) -> Option<Packet> {
    let tries = match header.rate() {
        Rate::Half => UNCONFIRMED_BLOCK_TRIES,
        Rate::ThreeQuarters => CHECKED_BLOCK_TRIES,
    };
    let options_of = |(i, reading): (usize, &Reading)| {
        let plausible = reading.candidates().take(tries).take_while(|c| c.penalty < MAX_PENALTY);
        let options: Vec<(f32, Block)> = plausible
            .filter_map(|c| Some((c.penalty, parse_block(&header, i, &c.octets)?)))
            .collect();
        (!options.is_empty()).then_some(options)
    };
    let options: Vec<_> = readings.iter().enumerate().map(options_of).collect::<Option<_>>()?;
    // A choice is an index into each block's options. Changing only blocks from the last changed
    // one onward reaches every choice exactly once. Positive floats sort as their bits do.
    let mut choices = BinaryHeap::from([Reverse((0, vec![0; options.len()], 0))]);
    for _ in 0..PACKET_TRIES {
        let Reverse((_, choice, last_changed)) = choices.pop()?;
        let blocks =
            options.iter().zip(&choice).map(|(options, &i)| options[i].1.clone()).collect();
        let packet = Packet { header, blocks };
        if packet.payload().is_some() {
            return Some(packet);
        }
        for block in (last_changed..options.len()).filter(|&b| choice[b] + 1 < options[b].len()) {
            let mut next = choice.clone();
            next[block] += 1;
            let penalty: f32 = options.iter().zip(&next).map(|(options, &i)| options[i].0).sum();
            choices.push(Reverse((penalty.to_bits(), next, block)));
        }
    }
    None
}
