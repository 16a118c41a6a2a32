//! The checklist, and finding a setting.

use super::*;

in_both_places! {
    a_wrong_transmit_level_fails_its_step_and_passes_once_the_cure_is_taken,
}

fn a_wrong_transmit_level_fails_its_step_and_passes_once_the_cure_is_taken(place: Place) {
    let mut console = Console::open(place, &format!("{CALM}[faults]\ntransmit_gain_db = 3"));
    console.click("Set up");
    console.click("The transmit level is right: Not measured");
    console.click("Plug in a simulated SDR");
    console.until("the SDR", |console| console.model().instruments.monitor.is_some());
    console.click("Measure it");
    console.wait_for("Lower it from 30% to 21%");
    console.until("the pattern's end", |console| !console.model().snapshot.signalling);
    console.click("Set the level to 21%");
    console.until("the change", |console| {
        console.model().setup.settings.transmit.level_percent.0 < 22.0
    });
    console.click("Measure it");
    console.wait_for("The transmit level is right: Passes");
}

#[test]
fn a_low_input_no_tones_and_an_inhibit_each_fail_with_the_cure() {
    let mut console =
        Console::open(Place::Here, &format!("{QUIET}[faults]\nreceive_gain_db = -30"));
    console.click("Set up");
    console.click("Radios are heard clearly: Fails");
    console.wait_for("Input is very low: raise it about");
    for step in [
        "The access code matches: Passes",
        "PTT keys the radio: Passes",
        "Alert tones can be heard: Fails",
    ] {
        console.wait_for(step);
    }
    console.key(Key::F12);
    console.wait_for("PTT keys the radio: Fails");
}

#[test]
fn a_real_radio_that_is_not_there_passes_nothing() {
    let listen = crate::testing::free_address();
    let mut console = Console::open(
        Place::Here,
        &format!("{CALM}[radio]\nsource = \"udp\"\n[audio]\nudp_listen = \"{listen}\""),
    );
    console.click("Set up");
    console.wait_for("It knows a free channel: Not measured");
    console.wait_for("0 of 8 pass");
    assert!(
        console.shows("The radio is connected: Fails") && console.shows("The station only listens")
    );
}

#[test]
fn a_search_finds_a_setting_that_is_folded_away_and_leaves_out_the_rest() {
    let mut console = Console::open(Place::Here, CALM);
    console.click("Settings");
    assert!(console.shows("Theme") && !console.shows("Largest fragment"));
    console.fill("Search the settings", "FRAGMENT");
    assert!(
        console.shows("Largest fragment")
            && console.shows("Practice only")
            && !console.shows("Theme")
    );
    console.fill("Search the settings", "no such thing");
    assert!(console.shows("No setting matches"));
    console.click("No tones");
    assert!(console.shows("Test the tones") && !console.shows("Theme"));
}
