use std::f32::consts::TAU;
use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::cai::assembly::{Assembly, Progress};
use crate::cai::header::Numbering;
use crate::cai::packet::Packet;
use crate::cai::voice::{Call, Called};
use crate::cai::{Dibit, Llid, Sap, Sequence, dibits};
use crate::clock::ms;
use crate::modem::filter::OnePole;
use crate::modem::modulator::{modulate, preamble};
use crate::sim::channel::{Channel, Conditions};
use crate::sim::talker::{analog_call, digital_call};
use crate::sim::trial::{Trial, user_data};
use crate::testing::stretched;

fn decode(audio: &[f32]) -> Vec<Heard> {
    let mut receiver = Receiver::default();
    let mut heard = receiver.push(audio);
    heard.extend(receiver.finish());
    heard
}

fn packet(confirmed: bool, data: &[u8]) -> Packet {
    let numbering = confirmed.then(|| Numbering::lone(false, Sequence::new(1)));
    Packet::data(false, Llid::new(54), Sap::USER_DATA, numbering, data)
}

fn frame(packet: &Packet) -> Vec<Dibit> {
    Unit::Packet(packet.clone()).frame(Nac::DEFAULT)
}

/// A strong signal with something wrong with it.
#[derive(Clone)]
struct Path {
    preamble: Vec<Dibit>,
    deviation: f32,
    offset_hz: f32,
    clock_ppm: f64,
    if_width_hz: f32,
    high_pass_hz: f32,
    /// Frequency and peak deviation.
    hum_hz: (f32, f32),
    gain: f32,
    clip_hz: f32,
    back_to_back: bool,
    squelched: bool,
}

impl Default for Path {
    fn default() -> Path {
        Path {
            preamble: preamble(ms(60)),
            deviation: 1.0,
            offset_hz: 0.0,
            clock_ppm: 0.0,
            if_width_hz: 7800.0,
            high_pass_hz: 0.0,
            hum_hz: (0.0, 0.0),
            gain: 1.0,
            clip_hz: 12_000.0,
            back_to_back: false,
            squelched: false,
        }
    }
}

impl Path {
    /// How many of 24 packets are lost: short and longest, of both rates, with awkward contents.
    fn losses(&self, seed: u64) -> usize {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut channel = Channel::new(
            Conditions { if_width_hz: self.if_width_hz, ..Conditions::steady(24.0) },
            seed,
        );
        let (mut sent, mut audio) = (Vec::new(), Vec::new());
        for (length, fill) in [
            (20, None),
            (92, None),
            (512, None),
            (512, Some(0)),
            (512, Some(0xFF)),
            (300, Some(0xAA)),
        ] {
            for confirmed in [false, true] {
                let pair: [Vec<u8>; 2] = [0, 1]
                    .map(|n| (n..length).map(|_| fill.unwrap_or_else(|| rng.random())).collect());
                let frames = pair.each_ref().map(|data| frame(&packet(confirmed, data)));
                for frames in
                    if self.back_to_back { vec![frames.concat()] } else { frames.to_vec() }
                {
                    let idle = channel.receive(rng.random_range(3000..4000));
                    audio
                        .extend(idle.iter().map(|&noise| if self.squelched { 0.0 } else { noise }));
                    let modulation =
                        modulate(&[&self.preamble[..], &frames].concat(), 30.0 * self.deviation);
                    let modulation: Vec<f32> = modulation
                        .iter()
                        .map(|sample| sample + self.offset_hz / 12_000.0)
                        .collect();
                    audio.extend(channel.pass(&stretched(&modulation, self.clock_ppm)));
                }
                sent.extend(pair);
            }
        }
        let (mut coupling, clip) = (OnePole::new(self.high_pass_hz), self.clip_hz / 12_000.0);
        for (i, sample) in audio.iter_mut().enumerate() {
            let hum = self.hum_hz.1 / 12_000.0
                * (TAU * self.hum_hz.0 * (i % 48_000) as f32 / 48_000.0).sin();
            *sample =
                ((coupling.high_pass(*sample) + hum).clamp(-clip, clip) * self.gain * 32_768.0)
                    .round()
                    / 32_768.0;
        }
        let received = user_data(&decode(&audio));
        assert!(received.iter().all(|data| sent.contains(data)));
        sent.len() - received.len()
    }
}

