//! The client table.

use std::cmp::Ordering;

use eframe::egui::{Align, Button, ComboBox, Label, Layout, RichText, Sense, TextEdit, Ui};

use super::actions::{Action, Actions};
use super::client_editor::ClientEditor;
use super::conversation::questions;
use super::dialog::Dialog;
use super::model::desk::Desk;
use super::table::{self, ROW_HEIGHT, cell};
use super::theme::{self, palette};
use crate::device::spreadsheet;
use crate::host::Role;
use crate::link::clients::{Client, StatusReport};
use crate::settings::Names;
use crate::station::describe;
use crate::station::log::Severity;

type Order = fn(&Client, &Client) -> Ordering;

const COLUMNS: [(&str, f32, Order); 8] = [
    ("Name", 0.0, |a, b| natural(a.label()).cmp(&natural(b.label()))),
    ("LLID", 64.0, |a, b| a.llid.cmp(&b.llid)),
    ("IP", 92.0, |a, b| a.address.cmp(&b.address)),
    ("Last heard", 78.0, |a, b| b.last_heard.cmp(&a.last_heard)),
    ("Signal", 48.0, |a, b| {
        a.error_percent.unwrap_or(f32::MAX).total_cmp(&b.error_percent.unwrap_or(f32::MAX))
    }),
    ("Packets", 58.0, |a, b| b.packets.cmp(&a.packets)),
    ("Retries", 52.0, |a, b| b.retries.cmp(&a.retries)),
    ("Queue", 50.0, |a, b| b.queued.cmp(&a.queued)),
];

/// So that "Car 9" comes before "Car 10", and the nameless last.
fn natural(name: &str) -> (bool, String, Option<u64>) {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    (name.is_empty(), stem.to_lowercase(), name[stem.len()..].parse().ok())
}

fn signal(error_percent: f32) -> (&'static str, Severity) {
    match error_percent {
        ..10.0 => ("good", Severity::Good),
        ..17.0 => ("fair", Severity::Plain),
        _ => ("weak", Severity::Warning),
    }
}

#[derive(Default)]
pub struct ClientTable {
    search: String,
    column: usize,
    reversed: bool,
    editor: Option<ClientEditor>,
    import_dialog: Dialog,
    export_dialog: Dialog,
}

impl ClientTable {
    pub fn show(&mut self, ui: &mut Ui, desk: &Desk, actions: &mut Actions) {
        self.toolbar(ui, desk);
        let clients = desk.snapshot.clients.clone();
        let search = self.search.trim().to_lowercase();
        let matches = |client: &&Client| {
            let address = client.address.map(|address| address.to_string()).unwrap_or_default();
            search.is_empty()
                || format!("{} {} {address}", client.label().to_lowercase(), client.llid)
                    .contains(&search)
        };
        let mut rows: Vec<&Client> = clients.iter().filter(matches).collect();
        rows.sort_by(|a, b| {
            if self.reversed { COLUMNS[self.column].2(b, a) } else { COLUMNS[self.column].2(a, b) }
        });
        match (clients.is_empty(), rows.is_empty()) {
            (true, _) => {
                theme::empty(ui, "No radios yet. They appear when they are heard, or choose Add.")
            }
            (_, true) => theme::empty(ui, "No radio matches. Clear the search to see them all."),
            _ => self.table(ui, desk, actions, &rows),
        }
        self.finish_dialogs(desk, actions);
        self.editor.take_if(|editor| !editor.show(ui.ctx(), desk, actions));
    }

