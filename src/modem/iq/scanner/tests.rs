use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::*;
use crate::cai::frame::Unit;
use crate::cai::packet::Packet;
use crate::cai::{Llid, Sap};
use crate::clock::ms;
use crate::modem::modulator::{modulate, preamble};

const RATE: u32 = 960_000;
const CHANNEL_HZ: f64 = 460e6;
const NOISE: f64 = 0.02;

/// A dongle with a spike at its centre, whose crystal is out.
struct Dongle {
    scanner: Scanner,
    error_ppm: f64,
    rng: Xoshiro256PlusPlus,
    receiver: Receiver,
    keyed: bool,
    /// A signal that never stops: its distance from the channel, and its Eb/N0.
    neighbour: Option<(f64, f64)>,
    clock: u64,
}

impl Dongle {
    fn new(error_ppm: f64, told_ppm: f64, search_ppm: f64) -> Dongle {
        let plan = Plan {
            rate_hz: RATE,
            channel_hz: CHANNEL_HZ,
            error_ppm: told_ppm,
            search_ppm,
            squelch_db: 4.0,
            nac: Nac::DEFAULT,
        };
        let (scanner, rng) =
            (Scanner::new(plan), Xoshiro256PlusPlus::seed_from_u64(error_ppm.to_bits()));
        Dongle {
            scanner,
            error_ppm,
            rng,
            receiver: Receiver::default(),
            keyed: false,
            neighbour: None,
            clock: 0,
        }
    }

    /// Returns the packets decoded, and each piece's status.
    fn hear(&mut self, audio: &[f32], hz: f64, ebn0_db: f64) -> (usize, Vec<Status>) {
        let centre_hz = f64::from(self.scanner.plan.centre_hz()) * (1.0 + self.error_ppm * 1e-6);
        let turn = |hz: f64| TAU * (CHANNEL_HZ + hz - centre_hz) / f64::from(RATE);
        let amplitude =
            |db: f64| NOISE * (2.0 * 10_f64.powf(db / 10.0) * 9600.0 / f64::from(RATE)).sqrt();
        let (mut phase, mut packets, mut statuses) = (0.0, 0, Vec::new());
        for piece in audio.chunks_exact(self.scanner.piece() / 20) {
            let mut samples = Vec::new();
            for &sample in piece.iter().flat_map(|sample| [sample; 20]) {
                phase += turn(hz + f64::from(sample) * 12_000.0);
                self.clock += 1;
                let beside = self.neighbour.map(|(hz, db)| {
                    Complex64::from_polar(amplitude(db), turn(hz) * self.clock as f64)
                });
                let sum = Complex64::from_polar(amplitude(ebn0_db), phase)
                    + beside.unwrap_or_default()
                    + 0.1;
                samples.extend(
                    [sum.re, sum.im].map(|part| {
                        (part + NOISE * self.rng.sample::<f64, _>(StandardNormal)) as f32
                    }),
                );
            }
            let (audio, monitored) = self.scanner.push(&samples, self.keyed);
            packets +=
                self.receiver.push(&audio).iter().filter(|heard| heard.unit.is_intact()).count();
            statuses.push(monitored.status);
        }
        (packets, statuses)
    }

    fn idle(&mut self) -> Vec<Status> {
        self.hear(&[0.0; 9600], 0.0, -100.0).1
    }

    /// Whether it was decoded, and the status after it.
    fn packet(&mut self, nac: Nac, hz: f64, ebn0_db: f64) -> (bool, Status) {
        let data: Vec<u8> = (0..40).map(|_| self.rng.random()).collect();
        let frame =
            Unit::Packet(Packet::data(false, Llid::new(5), Sap::IP, None, &data)).frame(nac);
        let audio = [modulate(&[preamble(ms(60)), frame].concat(), 30.0), vec![0.0; 1000]].concat();
        let decoded = self.hear(&audio, hz, ebn0_db).0 == 1;
        self.keyed = false;
        (decoded, self.idle().pop().unwrap())
    }

