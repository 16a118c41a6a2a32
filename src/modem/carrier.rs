//! Carrier sense from the receiver's audio, at any level and with the squelch open or closed.
//!
//! It learns what the idle channel sounds like: discriminator noise if the squelch is open, the
//! sound card's own hiss and hum if it is closed. Anything louder is a signal. Anything quieter
//! above the signal's band is a carrier silencing the noise.

use serde::{Deserialize, Serialize};

use super::filter::{Fir, OnePole, low_pass};

/// 2 ms.
const HOP: usize = 96;
/// A clear change shows in 8 ms, and a slight one in 32.
const SHORT_HOPS: usize = 4;
const WINDOW_HOPS: usize = 16;
/// The idle sound is judged 40 ms at a time.
const STRETCH_HOPS: usize = 20;
/// A different noise must last this many stretches to become the idle sound; a squelch tail is
/// much shorter.
const RELEARN_STRETCHES: u32 = 40;
/// An idle sound heard for fewer stretches than this may have been a squelch tail.
const TRUSTED_STRETCHES: u32 = 6;
/// Noise heard for fewer stretches than this gives way at once to digital silence, which is how a
/// software squelch closes and how recordings are padded.
const SETTLED_STRETCHES: u32 = 20;

/// What a carrier leaves of the noise's power, at most: a fair one, and the weakest that decodes.
const QUIETING: f32 = 0.35;
const SLIGHT_QUIETING: f32 = 0.65;
/// Once the noise is back to this, the carrier has gone.
const RECOVERED: f32 = 0.85;
const LOUDER: f32 = 5.0;
/// Powers, with full scale as 1. Nothing below the first (-75 dBFS) is a signal, and nothing
/// below the second (-66 dBFS) is a discriminator's noise.
const SILENCE: f32 = 3e-8;
const FAINTEST_NOISE: f32 = 2.5e-7;

/// How the radio's squelch is set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Squelch {
    #[default]
    Auto,
    /// Only noise is idle.
    Open,
    /// Only the quietest sound is idle.
    Closed,
}

/// Power at 400-1200 Hz, 2000-3600 Hz and 4500-8000 Hz.
#[derive(Clone, Copy, Debug, Default)]
struct Bands([f32; 3]);

impl Bands {
    fn mean(all: &[Bands]) -> Bands {
        let band = |i: usize| all.iter().map(|bands| bands.0[i]).sum::<f32>() / all.len() as f32;
        Bands(std::array::from_fn(band))
    }

    fn high(self) -> f32 {
        self.0[2]
    }

    fn total(self) -> f32 {
        self.0.iter().sum()
    }

    /// The noise under a carrier rises with frequency; noise without one does not.
    fn is_rising(self) -> bool {
        self.0[1] > 9.0 * self.0[0] + SILENCE / 10.0
    }

    /// Speech and data have little power above their band.
    fn is_noise(self) -> bool {
        let [low, middle, high] = self.0;
        !self.is_rising() && middle > 0.7 * low && high > 0.4 * middle && high > SILENCE / 10.0
    }

    /// Hum may be fairly loud, but lies low.
    fn is_faint(self) -> bool {
        let [low, middle, high] = self.0;
        !self.is_rising() && low < 1e-4 && middle + high < 1e-5
    }

    fn is_louder_than(self, idle: Bands) -> bool {
        self.0.iter().zip(idle.0).any(|(&now, idle)| now > LOUDER * idle + SILENCE)
    }
}

pub struct CarrierSense {
    squelch: Squelch,
    hum_filter: [OnePole; 3],
    band_filters: [Fir; 3],
    pending: Vec<f32>,
    window: [Bands; WINDOW_HOPS],
    stretch: Vec<Bands>,
    idle: Option<Bands>,
    /// How many stretches have matched the idle sound.
    confirmations: u32,
    /// Another sound that might be the idle one, and for how many stretches it has lasted.
    rival: (Bands, u32),
    busy: bool,
}

impl CarrierSense {
    pub fn new(squelch: Squelch) -> CarrierSense {
        let band = |from_hz: f32, to_hz: f32| {
            let (wide, narrow) = (low_pass(to_hz, 49), low_pass(from_hz, 49));
            Fir::new(wide.iter().zip(narrow).map(|(wide, narrow)| wide - narrow).collect())
        };
        CarrierSense {
            squelch,
            hum_filter: [OnePole::new(220.0); 3],
            band_filters: [
                Fir::new(low_pass(1200.0, 49)),
                band(2000.0, 3600.0),
                band(4500.0, 8000.0),
            ],
            pending: Vec::new(),
            window: Default::default(),
            stretch: Vec::new(),
            idle: None,
            confirmations: 0,
            rival: Default::default(),
            busy: true,
        }
    }

    /// Busy, too, until the idle channel has been heard.
    pub fn is_busy(&self) -> bool {
        self.busy
    }

