//! The controller alone, fed with frames and time: emergencies, repeats and expiry.

use std::net::{Ipv4Addr, SocketAddrV4};

use super::*;
use crate::cai::Sequence;
use crate::cai::control::{ControlMessage, Topic};
use crate::cai::header::{Answer as Response, Numbering, Verdict};
use crate::clock::{Time, WallTime};
use crate::device::files::client_file;
use crate::engine::log::Outcome;
use crate::engine::ports::Recollection;
use crate::link::ip::Udp;
use crate::link::{Endpoint, Transmitted};
use crate::services::Service;
use crate::services::position::{Point, Position};
use crate::services::radio_text::RadioText;

const CAR_IP: Ipv4Addr = Ipv4Addr::new(10, 1, 0, 11);
const STATION_IP: Ipv4Addr = Ipv4Addr::new(10, 1, 0, 1);
const SETTINGS: &str = r#"
    radio.source = "udp"
    ptt.method = "audio-only"
    network.destinations = ["10.1.0.0/16"]
    p25cai = { transmit = true, senders = ["127.0.0.1"] }
    radios = [{ llid = 1011, address = "10.1.0.11" }, { llid = 1012, address = "10.1.0.12" }]
"#;

struct Rig {
    controller: Controller,
    now: Time,
    sequence: Sequence,
    events: Vec<EventKind>,
}

impl Rig {
    fn new() -> Rig {
        let controller = Controller::new(&settings::parse(SETTINGS).unwrap(), Endpoint::Station, 1);
        Rig { controller, now: Time(0), sequence: Sequence::new(0), events: Vec::new() }
    }

    fn report(&mut self, report: RadioReport) {
        self.controller.update(RadioReport { now: self.now, ..report }, &mut NoGateway);
        self.events.extend(self.controller.take_events().into_iter().map(|event| event.kind));
    }

    /// In one leap, with nothing sent.
    fn wait(&mut self, seconds: u64) {
        self.now = self.now + Duration::from_secs(seconds);
        self.report(RadioReport::default());
    }

    /// Sends whatever is due, and returns the number of key-ups.
    fn run(&mut self, milliseconds: u64) -> usize {
        let mut key_ups = 0;
        for _ in 0..milliseconds / 10 {
            let transmitted = self.controller.poll().map(|_| (Transmitted::Sent, None));
            key_ups += usize::from(transmitted.is_some());
            self.now = self.now + ms(10);
            self.report(RadioReport { transmitted, ..RadioReport::default() });
        }
        key_ups
    }

    fn hear(&mut self, unit: Unit) {
        let heard = Heard { time: self.now, nac: Nac::DEFAULT, unit, signal: Default::default() };
        self.report(RadioReport { heard: vec![heard], ..RadioReport::default() });
    }

    fn alarm(&mut self, source: Llid) {
        let alarm = ControlMessage {
            topic: Topic::Emergency { group: 1, man_down: false },
            source,
            target: Llid::EVERYONE,
        };
        self.hear(Unit::Control(vec![alarm.block()]));
    }

    fn flagged(&mut self, kind: UnitKind) {
        let call =
            Call { source: CAR, called: Called::Group(7), emergency: true, encrypted: false };
        let signalling = Some(Signalling::LinkControl(call.into()));
        self.hear(Unit::Voice(Voice { kind, signalling, low_speed_data: None }));
    }

    fn datagram(&mut self, datagram: &[u8]) {
        self.sequence = self.sequence.next();
        let numbering = Some(Numbering::lone(false, self.sequence));
        self.hear(Unit::Packet(Packet::data(false, CAR, Sap::IP, numbering, datagram)));
    }

    fn keypad(&mut self, text: RadioText) {
        self.datagram(&Service::RadioText(text).datagram(CAR_IP, STATION_IP, 1));
    }

