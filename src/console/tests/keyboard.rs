//! The console with no pointer, in a small window.

use eframe::egui::{Popup, vec2};
use egui_kittest::kittest::NodeT;

use super::*;
use crate::engine::{MessageState, TextMessage, Via};

const CALM: &str =
    "[gateway]\nreflector = false\n[simulator]\ntalkers = false\ntraffic = false\nmobiles = 30\n";

impl Console {
    fn small(mut self) -> Console {
        self.harness.set_size(vec2(683.0, 467.0));
        self.harness.run_steps(3);
        self
    }

    fn key(&mut self, key: Key) {
        self.press(Modifiers::NONE, key);
    }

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
        assert_eq!(console.focused().unwrap(), "Call alert");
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
    assert_eq!(console.focused().unwrap(), "Export CSV…");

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
    console.key(Key::F6);
    console.focus_on("Radio");
    [Key::Enter, Key::ArrowDown].into_iter().for_each(|key| console.key(key));
    (0..20).for_each(|_| console.key(Key::Tab));
    assert!(console.focused().unwrap().starts_with("Car 3") && console.can_see_the_focus());
}

/// With twelve texts from Car 12, all but the first three unread.
fn with_unread_texts() -> Console {
    let text = |number: u64| {
        let (wall, llid) = (WallTime::now(), Llid::new(1012));
        let message = TextMessage {
            id: Ticket(number),
            written: wall,
            llid,
            from: None,
            via: Via::Computer,
            text: format!("Text {number}."),
            state: MessageState::Received,
            settled: None,
            author: None,
            number: None,
            serial: None,
            unread: number > 3,
        };
        Event { time: Default::default(), wall, kind: EventKind::Message(message) }
    };
    let texts: Vec<_> = (1..=12).map(text).collect();
    Console::open(Place::Here, CALM).restart_after(|folder| leave(folder, &texts)).small()
}

fn is_in_view(console: &Console, text: &str) -> bool {
    let pane = console.place_of("Ask").bottom()..console.place_of("Send to Car 12").top();
    pane.contains(&console.place_of(text).center().y)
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
    console.attachment().model.notice = Some("A notice".into());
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
fn a_card_moves_off_the_control_that_has_the_keyboard() {
    let mut console = Console::open(Place::Here, CALM).small();
    let notice = "A notice of some length. ".repeat(8);
    console.attachment().model.notice = Some(notice.clone());
    console.key(Key::F4);
    let (foot, mut has_moved) = (console.place_of(&notice), false);
    for _ in 0..50 {
        console.key(Key::Tab);
        let control = crate::console::parts::focus::focused(&console.harness.ctx).unwrap();
        assert!(!console.place_of(&notice).contains(control.rect.center()));
        has_moved |= console.place_of(&notice) != foot;
    }
    assert!(has_moved);
}
