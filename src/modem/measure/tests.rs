use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::cai::frame::Unit;
use crate::cai::packet::Packet;
use crate::cai::{Llid, Sap};
use crate::clock::ms;
use crate::modem::filter::OnePole;
use crate::modem::modulator::{modulate, preamble};
use crate::settings::ReceivePath;
use crate::sim::audio_path::AudioPath;
use crate::sim::channel::{Channel, Conditions};
use crate::testing::stretched;

const TRUE_SCALE: Calibration = Calibration::scale(12_000.0);

fn read(audio: &[f32], calibration: Option<Calibration>) -> Readings {
    let input = calibration.map_or(Input::Unknown, |calibration| calibration.input);
    let (mut meter, mut readings) = (Meter::for_recording(input), Readings::new(calibration));
    meter
        .push(audio)
        .iter()
        .chain(&meter.finish())
        .for_each(|measurement| readings.add(measurement));
    readings
}

/// Two seconds of V.52, or eight packets, from a transmitter with these faults.
fn received(packets: bool, deviation: f32, offset_hz: f32, ppm: f64, ebn0_db: f32) -> Vec<f32> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(9);
    let mut channel = Channel::new(Conditions::steady(ebn0_db), 9);
    let mut burst = |_| {
        let data: Vec<u8> = (0..100).map(|_| rng.random()).collect();
        let frame = Unit::Packet(Packet::data(false, Llid::new(5), Sap::IP, None, &data))
            .frame(Nac::DEFAULT);
        let symbols = if packets {
            [preamble(ms(60)), frame].concat()
        } else {
            Pattern::V52.symbols(ms(2000))
        };
        let audio: Vec<f32> = stretched(&modulate(&symbols, 30.0 * deviation), ppm)
            .iter()
            .map(|sample| sample + offset_hz / 12_000.0)
            .collect();
        [channel.receive(15_000), channel.pass(&audio), channel.receive(2000)].concat()
    };
    (0..if packets { 8 } else { 1 }).flat_map(&mut burst).collect()
}

#[test]
fn known_faults_read_true_after_calibration() {
    let through_card =
        |audio: Vec<f32>| audio.iter().map(|sample| -0.37 * sample + 0.004).collect::<Vec<f32>>();
    let calibration = read(&through_card(received(true, 1.0, 0.0, 0.0, 30.0)), None).as_reference();
    for packets in [true, false] {
        for (deviation, offset_hz, ppm) in
            [(1.0, 0.0, 0.0), (0.8, 400.0, -180.0), (1.15, -250.0, 90.0)]
        {
            let readings = read(
                &through_card(received(packets, deviation, offset_hz, ppm, 30.0)),
                calibration,
            );
            let errors = [
                (readings.deviation_hz().unwrap() / 1800.0 / deviation - 1.0) / 0.02,
                (readings.offset_hz().unwrap() - offset_hz) / 20.0,
                (readings.clock_ppm().unwrap() - ppm as f32) / 20.0,
            ];
            assert!(
                errors.iter().all(|error| error.abs() < 1.0),
                "{errors:?}\n{}",
                report(&readings)
            );
            assert_eq!(readings.inverted(), Some(true));
        }
    }
}

#[test]
fn fidelity_and_bit_errors_read_true() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let symbols = Pattern::V52.symbols(ms(1000));
    // Adding a quieter stream of other symbols makes an error of exactly its own size.
    let others: Vec<_> = symbols
        .iter()
        .map(|_| crate::cai::Dibit::from_level(if rng.random() { 3 } else { -3 }))
        .collect();
    for percent in [0.0, 2.0, 6.0, 12.0] {
        let audio: Vec<f32> = modulate(&symbols, 30.0)
            .iter()
            .zip(modulate(&others, 0.3 * percent))
            .map(|(a, b)| a + b)
            .collect();
        let readings = read(&audio[200..48_000], None);
        assert!(
            (readings.fidelity_percent().unwrap() - percent).abs() < 0.5,
            "{}",
            report(&readings)
        );
        assert_eq!(readings.bit_error_rate(), Some(0.0));
    }
    let mut damaged = symbols;
    damaged
        .iter_mut()
        .step_by(20)
        .for_each(|symbol| *symbol = crate::cai::Dibit::new(symbol.bits() ^ 1));
    assert!(
        (read(&modulate(&damaged, 30.0), None).bit_error_rate().unwrap() - 0.025).abs() < 0.001
    );
}

