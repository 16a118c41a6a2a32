//! The chosen radio: where it is, what it has answered, its messages, and the box to write one in.

use eframe::egui::{
    Align, Button, CentralPanel, ComboBox, Frame, Id, Key, Label, Layout, Margin, Panel, RichText,
    ScrollArea, TextEdit, Ui,
};

use super::actions::Actions;
use super::model::desk::Desk;
use super::theme::{self, palette};
use crate::cai::Llid;
use crate::clock::local;
use crate::host::{Order, Role};
use crate::station::describe::{self, printable};
use crate::station::log::Severity;
use crate::station::{Answer, MessageState, Question, Reply, TextMessage, Via};

const WAYS: [(Via, &str); 2] = [(Via::Computer, "To computer"), (Via::Screen, "To screen")];

pub fn draft_id() -> Id {
    Id::unique("draft")
}

#[derive(Default)]
pub struct Conversation {
    draft: String,
    unconfirmed: bool,
    to_all: bool,
    /// Chosen for this radio; otherwise the way that its last message came, or that it can show.
    via: Option<(Llid, Via)>,
}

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

/// The items of a menu.
pub fn questions(ui: &mut Ui, desk: &Desk, actions: &mut Actions, llid: Llid) {
    theme::disable_unless(ui, desk.may(Role::Dispatcher));
    for question in Question::all().filter(|question| ui.button(question.label()).clicked()) {
        actions.order(Order::Ask(llid, question));
    }
}

impl Conversation {
    pub fn show(&mut self, ui: &mut Ui, desk: &Desk, actions: &mut Actions) {
        ui.add_space(6.0);
        let Some(llid) = desk.selected else {
            theme::title(ui, "Messages");
            theme::empty(ui, "Choose a radio in the table to send it a message.");
            return ui.take_available_space();
        };
        if ui.ui_contains_pointer() && ui.input(|input| input.pointer.any_click()) {
            actions.select(llid);
        }
        heading(ui, desk, actions, llid);
        Panel::bottom("composer")
            .resizable(false)
            .frame(Frame::new().inner_margin(Margin::symmetric(0, 4)))
            .show(ui, |ui| self.composer(ui, desk, actions, llid));
        CentralPanel::no_frame().show(ui, |ui| {
            ScrollArea::vertical()
                .id_salt(llid)
                .stick_to_bottom(true)
                .auto_shrink(false)
                .min_scrolled_height(0.0)
                .show(ui, |ui| {
                    let messages = desk.messages.with(llid);
                    if messages.is_empty() {
                        theme::empty(ui, "No messages yet. Type one below, and press Enter.");
                    }
                    for message in messages.into_iter().filter(|m| bubble(ui, desk, m)) {
                        match message.state {
                            MessageState::Waiting => actions.order(Order::Withdraw(message.id)),
                            _ => {
                                let confirmed = !self.unconfirmed && message.llid == llid;
                                actions.send(
                                    message.llid,
                                    message.text.clone(),
                                    message.via,
                                    confirmed,
                                );
                            }
                        }
                    }
                });
        });
    }

