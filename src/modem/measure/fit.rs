//! Least squares of received audio against the symbols that were sent.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::spectrum::Spectrum;
use crate::cai::{Dibit, SYMBOL_RATE};
use crate::modem::SAMPLES_PER_SYMBOL;
use crate::modem::filter::{correlate, interpolate};
use crate::modem::least_squares::least_squares;
use crate::modem::modulator::{SLOPE_REACH, modulate, slope};
use crate::modem::pattern::Pattern;

const PERIOD: f64 = SAMPLES_PER_SYMBOL as f64;
const EYE_SYMBOLS: usize = 300;
/// Symbols that a pattern is recognised from.
const PROBE_SYMBOLS: usize = 160;
/// A transmitter's frequency settles as a mixture of these decays, in symbols. Left out of the fit,
/// that would pass for the droop of a capacitor.
const SETTLINGS: [f64; 2] = [60.0, 180.0];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fit {
    /// The audio level of a +1 symbol; negative if the polarity is inverted.
    pub unit: f32,
    /// The audio level of no deviation.
    pub offset: f32,
    /// RMS error at symbol times, as a percentage of the +3 level.
    pub fidelity_percent: f32,
    /// Positive if the symbols come fast.
    pub clock_ppm: f32,
    /// The corner of a high-pass filter that would explain the baseline's wander.
    pub droop_hz: f32,
    /// How far the carrier was at the start from where it ended, in units.
    pub settling: f32,
    /// What a plain slicer gets wrong.
    pub symbol_errors: usize,
    pub bit_errors: u32,
    /// At symbol times, in units.
    #[serde(with = "crate::modem::trace")]
    pub values: Vec<f32>,
    /// The start of the filtered audio, in units, with a symbol at every tenth sample.
    #[serde(with = "crate::modem::trace")]
    pub waveform: Vec<f32>,
    pub(super) ideal_tilt_db: f32,
}

/// After the receive filter. Element i averages the ten samples from i on.
fn averaged(audio: &[f32]) -> Vec<f32> {
    let mut averaged = vec![0.0; audio.len().saturating_sub(SAMPLES_PER_SYMBOL - 1)];
    correlate(audio, &[1.0 / PERIOD as f32; SAMPLES_PER_SYMBOL], &mut averaged);
    averaged
}

/// For audio that starts with the first of `symbols`.
pub fn known(audio: &[f32], symbols: &[Dibit]) -> Option<Fit> {
    solve(&averaged(audio), symbols, 0.5, true)
}

/// The test pattern that fills the audio, if one does. The two tones differ only in level, so both
/// are reported as the louder.
pub fn pattern(audio: &[f32]) -> Option<(Pattern, Fit)> {
    let averaged = averaged(audio);
    let mut best = (0.5, None);
    for phase in 0..SAMPLES_PER_SYMBOL {
        let mut probe: Vec<f32> = averaged
            .iter()
            .skip(phase)
            .step_by(SAMPLES_PER_SYMBOL)
            .take(PROBE_SYMBOLS)
            .copied()
            .collect();
        let mean = probe.iter().sum::<f32>() / PROBE_SYMBOLS as f32;
        probe.iter_mut().for_each(|value| *value -= mean);
        for pattern in [Pattern::SymbolRate, Pattern::V52, Pattern::Fidelity, Pattern::Square] {
            let cycle = pattern.cycle();
            let levels: Vec<f32> = cycle
                .iter()
                .cycle()
                .take(cycle.len() + PROBE_SYMBOLS)
                .map(|symbol| symbol.level())
                .collect();
            let mut scores = vec![0.0; cycle.len()];
            correlate(&levels, &probe, &mut scores);
            let norm = (energy(&probe) * energy(&levels) * PROBE_SYMBOLS as f32
                / levels.len() as f32)
                .sqrt()
                + 1e-9;
            for (shift, score) in scores.iter().map(|score| score / norm).enumerate() {
                // A pattern that is its own mirror image is taken the right way up.
                let score = score.max(-0.99 * score);
                if score > best.0 {
                    best = (score, Some((pattern, phase, shift)));
                }
            }
        }
    }
    let (pattern, phase, shift) = best.1?;
    let symbols: Vec<Dibit> = pattern
        .cycle()
        .into_iter()
        .cycle()
        .skip(shift)
        .take(averaged.len() / SAMPLES_PER_SYMBOL)
        .collect();
    let fit = solve(&averaged, &symbols, phase as f64, pattern != Pattern::SymbolRate)?;
    // The start or end of a pattern, or a preamble, fits in part only.
    let errors: Vec<f32> = fit
        .values
        .iter()
        .zip(&symbols[SLOPE_REACH..])
        .map(|(value, symbol)| value - symbol.level())
        .collect();
    let parts: Vec<f32> = errors
        .chunks_exact(errors.len() / 12)
        .map(|part| energy(part) / part.len() as f32)
        .collect();
    let (least, most) = parts
        .iter()
        .fold((f32::MAX, 0.0_f32), |(least, most), &part| (least.min(part), most.max(part)));
    (most < 6.0 * least + 0.01
        && fit.fidelity_percent < if pattern == Pattern::V52 { 100.0 } else { 50.0 })
    .then_some((pattern, fit))
}

