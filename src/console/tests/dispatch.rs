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
    a_quiet_console_is_drawn_only_for_its_clock,
}

fn a_new_user_sees_traffic_and_has_a_message_delivered(place: Place) {
    let mut console = Console::open(place, CALM);
    console.wait_for("Simulator");
    console.wait_for("delivered");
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
    console.wait_for("held until the radio is back");
    assert!(console.shows("Spare: 1 held") && console.labels().contains(&"1 held".to_owned()));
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
    console.click("More for radios");
    console.click("Edit Car 11…");
    console.fill("Name", "Sergeant");
    console.find_setting("nac");
    console.fill("NAC", "0x1000");
    assert!(console.shows("is not a NAC"));
    console.fill("NAC", "1a3");
    console
        .until("the change", |console| console.model().setup.settings.radio.nac.value() == 0x1A3);
    let mut console = console.restart();
    assert_eq!(console.model().settings.radio.nac.value(), 0x1A3);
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
    let mut console = Console::open(place, CALM).restart_after(leave_an_emergency);
    console.wait_for("Car 12: emergency");
    console.click("Acknowledge Car 12");
    let taken = if place == Place::Here { "Taken by Console at" } else { "Taken by first desk at" };
    console.wait_for(taken);
    let mut console = console.restart();
    console.wait_for(taken);
    assert!(console.shows("1 emergency open") && !console.shows("Acknowledge"));
    console.click("Clear Car 12");
    console.enter("A false alarm");
    console.until("its end", |console| !console.shows("Car 12: emergency"));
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
    console.wait_for("Radio 77: emergency");
    console.click("Acknowledge Radio 77");
    console.wait_for("Taken by Console");
}

fn a_quiet_console_is_drawn_only_for_its_clock(place: Place) {
    let mut console = Console::open(place, &QUIET.replace("mobiles = 2", "mobiles = 0"));
    console.wait_for("No radios yet");
    for view in [Key::F1, Key::F6, Key::F2, Key::F4] {
        console.key(view);
        // A stray burst of noise may light BUSY, so any one quiet spell will do.
        console.until("a long wait", |console| {
            let delay = console.harness.output().viewport_output[&eframe::egui::ViewportId::ROOT]
                .repaint_delay;
            (Duration::from_millis(600)..Duration::from_millis(1400)).contains(&delay)
        });
    }
}

#[test]
fn a_status_chip_leaves_only_its_radios_but_never_hides_an_emergency() {
    let listed = format!(
        "{CALM}[[radios]]
llid = 5
name = \"Spare\""
    );
    let mut console = Console::open(Place::Here, &listed).restart_after(leave_an_emergency);
    console.wait_for("No status 1");
    console.click("Off 1");
    let rows = |console: &Console| {
        ["5", "1011", "1012"].map(|llid| console.labels().contains(&llid.to_owned()))
    };
    assert_eq!(rows(&console), [true, false, true]);
    console.click("All 3");
    assert_eq!(rows(&console), [true; 3]);
}

#[test]
fn acknowledgements_fold_into_the_packets_that_they_answer() {
    let mut console = Console::open(Place::Here, CALM);
    console.wait_for("answered");
    let has_acknowledgements = |console: &Console| {
        console
            .labels()
            .iter()
            .any(|label| label.starts_with("Packet ") && label.ends_with(" received"))
    };
    assert!(!has_acknowledgements(&console));
    console.click("More for packets");
    console.click("Fold acknowledgements");
    assert!(has_acknowledgements(&console));
}
