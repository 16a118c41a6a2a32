//! Ways in which a console could mislead a dispatcher, or lose what was typed.

use eframe::egui::{ViewportCommand, ViewportEvent, ViewportId, vec2};

use super::*;
use crate::settings::{RadioEntry, Source};

const CALM: &str =
    "[gateway]\nreflector = false\n[simulator]\ntalkers = false\ntraffic = false\nmobiles = 2\n";
const CAR_11: Llid = Llid::new(1011);
const CAR_12: Llid = Llid::new(1012);

in_both_places! {
    a_draft_stays_with_its_radio,
    a_failed_text_is_flagged_until_it_is_seen_even_after_a_restart,
    practice_leaves_the_real_transmitter_alone,
    a_removed_radio_can_be_put_back,
    a_group_has_a_roll_call_and_only_the_rest_get_it_again,
    a_screen_text_that_is_too_long_is_counted_and_kept,
    the_table_is_worked_by_keys_and_nothing_moves_for_a_banner,
    a_slow_key_up_is_named_and_can_be_searched_for,
}

fn texts(console: &Console) -> Vec<(Llid, String)> {
    let ours = console.model().messages.iter().filter(|text| text.author.is_some());
    ours.map(|text| (text.llid, text.text.clone())).collect()
}

fn a_draft_stays_with_its_radio(place: Place) {
    let mut console = Console::open(place, CALM).restart_after(leave_an_emergency);
    console.wait_for("EMERGENCY");
    assert!(
        console.place_of("Car 12").top()
            < console.harness.get_all_by_label("1011").next().unwrap().rect().top()
    );
    console.press(Modifiers::COMMAND, Key::M);
    console.type_text("you are");
    console.press(Modifiers::NONE, Key::F9);
    console.type_text(" clear");
    console.press(Modifiers::NONE, Key::Enter);
    assert!(console.shows("Send to Car 12"));
    console.click("1011");
    console.click("Send to Car 11");
    console.until("the text", |console| !texts(console).is_empty());
    assert_eq!(texts(&console), [(CAR_11, "you are".to_owned())]);
}

fn a_failed_text_is_flagged_until_it_is_seen_even_after_a_restart(place: Place) {
    let mut console = Console::open(place, &format!("{CALM}[services]\nmessenger = false"));
    console.send("Lost words");
    console.click("1012");
    console.wait_for("1 failed");
    let mut console = console.restart();
    console.wait_for("1 failed, and nobody has looked");
    console.click("Inbox 1");
    console.click("failed");
    console.wait_for("Nothing is unread");
    let mut console = console.restart();
    console.wait_for("Running normally");
}

#[test]
fn closing_on_a_text_that_has_not_gone_asks_first() {
    let mut console = Console::open(Place::Here, &format!("{CALM}[[radios]]\nllid = 5"));
    console.send("When you get in");
    console.wait_for("waiting for the radio");
    let commands = |console: &Console| {
        console.harness.output().viewport_output[&ViewportId::ROOT].commands.clone()
    };
    console
        .harness
        .input_mut()
        .viewports
        .entry(ViewportId::ROOT)
        .or_default()
        .events
        .push(ViewportEvent::Close);
    console.harness.step();
    assert!(commands(&console).contains(&ViewportCommand::CancelClose));
    console.wait_for("Texts still to be delivered: 1");
}

fn practice_leaves_the_real_transmitter_alone(place: Place) {
    let free = crate::testing::free_address;
    let audio = format!("[audio]\nudp_listen = \"{}\"\nudp_send = \"{}\"", free(), free());
    let mut console =
        Console::open(place, &format!("{CALM}[transmit]\nlevel_percent = 22\n{audio}"));
    let level = |console: &Console| console.model().setup.settings.transmit.level_percent.0;
    console.change(|settings| {
        (settings.transmit.level_percent.0, settings.transmit.duty_percent.0) = (59.8, 33)
    });
    console.attachment().order(Order::Calibrate(Calibration::scale(9000.0)));
    console.until("the change", |console| {
        level(console) == 59.8 && console.model().setup.calibration.is_some()
    });
    console.change(|settings| settings.radio.source = Source::Udp);
    console.wait_for("UDP AUDIO");
    assert_eq!((level(&console), console.model().setup.calibration), (22.0, None));
    let console = console.restart();
    assert_eq!((level(&console), console.model().settings.transmit.duty_percent.0), (22.0, 33));
}

