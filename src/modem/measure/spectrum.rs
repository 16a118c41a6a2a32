//! The audio spectrum, averaged over overlapping windows.

use std::f32::consts::PI;
use std::sync::{Arc, LazyLock};

use realfft::{RealFftPlanner, RealToComplex};

use crate::clock::SAMPLE_RATE;

const SIZE: usize = 1024;
pub const BIN_HZ: f32 = SAMPLE_RATE as f32 / SIZE as f32;
/// [`Spectrum::tilt_db`] of C4FM carrying random data: the shaping filter lifts the top.
pub const RANDOM_DATA_TILT_DB: f32 = 1.5;

/// The power in each bin, with a full-scale sine as 1.
#[derive(Clone, Debug, Default)]
pub struct Spectrum(pub Vec<f32>);

impl Spectrum {
    pub fn of(audio: &[f32]) -> Spectrum {
        static FFT: LazyLock<Arc<dyn RealToComplex<f32>>> =
            LazyLock::new(|| RealFftPlanner::new().plan_fft_forward(SIZE));
        static HANN: LazyLock<[f32; SIZE]> =
            LazyLock::new(|| std::array::from_fn(|i| (PI * i as f32 / SIZE as f32).sin().powi(2)));
        let mean = audio.iter().sum::<f32>() / audio.len().max(1) as f32;
        let windows = audio.windows(SIZE).step_by(SIZE / 2);
        let scale = (4.0 / SIZE as f32).powi(2) / windows.len() as f32;
        let (mut power, mut bins) = (vec![1e-16; SIZE / 2 + 1], FFT.make_output_vec());
        for window in windows {
            let mut shaped: Vec<f32> = window
                .iter()
                .zip(HANN.iter())
                .map(|(sample, hann)| (sample - mean) * hann)
                .collect();
            if FFT.process(&mut shaped, &mut bins).is_ok() {
                power
                    .iter_mut()
                    .zip(&bins)
                    .for_each(|(power, bin)| *power += scale * bin.norm_sqr());
            }
        }
        Spectrum(power)
    }

    fn density_db(&self, from_hz: f32, to_hz: f32) -> f32 {
        let bins =
            self.0.get((from_hz / BIN_HZ) as usize..(to_hz / BIN_HZ) as usize).unwrap_or_default();
        10.0 * (bins.iter().sum::<f32>() / bins.len() as f32).log10()
    }

    /// The bands leave out the preamble's 1200 Hz and the 2400 Hz of zero data.
    pub fn tilt_db(&self) -> f32 {
        self.density_db(1400.0, 2200.0) - self.density_db(250.0, 1000.0)
    }

    /// What lies below a speech filter's 300 Hz, against what lies above.
    pub fn bass_db(&self) -> f32 {
        self.density_db(47.0, 190.0) - self.density_db(450.0, 1000.0)
    }
}
