//! Decision feedback: puts back the lowest frequencies, which a known high-pass has taken away and
//! no filter can recover, by working out what it must have done to the symbols so far.

use super::wrapped;
use crate::cai::{Dibit, SYMBOL_RATE};
use crate::modem::butterworth::{Corner, MOST_POLES, Section};

/// Readings that are followed side by side. One wrong decision would mislead all that follow it,
/// but the right reading soon fits better.
const RIVALS: usize = 8;
/// The shares of a symbol's error that are taken for a change of offset, and for phase noise, which
/// the next symbol gives back. The results are level around these.
const OFFSET_SHARE: f32 = 0.08;
const NOISE_SHARE: f32 = 0.5;

/// With no high-pass it does nothing.
#[derive(Clone, Copy, Default)]
pub struct Baseline {
    sections: [Section; MOST_POLES as usize / 2],
    used: usize,
}

/// One reading of the symbols so far.
#[derive(Clone, Copy, Default)]
struct Rival {
    baseline: Baseline,
    offset: f32,
    step: Step,
}

/// A rival's last symbol.
#[derive(Clone, Copy, Default)]
struct Step {
    symbol: Dibit,
    error: f32,
    /// The sum of the squared errors up to here.
    misfit: f32,
    /// Which rival it was before.
    parent: usize,
}

impl Baseline {
    pub fn new(high_passes: impl Iterator<Item = Corner>) -> Baseline {
        let mut baseline = Baseline::default();
        let sections = high_passes
            .flat_map(|corner| Corner { hz: 0.0, ..corner }.moved(corner.hz, SYMBOL_RATE));
        for (slot, section) in baseline.sections.iter_mut().zip(sections) {
            *slot = section;
            baseline.used += 1;
        }
        baseline
    }

    pub fn is_level(&self) -> bool {
        self.used == 0
    }

    /// The likeliest symbols for `values`, which are in units.
    pub fn decide(self, values: impl Iterator<Item = f32>) -> Vec<Dibit> {
        let (mut rivals, mut history) =
            (vec![Rival { baseline: self, ..Rival::default() }], Vec::new());
        for value in values {
            let mut steps = Vec::with_capacity(2 * RIVALS);
            for (parent, Rival { baseline, offset, step }) in rivals.iter().enumerate() {
                let level = wrapped(value - baseline.height() - offset + NOISE_SHARE * step.error);
                // The levels either side of it.
                for symbol in [-1.0, 1.0].map(|side| Dibit::nearest(wrapped(level + side))) {
                    let error = wrapped(level - symbol.level());
                    steps.push(Step { symbol, error, misfit: step.misfit + error * error, parent });
                }
            }
            steps.sort_unstable_by(|a, b| a.misfit.total_cmp(&b.misfit));
            steps.truncate(RIVALS);
            let taken = |&step: &Step| {
                let Rival { mut baseline, offset, .. } = rivals[step.parent];
                baseline.pass(step.symbol);
                Rival { baseline, offset: offset + OFFSET_SHARE * step.error, step }
            };
            rivals = steps.iter().map(taken).collect();
            history.push(steps);
        }
        let (mut symbols, mut best) = (vec![Dibit::default(); history.len()], 0);
        for (symbol, steps) in symbols.iter_mut().zip(&history).rev() {
            (*symbol, best) = (steps[best].symbol, steps[best].parent);
        }
        symbols
    }

    /// How far it has moved under the next symbol, in units.
    pub fn height(&self) -> f32 {
        self.sections[..self.used].iter().map(Section::tail).sum::<f64>() as f32
    }

    /// Passes `symbols`, and mends their `values`, in which a unit is `scale`.
    pub fn restore(&mut self, values: &mut [f32], symbols: &[Dibit], scale: f32) {
        for (value, &symbol) in values.iter_mut().zip(symbols) {
            *value -= scale * self.height();
            self.pass(symbol);
        }
    }

    /// Passes a symbol, and returns what the high-pass made of it.
    pub fn pass(&mut self, symbol: Dibit) -> f32 {
        self.sections[..self.used]
            .iter_mut()
            .fold(f64::from(symbol.level()), |x, section| section.filter(x)) as f32
    }
}
