//! The real terminal against the station, and all that a stranger can do between them.

use super::texts::utf16;
use super::*;
use crate::car::{Client as CarClient, Contact, Manner, Notebook, Progress};
use crate::secure::coap::{Body, Code, Message};
use crate::secure::edhoc::Initiator;
use crate::secure::{Entropy, Identity};
use crate::services::record::Finding;
use crate::services::terminal::TerminalKey;

const RECORDS: &str =
    "[records.plate]\nfile = \"unused\"\nclear = true\n[statuses]\n3 = \"En route\"";

fn identity(name: &str) -> Identity {
    Identity::generate(name, &mut Entropy::invented(crc::crc32(name.as_bytes()).into())).unwrap()
}

struct Car {
    llid: Llid,
    client: CarClient,
    notebook: Notebook,
    /// All that it has sent.
    sent: Vec<Vec<u8>>,
    is_deaf: bool,
}

impl Car {
    fn new(llid: Llid, station: &str, manner: Manner, seed: u64) -> Car {
        let key = TerminalKey {
            station: STATION,
            own: identity("Laptop"),
            station_credential: identity(station).credential,
        };
        let notebook = Notebook { serial: 1000 * seed as u32, ..Notebook::default() };
        Car {
            llid,
            client: CarClient::new(key, manner, Entropy::invented(seed)),
            notebook,
            sent: Vec::new(),
            is_deaf: false,
        }
    }

    fn ask(&mut self, kind: &str, key: &str) -> &mut Car {
        self.notebook.look_up(Default::default(), kind, key).unwrap();
        self
    }

    fn finding(&self) -> Option<Finding> {
        Some(self.notebook.lookups.last()?.answer.as_ref()?.finding)
    }

    fn received(&self) -> Vec<&str> {
        self.notebook.texts.iter().filter(|text| !text.is_ours()).map(|text| &*text.words).collect()
    }
}

impl Air {
    fn pair(&mut self, names: &[&str]) {
        let terminals = names.iter().map(|name| identity(name).credential).collect();
        let entropy = Entropy::invented(self.events.len() as u64);
        let pairings = Pairings { station: identity("station"), terminals, entropy };
        self.engine.controller.command(Command::Pair(Some(Box::new(pairings))));
    }

    /// A station, and a car that is in contact with it.
    fn with_car() -> (Air, Car) {
        let (mut air, mut car) =
            (Air::new(RECORDS), Car::new(RADIO, "station", Manner::Staying, 1));
        air.pair(&["Laptop"]);
        air.talk(&mut car, 6);
        assert_eq!(
            (&car.notebook.kinds[..], car.notebook.statuses.len()),
            (&["plate".to_owned()][..], 1)
        );
        (air, car)
    }

    /// It keeps its client table, and loses its contexts.
    fn restarted(mut self) -> Air {
        let mut air = Air::new(RECORDS);
        air.engine.controller.restore_clients(self.snapshot().clients.to_vec());
        let messages = self
            .messages()
            .into_iter()
            .filter(|text| text.state == MessageState::Received)
            .cloned()
            .collect();
        air.engine
            .controller
            .recall(crate::engine::ports::Recollection { messages, ..Default::default() });
        (air.events, air.sequence) = (self.events, self.sequence);
        air.pair(&["Laptop"]);
        air.wait((self.engine.controller.now() - air.engine.controller.now()).as_secs_f64());
        air
    }

    /// Returns what the station sends back.
    fn coap(&mut self, llid: Llid, datagram: &[u8]) -> Vec<Vec<u8>> {
        self.service(llid, 5683, &hex::encode(datagram));
        self.take_coap(llid)
    }

    fn take_coap(&mut self, llid: Llid) -> Vec<Vec<u8>> {
        let payloads = self.payloads(llid, 5683).iter().map(|hex| octets(hex)).collect();
        self.sent.clear();
        payloads
    }

