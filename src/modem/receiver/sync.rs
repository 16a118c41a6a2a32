//! Finds frames: a cheap correlation proposes syncs, and the NID confirms them.

use multiversion::multiversion;

use super::baseline::Baseline;
use super::tape::{HOP, MARGIN, Tape};
use super::{agreement, wrapped};
use crate::cai::Dibit;
use crate::cai::frame::{HEAD_SYMBOLS, STATUS, SYNC, SYNC_DIBITS, is_status};
use crate::cai::nid::Nid;
use crate::modem::SAMPLES_PER_SYMBOL;
use crate::modem::filter::{LANES, correlate_spaced};

/// A sync with three FM clicks in it still reaches this.
const MIN_CORRELATION: f32 = 0.58;
/// Of the sync's symbols, once clicks are forgiven. It spares most noise the cost of a NID search.
const MIN_SYNC_AGREEMENT: f32 = 0.5;
/// Of the sync and NID together. Noise gets past the first now and then, so such a frame counts
/// only if a packet header follows. It does not get past the second.
const DOUBTFUL_AGREEMENT: f32 = 0.6;
const CERTAIN_AGREEMENT: f32 = 0.78;
/// Not even a packet's own data gets past this.
pub const FLAWLESS_AGREEMENT: f32 = 0.92;
/// A sync below either of these leaves the head short of that, however good its NID.
const FLAWLESS_CORRELATION: f32 = 0.8;
const FLAWLESS_SYNC_AGREEMENT: f32 = 0.75;

/// The symbols before a sync that still move the baseline under it.
const RUN_UP: usize = 64;

/// A peak must be the highest this many samples to either side.
const REACH: usize = 4;
const PEAKS: usize = HOP + 2 * REACH;
const SCORED: usize = PEAKS.next_multiple_of(LANES);

/// The start of a frame.
pub struct Head {
    /// Where on the tape the sync's first symbol is read.
    pub position: f64,
    /// The audio level of one unit; negative if the polarity is inverted.
    pub scale: f32,
    /// In units.
    pub offset: f32,
    pub nid: Nid,
    /// The sync, the NID and the status symbol in it.
    pub symbols: Vec<Dibit>,
    pub certain: bool,
    pub agreement: f32,
    /// As it was when the sync began.
    pub baseline: Baseline,
}

pub struct SyncSearch {
    /// Nothing can start inside the head of a frame that is certain.
    resume_at: f64,
    baseline: Baseline,
    /// The sync as it arrives, less its mean, and scaled so that its energy is 1.
    template: [f32; SYNC_DIBITS],
    /// What it was divided by.
    norm: f32,
}

impl Default for SyncSearch {
    fn default() -> SyncSearch {
        SyncSearch::new(Baseline::default())
    }
}

impl SyncSearch {
    pub fn new(baseline: Baseline) -> SyncSearch {
        let mut high_pass = baseline;
        let sync = SYNC.map(|symbol| high_pass.pass(symbol));
        let mean = sync.iter().sum::<f32>() / SYNC_DIBITS as f32;
        let norm = sync.iter().map(|level| (level - mean).powi(2)).sum::<f32>().sqrt();
        SyncSearch {
            resume_at: 0.0,
            baseline,
            template: sync.map(|level| (level - mean) / norm),
            norm,
        }
    }

    /// Looks at the hop's worth of positions whose NID has just arrived.
    pub fn scan(&mut self, tape: &Tape, must_be_flawless: bool) -> Option<Head> {
        let span = PEAKS + HEAD_SYMBOLS * SAMPLES_PER_SYMBOL + MARGIN;
        let scores = squared_correlations(tape.latest(span), &self.template);
        let first = (tape.end() - span as i64) as f64;
        let (correlation, least) = match must_be_flawless {
            true => (FLAWLESS_CORRELATION, FLAWLESS_SYNC_AGREEMENT),
            false => (MIN_CORRELATION, MIN_SYNC_AGREEMENT),
        };
        if !scores.iter().fold(false, |any, &score| any | (score >= correlation.powi(2))) {
            return None;
        }
        let mut best: Option<Head> = None;
        for (i, around) in scores[..PEAKS].array_windows::<{ 2 * REACH + 1 }>().enumerate() {
            let peak = around[REACH];
            if peak < correlation.powi(2) || around.iter().any(|&score| score > peak) {
                continue;
            }
            let (before, after) = (around[REACH - 1], around[REACH + 1]);
            let fraction = 0.5 * (after - before) / (2.0 * peak - before - after + 1e-9);
            let position = first + (i + REACH) as f64 + f64::from(fraction);
            if position >= self.resume_at
                && let Some((values, baseline)) = self.values(tape, position)
                && let Some(head) = examine(&values, position, least)
                && best.as_ref().is_none_or(|best| head.agreement > best.agreement)
            {
                best = Some(Head { baseline, ..head });
            }
        }
        if let Some(head) = best.as_ref().filter(|head| head.certain) {
            self.resume_at = head.position + (HEAD_SYMBOLS * SAMPLES_PER_SYMBOL) as f64;
        }
        best
    }

