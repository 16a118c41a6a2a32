//! Measurements averaged into readings, with their pass bands.

use super::{Calibration, Input, Measurement, Subject};
use crate::modem::UNIT_DEVIATION_HZ;
use crate::modem::equaliser::Path;
use crate::modem::pattern::Pattern;

const NOMINAL_HZ: f32 = 3.0 * UNIT_DEVIATION_HZ;
/// The peak of a 1200 Hz pattern, over the deviation of its symbols.
const TONE_PEAK: f32 = 2827.0 / NOMINAL_HZ;
/// What full scale is taken to be until it has been calibrated.
const ASSUMED_FULL_SCALE_HZ: f32 = 12_000.0;
pub(super) const FIDELITY_LIMIT: f32 = 5.0;
pub(super) const OFFSET_LIMIT_HZ: f32 = 300.0;
pub(super) const CLOCK_LIMIT_PPM: f32 = 100.0;
pub(super) const LOWEST_PEAK_DB: f32 = -36.0;
/// Reception is sound while no more than this share of the frames is damaged.
const MOST_DAMAGED: f32 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    Fail,
    /// Outside the band, but the receiver makes up for it.
    Tolerated,
    Uncalibrated,
    /// For information.
    None,
}

impl Verdict {
    fn of(passes: bool) -> Verdict {
        if passes { Verdict::Pass } else { Verdict::Fail }
    }

    pub fn word(self) -> &'static str {
        match self {
            Verdict::Pass => "pass",
            Verdict::Fail => "FAIL",
            Verdict::Tolerated => "tolerated",
            Verdict::Uncalibrated => "uncalibrated",
            Verdict::None => "",
        }
    }
}

pub struct Reading {
    pub name: &'static str,
    pub value: String,
    pub band: &'static str,
    pub verdict: Verdict,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    weight: f64,
}

impl Mean {
    fn add(&mut self, value: f32, weight: f64) {
        self.sum += f64::from(value) * weight;
        self.weight += weight;
    }

    fn get(self) -> Option<f32> {
        (self.weight > 0.0).then(|| (self.sum / self.weight) as f32)
    }
}

/// The part of the readings that needs no symbols.
#[derive(Clone, Copy, Default)]
struct Audio {
    peak: Mean,
    clipped: Mean,
    tilt_db: Mean,
    bass_db: Mean,
}

/// Whatever could be read outweighs whatever could not.
#[derive(Clone, Default)]
pub struct Readings {
    pub calibration: Option<Calibration>,
    pub subject: Option<Subject>,
    /// The latest.
    pub path: Path,
    readable: Audio,
    unreadable: Audio,
    unit: Mean,
    sign: Mean,
    offset: Mean,
    error_power: Mean,
    clock_ppm: Mean,
    droop_hz: Mean,
    settling: Mean,
    damaged: Mean,
    left_power: Mean,
    symbols: usize,
    symbol_errors: usize,
    bit_error_rate: Mean,
}

pub(super) fn decibels(level: f32) -> f32 {
    20.0 * level.max(1e-6).log10()
}

impl Readings {
    pub fn new(calibration: Option<Calibration>) -> Readings {
        Readings { calibration, ..Readings::default() }
    }

    pub fn add(&mut self, measurement: &Measurement) {
        let audio =
            if measurement.fit.is_some() { &mut self.readable } else { &mut self.unreadable };
        audio.peak.add(measurement.peak, 1.0);
        audio.clipped.add(measurement.clipped.into(), 1.0);
        audio.tilt_db.add(measurement.tilt_db, 1.0);
        audio.bass_db.add(measurement.spectrum.bass_db(), 1.0);
        self.path = measurement.path;
        if let Some(reception) = &measurement.reception {
            self.damaged.add((measurement.subject == Subject::Damaged).into(), 1.0);
            self.left_power.add(reception.error_percent.powi(2), 1.0);
        }
        let Some(fit) = &measurement.fit else {
            if matches!(self.subject, None | Some(Subject::Unreadable)) {
                self.subject = Some(measurement.subject);
            }
            return;
        };
        let count = fit.values.len() as f64;
        self.subject = Some(measurement.subject);
        self.unit.add(fit.unit.abs(), count);
        self.sign.add(fit.unit.signum(), count);
        self.offset.add(fit.offset * fit.unit.signum(), count);
        let fidelity =
            measurement.fit_as_it_came().map_or(100.0, |fit| fit.fidelity_percent.min(100.0));
        self.error_power.add(fidelity.powi(2), count);
        self.settling.add(fit.settling, count);
        // A slope is better known by the cube of the length that it is measured over.
        self.clock_ppm.add(fit.clock_ppm, count.powi(3));
        self.droop_hz.add(fit.droop_hz, count);
        self.symbols += fit.values.len();
        self.symbol_errors += fit.symbol_errors;
        if measurement.subject == Subject::Pattern(Pattern::V52) {
            self.bit_error_rate.add(fit.bit_errors as f32 / 2.0 / count as f32, count);
        }
    }

