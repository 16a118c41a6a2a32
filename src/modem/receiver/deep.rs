//! The costly pass, for blocks that the quick one is unsure of: phase memory and the trellis
//! decoder trade soft values, with each symbol weighted by the noise around it.

use super::levels::{Levels, curvature};
use super::phase::{self, Sighting};
use super::span::{Reading, Span};
use super::wrapped;
use crate::cai::Dibit;
use crate::cai::trellis::{self, Rate, Soft, normalised};

const ROUNDS: usize = 5;
/// Phase noise that is always allowed for, in units squared.
const LEAST_VARIANCE: f32 = 0.08;
/// One symbol's noise power is itself noisy, so it is mixed with that of this many either side.
const NOISE_REACH: usize = 10;

/// Turns noise power above the signal's band into phase noise. The ratio depends on the radio's
/// filters, so it is learned from the frame, starting from that of a narrow IF filter.
#[derive(Clone)]
struct NoiseScale {
    error_energy: f32,
    noise_energy: f32,
}

impl NoiseScale {
    fn variance(&self, noise: f32) -> f32 {
        self.error_energy / self.noise_energy * noise + LEAST_VARIANCE
    }
}

/// What the frame's decided symbols have taught so far.
#[derive(Clone)]
pub struct Deep {
    levels: Levels,
    scale: NoiseScale,
    /// The level of the last symbol learned.
    last: f32,
}

impl Deep {
    pub fn new(offset: f32) -> Deep {
        let scale = NoiseScale { error_energy: 1.0, noise_energy: 5.0 };
        Deep { levels: Levels::steady(offset), scale, last: 0.0 }
    }

    fn variances(&self, span: &Span) -> Vec<f32> {
        let noise = &span.noise;
        let nearby = |k: usize| {
            let around =
                &noise[k.saturating_sub(NOISE_REACH)..noise.len().min(k + NOISE_REACH + 1)];
            0.35 * noise[k] + 0.65 * around.iter().sum::<f32>() / around.len() as f32
        };
        (0..noise.len()).map(|k| self.scale.variance(nearby(k))).collect()
    }

    /// Returns how badly the symbols fit: the sum of the squared errors of prediction.
    pub fn learn(&mut self, span: &Span, symbols: &[Dibit]) -> f32 {
        let mut misfit = 0.0;
        for (k, variance) in self.variances(span).into_iter().enumerate() {
            let (value, level) = (span.values[k], symbols[k].level());
            let bend = curvature(self.last, level, symbols.get(k + 1));
            let error = wrapped(self.levels.corrected(value) - level - self.levels.smear() * bend);
            // A step has the phase noise of both its ends.
            self.scale.error_energy += (error * error).min(6.0) / 2.0;
            self.scale.noise_energy += span.noise[k];
            misfit += self.levels.learn(value, level, bend, variance).powi(2).min(4.0);
            self.last = level;
        }
        misfit
    }

    /// The filter, to correct values with.
    pub fn levels(&self) -> Levels {
        self.levels.clone()
    }

    /// Decodes a block, stopping at the first round that `convinces`. `earlier` holds the costs
    /// from an earlier try at the same block.
    pub fn decode(
        &self,
        span: &Span,
        rate: Rate,
        status: Dibit,
        earlier: Option<&Soft>,
        convinces: impl Fn(&Reading) -> bool,
    ) -> Reading {
        let first = self.iterate(&self.levels, span, rate, status, earlier, &convinces);
        if convinces(&first) {
            return first;
        }
        // Most of that reading is right, which is enough to improve the gain and offset.
        let mut later = self.clone();
        later.learn(span, &first.symbols);
        let levels = self.levels.with_hindsight(&later.levels, span.values.iter().copied());
        self.iterate(&levels, span, rate, status, earlier, &convinces)
    }

    fn iterate(
        &self,
        levels: &Levels,
        span: &Span,
        rate: Rate,
        status: Dibit,
        earlier: Option<&Soft>,
        convinces: impl Fn(&Reading) -> bool,
    ) -> Reading {
        let mut coasting = levels.clone();
        let corrected = |&value: &f32| (coasting.corrected(value), coasting.coast(value)).0;
        let steps: Vec<f32> = span.values.iter().map(corrected).collect();
        let variances = self.variances(span);
        let (noise, variance) = levels.phase_noise();
        let start = Sighting { phase: -noise, variance: variance + 0.02, wander: 0.0 };
        let mut priors = span.priors(None, status);
        let mut means: Vec<f32> =
            steps.iter().map(|&step| 0.8 * wrapped(step).clamp(-3.0, 3.0)).collect();
        let earlier =
            earlier.map(|costs| costs.map(|symbol| normalised(symbol.map(|cost| (-cost).exp()))));
        let mut round = 0;
        loop {
            let sightings = self.sightings(levels, &steps, &variances, &means);
            let mut seen = phase::likelihoods(start, &sightings, &priors);
            if let Some(earlier) = &earlier {
                seen = products(&seen, &span.scatter(earlier, |_| [1.0; 4]));
            }
            let reading = Reading::from_likelihoods(span, rate, &seen, &priors);
            round += 1;
            if round == ROUNDS || convinces(&reading) {
                return reading;
            }
            priors = span.priors(Some(&trellis::extrinsic(rate, &span.gather(&seen))), status);
            let mean =
                |p: &[f32; 4]| Dibit::ALL.iter().map(|s| p[s.index()] * s.level()).sum::<f32>();
            means = products(&seen, &priors).iter().map(mean).collect();
            if let Some(earlier) = &earlier {
                priors = products(&priors, &span.scatter(earlier, |_| [1.0; 4]));
            }
        }
    }

    /// The phase after each symbol, less the smear that the expected symbols (`means`) explain.
    fn sightings(
        &self,
        levels: &Levels,
        steps: &[f32],
        variances: &[f32],
        means: &[f32],
    ) -> Vec<Sighting> {
        let mut phase = levels.smear() * (means[0] - self.last);
        let sighting = |k: usize| {
            phase = wrapped(phase + steps[k]);
            let smeared = levels.smear() * (means.get(k + 1).unwrap_or(&0.0) - means[k]);
            let variance = variances[k];
            Sighting { phase: phase - smeared, variance, wander: 2e-3 + 0.03 * variance * variance }
        };
        (0..steps.len()).map(sighting).collect()
    }
}

fn products(a: &[[f32; 4]], b: &[[f32; 4]]) -> Vec<[f32; 4]> {
    a.iter().zip(b).map(|(a, b)| normalised(std::array::from_fn(|i| a[i] * b[i]))).collect()
}
