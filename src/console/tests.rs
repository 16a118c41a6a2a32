//! The console as a user meets it, over the real engine and the simulated channel.

use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, Instant};

use eframe::egui::accesskit::Role;
use eframe::egui::{Key, Modifiers, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};

use crate::api::{Credentials, Server, Target, Url};
use crate::cai::control::{ControlMessage, Topic};
use crate::cai::frame::Unit;
use crate::cai::{Llid, Nac};
use crate::clock::WallTime;
use crate::console::model::attachment::Attachment;
use crate::console::model::state::{Model, Notice, Party};
use crate::console::window::app::App;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::{Cause, Emergency, Event, EventKind, Halt, MessageState, TextMessage, Via};
use crate::link::Ticket;
use crate::modem::measure::Calibration;
use crate::modem::modulator::modulate;
use crate::modem::pattern::Pattern;
use crate::settings::{Settings, Transmit, Whole};
use crate::station::{self, Options, Order, Station, Tokens, Trial};

const QUIET: &str = "[gateway]\nreflector = false\n[simulator]\ntalkers = false\nmobiles = 2\n";

const CALM: &str =
    "[gateway]\nreflector = false\n[simulator]\ntalkers = false\ntraffic = false\nmobiles = 2\n";
const CAR_11: Llid = Llid::new(1011);
const CAR_12: Llid = Llid::new(1012);

/// Where the console's station runs.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Here,
    /// Behind the API, over TLS.
    Elsewhere,
}

