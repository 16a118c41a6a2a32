//! Every text that has come or failed, and that nobody has looked at.

use eframe::egui::{Button, Id, RichText, Ui};

use super::bubble::state_words;
use crate::clock::local;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::Model;
use crate::console::parts::table::{self, ROW_HEIGHT, cell};
use crate::console::parts::theme::{self, palette};
use crate::engine::describe::printable;
use crate::link::Ticket;
use crate::station::{Order, Role, party};

const COLUMNS: [(&str, f32); 4] = [("Time", 42.0), ("Radio", 88.0), ("State", 62.0), ("Text", 0.0)];

#[derive(Default)]
pub struct Inbox {
    cursor: Option<Ticket>,
}

impl Inbox {
    pub fn toolbar(ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let may_mark = model.may(Role::Dispatcher) && model.messages.all_marks().total() > 0;
        if ui.add_enabled(may_mark, Button::new("Mark all as read")).clicked() {
            actions.order(Order::Read(model.messages.marked().map(|message| message.id).collect()));
        }
    }

    /// Oldest first, so that a new one moves no other.
    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let (rows, colours): (Vec<_>, _) = (model.messages.marked().collect(), palette(ui));
        if rows.is_empty() {
            return theme::empty(ui, "Nothing is unread, and nothing has failed.");
        }
        let at = rows.iter().position(|message| Some(message.id) == self.cursor);
        let keys = table::keys(ui, (Id::unique("inbox"), "Table of texts"), at, rows.len());
        self.cursor = keys.moved_to.map(|row| rows[row].id).or(self.cursor);
        let (mut opened, table) = (
            keys.opened,
            keys.follow(table::builder(ui, "inbox", COLUMNS.map(|(_, width)| width))),
        );
        table.header(ROW_HEIGHT, |row| table::headings(row, COLUMNS.map(|(name, _)| name))).body(
            |body| {
                body.rows(ROW_HEIGHT + 2.0, rows.len(), |mut row| {
                    let message = rows[row.index()];
                    row.set_selected(Some(message.id) == self.cursor);
                    cell(&mut row, RichText::new(local(message.written, "%H:%M")).weak());
                    cell(&mut row, model.name(party(message)));
                    cell(
                        &mut row,
                        RichText::new(message.state.word())
                            .color(colours.of(state_words(&message.state).1)),
                    );
                    cell(&mut row, printable(&message.text));
                    opened = opened.or(row.response().clicked().then_some(row.index()));
                });
            },
        );
        actions.0.extend(opened.map(|row| Action::Select(model.party_of(rows[row]))));
    }
}
