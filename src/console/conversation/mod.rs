//! The chosen radio or group: how it is, its texts, and the box to write one in.

mod bubble;
pub mod composer;
pub mod heading;
mod roll_call;

use std::collections::BTreeSet;

use eframe::egui::{Align, ScrollArea, Ui};

use self::bubble::bubble;
use self::composer::Composer;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Model, Party};
use crate::console::parts::card::empty;
use crate::console::parts::panel::{Cut, column};
use crate::console::parts::scrolling;
use crate::console::theme::{Icon, palette, sizes, stroke};
use crate::engine::TextMessage;
use crate::link::Ticket;

#[derive(Default)]
pub struct Conversation {
    composer: Composer,
    /// Whose texts were last shown, and the newest of them that was written at a desk.
    shown: Option<(Party, Option<Ticket>)>,
    /// The texts that were unread or failed then. Opening one takes its mark off.
    marked: BTreeSet<Ticket>,
}

impl Conversation {
    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let Some(party) = model.party() else {
            return empty(
                ui,
                Icon::MessageSquare,
                "No conversation is open",
                "Choose a radio to write to it.",
            );
        };
        if ui.rect_contains_pointer(ui.max_rect()) && ui.input(|input| input.pointer.any_click()) {
            actions.push(Action::Select(party.clone()));
        }
        heading::show(ui, model, actions, &party);
        let (mut area, gap) = (ui.available_rect_before_wrap(), sizes(ui.ctx()).gap);
        ui.painter().hline(
            area.x_range(),
            area.cut_top(0.0, gap).top(),
            (stroke::HAIR, palette(ui).line),
        );
        self.composer.is_short = ui.max_rect().height() < sizes(ui.ctx()).conversation;
        let foot = area.cut_bottom(self.composer.height(ui, &party), gap);
        let messages = match &party {
            Party::Radio(llid) => model.messages.with(*llid),
            Party::Group(name) => roll_call::texts(model, name),
        };
        let wanted = self.wanted_in_view(model, &party, &messages);
        let scrolled = ScrollArea::vertical()
            .id_salt(&party)
            .stick_to_bottom(matches!(party, Party::Radio(_)));
        scrolling::filling(&mut column(ui, area, "texts"), scrolled, |ui| match &party {
            Party::Radio(_) => bubbles(ui, model, actions, &messages, wanted),
            Party::Group(_) => {
                // Its newest text is at the top.
                if wanted.is_some() {
                    ui.scroll_to_cursor(Some(Align::TOP));
                }
                roll_call::show(ui, model, actions, &messages);
            }
        });
        self.composer.show(&mut column(ui, foot, "composer"), model, actions, &party);
    }

    /// One that has just been written; or else the first that is being opened, or a new party's last.
    fn wanted_in_view(
        &mut self,
        model: &Model,
        party: &Party,
        messages: &[&TextMessage],
    ) -> Option<Ticket> {
        let written = messages.iter().rfind(|text| text.author.is_some()).map(|text| text.id);
        let before = self.shown.replace((party.clone(), written));
        let is_new_party = before.as_ref().is_none_or(|(other, _)| other != party);
        let has_written = !is_new_party && before.is_some_and(|(_, earlier)| earlier != written);
        let is_opened = |text: &&&TextMessage| match text.unread {
            true => is_new_party,
            false => self.marked.contains(&text.id),
        };
        let opened = messages.iter().find(is_opened);
        if opened.is_some() || self.marked.len() != model.messages.all_marks().total() {
            self.marked = model.messages.marked().map(|text| text.id).collect();
        }
        let shown = opened.or(messages.last().filter(|_| is_new_party));
        written.filter(|_| has_written).or(shown.map(|text| text.id))
    }
}

fn bubbles(
    ui: &mut Ui,
    model: &Model,
    actions: &mut Actions,
    messages: &[&TextMessage],
    wanted: Option<Ticket>,
) {
    if messages.is_empty() {
        empty(ui, Icon::MessageSquare, "No texts yet", "Type one below, and press Enter.");
    }
    for message in messages {
        if wanted == Some(message.id) {
            ui.scroll_to_cursor(Some(Align::TOP));
        }
        bubble(ui, model, actions, message);
    }
}