fn energy(values: &[f32]) -> f32 {
    values.iter().map(|value| value * value).sum()
}

/// `first` is roughly where the first symbol is read. A pure tone cannot tell the `shape` of the
/// audio path from its gain and delay.
fn solve(averaged: &[f32], symbols: &[Dibit], mut first: f64, shape: bool) -> Option<Fit> {
    let mut period = PERIOD;
    let rows = |first: f64, period: f64, count: usize| {
        let windows = symbols.array_windows::<{ 2 * SLOPE_REACH + 1 }>().take(count).enumerate();
        windows.map_while(move |(k, around)| {
            Some((interpolate(averaged, first + (k + SLOPE_REACH) as f64 * period)?, around))
        })
    };
    let (mut droop, mut steady_gain, mut settling) = (0.0, 0.0, 0.0);
    // A little more each time, so that a wrong clock is caught before it has slipped a symbol.
    for count in [100, 100, 400, 1600, 6400, usize::MAX] {
        let mut sum = 0.0;
        let row = |(k, (value, around)): (usize, (f32, &[Dibit; 2 * SLOPE_REACH + 1]))| {
            let level = |i: usize| f64::from(around[i].level());
            let (k, slope, value) =
                ((k + SLOPE_REACH) as f64, f64::from(slope(around)), f64::from(value));
            let curvature =
                level(SLOPE_REACH - 1) - 2.0 * level(SLOPE_REACH) + level(SLOPE_REACH + 1);
            sum += value;
            let shaping = if shape { [sum - value / 2.0, curvature] } else { [0.0; 2] };
            let [quick, slow] =
                SETTLINGS.map(|decay| if count > 100 { (-k / decay).exp() } else { 0.0 });
            (
                [
                    level(SLOPE_REACH),
                    1.0,
                    slope,
                    if count > 100 { slope * k } else { 0.0 },
                    shaping[0],
                    shaping[1],
                    k,
                    quick,
                    slow,
                ],
                value,
            )
        };
        let [gain, _, late, lateness_a_symbol, leak, .., quick, slow] =
            least_squares(rows(first, period, count).enumerate().map(row), 0.0);
        first -= (late / gain * PERIOD).clamp(-3.0, 3.0);
        period -= (lateness_a_symbol / gain * PERIOD).clamp(-0.02, 0.02);
        (droop, steady_gain, settling) = (-leak, gain as f32, (quick + slow) / gain);
    }
    let pairs: Vec<(f32, Dibit)> = rows(first, period, usize::MAX)
        .map(|(value, around)| (value, around[SLOPE_REACH]))
        .collect();
    let [unit, offset] = least_squares(
        pairs.iter().map(|&(value, symbol)| ([symbol.level().into(), 1.0], value.into())),
        0.0,
    )
    .map(|x| x as f32);
    if pairs.len() < 100 || !unit.is_normal() {
        return None;
    }
    let values: Vec<f32> = pairs.iter().map(|(value, _)| (value - offset) / unit).collect();
    let sent = || values.iter().zip(&pairs).map(|(&value, &(_, symbol))| (value, symbol));
    let error_energy: f32 = sent().map(|(value, symbol)| (value - symbol.level()).powi(2)).sum();
    let wrong_bits = || {
        sent().map(|(value, symbol)| (Dibit::nearest(value).bits() ^ symbol.bits()).count_ones())
    };
    let trace = (SAMPLES_PER_SYMBOL..EYE_SYMBOLS.min(symbols.len()) * SAMPLES_PER_SYMBOL)
        .map_while(|i| {
            Some((interpolate(averaged, first + i as f64 * period / PERIOD)? - offset) / unit)
        });
    Some(Fit {
        // A radio's filters take a little from every change of level; a long run shows the truth.
        unit: if (steady_gain / unit - 1.0).abs() < 0.15 { steady_gain } else { unit },
        offset,
        fidelity_percent: 100.0 / 3.0 * (error_energy / values.len() as f32).sqrt(),
        clock_ppm: ((PERIOD / period - 1.0) * 1e6) as f32,
        droop_hz: (droop * f64::from(SYMBOL_RATE) / TAU) as f32,
        settling: settling as f32,
        symbol_errors: wrong_bits().filter(|&bits| bits > 0).count(),
        bit_errors: wrong_bits().sum(),
        waveform: trace.collect(),
        ideal_tilt_db: Spectrum::of(&modulate(symbols, 30.0)).tilt_db(),
        values,
    })
}
