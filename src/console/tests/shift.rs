//! Ways in which a console could mislead a dispatcher, or lose what was typed.

use eframe::egui::{ViewportCommand, ViewportEvent, ViewportId};

use super::*;
use crate::settings::{RadioEntry, Source};

in_both_places! {
    a_draft_stays_with_its_radio,
    a_failed_text_is_flagged_until_it_is_seen_even_after_a_restart,
    practice_leaves_the_real_transmitter_alone,
    a_removed_radio_can_be_put_back,
    a_group_has_a_roll_call_and_only_the_rest_get_it_again,
    a_screen_text_that_is_too_long_is_counted_and_kept,
    a_small_window_has_the_whole_first_screen_and_is_worked_by_keys,
    a_slow_key_up_is_named_and_can_be_searched_for,
}

fn a_draft_stays_with_its_radio(place: Place) {
    let mut console = Console::open(place, CALM);
    console.wait_for("Send to Car 11");
    console.type_text("you are");
    console.click("1012");
    console.type_text("other words");
    console.click("1011");
    console.click("Call dispatch");
    console.type_text("!");
    console.press(Modifiers::SHIFT, Key::Enter);
    console.type_text("Over");
    console.click("Send to Car 11");
    console.until("the text", |console| !console.texts().is_empty());
    assert_eq!(console.texts(), [(CAR_11, "you are Call dispatch!\nOver".to_owned())]);
}

#[test]
fn what_is_typed_in_the_same_frame_as_a_click_on_a_radio_goes_to_that_radio() {
    use eframe::egui::{Event, PointerButton};

    let mut console = Console::open(Place::Here, CALM);
    console.wait_for("Send to Car 11");
    console.type_text("first");
    let (pos, modifiers) = (console.place_of("1012").center(), Modifiers::NONE);
    let button =
        |pressed| Event::PointerButton { pos, button: PointerButton::Primary, pressed, modifiers };
    let enter =
        Event::Key { key: Key::Enter, physical_key: None, pressed: true, repeat: false, modifiers };
    let typed = |text: &str| Event::Text(text.into());
    let events =
        [Event::PointerMoved(pos), button(true), button(false), typed("Go"), enter, typed("next")];
    console.harness.input_mut().events.extend(events);
    console.until("the text", |console| !console.texts().is_empty() && console.draft() == "next");
    assert_eq!(console.texts(), [(CAR_12, "Go".to_owned())]);
}

fn a_failed_text_is_flagged_until_it_is_seen_even_after_a_restart(place: Place) {
    let mut console = Console::open(place, &format!("{CALM}[services]\nmessenger = false"));
    console.send("Lost words");
    console.click("1012");
    console.wait_for("1 failed");
    let mut console = console.restart();
    console.wait_for("1 text failed");
    console.click("Car 11: 1 failed");
    console.until("its row to go", |console| !console.shows("1 failed"));
    let mut console = console.restart();
    console.wait_for("Running normally");
}

#[test]
fn closing_on_a_text_that_has_not_gone_asks_first() {
    let mut console = Console::open(Place::Here, &format!("{CALM}[[radios]]\nllid = 5"));
    console.send("When you get in");
    console.wait_for("held until the radio is back");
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
    let real = console.model().settings.clone();
    console.change(|settings| {
        let Settings { transmit, link, groups, network, faults, audio, .. } = settings;
        (transmit.level_percent.0, transmit.longest_key_down_s.0, link.hang_ms.0) = (59.8, 100, 0);
        (transmit.identification, faults.transmit_gain_db.0, audio.buffer_ms.0) =
            ("TEST".into(), -6.0, 33);
        groups.insert("Practice".into(), [CAR_11].into());
        network.allow.insert(CAR_11);
        settings.set_radio(RadioEntry::new(CAR_11, "Sergeant".into(), None));
    });
    console.attachment().order(Order::Calibrate(Calibration::scale(9000.0)));
    console.until("the change", |console| {
        level(console) == 59.8 && console.model().setup.calibration.is_some()
    });
    let practised = console.model().settings.clone();
    let mut console = console.restart();
    assert_eq!(console.model().settings, practised, "a fault and its cure are kept together");
    console.change(|settings| settings.radio.source = Source::Udp);
    console.until("the radio", |console| console.model().setup.feed.is_real());
    let mut console = console.restart();
    let Settings { transmit, link, groups, network, radios, audio, .. } =
        &*console.model().settings;
    assert_eq!(
        (transmit, link, groups, network, radios),
        (&real.transmit, &real.link, &real.groups, &real.network, &real.radios)
    );
    assert_eq!((audio.buffer_ms.0, console.model().setup.calibration), (33, None));
    console.change(|settings| settings.radio.source = Source::Simulator);
    console.until("the practice again", |console| console.model().setup.settings == practised);
}

#[test]
fn a_simulated_car_that_is_removed_loses_its_row() {
    let mut console = Console::open(Place::Here, &CALM.replace("= 2", "= 3"));
    console.wait_for("No status 3");
    console.click("More for radios");
    console.click("Edit Car 11…");
    console.click("Remove from the table");
    console.change(|settings| settings.simulator.mobiles.0 = 2);
    console.wait_for("All 1");
    console.wait_for("No status 1");
    console.click("Undo");
    console.wait_for("No status 2");
    assert!(console.model().snapshot.clients.iter().map(|client| client.llid).eq([CAR_11, CAR_12]));
}

