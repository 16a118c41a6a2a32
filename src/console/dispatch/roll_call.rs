//! The texts that have been sent to a group, newest first, and who has each.

use std::collections::BTreeMap;

use eframe::egui::{Button, CollapsingHeader, Frame, Label, Margin, RichText, Ui};

use super::bubble::{bubble, state_words};
use crate::cai::Llid;
use crate::clock::local;
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::theme::{self, palette};
use crate::engine::describe::printable;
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
        theme::empty(
            ui,
            "No texts yet. Each radio gets its own copy, and is counted as it answers.",
        );
    }
    for roll in rolls.iter().rev().take(SHOWN) {
        match roll.first.batch() {
            Some(batch) => {
                let frame = Frame::new()
                    .fill(palette(ui).well)
                    .corner_radius(4)
                    .inner_margin(Margin::symmetric(7, 3));
                frame.show(ui, |ui| roll.show(ui, model, actions, batch));
            }
            None => bubble(ui, model, actions, roll.first),
        }
    }
}

impl Roll<'_> {
    fn show(&self, ui: &mut Ui, model: &Model, actions: &mut Actions, batch: &Batch) {
        let (colours, copies) = (palette(ui), || self.copies.values());
        let delivered = copies().filter(|copy| copy.state == MessageState::Delivered).count();
        // One that is still on its way would arrive twice.
        let is_over =
            |copy: &&&TextMessage| copy.state.is_final() && copy.state != MessageState::Delivered;
        let rest: Vec<Llid> = copies().filter(is_over).map(|copy| copy.llid).collect();
        ui.set_width(ui.available_width());
        ui.add(Label::new(printable(&self.first.text)).wrap().selectable(true));
        ui.horizontal_wrapped(|ui| {
            ui.label(RichText::new(local(self.first.written, "%d %b %H:%M")).small().weak());
            let colour =
                if delivered == self.copies.len() { colours.good } else { colours.warning };
            ui.colored_label(colour, format!("{delivered} of {} have it", self.copies.len()));
            let resend = Button::new(format!("Resend to the rest ({})", rest.len())).small();
            if !rest.is_empty() && ui.add_enabled(model.may(Role::Dispatcher), resend).clicked() {
                actions.order(Order::Read(copies().map(|copy| copy.id).collect()));
                actions.send_copies(
                    model,
                    batch.clone(),
                    &rest,
                    self.first.text.clone(),
                    None,
                    true,
                );
            }
        });
        CollapsingHeader::new("Roll-call").id_salt(&batch.id).show(ui, |ui| {
            let mut copies: Vec<_> = copies().collect();
            copies.sort_by_key(|copy| copy.state == MessageState::Delivered);
            for copy in copies {
                let (words, severity) = state_words(&copy.state);
                theme::line(
                    ui,
                    RichText::new(format!("{}: {words}", model.name(copy.llid)))
                        .color(colours.of(severity)),
                );
            }
        });
    }
}
