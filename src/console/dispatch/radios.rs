//! The table of radios: each with what a dispatcher should know of it, emergencies first.

use eframe::egui::{Id, Ui};

use super::radio_editor::RadioEditor;
use super::{filters, radio_rows};
use crate::cai::Llid;
use crate::console::conversation::heading::questions;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Model, Party};
use crate::console::parts::button::button;
use crate::console::parts::card::empty;
use crate::console::parts::file_dialog::FileDialog;
use crate::console::parts::input;
use crate::console::parts::menu::{self, menu};
use crate::console::parts::panel::{Bar, disable_unless};
use crate::console::parts::table::{Column, Table};
use crate::console::theme::{Icon, Tone, room, sizes, space, width};
use crate::device::files::spreadsheet;
use crate::link::Ticket;
use crate::link::clients::Client;
use crate::station::Role;

const TABLE: &str = "Table of radios";

pub fn table_id() -> Id {
    Id::unique(TABLE)
}

/// Whether a search finds a radio. It is in lower case.
pub fn is_found(client: &Client, search: &str) -> bool {
    let address = || client.address.map(|address| address.to_string()).unwrap_or_default();
    search.is_empty()
        || format!("{} {} {}", client.label().to_lowercase(), client.llid, address())
            .contains(search)
}

#[derive(Default)]
pub struct Radios {
    search: String,
    order: (usize, bool),
    /// The radio that was picked, and the newest emergency, when the table last scrolled to them.
    followed: (Option<Llid>, Option<Ticket>),
    editor: Option<RadioEditor>,
    import_dialog: FileDialog,
    export_dialog: FileDialog,
}

impl Radios {
    pub fn toolbar(&mut self, ui: &mut Ui, model: &Model, counters: &mut bool) {
        let width = if ui.available_width() > room::TOOLBAR { width::PHRASE } else { width::DATE };
        input::search(
            ui,
            &mut self.search,
            (Id::unique("radio search"), "Search radios"),
            "Search",
            width,
        );
        if model.may(Role::Technician) && button("Add a radio").only_icon(Icon::Plus).clicked(ui) {
            self.editor = Some(RadioEditor::new(None, &model.settings));
        }
        menu(ui, button("More for radios").only_icon(Icon::Ellipsis), |ui| {
            ui.scope(|ui| {
                self.edit_item(ui, model, model.selected);
                disable_unless(ui, model.may(Role::Technician));
                if menu::item(ui, Icon::Upload, "Import CSV…") {
                    self.import_dialog.open(
                        ui.ctx(),
                        "Import radios",
                        &["csv", "CSV", "txt", "tsv"],
                    );
                }
            });
            if menu::item(ui, Icon::Download, "Export CSV…") {
                self.export_dialog.save(ui.ctx(), "radios.csv");
            }
            menu::divider(ui);
            menu::toggle(ui, "Show the link's counters", counters);
        });
    }

    fn edit_item(&mut self, ui: &mut Ui, model: &Model, llid: Option<Llid>) {
        if let Some(client) =
            llid.and_then(|llid| model.client(llid)).filter(|_| model.may(Role::Technician))
            && menu::item(ui, Icon::Pencil, &format!("Edit {}…", model.name(client.llid)))
        {
            self.editor = Some(RadioEditor::new(Some(client), &model.settings));
        }
    }

    pub fn show(&mut self, ui: &mut Ui, model: &Model, counters: bool, actions: &mut Actions) {
        let (snapshot, search) = (&model.snapshot, self.search.trim().to_lowercase());
        let urgency =
            |client: &Client| snapshot.emergency(client.llid).map_or(2, |(_, seen)| u8::from(seen));
        let is_shown = |client: &&Client| {
            urgency(client) < 2
                || (is_found(client, &search) && model.passes(model.standing(client).0))
        };
        let mut rows: Vec<&Client> = snapshot.clients.iter().filter(is_shown).collect();
        if snapshot.clients.is_empty() {
            empty(
                ui,
                Icon::RadioTower,
                "No radios yet",
                "Each appears here when it is first heard.",
            );
        } else {
            let chips = Bar::of_height(ui, "filters", sizes(ui.ctx()).chip + space::XS);
            filters::show(&mut chips.left(ui), model, actions);
            let columns = radio_rows::columns(ui, model, counters);
            columns.get(self.order.0).unwrap_or(&columns[0]).0.sort(model, &mut rows);
            if self.order.1 {
                rows.reverse();
            }
            rows.sort_by_cached_key(|client| urgency(client));
            match rows.is_empty() {
                true => {
                    empty(ui, Icon::Search, "No radio matches", "Clear the search, or choose All.")
                }
                false => self.table(ui, model, &columns, &rows, actions),
            }
        }
        if let Some(editor) = self.editor.take_if(|editor| !editor.show(ui.ctx(), model, actions))
            && let Some(llid) = editor.added
        {
            self.search.clear();
            actions.0.extend([Action::Filter(None), Action::Show(llid)]);
        }
    }

