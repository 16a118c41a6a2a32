//! The service monitor's job: finds frames and test patterns in audio, and measures them.

mod advice;
mod calibration;
mod fit;
mod monitor;
mod readings;
pub mod spectrum;

#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use self::advice::{advice, input_advice, notes, report};
pub use self::calibration::{Calibration, Input};
pub use self::fit::Fit;
pub use self::monitor::{Monitor, Observation};
pub use self::readings::{Readings, Verdict};
use self::spectrum::{AirSpectrum, Spectrum};
use super::SAMPLES_PER_SYMBOL;
use super::carrier::{Busy, CarrierSense, IdleSounds, Squelch};
use super::equaliser::{Equalised, Path};
use super::pattern::Pattern;
use super::receiver::Heard;
use crate::cai::{Llid, Nac};

/// Audio without frames is looked at a quarter of a second at a time.
const WINDOW: usize = 12_000;
const SHORTEST_WINDOW: usize = 2400;
/// The longest frame is 2.7 s.
const KEPT: usize = 12 * WINDOW;
const STEP: usize = 480;
/// What the equaliser's filter needs to have heard before a signal.
const SETTLING: usize = 9600;
/// Undoing a path puts the level here back to what it was before the filters.
const REFERENCE_HZ: f64 = 1000.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Subject {
    Frame(Nac),
    Pattern(Pattern),
    /// A frame that failed its checks.
    Damaged,
    /// A carrier on which nothing could be read.
    Unreadable,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Measurement {
    pub subject: Subject,
    pub sender: Option<Llid>,
    /// What has been undone.
    pub path: Path,
    /// Of the signal with the path undone. Present if it could be read.
    pub fit: Option<Fit>,
    /// Of the signal as it arrived, if that was through a path.
    pub filtered_fit: Option<Fit>,
    /// Present for a frame.
    pub reception: Option<Reception>,
    /// With full scale as 1.
    pub peak: f32,
    pub clipped: bool,
    pub spectrum: Spectrum,
    /// Present if it came from a monitor receiver.
    pub air: Option<AirSpectrum>,
    /// The top of the signal's band against the bottom, less what it should be.
    pub tilt_db: f32,
}

/// What the receiver made of a frame, with all its corrections.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reception {
    pub error_percent: f32,
    #[serde(with = "crate::modem::trace")]
    pub waveform: Vec<f32>,
}

pub struct Meter {
    receiver: Equalised,
    sense: Sense,
    /// The latest audio, which began at sample `origin`.
    audio: Vec<f32>,
    origin: usize,
    window: Window,
}

/// How a meter knows that there is a carrier, when it can read nothing on it.
enum Sense {
    /// A recording has no station to ask.
    Own(Box<CarrierSense>),
    Station(Option<Busy>),
}

#[derive(Default)]
struct Window {
    length: usize,
    busy: usize,
    had_frames: bool,
}

impl Meter {
    /// It learns the audio path, unless the `input` is known to have none.
    pub fn for_recording(input: Input) -> Meter {
        let carrier = CarrierSense::new(Squelch::Auto, IdleSounds::default());
        Meter::new(Sense::Own(Box::new(carrier)), input != Input::Exact)
    }

    pub fn for_station() -> Meter {
        Meter::new(Sense::Station(None), false)
    }

    fn new(sense: Sense, learns: bool) -> Meter {
        let (mut receiver, window) = (Equalised::default(), Window::default());
        receiver.pause_learning(!learns);
        Meter { receiver, sense, audio: Vec::new(), origin: 0, window }
    }

    /// Takes a station's audio, with its verdict on it and the path that it has learned.
    pub fn follow(&mut self, audio: &[f32], busy: Option<Busy>, path: Path) -> Vec<Measurement> {
        self.sense = Sense::Station(busy);
        self.receiver.recall(path);
        self.push(audio)
    }

    pub fn push(&mut self, audio: &[f32]) -> Vec<Measurement> {
        let mut measurements = Vec::new();
        for step in audio.chunks(STEP) {
            self.audio.extend_from_slice(step);
            let frames = self.receiver.push(step);
            let busy = match &mut self.sense {
                Sense::Own(carrier) => {
                    carrier.follow(step, self.receiver.in_frame(), &frames);
                    carrier.verdict()
                }
                Sense::Station(busy) => *busy,
            };
            self.window.length += step.len();
            if matches!(busy, Some(Busy::Signal | Busy::Carrier | Busy::Line | Busy::Strength)) {
                self.window.busy += step.len();
            }
            self.window.had_frames |= self.receiver.in_frame() || !frames.is_empty();
            measurements.extend(frames.iter().filter_map(|heard| self.measure_frame(heard)));
            if self.window.length >= WINDOW {
                measurements.extend(self.measure_window());
            }
            if self.audio.len() >= 2 * KEPT {
                self.audio.drain(..KEPT);
                self.origin += KEPT;
            }
        }
        measurements
    }

