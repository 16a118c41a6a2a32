//! The quick test: has the audio left the idle sound? It is a cumulative sum, so a strong carrier
//! shows in a few milliseconds and a weak one as soon as the evidence allows.

use std::ops::Range;

use super::bands::{AUDIO, Bands, HIGH, LOW, MIDDLE};

/// Each part of the spectrum is watched by itself, so one that the audio path does not pass hides
/// nothing. With it goes the change, in nepers of power, that is no evidence either way: a narrow
/// part wanders more. With these, noise gives a false alarm of a few milliseconds once in five minutes.
const PARTS: [(Range<usize>, f32); 5] =
    [(LOW, 0.7), (MIDDLE, 0.8), (HIGH, 0.65), (MIDDLE.start..HIGH.end, 0.55), (AUDIO, 0.45)];
/// The evidence that makes it busy. It is idle again when all of that has been undone.
const ENOUGH: f32 = 3.0;
/// The most that one hop counts for, so that no click decides either way.
const MOST_FOR: f32 = 1.1;
const MOST_AGAINST: f32 = 0.6;

#[derive(Clone, Copy, Default)]
struct Evidence {
    sum: f32,
    convinced: bool,
}

impl Evidence {
    fn add(&mut self, nepers: f32) {
        self.sum = (self.sum + nepers.clamp(-MOST_AGAINST, MOST_FOR)).clamp(0.0, ENOUGH);
        self.convinced = self.sum >= ENOUGH || (self.convinced && self.sum > 0.0);
    }
}

#[derive(Clone, Copy, Default)]
pub struct Detector {
    quieter: [Evidence; PARTS.len()],
    louder: [Evidence; PARTS.len()],
}

impl Detector {
    /// One that has yet to hear the idle sound.
    pub fn in_doubt() -> Detector {
        let certain = [Evidence { sum: ENOUGH, convinced: true }; PARTS.len()];
        Detector { quieter: certain, louder: certain }
    }

    pub fn add(&mut self, hop: &Bands, idle: &Bands) {
        let ratio = hop.over(idle);
        for (part, (bands, slack)) in PARTS.into_iter().enumerate() {
            let change = ratio.mean(bands).ln();
            self.quieter[part].add(-change - slack);
            self.louder[part].add(change - slack);
        }
    }

    pub fn is_quieter(&self) -> bool {
        self.quieter.iter().any(|evidence| evidence.convinced)
    }

    pub fn is_louder(&self) -> bool {
        self.louder.iter().any(|evidence| evidence.convinced)
    }
}
