use num_complex::Complex64;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;

/// A fifth of a second: carriers, each with its frequency and amplitude, swung ±2 kHz at 700 Hz; a
/// spike at the centre; and noise.
fn band(rate_hz: u32, carriers: &[(f64, f64)]) -> Vec<f32> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let sample = |i: u32| {
        let t = f64::from(i) / f64::from(rate_hz);
        let swing = 2000.0 / 700.0 * (TAU * 700.0 * t).sin();
        let each =
            |&(hz, amplitude): &(f64, f64)| Complex64::from_polar(amplitude, TAU * hz * t + swing);
        let sum = carriers.iter().map(each).sum::<Complex64>() + 0.05;
        [sum.re, sum.im].map(|part| part as f32 + rng.random_range(-1e-5..1e-5))
    };
    (0..rate_hz / 5).flat_map(sample).collect()
}

#[test]
fn deviation_and_offset_are_true_at_any_rate_beside_a_stronger_neighbour() {
    for rate_hz in [48_000, 95_000, 250_000, 1_024_000, 2_400_000] {
        let samples = band(rate_hz, &[(-12_200.0, 0.01), (12_500.0, 0.5)]);
        let tuning = Tuning { signal_hz: -12_000.0, channel_hz: -12_500.0 };
        let mut tuner = Tuner::new(rate_hz, tuning, Width::Measuring);
        let mut audio: Vec<f32> =
            samples.chunks(2 * 777).flat_map(|part| tuner.push(part)).collect();
        audio.extend(tuner.finish());
        let audio_hz = f64::from(rate_hz) / f64::from(tuner.decimation());
        assert_eq!(
            audio.len(),
            (samples.len() / 2).div_ceil(tuner.decimation() as usize),
            "{rate_hz}"
        );
        for (i, sample) in audio.iter().enumerate().take(9000).skip(200) {
            // A step of phase is the frequency half a sample before.
            let expected = 300.0 + 2000.0 * (TAU * 700.0 * (i as f64 - 0.5) / audio_hz).cos();
            assert!((f64::from(sample * FULL_SCALE_HZ) - expected).abs() < 20.0, "{rate_hz}: {i}");
        }
    }
}

#[test]
fn the_survey_finds_the_signal_that_is_meant() {
    let (weak, strong) = ((1200.0, 0.01), (50_200.0, 0.5));
    for (carriers, given, signal_hz, channel_hz) in [
        (&[weak, strong][..], None, 1200.0, 0.0),
        (&[strong], None, 50_200.0, 50_000.0),
        (&[weak, strong], Some(48_000.0), 50_200.0, 48_000.0),
        (&[strong], Some(-25_000.0), -25_000.0, -25_000.0),
        (&[], None, 0.0, 0.0),
    ] {
        let mut survey = Survey::new(250_000);
        band(250_000, carriers).chunks(2 * 777).for_each(|part| survey.push(part));
        let tuning = survey.tuning(given);
        assert!((tuning.signal_hz - signal_hz).abs() < 200.0, "{tuning:?}");
        assert_eq!(tuning.channel_hz, channel_hz);
    }
}
