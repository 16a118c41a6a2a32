//! Searching and exporting the journal. The work is done off the window's thread.

use eframe::egui::{Button, CentralPanel, ComboBox, Context, Id, RichText, TextEdit, Ui};

use jiff::SignedDuration;

use crate::cai::Llid;
use crate::clock::local;
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::dialog::Dialog;
use crate::console::parts::packet_detail;
use crate::console::parts::table::{self, ROW_HEIGHT, cell};
use crate::console::parts::task::Task;
use crate::console::parts::theme::{self, palette};
use crate::device::files;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::journal::{self, Format, Kind, Query, Record, parse_time};
use crate::station::Queries;

const SHOWN: u32 = 2000;
const COLUMNS: [(&str, f32); 7] = [
    ("Time", 136.0),
    ("Kind", 74.0),
    ("Dir", 26.0),
    ("Radio", 90.0),
    ("What", 130.0),
    ("Result", 110.0),
    ("Text", 0.0),
];

pub fn text_id() -> Id {
    Id::unique("history text")
}

#[derive(Clone, Default, PartialEq)]
struct Form {
    text: String,
    radio: String,
    since: String,
    until: String,
    kind: Option<Kind>,
}

#[derive(Default)]
pub struct History {
    form: Form,
    /// What the results are of.
    searched: Option<Form>,
    search: Task<Result<Vec<Record>, Fault>>,
    results: Vec<Record>,
    cursor: Option<usize>,
    opened: Option<Record>,
    problem: Option<String>,
    export_dialog: Dialog,
    export_format: Option<Format>,
    export: Task<Result<String, Fault>>,
    exported: String,
}

/// By its whole name, its LLID, or a part of its name that no other has.
fn find_radio(model: &Model, text: &str) -> Result<Llid, String> {
    const MOST_NAMED: usize = 8;
    let (wanted, clients) = (text.to_lowercase(), &model.snapshot.clients);
    let found: Vec<_> =
        clients.iter().filter(|client| client.label().to_lowercase().contains(&wanted)).collect();
    let whole = found.iter().find(|client| client.label().to_lowercase() == wanted);
    match (whole, text.parse(), &found[..]) {
        (Some(client), ..) => Ok(client.llid),
        (_, Ok(llid), _) if found.is_empty() || model.client(llid).is_some() => Ok(llid),
        (.., [client]) => Ok(client.llid),
        (.., []) => Err(format!("{text:?} is in no radio's name, and is not an LLID.")),
        _ => {
            let names: Vec<_> =
                found.iter().take(MOST_NAMED).map(|client| client.label()).collect();
            Err(format!(
                "{} radios fit {text:?}. Type more of one: {}.",
                found.len(),
                names.join(", ")
            ))
        }
    }
}

impl Form {
    fn query(&self, model: &Model) -> Result<Query, String> {
        let given = |text: &str| Some(text.trim().to_owned()).filter(|text| !text.is_empty());
        let since = given(&self.since).map(|text| parse_time(&text)).transpose()?;
        let mut until = given(&self.until).map(|text| parse_time(&text)).transpose()?;
        // A time of day that is yet to come is taken for yesterday's, which an end cannot be.
        if until.is_some()
            && until <= since
            && !self.until.contains('-')
            && self.until.contains(':')
        {
            until = until.and_then(|until| until.checked_add(SignedDuration::from_hours(24)).ok());
        }
        Ok(Query {
            radio: given(&self.radio).map(|text| find_radio(model, &text)).transpose()?,
            since,
            until,
            kind: self.kind,
            text: self.text.trim().to_owned(),
            ..Query::default()
        })
    }
}

impl History {
    /// Has the next showing search again.
    pub fn refresh(&mut self) {
        self.searched = None;
    }

    pub fn show(&mut self, ui: &mut Ui, model: &Model) {
        self.keep_up(ui.ctx(), model);
        CentralPanel::default().show(ui, |ui| {
            ui.horizontal_wrapped(|ui| self.form(ui));
            ui.horizontal(|ui| self.actions(ui));
            ui.separator();
            match &self.problem {
                Some(problem) => drop(ui.colored_label(palette(ui).warning, problem)),
                None if self.results.is_empty() && !self.search.is_running() => {
                    theme::empty(ui, "Nothing matches. Clear some of the boxes above to see more.")
                }
                None => self.table(ui, model),
            }
        });
        self.opened.take_if(|record| !packet_detail::show_record(ui.ctx(), record, model));
    }

    fn keep_up(&mut self, ctx: &Context, model: &Model) {
        if let Some(outcome) = self.search.finished() {
            self.problem = outcome
                .map(|records| (self.results, self.cursor) = (records, None))
                .err()
                .map(|fault| fault.0);
        }
        if self.searched.as_ref() != Some(&self.form)
            && !self.search.is_running()
            && model.is_attached()
        {
            self.searched = Some(self.form.clone());
            let (query, journal) = (self.form.query(model).map_err(Fault), model.queries.clone());
            self.search.start(ctx, move || newest(&*journal, query?));
        }
    }

