//! What a technician does.

use super::*;
use crate::console::bench::readings;

in_both_places! {
    the_level_is_set_from_a_second_receiver,
    an_sdr_aligns_the_transmitter_and_cancelling_undoes_half_a_job,
    the_bench_shows_the_learned_path_and_asks_for_nothing,
    a_low_input_is_not_blamed_on_the_sender,
    #[cfg(unix)] closing_the_window_releases_ptt,
}

#[test]
fn raw_iq_is_played_once_its_rate_is_given_and_needs_no_calibration() {
    let Some(path) = crate::testing::corpus("off-air-control.cu8") else { return };
    let mut console = Console::open(Place::Here, QUIET);
    console.harness.state_mut().play(path);
    console.wait_for("Open raw I/Q");
    console.fill("Sample rate, Hz", "24000");
    console.wait_for("48000 or more are needed");
    console.fill("Sample rate, Hz", "48e3");
    console.wait_for("Opcode 0x");
    assert!(console.model().setup.calibration.is_some());
}

fn the_level_is_set_from_a_second_receiver(place: Place) {
    let mut console = Console::open(
        place,
        &format!("{QUIET}[faults]\ntransmit_gain_db = -4\nsecond_receiver = true"),
    );
    console.click("Bench");
    console.attachment().order(Order::Calibrate(Calibration::scale(12_000.0)));
    console.until("the calibration", |console| console.model().setup.calibration.is_some());
    console.click("Align the transmitter");
    console.wait_for("Aligned: ");
    let level = console.model().settings.transmit.level_percent.0;
    assert!((level / 47.5 - 1.0).abs() < 0.03, "{level}");
}

fn an_sdr_aligns_the_transmitter_and_cancelling_undoes_half_a_job(place: Place) {
    let faults = "transmit_gain_db = 4\ntransmit_inverted = true\ntransmit_high_pass_hz = 15\nkey_up_delay_ms = 70";
    let mut console = Console::open(place, &format!("{QUIET}[faults]\nmonitor = true\n{faults}"));
    let transmit = |console: &Console| console.model().settings.transmit.clone();
    let align = |console: &mut Console| {
        console.click("Bench");
        console.until("the SDR", |console| !console.shows("Nothing is coming from the SDR"));
        console.click("Align the transmitter");
    };
    align(&mut console);
    console.until("a first correction", |console| transmit(console).level_percent.0 < 25.0);
    console.click("Cancel");
    console.until("the undoing", |console| transmit(console) == Settings::default().transmit);
    console.until("PTT's release", |console| !console.model().snapshot.signalling);
    align(&mut console);
    console.wait_for("The carrier rises in ");
    let Transmit { invert, droop_hz, lead_ms, .. } = transmit(&console);
    assert!(
        invert && (droop_hz.0 - 15.0).abs() < 1.0 && (75..=85).contains(&lead_ms.0),
        "{droop_hz} {lead_ms}"
    );
}

fn the_bench_shows_the_learned_path_and_asks_for_nothing(place: Place) {
    let mut console = Console::open(
        place,
        &format!("{QUIET}[faults]\nreceive_path = \"speaker\"\nreceive_gain_db = -8"),
    );
    console.click("Bench");
    console.until("the note", |console| {
        console.shows("the receiver undoes that") && console.shows("Nothing to correct")
    });
    console.wait_for("as learned");
}

fn a_low_input_is_not_blamed_on_the_sender(place: Place) {
    let mut console = Console::open(place, &format!("{QUIET}[faults]\nreceive_gain_db = -30"));
    console.click("Bench");
    console.attachment().order(Order::Calibrate(Calibration::scale(12_000.0)));
    console.until("a calibrated reading of a frame", |console| {
        let readings = readings::latest(console.model(), station::Point::Received);
        readings.level_correction().is_some_and(|ratio| ratio > 10.0)
    });
    console.wait_for("Input is very low");
    assert!(!console.shows("the sender's transmit level"));
}

#[cfg(unix)]
fn closing_the_window_releases_ptt(place: Place) {
    use std::io::Read;

    use serialport::SerialPort;

    let audio = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let listen = crate::testing::free_address();
    let (mut radio, ours) = serialport::TTYPort::pair().unwrap();
    radio.set_timeout(Duration::from_millis(5)).unwrap();
    let mut console = Console::open(
        place,
        &format!(
            "{QUIET}[radio]\nsource = \"udp\"\n[audio]\nudp_listen = \"{listen}\"\nudp_send = \"{}\"\n[ptt]\nmethod = \"serial-message\"\nport = {:?}",
            audio.local_addr().unwrap(),
            ours.name().unwrap()
        ),
    );
    console.click("Bench");
    console
        .attachment()
        .order(Order::Start(Trial::Pattern { pattern: Pattern::V52, seconds: Whole(60) }));
    let line = std::cell::RefCell::new((radio, Vec::new()));
    let last_was = |message: &[u8]| {
        let (radio, heard) = &mut *line.borrow_mut();
        radio.read_to_end(heard).ok();
        heard.ends_with(message)
    };
    console
        .until("keying", |_| audio.send_to(&[0; 2000], listen).is_ok() && last_was(b"\x02A\x03"));
    drop(console.harness);
    crate::testing::until("release", || last_was(b"\x02C\x03"));
}

#[test]
fn the_bench_has_the_readings_of_a_recording_that_is_over() {
    let mut console = Console::open(Place::Here, CALM);
    let status = ControlMessage {
        topic: Topic::Status(7),
        source: Llid::new(77),
        target: Llid::FIXED_NETWORK,
    };
    let frame = modulate(&Unit::Control(vec![status.block()]).frame(Nac::DEFAULT), 30.0);
    let path = console.folder.path().join("short.wav");
    crate::device::audio::wav::write(&path, &[vec![0.0; 9600], frame, vec![0.0; 48_000]].concat())
        .unwrap();
    console.harness.state_mut().play(path);
    console.wait_for("The recording has ended");
    console.click("Bench");
    console.wait_for("Last signal: P25 frames, NAC 0x293");
}

#[test]
fn a_tests_results_are_shown_only_for_the_radio_that_it_was_with() {
    let mut console = Console::open(Place::Here, CALM);
    console.wait_for("Registered as 10.1.0.11");
    console.click("Bench");
    console.click("Radio tests");
    console.fill("Messages", "1");
    console.click("Count test");
    console.until("its end", |console| {
        console.model().tests[1].as_ref().is_some_and(|test| !test.is_running())
    });
    console.wait_for("Count test with Car 11");
    console.harness.get_by_role_and_label(Role::ComboBox, "Radio").click();
    console.click("Car 12");
    assert!(!console.shows("Count test with") && console.shows("The search probes"));
}
