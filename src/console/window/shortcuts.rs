//! The keys that work in every view.

use eframe::egui::{Context, Key, Modifiers};

use crate::console::dispatch::{packet_log, radios};
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::Model;
use crate::console::model::view::View;
use crate::console::{history, settings_view};
use crate::settings::{Theme, Whole};

pub const KEYS: [(&str, &str); 11] = [
    ("F9", "Acknowledge an emergency"),
    ("F12", "Inhibit transmit"),
    ("Ctrl+M", "Write a text"),
    ("Shift+Enter", "A new line in it"),
    ("Ctrl+U", "The oldest unread text"),
    ("Ctrl+R", "The table of radios"),
    ("Ctrl+F", "Search"),
    ("PgUp, PgDn", "Scroll"),
    ("Ctrl+T", "Dark or light"),
    ("Ctrl++, Ctrl+-", "Text size"),
    ("Ctrl+O", "Play a recording"),
];

pub fn take(ctx: &Context, model: &Model, view: &mut View, actions: &mut Actions) {
    let pressed =
        |modifiers: Modifiers, key: Key| ctx.input_mut(|input| input.consume_key(modifiers, key));
    *view = View::ALL
        .into_iter()
        .find(|&(view, .., key)| view.is_offered(model) && pressed(Modifiers::NONE, key))
        .map_or(*view, |(view, ..)| view);
    let search = match *view {
        View::History => (View::History, history::text_id()),
        View::Settings => (View::Settings, settings_view::search_id()),
        _ => (View::Dispatch, packet_log::filter_id()),
    };
    for (key, (wanted, id)) in [(Key::F, search), (Key::R, (View::Dispatch, radios::table_id()))] {
        if pressed(Modifiers::COMMAND, key) {
            *view = wanted;
            ctx.memory_mut(|memory| memory.request_focus(id));
        }
    }
    for (key, step) in [(Key::Plus, 10), (Key::Equals, 10), (Key::Minus, -10)] {
        if pressed(Modifiers::COMMAND, key) {
            let size = Whole::clamped(
                model.settings.console.text_size_percent.0.saturating_add_signed(step),
            );
            actions.change(model, |settings| settings.console.text_size_percent = size);
        }
    }
    if pressed(Modifiers::COMMAND, Key::M) {
        actions.push(Action::Write);
    }
    if pressed(Modifiers::COMMAND, Key::U) {
        model.messages.marked().take(1).for_each(|oldest| actions.write_to(model.party_of(oldest)));
    }
    if pressed(Modifiers::COMMAND, Key::T) {
        let other =
            if model.settings.console.theme == Theme::Dark { Theme::Light } else { Theme::Dark };
        actions.change(model, |settings| settings.console.theme = other);
    }
    if pressed(Modifiers::COMMAND, Key::O) {
        actions.push(Action::ChooseRecording);
    }
    if pressed(Modifiers::NONE, Key::F12) {
        actions.change(model, |settings| settings.transmit.inhibit ^= true);
    }
}
