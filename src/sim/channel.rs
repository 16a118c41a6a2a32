//! An FM radio channel: modulators, fading, noise, an IF filter, a discriminator and an audio
//! filter. Carriers that overlap add, and interfere as real ones do.

use std::borrow::Cow;
use std::f32::consts::{FRAC_PI_2, PI, SQRT_2, TAU};

use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::clock::SAMPLE_RATE;
use crate::modem::filter::{Fir, low_pass};

/// The deviation that full-scale audio stands for, at both ends.
pub const FULL_SCALE_HZ: f32 = 12_000.0;
/// The samples that the simulation moves on by at a time: 2 ms.
pub const STEP: usize = 96;
const RATE: f32 = SAMPLE_RATE as f32;
const BIT_RATE: f32 = 9600.0;
const RADIANS_PER_SAMPLE: f32 = TAU * FULL_SCALE_HZ / RATE;
const LONGEST_ECHO: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conditions {
    /// Per channel bit, before the IF filter; the mean, if there is fading.
    pub ebn0_db: f32,
    /// Rayleigh fading's greatest Doppler shift; zero for none.
    pub doppler_hz: f32,
    /// How much later a second path arrives, as strong as the first and fading by itself; zero for
    /// none. It is at most [`LONGEST_ECHO`] samples.
    pub echo_us: f32,
    pub if_width_hz: f32,
}

impl Conditions {
    pub fn steady(ebn0_db: f32) -> Conditions {
        Conditions { ebn0_db, doppler_hz: 0.0, echo_us: 0.0, if_width_hz: 7800.0 }
    }
}

/// One transmitter's carrier, as it reaches the receivers.
pub struct Carrier {
    paths: Vec<Propagation>,
}

/// One way from a transmitter to the receivers.
struct Propagation {
    phase: f32,
    /// 1 at the channel's own Eb/N0.
    amplitude: f32,
    /// The rays of Clarke's fading model: each one's phase, and its turn in a sample.
    rays: Vec<(f32, f32)>,
    /// `None` for the direct path.
    delay: Option<Fir>,
}

impl Propagation {
    /// The gain now; then `samples` pass.
    fn fade(&mut self, samples: usize) -> Complex32 {
        if self.rays.is_empty() {
            return self.amplitude.into();
        }
        let mut sum = Complex32::ZERO;
        for (phase, turn) in &mut self.rays {
            sum += Complex32::cis(*phase);
            *phase = (*phase + *turn * samples as f32) % TAU;
        }
        sum * self.amplitude / (self.rays.len() as f32).sqrt()
    }

    /// Adds the signal to the real and imaginary parts of the `air`.
    fn carry(&mut self, audio: &[f32], [real, imaginary]: &mut [Vec<f32>; 2]) {
        /// The fading is worked out this often, and interpolated between.
        const STRIDE: usize = 48;
        let mut audio = Cow::from(audio);
        if let Some(delay) = &mut self.delay {
            delay.filter(audio.to_mut());
        }
        for (stride, audio) in audio.chunks(STRIDE).enumerate() {
            let mut gain = self.fade(audio.len());
            let slope = (self.fade(0) - gain) / audio.len() as f32;
            for (i, sample) in audio.iter().enumerate() {
                self.phase += RADIANS_PER_SAMPLE * sample;
                let signal = gain * Complex32::cis(self.phase);
                real[stride * STRIDE + i] += signal.re;
                imaginary[stride * STRIDE + i] += signal.im;
                gain += slope;
            }
            self.phase %= TAU;
        }
    }
}

pub struct Channel {
    rng: Xoshiro256PlusPlus,
    conditions: Conditions,
    /// What is on the air for the coming samples: real and imaginary parts.
    air: [Vec<f32>; 2],
    if_filters: [Fir; 2],
    previous: Complex32,
    audio_filter: Fir,
}

impl Channel {
    pub fn new(conditions: Conditions, seed: u64) -> Channel {
        let if_filter = Fir::new(low_pass(conditions.if_width_hz / 2.0, 63));
        Channel {
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            conditions,
            air: [Vec::new(), Vec::new()],
            if_filters: [if_filter.clone(), if_filter],
            previous: Complex32::ONE,
            audio_filter: Fir::new(low_pass(8000.0, 31)),
        }
    }

