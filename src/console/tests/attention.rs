//! Emergencies: several at once, in every view, and whatever else is going on.

use super::*;

fn with_two() -> Console {
    let mut console = Console::open(Place::Here, CALM)
        .restart_after(|folder| leave_emergencies(folder, &[1012, 1011]));
    console.wait_for("2 emergencies");
    console
}

#[test]
fn each_of_two_has_its_own_card_in_the_same_place_in_every_view_of_a_small_window() {
    let mut console = with_two().small();
    let buttons = |console: &Console| {
        ["Acknowledge Car 12", "Acknowledge Car 11"].map(|name| console.place_of(name))
    };
    let places = buttons(&console);
    assert!(places.iter().all(|place| place.bottom() < console.place_of("Ask").top()));
    let is_timer = |label: &&String| label.len() == 4 && ("1:30".."4:00").contains(&label.as_str());
    assert!(console.labels().iter().filter(is_timer).count() >= 2, "each alarm's own timer");
    for view in [Key::F2, Key::F3, Key::F4, Key::F5, Key::F6] {
        console.key(view);
        assert_eq!(buttons(&console), places);
    }
    console.click("Acknowledge Car 11");
    console.wait_for("Taken by Console");
    assert!(console.shows("Acknowledge Car 12") && console.shows("Clear Car 11"));
}

#[test]
fn a_dialog_covers_no_emergency_and_blocks_neither_acknowledge_nor_inhibit() {
    let mut console = with_two().small();
    console.click("Add a radio");
    assert!(console.place_of("Close").right() < console.place_of("Acknowledge Car 12").left());
    console.click("Acknowledge Car 12");
    console.wait_for("Taken by Console");
    console.click("Inhibit transmit");
    console.until("the inhibit", |console| console.model().setup.settings.transmit.inhibit);
    assert!(console.shows("Fixed address"));
}

#[test]
fn f9_in_mid_sentence_only_points_the_emergency_out_and_the_sentence_goes_on() {
    let mut console = with_two();
    std::thread::sleep(Duration::from_secs(2));
    console.type_text("you are");
    console.key(Key::F9);
    assert!(console.shows("Press F9 again"));
    console.type_text(" clear");
    console.key(Key::F9);
    console.key(Key::F9);
    console.wait_for("Clear Car 12");
    console.key(Key::F9);
    console.type_text(" now");
    console.key(Key::Enter);
    console.until("the text", |console| !console.texts().is_empty());
    assert_eq!(console.texts(), [(CAR_11, "you are clear now".to_owned())]);
    assert!(console.shows("Acknowledge Car 11"));
}

#[test]
fn a_held_text_knows_when_it_was_delivered() {
    let mut console = Console::open(Place::Here, &format!("{CALM}[[radios]]\nllid = 1013"));
    console.attachment().select(Party::Radio(Llid::new(1013)));
    console.send("When you get in");
    console.wait_for("Radio 1013: 1 held");
    let switched_on = WallTime::now();
    console.change(|settings| settings.simulator.mobiles.0 = 3);
    console
        .until("delivery", |console| console.message_state("When you get in") == Some("delivered"));
    let text = console.model().messages.iter().find(|text| text.author.is_some()).unwrap();
    assert!(
        text.written < switched_on && text.settled > Some(switched_on) && !console.shows("1 held")
    );
}
