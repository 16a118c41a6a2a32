//! A Kalman filter on what the radio and the sound card did to the symbols.
//!
//! A symbol `a` is read as `gain × a + offset + smear × curvature + noise − previous noise`. The
//! noise is the carrier's phase noise, so it cancels from one symbol to the next instead of adding
//! up. The offset moves by `drift`, and by `−droop × value`, which is exactly what a coupling
//! capacitor does.

use super::wrapped;
use crate::cai::Dibit;

const GAIN: usize = 0;
const OFFSET: usize = 1;
const DRIFT: usize = 2;
const DROOP: usize = 3;
const SMEAR: usize = 4;
const NOISE: usize = 5;
const STATES: usize = 6;

/// Variances added each symbol: how fast things are expected to change.
#[derive(Clone, Copy, Debug)]
struct Agility {
    phase: f64,
    offset: f64,
    drift: f64,
}

#[derive(Clone, Debug)]
pub struct Levels {
    agility: Agility,
    state: [f64; STATES],
    covariance: Symmetric,
    /// The gain changes slowly, so dividing by the one before saves waiting for a division.
    per_gain: f32,
}

/// Only the upper triangle is used, which halves the work of the receiver's busiest loop.
#[derive(Clone, Debug, Default)]
struct Symmetric([[f64; STATES]; STATES]);

impl Symmetric {
    #[inline(always)]
    fn at(&mut self, i: usize, j: usize) -> &mut f64 {
        &mut self.0[i.min(j)][i.max(j)]
    }

    #[inline(always)]
    fn row(&self, i: usize) -> [f64; STATES] {
        let mut row = [0.0; STATES];
        for (j, entry) in row.iter_mut().enumerate() {
            *entry = self.0[i.min(j)][i.max(j)];
        }
        row
    }
}

impl Levels {
    /// Follows mains hum and a wandering baseline, and so is only good for strong signals.
    pub fn agile(offset: f32) -> Levels {
        let agility = Agility { phase: 0.08, offset: 1e-3, drift: 3e-5 };
        Levels::new(agility, offset, [0.05, 0.7, 0.02, 0.015, 0.03, 0.3])
    }

    /// Averages over hundreds of symbols, which following the carrier's phase needs.
    pub fn steady(offset: f32) -> Levels {
        let agility = Agility { phase: 1e-3, offset: 1e-6, drift: 1e-12 };
        Levels::new(agility, offset, [0.05, 0.7, 2e-4, 0.015, 0.03, 0.7])
    }

    fn new(agility: Agility, offset: f32, doubts: [f64; STATES]) -> Levels {
        let mut covariance = Symmetric::default();
        for (i, doubt) in doubts.into_iter().enumerate() {
            *covariance.at(i, i) = doubt * doubt;
        }
        Levels {
            agility,
            state: [1.0, offset.into(), 0.0, 0.0, 0.0, 0.0],
            covariance,
            per_gain: 1.0,
        }
    }

    /// The next symbol's value in units, with gain and offset taken out.
    pub fn corrected(&self, value: f32) -> f32 {
        (value - self.state[OFFSET] as f32) * self.per_gain
    }

    pub fn gain(&self) -> f32 {
        (self.state[GAIN] as f32).clamp(0.5, 2.0)
    }

    /// How much of the curvature of the symbols around it leaks into a symbol.
    pub fn smear(&self) -> f32 {
        self.state[SMEAR] as f32 * self.per_gain
    }

    /// The phase noise at the end of the last symbol, in units, and the variance of that guess.
    pub fn phase_noise(&self) -> (f32, f32) {
        (self.state[NOISE] as f32, self.covariance.0[NOISE][NOISE] as f32)
    }

    /// Passes over a symbol without learning from it.
    pub fn coast(&mut self, value: f32) {
        self.state[OFFSET] += self.state[DRIFT] - self.state[DROOP] * f64::from(value);
    }

    /// This filter, as it would have been had it known what `later` learned from `values`.
    pub fn with_hindsight(&self, later: &Levels, values: impl Iterator<Item = f32>) -> Levels {
        let mut wiser = self.clone();
        wiser.state[..NOISE].copy_from_slice(&later.state[..NOISE]);
        wiser.state[OFFSET] -=
            values.map(|v| later.state[DRIFT] - later.state[DROOP] * f64::from(v)).sum::<f64>();
        wiser.per_gain = later.per_gain;
        wiser
    }

    /// Learns from a symbol whose `level` is known, and returns how wrong the prediction was.
    /// `noise` is the variance of the phase noise at its end.
    #[inline(always)]
    pub fn learn(&mut self, value: f32, level: f32, curvature: f32, noise: f32) -> f32 {
        let (level, curvature) = (f64::from(level), f64::from(curvature));
        let dot =
            |x: [f64; STATES]| (level * x[GAIN] + x[OFFSET]) + (curvature * x[SMEAR] - x[NOISE]);
        let raw = (value - dot(self.state) as f32) * self.per_gain;
        let surprise = wrapped(raw);
        // Far-off phase is a momentary loss of the carrier, not news about the levels.
        let noise = f64::from(noise) + f64::from((surprise * surprise - 1.5).max(0.0));
        // In a deep fade the carrier's phase itself moves quickly.
        let wander = self.agility.phase + 0.2 * noise * noise;
        self.per_gain = 1.0 / self.gain();
        let p = &mut self.covariance;
        let mut spread = [0.0; STATES];
        for (i, spread) in spread.iter_mut().enumerate() {
            *spread = dot(p.row(i));
        }
        let inverse = 1.0 / (dot(spread) + noise + wander);
        // This symbol's noise takes the last one's place in the state.
        (self.state[NOISE], spread[NOISE]) = (0.0, noise);
        (0..NOISE).for_each(|i| *p.at(i, NOISE) = 0.0);
        *p.at(NOISE, NOISE) = noise;
        for i in 0..STATES {
            let weight = spread[i] * inverse;
            self.state[i] += weight * f64::from(surprise);
            for (j, other) in spread.into_iter().enumerate() {
                if j >= i {
                    *p.at(i, j) -= weight * other;
                }
            }
        }
        self.predict(value);
        surprise
    }

    #[inline(always)]
    fn predict(&mut self, value: f32) {
        self.coast(value);
        let (p, value) = (&mut self.covariance, f64::from(value));
        let moved = |x: [f64; STATES]| x[OFFSET] + x[DRIFT] - value * x[DROOP];
        let mut with_offset = [0.0; STATES];
        for (i, entry) in with_offset.iter_mut().enumerate() {
            *entry = moved(p.row(i));
        }
        with_offset[OFFSET] = moved(with_offset) + self.agility.offset;
        for (i, entry) in with_offset.into_iter().enumerate() {
            *p.at(i, OFFSET) = entry;
        }
        *p.at(DRIFT, DRIFT) += self.agility.drift;
    }
}

/// The second difference of the symbols around one. An unknown next symbol counts as zero.
pub fn curvature(last: f32, level: f32, next: Option<&Dibit>) -> f32 {
    last - 2.0 * level + next.map_or(0.0, |symbol| symbol.level())
}
