//! An FM receiver for I/Q samples: it tunes, filters and discriminates.
//!
//! The samples are mixed down, decimated to between 48 and 96 kHz, filtered and discriminated, so
//! that full scale is exactly 12 kHz. The IF filter is 8.6 kHz wide for `decode` and `replay`, and
//! 14 kHz for `measure` and the console. It is centred on the signal in the first minute's average
//! spectrum, leaving out the spike at 0 Hz, while offsets are still read from the channel's own
//! frequency.

mod discriminator;
mod mixer;
mod scanner;
mod strength;
mod survey;

#[cfg(test)]
mod tests;

use std::f64::consts::{PI, TAU};

use num_complex::Complex32;

pub use self::discriminator::{Discriminator, Width};
use self::mixer::Mixer;
pub use self::scanner::{Monitored, Plan, Scanner, Status};
pub use self::survey::Survey;

/// The deviation of full-scale audio. It is exact, so I/Q needs no calibration.
pub const FULL_SCALE_HZ: f32 = 12_000.0;
/// A Blackman window's transition band is this many cycles of its length wide.
const TRANSITION: f64 = 5.5;

/// One channel, at the centre.
pub type Baseband = Vec<Complex32>;

/// Where to listen, in hertz from the centre of the samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    /// Where the filter is put.
    pub signal_hz: f64,
    /// Where the signal should be: what the audio calls zero.
    pub channel_hz: f64,
}

/// For a recording: it stays where it is put, and its audio is neither late nor short.
pub struct Tuner {
    mixer: Mixer,
    discriminator: Discriminator,
    zero: f32,
    /// How much of the filters' delay has yet to be dropped.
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
        let mixer = Mixer::new(rate_hz, tuning.signal_hz);
        let discriminator =
            Discriminator::new(f64::from(rate_hz) / mixer.decimation() as f64, width);
        let zero = (tuning.signal_hz - tuning.channel_hz) as f32 / FULL_SCALE_HZ;
        Tuner { to_drop: discriminator.delay, mixer, discriminator, zero, taken: 0, given: 0 }
    }

    /// One sample of audio comes out for this many that go in.
    pub fn decimation(&self) -> u32 {
        self.mixer.decimation() as u32
    }

    /// Takes I and Q in turn, and returns audio.
    pub fn push(&mut self, interleaved: &[f32]) -> Vec<f32> {
        let audio = self.discriminator.push(&self.mixer.push(interleaved));
        let dropped = self.to_drop.min(audio.len());
        self.to_drop -= dropped;
        self.taken += interleaved.len() as u64 / 2;
        self.given += (audio.len() - dropped) as u64;
        audio[dropped..].iter().map(|sample| sample + self.zero).collect()
    }

    /// What the filters still hold.
    pub fn finish(&mut self) -> Vec<f32> {
        let owed = self.taken.div_ceil(self.decimation().into()) - self.given;
        let held = self.mixer.reach() + self.discriminator.delay * self.mixer.decimation();
        let mut audio = self.push(&vec![0.0; 2 * held]);
        audio.truncate(owed as usize);
        audio
    }
}
