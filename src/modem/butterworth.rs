//! Butterworth filters, as poles and zeros that can be placed one by one.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

pub const MOST_POLES: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Corner {
    pub hz: f64,
    pub poles: u32,
}

/// One or two poles or zeros: the `a` and `b` of `1 + a/z + b/z²`.
pub type Factor = [f64; 2];

impl Corner {
    /// Its poles by ones and twos, at a sample rate.
    pub fn factors(self, rate_hz: u32) -> impl Iterator<Item = Factor> {
        let turn = TAU * self.hz / f64::from(rate_hz);
        let pair = move |k: u32| {
            let (decay, ring) = (PI * f64::from(2 * k + 1) / f64::from(2 * self.poles)).sin_cos();
            let radius = (-turn * decay).exp();
            [-2.0 * radius * (turn * ring).cos(), radius * radius]
        };
        (0..self.poles / 2).map(pair).chain((self.poles % 2 == 1).then(|| [-(-turn).exp(), 0.0]))
    }

    /// The sections that cancel its poles, and put them at `hz` instead.
    pub fn moved(self, hz: f64, rate_hz: u32) -> impl Iterator<Item = Section> {
        let section = |(zeros, poles)| Section { zeros, poles, state: [0.0; 2] };
        self.factors(rate_hz).zip(Corner { hz, ..self }.factors(rate_hz)).map(section)
    }
}

/// Its response to an impulse begins with 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Section {
    zeros: Factor,
    poles: Factor,
    state: [f64; 2],
}

impl Section {
    #[inline(always)]
    pub fn filter(&mut self, x: f64) -> f64 {
        // The tiny constant keeps the state out of the slow denormal range during silence.
        let y = (x + 1e-30) + self.state[0];
        let [first, second] = [0, 1].map(|i| self.zeros[i] * x);
        self.state = [(first + self.state[1]) - self.poles[0] * y, second - self.poles[1] * y];
        y
    }

    /// At a frequency in cycles a sample.
    pub fn gain(&self, frequency: f64) -> f64 {
        let delay = Complex64::cis(-TAU * frequency);
        let size = |[a, b]: Factor| (1.0 + a * delay + b * delay * delay).norm();
        size(self.zeros) / size(self.poles)
    }

    /// What the samples so far will add to the next.
    pub fn tail(&self) -> f64 {
        self.state[0]
    }
}
