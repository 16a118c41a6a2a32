//! Reads one frame's symbols off the tape, a block at a time, with as little effort as will do.

use super::deep::Deep;
use super::quick::{Followed, Quick};
use super::span::{Reading, Span};
use super::sync::{Head, mean_agreement};
use super::tape::{KEPT, MARGIN, Tape};
use super::timing::SymbolClock;
use super::{Method, Signal, agreement, echo, wrapped};
use crate::cai::Dibit;
use crate::cai::frame::{HEAD_SYMBOLS, STATUS, STATUS_PERIOD, is_status};
use crate::cai::trellis::{BLOCK_DIBITS, Rate, Soft};
use crate::modem::SAMPLES_PER_SYMBOL;
use crate::modem::modulator::PREAMBLE;

const MAX_PREAMBLE_SYMBOLS: usize = 256;
const QUICK_PREAMBLE_SYMBOLS: usize = 64;
/// How much of a frame is kept for the scope.
const SHOWN_SYMBOLS: usize = 150;
/// The mean squared error, in units, below which slicing can be trusted.
const CLEAN_MISFIT: f32 = 0.2;
/// A reading this much likelier than the next (as a logarithm) is not worth another round.
const CONVINCING_MARGIN: f32 = 14.0;

/// A block's own check, if it has one.
pub type Check = Option<fn(&[u8]) -> bool>;

pub struct Demodulator {
    method: Method,
    clock: SymbolClock,
    scale: f32,
    offset: f32,
    /// Symbols read since the start of the sync.
    index: usize,
    status: Dibit,
    quick: Quick,
    deep: Deep,
    /// Decided symbols that the deep pass has not needed to learn from yet.
    unlearned: Vec<(Span, Vec<Dibit>)>,
    error_energy: f32,
    struggling: bool,
    signal: Signal,
}

impl Demodulator {
    /// Trains on all that is known: the preamble if there is one, the sync and the NID.
    pub fn new(head: &Head, tape: &Tape, method: Method) -> Demodulator {
        let known = [preamble_before(head, tape), head.symbols.clone()].concat();
        let mut this = Demodulator {
            method,
            clock: SymbolClock::new(head.position + (HEAD_SYMBOLS * SAMPLES_PER_SYMBOL) as f64),
            scale: head.scale,
            offset: head.offset,
            index: HEAD_SYMBOLS,
            status: (0..HEAD_SYMBOLS).position(is_status).map_or(STATUS, |k| head.symbols[k]),
            quick: Quick::new(head.offset, head.baseline),
            deep: Deep::new(head.offset),
            unlearned: Vec::new(),
            error_energy: 0.0,
            struggling: false,
            signal: Signal {
                inverted: head.scale < 0.0,
                decided: head.symbols.clone(),
                ..Signal::default()
            },
        };
        // The agile filter soon forgets, so the end of the preamble is all that it needs.
        let recent = known.len().saturating_sub(HEAD_SYMBOLS + QUICK_PREAMBLE_SYMBOLS);
        let span = this.span(tape, -(known.len() as f64), known.len());
        let first_look = this.quick.clone().follow(&span.values[recent..], Some(&known[recent..]));
        this.clock.correct(&known[recent..], &errors(&first_look.corrected, &known[recent..]));
        let mut span = this.span(tape, -(known.len() as f64), known.len());
        let followed = this.quick.follow(&span.values[recent..], Some(&known[recent..]));
        span.values[recent..].copy_from_slice(&followed.restored);
        this.unlearned.push((span, known));
        this.show(tape, &followed.corrected[followed.corrected.len() - HEAD_SYMBOLS..]);
        this
    }

    /// Whether the tape holds the next `dibits` of the body.
    pub fn can_read(&self, tape: &Tape, dibits: usize) -> bool {
        self.clock.position(self.symbols_for(dibits) as f64) + (MARGIN as f64) < tape.end() as f64
    }

    /// The next `dibits` of a body that has no trellis code.
    pub fn slice(&mut self, tape: &Tape, dibits: usize) -> Vec<Dibit> {
        let span = self.span(tape, 0.0, self.symbols_for(dibits));
        let corrected = self.quick.follow(&span.values, None).corrected;
        let symbols: Vec<Dibit> =
            corrected.iter().map(|&value| Dibit::nearest(wrapped(value))).collect();
        self.pass(tape, &span, &corrected, &symbols);
        span.content().map(|k| symbols[k]).collect()
    }

