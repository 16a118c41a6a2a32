//! The last resort, for a strong signal that arrives by two paths. As they fade against each other
//! the symbols seem to come early or late, by up to half a symbol and within a few milliseconds.
//! So a block is read at many timings at once, and a forward-backward search follows the right one.

use multiversion::multiversion;

use super::span::{Reading, Span};
use super::wrapped;
use crate::cai::Dibit;
use crate::cai::trellis::{self, Rate, normalised};
use crate::modem::filter::sum_in_lanes;

/// Timings, half a sample apart.
const SHIFTS: usize = 24;
const ROUNDS: usize = 3;
/// The states of the signal, as the variance of a symbol's error in units: clear, blurred, and in
/// the null between the two paths. With each goes the chance that the timing moves a step.
const MOODS: [(f32, f32); 3] = [(0.05, 0.1), (0.2, 0.2), (0.8, 0.3)];
/// The chances, at each symbol, of a change of mood, and of a leap to any timing.
const CHANGE: f32 = 0.02;
const LEAP: f32 = 0.01;
/// Symbols over which the timing is taken to stand still when deciding whether to try.
const RUN: usize = 12;
/// Noise alone fits no timing this well, in units squared, nor this much better than the clock's.
const MOST_MISFIT: f32 = 0.15;
const MOST_SHARE: f32 = 0.6;

/// One symbol's value in units, at each timing.
pub type Row = [f32; SHIFTS];
type States = [Row; MOODS.len()];

/// How late each timing is, in samples.
pub fn shifts() -> [f64; SHIFTS] {
    std::array::from_fn(|i| (i as f64 - (SHIFTS / 2) as f64) / 2.0)
}

/// Whether the symbols would be clean, but for their timing.
#[multiversion(targets("x86_64+avx2"))]
pub fn is_likely(rows: &[Row]) -> bool {
    let (mut best, mut on_time) = (0.0, 0.0);
    for run in rows.chunks(RUN) {
        let mut misfits = [0.0; SHIFTS];
        for row in run {
            for (misfit, &value) in misfits.iter_mut().zip(row) {
                *misfit += ((wrapped(value).abs() - 2.0).abs() - 1.0).powi(2);
            }
        }
        on_time += misfits[SHIFTS / 2];
        best += misfits.into_iter().fold(f32::MAX, f32::min);
    }
    best < MOST_MISFIT * rows.len() as f32 && best < MOST_SHARE * on_time
}

/// Stops at the first round that `convinces`.
pub fn decode(
    rows: &[Row],
    span: &Span,
    rate: Rate,
    status: Dibit,
    convinces: impl Fn(&Reading) -> bool,
) -> Reading {
    let fits: Vec<[States; 4]> =
        rows.iter().map(|row| Dibit::ALL.map(|symbol| fit(row, symbol))).collect();
    let (mut priors, mut round) = (span.priors(None, status), 0);
    loop {
        let seen = likelihoods(&fits, &priors);
        let reading = Reading::from_likelihoods(span, rate, &seen, &priors);
        round += 1;
        if round == ROUNDS || convinces(&reading) {
            return reading;
        }
        priors = span.priors(Some(&trellis::extrinsic(rate, &span.gather(&seen))), status);
    }
}

/// How likely each state makes `symbol`: Student's t, which forgives a wild value.
#[multiversion(targets("x86_64+avx2"))]
fn fit(row: &Row, symbol: Dibit) -> States {
    states(|mood, shift| {
        let (error, variance) = (wrapped(row[shift] - symbol.level()), MOODS[mood].0);
        (1.0 + error * error / (7.0 * variance)).powi(-4) / variance.sqrt() + 1e-3
    })
}

/// What the values say of each symbol, given the `priors` of all the others.
#[multiversion(targets("x86_64+avx2"))]
fn likelihoods(fits: &[[States; 4]], priors: &[[f32; 4]]) -> Vec<[f32; 4]> {
    let weighed = |k: usize, weights: &States| {
        let ([a, b, c, d], [w, x, y, z]) = (&fits[k], priors[k]);
        states(|m, s| weights[m][s] * (w * a[m][s] + x * b[m][s] + y * c[m][s] + z * d[m][s]))
    };
    let mut forward = vec![states(|_, _| 1.0)];
    for k in 1..fits.len() {
        forward.push(step(&weighed(k - 1, &forward[k - 1])));
    }
    let (mut result, mut backward) = (vec![[0.0; 4]; fits.len()], states(|_, _| 1.0));
    for (k, fits) in fits.iter().enumerate().rev() {
        let explained =
            |fit: &States| total(&states(|m, s| forward[k][m][s] * backward[m][s] * fit[m][s]));
        result[k] = normalised(fits.each_ref().map(explained));
        backward = step(&weighed(k, &backward));
    }
    result
}

/// Lets the timing and the mood move for one symbol.
#[multiversion(targets("x86_64+avx2"))]
fn step(weights: &States) -> States {
    let scale = 1.0 / (total(weights) + 1e-30);
    let padded = weights.map(|row| {
        let mut padded = [0.0; SHIFTS + 2];
        padded[1..=SHIFTS].copy_from_slice(&row);
        padded
    });
    let moved = states(|m, s| {
        let (row, near) = (&padded[m], MOODS[m].1);
        scale * ((1.0 - 2.0 * near) * row[s + 1] + near * (row[s] + row[s + 2]))
    });
    states(|m, s| {
        let neighbours = moved[m.saturating_sub(1)][s] + moved[(m + 1).min(MOODS.len() - 1)][s];
        (1.0 - 2.0 * CHANGE) * moved[m][s] + CHANGE * neighbours + LEAP * m as f32 / SHIFTS as f32
    })
}

#[inline(always)]
fn total(states: &States) -> f32 {
    sum_in_lanes(states.as_flattened())
}

/// Plain loops, which vectorise.
#[inline(always)]
fn states(weight: impl Fn(usize, usize) -> f32) -> States {
    let mut states = [[0.0; SHIFTS]; MOODS.len()];
    for (mood, row) in states.iter_mut().enumerate() {
        for (shift, slot) in row.iter_mut().enumerate() {
            *slot = weight(mood, shift);
        }
    }
    states
}
