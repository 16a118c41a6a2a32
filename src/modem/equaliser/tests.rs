use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};

use super::*;
use crate::cai::header::Numbering;
use crate::cai::packet::Packet;
use crate::cai::voice::{Call, Called};
use crate::cai::{Llid, Nac, Sap, Sequence};
use crate::clock::SAMPLE_RATE;
use crate::engine::{Content, waveform};
use crate::modem::receiver::Receiver;
use crate::settings::{ReceivePath, Settings};
use crate::sim::audio_path::AudioPath;
use crate::sim::channel::{Channel, Conditions};
use crate::sim::talker::{analog_call, digital_call};

const FILTERED: [ReceivePath; 4] = [
    ReceivePath::Transformer,
    ReceivePath::DeEmphasised,
    ReceivePath::Speaker,
    ReceivePath::ToneFilter,
];

struct Radio {
    channel: Channel,
    path: AudioPath,
    rng: Xoshiro256PlusPlus,
    squelched: bool,
    audio: Vec<f32>,
    sent: Vec<Unit>,
}

impl Radio {
    fn new(path: ReceivePath, ebn0_db: f32, seed: u64) -> Radio {
        Radio {
            channel: Channel::new(Conditions::steady(ebn0_db), seed),
            path: AudioPath::new(path, seed),
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            squelched: false,
            audio: Vec::new(),
            sent: Vec::new(),
        }
    }

    fn idle(&mut self, length: Duration) {
        let mut noise = self.channel.receive(samples(length));
        self.path.pass(&mut noise, if self.squelched { 0.0 } else { 0.3 });
        self.audio.extend(noise);
    }

    fn carry(&mut self, modulation: &[f32]) {
        let mut audio = self.channel.pass(modulation);
        self.path.pass(&mut audio, 0.3);
        self.audio.extend(audio);
    }

    fn packets(&mut self, count: usize) {
        for _ in 0..count {
            let mut data = [0; 92];
            self.rng.fill_bytes(&mut data);
            let numbering = Some(Numbering::lone(false, Sequence::new(0)));
            let unit = Unit::Packet(Packet::data(false, Llid::new(54), Sap::IP, numbering, &data));
            let (content, timing) =
                (Content::Frames(unit.frame(Nac::DEFAULT)), Settings::default().transmit.timing());
            self.sent.push(unit);
            let gap = ms(self.rng.random_range(50..400));
            self.idle(gap);
            self.carry(&waveform(&content, timing, 30.0));
        }
    }

    /// Which of the packets sent come out, in order.
    fn received(&self, heard: &[Heard]) -> Vec<usize> {
        let good = heard.iter().filter(|heard| heard.unit.is_intact());
        good.map(|heard| self.sent.iter().position(|unit| *unit == heard.unit).unwrap()).collect()
    }
}

fn hear(audio: &[f32], buffer: usize) -> (Vec<Heard>, Path) {
    let mut receiver = Equalised::default();
    let mut heard: Vec<Heard> = audio.chunks(buffer).flat_map(|part| receiver.push(part)).collect();
    heard.extend(receiver.finish());
    (heard, receiver.lane.path)
}

#[test]
fn filtered_audio_decodes_from_cold_with_the_squelch_open_or_closed() {
    for (path, seed) in FILTERED.into_iter().zip(1..) {
        for squelched in [false, true] {
            let mut radio = Radio { squelched, ..Radio::new(path, 14.0, seed) };
            radio.packets(20);
            let (heard, _) = hear(&radio.audio, 4800);
            let received = radio.received(&heard);
            assert!(
                received.len() >= 19 && received.is_sorted_by(|a, b| a < b),
                "{path:?}: {received:?}"
            );
            assert!(radio.received(&Receiver::default().push(&radio.audio)).len() < 5);
            assert_eq!(hear(&radio.audio, 77).0, heard);
        }
    }
}

#[test]
fn a_transformer_behind_a_speaker_jack_is_learned_too() {
    let mut radio = Radio::new(ReceivePath::Speaker, 14.0, 13);
    radio.packets(20);
    AudioPath::new(ReceivePath::Transformer, 14).pass(&mut radio.audio, 1.0);
    let (heard, path) = hear(&radio.audio, 4800);
    assert!(radio.received(&heard).len() >= 18, "{path}: {:?}", radio.received(&heard));
}

