//! The status board: each radio with what a dispatcher should know of it, emergencies first.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use eframe::egui::{Align, Button, ComboBox, Id, Label, RichText, Sense, TextEdit, Ui};
use egui_extras::TableRow;

use super::client_editor::ClientEditor;
use super::conversation::questions;
use crate::cai::Llid;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Model, Party};
use crate::console::parts::dialog::Dialog;
use crate::console::parts::scrolling::by_keys;
use crate::console::parts::table::{self, ROW_HEIGHT};
use crate::console::parts::theme::{self, palette};
use crate::device::files::spreadsheet;
use crate::engine::log::Severity;
use crate::link::Ticket;
use crate::link::clients::Client;
use crate::station::{Marks, Role};

struct Column {
    name: &'static str,
    width: f32,
    order: fn(&Client, &Client) -> Ordering,
    show: fn(&mut Ui, &Model, &Client),
}

/// The name's width goes with the table's, and the status takes what is left.
const COLUMNS: [Column; 9] = [
    Column {
        name: "Name",
        width: 0.0,
        order: |a, b| natural(a.label()).cmp(&natural(b.label())),
        show: name,
    },
    Column {
        name: "Status",
        width: 0.0,
        order: |a, b| {
            b.status.map(|report| report.status).cmp(&a.status.map(|report| report.status))
        },
        show: status,
    },
    Column {
        name: "LLID",
        width: 62.0,
        order: |a, b| a.llid.cmp(&b.llid),
        show: |ui, _, client| plain(ui, client.llid),
    },
    Column {
        name: "IP",
        width: 86.0,
        order: |a, b| a.address.cmp(&b.address),
        show: |ui, _, client| {
            plain(ui, client.address.map_or("none".to_owned(), |address| address.to_string()))
        },
    },
    Column {
        name: "Last heard",
        width: 76.0,
        order: |a, b| b.last_heard.cmp(&a.last_heard),
        show: |ui, _, client| {
            plain(ui, client.last_heard.map_or("never".to_owned(), |time| theme::age(ui, time)))
        },
    },
    Column {
        name: "Signal",
        width: 42.0,
        order: |a, b| {
            a.error_percent.unwrap_or(f32::MAX).total_cmp(&b.error_percent.unwrap_or(f32::MAX))
        },
        show: signal,
    },
    Column {
        name: "Queue",
        width: 44.0,
        order: |a, b| b.queued.cmp(&a.queued),
        show: |ui, _, client| plain(ui, client.queued),
    },
    Column {
        name: "Retries",
        width: 48.0,
        order: |a, b| b.retries.cmp(&a.retries),
        show: |ui, _, client| plain(ui, client.retries),
    },
    Column {
        name: "Packets",
        width: 52.0,
        order: |a, b| b.packets.cmp(&a.packets),
        show: |ui, _, client| plain(ui, client.packets),
    },
];
/// So many columns are always there, and so many are not the link's counters.
const ESSENTIAL: usize = 4;
const WITHOUT_COUNTERS: usize = 5;
/// Other columns are left out before the status has less.
const STATUS_WIDTH: f32 = 230.0;

pub fn table_id() -> Id {
    Id::unique("radios")
}

/// So that "Car 9" comes before "Car 10", and the nameless last.
fn natural(name: &str) -> (bool, String, Option<u64>) {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    (name.is_empty(), stem.to_lowercase(), name[stem.len()..].parse().ok())
}

fn plain(ui: &mut Ui, value: impl ToString) {
    theme::line(ui, value.to_string());
}

fn name(ui: &mut Ui, model: &Model, client: &Client) {
    let name = theme::line(ui, model.name(client.llid));
    if client.name.is_empty() && !client.alias.is_empty() {
        name.on_hover_text("The alias that the radio sends in its calls");
    }
}

fn status(ui: &mut Ui, model: &Model, client: &Client) {
    let (colours, Marks { unread, failed }) = (palette(ui), model.messages.marks(client.llid));
    let is_talking = model.snapshot.call.is_some_and(|call| call.source == Some(client.llid));
    let words = [
        model
            .snapshot
            .emergency(client.llid)
            .map(|(_, seen)| (if seen { "SOS seen" } else { "SOS" }.to_owned(), colours.text)),
        (failed > 0).then(|| (format!("{failed} failed"), colours.bad)),
        (unread > 0).then(|| (format!("{unread} new"), colours.warning)),
        is_talking.then(|| ("talking".to_owned(), colours.voice)),
        client.status.map(|report| (model.status_name(report.status), colours.text)),
        client.status.map(|report| (theme::age(ui, report.time), colours.faint)),
    ];
    for (word, colour) in words.into_iter().flatten() {
        if ui.available_width() > 24.0 {
            theme::line(ui, RichText::new(word).color(colour));
        }
    }
}

