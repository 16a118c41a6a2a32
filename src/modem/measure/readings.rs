//! Measurements averaged into readings, with their pass bands and advice in plain words.

use super::{Measurement, Subject};
use crate::modem::UNIT_DEVIATION_HZ;
use crate::modem::pattern::Pattern;

const NOMINAL_HZ: f32 = 3.0 * UNIT_DEVIATION_HZ;
/// The peak of a 1200 Hz pattern, over the deviation of its symbols.
const TONE_PEAK: f32 = 2827.0 / NOMINAL_HZ;
/// What full scale is taken to be until it has been calibrated.
const ASSUMED_FULL_SCALE_HZ: f32 = 12_000.0;
const FIDELITY_LIMIT: f32 = 5.0;
const OFFSET_LIMIT_HZ: f32 = 300.0;
const CLOCK_LIMIT_PPM: f32 = 100.0;
const LOWEST_PEAK_DB: f32 = -36.0;
/// Where advice aims the peaks.
const IDEAL_PEAK_DB: f32 = -9.0;

/// What the input's levels mean in hertz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Calibration {
    pub full_scale_hz: f32,
    /// What a radio that is on frequency reads before this correction.
    pub zero_hz: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    Fail,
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
    readable: Audio,
    unreadable: Audio,
    unit: Mean,
    sign: Mean,
    offset: Mean,
    error_power: Mean,
    clock_ppm: Mean,
    droop_hz: Mean,
    symbols: usize,
    symbol_errors: usize,
    bit_error_rate: Mean,
}

