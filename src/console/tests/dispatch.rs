//! What a dispatcher does.

use super::*;

in_both_places! {
    a_new_user_sees_traffic_and_has_a_message_delivered,
    a_message_that_cannot_go_says_why,
    a_text_for_a_radio_that_is_off_waits_through_a_restart_until_it_is_withdrawn,
    the_first_text_to_a_motorola_goes_to_its_screen,
    settings_and_names_survive_a_restart,
    a_missing_device_is_named_and_the_console_stays_open,
    an_emergency_stays_through_a_restart_until_it_is_acknowledged_and_cleared,
    history_finds_a_message_after_a_restart,
    a_quiet_console_asks_for_no_repaint,
}

fn a_new_user_sees_traffic_and_has_a_message_delivered(place: Place) {
    let mut console = Console::open(place, QUIET);
    console.wait_for("SIMULATED");
    console.wait_for("Asks to register");
    console.send("Radio check from the desk");
    console.until("delivery", |console| {
        console.message_state("Radio check from the desk") == Some("delivered")
    });
    console.click("Text \"Radio check from the desk\"");
    assert!(console.shows("port 6540 to 6540") && console.shows("45 00"));
}

fn a_message_that_cannot_go_says_why(place: Place) {
    let mut console = Console::open(place, QUIET);
    console.click("Inhibit transmit");
    console.send("Anyone?");
    console.wait_for("failed: transmit is inhibited");
}

fn a_text_for_a_radio_that_is_off_waits_through_a_restart_until_it_is_withdrawn(place: Place) {
    let mut console =
        Console::open(place, &format!("{QUIET}[[radios]]\nllid = 5\nname = \"Spare\""));
    console.send("When you get in");
    console.wait_for("waiting for the radio");
    let mut console = console.restart();
    console.click("Withdraw");
    console.wait_for("failed: withdrawn by the dispatcher");
}

fn the_first_text_to_a_motorola_goes_to_its_screen(place: Place) {
    let mut console =
        Console::open(place, &QUIET.replace("mobiles = 2", "mobiles = 4\ntraffic = false"));
    let apx = Llid::new(1014);
    console.until("its start-up", |console| {
        console.model().client(apx).is_some_and(|client| client.manner.screen)
    });
    console.attachment().select(Party::Radio(apx));
    console.send("Can you read this?");
    console.wait_for("Screen text \"Can you read this?\"");
}

fn settings_and_names_survive_a_restart(place: Place) {
    let mut console = Console::open(place, &format!("# Our site\n{QUIET}"));
    console.wait_for("Car 11");
    console.click("Edit…");
    console.fill("Name", "Sergeant");
    console.click("Settings");
    console.fill("NAC", "0x1000");
    assert!(console.shows("is not a NAC"));
    console.fill("NAC", "1a3");
    console
        .until("the change", |console| console.model().setup.settings.radio.nac.value() == 0x1A3);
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

fn a_missing_device_is_named_and_the_console_stays_open(place: Place) {
    let mut console = Console::open(
        place,
        &format!(
            "[radio]\nsource = \"udp\"\n[audio]\nudp_listen = \"{}\"\n[gateway]\nreflector = false\n\
             [ptt]\ninverted = true\nmethod = \"dtr\"\nport = \"/no/such/port\"",
            crate::testing::free_address()
        ),
    );
    console.wait_for("Cannot open the serial port \"/no/such/port\"");
    console.click("Settings");
    assert!(console.shows("Changes act at once"));
}

fn an_emergency_stays_through_a_restart_until_it_is_acknowledged_and_cleared(place: Place) {
    let mut console = Console::open(place, QUIET).restart_after(leave_an_emergency);
    console.wait_for("EMERGENCY (SIMULATED): Car 12");
    console.click("Acknowledge");
    console.until("the banner go", |console| !console.shows("EMERGENCY"));
    let mut console = console.restart();
    console.wait_for("Asks to register");
    assert!(!console.shows("EMERGENCY") && !console.shows("Running normally"));
    console.wait_for("SOS seen");
    console.click("Show");
    console.click("Clear emergency");
    console.until("its end", |console| !console.shows("SOS"));
    let mut console = console.restart();
    console.wait_for("Running normally");
}

#[test]
fn an_alarm_off_the_air_raises_the_banner_and_asks_for_attention() {
    let mut console = Console::open(Place::Here, QUIET);
    let alarm = ControlMessage {
        topic: Topic::Emergency { group: 1, man_down: false },
        source: Llid::new(77),
        target: Llid::EVERYONE,
    };
    let path = console.folder.path().join("alarm.wav");
    crate::device::audio::wav::write(
        &path,
        &modulate(&Unit::Control(vec![alarm.block()]).frame(Nac::DEFAULT), 30.0),
    )
    .unwrap();
    console.harness.state_mut().play(path);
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
    console.wait_for("EMERGENCY (PLAYBACK): 77");
    console.harness.key_press(Key::F9);
    console.wait_for("Not cleared (PLAYBACK): 77");
}

fn history_finds_a_message_after_a_restart(place: Place) {
    let mut console = Console::open(place, QUIET);
    let began = WallTime::now();
    console.send("Meet at the depot");
    console.until("delivery", |console| {
        console.message_state("Meet at the depot") == Some("delivered")
    });
    let mut console = console.restart();
    console.until("the conversation", |console| {
        console.message_state("Meet at the depot") == Some("delivered")
    });
    console.click("History");
    console.fill("Radio", "ar 11");
    console.fill("From", &crate::clock::local(began, "%H:%M"));
    console.fill("Text", "THE DEPOT");
    console.until("only that", |console| {
        console.shows("Meet at the depot") && !console.shows("Packet")
    });
    console.click("Meet at the depot");
    assert!(console.shows("Car 11 (LLID 1011)"));
    console.press(Modifiers::NONE, Key::Escape);
    console.fill("Radio", "car");
    console.wait_for("2 radios fit");
    console.fill("Radio", "1012");
    console.wait_for("Nothing matches");
    console.fill("From", "yesterdayish");
    console.wait_for("is not a time like");
}

fn a_quiet_console_asks_for_no_repaint(place: Place) {
    let mut console = Console::open(place, &QUIET.replace("mobiles = 2", "mobiles = 0"));
    console.wait_for("No radios yet");
    // A stray burst of noise may light BUSY, so any one quiet second will do.
    crate::testing::until("a second without a repaint", || {
        console.harness.run_steps(3);
        std::thread::sleep(Duration::from_secs(1));
        !console.harness.ctx.has_requested_repaint()
    });
}