fn signal(ui: &mut Ui, _: &Model, client: &Client) {
    let (word, severity) = match client.error_percent {
        None => return,
        Some(..10.0) => ("good", Severity::Good),
        Some(..17.0) => ("fair", Severity::Plain),
        Some(_) => ("weak", Severity::Warning),
    };
    ui.colored_label(palette(ui).of(severity), word);
}

fn totals(model: &Model) -> String {
    let (clients, mut statuses) = (&model.snapshot.clients, BTreeMap::<u16, usize>::new());
    clients
        .iter()
        .filter_map(|client| client.status)
        .for_each(|report| *statuses.entry(report.status).or_default() += 1);
    let heard = clients.iter().filter(|client| client.last_heard.is_some()).count();
    let counts = statuses
        .into_iter()
        .map(|(status, count)| format!(", {count} {}", model.status_name(status)));
    format!("{heard} of {} radios heard{}", clients.len(), counts.collect::<String>())
}

/// Whether a search finds a radio. It is in lower case.
pub fn is_found(client: &Client, search: &str) -> bool {
    let address = || client.address.map(|address| address.to_string()).unwrap_or_default();
    search.is_empty()
        || format!("{} {} {}", client.label().to_lowercase(), client.llid, address())
            .contains(search)
}

#[derive(Default)]
pub struct ClientTable {
    search: String,
    column: usize,
    reversed: bool,
    /// The radio that was picked, and the newest emergency, when the table last scrolled to them.
    followed: (Option<Llid>, Option<Ticket>),
    editor: Option<ClientEditor>,
    import_dialog: Dialog,
    export_dialog: Dialog,
}

impl ClientTable {
    pub fn toolbar(&mut self, ui: &mut Ui, model: &Model, counters: &mut bool) {
        let (may_edit, is_roomy) = (model.may(Role::Technician), ui.available_width() > 340.0);
        let width = (ui.available_width() - 70.0).min(150.0);
        ui.add(
            TextEdit::singleline(&mut self.search).hint_text("Search radios").desired_width(width),
        );
        let mut edits = |ui: &mut Ui| {
            let chosen = model.selected.and_then(|llid| model.client(llid));
            for (label, client) in [("Add…", Some(None)), ("Edit…", chosen.map(Some))] {
                if ui.add_enabled(may_edit && client.is_some(), Button::new(label)).clicked() {
                    self.editor = Some(ClientEditor::new(client.flatten(), &model.settings));
                }
            }
        };
        if is_roomy {
            edits(ui);
        }
        ui.menu_button("More", |ui| {
            if !is_roomy {
                edits(ui);
            }
            let import = ui.add_enabled(may_edit, Button::new("Import CSV…"));
            if import.on_hover_text("Columns headed LLID, Name and Address").clicked() {
                self.import_dialog.open(ui.ctx(), "Import radios", &["csv", "CSV", "txt", "tsv"]);
            }
            if ui.button("Export CSV…").clicked() {
                self.export_dialog.save(ui.ctx(), "radios.csv");
            }
            ui.checkbox(counters, "The link's counters");
        });
    }

    pub fn show(&mut self, ui: &mut Ui, model: &Model, counters: bool, actions: &mut Actions) {
        let (snapshot, search) = (&model.snapshot, self.search.trim().to_lowercase());
        let urgency =
            |client: &Client| snapshot.emergency(client.llid).map_or(2, |(_, seen)| u8::from(seen));
        let is_shown = |client: &&Client| is_found(client, &search) || urgency(client) < 2;
        let mut rows: Vec<&Client> = snapshot.clients.iter().filter(is_shown).collect();
        let order = COLUMNS[self.column].order;
        rows.sort_by(|a, b| if self.reversed { order(b, a) } else { order(a, b) });
        rows.sort_by_cached_key(|client| urgency(client));
        match (snapshot.clients.is_empty(), rows.is_empty()) {
            (true, _) => {
                theme::empty(ui, "No radios yet. They appear when they are heard, or choose Add.")
            }
            (_, true) => theme::empty(ui, "No radio matches. Clear the search to see them all."),
            _ => {
                theme::line(ui, RichText::new(totals(model)).size(12.5).weak());
                self.table(ui, model, counters, actions, &rows);
            }
        }
        self.editor.take_if(|editor| !editor.show(ui.ctx(), model, actions));
    }

    pub fn finish_dialogs(&mut self, model: &Model, actions: &mut Actions) {
        if let Some(path) = self.import_dialog.chosen()
            && let Some((merged, count)) =
                actions.report(spreadsheet::import(&path, &model.settings))
        {
            let notice = match model.displaced_by(&merged) {
                Some((llid, address)) => format!(
                    "Nothing was imported: {} is using {address}, and would be cut off.",
                    model.name(llid)
                ),
                None => actions
                    .try_change(model, |settings| *settings = merged)
                    .err()
                    .unwrap_or(format!("Radios imported: {count}.")),
            };
            actions.push(Action::Notice(Some(notice)));
        }
        if let Some(path) = self.export_dialog.chosen()
            && actions.report(spreadsheet::export(&path, &model.snapshot.clients)).is_some()
        {
            actions.push(Action::Notice(Some(format!("Saved {}", path.display()))));
        }
    }

