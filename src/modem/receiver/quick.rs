//! The quick pass: the agile filter follows the levels symbol by symbol.

use super::baseline::Baseline;
use super::levels::{Levels, curvature};
use super::wrapped;
use crate::cai::Dibit;

/// The phase noise that it assumes, in units squared.
const NOISE: f32 = 0.04;

#[derive(Clone)]
pub struct Quick {
    levels: Levels,
    baseline: Baseline,
    /// The level of the last symbol that it saw.
    last: f32,
}

pub struct Followed {
    /// The values as they came, but for the baseline.
    pub restored: Vec<f32>,
    /// Each symbol's value in units.
    pub corrected: Vec<f32>,
    pub misfit: f32,
}

impl Quick {
    pub fn new(offset: f32, baseline: Baseline) -> Quick {
        Quick { levels: Levels::agile(offset), baseline, last: 0.0 }
    }

    /// It learns from `known` symbols, or else from its own slicing.
    pub fn follow(&mut self, values: &[f32], known: Option<&[Dibit]>) -> Followed {
        let decided = (known.is_none() && !self.baseline.is_level()).then(|| {
            self.baseline.decide(values.iter().map(|&value| self.levels.corrected(value)))
        });
        let known = known.or(decided.as_deref());
        let mut followed = Followed {
            restored: Vec::with_capacity(values.len()),
            corrected: Vec::with_capacity(values.len()),
            misfit: 0.0,
        };
        for k in 0..values.len() {
            let value = self.restored(values[k]);
            let plain = self.levels.corrected(value);
            let symbol = known.map_or(Dibit::nearest(wrapped(plain)), |known| known[k]);
            self.baseline.pass(symbol);
            let next = match known {
                Some(known) => known.get(k + 1).copied(),
                None => values.get(k + 1).map(|&next| {
                    Dibit::nearest(wrapped(self.levels.corrected(self.restored(next))))
                }),
            };
            let (level, bend) =
                (symbol.level(), curvature(self.last, symbol.level(), next.as_ref()));
            followed.restored.push(value);
            followed.corrected.push(plain - self.levels.smear() * bend);
            followed.misfit += self.levels.learn(value, level, bend, NOISE).powi(2).min(4.0);
            self.last = level;
        }
        followed
    }

    fn restored(&self, value: f32) -> f32 {
        value - self.levels.gain() * self.baseline.height()
    }
}
