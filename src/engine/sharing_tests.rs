//! The link half on a channel that others are using: repeaters, echoes and long waits.

use std::time::Duration;

use super::ports::{Fault, NoGateway, Playback, Radio};
use super::*;
use crate::cai::control::{ControlMessage, Request, Topic};
use crate::cai::frame::Unit;
use crate::cai::header::Numbering;
use crate::cai::nid::UnitKind;
use crate::cai::packet::Packet;
use crate::cai::voice::Voice;
use crate::cai::{Llid, Nac, Sap, Sequence};
use crate::clock::{Time, ms};
use crate::link::{Endpoint, Transmitted};
use crate::modem::carrier::Busy;
use crate::modem::receiver::{Heard, Receiver};
use crate::services::Service;
use crate::settings::{self, Settings};

const CAR: Llid = Llid::new(54);

fn settings(more: &str) -> Settings {
    let radio = "[[radios]]\nllid = 54\naddress = \"10.1.0.54\"";
    settings::parse(&format!("{radio}\n[ptt]\nmethod = \"dtr\"\n{more}")).unwrap()
}

fn query() -> Unit {
    let [from, to] = ["10.1.0.54", "10.1.0.1"].map(|address| address.parse().unwrap());
    let datagram = Service::Messenger("hello".into()).datagram(from, to, 1);
    let numbering = Numbering::lone(true, Sequence::new(0));
    Unit::Packet(Packet::data(false, CAR, Sap::IP, Some(numbering), &datagram))
}

fn voice(kind: UnitKind) -> Unit {
    Unit::Voice(Voice { kind, signalling: None, low_speed_data: None })
}

struct Rig {
    controller: Controller,
    now: Time,
    events: Vec<EventKind>,
    /// Each key-up's frames.
    sent: Vec<(Time, Vec<Unit>)>,
    outcome: Transmitted,
}

impl Rig {
    fn new(more: &str) -> Rig {
        let controller = Controller::new(&settings(more), Endpoint::Station, 1);
        let mut rig = Rig {
            controller,
            now: Time(0),
            events: Vec::new(),
            sent: Vec::new(),
            outcome: Transmitted::Sent,
        };
        rig.pass(None, 3000);
        rig
    }

    fn report(&mut self, report: RadioReport) {
        self.controller.update(RadioReport { now: self.now, ..report }, &mut NoGateway);
        self.events.extend(self.controller.take_events().into_iter().map(|event| event.kind));
    }

    fn pass(&mut self, busy: Option<Busy>, milliseconds: u64) {
        for _ in 0..milliseconds / 10 {
            self.now = self.now + ms(10);
            let lamps = Lamps { ptt: false, busy, sync: busy == Some(Busy::Frame) };
            self.report(RadioReport { lamps, ..RadioReport::default() });
            if let Some(Burst { content, timing, .. }) = self.controller.poll() {
                let frames = Receiver::default().push(&waveform(&content, timing, 30.0));
                self.sent.push((self.now, frames.into_iter().map(|heard| heard.unit).collect()));
                let transmitted = Some((self.outcome, None));
                self.report(RadioReport { lamps, transmitted, ..RadioReport::default() });
            }
        }
    }

    fn hear(&mut self, unit: Unit) {
        let time = self.now;
        self.pass(Some(Busy::Frame), 30);
        let heard = vec![Heard { time, nac: Nac::DEFAULT, unit, signal: Default::default() }];
        let lamps = Lamps { busy: Some(Busy::Signal), ..Lamps::default() };
        self.report(RadioReport { lamps, heard, ..RadioReport::default() });
    }

    /// How long a free channel waits for the next key-up, and how many frames are in it.
    fn next_key_up(&mut self) -> (Duration, usize) {
        let (start, before) = (self.now, self.sent.len());
        self.pass(None, 3000);
        (
            self.sent[before].0 - start,
            self.sent[before..].iter().map(|(_, units)| units.len()).sum(),
        )
    }

    fn rows(&self, kind: &str) -> Vec<&str> {
        let rows = self.events.iter().filter_map(|event| match event {
            EventKind::Log(row) if row.kind.word() == kind => Some(&*row.summary),
            _ => None,
        });
        rows.collect()
    }

    fn alarm(&mut self) -> Option<String> {
        self.controller.snapshot().alarms.pop().map(|alarm| alarm.text)
    }
}

#[test]
fn retries_during_a_tail_earn_one_prompt_ack() {
    let mut rig = Rig::new("");
    for _ in 0..5 {
        rig.hear(query());
        rig.pass(Some(Busy::Carrier), 1500);
    }
    let (wait, frames) = rig.next_key_up();
    assert!(wait <= ms(30) && frames == 1, "{wait:?}, {frames}");
    assert!(rig.rows("voice").is_empty());
}

#[test]
fn terminators_are_a_call_only_if_no_data_came_before() {
    for after_data in [true, false] {
        let mut rig = Rig::new("");
        rig.hear(query());
        if !after_data {
            rig.hear(voice(UnitKind::Ldu2));
        }
        (0..50).for_each(|_| rig.hear(voice(UnitKind::Terminator)));
        assert_eq!(rig.next_key_up().0 < ms(1500), after_data);
    }
}

#[test]
fn speech_in_a_tail_and_a_carrier_that_outlasts_any_tail_earn_the_hang_time() {
    for (speech, bare) in [(600, 500), (0, 8000)] {
        let mut rig = Rig::new("");
        rig.hear(query());
        rig.pass(Some(Busy::Carrier), 300);
        rig.pass(Some(Busy::Signal), speech);
        rig.pass(Some(Busy::Carrier), bare);
        assert!(rig.next_key_up().0 >= ms(1500));
    }
}

