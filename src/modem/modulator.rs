//! Symbols to C4FM audio.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;
use std::time::Duration;

use super::SAMPLES_PER_SYMBOL;
use crate::cai::Dibit;
use crate::clock::{SAMPLE_RATE, samples};

/// How far the transmit filter rings before and after a symbol, in samples.
pub const RING: usize = 10 * SAMPLES_PER_SYMBOL;
/// At this level, full scale is 12 kHz of deviation, which is the scale of the simulated radio.
pub const NOMINAL_LEVEL_PERCENT: f32 = 30.0;

pub const PREAMBLE: [Dibit; 4] =
    [Dibit::from_level(3), Dibit::from_level(3), Dibit::from_level(-3), Dibit::from_level(-3)];

/// The standard's Nyquist filter times its shaping filter.
fn response(hz: f64) -> f64 {
    let nyquist = if hz < 1920.0 { 1.0 } else { 0.5 + 0.5 * (TAU * hz / 1920.0).cos() };
    let x = PI * hz / 4800.0;
    nyquist * x / x.sin()
}

/// The inverse Fourier transform of [`response`], integrated in steps of 1 Hz.
static PULSE: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let spectrum: Vec<(f64, f64)> =
        (0..2880).map(|hz| f64::from(hz) + 0.5).map(|hz| (hz, response(hz))).collect();
    let tap = |i: usize| {
        let seconds = (i as f64 - RING as f64) / f64::from(SAMPLE_RATE);
        let sum: f64 = spectrum.iter().map(|(hz, gain)| gain * (TAU * hz * seconds).cos()).sum();
        (sum * 2.0 / 4800.0) as f32
    };
    (0..=2 * RING).map(tap).collect()
});

/// How many symbols either side of one affect its [`slope`].
pub const SLOPE_REACH: usize = 4;

/// How fast the filtered waveform is rising at the middle symbol, in units a symbol. A symbol read
/// late is off by this times the lateness.
pub fn slope(around: &[Dibit; 2 * SLOPE_REACH + 1]) -> f32 {
    /// Of the raised-cosine pulse, one to four symbols after its peak.
    const PULSE_SLOPE: [f32; SLOPE_REACH] = [-0.963, 0.429, -0.234, 0.130];
    let step = |j: usize| around[SLOPE_REACH - 1 - j].level() - around[SLOPE_REACH + 1 + j].level();
    (0..SLOPE_REACH).map(|j| PULSE_SLOPE[j] * step(j)).sum()
}

/// Whole cycles of the preamble, lasting at least `length`.
pub fn preamble(length: Duration) -> Vec<Dibit> {
    PREAMBLE.repeat(samples(length).div_ceil(PREAMBLE.len() * SAMPLES_PER_SYMBOL))
}

/// The height of a +1 symbol.
pub fn unit(level_percent: f32) -> f32 {
    level_percent / 100.0 / 6.0
}

/// Symbol k is centred on sample `RING + 10 k`. At 100% a run of +3 is half of full scale, which
/// leaves room for the filter's overshoot. A negative level inverts the polarity.
pub fn modulate(symbols: &[Dibit], level_percent: f32) -> Vec<f32> {
    let unit = unit(level_percent);
    let mut audio = vec![0.0; symbols.len() * SAMPLES_PER_SYMBOL + 2 * RING];
    for (k, symbol) in symbols.iter().enumerate() {
        let height = unit * symbol.level();
        for (sample, tap) in audio[k * SAMPLES_PER_SYMBOL..].iter_mut().zip(PULSE.iter()) {
            *sample += height * tap;
        }
    }
    audio.iter_mut().for_each(|sample| *sample = sample.clamp(-1.0, 1.0));
    audio
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cai::dibits;

    #[test]
    fn error_at_symbol_times_is_under_one_percent() {
        let octets: Vec<u8> = (0..500u32).map(|i| (i * i * 31 + i * 7) as u8).collect();
        let symbols: Vec<Dibit> = dibits(&octets).collect();
        let audio = modulate(&symbols, 60.0);
        let error = |(k, symbol): (usize, &Dibit)| {
            let window = &audio[RING + 10 * k - 5..=RING + 10 * k + 5];
            let average = (window.iter().sum::<f32>() - (window[0] + window[10]) / 2.0) / 10.0;
            (average / 0.1 - symbol.level()).powi(2)
        };
        let rms = (symbols.iter().enumerate().map(error).sum::<f32>() / 2000.0).sqrt();
        assert!(rms / 3.0 < 0.01, "{rms}");
    }

    #[test]
    fn preamble_peaks_at_2827_hz() {
        let audio = modulate(&preamble(Duration::from_millis(60)), NOMINAL_LEVEL_PERCENT);
        let peak =
            (audio[500..2500].iter().map(|sample| sample * sample).sum::<f32>() / 1000.0).sqrt();
        assert!((peak * 12_000.0 - 2827.0).abs() < 10.0, "{peak}");
    }
}