    fn write(&mut self) -> TextMessage {
        let draft = Draft {
            to: CAR,
            text: "Call in".into(),
            via: Via::Screen,
            confirmed: true,
            author: None,
        };
        self.controller.command(Command::SendText(draft));
        self.wait(0);
        self.messages().pop().unwrap()
    }

    fn raised(&self) -> Vec<Emergency> {
        let raised = |kind: &EventKind| {
            if let EventKind::Emergency(e) = kind { Some(e.clone()) } else { None }
        };
        self.events.iter().filter_map(raised).collect()
    }

    fn messages(&self) -> Vec<TextMessage> {
        let message = |kind: &EventKind| {
            if let EventKind::Message(m) = kind { Some(m.clone()) } else { None }
        };
        self.events.iter().filter_map(message).collect()
    }

    fn state(&self) -> MessageState {
        self.messages().pop().unwrap().state
    }

    fn rows(&self, outcome: Outcome) -> Vec<&LogEntry> {
        let rows = self
            .events
            .iter()
            .filter_map(|kind| if let EventKind::Log(row) = kind { Some(row) } else { None });
        rows.filter(|row| row.outcome == outcome).collect()
    }

    /// The number of the last screen text on the air.
    fn number_sent(&self) -> u8 {
        let number = |row: &&LogEntry| match RadioText::parse(row.data.get(28..)?)? {
            RadioText::Text { sequence, .. } => sequence,
            _ => None,
        };
        self.rows(Outcome::Sent).iter().rev().find_map(number).unwrap()
    }
}

#[test]
fn an_alarm_after_a_minute_without_one_is_a_new_emergency() {
    let mut rig = Rig::new();
    for (silence, raised) in [(0, 1), (59, 1), (59, 1), (60, 2), (1, 2), (600, 3)] {
        rig.wait(silence);
        // The time of day has no say.
        rig.controller.set_wall(WallTime::from_second(1_000_000 - 1000 * silence as i64).unwrap());
        rig.alarm(CAR);
        assert_eq!(rig.raised().len(), raised, "after {silence} s");
    }
    assert_eq!(rig.controller.snapshot().emergencies, rig.raised());
    rig.controller.command(Command::Acknowledge(CAR, crate::link::Ticket(u64::MAX), "desk".into()));
    rig.alarm(CAR);
    assert_eq!(rig.controller.snapshot().emergencies, []);
}

#[test]
fn an_alarm_straight_after_its_emergency_is_cleared_is_a_new_one() {
    let mut rig = Rig::new();
    rig.alarm(CAR);
    rig.controller.command(Command::Acknowledge(CAR, rig.raised()[0].id, "desk".into()));
    rig.controller.command(Command::Clear(CAR));
    rig.alarm(CAR);
    assert_eq!(rig.controller.snapshot().emergencies, rig.raised()[1..2]);
}

#[test]
fn a_recalled_text_goes_on_waiting_for_its_radio_to_have_an_address() {
    let mut rig = Rig::new();
    let held =
        TextMessage { llid: Llid::new(50), state: MessageState::Waiting, ..Rig::new().write() };
    rig.controller.recall(Recollection { messages: vec![held], ..Default::default() });
    assert_eq!((rig.run(100_000), rig.messages()), (0, Vec::new()));
}

#[test]
fn an_address_that_was_given_up_just_before_a_restart_is_not_given_out() {
    let (folder, wall) = (tempfile::tempdir().unwrap(), WallTime::from_second(1_000_000).unwrap());
    let register = |rig: &mut Rig, llid: u8, action: u8| {
        let request = [action << 4, 0, 0, llid, 0, 0, 0, 0, 0, 0, 0, 0];
        rig.sequence = rig.sequence.next();
        let (radio, numbering) = (Llid::new(llid.into()), Numbering::lone(false, rig.sequence));
        rig.controller.set_wall(wall);
        rig.hear(Unit::Packet(Packet::data(
            false,
            radio,
            Sap::REGISTRATION,
            Some(numbering),
            &request,
        )));
        rig.controller.snapshot().client(radio).unwrap().address
    };
    let (mut before, mut after, path) = (Rig::new(), Rig::new(), folder.path().join("clients"));
    let first = register(&mut before, 5, 0);
    assert!(first.is_some() && register(&mut before, 5, 1).is_none());
    client_file::save(&path, &before.controller.clients()).unwrap();
    after.controller.restore_clients(client_file::load(&path).unwrap());
    assert!(register(&mut after, 6, 0).is_some_and(|second| Some(second) != first));
}