#[test]
fn each_pattern_is_recognised_and_has_its_deviation() {
    for &(pattern, label) in Pattern::LABELS {
        let readings = read(&pattern.audio(ms(600), 30.0), Some(TRUE_SCALE));
        assert!(
            readings.what().starts_with(label) && advice(&readings).is_empty(),
            "{}",
            report(&readings)
        );
        assert!(
            (readings.deviation_hz().unwrap() - 1800.0).abs() < 10.0
                && readings.fidelity_percent().unwrap() < 1.0,
            "{}",
            report(&readings)
        );
    }
}

#[test]
fn each_fault_draws_its_advice_and_a_good_signal_none() {
    for packets in [true, false] {
        let good = received(packets, 1.0, 0.0, 0.0, 30.0);
        let through = |mut path: Box<dyn FnMut(f32) -> f32>| {
            good.iter().map(|&sample| path(sample)).collect::<Vec<f32>>()
        };
        let [mut speech, mut speech_too, mut coupling, mut de_emphasis] =
            [300.0, 300.0, 25.0, 212.0].map(OnePole::new);
        let unless_it_decodes = |advice| if packets { "" } else { advice };
        let cases = [
            (good.clone(), ""),
            (
                through(Box::new(|sample| (8.0 * sample).clamp(-1.0, 1.0))),
                "Input is clipping: lower it about",
            ),
            (through(Box::new(|sample| 0.02 * sample)), "Input is very low"),
            (through(Box::new(|sample| -sample)), "inverted"),
            (
                through(Box::new(move |sample| speech.high_pass(speech_too.high_pass(sample)))),
                unless_it_decodes("speaker audio"),
            ),
            (
                through(Box::new(move |sample| coupling.high_pass(sample))),
                unless_it_decodes("droop_hz"),
            ),
            (
                through(Box::new(move |sample| 3.0 * de_emphasis.low_pass(sample))),
                unless_it_decodes("de-emphasised"),
            ),
            (received(packets, 0.8, 0.0, 0.0, 30.0), "Deviation is low"),
            (received(packets, 1.14, 0.0, 0.0, 30.0), "Deviation is high"),
            (received(packets, 1.0, 400.0, 0.0, 30.0), "off frequency"),
            (received(packets, 1.0, 0.0, 180.0, 30.0), "symbol rate"),
            (received(packets, 1.0, 0.0, 0.0, 12.0), unless_it_decodes("noisy")),
            (received(packets, 1.0, 0.0, 0.0, 3.0), "noisy"),
        ];
        for (audio, expected) in cases {
            let readings = read(&audio, Some(TRUE_SCALE));
            let advice = advice(&readings);
            assert!(
                advice.first().map_or(expected.is_empty(), |first| !expected.is_empty()
                    && first.contains(expected)),
                "{expected}\n{}",
                report(&readings)
            );
        }
    }
    assert_eq!(
        read(&Channel::new(Conditions::steady(20.0), 1).receive(480_000), None).subject,
        None
    );
}

#[test]
fn what_the_receiver_makes_up_for_is_only_a_note_unless_the_transmitter_is_to_blame() {
    let good = received(true, 1.0, 0.0, 0.0, 20.0);
    let mut coupling = OnePole::new(12.0);
    let drooping: Vec<f32> = good.iter().map(|&sample| coupling.high_pass(sample)).collect();
    // Each burst is 2 kHz off 20 ms before its sync.
    let off = |i: usize| {
        (i % (good.len() / 8))
            .checked_sub(17_000)
            .map_or(0.0, |age| (-(age as f32) / 1200.0).exp() / 6.0)
    };
    let settling: Vec<f32> = good.iter().enumerate().map(|(i, sample)| sample + off(i)).collect();
    let mut speaker = good.clone();
    AudioPath::new(ReceivePath::Speaker, 1).pass(&mut speaker, 0.3);
    for (audio, note) in [
        (&drooping, "below about 12 Hz"),
        (&settling, "still settling"),
        (&speaker, "2-pole high-pass"),
    ] {
        let readings = read(audio, None);
        let text = report(&readings);
        assert!(
            advice(&readings).is_empty() && text.contains(note) && text.contains("tolerated"),
            "{text}"
        );
    }
    let [droops, settles] =
        [&drooping, &settling].map(|audio| advice(&read(audio, Some(Calibration::EXACT))));
    assert!(
        droops[0].contains("raise transmit.droop_hz") && settles.is_empty(),
        "{droops:?} {settles:?}"
    );
}
