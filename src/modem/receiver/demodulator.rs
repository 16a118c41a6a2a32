//! Reads one frame's symbols off the tape, a block at a time, with as little effort as will do.

use super::deep::Deep;
use super::levels::{Levels, curvature};
use super::span::{Reading, Span};
use super::sync::{Head, mean_agreement};
use super::tape::{MARGIN, Tape};
use super::timing::SymbolClock;
use super::{Method, Signal, agreement, wrapped};
use crate::cai::Dibit;
use crate::cai::frame::{HEAD_SYMBOLS, STATUS, is_status};
use crate::cai::trellis::{BLOCK_DIBITS, Rate, Soft};
use crate::modem::SAMPLES_PER_SYMBOL;
use crate::modem::modulator::PREAMBLE;

const MAX_PREAMBLE_SYMBOLS: usize = 256;
/// How much of a frame is kept for the scope.
const SHOWN_SYMBOLS: usize = 150;
/// The phase noise that the quick pass assumes, in units squared.
const QUICK_NOISE: f32 = 0.04;
/// The mean squared error, in units, below which slicing can be trusted.
const CLEAN_MISFIT: f32 = 0.2;
/// A reading this much likelier than the next (as a logarithm) is not worth another round.
const CONVINCING_MARGIN: f32 = 14.0;

/// A block's own check, if it has one.
pub type Check = Option<fn(&[u8]) -> bool>;

/// The agile filter and the level of the last symbol that it saw.
#[derive(Clone)]
struct Quick {
    levels: Levels,
    last: f32,
}

impl Quick {
    /// Each symbol's value in units, and the misfit. It learns from `known` symbols, or else from
    /// its own slicing.
    fn follow(&mut self, values: &[f32], known: Option<&[Dibit]>) -> (Vec<f32>, f32) {
        let mut misfit = 0.0;
        let each = |(k, &value): (usize, &f32)| {
            let symbol = |k: usize| match known {
                Some(known) => known.get(k).copied(),
                None => values.get(k).map(|&v| Dibit::nearest(wrapped(self.levels.corrected(v)))),
            };
            let level = symbol(k).unwrap_or_default().level();
            let bend = curvature(self.last, level, symbol(k + 1).as_ref());
            let corrected = self.levels.corrected(value) - self.levels.smear() * bend;
            misfit += self.levels.learn(value, level, bend, QUICK_NOISE).powi(2).min(4.0);
            self.last = level;
            corrected
        };
        (values.iter().enumerate().map(each).collect(), misfit)
    }
}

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
            quick: Quick { levels: Levels::agile(head.offset), last: 0.0 },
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
        let back = -(known.len() as f64);
        let values = this.values(tape, back, known.len());
        this.clock
            .correct(&known, &errors(&this.quick.clone().follow(&values, Some(&known)).0, &known));
        let span = this.span(tape, back, known.len());
        this.quick.follow(&span.values, Some(&known));
        this.unlearned.push((span, known));
        this.show(tape, HEAD_SYMBOLS);
        this
    }

    /// Whether the tape holds the next `dibits` of the body.
    pub fn can_read(&self, tape: &Tape, dibits: usize) -> bool {
        self.clock.position(self.symbols_for(dibits) as f64) + (MARGIN as f64) < tape.end() as f64
    }

    /// The next `dibits` of a body that has no trellis code.
    pub fn slice(&mut self, tape: &Tape, dibits: usize) -> Vec<Dibit> {
        let values = self.values(tape, 0.0, self.symbols_for(dibits));
        let span = Span { first: self.index, values, noise: Vec::new() };
        let (corrected, _) = self.quick.follow(&span.values, None);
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
        let span = self.span(tape, 0.0, self.symbols_for(BLOCK_DIBITS));
        let mut quick = self.quick.clone();
        let (mut corrected, misfit) = quick.follow(&span.values, None);
        let mut reading = self.first_reading(&span, rate, &corrected, misfit);
        let passes = |reading: &Reading| check.is_none_or(|check| check(&reading.octets));
        let slips = corrections(&corrected, &reading.symbols);
        let clean = slips <= 1 && misfit < CLEAN_MISFIT * span.values.len() as f32;
        if self.method == Method::Full && !(clean && passes(&reading)) {
            reading = self.second_reading(&span, rate, earlier, reading, passes);
        }
        if corrections(&corrected, &reading.symbols) > 0 {
            quick = self.quick.clone();
            corrected = quick.follow(&span.values, Some(&reading.symbols)).0;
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
        let cost = |k: usize, symbol: Dibit| {
            let plain = span.values[k] - self.offset;
            match self.method {
                Method::Hard => (Dibit::nearest(plain).bits() ^ symbol.bits()).count_ones() as f32,
                Method::Soft => (plain - symbol.level()).powi(2),
                Method::Full => sharpness * (1.0 - agreement(corrected[k] - symbol.level())),
            }
        };
        let costs: Vec<[f32; 4]> =
            (0..corrected.len()).map(|k| Dibit::ALL.map(|symbol| cost(k, symbol))).collect();
        Reading::new(span, rate, span.gather(&costs), |k| Dibit::nearest(wrapped(corrected[k])))
    }

    fn second_reading(
        &mut self,
        span: &Span,
        rate: Rate,
        earlier: Option<&Soft>,
        first: Reading,
        passes: impl Fn(&Reading) -> bool,
    ) -> Reading {
        for (span, symbols) in self.unlearned.drain(..) {
            self.deep.learn(&span, &symbols);
        }
        let convinces = |reading: &Reading| passes(reading) && reading.margin() > CONVINCING_MARGIN;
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
                let agile_misfit = self.quick.clone().follow(&span.values, Some(&first.symbols)).1;
                let steady_misfit = self.deep.clone().learn(span, &second.symbols);
                if agile_misfit < 0.7 * steady_misfit { first } else { second }
            }
        }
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
        self.show(tape, symbols.len());
    }

    /// Adds the last `symbols` to the waveform, until it is long enough.
    fn show(&mut self, tape: &Tape, symbols: usize) {
        let room = SHOWN_SYMBOLS * SAMPLES_PER_SYMBOL - self.signal.waveform.len();
        for i in 0..room.min(symbols * SAMPLES_PER_SYMBOL) {
            let position =
                self.clock.position(i as f64 / SAMPLES_PER_SYMBOL as f64 - symbols as f64);
            self.signal.waveform.push(tape.at(position) / self.scale - self.offset);
        }
    }

    /// How many symbols on the air hold the next `dibits` of the body.
    fn symbols_for(&self, dibits: usize) -> usize {
        let last = (self.index..).filter(|&index| !is_status(index)).take(dibits).last();
        last.map_or(0, |last| last + 1 - self.index)
    }

    fn values(&self, tape: &Tape, ahead: f64, count: usize) -> Vec<f32> {
        (0..count).map(|k| tape.at(self.clock.position(ahead + k as f64)) / self.scale).collect()
    }

    fn span(&self, tape: &Tape, ahead: f64, count: usize) -> Span {
        let noise =
            |k: usize| tape.noise_at(self.clock.position(ahead + k as f64)) / self.scale.powi(2);
        let values = self.values(tape, ahead, count);
        Span { first: self.index, values, noise: (0..count).map(noise).collect() }
    }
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
    let matches = |run: usize, pattern: &[Dibit]| {
        let first = head.position - ((run + 1) * RUN * SAMPLES_PER_SYMBOL) as f64;
        let values: [f32; RUN] =
            std::array::from_fn(|k| tape.at(first + (k * SAMPLES_PER_SYMBOL) as f64));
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
