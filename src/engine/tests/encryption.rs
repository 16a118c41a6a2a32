//! Keyed radios over the simulated channel, with a scanner listening.

use super::ports::{Fault, Playback};
use super::*;
use crate::cai::cipher::KeyId;
use crate::clock::Time;
use crate::link::encryption::KeyTrouble;
use crate::link::sniffer::Sniffer;
use crate::link::{Ends, Reception};
use crate::modem::receiver::Receiver;
use crate::sim::motorola::Press;
use crate::sim::plates;

const APX: Llid = Llid::new(1014);
const FLEET: &str =
    "[faults]\nsecond_receiver = true\n[simulator]\ntalkers = false\ntraffic = false\n";

/// A site, and every packet on its channel, whoever sent it.
struct Scanned {
    site: Site,
    scanner: Receiver,
    air: Vec<Packet>,
}

/// The station's radio, with a tap on what it hears.
struct Tapped<'a>(&'a mut SimulatedRadio, Vec<f32>);

impl Radio for Tapped<'_> {
    fn receive(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        self.0.receive(&mut self.1).map(|()| audio.extend(&self.1))
    }

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault> {
        self.0.play(audio)
    }

    fn playback(&mut self) -> Playback {
        self.0.playback()
    }

    fn stop(&mut self) {
        self.0.stop()
    }

    fn key(&mut self, keyed: bool) -> Result<(), Fault> {
        self.0.key(keyed)
    }
}

impl Scanned {
    fn new(settings: &str) -> Scanned {
        let mut scanned =
            Scanned { site: Site::new(settings), scanner: Receiver::default(), air: Vec::new() };
        scanned.run(30);
        scanned
    }

    fn run(&mut self, seconds: u32) -> Snapshot {
        let (Site { engine, radio, gateway, events, .. }, mut clerk) =
            (&mut self.site, plates::Clerk::default());
        for _ in 0..500 * seconds {
            let mut tapped = Tapped(radio, Vec::new());
            events.extend(engine.step(&mut tapped, gateway).unwrap());
            engine.controller.consult(&mut clerk);
            let packet = |heard: Heard| {
                if let Unit::Packet(packet) = heard.unit { Some(packet) } else { None }
            };
            self.air.extend(self.scanner.push(&tapped.1).into_iter().filter_map(packet));
        }
        engine.controller.snapshot()
    }

    fn press(&mut self, press: Press) -> Snapshot {
        self.site.radio.motorola().plan(Time(0), None, press);
        self.run(12)
    }

    fn write(&mut self, to: Llid, text: &str, confirmed: bool) {
        let draft = Draft { to, text: text.into(), via: Via::Screen, confirmed, author: None };
        self.site.command(Command::SendText(draft));
        self.run(12);
    }

    /// The radios that a scanner has read user data to or from.
    fn exposed(&self) -> std::collections::BTreeSet<Llid> {
        let mut sniffer = Sniffer::default();
        let read = |packet: &Packet| match sniffer.hear(Time(0), packet, &Default::default()) {
            Some(Reception::Accepted(message)) if message.sap.is_user_data() => Some(message.peer),
            _ => None,
        };
        self.air.iter().filter_map(read).collect()
    }

    /// As a screen has them, or as a computer does.
    fn has_words(&self, words: &str) -> bool {
        let wide: Vec<u8> = words.encode_utf16().flat_map(u16::to_le_bytes).collect();
        self.air.iter().any(|packet| {
            let octets: Vec<u8> =
                packet.blocks.iter().flat_map(|block| block.data.clone()).collect();
            [words.as_bytes(), &wide]
                .iter()
                .any(|wanted| octets.windows(wanted.len()).any(|part| part == *wanted))
        })
    }
}

fn text(words: &str) -> Press {
    Press::Text { to: String::new(), text: words.into() }
}

#[test]
fn a_keyed_motorola_gets_from_power_up_to_text_position_and_query_and_a_scanner_reads_none_of_it() {
    for encrypted in [false, true] {
        // A key is enough to be answered.
        let mut scanned = Scanned::new(&format!("{FLEET}encrypted = {encrypted}"));
        scanned.site.change(|settings| {
            settings.records.values_mut().for_each(|kind| kind.clear = !encrypted)
        });
        assert!(scanned.site.radio.motorola().is_ready());
        scanned.press(text("Leaving the yard"));
        scanned.write(APX, "Go to the mill", true);
        assert!(scanned.press(Press::Position).positions.contains_key(&APX));
        let hits = scanned.press(text("PLATE KX4471")).hits;
        assert_eq!((hits.len(), hits[0].encrypted), (1, encrypted));
        let screen = scanned.site.radio.motorola().screen().concat().concat();
        assert!(screen.contains("Go to the mill") && screen.contains("STOLEN"), "{screen}");
        let settled = scanned.site.events.iter().filter_map(|event| match &event.kind {
            EventKind::Message(text) if text.state.is_final() => {
                Some((text.state.word(), text.encrypted))
            }
            _ => None,
        });
        // Its driver replies to the text, and to the answer.
        let states = ["received", "delivered", "received", "received"];
        assert_eq!(settled.collect::<Vec<_>>(), states.map(|state| (state, encrypted)));
        for words in ["Leaving", "the mill", "KX4471", "STOLEN"] {
            assert_eq!(scanned.has_words(words), !encrypted, "{words}");
        }
        assert_eq!(scanned.exposed().is_empty(), encrypted);
    }
}

