//! Searching and exporting the journal. The work is done off the window's thread.

mod form;
mod incident;
mod telling;

use std::path::PathBuf;

use eframe::egui::{Context, OpenUrl, ScrollArea, Ui};
use jiff::SignedDuration;

use self::form::Search;
pub use self::form::text_id;
use self::incident::Incident;
use self::telling::tell;
use crate::cai::Llid;
use crate::clock::{WallTime, local};
use crate::console::model::actions::Actions;
use crate::console::model::state::{Contact, Model};
use crate::console::model::words::{self, count};
use crate::console::parts::button::button;
use crate::console::parts::card::{empty, facts, noted, remark};
use crate::console::parts::file_dialog::FileDialog;
use crate::console::parts::menu::{self, menu};
use crate::console::parts::panel::{Bar, panel, title};
use crate::console::parts::scrolling;
use crate::console::parts::table::Table;
use crate::console::parts::task::Task;
use crate::console::parts::text::{aside, hint, icon, text};
use crate::console::theme::{Icon, Tone, Type, room, space, width};
use crate::device::files;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::Fault;
use crate::journal::{self, Format, Names, Query, Record};
use crate::station::Queries;

const SHOWN: u32 = 2000;
/// The record round an entry runs from so long before it to so long after.
const AROUND: [SignedDuration; 2] = [SignedDuration::from_mins(15), SignedDuration::from_mins(60)];
/// That of a search with no beginning.
const USUAL_SPAN: SignedDuration = SignedDuration::from_hours(24);

#[derive(Default)]
pub struct History {
    /// Where the records of incidents go.
    folder: PathBuf,
    search: Search,
    /// What the results are of.
    searched: Option<Search>,
    searching: Task<Result<Vec<Record>, Fault>>,
    results: Vec<Record>,
    /// When they were asked for.
    time: WallTime,
    chosen: Option<Record>,
    problem: Option<String>,
    export_dialog: FileDialog,
    export_format: Option<Format>,
    export: Task<Result<String, Fault>>,
    incident: Task<Result<PathBuf, Fault>>,
    /// The last record that was made.
    kept: Option<PathBuf>,
}

fn names(model: &Model) -> Names {
    model.snapshot.clients.iter().map(|client| (client.llid, client.label().to_owned())).collect()
}

impl History {
    pub fn new(file: &SettingsFile) -> History {
        History { folder: file.path().with_extension("incidents"), ..History::default() }
    }

    /// Has the next showing search again.
    pub fn refresh(&mut self) {
        (self.searched, self.kept) = (None, None);
    }

    pub fn show(&mut self, [main, side]: [&mut Ui; 2], model: &Model) {
        let (ui, names) = (&mut panel(main, main.max_rect(), "history"), names(model));
        let bar = Bar::new(ui, "heading");
        let left = &mut bar.left(ui);
        title(left, "History");
        aside(self.tally()).line(left);
        bar.right(ui, |ui| self.buttons(ui));
        ui.horizontal_wrapped(|ui| self.search.boxes(ui));
        ui.horizontal(|ui| self.search.topics(ui));
        self.keep_up(ui.ctx(), model);
        match &self.problem {
            Some(problem) => remark(ui, Tone::Warning, problem),
            None if self.results.is_empty() && self.search == Search::default() => empty(
                ui,
                Icon::History,
                "Nothing yet",
                "Texts, statuses, queries and emergencies will be kept here.",
            ),
            None if self.results.is_empty() && !self.searching.is_running() => empty(
                ui,
                Icon::Search,
                "Nothing matches",
                "Clear some of the boxes above, or choose Everything.",
            ),
            None => self.table(ui, &names),
        }
        scrolling::filling(
            &mut panel(side, side.max_rect(), "entry"),
            ScrollArea::vertical(),
            |ui| {
                ui.scope(|ui| self.last_record(ui));
                self.entry(ui, model, &names);
                ui.add_space(space::L);
                self.record_of_search(ui, model);
            },
        );
    }

    fn tally(&self) -> String {
        match self.results.len() {
            _ if self.searching.is_running() => "Searching…".to_owned(),
            _ if self.export.is_running() => "Exporting…".to_owned(),
            found if found == SHOWN as usize => format!("The newest {SHOWN}"),
            found => {
                format!("{}, as of {}", count(found, "entry", "entries"), local(self.time, "%T"))
            }
        }
    }