    pub fn finish_dialogs(&mut self, ctx: &Context, model: &Model, actions: &mut Actions) {
        if let (Some(path), Some(format)) = (self.export_dialog.chosen(), self.export_format) {
            let (query, queries) = (self.form.query(model).map_err(Fault), model.queries.clone());
            // The journal itself may be one of the files that the dialog offers.
            let journal = model.url.is_none().then(|| {
                model.setup.feed.journal(
                    &SettingsFile::locate(Some(model.setup.file.clone().into())),
                    &model.settings,
                )
            });
            let names = model
                .snapshot
                .clients
                .iter()
                .map(|client| (client.llid, client.label().to_owned()))
                .collect();
            self.export.start(ctx, move || {
                let query = query?;
                journal.map_or(Ok(()), |journal| files::distinct(&journal, &path))?;
                let count = journal::export(
                    |rows| queries.search(&query, rows),
                    format,
                    Some(names),
                    &path,
                )?;
                Ok(format!("{count} rows written to {}", path.display()))
            });
        }
        if let Some(outcome) = self.export.finished() {
            self.exported = actions.report(outcome).unwrap_or_default();
        }
    }

    fn form(&mut self, ui: &mut Ui) {
        let Form { text, radio, since, until, kind } = &mut self.form;
        for (label, value, hint, width) in [
            ("Text", text, "Any words", 170.0),
            ("Radio", radio, "Name or LLID", 100.0),
            ("From", since, "23:50, 12h, 2026-03-09", 145.0),
            ("To", until, "2026-03-09 17:05", 130.0),
        ] {
            let name = ui.label(label);
            let edit = TextEdit::singleline(value)
                .hint_text(hint)
                .desired_width(if theme::is_cramped(ui) { 0.6 * width } else { width });
            ui.add(if label == "Text" { edit.id(text_id()) } else { edit }).labelled_by(name.id);
        }
        let choice = ComboBox::from_id_salt("kind")
            .selected_text(kind.map_or("Any kind", Kind::word))
            .show_ui(ui, |ui| {
                ui.selectable_value(kind, None, "Any kind");
                Kind::WORDS
                    .into_iter()
                    .for_each(|(option, word)| drop(ui.selectable_value(kind, Some(option), word)));
            });
        crate::console::parts::fields::name_choice(&choice.response, "Kind");
        if ui.is_enabled() && self.searched.as_ref() != Some(&self.form) {
            ui.ctx().request_repaint_after_secs(0.05);
        }
    }

    fn actions(&mut self, ui: &mut Ui) {
        if ui.button("Refresh").clicked() {
            self.refresh();
        }
        for (format, label, name) in [
            (Format::Csv, "Export CSV…", "journal.csv"),
            (Format::JsonLines, "Export JSON Lines…", "journal.jsonl"),
        ] {
            if ui
                .add_enabled(!self.export.is_running(), Button::new(label))
                .on_hover_text("Every row that matches, not only those shown")
                .clicked()
            {
                self.export_format = Some(format);
                self.export_dialog.save(ui.ctx(), name);
            }
        }
        ui.weak(match self.results.len() {
            _ if self.search.is_running() => "Searching…".to_owned(),
            _ if self.export.is_running() => "Exporting…".to_owned(),
            count if count == SHOWN as usize => format!("Showing the newest {SHOWN}."),
            count => format!("{count} found."),
        });
        ui.weak(&self.exported);
    }

    fn table(&mut self, ui: &mut Ui, model: &Model) {
        let keys = table::keys(
            ui,
            (Id::unique("history"), "Table of results"),
            self.cursor,
            self.results.len(),
        );
        self.cursor = keys.moved_to.or(self.cursor);
        let mut opened = keys.opened.or(keys.moved_to.filter(|_| self.opened.is_some()));
        let is_roomy = !theme::is_cramped(ui);
        let columns = || COLUMNS.into_iter().filter(|(name, _)| is_roomy || *name != "What");
        let table = keys.follow(table::builder(ui, "history", columns().map(|(_, width)| width)));
        table.header(ROW_HEIGHT, |row| table::headings(row, columns().map(|(name, _)| name))).body(
            |body| {
                body.rows(ROW_HEIGHT, self.results.len(), |mut row| {
                    let Record { time, kind, llid, direction, what, result, text, .. } =
                        &self.results[row.index()];
                    row.set_selected(self.cursor == Some(row.index()));
                    cell(&mut row, RichText::new(local(*time, "%F %T")).weak());
                    let radio = llid.map(|llid| model.name(llid)).unwrap_or_default();
                    ([kind, direction, &radio]
                        .into_iter()
                        .chain(is_roomy.then_some(what))
                        .chain([result, text]))
                    .for_each(|text| cell(&mut row, printable(text)));
                    opened = opened.or(row.response().clicked().then_some(row.index()));
                });
            },
        );
        if let Some(index) = opened {
            (self.opened, self.cursor) = (self.results.get(index).cloned(), opened);
        }
    }
}

fn newest(journal: &dyn Queries, query: Query) -> Result<Vec<Record>, Fault> {
    let mut records = Vec::new();
    journal.search(&Query { limit: Some(SHOWN), ..query }, &mut |record| {
        records.push(record);
        Ok(())
    })?;
    Ok(records)
}
