//! Measures what a software radio hears: the station's own transmissions, and apart from them the radios'.

use std::time::Duration;

use num_complex::Complex32;

use super::spectrum::AirSpectrum;
use super::{Measurement, Meter, WINDOW};
use crate::clock::{SAMPLE_RATE, span};
use crate::modem::SAMPLES_PER_SYMBOL;
use crate::modem::carrier::Busy;
use crate::modem::equaliser::Path;
use crate::modem::iq::{Discriminator, FULL_SCALE_HZ, Monitored, Status, Width};

/// The start of a key-up is timed in steps of a millisecond, and for two seconds.
const MOMENT: usize = 48;
const MOMENTS: usize = 2000;
/// A carrier is bare while its RMS deviation is under this, which a +1 symbol's is not.
const BARE_HZ: f32 = 450.0;
/// It has risen when it has half its final power, and is this near its final frequency.
const SETTLED_HZ: f32 = 500.0;
/// Modulation is never still for so many moments.
const SHORTEST_BARE: usize = 8;

pub enum Observation {
    Own(Measurement),
    Other(Measurement),
    /// A key-up has ended. It began with this much of a settled carrier, if with any.
    KeyUp {
        bare: Option<Duration>,
    },
}

/// One millisecond of a key-up.
#[derive(Clone, Copy)]
struct Moment {
    power: f32,
    mean_hz: f32,
    spread_hz: f32,
}

pub struct Monitor {
    discriminator: Discriminator,
    /// It hears one key-up, or all that comes between two.
    meter: Meter,
    keyed: bool,
    /// The latest, and its audio as far as that is not yet a whole moment.
    baseband: Vec<Complex32>,
    audio: Vec<f32>,
    moments: Vec<Moment>,
}

impl Default for Monitor {
    fn default() -> Monitor {
        Monitor {
            discriminator: Discriminator::new(SAMPLE_RATE.into(), Width::Measuring),
            meter: Meter::for_station(),
            keyed: false,
            baseband: Vec::new(),
            audio: Vec::new(),
            moments: Vec::new(),
        }
    }
}

impl Monitor {
    pub fn push(&mut self, Monitored { baseband, keyed, status }: &Monitored) -> Vec<Observation> {
        let mut observations = Vec::new();
        if *keyed != self.keyed {
            // What is left over is cut short, and is not worth measuring.
            self.meter = Meter::for_station();
            let moments = std::mem::take(&mut self.moments);
            observations
                .extend(self.keyed.then(|| Observation::KeyUp { bare: bare_carrier(&moments) }));
            self.keyed = *keyed;
        }
        if self.baseband.len() > 4 * WINDOW {
            self.baseband.drain(..self.baseband.len() - WINDOW);
        }
        self.baseband.extend(baseband);
        let audio = self.discriminator.push(baseband);
        if self.keyed && self.moments.len() < MOMENTS {
            self.time(&audio);
        }
        let busy = status.occupied.then_some(Busy::Strength);
        for measurement in self.meter.follow(&audio, busy, Path::FLAT) {
            let whose = if self.keyed { Observation::Own } else { Observation::Other };
            observations.push(whose(self.completed(measurement, status)));
        }
        observations
    }

    fn completed(&self, mut measurement: Measurement, status: &Status) -> Measurement {
        let length =
            measurement.fit.as_ref().map_or(WINDOW, |fit| fit.values.len() * SAMPLES_PER_SYMBOL);
        let latest = &self.baseband[self.baseband.len().saturating_sub(length.min(WINDOW))..];
        if let Some(fit) = &mut measurement.fit {
            // The crystal that is off frequency times the samples too.
            fit.clock_ppm += status.error_ppm.unwrap_or(0.0) as f32;
        }
        Measurement { air: Some(AirSpectrum::of(latest)), ..measurement }
    }

    fn time(&mut self, audio: &[f32]) {
        self.audio.extend(audio);
        // The audio is late by the discriminator's delay.
        let first = self.baseband.len().saturating_sub(self.audio.len() + self.discriminator.delay);
        for (audio, baseband) in
            self.audio.chunks_exact(MOMENT).zip(self.baseband[first..].chunks(MOMENT))
        {
            let mean = audio.iter().sum::<f32>() / MOMENT as f32;
            let variance =
                audio.iter().map(|sample| (sample - mean).powi(2)).sum::<f32>() / MOMENT as f32;
            self.moments.push(Moment {
                power: baseband.iter().map(Complex32::norm_sqr).sum(),
                mean_hz: mean * FULL_SCALE_HZ,
                spread_hz: variance.sqrt() * FULL_SCALE_HZ,
            });
        }
        self.audio.drain(..self.audio.len() / MOMENT * MOMENT);
    }
}

/// The longest stretch without modulation, from when the carrier had risen.
fn bare_carrier(moments: &[Moment]) -> Option<Duration> {
    let runs = moments.split(|moment| moment.spread_hz > BARE_HZ);
    let run = runs.max_by_key(|run| run.len()).filter(|run| run.len() >= SHORTEST_BARE)?;
    // The very last may have the start of the modulation in it.
    let last = run[run.len() - SHORTEST_BARE / 2];
    let is_rising = |moment: &Moment| {
        moment.power < last.power / 2.0 || (moment.mean_hz - last.mean_hz).abs() > SETTLED_HZ
    };
    let rising = run[..run.len() - SHORTEST_BARE / 2]
        .iter()
        .rposition(is_rising)
        .map_or(0, |index| index + 1);
    Some(span((run.len() - rising) * MOMENT))
}
