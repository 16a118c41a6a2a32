//! Figures from a run.

use std::collections::BTreeMap;
use std::time::Duration;

/// Counts by the millisecond, so that memory does not grow with the run.
#[derive(Default)]
pub struct Histogram(BTreeMap<u64, u64>);

impl Histogram {
    pub fn add(&mut self, duration: Duration) {
        *self.0.entry(duration.as_millis() as u64).or_default() += 1;
    }

    pub fn count(&self) -> u64 {
        self.0.values().sum()
    }

    pub fn percentile(&self, percent: u64) -> u64 {
        let (wanted, mut seen) = ((self.count() * percent).div_ceil(100), 0);
        let reached = self.0.iter().find(|(_, count)| {
            seen += **count;
            seen >= wanted
        });
        reached.map_or(0, |(&milliseconds, _)| milliseconds)
    }
}

/// To two places.
pub fn percent(part: u64, whole: u64) -> f64 {
    (part as f64 / whole.max(1) as f64 * 10_000.0).round() / 100.0
}