/// Makes a module of two tests from each function, one for each `Place`.
macro_rules! in_both_places {
    ($($(#[$attribute:meta])* $name:ident,)*) => {$(
        $(#[$attribute])*
        mod $name {
            #[test]
            fn here() {
                super::$name(super::Place::Here);
            }

            #[test]
            fn elsewhere() {
                super::$name(super::Place::Elsewhere);
            }
        }
    )*};
}

mod attention;
mod bench;
mod desks;
mod dispatch;
mod encryption;
mod history;
mod keyboard;
mod map;
mod setting_up;
mod shift;
mod terminal;

/// A station with no window.
struct Service {
    _server: Server,
    station: Station,
}

impl Service {
    /// Its settings are given an API the first time, and keep that port.
    fn start(folder: &Path) -> Service {
        let file = SettingsFile::locate(Some(folder.join("site.toml")));
        let text = std::fs::read_to_string(file.path()).unwrap();
        if !text.contains("[api]") {
            let free = crate::testing::free_address();
            let api = format!("{text}\n[api]\nenabled = true\ntls = true\nlisten = \"{free}\"\n");
            std::fs::write(file.path(), api).unwrap();
        }
        let options = Options {
            endpoint: crate::link::Endpoint::Station,
            halt: Halt::default(),
            instruments: true,
            beside_service: false,
        };
        let station = Station::start(file.clone(), file.load(), options).unwrap();
        Service { _server: Server::start(&station.handle, false).unwrap(), station }
    }

    fn target(&self, name: &str, role: station::Role) -> Target {
        let (file, url) =
            (&self.station.handle.file, Url::of(&self.station.handle.setup().settings));
        Tokens::beside(file).remove(name).ok();
        let token = Tokens::beside(file).add(name, role).ok();
        Target::new(url, Credentials { token, fingerprint: None }, file)
    }
}

struct Console {
    harness: Harness<'static, App>,
    service: Option<Service>,
    folder: Rc<tempfile::TempDir>,
}

impl Console {
    fn open(place: Place, settings: &str) -> Console {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("site.toml"), settings).unwrap();
        Console::open_in(place, Rc::new(folder))
    }

    fn open_in(place: Place, folder: Rc<tempfile::TempDir>) -> Console {
        let service = (place == Place::Elsewhere).then(|| Service::start(folder.path()));
        let target =
            service.as_ref().map(|service| service.target("first desk", station::Role::Technician));
        let mut console = Console::attach(target, folder);
        console.service = service;
        console.await_station();
        console
    }

    fn attach(target: Option<Target>, folder: Rc<tempfile::TempDir>) -> Console {
        let name = if target.is_some() { "desk.toml" } else { "site.toml" };
        let file = SettingsFile::locate(Some(folder.path().join(name)));
        let harness = Harness::builder()
            .with_size([1366.0, 900.0])
            .build_eframe(|cc| App::new(&cc.egui_ctx, file, target, Halt::default()).unwrap());
        Console { harness, service: None, folder }
    }

    /// Another console on the same service.
    fn beside(&self, name: &str, role: station::Role) -> Console {
        let target = self.service.as_ref().unwrap().target(name, role);
        let mut console = Console::attach(Some(target), self.folder.clone());
        console.await_station();
        console
    }

    fn await_station(&mut self) {
        self.until("the station", |console| console.model().is_attached());
        self.harness.run_steps(2);
    }

    /// Of the station too. `meanwhile` is given the folder.
    fn restart_after(self, meanwhile: impl FnOnce(&Path)) -> Console {
        let place = if self.service.is_some() { Place::Elsewhere } else { Place::Here };
        drop((self.harness, self.service));
        meanwhile(self.folder.path());
        Console::open_in(place, self.folder)
    }

    fn restart(self) -> Console {
        self.restart_after(|_| {})
    }

    fn model(&self) -> &Model {
        &self.harness.state().attachment.model
    }

    fn attachment(&mut self) -> &mut Attachment {
        &mut self.harness.state_mut().attachment
    }

    fn shows(&self, text: &str) -> bool {
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    fn labels(&self) -> Vec<String> {
        let nodes = self.harness.query_all_by(|_| true).map(|node| node.accesskit_node());
        nodes.filter_map(|node| node.label().or(node.value())).collect()
    }

    /// The limit is only there so that a failure ends.
    fn until(&mut self, what: &str, done: impl Fn(&Console) -> bool) {
        let start = Instant::now();
        while !done(self) {
            assert!(
                start.elapsed() < Duration::from_secs(90),
                "never saw {what} in {:?}",
                self.labels()
            );
            std::thread::sleep(Duration::from_millis(15));
            self.harness.step();
        }
    }

    fn wait_for(&mut self, text: &str) {
        self.until(text, |console| console.shows(text));
    }

    fn click(&mut self, label: &str) {
        self.until(label, |console| console.harness.query_all_by_label(label).next().is_some());
        // A card that has just come is in its place only from the next frame.
        self.harness.run_steps(2);
        self.harness.get_all_by_label(label).next().unwrap().click();
        self.harness.run_steps(3);
    }

    fn enter(&mut self, text: &str) {
        self.harness.run_steps(2);
        self.harness.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.harness.event(eframe::egui::Event::Text(text.to_owned()));
        self.harness.key_press(Key::Enter);
        self.harness.run_steps(8);
    }

    fn fill(&mut self, label: &str, text: &str) {
        self.harness.run_steps(2);
        let boxes = [Role::TextInput, Role::PasswordInput];
        let found =
            boxes.into_iter().find_map(|role| self.harness.query_by_role_and_label(role, label));
        found.unwrap_or_else(|| panic!("there is no box for {label}")).focus();
        self.enter(text);
    }

    fn send(&mut self, text: &str) {
        self.wait_for("Shown on");
        self.harness.key_press_modifiers(Modifiers::COMMAND, Key::M);
        self.harness.run_steps(2);
        self.enter(text);
    }

    fn type_text(&mut self, text: &str) {
        self.harness.run_steps(3);
        self.harness.event(eframe::egui::Event::Text(text.to_owned()));
        self.harness.run_steps(2);
    }

    fn press(&mut self, modifiers: Modifiers, key: Key) {
        self.harness.key_press_modifiers(modifiers, key);
        self.harness.run_steps(3);
    }

    fn key(&mut self, key: Key) {
        self.press(Modifiers::NONE, key);
    }

    /// As at 1024 by 700 with text at 150%.
    fn small(mut self) -> Console {
        self.harness.set_size(vec2(683.0, 467.0));
        self.harness.run_steps(4);
        self
    }

    fn draft(&self) -> String {
        self.harness.get_by_label("Message").accesskit_node().value().unwrap_or_default()
    }

    /// Those that desks have written.
    fn texts(&self) -> Vec<(Llid, String)> {
        let ours = self.model().messages.iter().filter(|text| text.author.is_some());
        ours.map(|text| (text.llid, text.text.clone())).collect()
    }

    fn find_setting(&mut self, words: &str) {
        self.click("Settings");
        self.fill("Search the settings", words);
    }

    fn change(&mut self, edit: impl FnOnce(&mut Settings)) {
        let mut wanted = (*self.model().settings).clone();
        edit(&mut wanted);
        let patch = crate::settings::Patch::between(&self.model().settings, &wanted);
        self.attachment().order(Order::Change(patch));
    }

    fn place_of(&self, label: &str) -> eframe::egui::Rect {
        self.harness.get_all_by_label(label).next().unwrap().rect()
    }

    fn message_state(&self, text: &str) -> Option<&'static str> {
        let messages = self.model().messages.with(self.model().selected?);
        messages.iter().rfind(|message| message.text == text).map(|message| message.state.word())
    }
}

/// Puts one of Car 12's in the journal of a station that is not running.
fn leave_an_emergency(folder: &Path) {
    leave_emergencies(folder, &[1012]);
}

/// Each was raised a minute and a half ago.
fn leave_emergencies(folder: &Path, radios: &[u32]) {
    let wall = WallTime::now() - Duration::from_secs(90);
    let event = |(&llid, id)| {
        let (llid, cause) = (Llid::new(llid), Cause::Alarm);
        let emergency =
            Emergency { id: Ticket(id), since: wall, llid, cause, cancelled: false, taken: None };
        Event { time: Default::default(), wall, kind: EventKind::Emergency(emergency) }
    };
    leave(folder, &radios.iter().zip(1..).map(event).collect::<Vec<_>>());
}

/// One that Car 12 sent.
fn received(number: u64, wall: WallTime, text: &str, unread: bool) -> Event {
    let message = TextMessage {
        encrypted: false,
        exposed: false,
        id: Ticket(number),
        written: wall,
        llid: CAR_12,
        from: None,
        via: Via::Computer,
        text: text.into(),
        state: MessageState::Received,
        settled: None,
        author: None,
        number: None,
        serial: None,
        terminal: None,
        unread,
    };
    Event { time: Default::default(), wall, kind: EventKind::Message(message) }
}

fn leave(folder: &Path, events: &[Event]) {
    let (path, storage) = (folder.join("site.simulated.sqlite"), Settings::default().storage);
    crate::journal::Writer::open(&path, &storage).unwrap().record(events, WallTime::now()).unwrap();
}
