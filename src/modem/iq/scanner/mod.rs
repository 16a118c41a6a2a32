//! A live software radio: it senses signals by their strength, and finds its own frequency error.
//!
//! At first the channel could be anywhere within the search. So it tunes to each signal as it begins,
//! and any signal there counts as being on the channel. A frame with the station's NAC shows the
//! error, but may be a neighbour's, so it goes on like that until it has heard the station's own.
//! After that it stays, and follows the radios' average frequency.
//!
//! The search leaves out signals that have lasted a minute, and also ends when its range is too
//! narrow to hold a neighbour.

#[cfg(test)]
mod tests;

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::mixer::Mixer;
use super::strength::{BIN_HZ, BLOCKS, REACH, SIGNAL_REACH, Strength, Sweep};
use super::{Baseband, Discriminator, FULL_SCALE_HZ, Width};
use crate::cai::Nac;
use crate::clock::SAMPLE_RATE;
use crate::modem::receiver::{Method, Receiver};

/// The dongle is tuned this far below the channel, so that its centre spike is well out of the way.
const CLEARANCE_HZ: u32 = 200 * BIN_HZ;
/// Ages in sweeps. By the first a signal has filled a whole one, and by the last its preamble is
/// running out.
const FRESH: RangeInclusive<u32> = 2..=5;
/// A signal that is this young may yet bring a frame, and is not left for a weaker one.
const PROMISING: u32 = 40;
/// A minute. A signal that has lasted so long beside the channel is taken for a fixture.
const FIXTURE: u32 = 9000;
/// Half the narrowest spacing of FM channels. A search within this can hold no neighbour.
const UNAMBIGUOUS_HZ: f64 = 6250.0;
/// A signal is centred where its level is highest this many bins either way. Any further, and a
/// strong neighbour would hide it.
const PEAK_REACH: isize = 2;
/// A signal that has opened the squelch holds it until its level is below this share of that.
const HYSTERESIS: f32 = 0.75;
/// Of a frame's offset, the share that is taken for the dongle's drift and not the radio's own.
const FOLLOWING: f64 = 0.1;
/// How far past the search the drift is followed.
const DRIFT_HZ: f64 = 3000.0;
/// With more of its samples than this at the converter's limits, a dongle is overloaded.
const MOST_CLIPPED: f32 = 0.01;

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// A multiple of 48 kHz, from 960 kHz up.
    pub rate_hz: u32,
    pub channel_hz: f64,
    /// Positive if the dongle's crystal is fast. It is within `search_ppm` of this.
    pub error_ppm: f64,
    pub search_ppm: f64,
    pub squelch_db: f32,
    pub nac: Nac,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// There is a signal that is, or may be, on the channel.
    pub occupied: bool,
    /// Where it is listening: the signal and noise, over the noise.
    pub strength_db: f32,
    pub overloaded: bool,
    /// The dongle's, once a frame has shown it.
    pub error_ppm: Option<f64>,
    /// Whether it is tuned by other radios than the station's own, so that offsets mean something.
    pub is_referenced: bool,
}

/// A few milliseconds of what a monitor receiver hears, at 48 kHz.
#[derive(Clone, Debug)]
pub struct Monitored {
    pub baseband: Baseband,
    /// The station was keyed.
    pub keyed: bool,
    pub status: Status,
}

/// Whose frames have shown where the channel is.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Found {
    Nobody,
    Station,
    Radios,
}

pub struct Scanner {
    plan: Plan,
    strength: Strength,
    mixer: Mixer,
    discriminator: Discriminator,
    receiver: Receiver,
    /// From where the channel is expected.
    tuned_hz: f64,
    /// The same for where frames have shown it to be; and whether those can only have been its own.
    home_hz: f64,
    found: Found,
    is_certain: bool,
    /// The offset of the frame in hand, to be tuned out when it is over.
    correction_hz: Option<f64>,
    /// For how many sweeps there has been a signal at each bin.
    ages: [u32; 2 * REACH as usize + 1],
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.error_ppm {
            Some(ppm) => write!(f, "The SDR's frequency error is {ppm:+.1} ppm.")?,
            None => write!(f, "The SDR has heard no frame with this NAC to tune by.")?,
        }
        if self.overloaded {
            write!(f, " It is overloaded: lower its gain.")?;
        }
        Ok(())
    }
}

