//! The service monitor's job: finds frames and test patterns in audio, and measures them.

mod fit;
mod readings;
pub mod spectrum;

#[cfg(test)]
mod tests;

pub use self::fit::Fit;
pub use self::readings::{Calibration, Readings, Verdict};
use super::SAMPLES_PER_SYMBOL;
use super::carrier::{Busy, CarrierSense, IdleSounds, Squelch};
use super::pattern::Pattern;
use super::receiver::{Heard, Receiver};
use crate::cai::Nac;

/// Audio without frames is looked at a quarter of a second at a time.
const WINDOW: usize = 12_000;
const SHORTEST_WINDOW: usize = 2400;
/// The longest frame is 2.7 s.
const KEPT: usize = 12 * WINDOW;
const STEP: usize = 480;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    Frame(Nac),
    Pattern(Pattern),
    /// A carrier on which nothing could be read.
    Unreadable,
}

#[derive(Clone, Debug)]
pub struct Measurement {
    pub subject: Subject,
    /// Present unless it is unreadable.
    pub fit: Option<Fit>,
    /// With full scale as 1.
    pub peak: f32,
    pub clipped: bool,
    pub spectrum: spectrum::Spectrum,
    /// The top of the signal's band against the bottom, less what it should be.
    pub tilt_db: f32,
}

pub struct Meter {
    receiver: Receiver,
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
    pub fn for_recording() -> Meter {
        Meter::new(Sense::Own(Box::new(CarrierSense::new(Squelch::Auto, IdleSounds::default()))))
    }

    pub fn for_station() -> Meter {
        Meter::new(Sense::Station(None))
    }

    fn new(sense: Sense) -> Meter {
        let (receiver, window) = (Receiver::default(), Window::default());
        Meter { receiver, sense, audio: Vec::new(), origin: 0, window }
    }

    /// Takes a station's audio, with its verdict on it.
    pub fn follow(&mut self, audio: &[f32], busy: Option<Busy>) -> Vec<Measurement> {
        self.sense = Sense::Station(busy);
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
            if matches!(busy, Some(Busy::Signal | Busy::Carrier | Busy::Line)) {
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
        let frames = self.receiver.finish();
        let mut measurements: Vec<Measurement> =
            frames.iter().filter_map(|heard| self.measure_frame(heard)).collect();
        measurements.extend(
            (self.window.length >= SHORTEST_WINDOW).then(|| self.measure_window()).flatten(),
        );
        measurements
    }

    fn measure_frame(&self, heard: &Heard) -> Option<Measurement> {
        let symbols = &heard.signal.decided;
        let audio = self.audio.get((heard.time.0 as usize).checked_sub(self.origin)?..)?;
        let audio = &audio[..audio
            .len()
            .min(symbols.len() * SAMPLES_PER_SYMBOL * 1001 / 1000 + 2 * SAMPLES_PER_SYMBOL)];
        let fit = heard.unit.is_intact().then(|| fit::known(audio, symbols)).flatten();
        Some(Measurement::new(audio, fit.map(|fit| (Subject::Frame(heard.nac), fit))))
    }

    fn measure_window(&mut self) -> Option<Measurement> {
        let Window { length, busy, had_frames } = std::mem::take(&mut self.window);
        let audio = &self.audio[self.audio.len() - length..];
        let pattern = (!had_frames).then(|| fit::pattern(audio))?;
        let found = pattern.map(|(pattern, fit)| (Subject::Pattern(pattern), fit));
        (found.is_some() || busy * 3 > length * 2).then(|| Measurement::new(audio, found))
    }
}

impl Measurement {
    fn new(audio: &[f32], found: Option<(Subject, Fit)>) -> Measurement {
        let peak = audio.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
        // Flat tops show clipping even where it happened ahead of the converter.
        let flat_tops = audio
            .array_windows::<3>()
            .filter(|run| run.iter().all(|sample| sample.abs() > 0.998 * peak))
            .count();
        let spectrum = spectrum::Spectrum::of(audio);
        let (subject, fit) =
            found.map_or((Subject::Unreadable, None), |(subject, fit)| (subject, Some(fit)));
        let ideal = fit.as_ref().map_or(spectrum::RANDOM_DATA_TILT_DB, |fit| fit.ideal_tilt_db);
        let tone = matches!(subject, Subject::Pattern(Pattern::SymbolRate));
        let tilt_db = if tone { 0.0 } else { spectrum.tilt_db() - ideal };
        Measurement {
            subject,
            fit,
            peak,
            clipped: peak > 1e-3 && flat_tops * 200 > audio.len(),
            spectrum,
            tilt_db,
        }
    }
}
