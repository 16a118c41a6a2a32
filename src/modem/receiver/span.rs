//! A run of symbols as read from the tape, and a reading of them as a trellis block.

use crate::cai::Dibit;
use crate::cai::frame::is_status;
use crate::cai::trellis::{self, BLOCK_DIBITS, Candidates, Rate, Soft};

#[derive(Clone)]
pub struct Span {
    /// The first symbol's place in the frame. It means nothing for the span with the preamble.
    pub first: usize,
    /// Roughly in units: scaled as the sync was, with the offset still in.
    pub values: Vec<f32>,
    /// The power above the signal's band at each symbol, on the same scale.
    pub noise: Vec<f32>,
}

impl Span {
    /// The indices that are not status symbols.
    pub fn content(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.values.len()).filter(|k| !is_status(self.first + k))
    }

    /// Leaves out the status symbols.
    pub fn gather<T: Copy + Default>(&self, each: &[T]) -> [T; BLOCK_DIBITS] {
        let mut block = [T::default(); BLOCK_DIBITS];
        block.iter_mut().zip(self.content()).for_each(|(slot, k)| *slot = each[k]);
        block
    }

    /// Puts the status symbols back.
    pub fn scatter<T: Copy>(
        &self,
        block: &[T; BLOCK_DIBITS],
        status: impl Fn(usize) -> T,
    ) -> Vec<T> {
        let mut block = block.iter().copied();
        let item =
            |k: usize| if is_status(self.first + k) { Some(status(k)) } else { block.next() };
        (0..self.values.len()).filter_map(item).collect()
    }
}

pub struct Reading {
    pub costs: Soft,
    /// The likeliest content.
    pub octets: Vec<u8>,
    /// The symbols that it would have been sent as, with the status symbols.
    pub symbols: Vec<Dibit>,
    rate: Rate,
}

impl Reading {
    pub fn new(span: &Span, rate: Rate, costs: Soft, status: impl Fn(usize) -> Dibit) -> Reading {
        let octets =
            Candidates::new(rate, &costs).next().map(|best| best.octets).unwrap_or_default();
        Reading {
            symbols: span.scatter(&trellis::encode(rate, &octets), status),
            costs,
            octets,
            rate,
        }
    }

    pub fn candidates(&self) -> Candidates {
        Candidates::new(self.rate, &self.costs)
    }

    /// How much likelier the best content is than the next best, as a natural logarithm.
    pub fn margin(&self) -> f32 {
        self.candidates().nth(1).map_or(0.0, |second| second.penalty)
    }
}
