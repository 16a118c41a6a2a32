//! Carrier sense through the FM channel, on every audio path, at several levels and IF widths.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::cai::frame::Unit;
use crate::cai::packet::Packet;
use crate::cai::{Dibit, Llid, Nac, Sap};
use crate::clock::samples;
use crate::modem::filter::{Fir, high_pass, low_pass};
use crate::modem::modulator::{modulate, preamble};
use crate::settings::ReceivePath;
use crate::sim::audio_path::AudioPath;
use crate::sim::channel::{Channel, Conditions};
use crate::sim::talker::analog_call;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Modulation {
    Speech,
    /// Unbroken noise in the speech band, as from a scrambler or an open microphone in a wind.
    Babble,
    /// Four levels, but not P25.
    Data,
    Bare,
}

const MODULATIONS: [Modulation; 4] =
    [Modulation::Speech, Modulation::Babble, Modulation::Data, Modulation::Bare];

#[derive(Clone, Copy, Debug)]
struct Wiring {
    path: ReceivePath,
    if_width_hz: f32,
    gain: f32,
}

impl Wiring {
    /// The weakest call that must be noticed.
    fn weak_db(self) -> f32 {
        if self.if_width_hz > 10_000.0 { 5.0 } else { 3.0 }
    }
}

fn wirings() -> impl Iterator<Item = Wiring> {
    let variants = [(7800.0, 1.0), (12_500.0, 0.6), (6000.0, 0.1)];
    ReceivePath::LABELS.iter().flat_map(move |&(path, _)| {
        variants.map(|(if_width_hz, gain)| Wiring { path, if_width_hz, gain })
    })
}

/// The verdict after each 2 ms.
struct Verdicts(Vec<Option<Busy>>);

impl Verdicts {
    fn after(&self, milliseconds: usize) -> &[Option<Busy>] {
        &self.0[(milliseconds / 2).max(1) - 1..]
    }

    fn share_after(&self, milliseconds: usize, wanted: Option<Busy>) -> f32 {
        let rest = self.after(milliseconds);
        rest.iter().filter(|&&verdict| verdict == wanted).count() as f32 / rest.len() as f32
    }

    fn is_busy_after(&self, milliseconds: usize) -> bool {
        self.share_after(milliseconds, None) == 0.0
    }

    /// But for a rare false alarm.
    fn is_idle_after(&self, milliseconds: usize) -> bool {
        self.share_after(milliseconds, None) > 0.9
    }
}

struct Site {
    wiring: Wiring,
    channel: Channel,
    path: AudioPath,
    rng: Xoshiro256PlusPlus,
    sense: CarrierSense,
    /// Data fills the band as noise does, so it is asked to be noticed only when this much stronger.
    data_db: f32,
}

impl Site {
    fn new(wiring: Wiring, seed: u64) -> Site {
        let conditions = Conditions { if_width_hz: wiring.if_width_hz, ..Conditions::steady(20.0) };
        Site {
            wiring,
            channel: Channel::new(conditions, seed),
            path: AudioPath::new(wiring.path, seed),
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            sense: CarrierSense::new(Squelch::Auto, IdleSounds::default()),
            data_db: 2.0,
        }
    }

    fn restart(&mut self) {
        self.sense = CarrierSense::new(Squelch::Auto, self.sense.idle_sounds());
    }

    fn hear(&mut self, mut audio: Vec<f32>, known: Known) -> Verdicts {
        self.path.pass(&mut audio, self.wiring.gain);
        let verdict = |hop| (self.sense.push(hop, known), self.sense.verdict()).1;
        Verdicts(audio.chunks(96).map(verdict).collect())
    }

    fn noise(&mut self, milliseconds: u64) -> Verdicts {
        let audio = self.channel.receive(samples(ms(milliseconds)));
        self.hear(audio, Known::Nothing)
    }

    fn hiss(&mut self, milliseconds: u64) -> Verdicts {
        self.hear(vec![0.0; samples(ms(milliseconds))], Known::Nothing)
    }

    fn pass(&mut self, ebn0_db: f32, audio: &[f32], known: Known) -> Verdicts {
        let mut carrier = self.channel.carrier_at(ebn0_db);
        self.channel.transmit(&mut carrier, audio);
        let audio = self.channel.receive(audio.len());
        self.hear(audio, known)
    }

