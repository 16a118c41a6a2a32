//! The messages to and from the chosen radio, and the box to write one in.

use eframe::egui::{
    Align, Button, CentralPanel, Frame, Id, Key, Label, Layout, Margin, Panel, RichText,
    ScrollArea, TextEdit, Ui,
};

use super::session::Session;
use super::theme::{self, palette};
use crate::cai::Llid;
use crate::station::describe::printable;
use crate::station::log::Severity;
use crate::station::{Command, MessageState, TextMessage};

pub fn draft_id() -> Id {
    Id::unique("draft")
}

#[derive(Default)]
pub struct Conversation {
    draft: String,
    unconfirmed: bool,
}

pub fn state_words(state: &MessageState) -> (String, Severity) {
    match state {
        MessageState::Sent { attempt: attempt @ 2.. } => {
            (format!("sent, try {attempt}"), Severity::Warning)
        }
        MessageState::Unconfirmed => ("sent, unconfirmed".to_owned(), Severity::Warning),
        MessageState::Failed(reason) => (format!("failed: {reason}"), Severity::Bad),
        MessageState::Delivered => (state.word().to_owned(), Severity::Good),
        _ => (state.word().to_owned(), Severity::Plain),
    }
}

impl Conversation {
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        ui.add_space(6.0);
        let Some(llid) = session.selected else {
            theme::title(ui, "Messages");
            theme::empty(ui, "Choose a radio in the table to send it a message.");
            return ui.take_available_space();
        };
        ui.horizontal(|ui| {
            theme::title(ui, "Messages");
            ui.add(Label::new(RichText::new(session.name(llid)).strong()).truncate());
        });
        Panel::bottom("composer")
            .frame(Frame::new().inner_margin(Margin::symmetric(0, 5)))
            .show(ui, |ui| self.composer(ui, session, llid));
        CentralPanel::no_frame().show(ui, |ui| {
            let mut resend = None;
            ScrollArea::vertical().id_salt(llid).stick_to_bottom(true).auto_shrink(false).show(
                ui,
                |ui| {
                    let messages = session.conversations.with(llid);
                    if messages.is_empty() {
                        theme::empty(ui, "No messages yet. Type one below, and press Enter.");
                    }
                    for message in messages {
                        resend =
                            resend.take().or(bubble(ui, message).then(|| message.text.clone()));
                    }
                },
            );
            resend.into_iter().for_each(|text| self.send(session, llid, text));
        });
    }

    fn composer(&mut self, ui: &mut Ui, session: &mut Session, llid: Llid) {
        ui.with_layout(Layout::right_to_left(Align::Min), |ui| {
            let ready = !self.draft.trim().is_empty();
            let clicked = ui.add_enabled(ready, Button::new("Send")).clicked();
            let edit = TextEdit::singleline(&mut self.draft)
                .id(draft_id())
                .hint_text("Type a message")
                .desired_width(f32::INFINITY);
            let edit = ui.add(edit);
            if ready
                && (clicked
                    || (edit.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter))))
            {
                let text = std::mem::take(&mut self.draft);
                self.send(session, llid, text);
                edit.request_focus();
            }
        });
        ui.horizontal(|ui| {
            let mut confirmed = !self.unconfirmed;
            ui.checkbox(&mut confirmed, "Confirmed")
                .on_hover_text("The radio acknowledges it, and it is tried again until then");
            self.unconfirmed = !confirmed;
        });
    }

    fn send(&self, session: &mut Session, to: Llid, text: String) {
        session.select(to);
        session.command(Command::SendText { to, text, confirmed: !self.unconfirmed });
    }
}

/// True if it is to be sent again.
fn bubble(ui: &mut Ui, message: &TextMessage) -> bool {
    let (colours, incoming) = (palette(ui), message.state == MessageState::Received);
    let (words, severity) = state_words(&message.state);
    let fill = if incoming { colours.trace.gamma_multiply(0.2) } else { colours.well };
    let indent = if incoming { [0, 40] } else { [40, 8] };
    let margin = Margin { left: indent[0], right: indent[1], top: 1, bottom: 1 };
    let frame = Frame::new()
        .fill(fill)
        .corner_radius(4)
        .inner_margin(Margin::symmetric(7, 3))
        .outer_margin(margin);
    let contents = |ui: &mut Ui| {
        ui.set_width(ui.available_width());
        ui.spacing_mut().item_spacing.y = 0.0;
        ui.add(Label::new(printable(&message.text)).wrap().selectable(true));
        ui.horizontal_wrapped(|ui| {
            ui.label(RichText::new(theme::clock(message.written, "%d %b %H:%M")).small().weak());
            ui.label(RichText::new(words).size(12.5).color(colours.of(severity)));
            matches!(message.state, MessageState::Failed(_) | MessageState::Unconfirmed)
                && ui.small_button("Resend").clicked()
        })
        .inner
    };
    frame.show(ui, contents).inner
}
