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
    covariance: [[f64; STATES]; STATES],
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
        let mut covariance = [[0.0; STATES]; STATES];
        for (i, doubt) in doubts.into_iter().enumerate() {
            covariance[i][i] = doubt * doubt;
        }
        Levels { agility, state: [1.0, offset.into(), 0.0, 0.0, 0.0, 0.0], covariance }
    }

    /// The next symbol's value in units, with gain and offset taken out.
    pub fn corrected(&self, value: f32) -> f32 {
        (value - self.state[OFFSET] as f32) / self.gain()
    }

    pub fn gain(&self) -> f32 {
        (self.state[GAIN] as f32).clamp(0.5, 2.0)
    }

    /// How much of the curvature of the symbols around it leaks into a symbol.
    pub fn smear(&self) -> f32 {
        self.state[SMEAR] as f32 / self.gain()
    }

    /// The phase noise at the end of the last symbol, in units, and the variance of that guess.
    pub fn phase_noise(&self) -> (f32, f32) {
        (self.state[NOISE] as f32, self.covariance[NOISE][NOISE] as f32)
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
        wiser
    }

    /// Learns from a symbol whose `level` is known, and returns how wrong the prediction was.
    /// `noise` is the variance of the phase noise at its end.
    pub fn learn(&mut self, value: f32, level: f32, curvature: f32, noise: f32) -> f32 {
        let design = [level.into(), 1.0, 0.0, 0.0, curvature.into(), -1.0];
        let dot = |row: &[f64; STATES]| row.iter().zip(design).map(|(a, b)| a * b).sum::<f64>();
        let raw = (value - dot(&self.state) as f32) / self.gain();
        let surprise = wrapped(raw);
        // Far-off phase is a momentary loss of the carrier, not news about the levels.
        let noise = f64::from(noise) + f64::from((surprise * surprise - 1.5).max(0.0));
        // In a deep fade the carrier's phase itself moves quickly.
        let wander = self.agility.phase + 0.2 * noise * noise;
        let mut spread = self.covariance.each_ref().map(dot);
        let inverse = 1.0 / (dot(&spread) + noise + wander);
        // This symbol's noise takes the last one's place in the state.
        self.state[NOISE] = 0.0;
        self.covariance.iter_mut().for_each(|row| row[NOISE] = 0.0);
        self.covariance[NOISE] = [0.0, 0.0, 0.0, 0.0, 0.0, noise];
        spread[NOISE] = noise;
        for ((state, row), own) in self.state.iter_mut().zip(&mut self.covariance).zip(spread) {
            let weight = own * inverse;
            *state += weight * f64::from(surprise);
            row.iter_mut().zip(spread).for_each(|(entry, other)| *entry -= weight * other);
        }
        self.predict(value);
        surprise
    }

    fn predict(&mut self, value: f32) {
        self.coast(value);
        let (p, value) = (&mut self.covariance, f64::from(value));
        p[OFFSET] = std::array::from_fn(|j| p[OFFSET][j] + p[DRIFT][j] - value * p[DROOP][j]);
        p.iter_mut().for_each(|row| row[OFFSET] += row[DRIFT] - value * row[DROOP]);
        p[OFFSET][OFFSET] += self.agility.offset;
        p[DRIFT][DRIFT] += self.agility.drift;
    }
}

/// The second difference of the symbols around one. An unknown next symbol counts as zero.
pub fn curvature(last: f32, level: f32, next: Option<&Dibit>) -> f32 {
    last - 2.0 * level + next.map_or(0.0, |symbol| symbol.level())
}
