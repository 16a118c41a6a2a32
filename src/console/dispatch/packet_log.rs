//! The packet log, newest first.

use std::path::Path;

use eframe::egui::{Id, Ui};

use super::packet_detail;
use crate::clock::local;
use crate::console::model::actions::Actions;
use crate::console::model::log_book::{Filter, LogBook, Row, Subset};
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::card::empty;
use crate::console::parts::file_dialog::FileDialog;
use crate::console::parts::menu::{self, menu};
use crate::console::parts::panel::{Bar, title};
use crate::console::parts::table::Table;
use crate::console::parts::text::{Text, aside, hint, icon, text};
use crate::console::parts::{chip, input};
use crate::console::theme::{Icon, Tone, Type, is_cramped, room, sizes, space, width};
use crate::device::files::capture::Capture;
use crate::engine::Counters;
use crate::engine::log::{Direction, Kind, Outcome};
use crate::engine::ports::Fault;
use crate::link::ip::Datagram;

const SUBSETS: [(Subset, &str); 3] = [
    (Subset::Everything, "Everything"),
    (Subset::Messages, "Messages"),
    (Subset::Problems, "Problems"),
];

/// Of a column's width, where the letters are small.
const CRAMPED_SHARE: f32 = 0.85;

struct Column {
    name: &'static str,
    width: f32,
    /// It is left out of a log that is narrower.
    needs: f32,
    words: fn(&Model, &Row) -> Text,
}

const COLUMNS: [Column; 7] = [
    Column {
        name: "Time",
        width: width::TIME,
        needs: 0.0,
        words: |_, row| text(local(row.wall, "%H:%M:%S")).figures().faint(),
    },
    Column {
        name: "Way",
        width: width::NARROW,
        needs: room::HELP,
        words: |_, row| aside(row.entry.direction.word()),
    },
    Column {
        name: "Radio",
        width: width::TIME,
        needs: 0.0,
        words: |model, row| small(row.entry.llid.map(|llid| model.name(llid)).unwrap_or_default()),
    },
    Column {
        name: "What",
        width: 0.0,
        needs: 0.0,
        words: |_, row| {
            // A narrow log has no column for the result.
            small(&row.entry.summary).tone(match (row.entry.kind, row.entry.outcome) {
                (Kind::Voice, _) => Tone::Voice,
                (_, Outcome::Failed) => Tone::Bad,
                _ => Tone::Plain,
            })
        },
    },
    Column {
        name: "Kind",
        width: width::WORD,
        needs: room::TWO_PANELS,
        words: |_, row| aside(row.entry.kind.word()),
    },
    Column {
        name: "Size",
        width: width::NARROW,
        needs: room::TOOLBAR,
        words: |_, row| {
            aside(
                Some(row.entry.data.len())
                    .filter(|&size| size > 0)
                    .map(|size| size.to_string())
                    .unwrap_or_default(),
            )
        },
    },
    Column { name: "Result", width: width::TIME, needs: room::WORDS, words: |_, row| result(row) },
];

fn small(words: impl Into<String>) -> Text {
    text(words).kind(Type::Small)
}

fn lock(ui: &mut Ui) {
    ui.spacing_mut().item_spacing.x = space::S;
    hint(icon(ui, Icon::Lock, Type::Small, Tone::Faint), "Encrypted");
    if ui.available_width() > width::PHRASE {
        aside("encrypted").line(ui);
    }
}

fn result(row: &Row) -> Text {
    match (row.acknowledged, row.entry.outcome) {
        (Some(_), Outcome::Sent | Outcome::Heard) => small("answered").tone(Tone::Good),
        (Some(_), Outcome::Retry) => small("answered").tone(Tone::Warning),
        (_, outcome) => small(outcome.word()).tone(outcome.severity().into()),
    }
}

pub fn filter_id() -> Id {
    Id::unique("log filter")
}

#[derive(Default)]
pub struct PacketLog {
    filter: Filter,
    /// The number of the row that the keys have got to.
    cursor: Option<u64>,
    /// And whether its dialog is new.
    opened: Option<(Row, bool)>,
    save_dialog: FileDialog,
}