    /// `occupied` says that the channel is known not to be idle, so nothing is to be learned.
    pub fn push(&mut self, audio: &[f32], occupied: bool) {
        let mut filters = self.hum_filter;
        let hum_free = |&sample: &f32| {
            let sample = if sample.abs() < 1e6 { sample } else { 0.0 };
            filters.iter_mut().fold(sample, |sample, filter| filter.high_pass(sample))
        };
        self.pending.extend(audio.iter().map(hum_free));
        self.hum_filter = filters;
        let pending = std::mem::take(&mut self.pending);
        let (hops, rest) = pending.as_chunks::<HOP>();
        hops.iter().for_each(|hop| self.hop(hop, occupied));
        self.pending.extend_from_slice(rest);
    }

    fn hop(&mut self, hop: &[f32; HOP], occupied: bool) {
        let power = |filter: &mut Fir| {
            // The offset keeps the squares of near-silence out of the slow denormal range.
            let mut band = hop.map(|sample| sample + 1e-9);
            filter.filter(&mut band);
            band.iter().map(|sample| sample * sample).sum::<f32>() / HOP as f32
        };
        let bands = Bands(self.band_filters.each_mut().map(power));
        self.window.rotate_left(1);
        self.window[WINDOW_HOPS - 1] = bands;
        self.stretch.push(bands);
        if occupied {
            self.stretch.clear();
            self.rival.1 = 0;
        } else if self.stretch.len() == STRETCH_HOPS {
            let sound = Bands::mean(&self.stretch);
            // A stretch that is half one thing and half another is no sample of either.
            let uniform = self
                .stretch
                .chunks(STRETCH_HOPS / 4)
                .all(|part| Bands::mean(part).high() + SILENCE > 0.4 * sound.high());
            if uniform || self.idle.is_some() {
                self.learn(sound);
            }
            self.stretch.clear();
        }
        let (short, long) =
            (Bands::mean(&self.window[WINDOW_HOPS - SHORT_HOPS..]), Bands::mean(&self.window));
        self.busy = self.idle.is_none_or(|idle| {
            self.differs(short, idle, QUIETING)
                || (self.differs(long, idle, SLIGHT_QUIETING)
                    && self.differs(short, idle, RECOVERED))
        });
    }

    fn differs(&self, sound: Bands, idle: Bands, quieting: f32) -> bool {
        let noise_to_quiet = self.squelch != Squelch::Closed && idle.high() > FAINTEST_NOISE;
        sound.is_louder_than(idle) || (noise_to_quiet && sound.high() < quieting * idle.high())
    }