    /// How many pieces of 6.7 ms it takes to notice a bare carrier.
    fn notices(&mut self, hz: f64, ebn0_db: f64) -> Option<usize> {
        let noticed =
            self.hear(&[0.0; 4800], hz, ebn0_db).1.iter().position(|status| status.occupied);
        self.idle();
        noticed
    }
}

#[test]
fn the_first_packet_is_decoded_and_shows_the_error() {
    for (error_ppm, told_ppm, ebn0_db) in
        [(0.0, 0.0, 10.0), (62.3, 0.0, 12.0), (-95.0, 0.0, 40.0), (131.0, 128.0, 20.0)]
    {
        let mut dongle = Dongle::new(error_ppm, told_ppm, 100.0);
        assert!(dongle.idle().iter().all(|status| !status.occupied && status.error_ppm.is_none()));
        let (decoded, status) = dongle.packet(Nac::DEFAULT, 0.0, ebn0_db);
        let off_hz = (status.error_ppm.unwrap() - error_ppm) * 460.0;
        assert!(decoded && status.is_referenced && off_hz.abs() < 100.0, "{error_ppm}: {off_hz}");
    }
}

#[test]
fn a_neighbour_counts_as_on_the_channel_only_until_that_is_certain() {
    let mut dongle = Dongle::new(-40.0, 0.0, 100.0);
    assert_eq!(dongle.notices(-25_000.0, 10.0), Some(0));
    assert_eq!(dongle.packet(Nac::new(0x111), 12_500.0, 30.0).1.error_ppm, None);
    dongle.neighbour = Some((-12_500.0, 40.0));
    assert!([dongle.idle(), dongle.idle()].concat().iter().all(|status| status.occupied));
    let (decoded, status) = dongle.packet(Nac::DEFAULT, 0.0, 15.0);
    assert!(decoded && status.occupied, "{status:?}");
    dongle.keyed = true;
    assert!(!dongle.packet(Nac::DEFAULT, 0.0, 30.0).1.occupied);
    assert_eq!(dongle.notices(12_500.0, 30.0), None);
    assert!(dongle.notices(0.0, 3.0).is_some_and(|pieces| pieces <= 2));
}

#[test]
fn the_stations_own_signal_corrects_a_neighbour_with_the_same_nac() {
    let mut dongle = Dongle::new(20.0, 0.0, 100.0);
    let is_right = |status: Status| (status.error_ppm.unwrap() - 20.0).abs() < 0.3;
    assert!(!is_right(dongle.packet(Nac::DEFAULT, 25_000.0, 20.0).1));
    dongle.keyed = true;
    let (_, status) = dongle.packet(Nac::DEFAULT, 0.0, 45.0);
    assert!(is_right(status) && !status.is_referenced, "{status:?}");
    let (decoded, status) = dongle.packet(Nac::DEFAULT, 25_000.0, 20.0);
    assert!(!decoded && is_right(status));
}

#[test]
fn a_neighbour_with_the_same_nac_hides_neither_a_call_nor_a_packet() {
    let mut dongle = Dongle::new(20.0, 20.0, 100.0);
    assert!(dongle.packet(Nac::DEFAULT, 25_000.0, 20.0).0);
    assert_eq!(dongle.notices(0.0, 10.0), Some(0));
    let (decoded, status) = dongle.packet(Nac::DEFAULT, 0.0, 15.0);
    assert!(decoded && (status.error_ppm.unwrap() - 20.0).abs() < 0.3, "{status:?}");
}

#[test]
fn a_dongle_that_drifts_is_followed() {
    let mut dongle = Dongle::new(0.0, 0.0, 0.0);
    for step in 0..30 {
        dongle.error_ppm = 0.12 * f64::from(step);
        assert!(dongle.packet(Nac::DEFAULT, 0.0, 14.0).0, "{step}");
    }
}
