//! One text, with its state and what can be done about that.

use eframe::egui::{Frame, Label, Margin, RichText, Ui};

use crate::cai::Llid;
use crate::clock::local;
use crate::console::model::actions::Actions;
use crate::console::model::state::{Model, Party};
use crate::console::parts::theme::palette;
use crate::engine::describe::printable;
use crate::engine::log::Severity;
use crate::engine::{MessageState, TextMessage};
use crate::station::{Order, Role};

pub fn state_words(state: &MessageState) -> (String, Severity) {
    match state {
        MessageState::Sent { attempt: attempt @ 2.. } => {
            (format!("sent, try {attempt}"), Severity::Warning)
        }
        MessageState::Waiting => ("waiting for the radio".to_owned(), Severity::Warning),
        MessageState::Unconfirmed => ("sent, unconfirmed".to_owned(), Severity::Warning),
        MessageState::Failed(reason) => (format!("failed: {reason}"), Severity::Bad),
        MessageState::Delivered => (state.word().to_owned(), Severity::Good),
        _ => (state.word().to_owned(), Severity::Plain),
    }
}

pub fn bubble(ui: &mut Ui, model: &Model, actions: &mut Actions, message: &TextMessage) {
    let (colours, incoming) = (palette(ui), message.state == MessageState::Received);
    let (words, severity) = state_words(&message.state);
    let (fill, left, right) = match message.from {
        Some(_) => (colours.voice.gamma_multiply(0.15), 20, 24),
        None if incoming => (colours.trace.gamma_multiply(0.2), 0, 40),
        None => (colours.well, 40, 8),
    };
    let frame = Frame::new()
        .fill(fill)
        .corner_radius(4)
        .inner_margin(Margin::symmetric(7, 2))
        .outer_margin(Margin { left, right, top: 0, bottom: 0 });
    let contents = |ui: &mut Ui| {
        ui.set_width(ui.available_width());
        ui.spacing_mut().item_spacing.y = 0.0;
        if let Some(from) = message.from {
            let ends = format!("{} to {}", model.name(from), model.name(message.llid));
            ui.label(RichText::new(ends).size(12.5).color(colours.voice));
        }
        ui.add(Label::new(printable(&message.text)).wrap().selectable(true));
        ui.horizontal_wrapped(|ui| {
            let group = message
                .batch()
                .map(|batch| batch.group.clone())
                .or((message.llid == Llid::EVERYONE).then(String::new));
            let all = group
                .map(|name| format!(", to {}", model.party_name(&Party::Group(name))))
                .unwrap_or_default();
            let by = message
                .author
                .as_ref()
                .map(|author| format!(", by {}", printable(&author.name)))
                .unwrap_or_default();
            ui.label(
                RichText::new(format!(
                    "{}, {}{all}{by}",
                    local(message.written, "%d %b %H:%M"),
                    message.via.word()
                ))
                .small()
                .weak(),
            );
            ui.label(RichText::new(words).size(12.5).color(colours.of(severity)));
            if model.may(Role::Dispatcher) {
                remedy(ui, model, actions, message);
            }
        });
    };
    frame.show(ui, contents);
}

fn remedy(ui: &mut Ui, model: &Model, actions: &mut Actions, message: &TextMessage) {
    let TextMessage { id, llid, via, ref text, .. } = *message;
    // A radio's words are not the dispatcher's to send, and a broadcast goes again only from its own place.
    let may_resend = message.from.is_none()
        && (message.has_failed() || message.state == MessageState::Unconfirmed)
        && model.party() == Some(model.party_of(message))
        && !is_superseded(model, message);
    if message.state.may_be_withdrawn() && ui.small_button("Withdraw").clicked() {
        actions.order(Order::Withdraw(id));
    } else if may_resend && ui.small_button("Resend").clicked() {
        match message.batch() {
            Some(batch) => {
                actions.send_copies(model, batch.clone(), &[llid], text.clone(), Some(via), true)
            }
            None => actions.send(llid, text.clone(), via, llid != Llid::EVERYONE),
        }
    }
}

/// Whether a copy of a text to a group has been sent to its radio again.
fn is_superseded(model: &Model, copy: &TextMessage) -> bool {
    let mut later = model.messages.iter().rev().take_while(|other| other.id > copy.id);
    copy.batch().is_some()
        && later.any(|other| (other.llid, other.batch()) == (copy.llid, copy.batch()))
}
