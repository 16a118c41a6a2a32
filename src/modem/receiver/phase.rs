//! Phase memory: the forward-backward algorithm over the carrier's phase.
//!
//! The running sum of the symbol values is the carrier's phase, and the noise on it does not
//! accumulate. Judging each symbol by the whole path of the phase, instead of by one noisy step,
//! is worth about 2 dB.

use std::f32::consts::{FRAC_PI_4, TAU};
use std::sync::LazyLock;

use multiversion::multiversion;

use crate::cai::Dibit;
use crate::cai::trellis::normalised;
use crate::modem::filter::sum_in_lanes;

const STATES: usize = 32;
const STATES_PER_UNIT: f32 = STATES as f32 / 8.0;

/// A weight for each phase around the circle.
type Circle = [f32; STATES];

/// The carrier's phase at the end of a symbol.
#[derive(Clone, Copy)]
pub struct Sighting {
    /// In units.
    pub phase: f32,
    /// Of the noise on `phase`, in units squared.
    pub variance: f32,
    /// The variance of the carrier's own movement during the symbol.
    pub wander: f32,
}

impl Sighting {
    /// Student's t on the circle: close to von Mises, but with the heavy tails of FM noise, and
    /// with no exponential to compute.
    #[inline(always)]
    fn likelihood(&self) -> Circle {
        static COMPASS: LazyLock<[Circle; 2]> = LazyLock::new(|| {
            [f32::cos, f32::sin].map(|f| circle(|s| f(TAU * s as f32 / STATES as f32)))
        });
        let [cosines, sines] = &*COMPASS;
        let (sin, cos) = (self.phase * FRAC_PI_4).sin_cos();
        let sharpness = 1.0 / (8.0 * self.variance * FRAC_PI_4 * FRAC_PI_4);
        circle(|s| {
            let base = 1.0 / (1.0 + sharpness * (1.0 - cos * cosines[s] - sin * sines[s]));
            base.powi(8) + 1e-4
        })
    }

    /// Lets the phase move to neighbouring states, and in a deep fade to any.
    #[inline(always)]
    fn blur(&self, weights: &Circle) -> Circle {
        let spread = self.wander * STATES_PER_UNIT * STATES_PER_UNIT / 2.0;
        let near = spread.min(0.3);
        let anywhere = ((spread - near) * 0.2).min(0.5) + 1e-5;
        let scale = (1.0 - anywhere) / (sum_in_lanes(weights) + 1e-30);
        let twice = Twice::new(weights);
        let (below, above) = (twice.from(STATES - 1), twice.from(1));
        circle(|s| {
            let local = (1.0 - 2.0 * near) * weights[s] + near * (below[s] + above[s]);
            scale * local + anywhere / STATES as f32
        })
    }
}

/// A circle written out twice, so that any rotation of it is a plain slice.
struct Twice([Circle; 2]);

impl Twice {
    fn new(weights: &Circle) -> Twice {
        Twice([*weights; 2])
    }

    #[inline(always)]
    fn from(&self, state: usize) -> &Circle {
        self.0.as_flattened()[state % STATES..].first_chunk().unwrap_or(&self.0[0])
    }
}

/// The circle as seen from each dibit's turn ahead (`sign` 1) or behind (-1).
#[inline(always)]
fn rotations(twice: &Twice, sign: f32) -> [&Circle; 4] {
    let turned =
        |symbol: Dibit| twice.from(((8.0 + sign * symbol.level()) * STATES_PER_UNIT) as usize);
    [turned(Dibit::ALL[0]), turned(Dibit::ALL[1]), turned(Dibit::ALL[2]), turned(Dibit::ALL[3])]
}

#[inline(always)]
fn dot(a: &Circle, b: &Circle) -> f32 {
    sum_in_lanes(&circle(|s| a[s] * b[s]))
}

#[inline(always)]
fn mix([w, x, y, z]: [&Circle; 4], [a, b, c, d]: [f32; 4]) -> Circle {
    circle(|s| a * w[s] + b * x[s] + c * y[s] + d * z[s])
}

/// A plain loop, which vectorises where `std::array::from_fn` leaves a call for each element.
#[inline(always)]
fn circle(weight: impl Fn(usize) -> f32) -> Circle {
    let mut circle = [0.0; STATES];
    for (state, slot) in circle.iter_mut().enumerate() {
        *slot = weight(state);
    }
    circle
}

/// What the phase path says about each symbol, given the `priors` of all the *other* symbols.
/// `start` is the phase before the first.
#[multiversion(targets("x86_64+avx2"))]
pub fn likelihoods(start: Sighting, sightings: &[Sighting], priors: &[[f32; 4]]) -> Vec<[f32; 4]> {
    let mut steps = Vec::with_capacity(sightings.len());
    let mut forward = start.likelihood();
    for (sighting, &prior) in sightings.iter().zip(priors) {
        let (before, seen) = (sighting.blur(&forward), sighting.likelihood());
        let twice = Twice::new(&before);
        let arrived = mix(rotations(&twice, -1.0), prior);
        forward = circle(|s| arrived[s] * seen[s]);
        steps.push((before, seen));
    }
    let mut result = vec![[0.0; 4]; steps.len()];
    let mut backward = [1.0; STATES];
    for (k, (before, seen)) in steps.iter().enumerate().rev() {
        let after = Twice::new(&circle(|s| backward[s] * seen[s]));
        let rotations @ [a, b, c, d] = rotations(&after, 1.0);
        result[k] = normalised([dot(before, a), dot(before, b), dot(before, c), dot(before, d)]);
        backward = sightings[k].blur(&mix(rotations, priors[k]));
    }
    result
}
