//! The power spectrum of some audio, summed over Hann windows.

use std::f32::consts::PI;
use std::sync::Arc;

use realfft::{RealFftPlanner, RealToComplex};

use crate::clock::SAMPLE_RATE;

pub struct Periodogram {
    transform: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    step: usize,
}

impl Periodogram {
    /// A window begins every `step` samples.
    pub fn new(length: usize, step: usize) -> Periodogram {
        let window = (0..length).map(|i| (PI * i as f32 / length as f32).sin().powi(2)).collect();
        Periodogram { transform: RealFftPlanner::new().plan_fft_forward(length), window, step }
    }

    pub fn hz(&self, bin: f64) -> f64 {
        bin * f64::from(SAMPLE_RATE) / self.window.len() as f64
    }

    /// In the first so many `bins`.
    pub fn power(&self, audio: &[f32], bins: usize) -> Vec<f64> {
        let (mut power, mut output) = (vec![0.0; bins], self.transform.make_output_vec());
        for block in audio.windows(self.window.len()).step_by(self.step) {
            let mut block: Vec<f32> =
                block.iter().zip(&self.window).map(|(sample, weight)| sample * weight).collect();
            if self.transform.process(&mut block, &mut output).is_ok() {
                for (power, bin) in power.iter_mut().zip(&output) {
                    *power += f64::from(bin.norm_sqr());
                }
            }
        }
        power
    }
}