#[test]
fn a_steep_high_pass_is_learned_without_de_emphasis_and_at_a_low_level() {
    for (poles, gain, seed) in [(4, 0.3, 15), (5, 1.0, 16), (6, 1.0, 17)] {
        let mut radio = Radio::new(ReceivePath::Flat, 14.0, seed);
        radio.packets(20);
        for mut section in (Corner { hz: 0.0, poles }).moved(270.0, SAMPLE_RATE) {
            radio.audio.iter_mut().for_each(|x| *x = section.filter((*x).into()) as f32);
        }
        // The sound card's hiss comes after the filter.
        AudioPath::new(ReceivePath::Flat, seed).pass(&mut radio.audio, gain);
        let (heard, path) = hear(&radio.audio, 4800);
        assert!(radio.received(&heard).len() >= 17, "{path}: {:?}", radio.received(&heard));
    }
}

#[test]
fn a_lone_packet_or_a_call_is_enough() {
    for path in FILTERED {
        let mut radio = Radio::new(path, 20.0, 4);
        radio.packets(1);
        assert_eq!(radio.received(&hear(&radio.audio, 960).0), [0], "{path:?}");

        let mut radio = Radio::new(path, 20.0, 5);
        let call = Call {
            source: Llid::new(9),
            called: Called::Group(1),
            emergency: true,
            encrypted: false,
        };
        let audio = digital_call(Nac::DEFAULT, call, None, ms(1500), &mut radio.rng);
        radio.carry(&audio);
        let named =
            |heard: &&Heard| matches!(heard.unit, Unit::Voice(voice) if voice.call() == Some(call));
        // The steepest takes a second frame to learn.
        let wanted = if path == ReceivePath::ToneFilter { 4 } else { 5 };
        assert!(hear(&radio.audio, 960).0.iter().filter(named).count() >= wanted, "{path:?}");
    }
}

#[test]
fn a_change_of_wiring_is_followed_within_seconds() {
    let mut radio = Radio::new(ReceivePath::Flat, 14.0, 6);
    let paths = [
        ReceivePath::Speaker,
        ReceivePath::Flat,
        ReceivePath::Transformer,
        ReceivePath::DeEmphasised,
        ReceivePath::Flat,
    ];
    for path in paths {
        radio.path = AudioPath::new(path, 0);
        radio.idle(TRUST);
        radio.packets(8);
    }
    let (heard, path) = hear(&radio.audio, 960);
    assert!(
        radio.received(&heard).len() >= 39 && path == Path::FLAT,
        "{:?}",
        radio.received(&heard)
    );
}

#[test]
fn a_recalled_path_hears_at_once_and_a_wrong_one_is_dropped() {
    let mut radio = Radio::new(ReceivePath::Speaker, 14.0, 11);
    radio.packets(5);
    let (_, learned) = hear(&radio.audio, 960);
    for (wiring, learning) in [(ReceivePath::Speaker, false), (ReceivePath::Flat, true)] {
        let (mut radio, mut receiver) = (Radio::new(wiring, 14.0, 12), Equalised::default());
        radio.packets(6);
        radio.idle(ms(50));
        receiver.recall(learned);
        receiver.pause_learning(!learning);
        assert_eq!(radio.received(&receiver.push(&radio.audio)), [0, 1, 2, 3, 4, 5], "{wiring:?}");
        assert_eq!(receiver.path(), if learning { Path::FLAT } else { learned });
    }
}

#[test]
fn weak_flat_audio_is_left_as_it_is() {
    for (ebn0_db, seed) in [(4.0, 7), (5.0, 8), (7.0, 9)] {
        let mut radio = Radio::new(ReceivePath::Flat, ebn0_db, seed);
        radio.packets(40);
        radio.idle(ms(50));
        assert_eq!(hear(&radio.audio, 960), (Receiver::default().push(&radio.audio), Path::FLAT));
    }
}

#[test]
#[ignore = "takes minutes"]
fn an_hour_each_of_noise_and_speech_through_every_path_gives_no_packet() {
    for &(path, _) in ReceivePath::LABELS {
        let (mut radio, mut receiver) = (Radio::new(path, 20.0, 10), Equalised::default());
        radio.packets(4);
        let learned = receiver.push(&std::mem::take(&mut radio.audio));
        let mut heard = Vec::new();
        for _ in 0..360 {
            radio.idle(ms(10_000));
            let speech = analog_call(ms(10_000), &mut radio.rng);
            radio.carry(&speech);
            heard.extend(receiver.push(&std::mem::take(&mut radio.audio)));
        }
        println!("{path:?}: {} frames", heard.len());
        assert!(
            !learned.is_empty() && !heard.iter().any(|heard| matches!(heard.unit, Unit::Packet(_)))
        );
    }
}