    /// The next trellis block. `earlier` holds the costs of an earlier, failed try at it.
    pub fn block(
        &mut self,
        tape: &Tape,
        rate: Rate,
        check: Check,
        earlier: Option<&Soft>,
    ) -> Reading {
        let mut span = self.span(tape, 0.0, self.symbols_for(BLOCK_DIBITS));
        let (values, mut quick) = (std::mem::take(&mut span.values), self.quick.clone());
        let Followed { restored, mut corrected, misfit } = quick.follow(&values, None);
        span.values = restored;
        let mut reading = self.first_reading(&span, rate, &corrected, misfit);
        let passes = |reading: &Reading| check.is_none_or(|check| check(&reading.octets));
        let slips = corrections(&corrected, &reading.symbols);
        let clean = slips <= 1 && misfit < CLEAN_MISFIT * values.len() as f32;
        if self.method == Method::Full && !(clean && passes(&reading)) {
            self.catch_up(tape);
            self.measure_noise(tape, &mut span);
            reading = self.second_reading(&span, &values, earlier, reading, passes);
            let is_unchecked = check.is_none() && reading.margin < CONVINCING_MARGIN;
            if is_unchecked || !passes(&reading) {
                let echo = self.echo_reading(tape, &span, rate, passes);
                reading = echo
                    .filter(|echo| !is_unchecked || echo.margin > reading.margin)
                    .unwrap_or(reading);
            }
        }
        if corrections(&corrected, &reading.symbols) > 0 {
            quick = self.quick.clone();
            Followed { restored: span.values, corrected, .. } =
                quick.follow(&values, Some(&reading.symbols));
        }
        self.quick = quick;
        self.pass(tape, &span, &corrected, &reading.symbols);
        self.unlearned.push((span, reading.symbols.clone()));
        reading
    }

    /// True if the last symbols were far from clean.
    pub fn is_struggling(&self) -> bool {
        self.struggling
    }

    pub fn into_signal(self) -> Signal {
        let rms = (self.error_energy / (self.index - HEAD_SYMBOLS).max(1) as f32).sqrt();
        Signal { error_percent: 100.0 * rms / 3.0, ..self.signal }
    }

    fn first_reading(&self, span: &Span, rate: Rate, corrected: &[f32], misfit: f32) -> Reading {
        // A cosine falls by (π/4)² / 2 for each unit squared.
        let sharpness = 1.62 / (misfit / corrected.len() as f32 + 0.1);
        let plain = span.values.iter().map(|value| value - self.offset);
        let costs = match self.method {
            Method::Hard => costs(plain, |value, symbol| {
                (Dibit::nearest(value).bits() ^ symbol.bits()).count_ones() as f32
            }),
            Method::Soft => costs(plain, |value, symbol| (value - symbol.level()).powi(2)),
            Method::Full => costs(corrected.iter().copied(), |value, symbol| {
                sharpness * (1.0 - agreement(value - symbol.level()))
            }),
        };
        Reading::new(span, rate, span.gather(&costs), |k| Dibit::nearest(wrapped(corrected[k])))
    }

    /// Teaches the deep pass the symbols decided without it, as far back as the tape goes.
    fn catch_up(&mut self, tape: &Tape) {
        for (mut span, symbols) in std::mem::take(&mut self.unlearned) {
            if span.clock.position(0.0) + KEPT as f64 > (tape.end() + MARGIN as i64) as f64 {
                if span.noise.is_empty() {
                    self.measure_noise(tape, &mut span);
                }
                self.deep.learn(&span, &symbols);
            }
        }
    }

    fn second_reading(
        &self,
        span: &Span,
        unrestored: &[f32],
        earlier: Option<&Soft>,
        first: Reading,
        passes: impl Fn(&Reading) -> bool,
    ) -> Reading {
        let convinces = |reading: &Reading| passes(reading) && reading.margin > CONVINCING_MARGIN;
        let rate = first.rate;
        let second = self.deep.decode(span, rate, self.status, None, convinces);
        match (passes(&first), passes(&second)) {
            (false, true) => second,
            (true, false) => first,
            // Tried last, because the earlier try may after all have been of other data.
            (false, false) if earlier.is_some() => {
                self.deep.decode(span, rate, self.status, earlier, convinces)
            }
            _ if first.symbols == second.symbols => second,
            // Hum defeats the steady filter as surely as noise defeats the agile one.
            _ => {
                let agile_misfit =
                    self.quick.clone().follow(unrestored, Some(&first.symbols)).misfit;
                let steady_misfit = self.deep.clone().learn(span, &second.symbols);
                if agile_misfit < 0.7 * steady_misfit { first } else { second }
            }
        }
    }

    /// `None` unless the block looks spoiled by an echo.
    fn echo_reading(
        &self,
        tape: &Tape,
        span: &Span,
        rate: Rate,
        passes: impl Fn(&Reading) -> bool,
    ) -> Option<Reading> {
        let (mut levels, shifts) = (self.deep.levels(), echo::shifts());
        let row = |(k, &value): (usize, &f32)| {
            let position = self.clock.position(k as f64);
            let row = shifts.map(|shift| levels.corrected(tape.at(position + shift) / self.scale));
            levels.coast(value);
            row
        };
        let rows: Vec<echo::Row> = span.values.iter().enumerate().map(row).collect();
        let convinces = |reading: &Reading| passes(reading) && reading.margin > CONVINCING_MARGIN;
        echo::is_likely(&rows).then(|| echo::decode(&rows, span, rate, self.status, convinces))
    }