#[test]
fn a_live_radios_address_is_taken_only_on_purpose() {
    let mut console = Console::open(Place::Here, CALM);
    console.wait_for("10.1.0.11");
    console.click("Add…");
    console.type_text("77");
    console.fill("Fixed address", "10.1.0.11");
    console.wait_for("Car 11 is using 10.1.0.11");
    assert!(console.model().settings.radios.is_empty());
    console.click("Cut off Car 11");
    console.until("the radio", |console| console.model().client(Llid::new(77)).is_some());
}

fn a_removed_radio_can_be_put_back(place: Place) {
    let listed =
        "[groups]\nNights = [5]\n[[radios]]\nllid = 5\nname = \"Spare\"\naddress = \"10.1.0.5\"";
    let mut console = Console::open(place, &format!("{CALM}{listed}"));
    console.wait_for("Send to Spare");
    let before = console.model().settings.clone();
    console.click("Edit…");
    console.click("Remove from the table");
    console.until("it go", |console| console.model().client(Llid::new(5)).is_none());
    console.click("Undo");
    console.wait_for("10.1.0.5");
    console.until("the settings", |console| console.model().setup.settings == before);
}

fn a_group_has_a_roll_call_and_only_the_rest_get_it_again(place: Place) {
    let mut console = Console::open(place, &format!("{CALM}[services]\nhold_minutes = 0"));
    let spare = Llid::new(5);
    console.change(|settings| settings.set_radio(RadioEntry::new(spare, "Spare".into(), None)));
    console.wait_for("2 of 3 radios heard");
    console.click("Groups");
    console.click("New…");
    console.type_text("Nights");
    for name in ["Spare", "Car 12"] {
        console.harness.get_by_role_and_label(Role::CheckBox, name).click();
        console.harness.run_steps(2);
    }
    console.click("Save");
    console.wait_for("Send to Nights");
    console.send("Roll call");
    console.wait_for("1 of 2 have it");
    console.click("Resend to the rest (1)");
    console.until("the copy", |console| texts(console).len() == 3);
    assert_eq!(
        texts(&console).into_iter().map(|(llid, _)| llid).collect::<Vec<_>>(),
        [spare, CAR_12, spare]
    );
    let console = console.restart();
    assert!(console.model().settings.groups["Nights"].iter().eq(&[spare, CAR_12]));
}

fn a_screen_text_that_is_too_long_is_counted_and_kept(place: Place) {
    let mut console = Console::open(place, CALM);
    console.click("Shown on");
    console.click("Screen");
    console.send(&"é".repeat(201));
    console.wait_for("201/200: too long");
    console.press(Modifiers::NONE, Key::End);
    console.press(Modifiers::NONE, Key::Backspace);
    console.press(Modifiers::NONE, Key::Enter);
    console.until("the text", |console| !texts(console).is_empty());
    assert_eq!(texts(&console), [(CAR_11, "é".repeat(200))]);
}

fn the_table_is_worked_by_keys_and_nothing_moves_for_a_banner(place: Place) {
    let mut console = Console::open(place, CALM).restart_after(leave_an_emergency);
    console.harness.set_size(vec2(683.0, 467.0));
    console.harness.run_steps(3);
    console.wait_for("EMERGENCY");
    let before = console.place_of("Radios");
    console.press(Modifiers::COMMAND, Key::R);
    console.press(Modifiers::NONE, Key::ArrowUp);
    assert_eq!(console.model().selected, Some(CAR_12));
    console.press(Modifiers::NONE, Key::Enter);
    console.enter("By keys alone");
    console.until("the text", |console| texts(console) == [(CAR_12, "By keys alone".to_owned())]);
    console.press(Modifiers::NONE, Key::F9);
    console.wait_for("Not cleared");
    console.click("Clear emergency");
    console.attachment().model.notice = Some("A notice".into());
    console.wait_for("Running");
    assert_eq!(console.place_of("Radios"), before);
    assert!(
        console.place_of("Car 11").width() > 30.0
            && console.place_of("Send to Car 12").right() < 683.0
    );
    assert!(["SCOPE", "CONSTELLATION", "PACKET LOG"].iter().all(|title| console.shows(title)));
}

