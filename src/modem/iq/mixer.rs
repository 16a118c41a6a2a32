//! Moves a channel to the centre, and lowers the sample rate.

use std::f64::consts::TAU;

use multiversion::multiversion;
use num_complex::{Complex32, Complex64};

use super::{Baseband, low_pass};
use crate::clock::SAMPLE_RATE;
use crate::modem::filter::LANES;

/// Nothing folds back to within this of the channel when the rate is lowered.
const GUARD_HZ: f64 = 10_000.0;
/// Samples that are mixed with one table of the oscillator.
const BLOCK: usize = 1024;

pub struct Mixer {
    rate_hz: u32,
    /// The oscillator through one block, and its turn in a whole one.
    turns: Vec<Complex32>,
    turn_per_block: Complex64,
    /// Its phase at the block's start, and how far into the block it is.
    phase: Complex64,
    in_block: usize,
    /// Each tap twice, for I and Q, in whole lanes.
    taps: Vec<f32>,
    mixed: Vec<f32>,
}

impl Mixer {
    /// `rate_hz` is 48 kHz or more, and the channel is `hz` from the centre.
    pub fn new(rate_hz: u32, hz: f64) -> Mixer {
        let (input_hz, decimation) = (f64::from(rate_hz), decimation(rate_hz));
        let output_hz = input_hz / decimation as f64;
        let filter = match decimation {
            1 => vec![1.0],
            _ => low_pass(output_hz / 2.0 / input_hz, (output_hz - 2.0 * GUARD_HZ) / input_hz),
        };
        let mut taps: Vec<f32> = filter.iter().flat_map(|&tap| [tap; 2]).collect();
        taps.resize(taps.len().next_multiple_of(LANES), 0.0);
        let mut mixer = Mixer {
            rate_hz,
            turns: vec![Complex32::ONE],
            turn_per_block: Complex64::ONE,
            phase: Complex64::ONE,
            in_block: 0,
            taps,
            // Silence before the start centres the first output on the first input.
            mixed: vec![0.0; filter.len() - 1],
        };
        mixer.tune(hz);
        mixer
    }

    /// The oscillator keeps its phase, so there is no click.
    pub fn tune(&mut self, hz: f64) {
        let (re, im) = (self.turns[self.in_block].re, self.turns[self.in_block].im);
        self.phase *= Complex64::cis(im.atan2(re).into());
        let turn =
            |samples: usize| Complex64::cis(-TAU * hz / f64::from(self.rate_hz) * samples as f64);
        (self.turns, self.turn_per_block) =
            ((0..BLOCK).map(turn).map(single).collect(), turn(BLOCK));
        self.in_block = 0;
    }

    /// One sample comes out for this many that go in.
    pub fn decimation(&self) -> usize {
        decimation(self.rate_hz)
    }

    /// More samples than its filter holds.
    pub fn reach(&self) -> usize {
        self.taps.len() / 2
    }

    /// Takes I and Q in turn.
    pub fn push(&mut self, interleaved: &[f32]) -> Baseband {
        let mut samples = interleaved.as_chunks().0;
        while !samples.is_empty() {
            let part;
            (part, samples) = samples.split_at(samples.len().min(BLOCK - self.in_block));
            let start = self.mixed.len();
            self.mixed.resize(start + 2 * part.len(), 0.0);
            let mixed = self.mixed[start..].as_chunks_mut().0;
            mix(part, &self.turns[self.in_block..], single(self.phase), mixed);
            self.in_block = (self.in_block + part.len()) % BLOCK;
            if self.in_block == 0 {
                self.phase *= self.turn_per_block;
            }
        }
        let baseband = decimate(&self.mixed, &self.taps, self.decimation());
        self.mixed.drain(..2 * self.decimation() * baseband.len());
        baseband
    }
}

fn decimation(rate_hz: u32) -> usize {
    (rate_hz / SAMPLE_RATE).max(1) as usize
}

#[multiversion(targets("x86_64+avx2"))]
fn mix(samples: &[[f32; 2]], turns: &[Complex32], phase: Complex32, mixed: &mut [[f32; 2]]) {
    for ((output, &[re, im]), turn) in mixed.iter_mut().zip(samples).zip(turns) {
        let product = Complex32::new(re, im) * turn * phase;
        *output = [product.re, product.im];
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn decimate(mixed: &[f32], taps: &[f32], decimation: usize) -> Baseband {
    let mut baseband = Vec::with_capacity(mixed.len() / 2 / decimation);
    for window in mixed.windows(taps.len()).step_by(2 * decimation) {
        let mut sums = [0.0; LANES];
        for (taps, samples) in taps.as_chunks::<LANES>().0.iter().zip(window.as_chunks::<LANES>().0)
        {
            for lane in 0..LANES {
                sums[lane] += taps[lane] * samples[lane];
            }
        }
        baseband.push(sums.as_chunks().0.iter().map(|&[re, im]| Complex32::new(re, im)).sum());
    }
    baseband
}

fn single(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}