    fn composer(&mut self, ui: &mut Ui, desk: &Desk, actions: &mut Actions, llid: Llid) {
        theme::disable_unless(ui, desk.may(Role::Dispatcher));
        let chosen = self.via.filter(|(chosen_for, _)| *chosen_for == llid);
        let via =
            chosen.map_or_else(|| desk.messages.usual_way(llid, desk.client(llid)), |(_, via)| via);
        ui.horizontal(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let ready = !self.draft.trim().is_empty();
                let clicked = ui
                    .add_enabled(
                        ready,
                        Button::new(if self.to_all { "Send to all" } else { "Send" }),
                    )
                    .clicked();
                ui.menu_button("Canned", |ui| self.canned(ui, desk, actions));
                let edit = ui.add(
                    TextEdit::singleline(&mut self.draft)
                        .id(draft_id())
                        .hint_text("Type a message")
                        .desired_width(f32::INFINITY),
                );
                if ready
                    && (clicked
                        || (edit.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter))))
                {
                    // Sending to all is asked for each time, so that it is never done by habit.
                    let to = if std::mem::take(&mut self.to_all) { Llid::EVERYONE } else { llid };
                    actions.select(llid);
                    actions.send(to, std::mem::take(&mut self.draft), via, !self.unconfirmed);
                    edit.request_focus();
                }
            });
        });
        ui.horizontal_wrapped(|ui| {
            let choice = ComboBox::from_id_salt("via").selected_text(WAYS[via as usize].1).show_ui(
                ui,
                |ui| {
                    WAYS.into_iter().for_each(|(way, label)| {
                        drop(ui.selectable_value(&mut self.via, Some((llid, way)), label))
                    });
                },
            );
            super::fields::name_choice(&choice.response, "Send to");
            let mut confirmed = !self.unconfirmed;
            ui.checkbox(&mut confirmed, "Confirmed")
                .on_hover_text("The radio acknowledges it, and it is tried again until then");
            self.unconfirmed = !confirmed;
            ui.checkbox(&mut self.to_all, "All radios").on_hover_text(
                "Confirmed: a copy to each, for up to 50 radios. Otherwise one broadcast.",
            );
        });
    }

    fn canned(&mut self, ui: &mut Ui, desk: &Desk, actions: &mut Actions) {
        let mut canned = desk.settings.console.canned_messages.clone();
        canned.retain(|text| {
            let button = ui.button(text).on_hover_text("Right-click to remove");
            if button.clicked() {
                self.draft.clone_from(text);
                ui.memory_mut(|memory| memory.request_focus(draft_id()));
            }
            !button.secondary_clicked()
        });
        ui.separator();
        let draft = self.draft.trim().to_owned();
        if ui
            .add_enabled(
                desk.may(Role::Technician) && !draft.is_empty() && !canned.contains(&draft),
                Button::new("Add what is typed"),
            )
            .clicked()
        {
            canned.push(draft);
        }
        actions.change(desk, |settings| settings.console.canned_messages = canned);
    }
}

fn heading(ui: &mut Ui, desk: &Desk, actions: &mut Actions, llid: Llid) {
    let (colours, names) = (palette(ui), &desk.snapshot.status_names.clone());
    ui.horizontal(|ui| {
        ui.label(RichText::new(desk.name(llid)).heading());
        ui.menu_button("Ask", |ui| questions(ui, desk, actions, llid));
        if let Some(asked) = desk.snapshot.questions.iter().find(|asked| asked.llid == llid) {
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
    if let Some(report) = desk.client(llid).and_then(|client| client.status) {
        let text =
            format!("{}, {}", theme::age(ui, report.time), describe::status(report.status, names));
        ui.add(Label::new(RichText::new(text).size(12.5)).truncate());
    }
    if let Some(fix) = desk.snapshot.positions.get(&llid) {
        let relative = desk
            .snapshot
            .site
            .map(|site| fix.point.seen_from(site))
            .map(|(km, bearing)| format!("{km:.1} km at {bearing:03.0}°, "));
        let (age, motion) = (theme::age(ui, fix.time), describe::motion(&fix.extras));
        let text = format!("{}{age}: {}{motion}", relative.unwrap_or_default(), fix.point);
        ui.add(Label::new(RichText::new(text).size(12.5).weak()).wrap().selectable(true));
    }
}

/// True if its button is clicked: to send it again, or to withdraw it if it is waiting.
fn bubble(ui: &mut Ui, desk: &Desk, message: &TextMessage) -> bool {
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
            let ends = format!("{} to {}", desk.name(from), desk.name(message.llid));
            ui.label(RichText::new(ends).size(12.5).color(colours.voice));
        }
        ui.add(Label::new(printable(&message.text)).wrap().selectable(true));
        ui.horizontal_wrapped(|ui| {
            let all = if message.llid == Llid::EVERYONE { ", to all" } else { "" };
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
            match message.state {
                _ if !desk.may(Role::Dispatcher) => false,
                MessageState::Waiting => ui.small_button("Withdraw").clicked(),
                // A radio's words are not the dispatcher's to send.
                MessageState::Failed(_) | MessageState::Unconfirmed if message.from.is_none() => {
                    ui.small_button("Resend").clicked()
                }
                _ => false,
            }
        })
        .inner
    };
    frame.show(ui, contents).inner
}