#[test]
fn a_recalled_emergency_silences_nothing_and_keeps_its_ticket() {
    let (mut before, mut after) = (Rig::new(), Rig::new());
    before.alarm(CAR);
    let (emergencies, highest_ticket) = (before.raised(), Some(before.raised()[0].id));
    after.controller.recall(Recollection { emergencies, highest_ticket, ..Default::default() });
    after.alarm(CAR);
    let shown = after.controller.snapshot().emergencies;
    assert!(shown.len() == 2 && shown[0].id < shown[1].id, "{shown:?}");
}

#[test]
fn no_count_of_radios_or_alarms_stops_an_emergency() {
    let mut rig = Rig::new();
    rig.alarm(CAR);
    for _ in 0..Emergency::MAX_SHOWN + 10 {
        rig.wait(60);
        rig.alarm(Llid::new(1));
    }
    assert_eq!(rig.controller.snapshot().emergencies[0].llid, CAR);
    rig.events.clear();
    (2001..=7000).for_each(|llid| rig.alarm(Llid::new(llid)));
    let shown = rig.controller.snapshot().emergencies;
    assert_eq!((rig.raised().len(), shown.len()), (5000, Emergency::MAX_SHOWN));
    assert_eq!(shown.last(), rig.raised().last());
}

#[test]
fn a_flag_in_a_terminator_counts_and_acknowledging_a_long_call_is_final() {
    let mut rig = Rig::new();
    rig.flagged(UnitKind::TerminatorWithControl);
    assert_eq!(rig.raised().len(), 1);
    rig.controller.command(Command::Acknowledge(CAR, crate::link::Ticket(u64::MAX), "desk".into()));
    rig.flagged(UnitKind::Ldu1);
    for _ in 0..400 {
        rig.now = rig.now + ms(180);
        rig.hear(Unit::Voice(Voice {
            kind: UnitKind::Ldu2,
            signalling: None,
            low_speed_data: None,
        }));
    }
    (0..3).for_each(|_| rig.flagged(UnitKind::TerminatorWithControl));
    assert_eq!(rig.raised().len(), 1);
}

#[test]
fn only_a_numbered_text_soon_after_is_a_repeat_and_it_is_logged_as_one() {
    for (sequence, gap, texts) in [(None, 5, 2), (Some(3), 5, 1), (Some(3), 100, 2)] {
        let mut rig = Rig::new();
        let text = RadioText::Text {
            address: String::new(),
            sequence,
            acknowledge: true,
            text: "10-4".into(),
        };
        rig.keypad(text.clone());
        rig.wait(gap);
        rig.keypad(text);
        let delivered =
            rig.events.iter().filter(|e| matches!(e, EventKind::Delivered { .. })).count();
        assert_eq!(
            [rig.messages().len(), rig.rows(Outcome::Delivered).len(), delivered],
            [texts; 3]
        );
        assert_eq!(rig.rows(Outcome::Copy).len(), 2 - texts);
    }
}