    pub fn finish_dialogs(&mut self, model: &Model, actions: &mut Actions) {
        if let Some(path) = self.import_dialog.chosen()
            && let Some((merged, count)) =
                actions.report(spreadsheet::import(&path, &model.settings))
        {
            let imported = match model.displaced_by(&merged) {
                Some((llid, address)) => Err(format!(
                    "Nothing was imported: {} is using {address}, and would be cut off.",
                    model.name(llid)
                )),
                None => actions.try_change(model, |settings| *settings = merged),
            };
            match imported {
                Ok(()) => actions.done(format!("Radios imported: {count}.")),
                Err(problem) => actions.problem(problem),
            }
        }
        if let Some(path) = self.export_dialog.chosen()
            && actions.report(spreadsheet::export(&path, &model.snapshot.clients)).is_some()
        {
            actions.done(format!("Saved {}", path.display()));
        }
    }

    /// The top for a new emergency, or else the row of a radio that has just been picked.
    fn row_to_reveal(&mut self, model: &Model, chosen: Option<usize>) -> Option<usize> {
        let newest =
            model.snapshot.emergencies.last().map(|emergency| emergency.id).max(self.followed.1);
        // One that has just been added has no row yet.
        let picked = if chosen.is_some() { model.selected } else { None };
        let before = std::mem::replace(&mut self.followed, (picked, newest));
        (newest != before.1).then_some(0).or(chosen.filter(|_| picked != before.0))
    }

    fn table(
        &mut self,
        ui: &mut Ui,
        model: &Model,
        columns: &[(radio_rows::Field, Column)],
        rows: &[&Client],
        actions: &mut Actions,
    ) {
        let (party, mut order) = (model.party(), self.order);
        let chosen = rows.iter().position(|client| party == Some(Party::Radio(client.llid)));
        let (headings, reveal) = (
            columns.iter().map(|(_, column)| *column).collect::<Vec<_>>(),
            self.row_to_reveal(model, chosen),
        );
        let table = Table {
            chosen,
            reveal,
            order: Some(&mut order),
            ..Table::new(ui, TABLE, &headings, rows.len())
        };
        let outcome = table.show(ui, |row| {
            let client = rows[row.index];
            if model.snapshot.emergency(client.llid).is_some() {
                row.tint(Tone::Bad);
            }
            columns.iter().for_each(|(field, _)| row.cell(|ui| field.show(ui, model, client)));
            actions.0.extend(row.response.secondary_clicked().then_some(Action::Show(client.llid)));
            menu::context(&row.response, |ui| {
                questions(ui, model, actions, client.llid);
                self.edit_item(ui, model, Some(client.llid));
            });
        });
        self.order = order;
        actions.0.extend(outcome.moved_to.map(|row| Action::Show(rows[row].llid)));
        outcome.opened.into_iter().for_each(|row| actions.write_to(Party::Radio(rows[row].llid)));
    }
}

/// Chooses the selected radio, where there is no room for the table.
pub fn picker(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let shown = model.selected.map_or("No radios yet".to_owned(), |llid| model.name(llid));
    menu(ui, button("Radio").showing(shown).drop_down().width(width::PHRASE), |ui| {
        let llids = model.snapshot.clients.iter().map(|client| client.llid);
        let chosen =
            llids.filter(|&llid| menu::option(ui, &model.name(llid), model.selected == Some(llid)));
        actions.0.extend(chosen.map(Action::Show));
    });
}
