//! What the channels of a recording are: audio, with the signal on one of them, or I and Q.

use std::io;
use std::path::Path;

use super::samples::Samples;
use crate::clock::SAMPLE_RATE;
use crate::device::audio::resampler::Resampler;
use crate::device::files::fault;
use crate::engine::ports::Fault;
use crate::modem::equaliser::Equalised;

/// Sound cards record no faster, so a pair of channels above it is hardly worth listening to.
const FASTEST_AUDIO: u32 = 192_000;
/// Crosstalk may be as clean as the signal, so among channels whose errors are this near, in
/// percent, the louder wins.
const NEAR_EQUAL: f32 = 2.0;

pub enum Layout {
    Audio(usize),
    Iq,
}

struct Listener {
    resampler: Resampler,
    receiver: Equalised,
    energy: f32,
    /// Of the cleanest frame so far.
    error_percent: f32,
}

/// Sums over the first two channels.
#[derive(Default)]
struct Pair {
    count: f64,
    sums: [f64; 2],
    squares: [f64; 2],
    product: f64,
}

impl Pair {
    fn add(&mut self, interleaved: &[f32]) {
        for pair in interleaved.as_chunks::<2>().0 {
            let pair = pair.map(f64::from);
            self.count += 1.0;
            self.product += pair[0] * pair[1];
            for (side, sample) in pair.into_iter().enumerate() {
                self.sums[side] += sample;
                self.squares[side] += sample * sample;
            }
        }
    }

    /// I and Q are about as strong as each other, and unalike. Stereo audio is seldom both.
    fn is_like_iq(&self) -> bool {
        let [a, b] = [0, 1].map(|side| self.squares[side] - self.sums[side].powi(2) / self.count);
        let shared = self.product - self.sums[0] * self.sums[1] / self.count;
        a.max(b) < 2.0 * a.min(b) && shared.powi(2) < a * b / 4.0
    }
}

pub fn one_channel(interleaved: &[f32], channel: usize, channels: usize) -> Vec<f32> {
    interleaved.chunks_exact(channels).map(|frame| frame[channel]).collect()
}

/// The channel on which the cleanest of the first frames is heard. Failing any, I and Q if they
/// look like that, and otherwise the loudest. `next` is [`Samples::peek`] if they will be read again.
pub fn examine(
    samples: &mut Samples,
    path: &Path,
    next: fn(&mut Samples) -> io::Result<Vec<f32>>,
) -> Result<Layout, Fault> {
    let (rate, channels, mut pair) = (samples.rate, samples.channels, Pair::default());
    let listener = |_| {
        let (resampler, receiver) = (Resampler::new(rate, SAMPLE_RATE)?, Equalised::default());
        Ok(Listener { resampler, receiver, energy: 0.0, error_percent: f32::INFINITY })
    };
    let mut listeners: Vec<Listener> = (0..channels).map(listener).collect::<Result<_, Fault>>()?;
    while listeners.iter().all(|listener| listener.error_percent.is_infinite()) {
        let interleaved = next(samples).map_err(|error| fault(path, error))?;
        for (channel, listener) in listeners.iter_mut().enumerate() {
            listener.hear(&one_channel(&interleaved, channel, channels))?;
        }
        if channels == 2 {
            pair.add(&interleaved);
        }
        let unheard = listeners.iter().all(|listener| listener.error_percent.is_infinite());
        let long_enough =
            interleaved.is_empty() || (rate > FASTEST_AUDIO && pair.count > f64::from(rate / 10));
        if unheard && long_enough && rate >= SAMPLE_RATE && pair.is_like_iq() {
            return Ok(Layout::Iq);
        }
        if interleaved.is_empty() {
            break;
        }
    }
    let cleanest = listeners.iter().fold(f32::INFINITY, |least, l| least.min(l.error_percent));
    let good =
        listeners.iter().enumerate().filter(|(_, l)| l.error_percent <= cleanest + NEAR_EQUAL);
    let loudest = good.max_by(|(_, a), (_, b)| a.energy.total_cmp(&b.energy));
    Ok(Layout::Audio(loudest.map_or(0, |(channel, _)| channel)))
}

impl Listener {
    /// Nothing is the end.
    fn hear(&mut self, samples: &[f32]) -> Result<(), Fault> {
        let mut audio = Vec::new();
        self.resampler.push(samples, &mut audio)?;
        self.energy += audio.iter().map(|sample| sample * sample).sum::<f32>();
        let heard =
            if samples.is_empty() { self.receiver.finish() } else { self.receiver.push(&audio) };
        for heard in heard {
            self.error_percent = self.error_percent.min(heard.signal.error_percent);
        }
        Ok(())
    }
}
