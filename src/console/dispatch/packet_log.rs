//! The packet log, newest first.

use crate::clock::local;
use std::path::Path;

use eframe::egui::{Align, Id, Label, Layout, RichText, TextEdit, Ui};

use crate::console::model::actions::Actions;
use crate::console::model::log_book::{LogBook, Row};
use crate::console::model::state::Model;
use crate::console::parts::dialog::Dialog;
use crate::console::parts::packet_detail;
use crate::console::parts::table::{self, ROW_HEIGHT, cell};
use crate::console::parts::theme::{self, palette};
use crate::device::files::capture::Capture;
use crate::engine::log::{Direction, Kind, Outcome};
use crate::engine::ports::Fault;
use crate::link::ip::Datagram;

const COLUMNS: [(&str, f32); 7] = [
    ("Time", 58.0),
    ("Dir", 26.0),
    ("Radio", 84.0),
    ("Kind", 88.0),
    ("Size", 34.0),
    ("Result", 62.0),
    ("Summary", 0.0),
];

pub fn filter_id() -> Id {
    Id::unique("log filter")
}

#[derive(Default)]
pub struct PacketLog {
    filter: String,
    /// The number of the row that the keys have got to.
    cursor: Option<u64>,
    opened: Option<Row>,
    save_dialog: Dialog,
}

impl PacketLog {
    pub fn show(&mut self, ui: &mut Ui, model: &Model, log: &mut LogBook) {
        self.toolbar(ui, model, log);
        log.refresh(&self.filter, &model.snapshot.clients);
        match (log.shown(), self.filter.is_empty()) {
            (0, true) => theme::empty(
                ui,
                "Nothing has been heard or sent yet. Traffic appears here as it happens.",
            ),
            (0, false) => theme::empty(ui, "No row matches. Clear the filter to see them all."),
            _ => self.table(ui, model, log),
        }
        self.opened.take_if(|row| !packet_detail::show(ui.ctx(), row, model));
    }

    pub fn finish_dialogs(&mut self, log: &LogBook, actions: &mut Actions) {
        if let Some(path) = self.save_dialog.chosen() {
            actions.report(save(log, &path));
        }
    }

    fn toolbar(&mut self, ui: &mut Ui, model: &Model, log: &mut LogBook) {
        ui.horizontal(|ui| {
            theme::title(ui, "Packet log");
            ui.add(
                TextEdit::singleline(&mut self.filter)
                    .id(filter_id())
                    .hint_text("Filter")
                    .desired_width(if theme::is_cramped(ui) { 70.0 } else { 130.0 }),
            )
            .on_hover_text("Shows rows with all of these words, in any column");
            let mut paused = log.is_paused();
            if ui.checkbox(&mut paused, "Pause").changed() {
                log.pause(paused);
            }
            if ui
                .button("Save…")
                .on_hover_text("The IP datagrams in the rows shown, as pcapng for Wireshark")
                .clicked()
            {
                self.save_dialog.save(ui.ctx(), "traffic.pcapng");
            }
            let c = model.snapshot.counters;
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let troubles = [
                    (c.damaged, "damaged"),
                    (c.refused, "refused"),
                    (c.failed, "failed"),
                    (c.dropped, "dropped"),
                    (c.lost, "not shown"),
                    (c.overruns, "gaps in the input"),
                ];
                let troubles = troubles
                    .iter()
                    .filter(|(count, _)| *count > 0)
                    .map(|(count, word)| format!(", {count} {word}"));
                let counts = format!(
                    "{} received, {} sent{}",
                    c.received,
                    c.sent,
                    troubles.collect::<String>()
                );
                ui.add(Label::new(RichText::new(counts).weak()).truncate()).on_hover_text(format!(
                    "{} retries. {} datagrams of the host's chatter were kept off the air.",
                    c.retries, c.filtered
                ));
            });
        });
    }

    fn table(&mut self, ui: &mut Ui, model: &Model, log: &LogBook) {
        let colours = palette(ui);
        let at = self.cursor.and_then(|number| log.index_of(number));
        let keys = table::keys(ui, (Id::unique("log"), "Table of packets"), at, log.shown());
        self.cursor =
            keys.moved_to.and_then(|index| log.newest(index)).map(|row| row.number).or(self.cursor);
        if let Some(index) = keys.opened.or(keys.moved_to.filter(|_| self.opened.is_some())) {
            self.opened = log.newest(index).cloned();
        }
        let is_roomy = ui.available_width() > 600.0;
        let columns = || {
            COLUMNS.into_iter().filter(|(name, _)| is_roomy || !matches!(*name, "Kind" | "Size"))
        };
        let table = keys.follow(table::builder(ui, "log", columns().map(|(_, width)| width)));
        table.header(ROW_HEIGHT, |row| table::headings(row, columns().map(|(name, _)| name))).body(
            |body| {
                body.rows(ROW_HEIGHT, log.shown(), |mut line| {
                    let Some(row) = log.newest(line.index()) else { return };
                    let entry = &row.entry;
                    line.set_selected(self.cursor == Some(row.number));
                    cell(&mut line, RichText::new(local(row.wall, "%H:%M:%S")).weak());
                    cell(&mut line, entry.direction.word());
                    cell(&mut line, entry.llid.map(|llid| model.name(llid)).unwrap_or_default());
                    if is_roomy {
                        let colour =
                            if entry.kind == Kind::Voice { colours.voice } else { colours.text };
                        cell(&mut line, RichText::new(entry.kind.word()).color(colour));
                        cell(
                            &mut line,
                            if entry.data.is_empty() {
                                String::new()
                            } else {
                                entry.data.len().to_string()
                            },
                        );
                    }
                    cell(
                        &mut line,
                        RichText::new(entry.outcome.word())
                            .color(colours.of(entry.outcome.severity())),
                    );
                    cell(&mut line, &entry.summary);
                    if line.response().clicked() {
                        (self.opened, self.cursor) = (Some(row.clone()), Some(row.number));
                    }
                });
            },
        );
    }
}

/// Each datagram that was on the air, once: the link's retries and copies are left out.
pub fn save(log: &LogBook, path: &Path) -> Result<(), Fault> {
    let mut capture = Capture::create(path)?;
    for Row { wall, entry, .. } in (0..log.shown()).rev().filter_map(|index| log.newest(index)) {
        if let (Some(datagram), Some(llid)) = (Datagram::parse(&entry.data), entry.llid)
            && !matches!(entry.outcome, Outcome::Retry | Outcome::Copy | Outcome::Failed)
        {
            capture.write(
                wall.as_duration().unsigned_abs(),
                entry.direction == Direction::Out,
                llid,
                datagram.octets,
            )?;
        }
    }
    capture.finish()
}
