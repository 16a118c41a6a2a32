//! An FM receiver for I/Q samples: it tunes, filters and discriminates.

mod survey;

#[cfg(test)]
mod tests;

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};

pub use self::survey::Survey;
use super::filter::Fir;
use crate::clock::SAMPLE_RATE;

/// The deviation of full-scale audio. It is exact, so I/Q needs no calibration.
pub const FULL_SCALE_HZ: f32 = 12_000.0;
/// A Blackman window's transition band is this many cycles of its length wide.
const TRANSITION: f64 = 5.5;
/// Nothing folds back to within this of the channel when the rate is lowered.
const GUARD_HZ: f64 = 10_000.0;
const IF_TRANSITION_HZ: f64 = 3000.0;
/// The deep decoding pass listens to the noise up to here.
const AUDIO_HZ: f64 = 8000.0;
/// Samples that are mixed with one table of the oscillator.
const BLOCK: usize = 1024;
const LANES: usize = 16;

/// What the IF filter is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    /// It passes little noise, with room for a radio that is some hundreds of hertz off.
    Decoding = 8600,
    /// It passes all of the signal.
    Measuring = 14_000,
}

/// Where to listen, in hertz from the centre of the samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    /// Where the filter is put.
    pub signal_hz: f64,
    /// Where the signal should be: what the audio calls zero.
    pub channel_hz: f64,
}

pub struct Tuner {
    /// The oscillator through one block, its phase at the block's start, and how far into it it is.
    turns: Vec<Complex32>,
    phase: Complex64,
    turn_per_block: Complex64,
    in_block: usize,
    decimation: usize,
    /// Each tap twice, for I and Q, in whole lanes.
    taps: Vec<f32>,
    mixed: Vec<f32>,
    if_filters: [Fir; 2],
    previous: Complex32,
    per_radian: f32,
    zero: f32,
    audio_filter: Fir,
    /// The filters' delay in samples of audio, and how much of it has yet to be dropped.
    delay: usize,
    to_drop: usize,
    /// Samples in and out, so far.
    taken: u64,
    given: u64,
}

/// A Blackman-windowed sinc. Both figures are in cycles a sample.
fn low_pass(cutoff: f64, transition: f64) -> Vec<f32> {
    let half = (TRANSITION / transition / 2.0).ceil();
    let tap = |t: f64| {
        let sinc = if t == 0.0 { 1.0 } else { (TAU * cutoff * t).sin() / (TAU * cutoff * t) };
        sinc * (0.42 + 0.5 * (PI * t / half).cos() + 0.08 * (TAU * t / half).cos())
    };
    let taps: Vec<f64> = (0..=2 * half as usize).map(|i| tap(i as f64 - half)).collect();
    let sum: f64 = taps.iter().sum();
    taps.iter().map(|tap| (tap / sum) as f32).collect()
}

impl Tuner {
    /// `rate_hz` is 48 kHz or more.
    pub fn new(rate_hz: u32, tuning: Tuning, width: Width) -> Tuner {
        let decimation = (rate_hz / SAMPLE_RATE).max(1) as usize;
        let (input_hz, audio_hz) = (f64::from(rate_hz), f64::from(rate_hz) / decimation as f64);
        let first = match decimation {
            1 => vec![1.0],
            _ => low_pass(audio_hz / 2.0 / input_hz, (audio_hz - 2.0 * GUARD_HZ) / input_hz),
        };
        let narrow =
            low_pass(f64::from(width as u32) / 2.0 / audio_hz, IF_TRANSITION_HZ / audio_hz);
        let audio = low_pass(AUDIO_HZ / audio_hz, AUDIO_HZ / audio_hz);
        let mut taps: Vec<f32> = first.iter().flat_map(|&tap| [tap; 2]).collect();
        taps.resize(taps.len().next_multiple_of(LANES), 0.0);
        let turn =
            |samples: usize| Complex64::cis(-TAU * tuning.signal_hz / input_hz * samples as f64);
        let delay = narrow.len() / 2 + audio.len() / 2;
        Tuner {
            turns: (0..BLOCK).map(turn).map(single).collect(),
            phase: Complex64::ONE,
            turn_per_block: turn(BLOCK),
            in_block: 0,
            decimation,
            // Silence before the start centres the first output on the first input.
            mixed: vec![0.0; first.len() - 1],
            taps,
            if_filters: [Fir::new(narrow.clone()), Fir::new(narrow)],
            previous: Complex32::ZERO,
            per_radian: (audio_hz / TAU) as f32 / FULL_SCALE_HZ,
            zero: (tuning.signal_hz - tuning.channel_hz) as f32 / FULL_SCALE_HZ,
            audio_filter: Fir::new(audio),
            delay,
            to_drop: delay,
            taken: 0,
            given: 0,
        }
    }

