//! A model of the filters between a discriminator and the sound card, and the filter that undoes it.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::clock::SAMPLE_RATE;
use crate::modem::butterworth::{Corner, MOST_POLES, Section};

/// A high-pass leaves nothing at 0 Hz to bring back, so it is only moved down: to this, which the
/// receiver follows by itself,
const LOWEST_HZ: f64 = 10.0;
/// or to where more gain would bring up the sound card's hiss. That gain is within these limits.
const GAINS: RangeInclusive<f64> = 30.0..=2000.0;
/// At about this frequency, the hiss is best raised to this share of the signal. On modelled paths
/// the results are level from half of it to one and a half times.
const HISS_RAISED_AT_HZ: f64 = 100.0;
const HISS_RAISED_TO: f64 = 0.12;
/// A low-pass is moved up to here. The deep pass listens to the noise that far.
const HIGHEST_HZ: f64 = 8000.0;

/// The usual 750 µs.
pub const DE_EMPHASIS_HZ: f64 = 212.0;
pub const VOICE_BAND: Corner = Corner { hz: 3000.0, poles: 4 };

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Path {
    /// A one-pole low-pass.
    pub de_emphasis_hz: Option<f64>,
    pub high_pass: Option<Corner>,
    pub low_pass: Option<Corner>,
    /// A second, lower high-pass: an interface's, behind the radio's.
    pub coupling: Option<Corner>,
    /// How much of the high-passes the hiss lets be undone, if that is less than can ever be.
    #[serde(default)]
    pub most_gain: Option<f64>,
}

#[derive(Clone)]
pub struct Inverse {
    sections: Vec<Section>,
}

impl Path {
    pub const FLAT: Path = Path {
        de_emphasis_hz: None,
        high_pass: None,
        low_pass: None,
        coupling: None,
        most_gain: None,
    };

    /// Whether it could have been learned. The inverse of another might be unstable.
    pub fn is_possible(&self) -> bool {
        let de_emphasis = self.de_emphasis_hz.map(|hz| Corner { hz, poles: 1 });
        let mut corners =
            [de_emphasis, self.high_pass, self.low_pass, self.coupling].into_iter().flatten();
        self.high_passes().map(|corner| corner.poles.div_ceil(2)).sum::<u32>() <= MOST_POLES / 2
            && self.most_gain.is_none_or(|gain| GAINS.contains(&gain))
            && corners.all(|Corner { hz, poles }| {
                (LOWEST_HZ..HIGHEST_HZ).contains(&hz) && (1..=MOST_POLES).contains(&poles)
            })
    }

    pub fn filters(&self) -> i32 {
        let present = [
            self.de_emphasis_hz.is_some(),
            self.high_pass.is_some(),
            self.low_pass.is_some(),
            self.coupling.is_some(),
        ];
        present.into_iter().map(i32::from).sum()
    }

    pub fn power_gain(&self, hz: f64) -> f64 {
        let beyond = |ratio: f64, poles: u32| 1.0 / (1.0 + ratio.powi(2 * poles as i32));
        self.de_emphasis_hz.map_or(1.0, |corner| beyond(hz / corner, 1))
            * self.high_passes().map(|corner| beyond(corner.hz / hz, corner.poles)).product::<f64>()
            * self.low_pass.map_or(1.0, |corner| beyond(hz / corner.hz, corner.poles))
    }

    fn high_passes(&self) -> impl Iterator<Item = Corner> + use<> {
        self.high_pass.into_iter().chain(self.coupling)
    }

    /// Where the inverse moves the high-passes to.
    fn lowest_hz(&self) -> f64 {
        let poles: u32 = self.high_passes().map(|corner| corner.poles).sum();
        let product: f64 =
            self.high_passes().map(|corner| corner.hz.powi(corner.poles as i32)).product();
        (product / self.most_gain.unwrap_or(*GAINS.end()))
            .powf(1.0 / f64::from(poles.max(1)))
            .max(LOWEST_HZ)
    }

    /// With as much gain as suits audio that would be `ratio` times the hiss if it were not filtered.
    pub fn above_hiss(self, ratio: f64) -> Path {
        let limited = |gain: f64| Path {
            most_gain: Some(gain.max(*GAINS.start())).filter(|gain| GAINS.contains(gain)),
            ..self
        };
        // The lower it goes, the less hiss it brings up, and the better the receiver follows that.
        let gain = HISS_RAISED_TO * ratio;
        limited(gain * HISS_RAISED_AT_HZ / limited(gain).lowest_hz())
    }

    /// What the inverse must leave of steep high-passes, for the receiver's decisions to make up.
    pub fn residue(&self) -> impl Iterator<Item = Corner> + use<> {
        let hz = self.lowest_hz();
        self.high_passes()
            .filter(move |_| hz > LOWEST_HZ)
            .map(move |corner| Corner { hz, ..corner })
    }

    pub fn inverse(&self) -> Inverse {
        let de_emphasis = self.de_emphasis_hz.map(|hz| Corner { hz, poles: 1 });
        let low_passes =
            de_emphasis.into_iter().chain(self.low_pass).map(|corner| (corner, HIGHEST_HZ));
        let moves = low_passes.chain(self.high_passes().map(|corner| (corner, self.lowest_hz())));
        Inverse { sections: moves.flat_map(|(corner, hz)| corner.moved(hz, SAMPLE_RATE)).collect() }
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = |kind: &str, Corner { hz, poles }: Corner| {
            format!("a {poles}-pole {kind} at {hz:.0} Hz")
        };
        let filters = [
            self.de_emphasis_hz.map(|hz| format!("de-emphasis from {hz:.0} Hz")),
            self.high_pass.map(|corner| named("high-pass", corner)),
            self.coupling.map(|corner| named("high-pass", corner)),
            self.low_pass.map(|corner| named("low-pass", corner)),
        ];
        let filters: Vec<String> = filters.into_iter().flatten().collect();
        if filters.is_empty() { f.write_str("flat") } else { f.write_str(&filters.join(", ")) }
    }
}

impl Inverse {
    /// The receiver takes any level, but a meter must divide by this.
    pub fn gain(&self, hz: f64) -> f32 {
        self.sections
            .iter()
            .map(|section| section.gain(hz / f64::from(SAMPLE_RATE)))
            .product::<f64>() as f32
    }

    pub fn filter(&mut self, audio: &[f32]) -> Vec<f32> {
        let mut audio: Vec<f64> = audio.iter().map(|&sample| sample.into()).collect();
        let (threes, rest) = self.sections.as_chunks_mut::<3>();
        threes.iter_mut().for_each(|three| cascade(three, &mut audio));
        let (twos, rest) = rest.as_chunks_mut::<2>();
        twos.iter_mut().for_each(|two| cascade(two, &mut audio));
        rest.iter_mut().for_each(|one| cascade(std::array::from_mut(one), &mut audio));
        audio.iter().map(|&sample| sample as f32).collect()
    }
}

/// A few sections at a time stay in registers, and hide each other's waits.
fn cascade<const N: usize>(sections: &mut [Section; N], audio: &mut [f64]) {
    let mut local = *sections;
    for sample in audio {
        *sample = local.iter_mut().fold(*sample, |x, section| section.filter(x));
    }
    *sections = local;
}
