//! The keys that work in every view.

use eframe::egui::{Context, Key, Modifiers};

use crate::console::dispatch::{clients, packet_log};
use crate::console::history;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::Model;
use crate::console::model::view::View;
use crate::settings::{Theme, Whole};

pub fn take(ctx: &Context, model: &Model, view: &mut View, actions: &mut Actions) {
    let pressed =
        |modifiers: Modifiers, key: Key| ctx.input_mut(|input| input.consume_key(modifiers, key));
    *view = View::ALL
        .into_iter()
        .find(|&(.., key)| pressed(Modifiers::NONE, key))
        .map_or(*view, |(view, ..)| view);
    let search = match *view {
        View::History => (View::History, history::text_id()),
        _ => (View::Dispatch, packet_log::filter_id()),
    };
    for (key, (wanted, id)) in [(Key::F, search), (Key::R, (View::Dispatch, clients::table_id()))] {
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
        *view = View::Dispatch;
        actions.0.extend(
            model.messages.marked().next().map(|oldest| Action::Select(model.party_of(oldest))),
        );
    }
    if pressed(Modifiers::COMMAND, Key::T) {
        let other =
            if model.settings.console.theme == Theme::Dark { Theme::Light } else { Theme::Dark };
        actions.change(model, |settings| settings.console.theme = other);
    }
    if pressed(Modifiers::COMMAND, Key::O) {
        actions.push(Action::ChooseRecording);
    }
    if pressed(Modifiers::NONE, Key::F9)
        && let Some(oldest) = model.snapshot.emergencies.first()
    {
        actions.acknowledge(oldest);
    }
    if pressed(Modifiers::NONE, Key::F12) {
        actions.change(model, |settings| settings.transmit.inhibit ^= true);
    }
}
