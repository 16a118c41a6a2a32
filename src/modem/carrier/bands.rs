//! The audio's spectrum in a dozen bands, every 2 ms.

use std::f32::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};
use serde::{Deserialize, Serialize};

use crate::clock::SAMPLE_RATE;
use crate::modem::filter::OnePole;

pub const HOP: usize = 96;
const WINDOW: usize = 256;
const BIN_HZ: f32 = SAMPLE_RATE as f32 / WINDOW as f32;
/// Three poles here keep hum and squelch tones out of the lowest band.
const HUM_CORNER_HZ: f32 = 220.0;
/// Added to every band, so that digital silence has a level: -90 dBFS, a 16-bit card's last bit.
const FLOOR: f32 = 1e-9;

pub const COUNT: usize = 12;
/// Centred on 0.5, 0.8, 1.2, 1.7, 2.3, 2.8, 3.4, 4.0, 4.9, 5.9, 7.2 and 14 kHz.
const BINS: [Range<usize>; COUNT] =
    [2..4, 4..6, 6..8, 8..11, 11..14, 14..17, 17..20, 20..24, 24..29, 29..35, 35..43, 64..86];

/// Where most of speech's power is.
pub const SPEECH: Range<usize> = 0..4;
/// Where modulation is, and what every audio path passes.
pub const LOW: Range<usize> = 0..5;
/// Above the modulation, and inside the narrowest IF filter.
pub const MIDDLE: Range<usize> = 5..8;
pub const HIGH: Range<usize> = 8..11;
/// All that a radio may be expected to pass.
pub const AUDIO: Range<usize> = 0..11;
/// Beyond most radios' audio, so usually the sound card's hiss alone.
pub const BEYOND: usize = 11;

/// Power density in each band. White noise reads its own power, with full scale as 1, in all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Bands(pub [f32; COUNT]);

pub fn width_hz(band: usize) -> f32 {
    BINS[band].len() as f32 * BIN_HZ
}

impl Bands {
    pub fn from_fn(each: impl FnMut(usize) -> f32) -> Bands {
        Bands(std::array::from_fn(each))
    }

    /// The mean density in `bands`.
    pub fn mean(&self, bands: Range<usize>) -> f32 {
        let sum: f32 = bands.clone().map(|band| self.0[band] * width_hz(band)).sum();
        sum / bands.map(width_hz).sum::<f32>()
    }

    /// Band by band. The audio path's response cancels, whatever it is.
    pub fn over(&self, other: &Bands) -> Bands {
        Bands::from_fn(|band| self.0[band] / other.0[band])
    }

    /// Moved by `share` of the way to `other`.
    pub fn towards(&self, other: &Bands, share: f32) -> Bands {
        Bands::from_fn(|band| self.0[band] + share * (other.0[band] - self.0[band]))
    }

    pub fn scaled(&self, gain: f32) -> Bands {
        Bands(self.0.map(|density| gain * density))
    }

    /// Whether audio could have given this.
    pub fn is_possible(&self) -> bool {
        self.0.iter().all(|density| (FLOOR / 100.0..1e3).contains(density))
    }
}

pub struct Analyser {
    hum_filter: [OnePole; 3],
    fft: Arc<dyn RealToComplex<f32>>,
    taper: [f32; WINDOW],
    /// Undoes the taper's gain and the hum filter's loss.
    scale: Bands,
    /// The last window's overlap with the next, and then what has come since.
    audio: Vec<f32>,
    scratch: Vec<Complex32>,
}

impl Analyser {
    pub fn new() -> Analyser {
        let fft = RealFftPlanner::new().plan_fft_forward(WINDOW);
        let taper = std::array::from_fn(|i| (PI * (i as f32 + 0.5) / WINDOW as f32).sin().powi(2));
        let energy: f32 = taper.iter().map(|weight: &f32| weight * weight).sum();
        let passed = |bin: usize| (1.0 + (HUM_CORNER_HZ / (bin as f32 * BIN_HZ)).powi(2)).powi(-3);
        Analyser {
            hum_filter: [OnePole::new(HUM_CORNER_HZ); 3],
            scratch: fft.make_scratch_vec(),
            fft,
            taper,
            scale: Bands::from_fn(|band| {
                1.0 / (energy * BINS[band].clone().map(passed).sum::<f32>())
            }),
            audio: vec![0.0; WINDOW - HOP],
        }
    }

    pub fn push(&mut self, audio: &[f32]) -> Vec<Bands> {
        let mut filters = self.hum_filter;
        self.audio.extend(audio.iter().map(|&sample| {
            let sample = if sample.is_nan() { 0.0 } else { sample.clamp(-2.0, 2.0) };
            filters.iter_mut().fold(sample, |sample, filter| filter.high_pass(sample))
        }));
        self.hum_filter = filters;
        let hops = (self.audio.len() - (WINDOW - HOP)) / HOP;
        let spectra = (0..hops).map(|hop| self.spectrum(hop * HOP)).collect();
        self.audio.drain(..hops * HOP);
        spectra
    }

    fn spectrum(&mut self, start: usize) -> Bands {
        let audio = &self.audio[start..start + WINDOW];
        let mut window: [f32; WINDOW] = std::array::from_fn(|i| audio[i] * self.taper[i]);
        // This keeps the squares of near-silence out of the slow denormal range.
        window[0] += 1e-9;
        let mut bins = [Complex32::ZERO; WINDOW / 2 + 1];
        // It fails only for buffers of the wrong length.
        self.fft.process_with_scratch(&mut window, &mut bins, &mut self.scratch).ok();
        let power = |band: usize| bins[BINS[band].clone()].iter().map(Complex32::norm_sqr);
        Bands::from_fn(|band| FLOOR + self.scale.0[band] * power(band).sum::<f32>())
    }
}
