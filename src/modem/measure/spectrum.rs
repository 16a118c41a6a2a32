//! Spectra of audio and of the signal on the air, averaged over overlapping windows.

use std::f32::consts::PI;
use std::sync::{Arc, LazyLock};

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};
use serde::{Deserialize, Serialize};

use crate::clock::SAMPLE_RATE;
use crate::modem::periodogram::Periodogram;

const SIZE: usize = 1024;
pub const BIN_HZ: f32 = SAMPLE_RATE as f32 / SIZE as f32;
/// [`Spectrum::tilt_db`] of C4FM carrying random data: the shaping filter lifts the top.
pub const RANDOM_DATA_TILT_DB: f32 = 1.5;

/// The power in each bin, with a full-scale sine as 1.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Spectrum(pub Vec<f32>);

impl Spectrum {
    pub fn of(audio: &[f32]) -> Spectrum {
        static PERIODOGRAM: LazyLock<Periodogram> =
            LazyLock::new(|| Periodogram::new(SIZE, SIZE / 2));
        let mean = audio.iter().sum::<f32>() / audio.len().max(1) as f32;
        let centred: Vec<f32> = audio.iter().map(|sample| sample - mean).collect();
        let windows = audio.windows(SIZE).step_by(SIZE / 2).len().max(1);
        let scale = (4.0 / SIZE as f32).powi(2) / windows as f32;
        Spectrum(
            PERIODOGRAM
                .power(&centred, SIZE / 2 + 1)
                .into_iter()
                .map(|power| 1e-16 + scale * power as f32)
                .collect(),
        )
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

/// Each bin's share of the whole power, from 24 kHz below the channel to 24 kHz above.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AirSpectrum(pub Vec<f32>);

impl AirSpectrum {
    const SIZE: usize = 256;

    pub fn of(baseband: &[Complex32]) -> AirSpectrum {
        static FFT: LazyLock<Arc<dyn Fft<f32>>> =
            LazyLock::new(|| FftPlanner::new().plan_fft_forward(AirSpectrum::SIZE));
        // Steeper than Hann's, since the skirts that matter are 60 dB down.
        let window: Vec<f32> =
            (0..Self::SIZE).map(|i| (PI * i as f32 / Self::SIZE as f32).sin().powi(4)).collect();
        let mut power = vec![1e-20; Self::SIZE];
        for block in baseband.windows(Self::SIZE).step_by(Self::SIZE / 2) {
            let mut block: Vec<Complex32> =
                block.iter().zip(&window).map(|(sample, weight)| sample * weight).collect();
            FFT.process(&mut block);
            power.iter_mut().zip(block).for_each(|(power, bin)| *power += bin.norm_sqr());
        }
        power.rotate_left(Self::SIZE / 2);
        let total: f32 = power.iter().sum();
        AirSpectrum(power.into_iter().map(|power| power / total).collect())
    }

    /// Each bin's distance from the channel in hertz, and its share.
    pub fn bins(&self) -> impl Iterator<Item = (f32, f32)> + '_ {
        let hz = |bin: usize| (bin as f32 / Self::SIZE as f32 - 0.5) * SAMPLE_RATE as f32;
        self.0.iter().enumerate().map(move |(bin, &share)| (hz(bin), share))
    }

    /// The band that holds 99% of the power.
    pub fn width_hz(&self) -> f32 {
        let edge = |wanted: f32| {
            let mut below = 0.0;
            let reached = |&(_, share): &(f32, f32)| {
                below += share;
                below >= wanted
            };
            self.bins().find(reached).map_or(0.0, |(hz, _)| hz)
        };
        edge(0.995) - edge(0.005)
    }
}
