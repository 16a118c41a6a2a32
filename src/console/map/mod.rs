//! The fleet on a map; or, with no tiles, among range rings.

mod marks;
mod tiles;
mod tracks;

use std::path::PathBuf;

use eframe::egui::{
    CentralPanel, Context, EventFilter, Key, Modifiers, Panel, Response, RichText, Ui, Vec2,
};
use walkers::{Map, MapMemory, MercatorProjection, Position, Projection, Projector};

use self::marks::position;
use self::tiles::Backdrop;
use self::tracks::Tracks;
use crate::console::dispatch::clients::radio_picker;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::Model;
use crate::console::parts::theme::{self, palette};
use crate::services::position::Point;

/// The share of the view that the fleet is fitted into, and the closest that it is fitted.
const FITTED: f64 = 0.8;
const CLOSEST_FIT: f64 = 15.0;
/// How far an arrow key moves it.
const NUDGE: f32 = 60.0;

pub struct MapView {
    memory: MapMemory,
    backdrop: Backdrop,
    tracks: Tracks,
    follows: bool,
    /// Until the operator moves it, it keeps the whole fleet in view.
    fits: bool,
}

impl MapView {
    /// A map file's name may be given from `folder`.
    pub fn new(folder: PathBuf) -> MapView {
        let (memory, backdrop, tracks) =
            (MapMemory::default(), Backdrop::new(folder), Tracks::default());
        MapView { memory, backdrop, tracks, follows: false, fits: true }
    }

    /// Has the next showing read the journal again, and try again a map that failed.
    pub fn refresh(&mut self) {
        self.tracks.refresh();
        self.backdrop.retry();
    }

    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        self.backdrop.choose(ui.ctx(), &model.settings.console);
        self.tracks.keep_up(ui.ctx(), model, actions);
        Panel::top("map tools").resizable(false).show(ui, |ui| {
            ui.add_space(4.0);
            ui.horizontal_wrapped(|ui| self.toolbar(ui, model, actions));
        });
        Panel::bottom("map credit").resizable(false).show(ui, |ui| match self.backdrop.caption() {
            Ok(credit) => theme::line(ui, RichText::new(credit).small().weak()),
            Err(fault) => ui.colored_label(palette(ui).warning, fault.0),
        });
        CentralPanel::no_frame().show(ui, |ui| self.map(ui, model, actions));
    }

    pub fn finish_dialogs(&mut self, ctx: &Context, model: &Model, actions: &mut Actions) {
        self.tracks.finish_dialogs(ctx, model, actions);
    }

    fn toolbar(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        radio_picker(ui, model, actions);
        ui.checkbox(&mut self.follows, "Follow");
        for (label, step) in [("Zoom in", 1.0), ("Zoom out", -1.0)] {
            if ui.button(label).clicked() {
                self.zoom(step);
            }
        }
        if ui.button("Whole fleet").clicked() {
            (self.fits, self.follows) = (true, false);
        }
        self.tracks.controls(ui);
    }

    fn zoom(&mut self, step: f64) {
        // Past either end it stays as it is.
        self.memory.set_zoom(self.memory.zoom() + step).ok();
        self.fits = false;
    }

    fn map(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let snapshot = &model.snapshot;
        let Some(origin) =
            snapshot.site.or(snapshot.positions.values().next().map(|fix| fix.point))
        else {
            return theme::empty(
                ui,
                "No positions yet. Ask a radio for its own, or enter the station's in Settings.",
            );
        };
        match model.selected.and_then(|llid| snapshot.positions.get(&llid)) {
            Some(fix) if self.follows => {
                self.memory.center_at(position(fix.point));
                self.fits = false;
            }
            _ if self.fits => self.fit(
                snapshot.positions.values().map(|fix| fix.point).chain([origin]),
                ui.available_size(),
            ),
            _ => {}
        }
        let (tiles, tracks) = (self.backdrop.tiles(), &self.tracks);
        let has_tiles = tiles.is_some();
        let map = Map::new(tiles, &mut self.memory, position(origin))
            .zoom_with_ctrl(false)
            .double_click_to_zoom(true);
        let shown = map.show(ui, |ui, response, projector, _| {
            ui.set_clip_rect(response.rect);
            if !has_tiles {
                marks::rings(ui, projector, origin);
            }
            tracks.draw(ui, projector, model);
            let picked = marks::fleet(ui, response, projector, model);
            actions.0.extend(picked.map(Action::Show));
            nudged(ui, response, projector)
        });
        shown.inner.into_iter().for_each(|centre| self.memory.center_at(centre));
        self.fits &= !shown.response.changed() && shown.inner.is_none();
        self.follows &= !shown.response.dragged() && shown.inner.is_none();
    }

    fn fit(&mut self, points: impl Iterator<Item = Point>, size: Vec2) {
        let (mut low, mut high) = ([f64::MAX; 2], [f64::MIN; 2]);
        for pixel in points.map(|point| MercatorProjection.project(position(point), 0.0)) {
            (low, high) = (
                [low[0].min(pixel.x()), low[1].min(pixel.y())],
                [high[0].max(pixel.x()), high[1].max(pixel.y())],
            );
        }
        let scale =
            (f64::from(size.x) / (high[0] - low[0])).min(f64::from(size.y) / (high[1] - low[1]));
        self.memory.set_zoom((FITTED * scale).log2().clamp(0.0, CLOSEST_FIT)).ok();
        let middle = walkers::Pixels::new(low[0].midpoint(high[0]), low[1].midpoint(high[1]));
        self.memory.center_at(MercatorProjection.unproject(middle, 0.0));
    }
}

/// Where the arrow keys have moved the centre to.
fn nudged(ui: &Ui, map: &Response, projector: &Projector<'_>) -> Option<Position> {
    if !map.has_focus() {
        return None;
    }
    let filter =
        EventFilter { horizontal_arrows: true, vertical_arrows: true, ..EventFilter::default() };
    ui.memory_mut(|memory| memory.set_focus_lock_filter(map.id, filter));
    let count =
        |key: Key| ui.input_mut(|input| input.count_and_consume_key(Modifiers::NONE, key)) as f32;
    let step = Vec2::new(
        count(Key::ArrowRight) - count(Key::ArrowLeft),
        count(Key::ArrowDown) - count(Key::ArrowUp),
    );
    (step != Vec2::ZERO).then(|| projector.unproject(map.rect.center().to_vec2() + NUDGE * step))
}