#[test]
fn a_text_to_all_is_one_encrypted_broadcast_or_in_a_mixed_fleet_a_copy_for_each() {
    let mut scanned = Scanned::new(&format!("{FLEET}encrypted = true"));
    scanned.air.clear();
    scanned.write(Llid::EVERYONE, "Roads are icy", false);
    // The cars' terminals fetch their own copies.
    let is_for_screens = |packet: &&Packet| [Llid::EVERYONE, APX].contains(&packet.header.llid);
    let sent = scanned.air.iter().filter(is_for_screens);
    let sent = sent.map(|packet| (packet.header.llid, Ends::of(packet).envelope.is_some()));
    assert_eq!(sent.collect::<Vec<_>>(), [(Llid::EVERYONE, true)]);
    assert!(scanned.exposed().is_empty());

    let mut scanned = Scanned::new(&format!("{FLEET}[[radios]]\nllid = 1014\nkey_id = 7"));
    scanned.write(Llid::EVERYONE, "Roads are icy", false);
    assert!(scanned.site.radio.motorola().screen().concat().contains(&"Roads are icy"));
    assert_eq!(scanned.exposed(), [1011, 1012, 1013].map(Llid::new).into());
}

#[test]
fn a_radio_with_the_wrong_key_is_named_and_passes_nothing_but_its_alarm() {
    let mut scanned = Scanned::new(&FLEET.replace("[simulator]", "wrong_key = true\n[simulator]"));
    let snapshot = scanned.press(Press::Alarm { man_down: false });
    assert_eq!(snapshot.client(APX).unwrap().key_trouble, Some(KeyTrouble::Wrong(KeyId(1))));
    assert_eq!(snapshot.emergencies[0].llid, APX);
    let is_named = |event: &Event| matches!(&event.kind, EventKind::Log(row) if row.summary.contains("load the same key"));
    assert!(scanned.site.events.iter().any(is_named) && !scanned.site.radio.motorola().is_ready());
    assert!(
        !scanned
            .site
            .events
            .iter()
            .any(|event| matches!(event.kind, EventKind::Delivered { llid: APX, .. }))
    );

    scanned.site.change(|settings| settings.faults.wrong_key = false);
    assert_eq!(scanned.run(60).client(APX).unwrap().key_trouble, None);
    assert!(scanned.site.radio.motorola().is_ready());
}

#[test]
fn the_ack_of_a_radio_with_the_wrong_key_does_not_make_a_text_delivered() {
    let mut scanned = Scanned::new(&FLEET.replace("[simulator]", "wrong_key = true\n[simulator]"));
    let outcome = |scanned: &mut Scanned| {
        let (text, via) = ("Help is coming".into(), Via::Computer);
        let draft = Draft { to: APX, text, via, confirmed: true, author: None };
        scanned.site.command(Command::SendText(draft));
        scanned.run(30);
        scanned.site.events.iter().rev().find_map(|event| match &event.kind {
            EventKind::Message(text) if text.text == "Help is coming" => Some(text.state.clone()),
            _ => None,
        })
    };
    assert_eq!(outcome(&mut scanned), Some(MessageState::Unconfirmed));
    scanned.site.change(|settings| settings.faults.wrong_key = false);
    scanned.run(60);
    assert_eq!(outcome(&mut scanned), Some(MessageState::Delivered));
}

#[test]
fn a_text_that_was_tried_in_clear_is_not_called_encrypted_when_its_radio_gets_a_key() {
    let absent = "[[radios]]\nllid = 2001\naddress = \"10.1.0.201\"\n";
    let keyed = "[[radios]]\nllid = 1014\nkey_id = 7\n";
    let mut scanned = Scanned::new(&format!("{FLEET}{keyed}{absent}"));
    scanned.write(Llid::new(2001), "Before the key", true);
    scanned.run(20);
    let settings = crate::settings::parse(&format!("{keyed}{absent}key_id = 7")).unwrap();
    scanned.site.change(|now| now.radios = settings.radios);
    scanned.run(60);
    assert!(scanned.has_words("Before the key"));
    let last = |scanned: &Scanned| {
        let text = |event: &Event| match &event.kind {
            EventKind::Message(text) if text.text == "Before the key" => Some(text.clone()),
            _ => None,
        };
        scanned.site.events.iter().rev().find_map(text).unwrap()
    };
    let is_keyed_try = |packet: &Packet| {
        packet.header.llid == Llid::new(2001) && Ends::of(packet).envelope.is_some()
    };
    assert!(scanned.air.iter().any(is_keyed_try));
    scanned.site.command(Command::Withdraw(last(&scanned).id));
    scanned.run(20);
    let text = last(&scanned);
    assert!(text.state.is_final() && !text.encrypted, "{text:?}");
    assert!(!TextMessage { terminal: Some("Laptop".into()), ..text }.is_encrypted());
}

#[test]
fn a_frame_from_the_network_is_not_relayed_in_clear_to_a_keyed_radio() {
    let mut scanned = Scanned::new(&format!(
        "[p25cai]\ntransmit = true\nsenders = [\"127.0.0.1\"]\n{FLEET}[[radios]]\nllid = 1014\nkey_id = 7"
    ));
    for (to, words) in [(APX, "keyed"), (Llid::EVERYONE, "everyone"), (CAR, "unkeyed")] {
        let packet = Packet::data(true, to, Sap::IP, None, words.as_bytes());
        scanned.site.engine.controller.relay(&Unit::Packet(packet).frame(Nac::DEFAULT));
        scanned.run(3);
        assert_eq!(scanned.has_words(words), to == CAR, "{words}");
    }
}