fn a_slow_key_up_is_named_and_can_be_searched_for(place: Place) {
    let mut console = Console::open(
        place,
        &format!("{}[faults]\nkey_up_delay_ms = 90", QUIET.replace("= 2", "= 3")),
    );
    console.wait_for("they do not hear the station");
    assert!(
        !console.shows("Running normally")
            && console.model().snapshot.strip.values().any(|lanes| lanes[3])
    );
    console.click("Hide");
    console.click("Bench");
    assert!(!console.shows("Nothing to correct"));
    console.click("Radio tests");
    console.click("Find shortest timing");
    console.until("a shorter lead", |console| {
        matches!(&console.model().tests[0], Some(crate::engine::bench::Test::Timing(search)) if search.steps.len() > 1)
    });
    let (model, point) = (console.model(), station::Point::Received);
    let report = crate::console::bench::readings::report(
        model,
        &crate::console::bench::readings::latest(model, point),
        point,
    );
    assert!(
        report.contains("Timing search with Car 11\nlead 384") && report.contains(", from Car 1"),
        "{report}"
    );
}

#[test]
fn a_pasted_plate_and_any_script_arrive_whole() {
    let mut console = Console::open(Place::Here, CALM);
    console.wait_for("Send to Car 11");
    console.press(Modifiers::COMMAND, Key::M);
    console.harness.event(eframe::egui::Event::Paste("ABC 123, Nguyễn 李 김 علي".into()));
    console.press(Modifiers::NONE, Key::Enter);
    console.wait_for("Text \"ABC 123, Nguyễn 李 김 علي\"");
}

#[test]
fn a_recording_can_be_paused_and_sought_in() {
    use crate::device::audio::recording::player::Control;

    let mut console = Console::open(Place::Here, CALM);
    let status = ControlMessage {
        topic: Topic::Status(7),
        source: Llid::new(77),
        target: Llid::FIXED_NETWORK,
    };
    let frame = modulate(&Unit::Control(vec![status.block()]).frame(Nac::DEFAULT), 30.0);
    let path = console.folder.path().join("long.wav");
    crate::device::audio::wav::write(
        &path,
        &[vec![0.0; 200 * 48_000 + 9600], frame, vec![0.0; 480_000]].concat(),
    )
    .unwrap();
    console.harness.state_mut().play(path);
    console.wait_for("of 3:31");
    console.click("Pause");
    console.wait_for("PLAYBACK");
    for (second, shown) in [(205, "3:25 of 3:31"), (200, "3:20 of 3:31")] {
        console.attachment().order(Order::Transport(Control::Seek(second)));
        console.wait_for(shown);
    }
    assert!(console.model().snapshot.clients.is_empty());
    console.click("Play");
    console.wait_for("Send to 77");
}

#[test]
fn tones_are_refused_on_the_radios_card() {
    let devices =
        "[audio]\noutput = \"plughw:CARD=Radio\"\n[console]\nalert_device = \"hw:Radio,0\"";
    let mut console = Console::open(Place::Here, &format!("{CALM}{devices}"));
    console.wait_for("Alert tones cannot be played");
}

#[test]
fn a_dialog_has_the_keyboard_every_time_that_it_is_opened() {
    let mut console = Console::open(Place::Here, CALM);
    for llid in [77, 78] {
        console.click("Add…");
        console.enter(&llid.to_string());
        console.until("the radio", |console| console.model().client(Llid::new(llid)).is_some());
    }
}

#[test]
fn no_recording_is_played_over_an_emergency() {
    let mut console = Console::open(Place::Here, CALM).restart_after(leave_an_emergency);
    console.wait_for("EMERGENCY");
    console.harness.state_mut().play("any.wav".into());
    console.wait_for("there is an emergency that nobody has acknowledged");
}