    fn audio(&self) -> Audio {
        if self.symbols > 0 { self.readable } else { self.unreadable }
    }

    fn scale(&self) -> Calibration {
        self.calibration.unwrap_or(Calibration::scale(ASSUMED_FULL_SCALE_HZ))
    }

    /// A learned path is too rough to read hertz through.
    pub(super) fn is_calibrated(&self) -> bool {
        self.calibration.is_some() && self.path == Path::FLAT
    }

    /// A level that means something only if no path has been undone.
    fn flat(&self, level: Mean) -> Option<f32> {
        level.get().filter(|_| self.path == Path::FLAT)
    }

    fn is_tone(&self) -> bool {
        self.subject == Some(Subject::Pattern(Pattern::SymbolRate))
    }

    /// The two tones look alike, but the low one has a third of the deviation.
    fn is_low_tone(&self) -> bool {
        self.is_tone()
            && self
                .unit
                .get()
                .is_some_and(|unit| unit * self.scale().full_scale_hz < 0.55 * UNIT_DEVIATION_HZ)
    }

    pub fn what(&self) -> String {
        match self.subject {
            None => "nothing".to_owned(),
            Some(Subject::Frame(nac)) => format!("P25 frames, NAC {nac}"),
            Some(Subject::Pattern(_)) if self.is_low_tone() => {
                format!("{} pattern", Pattern::LowDeviation.label())
            }
            Some(Subject::Pattern(pattern)) => format!("{} pattern", pattern.label()),
            Some(Subject::Damaged) => "damaged P25 frames".to_owned(),
            Some(Subject::Unreadable) => "an unreadable signal".to_owned(),
        }
    }

    pub fn peak_db(&self) -> Option<f32> {
        self.audio().peak.get().map(decibels)
    }

    pub fn is_clipping(&self) -> bool {
        self.audio().clipped.get().is_some_and(|share| share > 0.3)
    }

    /// Of a +3 symbol.
    pub fn deviation_hz(&self) -> Option<f32> {
        Some(
            self.flat(self.unit)?
                * self.scale().full_scale_hz
                * if self.is_low_tone() { 9.0 } else { 3.0 },
        )
    }

    pub fn offset_hz(&self) -> Option<f32> {
        Some(self.flat(self.offset)? * self.scale().full_scale_hz - self.scale().zero_hz)
    }

    pub fn fidelity_percent(&self) -> Option<f32> {
        Some(self.error_power.get()?.sqrt() / if self.is_low_tone() { 3.0 } else { 1.0 })
    }

    pub fn clock_ppm(&self) -> Option<f32> {
        self.clock_ppm.get()
    }

    /// Short frames say too little about the clock to judge it by.
    pub(super) fn settled_clock_ppm(&self) -> Option<f32> {
        self.clock_ppm().filter(|_| self.clock_ppm.weight >= 700_f64.powi(3))
    }

    pub fn inverted(&self) -> Option<bool> {
        self.sign.get().map(|sign| sign < 0.0)
    }

    /// Whether the sender is inverted, and the droop in it, if the input's own are known.
    pub fn sender_shape(&self) -> Option<(bool, f32)> {
        let (inverts, droop_hz) = self.calibration?.input.shape()?;
        Some((self.inverted()? != inverts, self.droop_hz()? - droop_hz))
    }

    pub(super) fn droop_hz(&self) -> Option<f32> {
        self.droop_hz.get()
    }

    /// How far off its final frequency a frame's carrier still was at the sync.
    pub(super) fn settling_hz(&self) -> Option<f32> {
        Some(self.settling.get()?.abs() * UNIT_DEVIATION_HZ)
    }

    pub(super) fn tilt_db(&self) -> Option<f32> {
        self.audio().tilt_db.get()
    }

    pub(super) fn bass_db(&self) -> Option<f32> {
        self.audio().bass_db.get()
    }

    /// How far the symbols' peaks would reach, if nothing cut them off: C4FM's are about five units.
    pub(super) fn unclipped_db(&self) -> Option<f32> {
        self.flat(self.unit).map(|unit| decibels(5.0 * unit))
    }

    /// The error in frames after all of the receiver's corrections.
    pub fn corrected_percent(&self) -> Option<f32> {
        self.left_power.get().map(f32::sqrt)
    }