impl Plan {
    /// What to ask the dongle for.
    pub fn centre_hz(&self) -> u32 {
        ((self.channel_hz - f64::from(CLEARANCE_HZ)) / (1.0 + self.error_ppm * 1e-6)).round() as u32
    }

    fn search_hz(&self) -> f64 {
        let most = (REACH - 2 * SIGNAL_REACH) as f64 * f64::from(BIN_HZ);
        (self.search_ppm * 1e-6 * self.channel_hz).min(most)
    }
}

fn bin(hz: f64) -> isize {
    (hz / f64::from(BIN_HZ)).round() as isize
}

impl Scanner {
    pub fn new(plan: Plan) -> Scanner {
        Scanner {
            plan,
            strength: Strength::new(plan.rate_hz, CLEARANCE_HZ),
            mixer: Mixer::new(plan.rate_hz, CLEARANCE_HZ.into()),
            discriminator: Discriminator::new(SAMPLE_RATE.into(), Width::Decoding),
            receiver: Receiver::new(Method::Hard),
            tuned_hz: 0.0,
            home_hz: 0.0,
            found: Found::Nobody,
            is_certain: false,
            correction_hz: None,
            ages: [0; 2 * REACH as usize + 1],
        }
    }

    /// How many pairs of I and Q it takes at a time.
    pub fn piece(&self) -> usize {
        BLOCKS * (self.plan.rate_hz / BIN_HZ) as usize
    }

    /// Takes a piece, as I and Q in turn. Returns its audio, and what a monitor needs.
    pub fn push(&mut self, interleaved: &[f32], keyed: bool) -> (Vec<f32>, Monitored) {
        let sweep = self.strength.sweep(interleaved);
        let squelch = 10_f32.powf(self.plan.squelch_db / 10.0);
        for (bin, age) in (-REACH..).zip(&mut self.ages) {
            let needed = if *age > 0 { 1.0 + HYSTERESIS * (squelch - 1.0) } else { squelch };
            *age = if sweep.level(bin) > needed { age.saturating_add(1) } else { 0 };
        }
        if let Some(bin) = self.worth_a_look(&sweep, keyed) {
            let hz = sweep.centre_hz(bin);
            self.tune(if self.is_home(hz) { self.home_hz } else { hz });
            self.correction_hz = None;
            if keyed && !self.is_home(hz) {
                (self.found, self.is_certain) = (Found::Nobody, false);
            }
        } else if self.is_done_away() {
            self.tune(self.home_hz);
        }
        let baseband = self.mixer.push(interleaved);
        let audio = self.discriminator.push(&baseband);
        self.follow_frames(&audio, keyed);
        let clipped = interleaved.iter().filter(|part| part.abs() > 0.995).count();
        let status = Status {
            occupied: self.is_occupied(),
            strength_db: 10.0 * sweep.level(bin(self.tuned_hz)).max(1.0).log10(),
            overloaded: clipped as f32 > MOST_CLIPPED * interleaved.len() as f32,
            error_ppm: (self.found != Found::Nobody).then(|| {
                let hz = self.correction_hz.map_or(self.home_hz, |hz| self.tuned_hz + hz);
                self.plan.error_ppm - hz / self.plan.channel_hz * 1e6
            }),
            is_referenced: self.found == Found::Radios || self.plan.search_ppm == 0.0,
        };
        (audio, Monitored { baseband, keyed, status })
    }

    fn age(&self, bin: isize) -> u32 {
        self.ages[(bin.clamp(-REACH, REACH) + REACH) as usize]
    }

