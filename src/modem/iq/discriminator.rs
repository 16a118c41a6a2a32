//! An IF filter, a discriminator and an audio filter.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::{FULL_SCALE_HZ, low_pass};
use crate::modem::filter::Fir;

const IF_TRANSITION_HZ: f64 = 3000.0;
/// The deep decoding pass listens to the noise up to here.
const AUDIO_HZ: f64 = 8000.0;

/// What the IF filter is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    /// It passes little noise, with room for a radio that is some hundreds of hertz off.
    Decoding = 8600,
    /// It passes all of the signal.
    Measuring = 14_000,
}

pub struct Discriminator {
    if_filters: [Fir; 2],
    previous: Complex32,
    per_radian: f32,
    audio_filter: Fir,
    /// Of its filters, in samples.
    pub delay: usize,
}

impl Discriminator {
    pub fn new(rate_hz: f64, width: Width) -> Discriminator {
        let narrow = low_pass(f64::from(width as u32) / 2.0 / rate_hz, IF_TRANSITION_HZ / rate_hz);
        let audio = low_pass(AUDIO_HZ / rate_hz, AUDIO_HZ / rate_hz);
        Discriminator {
            delay: narrow.len() / 2 + audio.len() / 2,
            if_filters: [Fir::new(narrow.clone()), Fir::new(narrow)],
            previous: Complex32::ZERO,
            per_radian: (rate_hz / TAU) as f32 / FULL_SCALE_HZ,
            audio_filter: Fir::new(audio),
        }
    }

    /// A sample of audio for each of the baseband.
    pub fn push(&mut self, baseband: &[Complex32]) -> Vec<f32> {
        let (mut real, mut imaginary): (Vec<f32>, Vec<f32>) =
            baseband.iter().map(|sample| (sample.re, sample.im)).unzip();
        self.if_filters[0].filter(&mut real);
        self.if_filters[1].filter(&mut imaginary);
        let step = |(re, im): (f32, f32)| {
            let sample = Complex32::new(re, im);
            let turn = sample * std::mem::replace(&mut self.previous, sample).conj();
            // Where a recording is exactly silent, the sign of zero must not make a half turn.
            if turn == Complex32::ZERO { 0.0 } else { turn.arg() * self.per_radian }
        };
        let mut audio: Vec<f32> = real.into_iter().zip(imaginary).map(step).collect();
        self.audio_filter.filter(&mut audio);
        audio
    }
}
