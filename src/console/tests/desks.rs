//! Several consoles on one service, and a service that comes and goes.

use super::*;
use crate::journal::{Kind, Query};

fn deeds(console: &Console) -> Vec<String> {
    let (query, mut rows) = (Query { kind: Some(Kind::Operator), ..Query::default() }, Vec::new());
    let mut take = |record: crate::journal::Record| {
        rows.push(record.text);
        Ok(())
    };
    console.model().queries.search(&query, &mut take).unwrap();
    rows
}

#[test]
fn what_one_desk_does_shows_on_the_other_and_is_journalled_under_its_name() {
    let mut first = Console::open(Place::Elsewhere, QUIET).restart_after(leave_an_emergency);
    let mut second = first.beside("Night desk", station::Role::Dispatcher);
    first.wait_for("Nobody has taken it");
    second.wait_for("Night desk");
    second.wait_for("dispatcher");
    second.send("From the night desk");
    first.until("the text", |console| {
        console.message_state("From the night desk") == Some("delivered")
    });
    second.click("Acknowledge Car 12");
    first.wait_for("Taken by Night desk at");
    let theirs =
        deeds(&first).into_iter().filter(|deed| deed.starts_with("Night desk")).collect::<Vec<_>>();
    assert!(
        ["sent", "acknowledged"].iter().all(|act| theirs.iter().any(|deed| deed.contains(act))),
        "{theirs:?}"
    );
}

#[test]
fn two_desks_that_have_not_seen_each_others_changes_keep_both() {
    let mut first = Console::open(Place::Elsewhere, QUIET);
    let mut second = first.beside("second", station::Role::Technician);
    first.change(|settings| settings.transmit.lead_ms = Whole(77));
    second.change(|settings| settings.transmit.lag_ms = Whole(88));
    for console in [&mut first, &mut second] {
        console.until("both", |console| {
            let transmit = &console.model().setup.settings.transmit;
            (transmit.lead_ms.0, transmit.lag_ms.0) == (77, 88)
        });
    }
}

#[test]
fn a_console_that_loses_its_station_says_so_and_misses_nothing() {
    let mut console = Console::open(Place::Elsewhere, CALM);
    console.send("Before");
    console.until("delivery", |console| console.message_state("Before") == Some("delivered"));
    let Service { _server: server, station } = console.service.take().unwrap();
    drop(server);
    console.wait_for("No contact with the station");
    assert!(!console.shows("Running normally") && console.model().traces.is_empty());
    console.key(Key::F12);
    console.wait_for("Nothing can be done without the station");
    let caller =
        station::Caller { name: "other".into(), role: station::Role::Dispatcher, desk: None };
    let (to, via) = (console.model().selected.unwrap(), crate::engine::Via::Computer);
    let draft =
        crate::engine::Draft { to, text: "Meanwhile".into(), via, confirmed: true, author: None };
    station.handle.order(caller, Order::Send { draft, key: "k".into() }, drop);
    crate::testing::until("its delivery", || {
        station
            .handle
            .state()
            .messages
            .iter()
            .any(|text| text.text == "Meanwhile" && text.state.is_final())
    });
    let server = Server::start(&station.handle, false).unwrap();
    console.wait_for("Text \"Meanwhile\"");
    console.await_station();
    assert!(!console.shows("No contact") && !console.shows("without the station"));
    drop((server, station));
    console.wait_for("No contact with the station");
    console.service = Some(Service::start(console.folder.path()));
    console.await_station();
    let is_ours = |text: &&crate::engine::TextMessage| text.author.is_some();
    let texts: Vec<_> =
        console.model().messages.iter().filter(is_ours).map(|text| &*text.text).collect();
    assert_eq!(texts, ["Before", "Meanwhile"]);
}

#[test]
fn a_viewer_can_only_look_and_a_removed_token_is_asked_for_again() {
    let first = Console::open(Place::Elsewhere, QUIET);
    let mut viewer = first.beside("lobby", station::Role::Viewer);
    viewer.wait_for("delivered");
    viewer.harness.key_press(Key::F12);
    viewer.wait_for("Only a dispatcher may do that");
    Tokens::beside(&first.service.as_ref().unwrap().station.handle.file).remove("lobby").unwrap();
    viewer.wait_for("This desk's token is no longer in use");
}

#[test]
fn a_token_is_made_in_settings_and_is_asked_for_with_no_error_until_a_wrong_one_is_typed() {
    let mut first = Console::open(Place::Elsewhere, QUIET);
    first.find_setting("token");
    first.wait_for("Remove first desk");
    first.fill("Name of a new token", "Lobby");
    first.wait_for("Remove Lobby");
    let (_, token) = first.model().new_token.clone().unwrap();
    let mut target = first.service.as_ref().unwrap().target("other", station::Role::Viewer);
    target.credentials.token = None;
    let mut second = Console::attach(Some(target), first.folder.clone());
    second.wait_for("Sign in to a station");
    assert!(!second.shows("not accept") && !second.shows("No contact"));
    second.enter("p25_wrong");
    second.wait_for("does not accept that token");
    second.enter(&token);
    second.wait_for("Lobby");
    assert!(
        second.model().may(station::Role::Dispatcher)
            && !second.model().may(station::Role::Technician)
    );
    first.click("Remove Lobby");
    first.click("Yes, lock it out");
    second.until("its loss", |console| !console.model().is_attached());
    first.click("History");
    first.click("Other kinds");
    first.click("Changes of settings");
    first.wait_for("the token of Lobby was removed, by first desk");
    assert!(first.shows("a dispatcher's token was made for Lobby") && !first.shows(&token));
}

#[test]
fn a_certificate_that_is_not_the_pinned_one_is_refused() {
    let first = Console::open(Place::Elsewhere, QUIET);
    let mut target = first.service.as_ref().unwrap().target("second", station::Role::Viewer);
    let real = target.credentials.fingerprint.replace("00".repeat(32)).unwrap();
    let mut second = Console::attach(Some(target), first.folder.clone());
    second.wait_for(&real);
    assert!(!second.model().is_attached() && !second.shows("Car 11"));
}