    fn talk(&mut self, car: &mut Car, seconds: u64) {
        let end = self.engine.controller.now() + std::time::Duration::from_secs(seconds);
        while self.engine.controller.now() < end {
            let replies = match car.client.poll(self.engine.controller.now(), &car.notebook) {
                Some(datagram) => {
                    car.sent.push(datagram.clone());
                    self.coap(car.llid, &datagram)
                }
                None => self.wait(1.0).take_coap(car.llid),
            };
            let now = (self.engine.controller.now(), Default::default());
            replies
                .iter()
                .filter(|_| !car.is_deaf)
                .for_each(|reply| car.client.hear(now, reply, &mut car.notebook));
        }
    }

    fn inquiries(&self) -> Vec<&Inquiry> {
        self.events
            .iter()
            .filter_map(|e| if let EventKind::Inquiry(one) = e { Some(one) } else { None })
            .collect()
    }

    fn has_logged(&self, words: &[u8]) -> bool {
        let has = |data: &[u8]| data.windows(words.len()).any(|part| part == words);
        self.events.iter().any(
            |e| matches!(e, EventKind::Log(row) if has(&row.data) || has(row.summary.as_bytes())),
        )
    }
}

fn code(replies: &[Vec<u8>]) -> Code {
    Message::parse(&replies[0]).unwrap().body.code
}

#[test]
fn the_port_is_the_gateways_until_a_terminal_is_paired_and_then_refuses_what_is_not_protected() {
    let mut air = Air::new(RECORDS);
    let plain =
        Message::confirmable(1, vec![1], Body::request(Code::POST, &["q", "plate"], "KX4471"))
            .octets();
    assert_eq!((air.coap(RADIO, &plain).len(), air.lan.delivered.len()), (0, 1));
    air.pair(&["Laptop"]);
    assert_eq!(code(&air.coap(RADIO, &plain)), Code::UNAUTHORIZED);
    assert_eq!((air.lan.delivered.len(), air.inquiries().len()), (1, 0));
}

#[test]
fn a_hit_waits_for_the_dispatcher_and_all_else_is_an_event_with_the_terminals_name() {
    let (mut air, mut car) = Air::with_car();
    for (kind, key, finding) in [
        ("plate", "kx 4471", Finding::Hit),
        ("plate", "NONE", Finding::NoRecord),
        ("boat", "1", Finding::NoKind),
    ] {
        air.talk(car.ask(kind, key), 1);
        assert_eq!(
            (car.finding(), air.inquiries().last().unwrap().finding),
            (Some(finding), finding)
        );
    }
    let hit = air.snapshot().hits[0].clone();
    assert_eq!(
        (hit.llid, hit.terminal.as_deref(), hit.alert.as_deref()),
        (RADIO, Some("Laptop"), Some("STOLEN"))
    );
    air.engine.controller.command(Command::Record(Deed {
        by: "desk".into(),
        llid: None,
        act: Act::Noted(vec![hit.id]),
    }));
    assert!(air.snapshot().hits.is_empty());

    car.notebook.write(Default::default(), "At the mill").unwrap();
    car.notebook.set_status(3);
    car.notebook.position = crate::services::position::Point::new(43.1, -70.9).map(Into::into);
    air.talk(&mut car, 5);
    let vouched = air.events.iter().filter(|event| match event {
        EventKind::Message(TextMessage { terminal, .. })
        | EventKind::Status { terminal, status: 3, .. }
        | EventKind::Position { terminal, .. } => terminal.as_deref() == Some("Laptop"),
        _ => false,
    });
    assert_eq!((vouched.count(), &car.notebook.texts[0].progress), (3, &Progress::Delivered));
    assert!(
        !air.has_logged(b"mill")
            && !air.has_logged(b"4471")
            && air.has_logged(b"Answer to a terminal's request")
    );
}

#[test]
fn a_source_that_never_answers_is_unreadable_and_not_no_record() {
    let (mut air, mut car) = Air::with_car();
    air.clerk = None;
    air.talk(car.ask("plate", "ABC123"), 16);
    assert_eq!((car.finding(), air.inquiries().len()), (Some(Finding::Unreadable), 1));
}