#[test]
fn an_old_acknowledgement_matches_no_new_text() {
    let mut before = Rig::new();
    before.write();
    before.run(1000);
    let messages = vec![before.messages().pop().unwrap()];

    let mut rig = Rig::new();
    rig.controller.recall(Recollection { messages, ..Default::default() });
    rig.write();
    let (stale, next) = (before.number_sent(), (before.number_sent() + 1) % 32);
    rig.keypad(RadioText::Acknowledgement(Some(next)));
    assert_eq!(rig.state(), MessageState::Queued, "it has not been on the air");
    rig.run(1000);
    assert_eq!(rig.number_sent(), next);
    rig.keypad(RadioText::Acknowledgement(Some(stale)));
    assert_eq!(rig.state(), MessageState::Sent { attempt: 1 });
    rig.keypad(RadioText::Acknowledgement(Some(next)));
    assert_eq!(rig.state(), MessageState::Delivered);
}

#[test]
fn screen_numbers_wrap_from_the_last_to_the_first() {
    let mut rig = Rig::new();
    let last =
        TextMessage { number: Some(31), state: MessageState::Delivered, ..Rig::new().write() };
    rig.controller.recall(Recollection { messages: vec![last], ..Default::default() });
    rig.write();
    rig.run(1000);
    assert_eq!(rig.number_sent(), 0);
}

#[test]
fn a_screen_that_says_nothing_leaves_its_text_unconfirmed() {
    let mut rig = Rig::new();
    rig.write();
    rig.run(1000);
    let status = rig.rows(Outcome::Sent)[0].header.unwrap().numbering().unwrap().sequence;
    let ack = Response { verdict: Verdict::Ack, status };
    rig.hear(Unit::Packet(Packet::response(false, CAR, None, ack, 0)));
    rig.wait(39);
    assert_eq!(rig.state(), MessageState::Sent { attempt: 1 });
    rig.wait(2);
    assert_eq!(rig.state(), MessageState::Unconfirmed);
}

#[test]
fn after_a_leap_of_the_clock_nothing_old_is_sent_and_each_loss_is_told() {
    let mut rig = Rig::new();
    rig.write();
    rig.run(1000);
    rig.write();
    rig.keypad(RadioText::Availability);
    rig.controller.command(Command::Ask(CAR, Question::all().next().unwrap()));
    rig.controller.command(Command::Ask(Llid::new(1012), Question::Position));
    rig.controller.command(Command::Signal(Content::Carrier(ms(1000))));
    let frame = Unit::Packet(Packet::data(true, Llid::new(7), Sap::USER_DATA, None, &[1]));
    rig.controller.relay(&frame.frame(Nac::DEFAULT));
    rig.wait(90);
    // The text that was tried, the answer to the keypad, the position request and the signal; and the frame.
    assert_eq!((rig.rows(Outcome::Failed).len(), rig.rows(Outcome::Refused).len()), (4, 1));
    assert_eq!(rig.messages().iter().filter(|text| text.has_failed()).count(), 2);
    assert!(rig.controller.snapshot().questions.iter().all(|q| q.answer != Answer::Waiting));
    assert_eq!(rig.run(20_000), 0);
}

#[test]
fn a_radio_is_told_when_its_datagram_does_not_reach_another() {
    let mut rig = Rig::new();
    let [from, to] = [CAR_IP, Ipv4Addr::new(10, 1, 0, 12)].map(|ip| SocketAddrV4::new(ip, 9));
    rig.datagram(&Udp { from, to, payload: b"x" }.datagram(1));
    rig.run(30_000);
    let told = rig.rows(Outcome::Sent).pop().unwrap();
    assert_eq!((told.llid, &*told.summary), (Some(CAR), "ICMP 10.1.0.12 to 10.1.0.11"));
}

#[test]
fn a_fix_keeps_its_own_time_only_if_that_is_credible() {
    let at = |second: i64| WallTime::from_second(1_800_000_000 + second).unwrap();
    let point = Point { latitude: 1.0, longitude: 2.0 };
    let dated =
        |claimed| Fix::dated(Position { time: Some(at(claimed)), ..point.into() }, at(0)).time;
    assert_eq!([-600, -619_315_200, 31_536_000].map(dated), [at(-600), at(0), at(0)]);
}
