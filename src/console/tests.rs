//! The console as a user meets it, over the real engine and the simulated channel.

use std::time::{Duration, Instant};

use eframe::egui::accesskit::Role;
use eframe::egui::{Key, Modifiers};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;

use super::app::App;
use crate::cai::control::{ControlMessage, Topic};
use crate::cai::frame::Unit;
use crate::cai::{Llid, Nac};
use crate::clock::WallTime;
use crate::device::settings_file::SettingsFile;
use crate::link::Ticket;
use crate::modem::measure::Calibration;
use crate::modem::modulator::modulate;
use crate::settings::{Settings, Transmit};
use crate::station::ports::Journal;
use crate::station::{Cause, Emergency, Event, EventKind, Halt};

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
fn a_text_for_a_radio_that_is_off_waits_through_a_restart_until_it_is_withdrawn() {
    let mut console = Console::open(&format!("{QUIET}[[radios]]\nllid = 5\nname = \"Spare\""));
    console.send("When you get in");
    console.wait_for("waiting for the radio");
    let mut console = console.restart();
    console.click("Withdraw");
    console.wait_for("failed: withdrawn by the dispatcher");
}

#[test]
fn the_first_text_to_a_motorola_goes_to_its_screen() {
    let mut console = Console::open(&QUIET.replace("mobiles = 2", "mobiles = 4\ntraffic = false"));
    let apx = Llid::new(1014);
    console.until("its start-up", |console| {
        console.harness.state().session.client(apx).is_some_and(|client| client.manner.screen)
    });
    console.harness.state_mut().session.select(apx);
    console.send("Can you read this?");
    console.wait_for("Screen text \"Can you read this?\"");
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
        "[radio]\nsource = \"udp\"\n[ptt]\ninverted = true\nmethod = \"dtr\"\nport = \"/no/such/port\"\n[gateway]\nreflector = false",
    );
    console.wait_for("Cannot open the serial port \"/no/such/port\"");
    console.click("Settings");
    assert!(console.shows("Changes act at once"));
}

#[test]
fn an_emergency_stays_through_a_restart_until_it_is_acknowledged() {
    let console = Console::open(QUIET);
    let journal = console.folder.path().join("site.simulated.sqlite");
    drop(console.harness);
    let emergency = Emergency {
        id: Ticket(1),
        since: WallTime::now(),
        llid: Llid::new(1012),
        cause: Cause::Alarm,
        cancelled: false,
    };
    let event = Event {
        time: Default::default(),
        wall: WallTime::now(),
        kind: EventKind::Emergency(emergency),
    };
    crate::journal::Writer::open(&journal, &Settings::default().storage)
        .unwrap()
        .record(&[event], WallTime::now())
        .unwrap();
    let mut console = Console::open_in(console.folder);
    console.wait_for("EMERGENCY (SIMULATED): Car 12");
    console.click("Acknowledge");
    console.until("the banner go", |console| !console.shows("EMERGENCY"));
    let mut console = console.restart();
    console.wait_for("Asks to register");
    assert!(!console.shows("EMERGENCY"));
}

#[test]
fn an_alarm_off_the_air_raises_the_banner_and_asks_for_attention() {
    let mut console = Console::open(QUIET);
    let alarm = ControlMessage {
        topic: Topic::Emergency { group: 1, man_down: false },
        source: Llid::new(77),
        target: Llid::EVERYONE,
    };
    let path = console.folder.path().join("alarm.wav");
    crate::device::wav::write(
        &path,
        &modulate(&Unit::Control(vec![alarm.block()]).frame(Nac::DEFAULT), 30.0),
    )
    .unwrap();
    console.harness.state_mut().session.play(path);
    console.until("the request for attention", |console| {
        let commands = console
            .harness
            .output()
            .viewport_output
            .values()
            .flat_map(|viewport| &viewport.commands);
        commands.into_iter().any(|command| {
            matches!(command, eframe::egui::ViewportCommand::RequestUserAttention(_))
        })
    });
    console.wait_for("EMERGENCY (RECORDING): 77");
    console.harness.key_press(Key::F9);
    console.until("the banner go", |console| !console.shows("Acknowledge"));
}

#[test]
fn raw_iq_is_played_once_its_rate_is_given_and_needs_no_calibration() {
    let Some(path) = crate::testing::corpus("off-air-control.cu8") else { return };
    let mut console = Console::open(QUIET);
    console.harness.state_mut().session.play(path);
    console.wait_for("Open raw I/Q");
    console.fill("Sample rate, Hz", "24000");
    console.wait_for("48000 or more are needed");
    console.fill("Sample rate, Hz", "48e3");
    console.wait_for("Opcode 0x");
    assert!(console.harness.state().session.calibration().is_some());
}