fn decibels(level: f32) -> f32 {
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
        let Some(fit) = &measurement.fit else {
            self.subject.get_or_insert(Subject::Unreadable);
            return;
        };
        let count = fit.values.len() as f64;
        self.subject = Some(measurement.subject);
        self.unit.add(fit.unit.abs(), count);
        self.sign.add(fit.unit.signum(), count);
        self.offset.add(fit.offset * fit.unit.signum(), count);
        self.error_power.add(fit.fidelity_percent.powi(2), count);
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
        self.calibration
            .unwrap_or(Calibration { full_scale_hz: ASSUMED_FULL_SCALE_HZ, zero_hz: 0.0 })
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
            self.unit.get()?
                * self.scale().full_scale_hz
                * if self.is_low_tone() { 9.0 } else { 3.0 },
        )
    }

    pub fn offset_hz(&self) -> Option<f32> {
        Some(self.offset.get()? * self.scale().full_scale_hz - self.scale().zero_hz)
    }

    pub fn fidelity_percent(&self) -> Option<f32> {
        Some(self.error_power.get()?.sqrt() / if self.is_low_tone() { 3.0 } else { 1.0 })
    }

    pub fn clock_ppm(&self) -> Option<f32> {
        self.clock_ppm.get()
    }

    /// Short frames say too little about the clock to judge it by.
    fn settled_clock_ppm(&self) -> Option<f32> {
        self.clock_ppm().filter(|_| self.clock_ppm.weight >= 700_f64.powi(3))
    }

    pub fn inverted(&self) -> Option<bool> {
        self.sign.get().map(|sign| sign < 0.0)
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
        let trustworthy = !self.is_clipping()
            && !self.is_tone()
            && self.fidelity_percent()? < 3.0 * FIDELITY_LIMIT;
        trustworthy
            .then_some(Calibration { full_scale_hz, zero_hz: self.offset.get()? * full_scale_hz })
    }

    /// What to multiply the transmit level by, if this is the station's own signal.
    pub fn level_correction(&self) -> Option<f32> {
        self.calibration.and(self.deviation_hz()).map(|deviation| NOMINAL_HZ / deviation)
    }

    pub fn rows(&self) -> Vec<Reading> {
        let in_hertz = |passes: bool| {
            if self.calibration.is_some() { Verdict::of(passes) } else { Verdict::Uncalibrated }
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
            row(
                "Fidelity",
                "under 5",
                self.fidelity_percent()
                    .map(|p| (format!("{p:.1}%"), Verdict::of(p < FIDELITY_LIMIT))),
            ),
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

    /// Empty for a good signal.
    pub fn advice(&self) -> Vec<String> {
        let mut advice: Vec<String> = self.level_advice().into_iter().collect();
        if !self.is_clipping() {
            advice.extend(self.shape_advice().map(str::to_owned));
        }
        // The rest means little until the audio itself is right.
        if !advice.is_empty()
            && self.fidelity_percent().is_none_or(|percent| percent > 2.0 * FIDELITY_LIMIT)
        {
            return advice;
        }
        if let Some(ratio) = self.level_correction().filter(|ratio| (1.0 / ratio - 1.0).abs() > 0.1)
        {
            let (is, cure) = if ratio > 1.0 { ("low", "raise") } else { ("high", "lower") };
            advice.push(format!(
                "Deviation is {is}: {cure} the sender's transmit level about {:.1} dB.",
                decibels(ratio).abs()
            ));
        }
        if let Some(hz) =
            self.calibration.and(self.offset_hz()).filter(|hz| hz.abs() > OFFSET_LIMIT_HZ)
        {
            advice.push(format!(
                "The carrier is {hz:+.0} Hz off frequency: have the radios aligned."
            ));
        }
        if let Some(ppm) = self.settled_clock_ppm().filter(|ppm| ppm.abs() > CLOCK_LIMIT_PPM) {
            advice.push(format!("The symbol rate is {ppm:+.0} ppm off. If every radio reads so, the sound card's clock is wrong: try another card."));
        }
        if self.inverted() == Some(true) {
            advice.push("The audio is inverted. Reception corrects that by itself; but if this is the station's own signal and radios read normal, invert the transmit audio.".to_owned());
        }
        advice
    }

    fn level_advice(&self) -> Option<String> {
        let peak_db = self.peak_db()?;
        if self.is_clipping() {
            // The peaks are cut off, so go by the symbols: C4FM peaks at about five units.
            let excess = self.unit.get().map_or(10.0, |unit| decibels(5.0 * unit) - peak_db + 4.0);
            return Some(format!("Input is clipping: lower it about {:.0} dB.", excess.max(3.0)));
        }
        (peak_db <= LOWEST_PEAK_DB).then(|| {
            format!("Input is very low: raise it about {:.0} dB.", IDEAL_PEAK_DB - peak_db)
        })
    }

    fn shape_advice(&self) -> Option<&'static str> {
        if self.fidelity_percent().is_some_and(|percent| percent < FIDELITY_LIMIT) {
            return None;
        }
        let audio = self.audio();
        let (tilt_db, droop_hz) = (audio.tilt_db.get()?, self.droop_hz.get());
        Some(match droop_hz {
            _ if tilt_db < -5.0 => {
                "High frequencies are missing: the audio is de-emphasised. Take it from the discriminator, or the radio's 9600 baud output."
            }
            Some(100.0..) => SPEAKER_AUDIO,
            None if audio.bass_db.get()? < -5.0 => SPEAKER_AUDIO,
            Some(6.0..) => {
                "The lowest frequencies are missing, so the baseline wanders: use a larger coupling capacitor, and switch off the sound card's filters."
            }
            _ if tilt_db > 5.0 => {
                "High frequencies are boosted: the audio is pre-emphasised. Feed the modulator, not the microphone input."
            }
            Some(_) => {
                "The signal is noisy or distorted. If it is strong, look for hum, or a narrow filter in the radio."
            }
            None => {
                "There is a carrier, but no P25 could be read on it. It may be analog speech, or too weak."
            }
        })
    }

    /// For people, and for keeping.
    pub fn report(&self) -> String {
        let row = |Reading { name, value, band, verdict }: Reading| {
            format!("{name:18} {value:18} {band:19} {}", verdict.word())
        };
        let lines = [format!("Signal: {}", self.what())]
            .into_iter()
            .chain(self.rows().into_iter().map(row))
            .chain(self.advice());
        lines.map(|line| line.trim_end().to_owned()).collect::<Vec<_>>().join("\n")
    }
}

const SPEAKER_AUDIO: &str =
    "Low frequencies are missing: this looks like speaker audio, not the discriminator.";
