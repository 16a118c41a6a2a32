//! The chosen radio or group: how it is, its messages, and the box to write one in.

use std::collections::BTreeSet;

use eframe::egui::{
    Align, Button, CentralPanel, Frame, Id, Label, Margin, Panel, RichText, ScrollArea, TextEdit,
    Ui, WidgetInfo,
};

use super::bubble::bubble;
use super::composer::Composer;
use super::roll_call;
use crate::cai::Llid;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Model, Party};
use crate::console::model::view::View;
use crate::console::parts::scrolling;
use crate::console::parts::theme::{self, palette};
use crate::console::window::band;
use crate::engine::describe;
use crate::engine::{Answer, Question, Reply, TextMessage};
use crate::link::Ticket;
use crate::station::{MAX_NOTE_CHARS, Order, Role};

#[derive(Default)]
pub struct Conversation {
    composer: Composer,
    /// Whose texts were last shown, and the newest of them that was written at a desk.
    shown: Option<(Party, Option<Ticket>)>,
    /// The texts that were unread or failed then. Opening one takes its mark off.
    marked: BTreeSet<Ticket>,
}

/// The items of a menu.
pub fn questions(ui: &mut Ui, model: &Model, actions: &mut Actions, llid: Llid) {
    theme::disable_unless(ui, model.may(Role::Dispatcher));
    for question in Question::all().filter(|question| ui.button(question.label()).clicked()) {
        actions.order(Order::Ask(llid, question));
    }
}

impl Conversation {
    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let Some(party) = model.party() else {
            theme::title(ui, "Messages");
            return theme::empty(ui, "Choose a radio in the table to send it a message.");
        };
        if ui.rect_contains_pointer(ui.max_rect()) && ui.input(|input| input.pointer.any_click()) {
            actions.push(Action::Select(party.clone()));
        }
        match &party {
            Party::Radio(llid) => heading(ui, model, actions, *llid),
            Party::Group(name) => {
                let count = model.members(name).len();
                let radios = if count == 1 { "radio" } else { "radios" };
                let text = format!("{}: {count} {radios}", model.party_name(&party));
                theme::line(ui, RichText::new(text).heading());
            }
        }
        Panel::bottom("composer")
            .resizable(false)
            .frame(Frame::new().inner_margin(Margin { top: 4, ..Margin::ZERO }))
            .show(ui, |ui| self.composer.show(ui, model, actions, &party));
        let messages = match &party {
            Party::Radio(llid) => model.messages.with(*llid),
            Party::Group(name) => roll_call::texts(model, name),
        };
        let wanted = self.wanted_in_view(model, &party, &messages);
        let area = ScrollArea::vertical()
            .id_salt(&party)
            .stick_to_bottom(matches!(party, Party::Radio(_)));
        CentralPanel::no_frame().show(ui, |ui| {
            scrolling::filling(ui, area, |ui| match &party {
                Party::Radio(_) => bubbles(ui, model, actions, &messages, wanted),
                Party::Group(_) => {
                    // Its newest text is at the top.
                    if wanted.is_some() {
                        ui.scroll_to_cursor(Some(Align::TOP));
                    }
                    roll_call::show(ui, model, actions, &messages);
                }
            });
        });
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
        theme::empty(ui, "No messages yet. Type one below, and press Enter.");
    }
    for message in messages {
        if wanted == Some(message.id) {
            ui.scroll_to_cursor(Some(Align::TOP));
        }
        bubble(ui, model, actions, message);
    }
}

fn emergency(ui: &mut Ui, model: &Model, actions: &mut Actions, llid: Llid) {
    let Some((emergency, is_acknowledged)) = model.snapshot.emergency(llid) else { return };
    ui.horizontal(|ui| {
        let clear = ui.add_enabled(
            is_acknowledged && model.may(Role::Dispatcher),
            Button::new("Clear emergency"),
        );
        let key = Id::unique("note").with(llid);
        let mut note: String = ui.data_mut(|data| data.remove_temp(key)).unwrap_or_default();
        if clear
            .on_hover_text("When it is over")
            .on_disabled_hover_text("Acknowledge it first")
            .clicked()
        {
            actions.order(Order::Clear(llid, std::mem::take(&mut note)));
        }
        if is_acknowledged && model.may(Role::Dispatcher) {
            let edit = TextEdit::singleline(&mut note)
                .hint_text("Note, if any")
                .char_limit(MAX_NOTE_CHARS);
            let response = ui.add(edit.desired_width(120.0));
            response.widget_info(|| {
                WidgetInfo::labeled(eframe::egui::Role::TextInput, true, "Note for the journal")
            });
            ui.data_mut(|data| data.insert_temp(key, note));
        }
        let text = band::dated(emergency);
        theme::line(ui, RichText::new(text).color(palette(ui).bad));
    });
}

fn heading(ui: &mut Ui, model: &Model, actions: &mut Actions, llid: Llid) {
    let (colours, names) = (palette(ui), &model.snapshot.status_names.clone());
    ui.horizontal(|ui| {
        ui.scope(|ui| {
            ui.set_max_width(ui.available_width() - 110.0);
            theme::line(ui, RichText::new(model.name(llid)).heading());
        });
        ui.menu_button("Ask", |ui| questions(ui, model, actions, llid));
        if model.snapshot.positions.contains_key(&llid)
            && ui.button("Locate").on_hover_text("On the map").clicked()
        {
            actions.push(Action::Open(View::Map));
        }
        if let Some(asked) = model.snapshot.questions.iter().find(|asked| asked.llid == llid) {
            let (words, colour) = match &asked.answer {
                Answer::Waiting => ("waiting…".to_owned(), colours.faint),
                Answer::Given(Reply::Acknowledgement) => ("answered".to_owned(), colours.good),
                Answer::Given(Reply::Position) => ("received".to_owned(), colours.good),
                Answer::Given(Reply::Status(status)) => {
                    (describe::status(*status, names), colours.good)
                }
                Answer::None(reason) => (reason.clone(), colours.bad),
            };
            ui.add(
                Label::new(
                    RichText::new(format!("{}: {words}", asked.question.label())).color(colour),
                )
                .truncate(),
            );
        }
    });
    emergency(ui, model, actions, llid);
    let status = model.client(llid).and_then(|client| client.status);
    let status = status.map(|report| {
        format!("{}, {}. ", model.status_name(report.status), theme::age(ui, report.time))
    });
    let place = model.whereabouts(llid).zip(model.snapshot.positions.get(&llid));
    let place = place.map(|(place, fix)| {
        format!("{place}{}, {}.", describe::motion(&fix.extras), theme::age(ui, fix.time))
    });
    let text: String = status.into_iter().chain(place).collect();
    if !text.is_empty() {
        let label = Label::new(RichText::new(text).size(12.5).weak()).selectable(true);
        ui.add(if theme::is_cramped(ui) { label.truncate() } else { label.wrap() });
    }
}