impl PacketLog {
    pub fn show(&mut self, ui: &mut Ui, model: &Model, log: &mut LogBook, folds: &mut bool) {
        self.toolbar(ui, model, log, folds);
        self.filter.folds = *folds;
        log.refresh(&self.filter, &model.snapshot.clients);
        match (
            log.shown(),
            self.filter.words.is_empty() && self.filter.subset == Subset::Everything,
        ) {
            (0, true) => empty(ui, Icon::Activity, "Nothing has been heard or sent yet", ""),
            (0, false) => empty(ui, Icon::Search, "No packet matches", ""),
            _ => self.table(ui, model, log),
        }
        let Some((row, is_new)) = &mut self.opened else { return };
        match packet_detail::show(ui.ctx(), row, model, is_new) {
            None => self.opened = None,
            Some(step) => {
                let next = log
                    .index_of(row.number)
                    .and_then(|index| log.newest(index.checked_add_signed(step)?));
                next.into_iter()
                    .for_each(|next| (*row, self.cursor) = (next.clone(), Some(next.number)));
            }
        }
    }

    pub fn finish_dialogs(&mut self, log: &LogBook, actions: &mut Actions) {
        if let Some(path) = self.save_dialog.chosen()
            && actions.report(save(log, &path)).is_some()
        {
            actions.done(format!("Saved {}", path.display()));
        }
    }

    fn toolbar(&mut self, ui: &mut Ui, model: &Model, log: &mut LogBook, folds: &mut bool) {
        let (bar, whole, mut is_paused) =
            (Bar::new(ui, "heading"), ui.available_width(), log.is_paused());
        let (left, has_chips) = (&mut bar.left(ui), whole > room::RADIOS);
        title(left, "Packets");
        if has_chips {
            chip::choice(left, &mut self.filter.subset, &SUBSETS);
        } else if self.filter.subset != Subset::Everything {
            aside(menu::label_of(&self.filter.subset, &SUBSETS)).line(left);
        }
        let counters = model.snapshot.counters;
        if left.available_width() > width::NAME {
            let more = format!(
                "{} retries. {} datagrams of the host's chatter were kept off the air.",
                counters.retries, counters.filtered
            );
            hint(aside(counts(counters)).line(left), &more);
        }
        bar.right(ui, |ui| {
            let width = if whole > room::TWO_PANELS { width::DATE } else { width::WORD };
            input::search(
                ui,
                &mut self.filter.words,
                (filter_id(), "Filter the packets"),
                "Filter",
                width,
            );
            let pause = match is_paused {
                true => button("Resume the log").only_icon(Icon::Play).filled(Tone::Warning),
                false => button("Pause the log").only_icon(Icon::Pause),
            };
            is_paused ^= pause.clicked(ui);
            menu(ui, button("More for packets").only_icon(Icon::Ellipsis), |ui| {
                if !has_chips {
                    menu::options(ui, &mut self.filter.subset, &SUBSETS);
                    menu::divider(ui);
                }
                menu::toggle(ui, "Fold acknowledgements", folds);
                if menu::item(ui, Icon::Download, "Save for Wireshark…") {
                    self.save_dialog.save(ui.ctx(), "traffic.pcapng");
                }
                aside(counts(counters)).line(ui);
            });
        });
        if is_paused != log.is_paused() {
            log.pause(is_paused);
        }
    }

    fn table(&mut self, ui: &mut Ui, model: &Model, log: &LogBook) {
        let shown: Vec<_> =
            COLUMNS.iter().filter(|column| column.needs <= ui.available_width()).collect();
        let share = if is_cramped(ui.ctx()) { CRAMPED_SHARE } else { 1.0 };
        let columns: Vec<_> =
            shown.iter().map(|column| (column.name, share * column.width)).collect();
        let (chosen, row_height) =
            (self.cursor.and_then(|number| log.index_of(number)), sizes(ui.ctx()).dense_row);
        let reveal = chosen.filter(|_| self.opened.is_some());
        let table = Table {
            chosen,
            reveal,
            row_height,
            ..Table::new(ui, "Table of packets", &columns, log.shown())
        };
        let outcome = table.show(ui, |line| {
            if let Some(row) = log.newest(line.index) {
                for column in &shown {
                    line.cell(|ui| {
                        if column.width == 0.0 && row.entry.key.is_some() {
                            lock(ui);
                        }
                        (column.words)(model, row).line(ui);
                    });
                }
            }
        });
        let row = |index: Option<usize>| log.newest(index?);
        self.cursor =
            row(outcome.opened.or(outcome.moved_to)).map(|row| row.number).or(self.cursor);
        self.opened = row(outcome.opened).map(|row| (row.clone(), true)).or(self.opened.take());
    }
}

fn counts(c: Counters) -> String {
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
    format!("{} in, {} out{}", c.received, c.sent, troubles.collect::<String>())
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
