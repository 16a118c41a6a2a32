//! The console with no pointer, in a small window.

use std::collections::HashSet;

use eframe::egui::{Popup, accesskit};

use super::*;

const CALM: &str = "[gateway]
reflector = false
[simulator]
talkers = false
traffic = false
mobiles = 30
";

impl Console {
    fn focus_on(&mut self, label: &str) {
        self.harness.get_all_by_label(label).next().unwrap().focus();
        self.harness.run_steps(3);
    }

    fn focused(&self) -> Option<String> {
        let node = self.harness.query_all_by(|node| node.is_focused()).last()?;
        node.accesskit_node().label()
    }

    fn can_see_the_focus(&self) -> bool {
        let control = crate::console::parts::focus::focused(&self.harness.ctx).unwrap();
        control.interact_rect.contains(control.rect.center())
    }
}

#[test]
fn a_choice_closes_its_menu_and_the_keyboard_comes_back() {
    let mut console = Console::open(Place::Here, CALM).small();
    console.wait_for("Ask");
    for last in [Key::Enter, Key::Escape] {
        console.focus_on("Ask");
        [Key::Space, Key::ArrowDown].into_iter().for_each(|key| console.key(key));
        assert_eq!(console.focused().unwrap(), "Ring the radio");
        console.key(last);
        assert!(!Popup::is_any_open(&console.harness.ctx));
        assert_eq!(console.focused().unwrap(), "Ask");
    }
    [Key::Space].into_iter().chain([Key::Tab; 5]).for_each(|key| console.key(key));
    assert!(!Popup::is_any_open(&console.harness.ctx));
}

#[test]
fn tab_goes_on_from_where_the_keyboard_was_lost() {
    let mut console = Console::open(Place::Here, CALM).small();
    console.key(Key::F2);
    console.focus_on("Refresh");
    [Key::Escape, Key::Tab].into_iter().for_each(|key| console.key(key));
    assert_eq!(console.focused().unwrap(), "Export");

    console.key(Key::F3);
    console.focus_on("Transmit pattern");
    console.key(Key::Enter);
    console.until("the pattern", |console| console.model().snapshot.signalling);
    console.harness.run_steps(3);
    console.key(Key::Tab);
    assert_eq!(console.focused().unwrap(), "Stop");
}

#[test]
fn a_long_drop_down_follows_the_keyboard() {
    let mut console = Console::open(Place::Here, CALM).small();
    console.until("the fleet", |console| console.model().snapshot.clients.len() == 30);
    console.key(Key::F3);
    console.click("Radio tests");
    console.harness.get_by_role_and_label(Role::ComboBox, "Radio").focus();
    console.harness.run_steps(3);
    [Key::Enter, Key::ArrowDown].into_iter().for_each(|key| console.key(key));
    (0..20).for_each(|_| console.key(Key::Tab));
    assert!(console.focused().unwrap().starts_with("Car 3") && console.can_see_the_focus());
}

/// With twelve texts from Car 12, all but the first three unread.
fn with_unread_texts() -> Console {
    let text =
        |number: u64| received(number, WallTime::now(), &format!("Text {number}."), number > 3);
    let texts: Vec<_> = (1..=12).map(text).collect();
    Console::open(Place::Here, CALM).restart_after(|folder| leave(folder, &texts)).small()
}

fn is_in_view(console: &Console, text: &str) -> bool {
    let pane = console.place_of("Ask").bottom()..console.place_of("Message").top();
    console.harness.get_all_by_label(text).any(|node| pane.contains(&node.rect().center().y))
}

#[test]
fn a_reply_is_shown_though_it_opens_older_texts() {
    let mut console = with_unread_texts();
    console.attachment().model.selected = Some(Llid::new(1012));
    console.send("Reply");
    console.until("the reply", |console| console.message_state("Reply").is_some());
    console.harness.run_steps(5);
    assert!(is_in_view(&console, "Reply"));
}

#[test]
fn enter_twice_on_a_card_does_not_work_the_control_that_was_passed() {
    let mut console = Console::open(Place::Here, CALM).small();
    console.attachment().model.notice = Some(Notice::Problem("A notice".into()));
    console.focus_on("Inhibit transmit");
    console.focus_on("Dismiss");
    console.key(Key::Enter);
    assert!(!console.shows("A notice"));
    assert_ne!(console.focused().as_deref(), Some("Inhibit transmit"));
}

