//! Closer guesses at a path with a high-pass, from the skirt of the audio's spectrum.
//!
//! A steep filter must be known to a few percent before any frame can be read through it. Its skirt
//! tells that: with six poles, 1% of the corner is half a decibel.

use std::ops::Range;
use std::sync::LazyLock;

use super::path::{DE_EMPHASIS_HZ, Path};
use crate::modem::butterworth::{Corner, MOST_POLES};
use crate::modem::least_squares::least_squares;
use crate::modem::periodogram::Periodogram;

static PERIODOGRAM: LazyLock<Periodogram> = LazyLock::new(|| Periodogram::new(4096, 3072));
/// In bins of 12 Hz. They stop short of the preamble's tone, past which noise and P25 differ.
const BINS: Range<usize> = 3..96;
/// Above any radio's audio, where there is only the sound card's hiss.
const HISS_BINS: Range<usize> = 1400..1500;
/// A band must be this far above the hiss to count.
const LEAST_OVER_HISS: f64 = 4.0;
/// A misfit past this, in nepers, is more likely hum than the filter, and counts for less.
const OUTLIER: f64 = 0.5;
/// What each filter must take off the misfit to be believed, as a share of it.
const WORTH_A_FILTER: f64 = 0.92;
const ROUNDS: usize = 8;
/// In one round a corner moves by no more than this, in nepers. The damping holds still one that
/// makes no difference.
const LONGEST_STEP: f64 = 0.3;
const DAMPING: f64 = 0.5;

/// The corners that a fit moves.
const CORNERS: [fn(&mut Path) -> Option<&mut f64>; 3] = [
    |path| path.high_pass.as_mut().map(|corner| &mut corner.hz),
    |path| path.coupling.as_mut().map(|corner| &mut corner.hz),
    |path| path.de_emphasis_hz.as_mut(),
];

struct Band {
    bins: Range<usize>,
    log_power: f64,
}

struct Skirt {
    bands: Vec<Band>,
    log_hiss: f64,
}

/// Paths like `rough` that fit the audio's spectrum, the likeliest first; none if it has no high-pass.
/// They have no low-pass: undoing one that is not there does far more harm than leaving one that is.
pub fn fits(audio: &[f32], rough: Path) -> Vec<Path> {
    let Some(corner) = rough.high_pass else { return Vec::new() };
    let skirt = Skirt::of(audio);
    let mut fits = Vec::new();
    for poles in corner.poles.saturating_sub(2).max(1)..=(corner.poles + 2).min(MOST_POLES) {
        for coupling in [None, Some(1), Some(2)] {
            for de_emphasis_hz in [None, rough.de_emphasis_hz.or(Some(DE_EMPHASIS_HZ))] {
                let high_pass = Some(Corner { poles, ..corner });
                let coupling = coupling.map(|poles| Corner { hz: corner.hz / 3.0, poles });
                let (path, misfit) =
                    skirt.fit(Path { de_emphasis_hz, high_pass, coupling, ..Path::FLAT });
                if path.is_possible() {
                    fits.push((path, misfit / WORTH_A_FILTER.powi(path.filters())));
                }
            }
        }
    }
    fits.sort_by(|a, b| a.1.total_cmp(&b.1));
    fits.into_iter().map(|(path, _)| path).collect()
}

impl Skirt {
    fn of(audio: &[f32]) -> Skirt {
        let power = PERIODOGRAM.power(audio, HISS_BINS.end);
        let mean =
            |bins: &Range<usize>| power[bins.clone()].iter().sum::<f64>() / bins.len() as f64;
        // Audio that reaches that high hides the hiss there, but a steep filter bares it at the bottom.
        let hiss = BINS.map(|from| mean(&(from..from + 4))).fold(mean(&HISS_BINS), f64::min);
        // Each is about a tenth as wide as its frequency.
        let band = |from: usize| from..from + (from / 10).max(1);
        let bands = std::iter::successors(Some(band(BINS.start)), |last| Some(band(last.end)))
            .take_while(|bins| bins.end <= BINS.end)
            .filter(|bins| mean(bins) > LEAST_OVER_HISS * hiss);
        let bands = bands.map(|bins| Band { log_power: (mean(&bins) - hiss).ln(), bins }).collect();
        Skirt { bands, log_hiss: hiss.ln() }
    }

    /// How much more power each band has than `path` would give it, in nepers.
    fn excess(&self, path: &Path) -> Vec<f64> {
        let excess = |Band { bins, log_power }: &Band| {
            // The window spreads a bin as two points this far either side would.
            let spread = ((bins.len().pow(2) - 1) as f64 / 12.0 + 1.0 / 3.0).sqrt();
            let middle = (bins.start + bins.end - 1) as f64 / 2.0;
            let gain = |bin: f64| path.power_gain(PERIODOGRAM.hz(bin));
            log_power - gain(middle - spread).midpoint(gain(middle + spread)).ln()
        };
        self.bands.iter().map(excess).collect()
    }

    /// Gauss-Newton, on the logarithms of the corners. The path that it returns suits the hiss, and comes with its misfit.
    fn fit(&self, mut path: Path) -> (Path, f64) {
        const NUDGE: f64 = 1e-3;
        let widths = || self.bands.iter().map(|band| band.bins.len() as f64);
        let mut weights: Vec<f64> = widths().collect();
        for _ in 0..ROUNDS {
            let excess = levelled(self.excess(&path), &weights);
            let slopes = CORNERS.map(|corner| {
                let mut nudged = path;
                let Some(hz) = corner(&mut nudged) else { return vec![0.0; excess.len()] };
                *hz *= NUDGE.exp();
                let after = levelled(self.excess(&nudged), &weights);
                excess.iter().zip(after).map(|(before, after)| (before - after) / NUDGE).collect()
            });
            let row = |(band, weight): (usize, &f64)| {
                (
                    slopes.each_ref().map(|slope: &Vec<f64>| slope[band] * weight.sqrt()),
                    excess[band] * weight.sqrt(),
                )
            };
            let steps = least_squares(weights.iter().enumerate().map(row), DAMPING);
            let longest = steps.iter().fold(LONGEST_STEP, |longest, step| step.abs().max(longest));
            for (corner, step) in CORNERS.into_iter().zip(steps) {
                let ratio = (step * LONGEST_STEP / longest).exp();
                corner(&mut path).into_iter().for_each(|hz| *hz *= ratio);
            }
            let trust = |error: &f64| OUTLIER / error.abs().max(OUTLIER);
            weights = widths().zip(&excess).map(|(width, error)| width * trust(error)).collect();
        }
        let excess = self.excess(&path);
        let over_hiss = ((mean(&excess, &weights) - self.log_hiss) / 2.0).exp();
        let excess = levelled(excess, &weights);
        (path.above_hiss(over_hiss), dot(&excess, &excess, &weights))
    }
}

/// Less their mean: the audio's level is not known.
fn levelled(mut values: Vec<f64>, weights: &[f64]) -> Vec<f64> {
    let mean = mean(&values, weights);
    values.iter_mut().for_each(|value| *value -= mean);
    values
}

fn mean(values: &[f64], weights: &[f64]) -> f64 {
    let sum: f64 = values.iter().zip(weights).map(|(value, weight)| value * weight).sum();
    sum / weights.iter().sum::<f64>()
}

fn dot(a: &[f64], b: &[f64], weights: &[f64]) -> f64 {
    a.iter().zip(b).zip(weights).map(|((a, b), weight)| a * b * weight).sum()
}