    fn searched(&self) -> RangeInclusive<isize> {
        bin(-self.plan.search_hz())..=bin(self.plan.search_hz())
    }

    fn is_home(&self, hz: f64) -> bool {
        self.found != Found::Nobody && (hz - self.home_hz).abs() <= DRIFT_HZ
    }

    /// It has left the channel to look at a signal, and nothing more will come of that.
    fn is_done_away(&self) -> bool {
        self.found != Found::Nobody
            && !self.is_home(self.tuned_hz)
            && self.correction_hz.is_none()
            && !(1..FIXTURE).contains(&self.age(bin(self.tuned_hz)))
    }

    /// Whether there is a signal wherever the channel may be.
    fn is_occupied(&self) -> bool {
        let ages = match self.found {
            Found::Nobody => 1..=u32::MAX,
            _ if self.age(bin(self.home_hz)) > 0 => return true,
            _ if self.is_certain => return false,
            _ => 1..=FIXTURE,
        };
        self.searched().any(|bin| ages.contains(&self.age(bin)))
    }

    /// A signal that has just begun elsewhere, and may be on the channel. Once that is certain, only
    /// the station's own signal can move it.
    fn worth_a_look(&self, sweep: &Sweep, keyed: bool) -> Option<isize> {
        if self.plan.search_ppm == 0.0 || (self.is_certain && !keyed) {
            return None;
        }
        let is_peak = |bin: isize| {
            let nearby = bin - PEAK_REACH..=bin + PEAK_REACH;
            nearby.map(|other| sweep.level(other)).all(|level| level <= sweep.level(bin))
        };
        let fresh = self.searched().filter(|&bin| FRESH.contains(&self.age(bin)) && is_peak(bin));
        let best = fresh.max_by(|&a, &b| sweep.level(a).total_cmp(&sweep.level(b)))?;
        let here = bin(self.tuned_hz);
        let away_hz = (sweep.centre_hz(best) - self.tuned_hz).abs();
        let is_stronger = sweep.level(best) > sweep.level(here);
        let moves = if self.is_certain {
            is_stronger && away_hz > DRIFT_HZ
        } else if away_hz < f64::from(BIN_HZ) / 2.0
            || (self.is_home(self.tuned_hz) && away_hz < DRIFT_HZ)
        {
            // The same signal: the first look at it has done well enough, unless it was far out.
            false
        } else {
            is_stronger || !(1..PROMISING).contains(&self.age(here)) || away_hz < DRIFT_HZ
        };
        moves.then_some(best)
    }

    fn follow_frames(&mut self, audio: &[f32], keyed: bool) {
        self.receiver.push(audio);
        let ours = self.receiver.frame_in_hand().filter(|&(nac, _)| self.plan.nac.accepts(nac));
        match (ours, self.correction_hz) {
            (Some((_, offset)), None) => {
                let by = if keyed { Found::Station } else { Found::Radios };
                if !self.is_home(self.tuned_hz) {
                    self.found = Found::Nobody;
                }
                self.is_certain |= keyed || self.plan.search_hz() < UNAMBIGUOUS_HZ;
                let share = match self.found {
                    found if found < by => 1.0,
                    _ if keyed => 0.0,
                    _ => FOLLOWING,
                };
                self.home_hz = self.tuned_hz;
                self.correction_hz = Some(share * f64::from(offset * FULL_SCALE_HZ));
                if self.found < by {
                    self.found = by;
                }
            }
            (None, Some(hz)) => {
                self.correction_hz = None;
                self.tune(self.tuned_hz + hz);
                self.home_hz = self.tuned_hz;
            }
            _ => {}
        }
    }

    fn tune(&mut self, hz: f64) {
        let furthest = self.plan.search_hz() + DRIFT_HZ;
        self.tuned_hz = hz.clamp(-furthest, furthest);
        self.mixer.tune(f64::from(CLEARANCE_HZ) + self.tuned_hz);
    }
}