#[test]
fn the_oldest_unread_text_is_shown_when_it_is_opened_and_page_down_shows_the_rest() {
    let mut console = with_unread_texts();
    console.press(Modifiers::COMMAND, Key::U);
    console.until("the marks to go", |console| console.model().messages.all_marks().total() == 0);
    console.press(Modifiers::COMMAND, Key::M);
    assert!(is_in_view(&console, "Text 4.") && !is_in_view(&console, "Text 12."));
    (0..10).for_each(|_| console.key(Key::PageDown));
    assert!(is_in_view(&console, "Text 12."));
}

#[test]
fn tab_reaches_every_control_of_every_view_and_brings_it_into_sight() {
    let mut console =
        Console::open(Place::Here, super::CALM).restart_after(leave_an_emergency).small();
    console.wait_for("Registered as");
    for view in [Key::F1, Key::F6, Key::F2, Key::F3, Key::F5, Key::F4] {
        console.key(view);
        if view == Key::F4 {
            // Every row has one, whether it is folded away or is for other equipment.
            console.fill("Search the settings", "e");
        }
        let controls = |console: &Console| -> Vec<(_, Option<String>)> {
            let usable = console.harness.query_all_by(|node| {
                !node.is_disabled() && node.data().supports_action(accesskit::Action::Focus)
            });
            usable.map(|node| (node.accesskit_node().id(), node.accesskit_node().label())).collect()
        };
        let (before, mut reached) = (controls(&console), HashSet::new());
        for _ in 0..before.len() + 8 {
            console.key(Key::Tab);
            let Some(node) = console.harness.query_all_by(|node| node.is_focused()).last() else {
                continue;
            };
            reached.insert(node.accesskit_node().id());
            assert!(
                node.accesskit_node().role() == Role::Window || console.can_see_the_focus(),
                "{view:?} {:?}",
                console.focused()
            );
        }
        let after = controls(&console);
        let missed: Vec<_> = before
            .iter()
            .filter(|control| after.contains(*control) && !reached.contains(&control.0))
            .collect();
        let unnamed = after.iter().filter(|(_, name)| name.is_none()).count();
        assert!(
            before.len() > 15 && missed.is_empty() && unnamed == 0,
            "{view:?}: {missed:?}, and {unnamed} with no name"
        );
    }
}

#[test]
fn tab_never_goes_behind_a_dialog() {
    let mut console = Console::open(Place::Here, super::CALM);
    console.click("Asks to register");
    console.wait_for("Header octets");
    let reached: Vec<_> =
        (0..40).filter_map(|_| (console.key(Key::Tab), console.focused()).1).collect();
    let has = |name: &str| reached.contains(&name.to_owned());
    assert!(has("Older") && has("Close") && has("Inhibit transmit"));
    assert!(!has("Table of radios") && !has("Table of packets") && !has("Search radios"));
}

#[test]
fn the_dividers_move_by_the_arrow_keys() {
    let mut console = Console::open(Place::Here, super::CALM);
    for (divider, key, moved, axis) in [
        ("Width of the map", Key::ArrowRight, "Search radios", 0),
        ("Height of the packet log", Key::ArrowDown, "Packets", 1),
        ("Height of Needs attention", Key::ArrowDown, "Ask", 1),
        ("Width of the right column", Key::ArrowRight, "Needs attention", 0),
    ] {
        console.focus_on(divider);
        let before = console.place_of(moved).min[axis];
        console.key(key);
        assert!(console.place_of(moved).min[axis] > before + 20.0, "{divider}");
    }
}

#[test]
fn what_is_typed_in_a_setting_takes_effect_however_its_page_is_left() {
    let mut console = Console::open(Place::Here, CALM);
    let ways: [fn(&mut Console); 5] = [
        |console| console.click("Terminal"),
        |console| console.click("Network"),
        |console| console.key(Key::F7),
        |console| console.press(Modifiers::COMMAND, Key::M),
        |console| console.press(Modifiers::COMMAND, Key::R),
    ];
    for (days, leave) in (41..).zip(ways) {
        console.key(Key::F4);
        console.click("Journal");
        console.harness.get_by_role_and_label(Role::TextInput, "Days kept").focus();
        console.harness.run_steps(2);
        console.press(Modifiers::COMMAND, Key::A);
        console.type_text(&days.to_string());
        leave(&mut console);
        console.until(&format!("{days} days"), |console| {
            console.model().settings.storage.retention_days.0 == days && !console.shows("Days kept")
        });
    }
}

#[test]
fn a_setting_that_was_refused_is_told_of_when_its_page_is_left() {
    let mut console = Console::open(Place::Here, CALM);
    console.key(Key::F4);
    console.click("Journal");
    console.harness.get_by_role_and_label(Role::TextInput, "Days kept").focus();
    console.harness.run_steps(2);
    console.type_text("a year");
    console.click("Terminal");
    console.wait_for("Days kept was not changed");
}