    fn toolbar(&mut self, ui: &mut Ui, desk: &Desk) {
        ui.horizontal(|ui| {
            let may_edit = desk.may(Role::Technician);
            theme::title(ui, "Radios");
            ui.add(
                TextEdit::singleline(&mut self.search)
                    .hint_text("Search radios")
                    .desired_width(130.0),
            );
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                ui.menu_button("CSV", |ui| {
                    if ui
                        .add_enabled(may_edit, Button::new("Import…"))
                        .on_hover_text("Columns headed LLID, Name and Address")
                        .clicked()
                    {
                        self.import_dialog.open(
                            ui.ctx(),
                            "Import radios",
                            &["csv", "CSV", "txt", "tsv"],
                        );
                    }
                    if ui.button("Export…").clicked() {
                        self.export_dialog.save(ui.ctx(), "radios.csv");
                    }
                });
                let chosen = desk.selected.and_then(|llid| desk.client(llid));
                if ui.add_enabled(may_edit && chosen.is_some(), Button::new("Edit…")).clicked() {
                    self.editor = Some(ClientEditor::new(chosen, &desk.settings));
                }
                if ui.add_enabled(may_edit, Button::new("Add…")).clicked() {
                    self.editor = Some(ClientEditor::new(None, &desk.settings));
                }
            });
        });
    }

    fn finish_dialogs(&mut self, desk: &Desk, actions: &mut Actions) {
        if let Some(path) = self.import_dialog.chosen()
            && let Some((merged, count)) =
                actions.report(spreadsheet::import(&path, &desk.settings))
        {
            actions.change(desk, |settings| *settings = merged);
            actions.push(Action::Notice(Some(format!("{count} radios imported."))));
        }
        if let Some(path) = self.export_dialog.chosen() {
            actions.report(spreadsheet::export(&path, &desk.snapshot.clients));
        }
    }

    fn table(&mut self, ui: &mut Ui, desk: &Desk, actions: &mut Actions, rows: &[&Client]) {
        let colours = palette(ui);
        let table = table::builder(ui, "clients", COLUMNS.map(|(_, width, _)| width)).header(
            ROW_HEIGHT,
            |mut row| {
                for (index, (name, ..)) in COLUMNS.into_iter().enumerate() {
                    row.col(|ui| {
                        let text = if index == self.column {
                            RichText::new(name).underline()
                        } else {
                            RichText::new(name).weak()
                        };
                        if ui
                            .add(Label::new(text).sense(Sense::click()))
                            .on_hover_text("Sort")
                            .clicked()
                        {
                            (self.reversed, self.column) =
                                (index == self.column && !self.reversed, index);
                        }
                    });
                }
            },
        );
        table.body(|body| {
            body.rows(ROW_HEIGHT + 2.0, rows.len(), |mut row| {
                let client = rows[row.index()];
                row.set_selected(desk.selected == Some(client.llid));
                row.col(|ui| {
                    if let unread @ 1.. = desk.messages.unread(client.llid) {
                        ui.colored_label(colours.warning, format!("{unread} new"));
                    }
                    name_and_status(ui, client, &desk.snapshot.status_names);
                });
                cell(&mut row, client.llid.to_string());
                cell(
                    &mut row,
                    client.address.map_or("none".to_owned(), |address| address.to_string()),
                );
                row.col(|ui| {
                    drop(ui.label(
                        client.last_heard.map_or("never".to_owned(), |time| theme::age(ui, time)),
                    ))
                });
                let (word, severity) = client.error_percent.map_or(("", Severity::Plain), signal);
                cell(&mut row, RichText::new(word).color(colours.of(severity)));
                [client.packets, client.retries, client.queued as u64]
                    .into_iter()
                    .for_each(|count| cell(&mut row, count.to_string()));
                let response = row.response();
                if response.clicked() || response.secondary_clicked() {
                    actions.select(client.llid);
                }
                response.context_menu(|ui| questions(ui, desk, actions, client.llid));
                if response.double_clicked() && desk.may(Role::Technician) {
                    self.editor = Some(ClientEditor::new(Some(client), &desk.settings));
                }
            });
        });
    }
}

fn name_and_status(ui: &mut Ui, client: &Client, names: &Names) {
    let name = ui.add(Label::new(client.label()).truncate());
    if client.name.is_empty() {
        name.on_hover_text("The alias that the radio sends in its calls");
    }
    if let Some(StatusReport { status, .. }) = client.status {
        let words = names.of_status(status).map_or(describe::status(status, names), str::to_owned);
        ui.add(Label::new(RichText::new(words).weak()).truncate());
    }
}

/// Chooses the selected radio, where there is no room for the table.
pub fn radio_picker(ui: &mut Ui, desk: &Desk, actions: &mut Actions) {
    let shown = desk.selected.map_or("No radios yet".to_owned(), |llid| desk.name(llid));
    let choice =
        ComboBox::from_id_salt("radio").width(190.0).selected_text(shown).show_ui(ui, |ui| {
            for llid in desk.snapshot.clients.clone().iter().map(|client| client.llid) {
                if ui.selectable_label(desk.selected == Some(llid), desk.name(llid)).clicked() {
                    actions.push(Action::Show(llid));
                }
            }
        });
    super::fields::name_choice(&choice.response, "Radio");
}