#[test]
fn strong_signals_decode_whatever_is_wrong_with_them() {
    let good = Path::default;
    let paths = [
        ("no preamble", Path { preamble: Vec::new(), ..good() }),
        ("no preamble, squelched", Path { preamble: Vec::new(), squelched: true, ..good() }),
        ("alternating preamble", Path { preamble: dibits(&[0x77; 40]).collect(), ..good() }),
        ("preamble in another phase", Path { preamble: dibits(&[0x7D; 40]).collect(), ..good() }),
        ("back to back", Path { back_to_back: true, ..good() }),
        ("low deviation", Path { deviation: 0.8, ..good() }),
        ("high deviation", Path { deviation: 1.15, ..good() }),
        ("1 kHz high", Path { offset_hz: 1000.0, ..good() }),
        ("1 kHz low, inverted", Path { offset_hz: -1000.0, gain: -1.0, ..good() }),
        ("fast clock", Path { clock_ppm: 200.0, ..good() }),
        ("slow clock, no preamble", Path { clock_ppm: -200.0, preamble: Vec::new(), ..good() }),
        ("wide filter", Path { if_width_hz: 12_500.0, ..good() }),
        ("high-pass", Path { high_pass_hz: 20.0, ..good() }),
        (
            "high-pass off frequency",
            Path { high_pass_hz: 30.0, offset_hz: 1000.0, preamble: Vec::new(), ..good() },
        ),
        ("60 Hz hum", Path { hum_hz: (60.0, 600.0), ..good() }),
        ("50 Hz hum", Path { hum_hz: (50.0, 300.0), high_pass_hz: 10.0, ..good() }),
        ("35 dB down", Path { gain: 0.0178, ..good() }),
        ("clipped", Path { clip_hz: 2000.0, ..good() }),
        (
            "much at once",
            Path {
                deviation: 0.85,
                offset_hz: 600.0,
                clock_ppm: 200.0,
                high_pass_hz: 20.0,
                hum_hz: (60.0, 150.0),
                gain: -0.05,
                ..good()
            },
        ),
    ];
    let losses = paths.iter().zip(0..).map(|((name, path), seed)| (name, path.losses(seed)));
    assert_eq!(losses.filter(|&(_, lost)| lost > 0).collect::<Vec<_>>(), []);
}

#[test]
fn weak_and_fading_signals_decode() {
    for (ebn0_db, doppler_hz, confirmed, wanted) in
        [(7.5, 0.0, true, 57), (5.5, 0.0, false, 57), (22.0, 15.0, true, 51)]
    {
        let conditions = Conditions { doppler_hz, ..Conditions::steady(ebn0_db) };
        let [plain, full] = Trial { conditions, confirmed, octets: 92, packets: 60, seed: 11 }
            .successes([Method::Soft, Method::Full]);
        assert!(full >= wanted && plain < 45, "{conditions:?}: {plain} {full}");
    }
}

#[test]
fn most_packets_survive_an_equal_echo() {
    for (confirmed, wanted) in [(true, 34), (false, 44)] {
        let conditions = Conditions { doppler_hz: 15.0, echo_us: 50.0, ..Conditions::steady(30.0) };
        let [full] = Trial { conditions, confirmed, octets: 92, packets: 60, seed: 12 }
            .successes([Method::Full]);
        assert!(full >= wanted, "{full}");
    }
}

#[test]
fn buffer_cuts_make_no_difference() {
    let trial = Trial {
        conditions: Conditions::steady(7.0),
        confirmed: true,
        octets: 60,
        packets: 6,
        seed: 2,
    };
    let audio: Vec<f32> = trial.transmissions().flat_map(|(_, audio)| audio).collect();
    let whole = decode(&audio);
    assert_eq!(whole.len(), 6);
    for size in [1, 7, 480, 4099] {
        let mut receiver = Receiver::default();
        let mut heard: Vec<Heard> =
            audio.chunks(size).flat_map(|buffer| receiver.push(buffer)).collect();
        heard.extend(receiver.finish());
        assert!(heard == whole, "buffers of {size}");
    }
}