#[test]
fn history_finds_a_message_after_a_restart() {
    let mut console = Console::open(QUIET);
    console.send("Meet at the depot");
    console.until("delivery", |console| {
        console.message_state("Meet at the depot") == Some("delivered")
    });
    let mut console = console.restart();
    console.until("the conversation", |console| {
        console.message_state("Meet at the depot") == Some("delivered")
    });
    console.click("History");
    console.fill("Radio", "car 11");
    console.fill("Text", "THE DEPOT");
    console.until("only that", |console| {
        console.shows("Meet at the depot") && !console.shows("Packet")
    });
    console.fill("Radio", "1012");
    console.wait_for("Nothing matches");
    console.fill("From", "yesterdayish");
    console.wait_for("is not a time like");
}

#[test]
fn the_level_is_set_from_a_second_receiver() {
    let mut console =
        Console::open(&format!("{QUIET}[faults]\ntransmit_gain_db = -4\nsecond_receiver = true"));
    console.click("Bench");
    console.harness.state_mut().session.calibrate(Some(Calibration::scale(12_000.0)));
    console.harness.run_steps(3);
    console.click("Align the transmitter");
    console.wait_for("Aligned: ");
    let level = console.harness.state().session.settings().transmit.level_percent.0;
    assert!((level / 47.5 - 1.0).abs() < 0.03, "{level}");
}

#[test]
fn an_sdr_aligns_the_transmitter_and_leaving_the_bench_undoes_half_a_job() {
    let faults = "transmit_gain_db = 4\ntransmit_inverted = true\ntransmit_high_pass_hz = 15\nkey_up_delay_ms = 70";
    let mut console = Console::open(&format!("{QUIET}[faults]\nmonitor = true\n{faults}"));
    let transmit = |console: &Console| console.harness.state().session.settings().transmit.clone();
    let align = |console: &mut Console| {
        console.click("Bench");
        console.until("the SDR", |console| !console.shows("Nothing is coming from the SDR"));
        console.click("Align the transmitter");
    };
    align(&mut console);
    console.until("a first correction", |console| transmit(console).level_percent.0 < 25.0);
    console.click("Dispatch");
    assert_eq!(transmit(&console), Settings::default().transmit);
    console.until("PTT's release", |console| !console.harness.state().session.snapshot.signalling);
    align(&mut console);
    console.wait_for("The carrier rises in ");
    let Transmit { invert, droop_hz, lead_ms, .. } = transmit(&console);
    assert!(
        invert && (droop_hz.0 - 15.0).abs() < 1.0 && (75..=85).contains(&lead_ms.0),
        "{droop_hz} {lead_ms}"
    );
}

#[test]
fn the_bench_shows_the_learned_path_and_asks_for_nothing() {
    let mut console = Console::open(&format!(
        "{QUIET}[faults]\nreceive_path = \"speaker\"\nreceive_gain_db = -8"
    ));
    console.click("Bench");
    console.until("the note", |console| {
        console.shows("the receiver undoes that") && console.shows("Nothing to correct")
    });
    console.wait_for("AS LEARNED");
}

#[cfg(unix)]
#[test]
fn closing_the_window_releases_ptt() {
    use std::io::Read;

    use serialport::SerialPort;

    let audio = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let listen = std::net::UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let (mut radio, ours) = serialport::TTYPort::pair().unwrap();
    radio.set_timeout(Duration::from_millis(5)).unwrap();
    let mut console = Console::open(&format!(
        "{QUIET}[radio]\nsource = \"udp\"\n[audio]\nudp_listen = \"{listen}\"\nudp_send = \"{}\"\n[ptt]\nmethod = \"serial-message\"\nport = {:?}",
        audio.local_addr().unwrap(),
        ours.name().unwrap()
    ));
    console.click("Bench");
    console.click("Transmit pattern");
    let line = std::cell::RefCell::new((radio, Vec::new()));
    let last_was = |message: &[u8]| {
        let (radio, heard) = &mut *line.borrow_mut();
        radio.read_to_end(heard).ok();
        heard.ends_with(message)
    };
    console
        .until("keying", |_| audio.send_to(&[0; 2000], listen).is_ok() && last_was(b"\x02A\x03"));
    drop(console);
    crate::testing::until("release", || last_was(b"\x02C\x03"));
}

#[test]
fn a_quiet_console_asks_for_no_repaint() {
    let mut console = Console::open(&QUIET.replace("mobiles = 2", "mobiles = 0"));
    console.wait_for("No radios yet");
    // A stray burst of noise may light BUSY, so any one quiet second will do.
    crate::testing::until("a second without a repaint", || {
        console.harness.run_steps(3);
        std::thread::sleep(Duration::from_secs(1));
        !console.harness.ctx.has_requested_repaint()
    });
}
