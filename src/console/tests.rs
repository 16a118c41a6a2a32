//! The console as a user meets it, over the real engine and the simulated channel.

use std::time::{Duration, Instant};

use eframe::egui::accesskit::Role;
use eframe::egui::{Key, Modifiers};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;

use super::app::App;
use crate::device::settings_file::SettingsFile;
use crate::station::Halt;

const QUIET: &str = "[gateway]\nreflector = false\n[simulator]\ntalkers = false\nmobiles = 2\n";

struct Console {
    harness: Harness<'static, App>,
    folder: tempfile::TempDir,
}

impl Console {
    fn open(settings: &str) -> Console {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("site.toml"), settings).unwrap();
        Console::open_in(folder)
    }

    fn open_in(folder: tempfile::TempDir) -> Console {
        let file = SettingsFile::locate(Some(folder.path().join("site.toml")));
        let harness = Harness::builder()
            .with_size([1280.0, 800.0])
            .build_eframe(|cc| App::new(&cc.egui_ctx, file, Halt::default()));
        Console { harness, folder }
    }

    fn restart(self) -> Console {
        drop(self.harness);
        Console::open_in(self.folder)
    }

    fn shows(&self, text: &str) -> bool {
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    /// The limit is only there so that a failure ends.
    fn until(&mut self, what: &str, done: impl Fn(&Console) -> bool) {
        let start = Instant::now();
        while !done(self) {
            assert!(start.elapsed() < Duration::from_secs(90), "never saw {what}");
            std::thread::sleep(Duration::from_millis(15));
            self.harness.step();
        }
    }

    fn wait_for(&mut self, text: &str) {
        self.until(text, |console| console.shows(text));
    }

    fn click(&mut self, label: &str) {
        self.until(label, |console| console.harness.query_all_by_label(label).next().is_some());
        self.harness.get_all_by_label(label).next().unwrap().click();
        self.harness.run_steps(3);
    }

    fn enter(&mut self, text: &str) {
        self.harness.run_steps(2);
        self.harness.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.harness.event(eframe::egui::Event::Text(text.to_owned()));
        self.harness.key_press(Key::Enter);
        self.harness.run_steps(3);
    }

    fn fill(&mut self, label: &str, text: &str) {
        self.harness.get_by_role_and_label(Role::TextInput, label).focus();
        self.enter(text);
    }

    fn send(&mut self, text: &str) {
        self.wait_for("Confirmed");
        self.harness.ctx.memory_mut(|memory| memory.request_focus(super::conversation::draft_id()));
        self.enter(text);
    }

    fn message_state(&self, text: &str) -> Option<&'static str> {
        let session = &self.harness.state().session;
        let messages = session.conversations.with(session.selected?);
        messages.iter().rfind(|message| message.text == text).map(|message| message.state.word())
    }
}

#[test]
fn a_new_user_sees_traffic_and_has_a_message_delivered() {
    let mut console = Console::open(QUIET);
    console.wait_for("SIMULATED");
    console.wait_for("Asks to register");
    console.send("Radio check from the desk");
    console.until("delivery", |console| {
        console.message_state("Radio check from the desk") == Some("delivered")
    });
    console.click("Text \"Radio check from the desk\"");
    assert!(console.shows("port 6540 to 6540") && console.shows("45 00"));
}

#[test]
fn a_message_that_cannot_go_says_why() {
    let mut console = Console::open(QUIET);
    console.click("Inhibit transmit");
    console.send("Anyone?");
    console.wait_for("failed: transmit is inhibited");
}

#[test]
fn settings_and_names_survive_a_restart() {
    let mut console = Console::open(&format!("# Our site\n{QUIET}"));
    console.wait_for("Car 11");
    console.click("Edit…");
    console.fill("Name", "Sergeant");
    console.click("Save");
    console.click("Settings");
    console.fill("NAC", "0x1000");
    assert!(console.shows("is not a NAC"));
    console.fill("NAC", "$1A3");
    let mut console = console.restart();
    console.wait_for("NAC 0x1A3");
    console.click("Dispatch");
    console.wait_for("Sergeant");
    assert!(
        std::fs::read_to_string(console.folder.path().join("site.toml"))
            .unwrap()
            .contains("# Our site")
    );
}

#[test]
fn a_missing_device_is_named_and_the_console_stays_open() {
    let mut console = Console::open(
        "[radio]\nsource = \"udp\"\n[ptt]\nmethod = \"dtr\"\nport = \"/no/such/port\"\n[gateway]\nreflector = false",
    );
    console.wait_for("Cannot open the serial port \"/no/such/port\"");
    console.click("Settings");
    assert!(console.shows("Changes act at once"));
}
