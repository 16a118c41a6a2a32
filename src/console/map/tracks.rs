//! Where each radio has been: from the journal, and from what has come since.

use std::time::Duration;

use eframe::egui::{Context, Ui};

use super::viewport::Viewport;
use crate::clock::WallTime;
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::file_dialog::FileDialog;
use crate::console::parts::menu::{self, menu};
use crate::console::parts::panel::disable_unless;
use crate::console::parts::task::Task;
use crate::console::theme::{Icon, Tone, palette, stroke};
use crate::engine::ports::Fault;
use crate::journal::tracks::{self, Format};
use crate::wiring::Feed;

const SPANS: [(u64, &str); 5] = [
    (0, "No trails"),
    (15, "Trails: 15 min"),
    (60, "Trails: 1 hour"),
    (720, "Trails: 12 hours"),
    (10_080, "Trails: 7 days"),
];
/// Of each radio's trail, the points that are drawn. An export has them all.
const MOST_DRAWN: usize = 200;

pub struct Tracks {
    span: usize,
    /// The span and the run that the trails were read for.
    read_for: Option<(usize, u64)>,
    reading: Task<Result<tracks::Tracks, Fault>>,
    trails: tracks::Tracks,
    format: Format,
    dialog: FileDialog,
    export: Task<Result<String, Fault>>,
}

impl Default for Tracks {
    fn default() -> Tracks {
        let (read_for, reading, trails, dialog, export) = Default::default();
        Tracks { span: 1, read_for, reading, trails, format: Format::Gpx, dialog, export }
    }
}

impl Tracks {
    /// Has the next showing read the journal again.
    pub fn refresh(&mut self) {
        self.read_for = None;
    }

    fn since(&self) -> WallTime {
        WallTime::now()
            .checked_sub(Duration::from_secs(60 * SPANS[self.span].0))
            .unwrap_or_default()
    }

    /// The work of reading the journal. A recording has none of its own.
    fn reader(
        &self,
        model: &Model,
    ) -> Option<impl FnOnce() -> Result<tracks::Tracks, Fault> + use<>> {
        let (since, queries) = (self.since(), model.queries.clone());
        let read = move || tracks::read(since, |query, rows| queries.search(query, rows));
        matches!(model.setup.feed, Feed::Live(_)).then_some(read)
    }

    pub fn finish_dialogs(&mut self, ctx: &Context, model: &Model, actions: &mut Actions) {
        if let Some(path) = self.dialog.chosen() {
            let (format, read, heard) = (self.format, self.reader(model), self.trails.clone());
            let names = model
                .snapshot
                .clients
                .iter()
                .map(|client| (client.llid, model.name(client.llid)))
                .collect();
            self.export.start(ctx, move || {
                let all = read.map_or(Ok(heard), |read| read())?;
                tracks::export(&all, &names, format, &path)?;
                Ok(format!("The tracks of {} radios are in {}", all.len(), path.display()))
            });
        }
        if let Some(words) = self.export.finished().and_then(|outcome| actions.report(outcome)) {
            actions.done(words);
        }
    }

    pub fn keep_up(&mut self, ctx: &Context, model: &Model, actions: &mut Actions) {
        let (wanted, since) = (Some((self.span, model.setup.run)), self.since());
        if let Some(trails) = self.reading.finished().and_then(|trails| actions.report(trails)) {
            self.trails = trails;
        }
        if self.read_for != wanted && !self.reading.is_running() && model.is_attached() {
            (self.read_for, self.trails) = (wanted, tracks::Tracks::new());
            self.reader(model).into_iter().for_each(|read| self.reading.start(ctx, read));
        }
        for (&llid, fix) in &model.snapshot.positions {
            let trail = self.trails.entry(llid).or_default();
            if trail
                .last()
                .is_none_or(|&(time, _)| time.as_millisecond() < fix.time.as_millisecond())
            {
                trail.push((fix.time, fix.point));
            }
            let old = trail.partition_point(|&(time, _)| time < since);
            trail.drain(..old.max(trail.len().saturating_sub(MOST_DRAWN)));
        }
    }

    pub fn controls(&mut self, ui: &mut Ui, is_tight: bool) {
        let trails = button("Trails").showing(SPANS[self.span].1).icon(Icon::Route);
        menu(ui, if is_tight { trails.only_icon_if(true) } else { trails.drop_down() }, |ui| {
            menu::options(
                ui,
                &mut self.span,
                &[0, 1, 2, 3, 4].map(|index| (index, SPANS[index].1)),
            );
            menu::divider(ui);
            disable_unless(ui, self.span > 0 && !self.export.is_running());
            for (format, label, name) in [
                (Format::Gpx, "Export as GPX…", "tracks.gpx"),
                (Format::GeoJson, "Export as GeoJSON…", "tracks.geojson"),
            ] {
                if menu::item(ui, Icon::Download, label) {
                    self.format = format;
                    self.dialog.save(ui.ctx(), name);
                }
            }
        });
    }

    /// The chosen radio's, and those of any `others`.
    pub fn draw(&self, ui: &Ui, viewport: &Viewport, model: &Model, others: bool) {
        let passes =
            |llid| model.client(llid).is_none_or(|client| model.passes(model.standing(client).0));
        for (&llid, trail) in &self.trails {
            let line = match model.selected == Some(llid) {
                true => (stroke::BOLD, palette(ui).of(Tone::Accent)),
                false if others && passes(llid) => (stroke::TRACE, palette(ui).dim(Tone::Accent)),
                false => continue,
            };
            ui.painter().line(trail.iter().map(|&(_, point)| viewport.at(point)).collect(), line);
        }
    }
}