#[test]
fn a_live_radios_address_is_taken_only_on_purpose() {
    let mut console = Console::open(Place::Here, CALM);
    console.wait_for("10.1.0.11");
    console.click("Add a radio");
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
    console.click("More for radios");
    console.click("Edit Spare…");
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
    console.wait_for("No status 2");
    console.click("Groups");
    console.click("New group");
    console.type_text("Nights");
    for name in ["Spare", "Car 12"] {
        console.harness.get_by_role_and_label(Role::Button, name).click();
        console.harness.run_steps(2);
    }
    console.click("Save");
    console.wait_for("Send to Nights");
    console.send("Roll call");
    console.wait_for("1 of 2 have it");
    console.click("Resend to the rest (1)");
    console.until("the copy", |console| console.texts().len() == 3);
    assert_eq!(
        console.texts().into_iter().map(|(llid, _)| llid).collect::<Vec<_>>(),
        [spare, CAR_12, spare]
    );
    let console = console.restart();
    assert!(console.model().settings.groups["Nights"].iter().eq(&[spare, CAR_12]));
}

fn a_screen_text_that_is_too_long_is_counted_and_kept(place: Place) {
    let mut console = Console::open(place, CALM);
    console.click("Shown on");
    console.click("To the radio's screen");
    console.send(&"é".repeat(201));
    console.wait_for("201/200: too long");
    console.press(Modifiers::NONE, Key::End);
    console.press(Modifiers::NONE, Key::Backspace);
    console.press(Modifiers::NONE, Key::Enter);
    console.until("the text", |console| !console.texts().is_empty());
    assert_eq!(console.texts(), [(CAR_11, "é".repeat(200))]);
}

fn a_small_window_has_the_whole_first_screen_and_is_worked_by_keys(place: Place) {
    let mut console = Console::open(place, CALM).restart_after(leave_an_emergency).small();
    console.wait_for("Car 12: emergency");
    let before = console.place_of("Radios");
    console.press(Modifiers::COMMAND, Key::R);
    console.press(Modifiers::NONE, Key::ArrowUp);
    assert_eq!(console.model().selected, Some(CAR_12));
    console.press(Modifiers::NONE, Key::Enter);
    console.enter("By keys alone");
    console.until("the text", |console| console.texts() == [(CAR_12, "By keys alone".to_owned())]);
    console.change(|settings| {
        settings.set_radio(RadioEntry::new(
            CAR_12,
            "The long name of a patrol sergeant's car".into(),
            None,
        ))
    });
    console.wait_for("Send to The long name");
    console.attachment().model.notice = Some(Notice::Problem("A notice".into()));
    console.harness.run_steps(4);
    assert_eq!(console.place_of("Radios"), before);
    let window = console.harness.ctx.content_rect();
    let send = "Send to The long name of a patrol sergeant's car";
    for name in [
        "Scope",
        "Constellation",
        "Packets",
        "1011",
        "10.1.0.11",
        "PTT",
        "BUSY",
        "RX",
        "No tones",
        "technician",
        "Inhibit transmit",
        send,
    ] {
        assert!(
            window.contains_rect(console.place_of(name)) && console.place_of(name).width() > 20.0,
            "{name}"
        );
    }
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
    console.click("Bench");
    assert!(!console.shows("Nothing to correct"));
    console.click("Radio tests");
    console.click("Find shortest timing");
    console.until("a shorter lead", |console| {
        matches!(&console.model().tests[0], Some(crate::engine::bench::Test::Timing(search)) if search.steps.len() > 1)
    });
    let (model, point) = (console.model(), station::Point::Received);
    let report = crate::console::bench::keeping::report(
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
    console.wait_for("Off the air, playing long.wav");
    for (second, shown) in [(205, "3:25 of 3:31"), (200, "3:20 of 3:31")] {
        console.attachment().order(Order::Transport(Control::Seek(second)));
        console.wait_for(shown);
    }
    assert!(console.model().snapshot.clients.is_empty());
    console.click("Play");
    console.wait_for("Send to Radio 77");
}

#[test]
fn tones_are_refused_on_the_radios_card() {
    let devices =
        "[audio]\noutput = \"plughw:CARD=Radio\"\n[console]\nalert_device = \"hw:Radio,0\"";
    let mut console = Console::open(Place::Here, &format!("{CALM}{devices}"));
    console.wait_for("Alert tones cannot be played");
    assert!(console.shows("No sound"));
}

#[test]
fn a_dialog_has_the_keyboard_every_time_and_the_radio_that_it_adds_is_selected() {
    let mut console = Console::open(Place::Here, CALM);
    for llid in [77, 78] {
        console.click("Add a radio");
        console.enter(&llid.to_string());
        console.until("the radio", |console| console.model().client(Llid::new(llid)).is_some());
        assert_eq!(console.model().selected, Some(Llid::new(llid)));
    }
}

#[test]
fn no_recording_is_played_over_an_emergency() {
    let mut console = Console::open(Place::Here, CALM).restart_after(leave_an_emergency);
    console.wait_for("Car 12: emergency");
    console.harness.state_mut().play("any.wav".into());
    console.wait_for("there is an emergency that nobody has acknowledged");
}
