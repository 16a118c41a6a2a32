//! The simulated car's terminal, and what the dispatcher sees of it.

use super::*;

#[test]
fn a_stolen_plate_is_a_hit_in_the_car_and_at_the_desk_until_it_is_noted() {
    let mut console = Console::open(Place::Here, CALM);
    console.click("Terminal");
    console.wait_for("KX4471 is stolen");
    console.type_text("kx4471");
    console.key(Key::Enter);
    console.wait_for("STOLEN: Plate kx4471");
    console.wait_for("Plate kx4471: STOLEN");
    console.wait_for("position");

    console.wait_for("En route");
    console.press(Modifiers::ALT, Key::Num3);
    console.press(Modifiers::COMMAND, Key::M);
    console.enter("Following it north");
    console.wait_for(", delivered");
    console.until("the status", |console| {
        console.model().client(CAR_11).unwrap().status.is_some_and(|one| one.status == 3)
    });
    console.harness.get_by_label("Message").focus();
    console.enter("Keep your distance");
    console.wait_for("Mark as read");
    console.until("the receipt", |console| {
        console.message_state("Keep your distance") == Some("delivered")
    });
    assert!(console.model().messages.iter().all(|text| text.terminal.as_deref() == Some("Car 11")));

    let mut console = console.restart();
    console.wait_for("Plate kx4471: a marked record");
    console.click("Note kx4471");
    console.click("History");
    console.click("Queries");
    console.until("the audit", |console| {
        console.shows("Plate kx4471")
            && console.shows("1 entry")
            && !console.shows("a marked record")
    });
    let mut console = console.restart();
    console.wait_for("Running normally");
}

#[test]
fn the_header_puts_an_open_emergency_before_a_hit() {
    let mut console = Console::open(Place::Here, CALM).restart_after(leave_an_emergency);
    console.wait_for("Car 12: emergency");
    console.click("Acknowledge Car 12");
    console.click("Terminal");
    console.wait_for("KX4471 is stolen");
    console.type_text("kx4471");
    console.key(Key::Enter);
    console.wait_for("Plate kx4471: STOLEN");
    assert!(console.shows("1 emergency open"));
}

#[test]
fn a_terminal_is_paired_and_removed_from_a_console_elsewhere() {
    let mut console = Console::open(Place::Elsewhere, CALM);
    let path = console.folder.path().join("car.json");
    console.attachment().pair("Laptop 7".into(), path.clone());
    console.wait_for("Laptop 7 is paired");
    assert_eq!(
        crate::device::files::key_file::load(&path).unwrap().own.credential.subject(),
        "Laptop 7"
    );
    console.find_setting("terminals");
    console.click("Remove Laptop 7");
    console.click("Yes, lock it out");
    console.wait_for("There are none yet");
    assert!(
        !console.labels().contains(&"Terminal".to_owned()),
        "only a console with its own simulator has that view"
    );
}

#[test]
fn records_that_are_added_can_be_asked_at_once_beside_the_invented_ones() {
    let mut console = Console::open(Place::Here, CALM);
    std::fs::write(console.folder.path().join("own.csv"), "Plate,Owner\nAB12,Library van\n")
        .unwrap();
    console.click("Terminal");
    console.wait_for("En route");
    console.click("Settings");
    console.click("Records and cars");
    console.fill("New kind of record", "plate");
    console.fill("Where it is", "own.csv");
    console.click("Terminal");
    console.wait_for("Plates come from your own records");
    console.type_text("ab12");
    console.key(Key::Enter);
    console.wait_for("Library van");
    console.until("both kinds", |console| console.labels().contains(&"Practice".to_owned()));
}
