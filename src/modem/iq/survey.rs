//! Finds where in a stretch of I/Q the signal really is, from its average spectrum.

use std::f32::consts::PI;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::Tuning;

const WIDEST_BIN_HZ: u32 = 400;
/// Either side of a signal's centre: most of its power, and all of it.
const CORE_HZ: f64 = 3000.0;
const EDGE_HZ: f64 = 5000.0;
/// A signal this near to where it should be is the one that is meant: half of the narrowest spacing
/// of channels.
const NEAR_HZ: f64 = 3125.0;
/// Every channel plan's frequencies are multiples of this.
const RASTER_HZ: f64 = 1250.0;
/// Of the power in a channel over the noise's. A weak signal that is on for a tenth of the time has more.
const LEAST_RISE: f64 = 1.3;
/// The bins either side of the centre that a receiver's own spike spreads to.
const SPIKE_BINS: usize = 1;

pub struct Survey {
    bin_hz: f64,
    transform: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    pending: Vec<Complex32>,
    /// From the lowest frequency to the highest.
    power: Vec<f64>,
}

impl Survey {
    pub fn new(rate_hz: u32) -> Survey {
        let bins = rate_hz.div_ceil(WIDEST_BIN_HZ).next_power_of_two() as usize;
        Survey {
            bin_hz: f64::from(rate_hz) / bins as f64,
            transform: FftPlanner::new().plan_fft_forward(bins),
            window: (0..bins).map(|i| (PI * i as f32 / bins as f32).sin().powi(2)).collect(),
            pending: Vec::new(),
            power: vec![0.0; bins],
        }
    }

    /// Takes I and Q in turn.
    pub fn push(&mut self, interleaved: &[f32]) {
        let bins = self.power.len();
        self.pending
            .extend(interleaved.as_chunks().0.iter().map(|&[re, im]| Complex32::new(re, im)));
        for block in self.pending.chunks_exact_mut(bins) {
            block.iter_mut().zip(&self.window).for_each(|(sample, weight)| *sample *= weight);
            self.transform.process(block);
            block.rotate_left(bins / 2);
            for (power, bin) in self.power.iter_mut().zip(block) {
                *power += f64::from(bin.norm_sqr());
            }
        }
        self.pending.drain(..self.pending.len() / bins * bins);
    }

    /// For the channel at `given` hertz from the centre. Without that it is the centre's, if that
    /// has a signal, and otherwise the strongest signal's.
    pub fn tuning(mut self, given: Option<f64>) -> Tuning {
        let centre = self.power.len() / 2;
        let beside =
            (self.power[centre - SPIKE_BINS - 1] + self.power[centre + SPIKE_BINS + 1]) / 2.0;
        self.power[centre - SPIKE_BINS..=centre + SPIKE_BINS].fill(beside);
        let mut sorted = self.power.clone();
        let noise = *sorted.select_nth_unstable_by(centre, f64::total_cmp).1;
        let channel_hz = given.unwrap_or(0.0);
        if let Some(signal_hz) =
            self.settle(channel_hz, noise).filter(|hz| (hz - channel_hz).abs() <= NEAR_HZ)
        {
            return Tuning { signal_hz, channel_hz };
        }
        let every = (0..self.power.len()).map(|bin| self.frequency(bin));
        let strongest = every.max_by(|a, b| self.mean(*a).total_cmp(&self.mean(*b)));
        match strongest.filter(|_| given.is_none()).and_then(|hz| self.settle(hz, noise)) {
            Some(signal_hz) => {
                Tuning { signal_hz, channel_hz: (signal_hz / RASTER_HZ).round() * RASTER_HZ }
            }
            None => Tuning { signal_hz: channel_hz, channel_hz },
        }
    }

    fn frequency(&self, bin: usize) -> f64 {
        (bin as f64 - (self.power.len() / 2) as f64) * self.bin_hz
    }

    /// The frequency and power of each bin within `reach_hz`.
    fn around(&self, hz: f64, reach_hz: f64) -> impl Iterator<Item = (f64, f64)> + '_ {
        let bin = |hz: f64| (hz / self.bin_hz + (self.power.len() / 2) as f64).round() as usize;
        let bins = bin(hz - reach_hz)..self.power.len().min(bin(hz + reach_hz) + 1);
        bins.map(|bin| (self.frequency(bin), self.power[bin]))
    }

    fn mean(&self, hz: f64) -> f64 {
        self.around(hz, CORE_HZ).map(|(_, power)| power).sum::<f64>() * self.bin_hz
            / (2.0 * CORE_HZ)
    }

    /// The centre of the signal at about `hz`, if there is one.
    fn settle(&self, mut hz: f64, noise: f64) -> Option<f64> {
        for _ in 0..3 {
            let excess =
                || self.around(hz, EDGE_HZ).map(|(at, power)| (at, (power - noise).max(0.0)));
            let total: f64 = excess().map(|(_, power)| power).sum();
            hz = Some(excess().map(|(at, power)| at * power).sum::<f64>() / total)
                .filter(|hz| hz.is_finite())?;
        }
        (self.mean(hz) > LEAST_RISE * noise).then_some(hz)
    }
}
