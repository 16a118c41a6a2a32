//! A run of symbols as read from the tape, and a reading of them as a trellis block.

use super::timing::SymbolClock;
use crate::cai::Dibit;
use crate::cai::frame::{STATUS_PERIOD, is_status};
use crate::cai::trellis::{self, BLOCK_DIBITS, Candidates, Rate, Soft, normalised};

/// Added to the decoder's probabilities, so that an early mistake can still be undone.
const DAMPING: f32 = 0.02;

#[derive(Clone)]
pub struct Span {
    /// The first symbol's place in the frame. It means nothing for the span with the preamble.
    pub first: usize,
    /// Roughly in units: scaled as the sync was, with the offset still in.
    pub values: Vec<f32>,
    /// The clock, at the first symbol.
    pub clock: SymbolClock,
    /// The power above the signal's band at each symbol, on the same scale. Only the deep pass
    /// needs it, so it is empty until then.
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
        let mut all = Vec::with_capacity(self.values.len());
        all.extend_from_slice(block);
        for k in (STATUS_PERIOD - 1 - self.first % STATUS_PERIOD..self.values.len())
            .step_by(STATUS_PERIOD)
        {
            all.insert(k, status(k));
        }
        all
    }

    /// What to expect of each symbol: what the trellis decoder has said, if it has; and of a
    /// status symbol the last `status`, which seldom changes within a frame.
    pub fn priors(&self, decoded: Option<&Soft>, status: Dibit) -> Vec<[f32; 4]> {
        let usual = Dibit::ALL.map(|symbol| if symbol == status { 0.97 } else { 0.01 });
        let damped = |soft: &Soft| soft.map(|p| normalised(p.map(|x| x + DAMPING)));
        self.scatter(&decoded.map_or([[0.25; 4]; BLOCK_DIBITS], damped), |_| usual)
    }
}

pub struct Reading {
    pub costs: Soft,
    /// The likeliest content.
    pub octets: Vec<u8>,
    /// The symbols that it would have been sent as, with the status symbols.
    pub symbols: Vec<Dibit>,
    /// How much likelier that content is than the next best, as a natural logarithm.
    pub margin: f32,
    pub rate: Rate,
}

impl Reading {
    pub fn new(span: &Span, rate: Rate, costs: Soft, status: impl Fn(usize) -> Dibit) -> Reading {
        let (octets, margin) = trellis::best(rate, &costs);
        Reading {
            symbols: span.scatter(&trellis::encode(rate, &octets), status),
            costs,
            octets,
            margin,
            rate,
        }
    }

    /// From what was `seen` of each symbol of the span. The `priors` decide the status symbols.
    pub fn from_likelihoods(
        span: &Span,
        rate: Rate,
        seen: &[[f32; 4]],
        priors: &[[f32; 4]],
    ) -> Reading {
        let costs = span.gather(seen).map(|symbol| symbol.map(|likelihood| -likelihood.ln()));
        Reading::new(span, rate, costs, |k| {
            let chance = |symbol: &Dibit| seen[k][symbol.index()] * priors[k][symbol.index()];
            Dibit::ALL
                .into_iter()
                .max_by(|a, b| chance(a).total_cmp(&chance(b)))
                .unwrap_or_default()
        })
    }

    pub fn candidates(&self) -> Candidates {
        Candidates::new(self.rate, &self.costs)
    }
}
