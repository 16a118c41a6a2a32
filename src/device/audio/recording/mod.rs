//! A recording as the engine wants it: one channel of audio, at 48 kHz, a piece at a time.

mod channels;
mod compressed;
pub mod player;
pub mod replay;
mod request;
mod samples;
mod sigmf;

use std::path::PathBuf;

use self::channels::{Layout, one_channel};
pub use self::request::{IqFormat, Request};
use self::samples::Samples;
use crate::clock::SAMPLE_RATE;
use crate::device::audio::resampler::Resampler;
use crate::device::files::fault;
use crate::engine::ports::Fault;
use crate::modem::iq::{Survey, Tuner, Tuning, Width};
use crate::modem::measure::Calibration;

/// How much of an I/Q recording is looked at to find its signal.
const SURVEYED_SECONDS: usize = 60;

enum Front {
    Channel(usize),
    Iq(Box<Tuner>, Tuning),
}

pub struct Recording {
    path: PathBuf,
    samples: Samples,
    front: Front,
    resampler: Resampler,
    samples_read: u64,
    ended: bool,
}

impl Recording {
    /// Of several channels, the one with the signal is taken, unless they are I and Q. `width` is
    /// for those.
    pub fn open(request: &Request, width: Width) -> Result<Recording, Fault> {
        let mut samples = Samples::open(request)?;
        let layout = match samples.channels {
            _ if samples.is_iq => Layout::Iq,
            1 => Layout::Audio(0),
            _ if request.is_file() => {
                channels::examine(&mut Samples::open(request)?, &request.path, Samples::read)?
            }
            _ => channels::examine(&mut samples, &request.path, Samples::peek)?,
        };
        let (front, to_hz) = match layout {
            Layout::Audio(_) if request.offset_hz.is_some() => {
                return Err(fault(&request.path, "--offset-hz is for I/Q, and this is audio"));
            }
            Layout::Audio(channel) => (Front::Channel(channel), SAMPLE_RATE),
            Layout::Iq => {
                let tuning = tune(request, samples.rate)?;
                let tuner = Tuner::new(samples.rate, tuning, width);
                let to_hz = SAMPLE_RATE * tuner.decimation();
                (Front::Iq(Box::new(tuner), tuning), to_hz)
            }
        };
        let resampler = Resampler::new(samples.rate, to_hz)?;
        let path = request.path.clone();
        Ok(Recording { path, samples, front, resampler, samples_read: 0, ended: false })
    }

    /// Quickly: only the header is read.
    pub fn check(request: &Request) -> Result<(), Fault> {
        let samples = Samples::open(request)?;
        if samples.is_iq { check_tuning(request, samples.rate) } else { Ok(()) }
    }

    /// Where it listens, if it is I/Q.
    pub fn tuning(&self) -> Option<Tuning> {
        if let Front::Iq(_, tuning) = self.front { Some(tuning) } else { None }
    }

    /// I/Q has its own.
    pub fn calibration(&self) -> Option<Calibration> {
        self.tuning().map(|_| Calibration::EXACT)
    }

    pub fn seconds(&self) -> Option<f64> {
        self.samples.seconds
    }

    pub fn seconds_read(&self) -> u64 {
        self.samples_read / u64::from(SAMPLE_RATE)
    }

    /// `None` at the end.
    pub fn read(&mut self) -> Result<Option<Vec<f32>>, Fault> {
        if self.ended {
            return Ok(None);
        }
        let interleaved = self.samples.read().map_err(|error| fault(&self.path, error))?;
        self.ended = interleaved.is_empty();
        let chosen = match &mut self.front {
            Front::Channel(_) if self.samples.channels == 1 => interleaved,
            Front::Channel(channel) => one_channel(&interleaved, *channel, self.samples.channels),
            Front::Iq(tuner, _) if self.ended => tuner.finish(),
            Front::Iq(tuner, _) => tuner.push(&interleaved),
        };
        let mut audio = Vec::new();
        self.resampler.push(&chosen, &mut audio)?;
        if self.ended {
            self.resampler.flush(&mut audio)?;
        }
        self.samples_read += audio.len() as u64;
        Ok(Some(audio))
    }
}

fn check_tuning(request: &Request, rate: u32) -> Result<(), Fault> {
    let reach = f64::from(rate) / 2.0;
    match request.offset_hz {
        _ if rate < SAMPLE_RATE => Err(format!(
            "it is I/Q at {rate} samples a second, and {SAMPLE_RATE} or more are needed"
        )),
        Some(hz) if hz.abs() >= reach => Err(format!(
            "an offset of {hz} Hz is outside it: it reaches {reach} Hz either side of its centre"
        )),
        _ => Ok(()),
    }
    .map_err(|reason| fault(&request.path, reason))
}

fn tune(request: &Request, rate: u32) -> Result<Tuning, Fault> {
    check_tuning(request, rate)?;
    let mut survey = Survey::new(rate);
    // A pipe can be read only once, so there the channel is taken to be just where it is said to be.
    if request.is_file() {
        let (mut samples, mut left) =
            (Samples::open(request)?, 2 * rate as usize * SURVEYED_SECONDS);
        while left > 0 {
            let interleaved = samples.read().map_err(|error| fault(&request.path, error))?;
            survey.push(&interleaved);
            left = if interleaved.is_empty() { 0 } else { left.saturating_sub(interleaved.len()) };
        }
    }
    Ok(survey.tuning(request.offset_hz))
}
