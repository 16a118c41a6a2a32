//! Filter design and streaming filters.

use std::f32::consts::{PI, TAU};

use multiversion::multiversion;

use crate::clock::SAMPLE_RATE;

const RATE: f32 = SAMPLE_RATE as f32;
/// Outputs that are worked out together.
pub const LANES: usize = 16;

/// A Hamming-windowed sinc of odd `length`, 6 dB down at `cutoff_hz`, with unit gain at 0 Hz.
pub fn low_pass(cutoff_hz: f32, length: usize) -> Vec<f32> {
    let half = (length / 2) as f32;
    let tap = |i: usize| {
        let t = i as f32 - half;
        let x = TAU * cutoff_hz / RATE * t;
        (if t == 0.0 { 1.0 } else { x.sin() / x }) * (0.54 + 0.46 * (PI * t / half).cos())
    };
    let sum: f32 = (0..length).map(tap).sum();
    (0..length).map(|i| tap(i) / sum).collect()
}

/// All that [`low_pass`] takes away.
pub fn high_pass(cutoff_hz: f32, length: usize) -> Vec<f32> {
    let mut taps: Vec<f32> = low_pass(cutoff_hz, length).iter().map(|tap| -tap).collect();
    taps[length / 2] += 1.0;
    taps
}

/// `output[i]` becomes the sum of `taps[j] * input[i + j]`. Sixteen outputs at a time stay in
/// vector registers, and each is summed in the same order wherever a buffer was cut.
pub fn correlate(input: &[f32], taps: &[f32], output: &mut [f32]) {
    correlate_spaced::<1>(input, taps, output);
}

/// The same, with the taps `STRIDE` samples apart.
#[multiversion(targets("x86_64+avx2"))]
pub fn correlate_spaced<const STRIDE: usize>(input: &[f32], taps: &[f32], output: &mut [f32]) {
    let (whole, rest) = output.as_chunks_mut::<LANES>();
    for (i, lanes) in whole.iter_mut().enumerate() {
        let mut sums = [0.0; LANES];
        for (j, tap) in taps.iter().enumerate() {
            let window = &input[i * LANES + j * STRIDE..][..LANES];
            for (sum, sample) in sums.iter_mut().zip(window) {
                *sum += tap * sample;
            }
        }
        *lanes = sums;
    }
    for (i, sum) in rest.iter_mut().enumerate() {
        let window = input[whole.len() * LANES + i..].iter().step_by(STRIDE);
        *sum = taps.iter().zip(window).fold(0.0, |sum, (tap, sample)| sum + tap * sample);
    }
}

/// Of a multiple of eight values. The compiler may not reorder a plain sum into vector registers.
#[inline(always)]
pub fn sum_in_lanes(values: &[f32]) -> f32 {
    let mut lanes = [0.0; 8];
    for values in values.as_chunks::<8>().0 {
        for lane in 0..8 {
            lanes[lane] += values[lane];
        }
    }
    let [a, b, c, d, e, f, g, h] = lanes;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// The weights of the four samples around a point that lies `t` of the way from the second to the third.
#[inline(always)]
pub fn cubic(t: f32) -> [f32; 4] {
    let (u, half) = (1.0 - t, 0.5 * t);
    [
        -half * u * u,
        1.0 + half * t * (3.0 * t - 5.0),
        half * (1.0 + t * (4.0 - 3.0 * t)),
        -half * t * u,
    ]
}

/// The value between samples; `None` near the ends.
#[inline]
pub fn interpolate(samples: &[f32], position: f64) -> Option<f32> {
    // A signed conversion is one instruction.
    let whole = position as i64;
    let &[a, b, c, d] =
        samples.get(usize::try_from(whole).ok()?.checked_sub(1)?..)?.first_chunk()?;
    let [w, x, y, z] = cubic((position - whole as f64) as f32);
    Some((w * a + x * b) + (y * c + z * d))
}

/// An FIR filter that keeps its history between buffers. The first tap is for the oldest sample.
#[derive(Clone)]
pub struct Fir {
    taps: Vec<f32>,
    input: Vec<f32>,
}

impl Fir {
    pub fn new(taps: Vec<f32>) -> Fir {
        Fir { input: vec![0.0; taps.len() - 1], taps }
    }

    pub fn filter(&mut self, samples: &mut [f32]) {
        self.input.extend_from_slice(samples);
        correlate(&self.input, &self.taps, samples);
        self.input.drain(..samples.len());
    }
}

/// One resistor and one capacitor.
#[derive(Clone, Copy)]
pub struct OnePole {
    rate: f32,
    level: f32,
}

impl OnePole {
    pub fn new(corner_hz: f32) -> OnePole {
        OnePole { rate: 1.0 - (-TAU * corner_hz / RATE).exp(), level: 0.0 }
    }

    pub fn low_pass(&mut self, sample: f32) -> f32 {
        // The tiny constant keeps the level out of the slow denormal range during silence.
        self.level += self.rate * (sample - self.level) + 1e-20;
        self.level
    }

    pub fn high_pass(&mut self, sample: f32) -> f32 {
        sample - self.low_pass(sample)
    }
}