    fn call(&mut self, modulation: Modulation, ebn0_db: f32, milliseconds: u64) -> Verdicts {
        let (count, rng) = (samples(ms(milliseconds)), &mut self.rng);
        let mut audio = match modulation {
            Modulation::Speech => analog_call(ms(milliseconds), rng),
            Modulation::Babble => {
                let mut audio: Vec<f32> = (0..count).map(|_| rng.random_range(-0.4..0.4)).collect();
                Fir::new(low_pass(3000.0, 63)).filter(&mut audio);
                Fir::new(high_pass(300.0, 127)).filter(&mut audio);
                audio
            }
            Modulation::Data => {
                let symbols: Vec<_> = (0..count / 10).map(|_| Dibit::new(rng.random())).collect();
                modulate(&symbols, 32.0)
            }
            Modulation::Bare => Vec::new(),
        };
        audio.resize(count, 0.0);
        let ebn0_db = if modulation == Modulation::Data { ebn0_db + self.data_db } else { ebn0_db };
        self.pass(ebn0_db, &audio, Known::Nothing)
    }

    /// With its preamble and lag. The receiver is told of it, since not every path can be decoded.
    fn packet(&mut self) {
        let data: [u8; 40] = self.rng.random();
        let packet = Unit::Packet(Packet::data(false, Llid::new(7), Sap::IP, None, &data));
        self.pass(20.0, &modulate(&preamble(ms(60)), 30.0), Known::Nothing);
        let frame = packet.frame(Nac::DEFAULT);
        self.pass(20.0, &modulate(&frame, 30.0), Known::Frame);
        self.sense.hear_frame(&frame);
        self.call(Modulation::Bare, 20.0, 10);
    }
}

