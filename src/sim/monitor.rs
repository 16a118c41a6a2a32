//! A software radio beside the simulated one.

use std::f32::consts::TAU;

use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::channel::FULL_SCALE_HZ;
use crate::clock::SAMPLE_RATE;
use crate::modem::iq::{Monitored, Status};

/// Of the station's own carrier, of what the station's receiver hears, and of the noise's peaks.
const OWN: f32 = 0.5;
const OTHERS: f32 = 0.1;
const NOISE: f32 = 0.002;

pub struct Monitor {
    phase: f32,
    rng: Xoshiro256PlusPlus,
}

impl Monitor {
    pub fn new() -> Monitor {
        Monitor { phase: 0.0, rng: Xoshiro256PlusPlus::seed_from_u64(0) }
    }

    /// Takes the modulation of the station's carrier and of anyone else's, if they are on.
    pub fn hear(
        &mut self,
        own: Option<&[f32]>,
        others: Option<&[f32]>,
        length: usize,
        keyed: bool,
    ) -> Monitored {
        let (amplitude, audio) = own
            .map(|audio| (OWN, audio))
            .or(others.map(|audio| (OTHERS, audio)))
            .unwrap_or_default();
        let sample = |i: usize| {
            let turn = TAU * FULL_SCALE_HZ / SAMPLE_RATE as f32 * audio.get(i).unwrap_or(&0.0);
            self.phase = (self.phase + turn) % TAU;
            let [re, im] = [0; 2].map(|_| self.rng.random_range(-NOISE..NOISE));
            Complex32::from_polar(amplitude, self.phase) + Complex32::new(re, im)
        };
        let baseband: Vec<Complex32> = (0..length).map(sample).collect();
        let power = baseband.iter().map(Complex32::norm_sqr).sum::<f32>() / length as f32;
        let strength_db = 10.0 * (power / (2.0 / 3.0 * NOISE * NOISE)).max(1.0).log10();
        let status = Status {
            occupied: !audio.is_empty(),
            strength_db,
            is_referenced: true,
            ..Status::default()
        };
        Monitored { baseband, keyed, status }
    }
}