    /// The head's values, with what a high-pass took from them put back, and the baseline before
    /// them. `None` if they then look nothing like a sync.
    fn values(&self, tape: &Tape, position: f64) -> Option<([f32; HEAD_SYMBOLS], Baseline)> {
        let mut values = [0.0; HEAD_SYMBOLS];
        tape.symbols(position, &mut values);
        if self.baseline.is_level() {
            return Some((values, self.baseline));
        }
        let matched: f32 =
            values.iter().zip(self.template).map(|(value, weight)| value * weight).sum();
        let scale = matched / self.norm;
        let earlier = |k: usize| tape.at(position - (k * SAMPLES_PER_SYMBOL) as f64) / scale;
        let mut before = self.baseline;
        for symbol in before.decide((1..=RUN_UP).rev().map(earlier)) {
            before.pass(symbol);
        }
        let (sync, nid) = values.split_at_mut(SYNC_DIBITS);
        let mut baseline = before;
        baseline.restore(sync, &SYNC, scale);
        if mean_agreement(sync, &SYNC, scale, 0.0) < MIN_SYNC_AGREEMENT {
            return None;
        }
        baseline.restore(nid, &baseline.decide(nid.iter().map(|value| value / scale)), scale);
        Some((values, before))
    }
}

/// Pearson's correlation with the sync, squared: blind to gain, offset and polarity.
#[multiversion(targets("x86_64+avx2"))]
fn squared_correlations(averaged: &[f32], template: &[f32; SYNC_DIBITS]) -> [f32; SCORED] {
    const STRIDE: usize = SAMPLES_PER_SYMBOL;
    const REACHED: usize = SYNC_DIBITS * STRIDE;
    let mut scores = [0.0; SCORED];
    let Some(averaged) = averaged.first_chunk::<{ SCORED + REACHED }>() else { return scores };
    correlate_spaced::<STRIDE>(averaged, template, &mut scores);
    let mut sums = [[0.0; SCORED]; 2];
    let mut squares = [0.0; SCORED + REACHED];
    for (square, value) in squares.iter_mut().zip(averaged) {
        *square = value * value;
    }
    for (values, sums) in [averaged, &squares].into_iter().zip(&mut sums) {
        // Twenty-four symbols are four sixes.
        let mut sixes = [0.0; SCORED + 18 * STRIDE];
        for (i, six) in sixes.iter_mut().enumerate() {
            let at = |k: usize| values[i + k * STRIDE];
            *six = (at(0) + at(1) + at(2)) + (at(3) + at(4) + at(5));
        }
        for (i, sum) in sums.iter_mut().enumerate() {
            let at = |k: usize| sixes[i + k * STRIDE];
            *sum = (at(0) + at(6)) + (at(12) + at(18));
        }
    }
    for ((score, sum), energy) in scores.iter_mut().zip(&sums[0]).zip(&sums[1]) {
        // The last terms swamp the rounding error that a steady offset leaves.
        *score *= *score / (energy - sum * sum / SYNC_DIBITS as f32 + 1e-5 * energy + 1e-12);
    }
    scores
}

fn examine(values: &[f32; HEAD_SYMBOLS], position: f64, least_agreement: f32) -> Option<Head> {
    let sync: [f32; SYNC_DIBITS] = std::array::from_fn(|k| values[k]);
    let (scale, offset) = first_estimate(&sync);
    let sync_agreement = mean_agreement(&sync, &SYNC, scale, offset);
    if sync_agreement.is_nan() || sync_agreement < least_agreement {
        return None;
    }
    let (scale, offset) = refined(&sync, &SYNC, scale, offset);
    let plain = identify(values, position, scale, offset);
    if plain.as_ref().is_some_and(|head| head.certain) {
        return plain;
    }
    let steadied = without_hum(values, scale, offset)
        .and_then(|values| identify(&values, position, scale, offset));
    steadied.filter(|head| head.agreement >= FLAWLESS_AGREEMENT).or(plain)
}

