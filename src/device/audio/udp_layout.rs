//! Tells stereo UDP audio from mono, since the datagrams do not say.

use std::time::Duration;

use crate::clock::SAMPLE_RATE;
use crate::settings::{Audio, InputChannel, UdpChannels};

/// The rate of the samples is taken over this long.
const TIMING: Duration = Duration::from_millis(600);
/// Fewer samples than this could be in pairs by chance.
const FEWEST: usize = 32;

pub struct Layout {
    setting: UdpChannels,
    channel: usize,
    is_stereo: bool,
    /// The last stretch timed came at twice the rate of mono.
    is_double: bool,
    /// When this one began, and its samples so far.
    since: Duration,
    count: usize,
}

impl Layout {
    pub fn new(settings: &Audio) -> Layout {
        Layout {
            setting: settings.udp_channels,
            channel: usize::from(settings.input_channel == InputChannel::Right),
            is_stereo: settings.udp_channels == UdpChannels::Stereo,
            is_double: false,
            since: Duration::ZERO,
            count: 0,
        }
    }

    /// One channel of a datagram that came at `now`.
    pub fn channel(&mut self, samples: Vec<i16>, now: Duration) -> Vec<i16> {
        if self.setting == UdpChannels::Auto {
            self.judge(&samples, now);
        }
        match self.is_stereo {
            true => samples.as_chunks::<2>().0.iter().map(|pair| pair[self.channel]).collect(),
            false => samples,
        }
    }

    /// An FM demodulator gives the same on both channels, which shows at once. Silence, and channels
    /// that differ, show only by their rate.
    fn judge(&mut self, samples: &[i16], now: Duration) {
        let timed = now - self.since >= TIMING;
        if timed {
            let rate = self.count as f64 / (now - self.since).as_secs_f64();
            self.is_double = (1.7..2.3).contains(&(rate / f64::from(SAMPLE_RATE)));
            (self.since, self.count) = (now, 0);
        }
        self.count += samples.len();
        let pairs = samples.as_chunks::<2>().0;
        let changes = pairs.array_windows().filter(|[one, next]| one != next).count();
        self.is_stereo = match pairs.iter().all(|[left, right]| left == right) {
            true if changes >= FEWEST / 2 => true,
            true if !timed => self.is_stereo,
            _ => self.is_double,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::ms;
    use crate::settings::Settings;

    /// Whether each of 200 datagrams of 10 ms, sent `gap` apart, gave its left channel whole.
    fn follows(setting: UdpChannels, gap: Duration, frame: impl Fn(i16) -> Vec<i16>) -> Vec<bool> {
        let mut layout = Layout::new(&Audio { udp_channels: setting, ..Settings::default().audio });
        let left: Vec<i16> = (0..480).map(|i| frame(i)[0]).collect();
        (0..200)
            .map(|n| layout.channel((0..480).flat_map(&frame).collect(), gap * n) == left)
            .collect()
    }

    #[test]
    fn stereo_is_known_by_its_pairs_or_its_rate() {
        let from = |first: usize, results: Vec<bool>| {
            results.iter().position(|&ok| ok) == Some(first) && !results[first..].contains(&false)
        };
        assert!(from(0, follows(UdpChannels::Auto, ms(10), |i| vec![i, i])));
        assert!(from(60, follows(UdpChannels::Auto, ms(10), |i| vec![i, -i])));
        assert!(from(60, follows(UdpChannels::Auto, ms(10), |_| vec![0, 0])));
        assert!(from(0, follows(UdpChannels::Stereo, ms(10), |i| vec![i, -i])));
        for gap in [ms(10), ms(1)] {
            assert!(from(0, follows(UdpChannels::Auto, gap, |i| vec![i])));
            assert!(from(0, follows(UdpChannels::Auto, gap, |_| vec![0])));
        }
        assert!(from(0, follows(UdpChannels::Mono, ms(5), |i| vec![i])));
    }
}