    /// The end of a recording.
    pub fn finish(mut self) -> Vec<Measurement> {
        // One that the end has cut short says nothing of the signal.
        let mut frames = self.receiver.finish();
        frames.pop_if(|last| !last.unit.is_intact());
        let mut measurements: Vec<Measurement> =
            frames.iter().filter_map(|heard| self.measure_frame(heard)).collect();
        measurements.extend(
            (self.window.length >= SHORTEST_WINDOW).then(|| self.measure_window()).flatten(),
        );
        measurements
    }

    fn measure_frame(&self, heard: &Heard) -> Option<Measurement> {
        let (symbols, signal) = (&heard.signal.decided, &heard.signal);
        let start = (heard.time.0 as usize).checked_sub(self.origin)?;
        let length = symbols.len() * SAMPLES_PER_SYMBOL * 1001 / 1000 + 2 * SAMPLES_PER_SYMBOL;
        let read = |audio: &[f32]| {
            let fit = heard.unit.is_intact().then(|| fit::known(audio, symbols))?;
            fit.map(|fit| (Subject::Frame(heard.nac), fit))
        };
        let mut measurement = self.measure(start, length, read)?;
        if !heard.unit.is_intact() {
            measurement.subject = Subject::Damaged;
        }
        let reception =
            Reception { error_percent: signal.error_percent, waveform: signal.waveform.clone() };
        Some(Measurement { reception: Some(reception), sender: heard.unit.sender(), ..measurement })
    }

    fn measure_window(&mut self) -> Option<Measurement> {
        let Window { length, busy, had_frames } = std::mem::take(&mut self.window);
        if had_frames {
            return None;
        }
        let read = |audio: &[f32]| {
            fit::pattern(audio).map(|(pattern, fit)| (Subject::Pattern(pattern), fit))
        };
        let measurement = self.measure(self.audio.len() - length, length, read)?;
        (measurement.fit.is_some() || busy * 3 > length * 2).then_some(measurement)
    }

    /// Up to `length` of the audio from `start`.
    fn measure(
        &self,
        start: usize,
        length: usize,
        read: impl Fn(&[f32]) -> Option<(Subject, Fit)>,
    ) -> Option<Measurement> {
        let (path, end) = (self.receiver.path(), self.audio.len().min(start + length));
        let audio = self.audio.get(start..end)?;
        if path == Path::FLAT {
            return Some(Measurement::new(audio, read(audio)));
        }
        let mut inverse = path.inverse();
        inverse.filter(&self.audio[start.saturating_sub(SETTLING)..start]);
        let gain = inverse.gain(REFERENCE_HZ) * path.power_gain(REFERENCE_HZ).sqrt() as f32;
        let undone: Vec<f32> = inverse.filter(audio).iter().map(|sample| sample / gain).collect();
        let filtered_fit = read(audio).map(|(_, fit)| fit);
        Some(Measurement { path, filtered_fit, ..Measurement::new(audio, read(&undone)) })
    }
}

impl Measurement {
    /// Of the signal as it arrived.
    pub fn fit_as_it_came(&self) -> Option<&Fit> {
        self.filtered_fit.as_ref().or(self.fit.as_ref().filter(|_| self.path == Path::FLAT))
    }

    fn new(audio: &[f32], found: Option<(Subject, Fit)>) -> Measurement {
        let peak = audio.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
        // Flat tops show clipping even where it happened ahead of the converter.
        let flat_tops = audio
            .array_windows::<3>()
            .filter(|run| run.iter().all(|sample| sample.abs() > 0.998 * peak))
            .count();
        let spectrum = Spectrum::of(audio);
        let (subject, fit) =
            found.map_or((Subject::Unreadable, None), |(subject, fit)| (subject, Some(fit)));
        let ideal = fit.as_ref().map_or(spectrum::RANDOM_DATA_TILT_DB, |fit| fit.ideal_tilt_db);
        let tone = matches!(subject, Subject::Pattern(Pattern::SymbolRate));
        let tilt_db = if tone { 0.0 } else { spectrum.tilt_db() - ideal };
        Measurement {
            subject,
            sender: None,
            path: Path::FLAT,
            fit,
            filtered_fit: None,
            reception: None,
            air: None,
            peak,
            clipped: peak > 1e-3 && flat_tops * 200 > audio.len(),
            spectrum,
            tilt_db,
        }
    }
}
