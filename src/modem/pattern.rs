//! The test patterns.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::SAMPLES_PER_SYMBOL;
use super::modulator::{PREAMBLE, RING, modulate};
use crate::cai::Dibit;
use crate::clock::samples;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
pub enum Pattern {
    /// A 1200 Hz tone that peaks at 2827 Hz
    SymbolRate,
    /// The same tone at 942 Hz
    LowDeviation,
    /// The 511-bit pseudo-random sequence, for deviation and bit error rate
    V52,
    /// The standard's twelve symbols for modulation fidelity
    Fidelity,
    /// Eight +3 and eight -3, which shows droop in the audio path
    Square,
}

impl Pattern {
    pub const LABELS: &[(Pattern, &str)] = &[
        (Pattern::V52, "V.52"),
        (Pattern::SymbolRate, "Symbol rate"),
        (Pattern::LowDeviation, "Low deviation"),
        (Pattern::Fidelity, "Fidelity"),
        (Pattern::Square, "Square"),
    ];

    pub fn label(self) -> &'static str {
        Pattern::LABELS.iter().find(|(pattern, _)| *pattern == self).map_or("", |(_, label)| label)
    }

    /// One period.
    pub fn cycle(self) -> Vec<Dibit> {
        let levels = |levels: &[i8]| levels.iter().map(|&level| Dibit::from_level(level)).collect();
        match self {
            Pattern::SymbolRate => PREAMBLE.to_vec(),
            Pattern::LowDeviation => levels(&[1, 1, -1, -1]),
            Pattern::Fidelity => levels(&[3, 3, -3, 1, 1, 3, -1, 3, -3, -1, -3, -3]),
            Pattern::Square => levels([[3; 8], [-3; 8]].as_flattened()),
            Pattern::V52 => {
                // x⁹ + x⁵ + 1. The period is odd, so it takes two to come out even in dibits.
                let mut bits = vec![1; 9];
                (9..2 * 511).for_each(|n| bits.push(bits[n - 5] ^ bits[n - 9]));
                bits.as_chunks()
                    .0
                    .iter()
                    .map(|[first, second]| Dibit::new(first << 1 | second))
                    .collect()
            }
        }
    }

    pub fn symbols(self, length: Duration) -> Vec<Dibit> {
        self.cycle().into_iter().cycle().take(samples(length) / SAMPLES_PER_SYMBOL).collect()
    }

    /// Exactly `length` of the pattern, with no start or end: the filter is already ringing.
    pub fn audio(self, length: Duration, level_percent: f32) -> Vec<f32> {
        let audio = modulate(&self.symbols(length + crate::clock::span(3 * RING)), level_percent);
        audio[2 * RING..][..samples(length)].to_vec()
    }
}