    fn learn(&mut self, sound: Bands) {
        let could_be_idle = match self.squelch {
            Squelch::Auto => sound.is_noise() || sound.is_faint(),
            Squelch::Open => {
                !sound.is_rising() && sound.high() > FAINTEST_NOISE.max(0.1 * sound.0[1])
            }
            Squelch::Closed => {
                self.idle.is_none_or(|idle| sound.total() < 2.0 * idle.total() + SILENCE)
            }
        };
        let Some(idle) = self.idle else {
            self.idle = could_be_idle.then_some(sound);
            return;
        };
        if !self.differs(sound, idle, SLIGHT_QUIETING) {
            if could_be_idle {
                let rate = if sound.total() < 0.5 * idle.total() { 0.5 } else { 0.05 };
                self.idle = Some(Bands(std::array::from_fn(|i| {
                    idle.0[i] + rate * (sound.0[i] - idle.0[i])
                })));
            }
            self.confirmations = self.confirmations.saturating_add(1);
            self.rival.1 = 0;
            return;
        }
        // A big drop in the noise is never learned: a dead receiver and a strong bare carrier both
        // sound like that, and neither is a time to transmit. A small one is the level control.
        if self.confirmations < SETTLED_STRETCHES
            && sound.total() < SILENCE / 100.0
            && self.squelch == Squelch::Auto
        {
            self.idle = Some(sound);
            return;
        }
        let trusted = self.confirmations >= TRUSTED_STRETCHES;
        let plausible =
            could_be_idle && (!trusted || (sound.is_noise() && sound.high() > 0.03 * idle.high()));
        let (rival, count) = self.rival;
        let steady = count > 0
            && (0.5..2.0).contains(&((sound.total() + SILENCE) / (rival.total() + SILENCE)));
        self.rival = match (plausible, steady) {
            (false, _) => (sound, 0),
            (true, false) => (sound, 1),
            (true, true) => (Bands::mean(&[rival, rival, rival, sound]), count + 1),
        };
        if self.rival.1 >= RELEARN_STRETCHES {
            (self.idle, self.confirmations) = (Some(self.rival.0), RELEARN_STRETCHES);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::cai::Dibit;
    use crate::clock::ms;
    use crate::modem::modulator::modulate;
    use crate::sim::channel::{Channel, Conditions};
    use crate::sim::talker::analog_call;

    /// Whether it is busy after each millisecond.
    fn listen(sense: &mut CarrierSense, audio: &[f32]) -> Vec<bool> {
        audio
            .chunks(48)
            .map(|millisecond| (sense.push(millisecond, false), sense.is_busy()).1)
            .collect()
    }

    fn share(states: &[bool]) -> f32 {
        states.iter().filter(|&&busy| busy).count() as f32 / states.len() as f32
    }

    /// Data, speech and a bare carrier, three seconds of each.
    fn modulations(rng: &mut Xoshiro256PlusPlus) -> [Vec<f32>; 3] {
        let symbols: Vec<Dibit> = (0..14_400).map(|_| Dibit::new(rng.random())).collect();
        [modulate(&symbols, 30.0), analog_call(ms(3000), rng), vec![0.0; 144_000]]
    }

    fn hiss_and_hum(rng: &mut Xoshiro256PlusPlus, hiss: f32, count: usize) -> Vec<f32> {
        let hum = |i: usize| (std::f32::consts::TAU * 60.0 * i as f32 / 48_000.0).sin();
        (0..count)
            .map(|i| hiss * rng.random_range(-1.0..1.0) + 0.03 * hum(i) + 0.004 * hum(3 * i))
            .collect()
    }

    #[test]
    fn with_the_squelch_open_any_carrier_is_noticed_within_15_ms() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (ebn0_db, if_width_hz, gain) in [
            (4.0, 7800.0, 1.0),
            (30.0, 7800.0, 0.0178),
            (7.0, 12_500.0, 1.0),
            (50.0, 12_500.0, 1.0),
        ] {
            let mut channel =
                Channel::new(Conditions { if_width_hz, ..Conditions::steady(ebn0_db) }, 2);
            let scaled =
                |audio: Vec<f32>| audio.iter().map(|sample| sample * gain).collect::<Vec<f32>>();
            let mut sense = CarrierSense::new(Squelch::Auto);
            for modulation in modulations(&mut rng) {
                let idle = listen(&mut sense, &scaled(channel.receive(96_000)));
                let busy = listen(&mut sense, &scaled(channel.pass(&modulation)));
                let found = (share(&idle[100..]), share(&busy[..14]), share(&busy[14..]));
                assert!(
                    found.0 < 0.01 && found.1 > 0.0 && found.2 > 0.99,
                    "{ebn0_db} dB, {if_width_hz} Hz: {found:?}"
                );
            }
        }
    }

    #[test]
    fn with_the_squelch_closed_hiss_and_hum_are_idle_and_carriers_are_not() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        for (squelch, hiss) in [
            (Squelch::Auto, 0.0),
            (Squelch::Auto, 0.0005),
            (Squelch::Auto, 0.005),
            (Squelch::Closed, 0.002),
        ] {
            let mut channel = Channel::new(Conditions::steady(20.0), 4);
            let mut sense = CarrierSense::new(squelch);
            for modulation in modulations(&mut rng) {
                assert_eq!(
                    share(&listen(&mut sense, &hiss_and_hum(&mut rng, hiss, 48_000))[100..]),
                    0.0,
                    "{hiss}"
                );
                assert_eq!(
                    share(&listen(&mut sense, &channel.pass(&modulation))[14..]),
                    1.0,
                    "{hiss}"
                );
                let squelch_tail = channel.receive(9600);
                assert_eq!(share(&listen(&mut sense, &squelch_tail)), 1.0);
            }
        }
    }

    #[test]
    fn starting_in_the_middle_of_a_call_is_busy() {
        let mut channel = Channel::new(Conditions::steady(20.0), 5);
        for modulation in modulations(&mut Xoshiro256PlusPlus::seed_from_u64(5)) {
            let mut sense = CarrierSense::new(Squelch::Auto);
            assert_eq!(share(&listen(&mut sense, &channel.pass(&modulation))), 1.0);
            assert!(share(&listen(&mut sense, &channel.receive(48_000))[100..]) < 0.01);
        }
    }

    #[test]
    fn a_receiver_that_goes_dead_is_never_taken_for_an_idle_channel() {
        let mut sense = CarrierSense::new(Squelch::Auto);
        listen(&mut sense, &Channel::new(Conditions::steady(20.0), 6).receive(48_000));
        let dead = hiss_and_hum(&mut Xoshiro256PlusPlus::seed_from_u64(6), 0.001, 480_000);
        assert_eq!(share(&listen(&mut sense, &dead)[14..]), 1.0);
    }

    #[test]
    fn opening_the_squelch_or_turning_the_level_is_learned() {
        let mut channel = Channel::new(Conditions::steady(20.0), 7);
        let mut sense = CarrierSense::new(Squelch::Auto);
        listen(&mut sense, &[0.0; 48_000]);
        for gain in [1.0, 0.4, 1.5] {
            let noise: Vec<f32> =
                channel.receive(192_000).iter().map(|sample| sample * gain).collect();
            assert!(share(&listen(&mut sense, &noise)[3000..]) < 0.01, "{gain}");
        }
    }
}