    fn table(
        &mut self,
        ui: &mut Ui,
        model: &Model,
        counters: bool,
        actions: &mut Actions,
        rows: &[&Client],
    ) {
        let is_picked = |client: &Client| model.party() == Some(Party::Radio(client.llid));
        let at = rows.iter().position(|client| is_picked(client));
        let keys = table::keys(ui, (table_id(), "Table of radios"), at, rows.len());
        actions.0.extend(keys.moved_to.map(|row| Action::Show(rows[row].llid)));
        if let Some(row) = keys.opened {
            actions.select(rows[row].llid);
            actions.push(Action::Write);
        }
        let widths = widths(ui, counters);
        let (columns, mut table) =
            (&COLUMNS[..widths.len()], table::builder(ui, "clients", widths));
        let newest =
            model.snapshot.emergencies.last().map(|emergency| emergency.id).max(self.followed.1);
        let before = std::mem::replace(&mut self.followed, (model.selected, newest));
        if newest != before.1 {
            table = table.scroll_to_row(0, Some(Align::TOP));
        } else if let Some(row) = at.filter(|_| model.selected != before.0) {
            table = table.scroll_to_row(row, None);
        }
        let table = table.header(ROW_HEIGHT, |row| self.headings(row, columns));
        table.body(|body| {
            body.rows(ROW_HEIGHT + 2.0, rows.len(), |mut row| {
                let client = rows[row.index()];
                row.set_selected(is_picked(client));
                for column in columns {
                    row.col(|ui| {
                        if let Some((_, seen)) = model.snapshot.emergency(client.llid) {
                            let colour = if seen { palette(ui).warning } else { palette(ui).bad };
                            let cell = ui
                                .max_rect()
                                .expand2([ui.spacing().item_spacing.x / 2.0, -2.0].into());
                            let mut painter = ui.painter().clone();
                            painter.set_clip_rect(
                                ui.clip_rect().expand2([ui.spacing().item_spacing.x, 0.0].into()),
                            );
                            painter.rect_filled(
                                cell,
                                0,
                                ui.visuals().panel_fill.lerp_to_gamma(colour, 0.4),
                            );
                        }
                        (column.show)(ui, model, client);
                    });
                }
                let response = row.response();
                if response.clicked() || response.secondary_clicked() {
                    actions.select(client.llid);
                }
                response.context_menu(|ui| questions(ui, model, actions, client.llid));
                if response.double_clicked() && model.may(Role::Technician) {
                    self.editor = Some(ClientEditor::new(Some(client), &model.settings));
                }
            });
        });
    }

    fn headings(&mut self, mut row: TableRow<'_, '_>, columns: &[Column]) {
        for (index, Column { name, .. }) in columns.iter().enumerate() {
            row.col(|ui| {
                let text = RichText::new(*name);
                let text = if index == self.column { text.underline() } else { text.weak() };
                if ui.add(Label::new(text).sense(Sense::click())).on_hover_text("Sort").clicked() {
                    (self.reversed, self.column) = (index == self.column && !self.reversed, index);
                }
            });
        }
    }
}

/// Of as many columns as there is room for.
fn widths(ui: &Ui, counters: bool) -> Vec<f32> {
    let mut widths = COLUMNS.map(|column| column.width).to_vec();
    widths[0] = (ui.available_width() * 0.15).clamp(88.0, 240.0);
    widths.truncate(if counters { COLUMNS.len() } else { WITHOUT_COUNTERS });
    let needed = |widths: &[f32]| {
        widths.iter().map(|width| width + ui.spacing().item_spacing.x).sum::<f32>()
    };
    while widths.len() > ESSENTIAL && needed(&widths) + STATUS_WIDTH > ui.available_width() {
        widths.pop();
    }
    widths
}

/// Chooses the selected radio, where there is no room for the table.
pub fn radio_picker(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let shown = model.selected.map_or("No radios yet".to_owned(), |llid| model.name(llid));
    let radios = |ui: &mut Ui| {
        for llid in model.snapshot.clients.iter().map(|client| client.llid) {
            if ui.selectable_label(model.selected == Some(llid), model.name(llid)).clicked() {
                actions.push(Action::Show(llid));
            }
        }
    };
    let choice = ComboBox::from_id_salt("radio").width(190.0).selected_text(shown);
    let choice = choice.show_ui(ui, |ui| by_keys(ui, radios));
    crate::console::parts::fields::name_choice(&choice.response, "Radio");
}
