//! A long datagram that is encrypted is cut at the IP layer, and each piece is a packet with its own
//! indicator. How radios would encrypt the link's own fragments is not known.

use std::time::Duration;

use super::ip::{Datagram, has_sound_header};
use super::types::{MTU, Refusal};
use crate::cai::header::Nack;
use crate::clock::Time;

/// A datagram in the smallest pieces fits, with room for what is left of another.
const MOST_OCTETS: usize = 3 * MTU;
/// Longer than its sender tries for.
const PATIENCE: Duration = Duration::from_secs(90);

/// How many of a datagram's octets, from `done` on, go in the next piece of at most `room`.
pub fn length(octets: &[u8], done: usize, room: usize) -> usize {
    match Datagram::parse(octets).filter(|_| octets.len() > room) {
        Some(Datagram { header_length, .. }) => {
            let step = (room.saturating_sub(header_length) / 8).max(1) * 8;
            (done.max(header_length) + step).min(octets.len()) - done
        }
        None => octets.len() - done,
    }
}

/// That piece. "Don't fragment" is overruled, since the link has promised its MTU.
pub fn cut(octets: &[u8], done: usize, length: usize) -> Vec<u8> {
    // A program may have left the header's checksum out, which its receiver would take for a wrong key.
    match Datagram::parse(octets).filter(|_| length < octets.len() || !has_sound_header(octets)) {
        Some(whole) => {
            let (start, end) = (done.max(whole.header_length), done + length);
            let offset = whole.offset + start - whole.header_length;
            whole.with_body(&octets[start..end], offset, whole.has_more || end < octets.len())
        }
        None => octets.to_vec(),
    }
}

/// Those that have come from one peer, in any order.
#[derive(Default)]
pub struct Pieces(Vec<(Time, Vec<u8>)>);

fn are_kin(one: &Datagram<'_>, other: &Datagram<'_>) -> bool {
    let name = |of: &Datagram<'_>| (of.source, of.destination, of.protocol, of.id());
    name(one) == name(other)
}

impl Pieces {
    fn like<'a>(&'a self, piece: &'a Datagram<'_>) -> impl Iterator<Item = Datagram<'a>> {
        self.0
            .iter()
            .filter_map(|(_, held)| Datagram::parse(held))
            .filter(|held| are_kin(held, piece))
    }

    /// The whole datagram, if this completes it. The same piece may be added again.
    pub fn add(&mut self, now: Time, piece: &Datagram<'_>) -> Result<Option<Vec<u8>>, Refusal> {
        if piece.offset + piece.octets.len() > MTU {
            return Err(Refusal::new(Nack::IllegalFormat, "longer than 1500 octets"));
        }
        // Some senders give every datagram one ID, so a second first piece begins another.
        let is_another = piece.offset == 0
            && self.like(piece).any(|held| held.offset == 0 && held.octets != piece.octets);
        self.0.retain(|(since, held)| {
            let is_replaced = |held: Datagram<'_>| {
                are_kin(&held, piece) && (is_another || held.offset == piece.offset)
            };
            now - *since < PATIENCE && !Datagram::parse(held).is_some_and(is_replaced)
        });
        self.0.push((now, piece.octets.to_vec()));
        while self.0.iter().map(|(_, held)| held.len()).sum::<usize>() > MOST_OCTETS {
            self.0.remove(0);
        }
        match self.joined(piece) {
            // An ACK of the last would tell its sender that all had arrived.
            None if !piece.has_more => Err(Refusal::new(
                Nack::Undeliverable,
                "the end of a datagram came without the rest",
            )),
            whole => Ok(whole),
        }
    }

    fn joined(&self, piece: &Datagram<'_>) -> Option<Vec<u8>> {
        let at = |offset: usize| {
            self.like(piece).find(|held| held.offset == offset && !held.contents().is_empty())
        };
        let (first, mut body) = (at(0)?, Vec::new());
        loop {
            let next = at(body.len())?;
            body.extend(next.contents());
            if !next.has_more {
                return Some(first.with_body(&body, 0, false)).filter(|whole| whole.len() <= MTU);
            }
        }
    }

    /// Their datagram has been taken.
    pub fn forget(&mut self, whole: &Datagram<'_>) {
        self.0.retain(|(_, held)| !Datagram::parse(held).is_some_and(|held| are_kin(&held, whole)));
    }
}
