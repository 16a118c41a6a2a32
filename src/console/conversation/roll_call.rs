//! The texts that have been sent to a group, newest first, and who has each.

use std::collections::BTreeMap;

use eframe::egui::Ui;

use super::bubble::{bubble, sign_of};
use crate::cai::Llid;
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::model::words;
use crate::console::parts::button::button;
use crate::console::parts::card::{card, empty};
use crate::console::parts::text::{aside, icon, text};
use crate::console::theme::{Icon, Tone, Type, space};
use crate::engine::{Batch, MessageState, TextMessage};
use crate::station::{Order, Role};

/// The journal has the earlier ones.
const SHOWN: usize = 20;

/// One text, with each radio's latest copy of it.
struct Roll<'a> {
    first: &'a TextMessage,
    copies: BTreeMap<Llid, &'a TextMessage>,
}

/// Every copy of what has been sent to a group, oldest first.
pub fn texts<'a>(model: &'a Model, group: &str) -> Vec<&'a TextMessage> {
    let is_theirs = |message: &&TextMessage| match message.batch() {
        Some(batch) => batch.group == group,
        None => group.is_empty() && message.llid == Llid::EVERYONE,
    };
    model.messages.iter().filter(is_theirs).collect()
}

pub fn show(ui: &mut Ui, model: &Model, actions: &mut Actions, texts: &[&TextMessage]) {
    let mut rolls: Vec<Roll<'_>> = Vec::new();
    for &message in texts {
        let is_broadcast = message.llid == Llid::EVERYONE;
        match rolls.iter_mut().rfind(|roll| !is_broadcast && roll.first.batch() == message.batch())
        {
            Some(roll) => drop(roll.copies.insert(message.llid, message)),
            None => rolls
                .push(Roll { first: message, copies: BTreeMap::from([(message.llid, message)]) }),
        }
    }
    if rolls.is_empty() {
        empty(
            ui,
            Icon::Users,
            "No texts yet",
            "Each radio gets its own copy, and is counted as it answers.",
        );
    }
    for roll in rolls.iter().rev().take(SHOWN) {
        match roll.first.batch() {
            Some(batch) => {
                ui.push_id(&batch.id, |ui| {
                    card(ui, Tone::Accent, |ui| roll.show(ui, model, actions, batch))
                });
            }
            None => bubble(ui, model, actions, roll.first),
        }
    }
}

impl Roll<'_> {
    fn show(&self, ui: &mut Ui, model: &Model, actions: &mut Actions, batch: &Batch) {
        let copies = || self.copies.values();
        let delivered = copies().filter(|copy| copy.state == MessageState::Delivered).count();
        // One that is still on its way would arrive twice.
        let is_over =
            |copy: &&&TextMessage| copy.state.is_final() && copy.state != MessageState::Delivered;
        let rest: Vec<Llid> = copies().filter(is_over).map(|copy| copy.llid).collect();
        ui.spacing_mut().interact_size.y = 0.0;
        text(words::paragraphs(&self.first.text)).selectable(ui);
        let tone = if delivered == self.copies.len() { Tone::Good } else { Tone::Warning };
        let mut is_open: bool = ui.data(|data| data.get_temp(ui.scope_id())).unwrap_or_default();
        ui.horizontal(|ui| {
            let sign = if is_open { Icon::ChevronDown } else { Icon::ChevronRight };
            let tally = button(format!("{delivered} of {} have it", self.copies.len()))
                .hint("Who has it, and who has not");
            is_open ^= tally.icon(sign).quiet(tone).small().clicked(ui);
            let by =
                self.first.author.as_ref().map(|author| format!(", {}", words::desk(&author.name)));
            aside(words::moment(self.first.written) + &by.unwrap_or_default()).line(ui);
        });
        self.lock(ui);
        let id = ui.scope_id();
        ui.data_mut(|data| data.insert_temp(id, is_open));
        let resend = button(format!("Resend to the rest ({})", rest.len())).small();
        if !rest.is_empty() && resend.enabled(model.may(Role::Dispatcher)).clicked(ui) {
            actions.order(Order::Read(copies().map(|copy| copy.id).collect()));
            actions.send_copies(model, batch.clone(), &rest, self.first.text.clone(), None, true);
        }
        let mut copies: Vec<_> = copies().filter(|_| is_open).collect();
        copies.sort_by_key(|copy| copy.state == MessageState::Delivered);
        ui.spacing_mut().item_spacing.y = space::XS;
        for copy in copies {
            let (state, tone) = words::state(&copy.state, copy.written, copy.settled);
            ui.horizontal(|ui| {
                icon(ui, sign_of(&copy.state), Type::Small, tone);
                let how = if copy.is_encrypted() { ", encrypted" } else { "" };
                aside(format!("{}: {state}{how}", model.name(copy.llid))).tone(tone).line(ui);
            });
        }
    }

    /// One copy in clear gives the words away, so the lock is closed only if all are encrypted.
    fn lock(&self, ui: &mut Ui) {
        let all = self.copies.len();
        let (sign, words) = match self.copies.values().filter(|copy| copy.is_encrypted()).count() {
            0 => return,
            some if some < all => (Icon::LockOpen, format!("{some} of {all} encrypted")),
            _ => (Icon::Lock, "Encrypted".to_owned()),
        };
        ui.horizontal(|ui| {
            icon(ui, sign, Type::Small, Tone::Faint);
            aside(words).line(ui);
        });
    }
}