    /// One sample of audio comes out for this many that go in.
    pub fn decimation(&self) -> u32 {
        self.decimation as u32
    }

    /// Takes I and Q in turn, and returns audio.
    pub fn push(&mut self, interleaved: &[f32]) -> Vec<f32> {
        self.mix(interleaved.as_chunks().0);
        let [mut real, mut imaginary] = self.decimate();
        self.if_filters[0].filter(&mut real);
        self.if_filters[1].filter(&mut imaginary);
        let step = |(re, im): (f32, f32)| {
            let sample = Complex32::new(re, im);
            let turn = sample * std::mem::replace(&mut self.previous, sample).conj();
            // Where a recording is exactly silent, the sign of zero must not make a half turn.
            if turn == Complex32::ZERO {
                self.zero
            } else {
                turn.arg() * self.per_radian + self.zero
            }
        };
        let mut audio: Vec<f32> = real.into_iter().zip(imaginary).map(step).collect();
        self.audio_filter.filter(&mut audio);
        let dropped = self.to_drop.min(audio.len());
        self.to_drop -= dropped;
        self.taken += interleaved.len() as u64 / 2;
        self.given += (audio.len() - dropped) as u64;
        audio.split_off(dropped)
    }

    /// What the filters still hold.
    pub fn finish(&mut self) -> Vec<f32> {
        let owed = self.taken.div_ceil(self.decimation as u64) - self.given;
        let mut audio = self.push(&vec![0.0; self.taps.len() + 2 * self.delay * self.decimation]);
        audio.truncate(owed as usize);
        audio
    }

    fn mix(&mut self, mut samples: &[[f32; 2]]) {
        while !samples.is_empty() {
            let part;
            (part, samples) = samples.split_at(samples.len().min(BLOCK - self.in_block));
            let (phase, start) = (single(self.phase), self.mixed.len());
            self.mixed.resize(start + 2 * part.len(), 0.0);
            let outputs = self.mixed[start..].as_chunks_mut().0;
            for ((output, &[re, im]), turn) in
                outputs.iter_mut().zip(part).zip(&self.turns[self.in_block..])
            {
                let mixed = Complex32::new(re, im) * turn * phase;
                *output = [mixed.re, mixed.im];
            }
            self.in_block = (self.in_block + part.len()) % BLOCK;
            if self.in_block == 0 {
                self.phase *= self.turn_per_block;
            }
        }
    }

    fn decimate(&mut self) -> [Vec<f32>; 2] {
        let mut outputs = [Vec::new(), Vec::new()];
        for window in self.mixed.windows(self.taps.len()).step_by(2 * self.decimation) {
            let mut sums = [0.0; LANES];
            for (taps, samples) in
                self.taps.as_chunks::<LANES>().0.iter().zip(window.as_chunks::<LANES>().0)
            {
                for lane in 0..LANES {
                    sums[lane] += taps[lane] * samples[lane];
                }
            }
            for (side, output) in outputs.iter_mut().enumerate() {
                output.push(sums.iter().skip(side).step_by(2).sum());
            }
        }
        self.mixed.drain(..2 * self.decimation * outputs[0].len());
        outputs
    }
}

fn single(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}