    /// Moves past decided symbols, and learns the timing from them.
    fn pass(&mut self, tape: &Tape, span: &Span, corrected: &[f32], symbols: &[Dibit]) {
        let errors = errors(corrected, symbols);
        let energy: f32 = errors.iter().map(|error| error * error).sum();
        self.error_energy += energy;
        self.struggling = energy > CLEAN_MISFIT * errors.len() as f32;
        self.signal.decided.extend_from_slice(symbols);
        self.signal.corrected += corrections(corrected, symbols);
        self.signal.symbols.extend(span.content().map(|k| corrected[k]));
        if let Some(k) = (0..symbols.len()).rfind(|k| is_status(self.index + k)) {
            self.status = symbols[k];
        }
        self.index += symbols.len();
        self.clock.advance(symbols.len());
        self.clock.correct(symbols, &errors);
        self.show(tape, corrected);
    }

    /// Adds the last symbols to the waveform, until it is long enough. It is bent to pass through
    /// their `corrected` values, so that it shows what the decisions were made on.
    fn show(&mut self, tape: &Tape, corrected: &[f32]) {
        let count =
            corrected.len().min(SHOWN_SYMBOLS - self.signal.waveform.len() / SAMPLES_PER_SYMBOL);
        let mut symbols = vec![[0.0; SAMPLES_PER_SYMBOL]; count];
        tape.stretch(self.clock.position(-(corrected.len() as f64)), symbols.as_flattened_mut());
        let bend = |k: usize| corrected[k] - symbols[k][0] / self.scale;
        for (k, samples) in symbols.iter().enumerate() {
            let (from, to) = (bend(k), bend((k + 1).min(count - 1)));
            let bent = |(i, sample): (usize, &f32)| {
                sample / self.scale + from + (to - from) * i as f32 / SAMPLES_PER_SYMBOL as f32
            };
            self.signal.waveform.extend(samples.iter().enumerate().map(bent));
        }
    }

    /// How many symbols on the air hold the next `dibits` of the body.
    fn symbols_for(&self, dibits: usize) -> usize {
        let Some(before_last) = dibits.checked_sub(1) else { return 0 };
        let last = self.index - self.index / STATUS_PERIOD + before_last;
        last + last / (STATUS_PERIOD - 1) + 1 - self.index
    }

    fn span(&self, tape: &Tape, ahead: f64, count: usize) -> Span {
        let (clock, per_unit) = (self.clock.shifted(ahead), 1.0 / self.scale);
        let values =
            (0..count as i32).map(|k| tape.at(clock.position(k.into())) * per_unit).collect();
        Span { first: self.index, values, clock, noise: Vec::new() }
    }

    fn measure_noise(&self, tape: &Tape, span: &mut Span) {
        let noise = |k: usize| tape.noise_at(span.clock.position(k as f64)) / self.scale.powi(2);
        span.noise = (0..span.values.len()).map(noise).collect();
    }
}

/// Of each value being each symbol.
#[inline(always)]
fn costs(values: impl Iterator<Item = f32>, cost: impl Fn(f32, Dibit) -> f32) -> Vec<[f32; 4]> {
    let [a, b, c, d] = Dibit::ALL;
    values.map(|value| [cost(value, a), cost(value, b), cost(value, c), cost(value, d)]).collect()
}

fn errors(corrected: &[f32], symbols: &[Dibit]) -> Vec<f32> {
    corrected.iter().zip(symbols).map(|(value, symbol)| wrapped(value - symbol.level())).collect()
}

fn corrections(corrected: &[f32], symbols: &[Dibit]) -> usize {
    corrected
        .iter()
        .zip(symbols)
        .filter(|&(&value, &symbol)| Dibit::nearest(value) != symbol)
        .count()
}

/// As much of the standard preamble as really precedes the sync, in whichever phase it ended.
fn preamble_before(head: &Head, tape: &Tape) -> Vec<Dibit> {
    const RUN: usize = 16;
    // The baseline has been followed through it already.
    if !head.baseline.is_level() {
        return Vec::new();
    }
    let matches = |run: usize, pattern: &[Dibit]| {
        let first = head.position - ((run + 1) * RUN * SAMPLES_PER_SYMBOL) as f64;
        let mut values = [0.0; RUN];
        tape.symbols(first, &mut values);
        mean_agreement(&values, pattern, head.scale, head.offset) > 0.65
    };
    for phase in 0..PREAMBLE.len() {
        let pattern: Vec<Dibit> = PREAMBLE.into_iter().cycle().skip(phase).take(RUN).collect();
        let runs =
            (0..MAX_PREAMBLE_SYMBOLS / RUN).take_while(|&run| matches(run, &pattern)).count();
        if runs > 0 {
            return pattern.repeat(runs);
        }
    }
    Vec::new()
}
