//! How old a stream's samples are. TCP loses nothing, so a slow network or a stalled server leaves a
//! backlog that looks like a live channel, and a station would key over a call that it has yet to hear.
//!
//! TCP loses nothing, so a slow network gives old samples that look live. Their age is found by
//! counting them against the clock. Past 120 ms the channel counts as busy, and a stream that has
//! not caught up for 2 s is dropped and opened again.

use std::time::Duration;

/// No dongle's clock is slower than the computer's by this share.
const DRIFT: f64 = 300e-6;
/// A stream that is this close to its best has no backlog,
const CAUGHT_UP: f64 = 0.04;
/// and one that has not been for this long is not going to be.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Debug, PartialEq, Eq)]
pub enum Trouble {
    Behind,
    TooFast,
}

/// Times are from when the stream began.
#[derive(Default)]
pub struct Pace {
    received: Duration,
    /// The least that the clock has been ahead of the samples, in seconds, and when that was updated.
    best: Option<(f64, Duration)>,
    caught_up: Duration,
}

impl Pace {
    /// Samples lasting `length` have come. Returns how long the last of them had been waiting.
    pub fn note(&mut self, now: Duration, length: Duration) -> Result<Duration, Trouble> {
        self.received += length;
        let lag = now.as_secs_f64() - self.received.as_secs_f64();
        let drifted = |(best, then): (f64, Duration)| best + DRIFT * (now - then).as_secs_f64();
        let best = self.best.map_or(lag, drifted).min(lag);
        self.best = Some((best, now));
        if lag - best < CAUGHT_UP {
            self.caught_up = now;
        }
        if self.received > now.mul_f64(1.1) + PATIENCE {
            Err(Trouble::TooFast)
        } else if now - self.caught_up > PATIENCE {
            Err(Trouble::Behind)
        } else {
            Ok(Duration::from_secs_f64(lag - best))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::ms;

    /// The ages of blocks of 50 ms that arrive at these milliseconds.
    fn ages(arrivals: impl Iterator<Item = f64>) -> Result<Vec<u128>, Trouble> {
        let mut pace = Pace::default();
        let age = |at: f64| {
            pace.note(Duration::from_secs_f64(at / 1e3), ms(50)).map(|age| age.as_millis())
        };
        arrivals.map(age).collect()
    }

    #[test]
    fn a_backlog_is_old_until_it_is_gone() {
        let ages = ages([50.0, 100.0, 300.5, 301.5, 302.5, 303.5, 350.0].into_iter()).unwrap();
        assert_eq!(ages, [0, 0, 150, 101, 52, 3, 0]);
    }

    #[test]
    fn a_crystal_may_be_out_but_not_the_rate() {
        let steady = |ratio: f64| ages((1..100_000).map(|n| f64::from(n) * 50.0 * ratio));
        for ratio in [1.0 - 150e-6, 1.0 + 150e-6] {
            assert_eq!(steady(ratio).unwrap().into_iter().max(), Some(0));
        }
        assert_eq!(steady(1.02), Err(Trouble::Behind));
        assert_eq!(steady(0.85), Err(Trouble::TooFast));
    }
}