/// Runs `scene` on every wiring, and lists all that it finds wrong.
fn everywhere(scene: impl Fn(&mut Site, &mut dyn FnMut(bool, &str))) {
    let first = std::env::var("P25BASE_SEED").map_or(0, |seed| 100 * seed.parse::<u64>().unwrap());
    let mut wrong = Vec::new();
    for (wiring, seed) in wirings().zip(first..) {
        scene(&mut Site::new(wiring, seed), &mut |right, what| {
            wrong.extend((!right).then(|| format!("{wiring:?}: {what}")));
        });
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn with_the_squelch_open_a_call_is_noticed_in_time_and_held() {
    everywhere(|site, check| {
        check(site.noise(2000).is_idle_after(800), "noise at the start");
        for (ebn0_db, within) in [(site.wiring.weak_db(), 40), (10.0, 14), (45.0, 14)] {
            for modulation in MODULATIONS {
                let what = format!("{modulation:?} at {ebn0_db} dB");
                check(site.call(modulation, ebn0_db, 1500).is_busy_after(within), &what);
                check(site.noise(600).is_idle_after(50), &format!("noise after {what}"));
            }
        }
    });
}

#[test]
fn with_the_squelch_closed_whatever_opens_it_is_busy() {
    everywhere(|site, check| {
        check(site.hiss(500).is_idle_after(200), "hiss at the start");
        for ebn0_db in [0.0, 10.0, 25.0] {
            for modulation in MODULATIONS {
                let what = format!("{modulation:?} at {ebn0_db} dB");
                check(site.call(modulation, ebn0_db, 2500).is_busy_after(14), &what);
                check(site.noise(200).is_busy_after(0), "the squelch tail");
                check(site.hiss(300).is_idle_after(50), &format!("hiss after {what}"));
            }
            site.packet();
        }
    });
}

#[test]
fn a_long_weak_call_never_becomes_the_idle_channel() {
    everywhere(|site, check| {
        site.noise(2500);
        site.packet();
        let modulation = MODULATIONS[site.rng.random_range(0..4)];
        let busy = site.call(modulation, site.wiring.weak_db(), 35_000).is_busy_after(0);
        check(busy, &format!("{modulation:?}"));
    });
}

#[test]
fn the_monitor_button_mutes_nothing() {
    everywhere(|site, check| {
        site.hiss(1000);
        site.packet();
        site.hiss(500);
        check(site.noise(2000).is_busy_after(14), "held for the first time");
        check(site.hiss(1000).is_idle_after(50), "let go for the first time");
        site.noise(1000);
        site.packet();
        check(site.noise(2500).is_idle_after(250), "a packet while it is held");
        site.hiss(500);
        check(site.noise(2000).is_idle_after(1300), "held again");
        check(site.call(Modulation::Speech, 10.0, 500).is_busy_after(14), "a call meanwhile");
        site.noise(500);
        check(site.hiss(1000).is_idle_after(250), "once it is let go");
        site.noise(12_000);
        check(site.hiss(1000).is_busy_after(14), "silence, with the squelch long open");
        site.packet();
        check(site.hiss(600).is_idle_after(250), "after a packet out of that silence");
    });
}

#[test]
fn starting_in_a_call_is_busy_until_it_ends() {
    everywhere(|site, check| {
        for ebn0_db in [site.wiring.weak_db(), 6.0, 12.0, 25.0] {
            for modulation in MODULATIONS {
                let what = format!("{modulation:?} at {ebn0_db} dB");
                site.sense = CarrierSense::new(Squelch::Auto, IdleSounds::default());
                site.packet();
                check(site.call(modulation, ebn0_db, 2000).is_busy_after(0), &what);
                // A very narrow IF filter leaves noise little louder than data, so it takes longer.
                let within = if site.wiring.if_width_hz < 7000.0 { 1000 } else { 250 };
                check(site.noise(2500).is_idle_after(within), &format!("noise after {what}"));
                site.restart();
                let busy = site.call(modulation, ebn0_db, 2500).is_busy_after(0);
                check(busy, &format!("restarting in {what}"));
                check(site.noise(600).is_idle_after(250), &format!("restarted after {what}"));
            }
            site.sense = CarrierSense::new(Squelch::Auto, IdleSounds::default());
            let busy = site.call(Modulation::Speech, ebn0_db, 3000).is_busy_after(0);
            check(busy, &format!("speech at {ebn0_db} dB, with nothing known"));
            let tone = site.pass(ebn0_db, &modulate(&preamble(ms(1500)), 30.0), Known::Nothing);
            check(tone.is_busy_after(0), &format!("a tone at {ebn0_db} dB, with nothing known"));
        }
    });
}

#[test]
fn a_dead_receiver_is_not_an_idle_channel_but_a_squelch_that_passes_frames_is() {
    everywhere(|site, check| {
        site.noise(11_000);
        site.restart();
        let silence = site.hiss(35_000);
        check(silence.is_busy_after(0), "dead");
        check(silence.share_after(200, Some(Busy::Silence)) > 0.999, "named as silence");
        site.packet();
        check(site.hiss(600).is_idle_after(250), "closed");
    });
}

#[test]
fn a_tail_is_a_bare_carrier_however_many_packets_come_through_it() {
    everywhere(|site, check| {
        site.noise(1500);
        for _ in 0..4 {
            site.packet();
            let tail = site.call(Modulation::Bare, 20.0, 2000);
            check(tail.is_busy_after(0), "a tail");
            check(tail.share_after(100, Some(Busy::Carrier)) > 0.95, "named as a carrier");
        }
        let speech = site.call(Modulation::Speech, 20.0, 3000);
        check(speech.share_after(0, Some(Busy::Signal)) > 0.25, "named as a call");
    });
}

#[test]
fn a_change_of_level_or_wiring_is_learned() {
    everywhere(|site, check| {
        site.noise(2500);
        for change in [0.4, 2.0] {
            site.wiring.gain *= change;
            check(site.noise(4000).is_idle_after(2500), &format!("the level times {change}"));
            let weak = site.call(Modulation::Speech, site.wiring.weak_db(), 1000);
            check(weak.is_busy_after(40), &format!("a call at the level times {change}"));
        }
        let flat = site.wiring.path == ReceivePath::Flat;
        site.path = AudioPath::new(if flat { ReceivePath::Speaker } else { ReceivePath::Flat }, 1);
        site.noise(1000);
        site.packet();
        check(site.noise(600).is_idle_after(250), "other wiring");
    });
}

#[test]
fn hum_and_digital_silence_are_a_closed_squelch() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for (hiss, hum) in [(0.0, 0.0), (0.0005, 0.03), (0.005, 0.03)] {
        let wave = |i: usize| (std::f32::consts::TAU * 60.0 * i as f32 / 48_000.0).sin();
        let audio: Vec<f32> = (0..24_000)
            .map(|i| hiss * rng.random_range(-1.0..1.0) + hum * (wave(i) + 0.13 * wave(3 * i)))
            .collect();
        for (squelch, idle) in
            [(Squelch::Auto, true), (Squelch::Closed, true), (Squelch::Open, false)]
        {
            let mut sense = CarrierSense::new(squelch, IdleSounds::default());
            sense.push(&audio, Known::Nothing);
            assert_eq!(sense.verdict().is_none(), idle, "{hiss}, {hum}, {squelch:?}");
        }
    }
}

#[test]
fn the_idle_sound_is_learned_from_the_gaps_of_a_crowded_channel() {
    everywhere(|site, check| {
        if site.wiring.if_width_hz < 7000.0 {
            return;
        }
        let gaps: Vec<Verdicts> = (0..10).map(|_| (site.packet(), site.noise(90)).1).collect();
        check(gaps[8..].iter().any(|gap| gap.is_idle_after(50)), "gaps of 90 ms");
    });
}

#[test]
fn weak_data_that_opens_the_squelch_is_not_taken_for_noise() {
    everywhere(|site, check| {
        site.hiss(500);
        site.packet();
        site.hiss(500);
        check(site.call(Modulation::Data, 0.0, 5000).is_busy_after(14), "five seconds of it");
    });
}

#[test]
fn a_squelch_that_has_been_closed_is_recognised_behind_a_repeaters_tail() {
    everywhere(|site, check| {
        site.noise(11_000);
        site.hiss(2000);
        site.packet();
        check(site.call(Modulation::Bare, 20.0, 600).is_busy_after(0), "the tail");
        check(site.hiss(600).is_idle_after(250), "hiss after it");
    });
}

#[test]
fn mains_buzz_or_a_whine_is_a_closed_squelch() {
    let buzz: Vec<f32> = (1..=58).map(|harmonic| 60.0 * harmonic as f32).collect();
    for (tones, level) in [(&buzz[..], 3e-4), (&[2000.0], 1.4e-3)] {
        let wiring = Wiring { path: ReceivePath::Flat, if_width_hz: 7800.0, gain: 1.0 };
        let mut site = Site::new(wiring, 1);
        let turn = |i: usize| std::f32::consts::TAU * (i % 2400) as f32 / 48_000.0;
        let sum = |i: usize| tones.iter().map(|hz| level * (hz * turn(i)).cos()).sum();
        let audio: Vec<f32> = (0..48_000).map(sum).collect();
        site.hear(audio.clone(), Known::Nothing);
        for _ in 0..3 {
            site.packet();
            assert!(site.hear(audio.clone(), Known::Nothing).is_idle_after(250), "{level}");
            assert!(site.call(Modulation::Speech, 10.0, 500).is_busy_after(14));
            site.hear(audio.clone(), Known::Nothing);
        }
    }
}

#[test]
fn a_radios_own_hiss_is_a_closed_squelch_though_it_has_the_shape_of_noise() {
    for lasted in [2000, 12_000] {
        let wiring = Wiring { path: ReceivePath::NarrowPort, if_width_hz: 7800.0, gain: 1.0 };
        let mut site = Site::new(wiring, lasted);
        let hiss = |site: &mut Site, milliseconds| {
            let count = samples(ms(milliseconds));
            let audio = (0..count).map(|_| site.rng.random_range(-0.004..0.004)).collect();
            site.hear(audio, Known::Nothing)
        };
        assert!(hiss(&mut site, lasted).is_idle_after(1000));
        for _ in 0..3 {
            site.packet();
            site.noise(300);
            assert!(hiss(&mut site, 1000).is_idle_after(250), "{lasted}");
        }
    }
}

/// The figures in `docs/performance.md`.
#[test]
#[ignore = "a measurement: run it with --ignored --nocapture"]
fn weakest_call_noticed() {
    const CALLS: usize = 100;
    for &(path, label) in ReceivePath::LABELS {
        let mut row = format!("| {label} |");
        for if_width_hz in [7800.0, 12_500.0] {
            let mut site = Site::new(Wiring { path, if_width_hz, gain: 1.0 }, 77);
            let noise = site.noise(300_000);
            let false_alarms = noise.after(1000).windows(2);
            let false_alarms = false_alarms.filter(|two| two[0].is_none() && two[1].is_some());
            println!("{path:?}, {if_width_hz} Hz: {} false alarms in 300 s", false_alarms.count());
            for within in [60, 14] {
                let all_noticed = |&ebn0_db: &i8| {
                    (0..CALLS).all(|n| {
                        site.noise(300);
                        site.call(MODULATIONS[n % 4], ebn0_db.into(), 500).is_busy_after(within)
                    })
                };
                let weakest = (-6..=10).rev().take_while(all_noticed).last().unwrap();
                row += &format!(" {weakest} dB |");
            }
        }
        println!("{row}");
    }
}