    /// Of the frames.
    pub(super) fn damaged_share(&self) -> Option<f32> {
        self.damaged.get()
    }

    /// Whether these are frames, and they decode whatever is wrong with them.
    pub(super) fn is_decoding(&self) -> bool {
        matches!(self.subject, Some(Subject::Frame(_)))
            && self.damaged_share().is_some_and(|share| share <= MOST_DAMAGED)
    }

    pub(super) fn is_exact(&self) -> bool {
        self.scale().input == Input::Exact
    }

    pub fn corrected(&self) -> usize {
        self.symbol_errors
    }

    /// On the V.52 pattern only.
    pub fn bit_error_rate(&self) -> Option<f32> {
        self.bit_error_rate.get()
    }

    /// The calibration that would make this signal read as perfect.
    pub fn as_reference(&self) -> Option<Calibration> {
        let full_scale_hz = self.scale().full_scale_hz * NOMINAL_HZ / self.deviation_hz()?;
        let error = self.corrected_percent().into_iter().fold(self.fidelity_percent()?, f32::min);
        let trustworthy = self.path == Path::FLAT
            && !self.is_clipping()
            && !self.is_tone()
            && error < 3.0 * FIDELITY_LIMIT;
        let input = Input::Audio { inverts: self.inverted()?, droop_hz: self.droop_hz()? };
        trustworthy.then_some(Calibration {
            full_scale_hz,
            zero_hz: self.offset.get()? * full_scale_hz,
            input,
        })
    }

    /// What to multiply the transmit level by, if this is the station's own signal.
    pub fn level_correction(&self) -> Option<f32> {
        self.deviation_hz().filter(|_| self.is_calibrated()).map(|deviation| NOMINAL_HZ / deviation)
    }

    pub fn rows(&self) -> Vec<Reading> {
        let in_hertz = |passes: bool| {
            if self.is_calibrated() { Verdict::of(passes) } else { Verdict::Uncalibrated }
        };
        let row = |name: &'static str, band: &'static str, reading: Option<(String, Verdict)>| {
            let (value, verdict) = reading.unwrap_or(("-".to_owned(), Verdict::None));
            Reading { name, value, band, verdict }
        };
        let (band, peak_ratio) = match (self.is_low_tone(), self.is_tone()) {
            (true, _) => ("841 to 1037, peak", TONE_PEAK / 3.0),
            (_, true) => ("2543 to 3110, peak", TONE_PEAK),
            _ => ("1620 to 1980", 1.0),
        };
        let clipping = if self.is_clipping() { ", clipping" } else { "" };
        let level = |db: f32| {
            (
                format!("{db:.0} dBFS{clipping}"),
                Verdict::of(db > LOWEST_PEAK_DB && !self.is_clipping()),
            )
        };
        let deviation = |hz: f32| {
            (format!("{:.0} Hz", hz * peak_ratio), in_hertz((hz / NOMINAL_HZ - 1.0).abs() <= 0.1))
        };
        let offset = |hz: f32| {
            (format!("{:+} Hz", hz.round() as i32), in_hertz(hz.abs() <= OFFSET_LIMIT_HZ))
        };
        let fidelity = |percent: f32| {
            let is_harmless = percent >= FIDELITY_LIMIT && self.is_decoding() && !self.is_exact();
            (
                format!("{percent:.1}%"),
                if is_harmless {
                    Verdict::Tolerated
                } else {
                    Verdict::of(percent < FIDELITY_LIMIT)
                },
            )
        };
        let clock = |ppm: f32| {
            (format!("{:+} ppm", ppm.round() as i32), Verdict::of(ppm.abs() <= CLOCK_LIMIT_PPM))
        };
        let polarity = |inverted: bool| {
            (if inverted { "inverted" } else { "normal" }.to_owned(), Verdict::None)
        };
        let corrected = (self.symbols > 0)
            .then(|| (format!("{} of {}", self.symbol_errors, self.symbols), Verdict::None));
        vec![
            row("Peak level", "-36 to -1", self.peak_db().map(level)),
            row("Deviation", band, self.deviation_hz().map(deviation)),
            row("Frequency offset", "within 300", self.offset_hz().map(offset)),
            row("Fidelity", "under 5", self.fidelity_percent().map(fidelity)),
            row("Symbol rate error", "within 100", self.settled_clock_ppm().map(clock)),
            row("Polarity", "", self.inverted().map(polarity)),
            row("Symbol errors", "", corrected),
            row(
                "V.52 bit errors",
                "under 0.1",
                self.bit_error_rate()
                    .map(|r| (format!("{:.3}%", 100.0 * r), Verdict::of(r < 1e-3))),
            ),
        ]
    }
}
