//! A stretch of audio that has not changed, and what can be told from it.

use std::time::Duration;

use super::bands::{AUDIO, BEYOND, Bands, HIGH, LOW, MIDDLE, width_hz};
use crate::clock::ms;

/// Audio is judged this much at a time.
pub const BLOCK: Duration = ms(40);
const BLOCK_HOPS: u32 = 20;
/// A sound is averaged over no more than this, so that it follows a slow drift.
pub const AVERAGED: Duration = ms(2000);
/// A block that is this many times louder or quieter, in any part, begins another sound.
const CHANGED: f32 = 1.8;
/// How far the mean of a low band's logarithm lies below the logarithm of its mean. Steady noise
/// gives 0.3 to 0.4; syllables, and the clicks of a weak carrier, give more.
const MOST_UNEVEN: f32 = 0.45;
/// -45 dBFS. No usable sound card hisses more loudly.
const LOUDEST_HISS: f32 = 3e-5;
/// -60 dBFS, as density. Below this, what sounds like a discriminator may be a card's own noise.
const FAINTEST_NOISE: f32 = 1e-6;

#[derive(Clone, Copy, Debug, Default)]
pub struct Sound {
    pub bands: Bands,
    pub length: Duration,
    /// The mean logarithm of the low bands.
    logarithm: f32,
}

/// Gathers hops into blocks.
#[derive(Default)]
pub struct Blocks {
    sum: Sound,
    hops: u32,
}

fn low_logarithm(bands: &Bands) -> f32 {
    let product: f64 = bands.0[LOW].iter().map(|&density| f64::from(density)).product();
    product.ln() as f32 / LOW.len() as f32
}

impl Blocks {
    pub fn add(&mut self, hop: &Bands) -> Option<Sound> {
        self.hops += 1;
        self.sum.mix(hop, low_logarithm(hop), 1.0 / self.hops as f32);
        (self.hops == BLOCK_HOPS).then(|| Sound { length: BLOCK, ..std::mem::take(self).sum })
    }
}

impl Sound {
    /// One that has not been heard for any time yet.
    pub fn of(bands: Bands) -> Sound {
        Sound { bands, ..Sound::default() }
    }

    fn mix(&mut self, bands: &Bands, logarithm: f32, share: f32) {
        self.bands = if share < 1.0 { self.bands.towards(bands, share) } else { *bands };
        self.logarithm += share * (logarithm - self.logarithm);
    }

    pub fn extend(&mut self, block: &Sound) {
        self.length += block.length;
        let share = block.length.div_duration_f32(self.length.min(AVERAGED));
        self.mix(&block.bands, block.logarithm, share);
    }

    /// Whether the two are near enough to be one sound.
    pub fn resembles(&self, other: &Bands) -> bool {
        self.parts_over(other).iter().all(|ratio| (1.0 / CHANGED..CHANGED).contains(ratio))
    }

    pub fn is_no_louder_than(&self, other: &Bands) -> bool {
        self.parts_over(other).iter().all(|&ratio| ratio < CHANGED)
    }

    pub fn parts_over(&self, other: &Bands) -> [f32; 3] {
        [LOW, MIDDLE, HIGH].map(|part| self.bands.over(other).mean(part))
    }

    /// Its power over `other`'s, if only the level differs. A carrier quiets the lowest
    /// frequencies most, and modulation fills them, so neither keeps the shape. `other` was
    /// averaged over `heard`.
    pub fn gain_over(&self, other: &Bands, heard: Duration) -> Option<f32> {
        /// In nepers: what is allowed for drift, and how many standard errors for chance.
        const DRIFT: f32 = 0.06;
        const CHANCE: f32 = 4.0;
        let ratio = self.bands.over(other);
        let gain = ratio.mean(LOW.start..MIDDLE.end);
        let seconds = self.length.min(heard).min(AVERAGED).as_secs_f32();
        let alike = |band: usize| {
            (ratio.0[band] / gain).ln().abs() < DRIFT + CHANCE / (width_hz(band) * seconds).sqrt()
        };
        AUDIO.filter(|&band| self.follows_level(other, band)).all(alike).then_some(gain)
    }

    /// `other`, with its own shape and this sound's level.
    pub fn rescale(&self, other: &Bands, gain: f32) -> Bands {
        Bands::from_fn(|band| match self.follows_level(other, band) {
            true => gain * other.0[band],
            false => self.bands.0[band],
        })
    }

    /// False for a band in which the card's hiss counts, in this sound or in `other`.
    fn follows_level(&self, other: &Bands, band: usize) -> bool {
        let above_hiss = |bands: &Bands| bands.0[band] > 20.0 * bands.0[BEYOND];
        LOW.contains(&band) || (above_hiss(&self.bands) && above_hiss(other))
    }

    /// Free of syllables and clicks.
    pub fn is_even(&self) -> bool {
        low_logarithm(&self.bands) - self.logarithm < MOST_UNEVEN
    }

    /// As flat as a sound card's hiss, hum apart. A radio's audio filters and IF filter shape
    /// everything that comes with a carrier.
    pub fn is_white(&self) -> bool {
        let middle = self.bands.mean(MIDDLE);
        !is_rising(&self.bands)
            && [self.bands.mean(3..LOW.end), self.bands.mean(HIGH)]
                .iter()
                .all(|part| (0.4..2.5).contains(&(part / middle)))
            && middle < 10.0 * self.bands.0[BEYOND]
    }

    /// Quiet enough to be a closed squelch.
    pub fn is_faint(&self) -> bool {
        self.bands.mean(3..HIGH.end) < LOUDEST_HISS
            && self.bands.mean(LOW) < 30.0 * LOUDEST_HISS
            && !is_rising(&self.bands)
    }

    /// Shaped like a discriminator's noise after any audio path: it has no rise or peak, and does not
    /// fall away above 2.3 kHz by the 16 dB and more that data and speech do.
    pub fn has_the_shape_of_noise(&self) -> bool {
        let lowest = self.bands.0[0].max(self.bands.0[1]);
        !is_rising(&self.bands)
            && self.bands.0[2..HIGH.end].iter().all(|&density| density < 2.0 * lowest)
            && self.bands.0[6] > self.bands.0[4] / 40.0
            && self.bands.mean(LOW) > FAINTEST_NOISE
    }
}

/// The noise under a carrier rises with frequency: sevenfold from 0.8 to 2.3 kHz, if it is strong.
pub fn is_rising(bands: &Bands) -> bool {
    let lowest = bands.mean(0..2);
    // A whine lifts one band or two, and not all three.
    bands.mean(3..5) > 1.5 * lowest && bands.0[3..6].iter().all(|&density| density > 1.1 * lowest)
}

/// Filters only ever fall more steeply. A weak data signal ends near 2.6 kHz on a shelf of noise,
/// which leaves 2.8 kHz about 2 dB below its neighbours.
pub fn has_an_edge(bands: &Bands) -> bool {
    (bands.0[4] * bands.0[6]).sqrt() > 1.22 * bands.0[5]
}
