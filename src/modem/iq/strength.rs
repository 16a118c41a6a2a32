//! How far above the noise the signals on and around a channel are. The noise is taken from the
//! quiet frequencies nearby, so there is nothing to learn, and starting in a call misleads nothing.
//!
//! The dongle is tuned 240 kHz below the channel, which keeps its centre spike away. Every 6.7 ms
//! the power in the channel is compared with the quietest quarter of the 210 kHz around it.

use std::f32::consts::PI;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

pub const BIN_HZ: u32 = 1200;
/// Spectra in a sweep, which so lasts 6.7 ms.
pub const BLOCKS: usize = 8;
/// Bins either side of the channel that are looked at, and that one signal fills.
pub const REACH: isize = 88;
pub const SIGNAL_REACH: isize = 3;
/// The lower quartile of a mean of eight noise powers, over its mean.
const QUARTILE: f32 = 0.745;
/// The noise of rounding I and Q to eight bits. No receiver has less.
const ROUNDING: f32 = 2.0 / 12.0 / (127.5 * 127.5);

pub struct Strength {
    transform: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    block: Vec<Complex32>,
    scratch: Vec<Complex32>,
    channel_bin: usize,
}

/// Power over the noise's in each bin.
pub struct Sweep {
    bins: [f32; 2 * REACH as usize + 1],
}

impl Strength {
    /// The channel is `channel_hz` above the centre: a whole number of bins, and more than the reach.
    pub fn new(rate_hz: u32, channel_hz: u32) -> Strength {
        let size = (rate_hz / BIN_HZ) as usize;
        let transform = FftPlanner::new().plan_fft_forward(size);
        Strength {
            window: (0..size).map(|i| (PI * i as f32 / size as f32).sin().powi(2)).collect(),
            block: vec![Complex32::ZERO; size],
            scratch: vec![Complex32::ZERO; transform.get_inplace_scratch_len()],
            transform,
            channel_bin: (channel_hz / BIN_HZ) as usize,
        }
    }

    /// Takes a sweep's worth of I and Q in turn.
    pub fn sweep(&mut self, interleaved: &[f32]) -> Sweep {
        let mut bins = [0.0; 2 * REACH as usize + 1];
        for samples in interleaved.as_chunks().0.chunks_exact(self.window.len()) {
            for ((slot, &[re, im]), weight) in self.block.iter_mut().zip(samples).zip(&self.window)
            {
                *slot = Complex32::new(re * weight, im * weight);
            }
            self.transform.process_with_scratch(&mut self.block, &mut self.scratch);
            let around = &self.block[self.channel_bin - REACH as usize..];
            bins.iter_mut().zip(around).for_each(|(power, bin)| *power += bin.norm_sqr());
        }
        // A Hann window passes three eighths of the power.
        let least = ROUNDING * 0.375 * (BLOCKS * self.window.len()) as f32;
        let mut sorted = bins;
        let quartile = *sorted.select_nth_unstable_by(bins.len() / 4, f32::total_cmp).1;
        let noise = (quartile / QUARTILE).max(least);
        Sweep { bins: bins.map(|power| power / noise) }
    }
}

impl Sweep {
    /// The bins within `reach` of one, with their powers. Bins count from the channel.
    fn around(&self, bin: isize, reach: isize) -> impl Iterator<Item = (isize, f32)> + '_ {
        let bins = (bin - reach).max(-REACH)..=(bin + reach).min(REACH);
        bins.map(|bin| (bin, self.bins[(bin + REACH) as usize]))
    }

    /// Of a signal centred on `bin`, with its noise, over the noise alone.
    pub fn level(&self, bin: isize) -> f32 {
        let power: f32 = self.around(bin, SIGNAL_REACH).map(|(_, power)| power).sum();
        power / (2 * SIGNAL_REACH + 1) as f32
    }

    /// The middle of the signal at about `bin`, in hertz from the channel.
    pub fn centre_hz(&self, bin: isize) -> f64 {
        let excess =
            || self.around(bin, SIGNAL_REACH + 1).map(|(bin, power)| (bin, (power - 1.0).max(0.0)));
        let total = excess().map(|(_, power)| power).sum::<f32>() + 1e-9;
        f64::from(excess().map(|(bin, power)| bin as f32 * power).sum::<f32>() / total)
            * f64::from(BIN_HZ)
    }
}
