//! From a radio's discriminator to the sound card's samples: filters, level and hiss.
//!
//! | path | Butterworth filters, with their poles |
//! |---|---|
//! | `flat` | none |
//! | `data-port`, `narrow-port` | 5 kHz low-pass (4) and 10 Hz high-pass; 3.5 kHz low-pass (4) |
//! | `usb-dongle` | 70 Hz and 20 Hz high-pass |
//! | `sdr-75us` | 75 µs de-emphasis |
//! | `transformer` | 100 Hz high-pass (2) |
//! | `de-emphasised` | 750 µs de-emphasis, 10 Hz high-pass |
//! | `speaker` | 750 µs, 300 Hz high-pass (2), 3 kHz low-pass (4) |
//! | `tone-filter` | 750 µs, 280 Hz high-pass (4), 3.2 kHz low-pass (4) |

use std::f64::consts::{PI, TAU};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::clock::SAMPLE_RATE;
use crate::settings::ReceivePath;

/// The peak of the sound card's own noise, which is -80 dBFS.
const HISS: f32 = 1.73e-4;
/// De-emphasis of 750 and of 75 µs.
const LAND_MOBILE_HZ: f64 = 212.0;
const BROADCAST_HZ: f64 = 2122.0;
/// Makes up for what 750 µs takes from the middle of the band.
const DE_EMPHASIS_GAIN: f32 = 4.0;

#[derive(Clone, Copy)]
enum Pass {
    Low,
    High,
}

/// A filter of one or two poles.
struct Section {
    forward: [f64; 3],
    back: [f64; 2],
    state: [f64; 2],
}

impl Section {
    fn filter(&mut self, x: f64) -> f64 {
        // The tiny constant keeps the state out of the slow denormal range during silence.
        let y = self.forward[0] * x + self.state[0] + 1e-30;
        self.state = [
            self.forward[1] * x - self.back[0] * y + self.state[1],
            self.forward[2] * x - self.back[1] * y,
        ];
        y
    }
}

/// A Butterworth filter, by the bilinear transform. `poles` is 1 or even.
fn butterworth(pass: Pass, corner_hz: f64, poles: u32) -> impl Iterator<Item = Section> {
    let k = (PI * corner_hz / f64::from(SAMPLE_RATE)).tan();
    (0..poles.div_ceil(2)).map(move |pair| {
        let damping = 2.0 * (TAU * f64::from(2 * pair + 1) / f64::from(4 * poles)).sin();
        let (forward, [first, back @ ..]) = match (poles, pass) {
            (1, Pass::Low) => ([k, k, 0.0], [k + 1.0, k - 1.0, 0.0]),
            (1, Pass::High) => ([1.0, -1.0, 0.0], [k + 1.0, k - 1.0, 0.0]),
            (_, pass) => (
                match pass {
                    Pass::Low => [k * k, 2.0 * k * k, k * k],
                    Pass::High => [1.0, -2.0, 1.0],
                },
                [k * k + damping * k + 1.0, 2.0 * (k * k - 1.0), k * k - damping * k + 1.0],
            ),
        };
        Section {
            forward: forward.map(|weight| weight / first),
            back: back.map(|weight| weight / first),
            state: [0.0; 2],
        }
    })
}

pub struct AudioPath {
    sections: Vec<Section>,
    make_up: f32,
    rng: Xoshiro256PlusPlus,
}

impl AudioPath {
    pub fn new(path: ReceivePath, seed: u64) -> AudioPath {
        use Pass::{High, Low};
        let filters: &[(Pass, f64, u32)] = match path {
            ReceivePath::Flat => &[],
            ReceivePath::DataPort => &[(Low, 5000.0, 4), (High, 10.0, 1)],
            ReceivePath::NarrowPort => &[(Low, 3500.0, 4)],
            ReceivePath::UsbDongle => &[(High, 70.0, 1), (High, 20.0, 1)],
            ReceivePath::Sdr75us => &[(Low, BROADCAST_HZ, 1)],
            ReceivePath::Transformer => &[(High, 100.0, 2)],
            ReceivePath::DeEmphasised => &[(Low, LAND_MOBILE_HZ, 1), (High, 10.0, 1)],
            ReceivePath::Speaker => &[(Low, LAND_MOBILE_HZ, 1), (High, 300.0, 2), (Low, 3000.0, 4)],
            ReceivePath::ToneFilter => {
                &[(Low, LAND_MOBILE_HZ, 1), (High, 280.0, 4), (Low, 3200.0, 4)]
            }
        };
        let de_emphasised = filters.iter().any(|&(_, corner_hz, _)| corner_hz == LAND_MOBILE_HZ);
        let design = |&(pass, corner_hz, poles)| butterworth(pass, corner_hz, poles);
        AudioPath {
            sections: filters.iter().flat_map(design).collect(),
            make_up: if de_emphasised { DE_EMPHASIS_GAIN } else { 1.0 },
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
        }
    }

    /// A `gain` of zero is a muted receiver, which leaves the hiss.
    pub fn pass(&mut self, audio: &mut [f32], gain: f32) {
        for sample in audio {
            let input = f64::from(*sample * gain * self.make_up);
            let filtered = self.sections.iter_mut().fold(input, |x, section| section.filter(x));
            let hiss = HISS * (2.0 * self.rng.random::<f32>() - 1.0);
            *sample = (filtered as f32 + hiss).clamp(-1.0, 1.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filters_are_3_db_down_at_their_corners_and_as_steep_as_their_poles() {
        for (path, hz, expected_db) in [
            (ReceivePath::NarrowPort, 1000.0, 0.0),
            (ReceivePath::NarrowPort, 3500.0, -3.0),
            (ReceivePath::NarrowPort, 7000.0, -26.0),
            (ReceivePath::Transformer, 100.0, -3.0),
            (ReceivePath::Transformer, 25.0, -24.1),
            (ReceivePath::Sdr75us, 2122.0, -3.0),
        ] {
            let mut tone: Vec<f32> =
                (0..48_000).map(|i| (TAU * hz * f64::from(i) / 48_000.0).sin() as f32).collect();
            AudioPath::new(path, 1).pass(&mut tone, 0.5);
            let power = tone[24_000..].iter().map(|x| x * x).sum::<f32>() / 24_000.0;
            let found_db = 10.0 * (power / 0.125).log10();
            assert!((found_db - expected_db).abs() < 0.3, "{path:?} at {hz}: {found_db}");
        }
    }
}
