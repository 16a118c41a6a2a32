//! A model of the filters between a discriminator and the sound card, and the filter that undoes it.

use std::f64::consts::{PI, TAU};

use crate::clock::SAMPLE_RATE;

/// A high-pass leaves nothing at 0 Hz to bring back, so it is only moved down: to this, which the
/// receiver follows by itself,
const LOWEST_HZ: f64 = 10.0;
/// or to where it would take more than this gain, which would bring up the sound card's hiss.
const MOST_GAIN: f64 = 30_000.0;
/// A low-pass is moved up to here. The deep pass listens to the noise that far.
const HIGHEST_HZ: f64 = 8000.0;

pub const VOICE_BAND: Corner = Corner { hz: 3000.0, poles: 4 };

/// A Butterworth filter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corner {
    pub hz: f64,
    pub poles: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Path {
    /// A one-pole low-pass.
    pub de_emphasis_hz: Option<f64>,
    pub high_pass: Option<Corner>,
    pub low_pass: Option<Corner>,
}

/// One or two poles, and as many zeros.
#[derive(Clone)]
struct Section {
    zeros: [f64; 2],
    poles: [f64; 2],
    state: [f64; 2],
}

#[derive(Clone)]
pub struct Inverse {
    sections: Vec<Section>,
}

impl Corner {
    /// Its poles by ones and twos, each as the `a` and `b` of `1 + a/z + b/z²`.
    fn factors(self) -> impl Iterator<Item = [f64; 2]> {
        let turn = TAU * self.hz / f64::from(SAMPLE_RATE);
        let pair = move |k: u32| {
            let (decay, ring) = (PI * f64::from(2 * k + 1) / f64::from(2 * self.poles)).sin_cos();
            let radius = (-turn * decay).exp();
            [-2.0 * radius * (turn * ring).cos(), radius * radius]
        };
        (0..self.poles / 2).map(pair).chain((self.poles % 2 == 1).then(|| [-(-turn).exp(), 0.0]))
    }
}

impl Path {
    pub const FLAT: Path = Path { de_emphasis_hz: None, high_pass: None, low_pass: None };

    pub fn filters(&self) -> i32 {
        let present =
            [self.de_emphasis_hz.is_some(), self.high_pass.is_some(), self.low_pass.is_some()];
        present.into_iter().map(i32::from).sum()
    }

    pub fn power_gain(&self, hz: f64) -> f64 {
        let beyond = |ratio: f64, poles: u32| 1.0 / (1.0 + ratio.powi(2 * poles as i32));
        self.de_emphasis_hz.map_or(1.0, |corner| beyond(hz / corner, 1))
            * self.high_pass.map_or(1.0, |corner| beyond(corner.hz / hz, corner.poles))
            * self.low_pass.map_or(1.0, |corner| beyond(hz / corner.hz, corner.poles))
    }

    /// Its gain is of no account, because the receiver takes any level.
    pub fn inverse(&self) -> Inverse {
        let de_emphasis = self.de_emphasis_hz.map(|hz| Corner { hz, poles: 1 });
        let low_passes =
            de_emphasis.into_iter().chain(self.low_pass).map(|corner| (corner, HIGHEST_HZ));
        let high_pass = self.high_pass.map(|corner| {
            (corner, LOWEST_HZ.max(corner.hz / MOST_GAIN.powf(1.0 / f64::from(corner.poles))))
        });
        let moved = |(corner, hz): (Corner, f64)| {
            let section = |(zeros, poles)| Section { zeros, poles, state: [0.0; 2] };
            corner.factors().zip(Corner { hz, ..corner }.factors()).map(section)
        };
        Inverse { sections: low_passes.chain(high_pass).flat_map(moved).collect() }
    }
}

impl Inverse {
    pub fn filter(&mut self, audio: &[f32]) -> Vec<f32> {
        let each = |&sample: &f32| {
            let step = |x: f64, section: &mut Section| {
                // The tiny constant keeps the state out of the slow denormal range during silence.
                let y = x + section.state[0] + 1e-30;
                let [first, second] = [0, 1].map(|i| section.zeros[i] * x - section.poles[i] * y);
                section.state = [first + section.state[1], second];
                y
            };
            self.sections.iter_mut().fold(f64::from(sample), step) as f32
        };
        audio.iter().map(each).collect()
    }
}