#[test]
fn a_message_that_is_replayed_altered_or_cut_is_refused_and_harms_nobody() {
    let (mut air, mut car) = Air::with_car();
    air.talk(car.ask("plate", "KX4471"), 1);
    let request = car.sent.last().unwrap().clone();
    assert_eq!(
        air.coap(RADIO, &request),
        air.coap(RADIO, &request),
        "a repeat gets the same answer"
    );
    assert_eq!(code(&air.coap(OTHER, &request)), Code::UNAUTHORIZED);
    air.assert_logged("refused: it is a replay");
    let (mut altered, cut) = (request.clone(), &request[..request.len() - 3]);
    *altered.last_mut().unwrap() ^= 1;
    assert_eq!(
        [code(&air.coap(RADIO, &altered)), code(&air.coap(RADIO, cut))],
        [Code::BAD_REQUEST; 2]
    );
    for earlier in car.sent.clone() {
        air.coap(OTHER, &earlier);
    }
    let handshakes = car.sent.len();
    air.talk(car.ask("plate", "ABC123"), 1);
    assert_eq!(
        (car.finding(), air.inquiries().len(), car.sent.len()),
        (Some(Finding::Found), 2, handshakes + 1)
    );
    assert!(air.snapshot().client(OTHER).unwrap().terminal.is_none());
}

#[test]
fn a_terminal_that_is_removed_or_has_another_stations_key_is_told_so() {
    let (mut air, mut car) = Air::with_car();
    let mut astray = Car::new(OTHER, "another station", Manner::Passing, 2);
    air.talk(astray.ask("plate", "KX4471"), 5);
    assert_eq!((astray.client.contact(), astray.sent.len()), (Contact::WrongStation, 1));
    air.pair(&["Somebody else"]);
    air.talk(car.ask("plate", "KX4471"), 8);
    assert_eq!(
        (car.client.contact(), car.finding(), air.inquiries().len()),
        (Contact::NotPaired, None, 0)
    );
    air.assert_logged("the terminal is not paired with this station");
}

#[test]
fn a_flood_of_handshakes_spoils_none_that_is_under_way() {
    let (mut air, mut car) = (Air::new(RECORDS), Car::new(RADIO, "station", Manner::Passing, 1));
    air.pair(&["Laptop"]);
    air.talk(car.ask("plate", "ABC123"), 1);
    let entropy = &mut Entropy::invented(5);
    for id in 0..20 {
        air.coap(
            OTHER,
            &Message::confirmable(id, vec![], Initiator::start(entropy).unwrap().1).octets(),
        );
    }
    air.talk(&mut car, 1);
    assert_eq!((car.finding(), car.sent.len()), (Some(Finding::Found), 2));
}

#[test]
fn a_text_whose_answer_was_lost_is_stored_once_though_the_station_restarts() {
    let (mut air, mut car) = Air::with_car();
    car.notebook.write(Default::default(), "Only once").unwrap();
    car.is_deaf = true;
    air.talk(&mut car, 30);
    assert_eq!(car.client.contact(), Contact::Lost);
    let mut air = air.restarted();
    car.is_deaf = false;
    air.talk(&mut car, 60);
    assert_eq!((air.messages().len(), &car.notebook.texts[0].progress), (1, &Progress::Delivered));
}

#[test]
fn texts_for_a_terminal_keep_their_order_and_never_go_in_clear() {
    let (air, mut car) = Air::with_car();
    let mut air = air.restarted();
    air.write(RADIO, "First secret", Via::Computer).write(RADIO, "Second secret", Via::Computer);
    air.talk(&mut car, 15);
    assert_eq!(car.received(), ["First secret", "Second secret"], "it is woken");
    assert_eq!(air.state_of("Second secret"), &MessageState::Delivered);

    // The laptop is off, and its radio is not.
    air.write(RADIO, "Third secret", Via::Computer).wait(30.0);
    assert_eq!(air.state_of("Third secret"), &MessageState::Waiting);
    air.sent.clear();
    air.write(RADIO, "Switch it on", Via::Screen).wait(3.0);
    assert_eq!(air.payloads(RADIO, 4007).len(), 1);
    let mut car =
        Car { notebook: car.notebook.lasting(), ..Car::new(RADIO, "station", Manner::Staying, 2) };
    air.talk(&mut car, 10);
    assert_eq!((car.received().len(), air.state_of("Third secret")), (3, &MessageState::Delivered));

    air.talk(Car::new(RADIO, "station", Manner::Passing, 3).ask("plate", "ABC123"), 3);
    air.write(RADIO, "Fourth secret", Via::Computer).talk(&mut car, 4);
    assert_eq!(car.received().len(), 4, "a query from a shell does not take its place");
    air.write(RADIO, "Fifth secret", Via::Computer).pair(&[]);
    air.write(RADIO, "Sixth secret", Via::Computer).wait(10.0);
    for text in ["Fifth secret", "Sixth secret"] {
        let state = air.state_of(text);
        assert!(matches!(state, MessageState::Failed(why) if why.contains("removed")), "{state:?}");
    }
    assert!(!air.has_logged(b"secret"));
}

