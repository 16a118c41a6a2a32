//! The last fraction of a second of input, before and after the receive filter.

use std::sync::LazyLock;

use crate::modem::SAMPLES_PER_SYMBOL;
use crate::modem::filter::{correlate, cubic, high_pass, interpolate};

/// Samples taken in at a time: 2 ms.
pub const HOP: usize = 96;
/// Enough to look back from the end of a NID to the start of a preamble.
const LEAD_IN: usize = 40 * HOP;
/// How far back it can always be read: a dozen blocks.
pub const KEPT: usize = 128 * HOP;
/// Samples that must follow a position before it can be read.
pub const MARGIN: usize = 24;
/// The receive filter's delay, in samples.
const DELAY: f64 = 4.5;

/// Positions count samples from the start of the input; before that is silence.
pub struct Tape {
    /// The position of the first element.
    origin: i64,
    raw: Vec<f32>,
    averaged: Vec<f32>,
}

impl Default for Tape {
    fn default() -> Tape {
        Tape { origin: -(LEAD_IN as i64), raw: vec![0.0; LEAD_IN], averaged: vec![0.0; LEAD_IN] }
    }
}

impl Tape {
    pub fn push(&mut self, hop: &[f32; HOP]) {
        if self.raw.len() >= 3 * KEPT {
            self.raw.drain(..2 * KEPT);
            self.averaged.drain(..2 * KEPT);
            self.origin += 2 * KEPT as i64;
        }
        let start = self.raw.len();
        self.raw.extend(hop.iter().map(|&sample| if sample.abs() < 1e6 { sample } else { 0.0 }));
        // In twos, and then five of those.
        let (mut pairs, mut averaged) = ([0.0; HOP + SAMPLES_PER_SYMBOL - 2], [0.0; HOP]);
        for (pair, [a, b]) in
            pairs.iter_mut().zip(self.raw[start + 1 - SAMPLES_PER_SYMBOL..].array_windows())
        {
            *pair = a + b;
        }
        for (average, [a, _, b, _, c, _, d, _, e]) in averaged.iter_mut().zip(pairs.array_windows())
        {
            *average = (a + b + c + d + e) * (1.0 / SAMPLES_PER_SYMBOL as f32);
        }
        self.averaged.extend_from_slice(&averaged);
    }

    /// The position that the next sample will have.
    pub fn end(&self) -> i64 {
        self.origin + self.raw.len() as i64
    }

    /// The last `count` outputs of the receive filter.
    pub fn latest(&self, count: usize) -> &[f32] {
        &self.averaged[self.averaged.len() - count..]
    }

    /// The receive filter's output between samples.
    #[inline]
    pub fn at(&self, position: f64) -> f32 {
        interpolate(&self.averaged, position - self.origin as f64).unwrap_or(0.0)
    }

    /// The same at every sample from `position` on. It leaves `output` alone near the ends.
    pub fn stretch(&self, position: f64, output: &mut [f32]) {
        let position = position - self.origin as f64;
        let first = (position as usize).wrapping_sub(1);
        if let Some(input) =
            self.averaged.get(first..).filter(|input| input.len() >= output.len() + 3)
        {
            correlate(input, &cubic(position.fract() as f32), output);
        }
    }

    /// The same at every symbol from `position` on.
    pub fn symbols(&self, position: f64, output: &mut [f32]) {
        let position = position - self.origin as f64;
        let [w, x, y, z] = cubic(position.fract() as f32);
        let input = self.averaged.get((position as usize).wrapping_sub(1)..).unwrap_or_default();
        for (value, [a, b, c, d]) in
            output.iter_mut().zip(input.array_windows().step_by(SAMPLES_PER_SYMBOL))
        {
            *value = (w * a + x * b) + (y * c + z * d);
        }
    }

    /// The power above the signal's band, over a symbol's length around the *end* of the symbol
    /// that is read at `position`. It rises as the carrier fades.
    pub fn noise_at(&self, position: f64) -> f32 {
        const TAPS: usize = 25;
        static ABOVE_SIGNAL: LazyLock<Vec<f32>> = LazyLock::new(|| high_pass(3500.0, TAPS));
        let first = (position - self.origin as f64 + 0.5) as usize;
        let Some(input) = window::<{ TAPS + 15 }>(&self.raw, first.wrapping_sub(TAPS / 2 + 7))
        else {
            return 0.0;
        };
        let mut noise = [0.0; 16];
        correlate(input, &ABOVE_SIGNAL, &mut noise);
        let taper = [1., 2., 3., 4., 5., 6., 7., 8., 8., 7., 6., 5., 4., 3., 2., 1.];
        noise.iter().zip(taper).map(|(sample, weight)| weight * sample * sample).sum::<f32>() / 72.0
    }
}

/// When the symbol that is read at `position` began, in samples of input.
pub fn symbol_start(position: f64) -> u64 {
    (position - DELAY - SAMPLES_PER_SYMBOL as f64 / 2.0 + 0.5) as u64
}

fn window<const N: usize>(samples: &[f32], first: usize) -> Option<&[f32; N]> {
    samples.get(first..)?.first_chunk()
}