/// The values less a baseline that follows them; `None` unless the signal is strong enough for that.
fn without_hum(
    values: &[f32; HEAD_SYMBOLS],
    scale: f32,
    offset: f32,
) -> Option<[f32; HEAD_SYMBOLS]> {
    let (mut baseline, mut slope, mut energy) =
        (values[0] / scale - offset - SYNC[0].level(), 0.0, 0.0);
    let steadied = std::array::from_fn(|k| {
        let value = values[k] - baseline * scale;
        let level = value / scale - offset;
        let error = level - SYNC.get(k).copied().unwrap_or(Dibit::nearest(level)).level();
        slope += 0.08 * error;
        baseline += 0.5 * error + slope;
        energy += error * error;
        value
    });
    (energy < 0.2 * HEAD_SYMBOLS as f32).then_some(steadied)
}

fn identify(values: &[f32; HEAD_SYMBOLS], position: f64, scale: f32, offset: f32) -> Option<Head> {
    let mut soft = [0.0; 64];
    let in_nid = (SYNC_DIBITS..HEAD_SYMBOLS).filter(|&k| !is_status(k));
    for (bits, k) in soft.as_chunks_mut::<2>().0.iter_mut().zip(in_nid) {
        let [a, b, c, d] =
            Dibit::ALL.map(|symbol| agreement(values[k] / scale - offset - symbol.level()));
        *bits = [a.max(b) - c.max(d), a.max(c) - b.max(d)];
    }
    let nid = Nid::decode(&soft);
    let mut symbols = [&SYNC[..], &nid.encode()].concat();
    let status_at = (0..HEAD_SYMBOLS).position(is_status)?;
    let status = wrapped(values[status_at] / scale - offset - STATUS.level());
    let status =
        if status.abs() < 1.4 { STATUS } else { Dibit::nearest(wrapped(status + STATUS.level())) };
    symbols.insert(status_at, status);
    let (scale, offset) = refined(values, &symbols, scale, offset);
    let mut agreement = mean_agreement(values, &symbols, scale, offset);
    // Two NIDs are one symbol over and over, and so match silence. They prove nothing.
    if symbols[status_at + 1..HEAD_SYMBOLS - 1].iter().all(|&symbol| symbol == symbols[SYNC_DIBITS])
    {
        agreement = mean_agreement(&values[..SYNC_DIBITS], &SYNC, scale, offset).max(0.0).powi(3);
    }
    let certain = agreement >= CERTAIN_AGREEMENT;
    (agreement >= DOUBTFUL_AGREEMENT).then_some(Head {
        position,
        scale,
        offset,
        nid,
        symbols,
        certain,
        agreement,
        baseline: Baseline::default(),
    })
}

/// Scale and offset from the medians of the sync's two levels, which clicks do not move.
fn first_estimate(sync: &[f32; SYNC_DIBITS]) -> (f32, f32) {
    let median_at = |level: f32| {
        let at_level = sync.iter().zip(SYNC).filter(|(_, symbol)| symbol.level() == level);
        let mut values = [0.0; SYNC_DIBITS];
        let count =
            values.iter_mut().zip(at_level).map(|(slot, (value, _))| *slot = *value).count();
        *values[..count].select_nth_unstable_by(count / 2, f32::total_cmp).1
    };
    let (high, low) = (median_at(3.0), median_at(-3.0));
    let scale = (high - low) / 6.0;
    (scale, (high + low) / 2.0 / scale)
}

/// One least-squares step on known symbols, with clicks taken out and outliers held in.
fn refined(values: &[f32], symbols: &[Dibit], scale: f32, offset: f32) -> (f32, f32) {
    let count = values.len() as f32;
    let mean_level = symbols.iter().map(|symbol| symbol.level()).sum::<f32>() / count;
    let (mut mean_error, mut covariance, mut variance) = (0.0, 0.0, 0.0);
    for (value, symbol) in values.iter().zip(symbols) {
        let error = wrapped(value / scale - offset - symbol.level()).clamp(-1.2, 1.2);
        mean_error += error / count;
        covariance += error * (symbol.level() - mean_level);
        variance += (symbol.level() - mean_level).powi(2);
    }
    let slope = covariance / variance;
    (scale * (1.0 + slope), (offset + mean_error - slope * mean_level) / (1.0 + slope))
}

pub fn mean_agreement(values: &[f32], symbols: &[Dibit], scale: f32, offset: f32) -> f32 {
    let each = values
        .iter()
        .zip(symbols)
        .map(|(v, symbol)| agreement(v / scale - offset - symbol.level()));
    each.sum::<f32>() / values.len() as f32
}
