//! A first guess at the path, from the audio's spectrum alone. An idle discriminator's noise and P25
//! are both about level below 2 kHz, so what is missing there was filtered out.

use std::ops::Range;
use std::sync::LazyLock;

use super::path::{Path, VOICE_BAND};
use crate::modem::butterworth::Corner;
use crate::modem::periodogram::Periodogram;

static PERIODOGRAM: LazyLock<Periodogram> = LazyLock::new(|| Periodogram::new(2048, 1536));
/// In bins of 23 Hz. The preamble's tone, in bin 51, is left out.
const BANDS: [Range<usize>; 11] =
    [2..4, 4..6, 6..8, 8..11, 11..15, 15..20, 20..27, 27..36, 36..46, 57..70, 70..86];
/// Below the strongest band. Any lower is the window's leakage, hum or the sound card's hiss.
const DEPTH_DB: f64 = 30.0;
const DE_EMPHASES_HZ: [f64; 5] = [140.0, 212.0, 350.0, 700.0, 2122.0];
/// What each filter must take off the misfit, in dB², to be believed.
const PRICE: f64 = 0.15;

type Shape = [f64; BANDS.len()];

static SHAPES: LazyLock<Vec<(Path, Shape)>> = LazyLock::new(|| {
    let corners = [1, 2, 3, 4, 6].into_iter().flat_map(|poles| {
        (0..16).map(move |step| Some(Corner { hz: 50.0 * 1.17_f64.powi(step), poles }))
    });
    let mut shapes = Vec::new();
    for high_pass in corners.chain([None]) {
        for de_emphasis_hz in DE_EMPHASES_HZ.map(Some).into_iter().chain([None]) {
            // A voice-band high-pass seldom comes without its low-pass.
            let low_pass = high_pass.filter(|corner| corner.hz > 190.0).map(|_| VOICE_BAND);
            let path = Path { de_emphasis_hz, high_pass, low_pass, ..Path::FLAT };
            shapes.push((path, shape(|bin| path.power_gain(PERIODOGRAM.hz(bin as f64)))));
        }
    }
    shapes
});

/// In dB, from the power in each bin.
fn shape(power: impl Fn(usize) -> f64) -> Shape {
    let level = |band: Range<usize>| {
        10.0 * (band.clone().map(&power).sum::<f64>() / band.len() as f64).log10()
    };
    let levels = BANDS.map(level);
    let strongest = levels.into_iter().fold(f64::MIN, f64::max);
    levels.map(|level| (level - strongest).max(-DEPTH_DB))
}

pub fn guess(audio: &[f32]) -> Path {
    let power = PERIODOGRAM.power(audio, BANDS[BANDS.len() - 1].end);
    if power.iter().sum::<f64>() <= 0.0 {
        return Path::FLAT;
    }
    let heard = shape(|bin| power[bin]);
    let cost = |(path, shape): &(Path, Shape)| {
        // A wide band is measured better.
        let weighted = || {
            BANDS
                .iter()
                .enumerate()
                .map(|(i, band)| ((band.len() as f64).sqrt(), heard[i] - shape[i]))
        };
        let total: f64 = weighted().map(|(weight, _)| weight).sum();
        let gain = weighted().map(|(weight, error)| weight * error).sum::<f64>() / total;
        let misfit =
            weighted().map(|(weight, error)| weight * (error - gain).powi(2)).sum::<f64>() / total;
        misfit + PRICE * f64::from(path.filters())
    };
    let costs = SHAPES.iter().map(|candidate| (candidate.0, cost(candidate)));
    costs.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(Path::FLAT, |(path, _)| path)
}