    pub fn conditions(&self) -> Conditions {
        self.conditions
    }

    pub fn set_ebn0(&mut self, ebn0_db: f32) {
        self.conditions.ebn0_db = ebn0_db;
    }

    /// A new carrier, with a phase and fading of its own.
    pub fn carrier(&mut self) -> Carrier {
        self.carrier_at(self.conditions.ebn0_db)
    }

    /// One that is stronger or weaker than the rest.
    pub fn carrier_at(&mut self, ebn0_db: f32) -> Carrier {
        let amplitude = 10_f32.powf((ebn0_db - self.conditions.ebn0_db) / 20.0);
        let late = (self.conditions.echo_us * 1e-6 * RATE).min(LONGEST_ECHO as f32);
        if late <= 0.0 {
            return Carrier { paths: vec![self.propagation(amplitude, None)] };
        }
        // A straight line between the two samples nearest to that time.
        let taps = (0..=LONGEST_ECHO).rev().map(|age| (1.0 - (age as f32 - late).abs()).max(0.0));
        let delays = [None, Some(Fir::new(taps.collect()))];
        Carrier { paths: delays.map(|delay| self.propagation(amplitude / SQRT_2, delay)).into() }
    }

    fn propagation(&mut self, amplitude: f32, delay: Option<Fir>) -> Propagation {
        let doppler = TAU * self.conditions.doppler_hz / RATE;
        let mut angle = || self.rng.random_range(0.0..TAU);
        let rays = (0..if doppler > 0.0 { 32 } else { 0 })
            .map(|_| (angle(), doppler * angle().cos()))
            .collect();
        Propagation { phase: angle(), amplitude, rays, delay }
    }

    /// Modulates `audio` onto `carrier` for the samples that [`Channel::receive`] will next return.
    pub fn transmit(&mut self, carrier: &mut Carrier, audio: &[f32]) {
        self.air.iter_mut().for_each(|part| part.resize(part.len().max(audio.len()), 0.0));
        carrier.paths.iter_mut().for_each(|path| path.carry(audio, &mut self.air));
    }

    /// The discriminator's output for the next `count` samples, with the squelch open.
    pub fn receive(&mut self, count: usize) -> Vec<f32> {
        let noise = (RATE / BIT_RATE / 10_f32.powf(self.conditions.ebn0_db / 10.0) / 2.0).sqrt();
        for (part, filter) in self.air.iter_mut().zip(&mut self.if_filters) {
            part.resize(count, 0.0);
            part.iter_mut().for_each(|x| *x += noise * self.rng.sample::<f32, _>(StandardNormal));
            filter.filter(part);
        }
        let [real, imaginary] = &mut self.air;
        let turn = |(re, im): (f32, f32)| {
            let now = Complex32::new(re, im);
            now * std::mem::replace(&mut self.previous, now).conj()
        };
        let turns: Vec<Complex32> = real.drain(..).zip(imaginary.drain(..)).map(turn).collect();
        let mut audio: Vec<f32> =
            turns.iter().map(|&turn| angle(turn) / RADIANS_PER_SAMPLE).collect();
        self.audio_filter.filter(&mut audio);
        audio
    }

    /// One whole transmission, as received.
    pub fn pass(&mut self, audio: &[f32]) -> Vec<f32> {
        let mut carrier = self.carrier();
        self.transmit(&mut carrier, audio);
        self.receive(audio.len())
    }
}

/// `atan2` to within 2e-5 (Abramowitz and Stegun 4.4.49). Unlike the library's, it vectorises.
fn angle(z: Complex32) -> f32 {
    let (x, y) = (z.re.abs(), z.im.abs());
    let t = if y > x { x / y } else { y / (x + 1e-30) };
    let series = [-0.085_133, 0.180_141, -0.330_299_5, 0.999_866];
    let octant = t * series.iter().fold(0.020_835_1, |sum, term| sum * t * t + term);
    let quadrant = if y > x { FRAC_PI_2 - octant } else { octant };
    (if z.re < 0.0 { PI - quadrant } else { quadrant }).copysign(z.im)
}
