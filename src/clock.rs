//! The sample clock. Everything pure counts time in samples and is told what time it is.

use std::ops::{Add, Sub};
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The one rate the engine works at; devices and files are resampled to it.
pub const SAMPLE_RATE: u32 = 48_000;

/// An instant, in samples since the engine started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Time(pub u64);

impl Time {
    pub fn seconds(self) -> f64 {
        self.0 as f64 / f64::from(SAMPLE_RATE)
    }

    /// The instant `span` earlier, or the start if that came later.
    pub(crate) fn earlier_by(self, span: Duration) -> Time {
        Time(self.0.saturating_sub(samples(span) as u64))
    }
}

impl Add<Duration> for Time {
    type Output = Time;

    fn add(self, span: Duration) -> Time {
        Time(self.0.saturating_add(samples(span) as u64))
    }
}

impl Sub for Time {
    type Output = Duration;

    /// Zero if `earlier` is in fact later.
    fn sub(self, earlier: Time) -> Duration {
        span(self.0.saturating_sub(earlier.0) as usize)
    }
}

/// How many samples last `span`, to the nearest.
pub fn samples(span: Duration) -> usize {
    let rate = u64::from(SAMPLE_RATE);
    let fraction = (u64::from(span.subsec_nanos()) * rate + 500_000_000) / 1_000_000_000;
    span.as_secs().saturating_mul(rate).saturating_add(fraction) as usize
}

/// How long `samples` last.
pub fn span(samples: usize) -> Duration {
    let (samples, rate) = (samples as u64, u64::from(SAMPLE_RATE));
    Duration::new(samples / rate, (samples % rate * 1_000_000_000 / rate) as u32)
}

pub const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// The time of day, for people. Pure code is handed it and never acts on it.
pub type WallTime = jiff::Timestamp;

/// Local time, in a `strftime` format.
pub fn local(time: WallTime, format: &str) -> String {
    jiff::tz::TimeZone::system().to_datetime(time).strftime(format).to_string()
}