    fn keep_up(&mut self, ctx: &Context, model: &Model) {
        if let Some(outcome) = self.searching.finished() {
            self.problem = outcome.map(|records| self.results = records).err().map(|fault| fault.0);
            ctx.request_repaint();
        }
        if self.searched.as_ref() != Some(&self.search)
            && !self.searching.is_running()
            && model.is_attached()
        {
            (self.searched, self.time) = (Some(self.search.clone()), WallTime::now());
            let (query, journal) = (self.search.query(model).map_err(Fault), model.queries.clone());
            self.searching
                .start(ctx, move || find(&*journal, &Query { limit: Some(SHOWN), ..query? }));
        }
    }

    pub fn finish_dialogs(&mut self, ctx: &Context, model: &Model, actions: &mut Actions) {
        if let (Some(path), Some(format)) = (self.export_dialog.chosen(), self.export_format) {
            let (query, queries) = (self.search.query(model).map_err(Fault), model.queries.clone());
            // The journal itself may be one of the files that the dialog offers.
            let file = SettingsFile::locate(Some(model.setup.file.clone().into()));
            let (journal, names) = (
                model.url.is_none().then(|| model.setup.feed.journal(&file, &model.settings)),
                names(model),
            );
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
        if let Some(words) = self.export.finished().and_then(|outcome| actions.report(outcome)) {
            actions.done(words);
        }
        if let Some(path) = self.incident.finished().and_then(|outcome| actions.report(outcome)) {
            reqwest::Url::from_file_path(&path)
                .into_iter()
                .for_each(|url| ctx.open_url(OpenUrl::new_tab(url)));
            self.kept = Some(path);
        }
    }

    fn buttons(&mut self, ui: &mut Ui) {
        if button("Refresh").icon(Icon::RefreshCw).clicked(ui) {
            self.refresh();
        }
        let export = button("Export")
            .icon(Icon::Download)
            .hint("Every entry that matches, not only those shown");
        menu(ui, export.enabled(!self.export.is_running()), |ui| {
            for (format, label, name) in [
                (Format::Csv, "For a spreadsheet (CSV)…", "journal.csv"),
                (Format::JsonLines, "As JSON Lines…", "journal.jsonl"),
            ] {
                if menu::item(ui, Icon::Download, label) {
                    self.export_format = Some(format);
                    self.export_dialog.save(ui.ctx(), name);
                }
            }
        });
    }

    fn table(&mut self, ui: &mut Ui, names: &Names) {
        let is_roomy = ui.available_width() >= room::TWO_PANELS;
        let has_dates = self
            .results
            .last()
            .is_some_and(|oldest| local(oldest.time, "%F") != local(WallTime::now(), "%F"));
        let time = ("Time", if has_dates { width::DATE } else { width::TIME });
        let columns = match is_roomy {
            true => vec![
                time,
                ("Kind", width::NAME),
                ("Who", width::PHRASE),
                ("What", 0.0),
                ("Outcome", width::PHRASE),
            ],
            false => vec![time, ("", space::XL), ("Who", width::NAME), ("What", 0.0)],
        };
        let chosen = self.results.iter().position(|record| Some(record) == self.chosen.as_ref());
        let table =
            Table { chosen, ..Table::new(ui, "Table of results", &columns, self.results.len()) };
        let outcome = table.show(ui, |row| {
            let record = &self.results[row.index];
            let telling = tell(record, names);
            row.text(text(words::dated(record.time, "%T")).figures().faint());
            row.cell(|ui| {
                icon(ui, telling.sign, Type::Body, telling.tone);
                if is_roomy {
                    aside(telling.kind).tone(telling.tone).line(ui);
                }
            });
            row.text(text(telling.who));
            row.cell(|ui| {
                if record.is_encrypted() {
                    hint(icon(ui, Icon::Lock, Type::Small, Tone::Faint), "Encrypted");
                }
                text(telling.what.replace('\n', " ")).line(ui);
            });
            row.text(aside(telling.outcome.0).tone(telling.outcome.1));
        });
        if let Some(index) = outcome.opened.or(outcome.moved_to) {
            self.chosen = self.results.get(index).cloned();
        }
    }

    fn last_record(&mut self, ui: &mut Ui) {
        let Some(path) = self.kept.as_ref().map(|path| path.display().to_string()) else { return };
        noted(ui, Icon::Printer, Tone::Good, |ui| {
            text("The record is opening in the browser, to be printed.").wrap(ui);
            aside(format!("It is kept as {path}")).wrap(ui);
            ui.horizontal(|ui| {
                if button("Copy the path").outlined().small().clicked(ui) {
                    ui.ctx().copy_text(path);
                }
                self.kept.take_if(|_| button("Close").outlined().small().clicked(ui));
            });
        });
    }

    /// The chosen one in full.
    fn entry(&mut self, ui: &mut Ui, model: &Model, names: &Names) {
        let Some(record) = self.chosen.clone() else {
            title(ui, "Entry");
            return drop(aside("Click an entry to read it in full.").wrap(ui));
        };
        let telling = tell(&record, names);
        title(ui, telling.kind);
        text(telling.what).selectable(ui);
        let when = format!("{}, {} ago", local(record.time, "%F %T"), words::age(record.time));
        let grid = record.point.and_then(words::usng).unwrap_or_default();
        let data = record.data.chunks(4).map(hex::encode).collect::<Vec<_>>().join(" ");
        facts(
            ui,
            [
                ("When", when),
                ("Who", telling.who),
                (
                    "Terminal",
                    record
                        .terminal
                        .as_ref()
                        .map(|name| format!("{}, authenticated", words::desk(name)))
                        .unwrap_or_default(),
                ),
                ("Outcome", telling.outcome.0),
                ("USNG", grid),
                ("Data", data),
            ],
        );
        let Some(radio) = record.llid.filter(|llid| llid.is_radio()) else { return };
        let [since, until] = [-AROUND[0], AROUND[1]]
            .map(|offset| record.time.saturating_add(offset).unwrap_or(record.time));
        self.offer_record(ui, model, "Print the incident round this", Some((radio, since, until)));
    }

    fn record_of_search(&mut self, ui: &mut Ui, model: &Model) {
        let span = self.search.query(model).ok().and_then(|query| {
            let until = query.until.unwrap_or(WallTime::MAX).min(WallTime::now());
            Some((query.radio?, query.since.or(until.checked_sub(USUAL_SPAN).ok())?, until))
        });
        if span.is_none() && self.chosen.as_ref().is_some_and(|entry| entry.llid.is_some()) {
            return;
        }
        title(ui, "Record of an incident");
        let about = "One radio's texts, statuses, queries, calls, positions and emergencies, and what the desks did, on a page to print.";
        aside(about).wrap(ui);
        self.offer_record(ui, model, "Print its record", span);
    }

    fn offer_record(
        &mut self,
        ui: &mut Ui,
        model: &Model,
        name: &str,
        span: Option<(Llid, WallTime, WallTime)>,
    ) {
        let is_asked =
            button(name).icon(Icon::Printer).primary().enabled(span.is_some()).clicked(ui);
        let Some((radio, since, until)) = span else {
            return drop(aside("Name a radio in the search first, or click an entry.").wrap(ui));
        };
        let until = until.min(WallTime::now());
        aside(format!(
            "{}, {} to {}",
            model.name(radio),
            words::moment(since),
            words::moment(until)
        ))
        .wrap(ui);
        if let (true, Contact::Attached(holder)) = (is_asked, &model.contact) {
            let (by, is_simulated) = (words::desk(&holder.name), model.is_simulated());
            let incident = Incident { radio, since, until, names: names(model), by, is_simulated };
            let (journal, folder) = (model.queries.clone(), self.folder.clone());
            self.incident.start(ui.ctx(), move || incident.write(&*journal, &folder));
        }
    }
}

fn find(journal: &dyn Queries, query: &Query) -> Result<Vec<Record>, Fault> {
    let mut records = Vec::new();
    journal.search(query, &mut |record| {
        records.push(record);
        Ok(())
    })?;
    Ok(records)
}