#[test]
fn a_radio_with_no_computer_can_ask_in_clear_and_the_record_is_in_no_log() {
    let mut air = Air::new(RECORDS);
    air.start_up(RADIO);
    let text = |number: u8, words: &str| {
        let (sequence, text) = (Some(number), words.to_owned());
        let text = crate::services::radio_text::RadioText::Text {
            address: String::new(),
            sequence,
            acknowledge: true,
            text,
        };
        hex::encode(text.octets())
    };
    for _ in 0..2 {
        air.service(RADIO, 4007, &text(1, "Plate kx 4471")).wait(1.0);
    }
    assert_eq!((air.inquiries().len(), air.messages().len(), air.snapshot().hits.len()), (1, 0, 1));
    air.service(RADIO, 4007, &text(2, "PLATE ABC123")).wait(1.0);
    assert!(air.payloads(RADIO, 4007).concat().contains(&utf16("Status: Valid").to_uppercase()));
    assert!(!air.has_logged(b"Valid") && !air.has_logged(&octets(&utf16("Valid"))));
    air.service(RADIO, 4007, &text(3, "Plate missing, send 2 cars"));
    assert_eq!(air.messages().len(), 1, "a sentence reaches the dispatcher");

    let mut air = Air::new(&RECORDS.replace("true", "false"));
    air.service(RADIO, 6540, &hex::encode("PLATE ABC123"));
    assert_eq!((air.inquiries().len(), air.messages().len()), (0, 1));
}

fn after(seconds: u64) -> Time {
    Time(0) + std::time::Duration::from_secs(seconds)
}

#[test]
fn a_handshake_that_a_call_has_held_up_is_no_loss_of_contact() {
    let (mut air, mut car) = (Air::new(RECORDS), Car::new(RADIO, "station", Manner::Staying, 1));
    air.pair(&["Laptop"]);
    let replies = air.coap(RADIO, &car.client.poll(after(0), &car.notebook).unwrap());
    car.client.hear((after(20), Default::default()), &replies[0], &mut car.notebook);
    for (seconds, contact) in [(21, Contact::Calling), (40, Contact::Calling), (50, Contact::Lost)]
    {
        car.client.poll(after(seconds), &car.notebook);
        assert_eq!(car.client.contact(), contact, "at {seconds} s");
    }
}

#[test]
fn a_terminal_that_is_never_idle_learns_of_a_new_kind_within_the_hour() {
    let (mut air, mut car) = Air::with_car();
    let settings = format!(
        "radio.source = 'udp'\nptt.method = 'audio-only'\n[records.boat]\nfile = 'unused'\n{RECORDS}"
    );
    let settings = settings::parse(&settings).unwrap();
    air.engine.controller.command(Command::Apply(Box::new(settings)));
    for now in (1..=7).map(|count| after(600 * count)) {
        car.notebook.set_status(3);
        while let Some(datagram) = car.client.poll(now, &car.notebook) {
            for reply in air.coap(RADIO, &datagram) {
                car.client.hear((now, Default::default()), &reply, &mut car.notebook);
            }
        }
    }
    assert_eq!(car.notebook.kinds, ["boat", "plate"]);
}
