//! One text, with its state and what can be done about that.

use eframe::egui::{Frame, Ui, vec2};

use crate::cai::Llid;
use crate::console::model::actions::Actions;
use crate::console::model::state::{Model, Party};
use crate::console::model::words;
use crate::console::parts::button::button;
use crate::console::parts::text::{aside, hint, icon, text};
use crate::console::theme::{Icon, Tone, Type, palette, radius, sizes, space};
use crate::engine::{MessageState, TextMessage};
use crate::station::{Order, Role};

/// Of the conversation's width, the most that one takes.
const SHARE: f32 = 0.88;

pub fn sign_of(state: &MessageState) -> Icon {
    match state {
        MessageState::Delivered | MessageState::Received => Icon::CheckCheck,
        MessageState::Sent { .. } => Icon::Send,
        MessageState::Unconfirmed => Icon::Check,
        MessageState::Queued => Icon::Clock,
        MessageState::Waiting => Icon::Hourglass,
        MessageState::Failed(_) => Icon::CircleX,
    }
}

/// When it was written, by whom and to whom, as far as its place does not say.
fn byline(model: &Model, message: &TextMessage) -> String {
    let group = message.batch().map(|batch| batch.group.clone());
    let group = group.or((message.llid == Llid::EVERYONE).then(String::new));
    let parts = [
        message.is_encrypted().then(|| "Encrypted".to_owned()),
        Some(words::moment(message.written)),
        message.author.as_ref().map(|author| words::desk(&author.name)),
        message
            .terminal
            .as_ref()
            .filter(|name| **name != model.name(message.llid))
            .map(|name| format!("terminal {}", words::desk(name))),
        group.map(|name| format!("to {}", model.party_name(&Party::Group(name)))),
        message.from.map(|from| format!("{} to {}", model.name(from), model.name(message.llid))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

pub fn bubble(ui: &mut Ui, model: &Model, actions: &mut Actions, message: &TextMessage) {
    let (sizes, is_ours) =
        (sizes(ui.ctx()), message.from.is_none() && message.state != MessageState::Received);
    let (state, tone) = match message.state {
        MessageState::Waiting if message.terminal.is_some() => {
            ("held until the terminal answers".to_owned(), Tone::Warning)
        }
        _ => words::state(&message.state, message.written, message.settled),
    };
    let (body, by) = (text(words::paragraphs(&message.text)), aside(byline(model, message)));
    let (margin, remedy) =
        (vec2(sizes.pad - space::XS, sizes.gap - space::XS), remedy(model, message));
    let most = SHARE * ui.available_width() - 2.0 * margin.x;
    let state_width =
        if state.is_empty() { 0.0 } else { aside(&state).size(ui).x + 2.0 * sizes.chip };
    let lock = if message.is_encrypted() { sizes.chip } else { 0.0 };
    let foot = lock + by.size(ui).x + state_width;
    let inside = body.galley(ui, most, usize::MAX, None).size().x.max(foot).min(most).ceil() + 1.0;
    let contents = |ui: &mut Ui| {
        ui.set_width(inside);
        ui.spacing_mut().item_spacing = vec2(space::S, space::XS);
        ui.spacing_mut().interact_size.y = 0.0;
        body.selectable(ui);
        let outcome = |ui: &mut Ui| {
            icon(ui, sign_of(&message.state), Type::Small, tone);
            aside(&state).tone(tone).wrap(ui);
        };
        ui.horizontal_top(|ui| {
            if message.is_encrypted() {
                let how = match message.terminal {
                    Some(_) => "Encrypted, and authenticated",
                    None => "Encrypted with the radio's key, which does not prove who sent it",
                };
                hint(icon(ui, Icon::Lock, Type::Small, Tone::Faint), how);
            }
            by.line(ui);
            if foot <= most && !state.is_empty() {
                ui.add_space(space::S);
                outcome(ui);
            }
        });
        if foot > most && !state.is_empty() {
            ui.horizontal_top(outcome);
        }
        if let Some(remedy) =
            remedy.filter(|remedy| button(remedy.word()).outlined().small().clicked(ui))
        {
            remedy.apply(model, actions, message);
        }
    };
    let tint = match message.from {
        Some(_) => Tone::Voice,
        None if is_ours => Tone::Accent,
        None => Tone::Plain,
    };
    ui.horizontal_top(|ui| {
        ui.add_space(if is_ours {
            ui.available_width() - inside - 2.0 * margin.x - space::S
        } else {
            0.0
        });
        let frame = Frame::new()
            .fill(palette(ui).tint(tint))
            .corner_radius(radius::PANEL)
            .inner_margin(margin);
        frame.show(ui, |ui| ui.vertical(contents));
    });
}

#[derive(Clone, Copy)]
enum Remedy {
    Withdraw,
    Resend,
}

fn remedy(model: &Model, message: &TextMessage) -> Option<Remedy> {
    // A radio's words are not the dispatcher's to send, and a broadcast goes again only from its own place.
    let may_resend = message.from.is_none()
        && (message.has_failed() || message.state == MessageState::Unconfirmed)
        && model.party() == Some(model.party_of(message))
        && !is_superseded(model, message);
    let withdraw = message.state.may_be_withdrawn().then_some(Remedy::Withdraw);
    withdraw.or(may_resend.then_some(Remedy::Resend)).filter(|_| model.may(Role::Dispatcher))
}

impl Remedy {
    fn word(self) -> &'static str {
        match self {
            Remedy::Withdraw => "Withdraw",
            Remedy::Resend => "Resend",
        }
    }

    fn apply(self, model: &Model, actions: &mut Actions, message: &TextMessage) {
        let TextMessage { id, llid, via, ref text, .. } = *message;
        match (self, message.batch()) {
            (Remedy::Withdraw, _) => actions.order(Order::Withdraw(id)),
            (Remedy::Resend, Some(batch)) => {
                actions.send_copies(model, batch.clone(), &[llid], text.clone(), Some(via), true)
            }
            (Remedy::Resend, None) => actions.send(llid, text.clone(), via, llid != Llid::EVERYONE),
        }
    }
}

/// Whether a copy of a text to a group has been sent to its radio again.
fn is_superseded(model: &Model, copy: &TextMessage) -> bool {
    let mut later = model.messages.iter().rev().take_while(|other| other.id > copy.id);
    copy.batch().is_some()
        && later.any(|other| (other.llid, other.batch()) == (copy.llid, copy.batch()))
}
