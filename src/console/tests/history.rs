//! Finding what was said, and the record of an incident.

use super::*;

in_both_places! {
    history_opens_on_people_and_finds_a_message_after_a_restart,
    one_click_gives_the_record_of_an_incident,
}

fn history_opens_on_people_and_finds_a_message_after_a_restart(place: Place) {
    let (mut console, began) = (Console::open(place, QUIET), WallTime::now());
    console.send("Meet at the depot");
    console.until("delivery", |console| {
        console.message_state("Meet at the depot") == Some("delivered")
    });
    let mut console = console.restart();
    console.until("the conversation", |console| {
        console.message_state("Meet at the depot") == Some("delivered")
    });
    console.click("History");
    console.wait_for("Meet at the depot");
    assert!(
        console.shows(" to Car 11") && !console.shows("Packet") && !console.shows("sent a text")
    );
    console.click("Everything");
    console.wait_for("Packet");
    console.click("Texts");
    console.fill("Radio", "ar 11");
    console.fill("From", &crate::clock::local(began, "%H:%M"));
    console.fill("Words", "THE DEPOT");
    console.wait_for("1 entry");
    console.fill("Radio", "car");
    console.wait_for("2 radios fit");
    console.fill("Radio", "1012");
    console.wait_for("Nothing matches");
    console.fill("From", "yesterdayish");
    console.wait_for("is not a time like");
}

fn one_click_gives_the_record_of_an_incident(place: Place) {
    let ago = |minutes: u64| WallTime::now() - Duration::from_secs(60 * minutes);
    let mut console = Console::open(place, CALM).restart_after(|folder| {
        leave(
            folder,
            &[
                received(5, ago(90), "Long before", false),
                received(6, ago(5), "<b>Shots</b> & more", false),
            ],
        );
        leave_an_emergency(folder);
    });
    console.click("Acknowledge Car 12");
    console.wait_for("Taken by");
    console.click("History");
    console.click("Emergency alarm");
    console.click("Print the incident round this");
    console.wait_for("The record is opening");
    let name = if place == Place::Here { "site.incidents" } else { "desk.incidents" };
    let file =
        std::fs::read_dir(console.folder.path().join(name)).unwrap().next().unwrap().unwrap();
    let page = std::fs::read_to_string(file.path()).unwrap();
    let places = [
        "incident: Car 12",
        "&lt;b&gt;Shots&lt;/b&gt; &amp; more",
        "taken by",
        "acknowledged the emergency",
    ];
    assert!(places.map(|words| page.find(words).unwrap()).is_sorted(), "{page}");
    assert!(!page.contains("Long before") && !page.contains("<b>") && !page.contains("register"));
}
