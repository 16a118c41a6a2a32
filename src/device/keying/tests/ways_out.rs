//! Every way out of a transmission, on a running station.

use std::net::Ipv4Addr;
use std::sync::atomic::{AtomicU8, Ordering};

use super::*;
use crate::device::audio::path::AudioPath;
use crate::engine::ports::{
    ClientStore, Forgetful, Gateway, Journal, NoGateway, Outside, Playback, Radio,
};
use crate::engine::{AlarmKind, Command, Content, EventKind, Threads};
use crate::link::Endpoint;
use crate::settings::{Settings, Whole};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mishap {
    None,
    CardStalls,
    CardIsLost,
    Underrun,
    DspPanics,
    LinkPanics,
    ReceiverDead,
}

/// A sound card whose audio never ends, so that only the way out under test can release PTT.
#[derive(Clone, Default)]
struct Bench {
    port: Port,
    mishap: Arc<AtomicU8>,
    halt: Halt,
}

impl Bench {
    fn is(&self, mishap: Mishap) -> bool {
        self.mishap.load(Ordering::SeqCst) == mishap as u8
    }

    fn suffer(&self, mishap: Mishap) {
        self.mishap.store(mishap as u8, Ordering::SeqCst);
    }

    fn settings() -> Settings {
        settings::parse("[ptt]\nmethod = \"dtr\"\n[transmit]\nlongest_key_down_s = 120").unwrap()
    }

    fn start(&self) -> Threads {
        let station =
            Threads::start(Bench::settings(), Endpoint::Station, Arc::new(self.clone()), None)
                .unwrap();
        station.command(Command::Signal(Content::Carrier(ms(1000)))).unwrap();
        station
    }

    fn keyed() -> (Bench, Threads) {
        let bench = Bench::default();
        let station = bench.start();
        until("keying", || bench.port.is_keyed());
        (bench, station)
    }

    fn expect_release(&self) {
        until("release", || self.port.history().get(2).is_some_and(|third| third == "DTR false"));
    }
}

impl AudioPath for Bench {
    fn read(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        assert!(!self.is(Mishap::DspPanics), "a deliberate panic");
        while self.is(Mishap::CardStalls) {
            std::thread::sleep(ms(10));
        }
        audio.resize(if self.is(Mishap::ReceiverDead) { 0 } else { 384 }, 0.0);
        if self.is(Mishap::CardIsLost) { Err(Fault("unplugged".into())) } else { Ok(()) }
    }

    fn play(&mut self, _: Vec<f32>) -> Result<(), Fault> {
        Ok(())
    }

    fn playback(&mut self) -> Playback {
        if self.is(Mishap::Underrun) { Playback::Broken } else { Playback::Playing }
    }

    fn trim(&mut self, _: f32) {}

    fn stop(&mut self) {}

    fn silence_advice(&self) -> String {
        "no audio".into()
    }
}

impl Gateway for Bench {
    fn deliver(&mut self, datagram: &[u8]) -> Result<(), crate::link::Refusal> {
        NoGateway.deliver(datagram)
    }

    fn take(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        assert!(!self.is(Mishap::LinkPanics), "a deliberate panic");
        Ok(None)
    }
}

impl Outside for Bench {
    fn radio(&self, _: &Settings) -> Result<Box<dyn Radio>, Fault> {
        let guard = Guard::new(
            self.port.keyer("method = \"dtr\""),
            Duration::from_secs(600),
            self.halt.clone(),
        )?;
        Ok(Box::new(Rig::new(Box::new(self.clone()), guard)))
    }

    fn gateway(&self, _: &Settings, _: Ipv4Addr) -> Result<Box<dyn Gateway>, Fault> {
        Ok(Box::new(self.clone()))
    }

    fn client_store(&self, _: &Settings) -> Box<dyn ClientStore> {
        Box::new(Forgetful)
    }

    fn journal(&self, _: &Settings) -> Box<dyn Journal> {
        Box::new(Forgetful)
    }
}

#[test]
fn every_mishap_releases_ptt() {
    for mishap in [
        Mishap::CardStalls,
        Mishap::CardIsLost,
        Mishap::Underrun,
        Mishap::DspPanics,
        Mishap::LinkPanics,
    ] {
        let (bench, _station) = Bench::keyed();
        bench.suffer(mishap);
        bench.expect_release();
        bench.suffer(Mishap::None);
    }
}

#[test]
fn a_panic_in_any_other_thread_releases_ptt() {
    let (bench, _station) = Bench::keyed();
    bench.halt.raise_on_panic();
    assert!(std::thread::spawn(|| panic!("a deliberate panic")).join().is_err());
    bench.expect_release();
}

#[test]
fn stopping_inhibiting_or_changing_devices_releases_ptt() {
    let edits: [fn(&mut Settings); 3] = [
        |s| s.transmit.inhibit = true,
        |s| s.ptt.inverted = true,
        |s| s.audio.buffer_ms = Whole(40),
    ];
    for edit in edits {
        let (bench, station) = Bench::keyed();
        let mut settings = Bench::settings();
        edit(&mut settings);
        station.command(Command::Apply(Box::new(settings))).unwrap();
        bench.expect_release();
    }
    let (bench, station) = Bench::keyed();
    station.command(Command::StopBench).unwrap();
    bench.expect_release();
    let (bench, station) = Bench::keyed();
    drop(station);
    assert!(!bench.port.is_keyed());
}

#[test]
fn with_a_dead_receiver_nothing_is_sent_until_it_is_back() {
    let bench = Bench::default();
    bench.suffer(Mishap::ReceiverDead);
    let station = bench.start();
    until("the alarm", || {
        station.events.try_iter().any(
            |event| matches!(event.kind, EventKind::Alarm(alarm) if alarm.kind == AlarmKind::Radio),
        )
    });
    assert_eq!(bench.port.history(), ["DTR false"]);
    bench.suffer(Mishap::None);
    until("keying", || bench.port.is_keyed());
}