#[test]
fn a_packet_is_ready_within_three_milliseconds_of_audio_after_its_last_symbol() {
    let symbols = frame(&packet(true, &[3; 92]));
    let last_symbol = crate::modem::modulator::RING + 10 * (57 + 7 * 98 + 19);
    assert_eq!(Receiver::default().push(&modulate(&symbols, 30.0)[..last_symbol + 144]).len(), 1);
}

#[test]
fn a_retry_is_combined_with_the_try_before() {
    let mut channel = Channel::new(Conditions::steady(4.5), 3);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let (mut alone, mut combined) = (0, 0);
    for _ in 0..25 {
        let whole = packet(true, &(0..200).map(|_| rng.random()).collect::<Vec<u8>>());
        let mut send = |packet: &Packet| {
            channel.pass(
                &[modulate(&[preamble(ms(60)), frame(packet)].concat(), 30.0), vec![0.0; 500]]
                    .concat(),
            )
        };
        let add = |assembly: &mut Assembly, heard: Vec<Heard>| match heard
            .first()
            .map(|heard| &heard.unit)
        {
            Some(Unit::Packet(packet)) => Some(assembly.add(packet)),
            _ => None,
        };
        let (mut receiver, mut assemblies) =
            (Receiver::default(), [Assembly::default(), Assembly::default()]);
        let first = receiver.push(&send(&whole));
        add(&mut assemblies[0], first.clone());
        let Some(Progress::Missing { received }) = add(&mut assemblies[1], first) else { continue };
        let retry = send(&whole.retry_missing(received));
        alone += usize::from(matches!(
            add(&mut assemblies[0], decode(&retry)),
            Some(Progress::Complete(_))
        ));
        combined += usize::from(matches!(
            add(&mut assemblies[1], receiver.push(&retry)),
            Some(Progress::Complete(_))
        ));
    }
    assert!(combined >= alone + 5, "{alone} {combined}");
}

#[test]
fn a_frame_that_is_cut_off_does_not_hide_the_next() {
    let (long, short) = (frame(&packet(true, &[1; 500])), frame(&packet(true, b"next")));
    assert_eq!(user_data(&decode(&modulate(&[&long[..400], &short].concat(), 30.0))), [b"next"]);
}

#[test]
fn noise_and_speech_give_nothing() {
    let mut channel = Channel::new(Conditions::steady(18.0), 4);
    let minute = Duration::from_secs(60);
    assert_eq!(decode(&channel.receive(crate::clock::samples(minute))), []);
    assert_eq!(
        decode(&channel.pass(&analog_call(minute, &mut Xoshiro256PlusPlus::seed_from_u64(4)))),
        []
    );
    assert_eq!(decode(&[f32::NAN, f32::INFINITY, 1e30, 0.0].repeat(5000)), []);
}

#[test]
#[ignore = "takes a minute"]
fn an_hour_each_of_noise_and_speech_gives_nothing() {
    let (mut rng, mut receiver) = (Xoshiro256PlusPlus::seed_from_u64(8), Receiver::default());
    for minute in 0..60 {
        let if_width_hz = if minute % 2 == 0 { 7800.0 } else { 12_500.0 };
        let mut channel = Channel::new(
            Conditions { if_width_hz, ..Conditions::steady(4.0 + minute as f32 / 2.0) },
            minute,
        );
        assert_eq!(receiver.push(&channel.receive(60 * 48_000)), []);
        assert_eq!(receiver.push(&channel.pass(&analog_call(ms(60_000), &mut rng))), []);
    }
}

#[test]
fn simulated_calls_carry_their_signalling() {
    let call = Call {
        source: Llid::new(77),
        called: Called::Radio(Llid::new(9)),
        emergency: true,
        encrypted: true,
    };
    let audio =
        digital_call(Nac::DEFAULT, call, None, ms(400), &mut Xoshiro256PlusPlus::seed_from_u64(1));
    let voices =
        decode(&Channel::new(Conditions::steady(11.0), 1).pass(&audio)).into_iter().map(|heard| {
            match heard.unit {
                Unit::Voice(voice) => (voice.kind.name(), voice.call(), voice.algid()),
                other => panic!("{other:?}"),
            }
        });
    let expected = [
        ("hdu", None, Some(0x84)),
        ("ldu1", Some(call), None),
        ("ldu2", None, Some(0x84)),
        ("tdulc", Some(call), None),
    ];
    assert_eq!(voices.collect::<Vec<_>>(), expected);
}