#[test]
fn the_stations_own_frames_are_ignored_and_another_radios_are_not() {
    let mut rig = Rig::new("");
    let (request, _) = Request::LABELS[0];
    rig.controller.command(Command::Ask(CAR, Question::Control(request)));
    while rig.sent.is_empty() {
        rig.pass(None, 10);
    }
    let theirs =
        ControlMessage { topic: Topic::Request(request), source: Llid::new(9), target: CAR };
    rig.hear(Unit::Control(vec![theirs.block()]));
    assert_eq!(rig.rows("control").len(), 2);
    rig.pass(Some(Busy::Carrier), 900);
    rig.hear(rig.sent[0].1[0].clone());
    assert_eq!(rig.rows("control").len(), 2);
}

#[test]
fn traffic_that_cannot_be_sent_raises_one_alarm_whatever_is_heard() {
    // Each second: something on the channel, and then a gap too short to use.
    for &why in <Busy as strum::VariantArray>::VARIANTS {
        let mut rig = Rig::new("");
        rig.hear(query());
        let mut first_seen = None;
        for second in 0..150 {
            rig.pass(Some(why), 970);
            rig.hear(voice(UnitKind::Ldu2));
            rig.pass(None, if second % 10 == 9 { 500 } else { 0 });
            first_seen = first_seen.or(rig.alarm().map(|_| second));
            assert_eq!(rig.alarm().is_some(), first_seen.is_some(), "{why:?}");
        }
        assert!(first_seen.is_some_and(|second| (45..60).contains(&second)), "{why:?}");
        assert_eq!(rig.events.iter().filter(|e| matches!(e, EventKind::Alarm(_))).count(), 1);
        assert!(rig.rows("channel")[0].starts_with("Waiting to send: "), "{why:?}");
        rig.pass(None, 2000);
        assert_eq!(rig.alarm(), None);
    }
}

#[test]
fn an_inhibited_station_raises_it_too_but_not_one_that_only_listens_or_owes_nothing() {
    let mut rig = Rig::new("[transmit]\ninhibit = true");
    rig.hear(query());
    rig.pass(None, 60_000);
    assert!(rig.alarm().unwrap().contains("inhibited"));

    let mut rig = Rig::new("");
    rig.pass(Some(Busy::Silence), 190_000);
    assert_eq!(
        (rig.alarm(), rig.rows("channel")),
        (None, vec!["Busy: the receiver has gone silent"])
    );
    rig.pass(Some(Busy::Silence), 20_000);
    assert!(rig.alarm().unwrap().contains("silent"));

    let mut rig = Rig::new("");
    let listening = settings::parse("[radio]\nsource = \"udp\"").unwrap();
    rig.controller.command(Command::Apply(Box::new(listening)));
    rig.hear(query());
    rig.pass(Some(Busy::Frame), 60_000);
    assert_eq!(rig.alarm(), None);
}

#[test]
fn key_ups_that_keep_failing_raise_an_alarm_that_stands_until_one_succeeds() {
    let mut rig = Rig::new("");
    let outcomes =
        [Transmitted::Broken, Transmitted::Broken, Transmitted::Broken, Transmitted::Sent];
    let alarms = outcomes.map(|outcome| {
        rig.outcome = outcome;
        rig.hear(query());
        rig.pass(None, 8000);
        rig.alarm().is_some()
    });
    assert_eq!(alarms, [false, true, true, false]);
}

/// A radio with a carrier-detect line, whose audio is a tone or silence.
struct Wired {
    line: bool,
    tone: bool,
}

impl Radio for Wired {
    fn receive(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        let level = if self.tone { 0.1 } else { 0.0 };
        audio.extend((0..48_000).map(|i| level * (i as f32 / 8.0).sin()));
        Ok(())
    }

    fn play(&mut self, _: Vec<f32>) -> Result<(), Fault> {
        Ok(())
    }

    fn playback(&mut self) -> Playback {
        Playback::Playing
    }

    fn stop(&mut self) {}

    fn key(&mut self, _: bool) -> Result<(), Fault> {
        Ok(())
    }

    fn carrier_line(&mut self) -> Option<bool> {
        Some(self.line)
    }
}

#[test]
fn the_carrier_detect_line_can_be_the_only_authority() {
    for (only, line, tone, verdict) in [
        (false, false, false, None),
        (false, false, true, Some(Busy::Signal)),
        (false, true, false, Some(Busy::Line)),
        (true, false, true, None),
        (true, true, false, Some(Busy::Line)),
    ] {
        let mut transceiver = Transceiver::new(&settings(&format!("carrier_detect_only = {only}")));
        assert_eq!(transceiver.step(&mut Wired { line, tone }).unwrap().lamps.busy, verdict);
    }
}

#[test]
fn a_burst_decided_before_a_gap_in_the_audio_is_not_sent_after_it() {
    for gap in [false, true] {
        let (settings, mut radio) = (settings(""), Wired { line: false, tone: false });
        let mut transceiver = Transceiver::new(&settings);
        let decided = transceiver.step(&mut radio).unwrap().now;
        let (content, timing) = (Content::Carrier(ms(100)), settings.transmit.timing());
        transceiver.transmit(Burst { decided, content, timing });
        if gap {
            transceiver.skip(ms(90_000));
        }
        let report = transceiver.step(&mut radio).unwrap();
        assert_eq!((report.lamps.ptt, report.now - decided > ms(90_000)), (!gap, gap));
    }
}
