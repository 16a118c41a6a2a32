//! The fleet on a map; or, where there are no tiles, among range rings.

mod marks;
mod name_tags;
mod scale;
mod server;
mod tiles;
mod tracks;
mod viewport;

use eframe::egui::{
    Align, Align2, Context, EventFilter, Key, Layout, Modifiers, Rect, Response, Role, Sense, Ui,
    UiBuilder, Vec2, WidgetInfo, vec2,
};

use self::tiles::Backdrop;
use self::tracks::Tracks;
use self::viewport::Viewport;
use crate::console::conversation::heading::{copies, forms};
use crate::console::dispatch::filters;
use crate::console::model::actions::Actions;
use crate::console::model::state::{Model, Party};
use crate::console::model::words;
use crate::console::parts::button::button;
use crate::console::parts::card::empty;
use crate::console::parts::panel::{Bar, Cut, column, panel, row};
use crate::console::parts::text::{Text, aside, text};
use crate::console::parts::{chip, menu};
use crate::console::theme::{Icon, Tone, Type, drawn, palette, radius, room, sizes, space};
use crate::device::files::settings_file::SettingsFile;
use crate::services::position::Point;
use crate::settings::Units;

/// What the map keeps in view.
#[derive(Clone, Copy, PartialEq)]
enum Aim {
    Fleet,
    ChosenRadio,
    /// The operator has moved it.
    Nothing,
}

pub struct MapView {
    viewport: Viewport,
    backdrop: Backdrop,
    tracks: Tracks,
    aim: Aim,
    /// At least once, which gives it a zoom.
    is_fitted: bool,
    /// The frame in which it was last drawn.
    drawn: Option<u64>,
    /// Where it was last right-clicked.
    pointed: Option<Point>,
}

impl MapView {
    pub fn new(file: &SettingsFile) -> MapView {
        let (viewport, backdrop, tracks) =
            (Viewport::default(), Backdrop::new(file), Tracks::default());
        MapView {
            viewport,
            backdrop,
            tracks,
            aim: Aim::Fleet,
            is_fitted: false,
            drawn: None,
            pointed: None,
        }
    }

    pub fn is_in_view(&self, ctx: &Context) -> bool {
        self.drawn.is_some_and(|frame| frame + 1 >= ctx.cumulative_frame_nr())
    }

    /// Whether all of the view has tiles. Otherwise there are rings.
    pub fn is_covered(&self) -> bool {
        self.backdrop.shown > 0 && self.backdrop.missing == 0
    }

    /// Keeps the chosen radio in the middle.
    pub fn locate(&mut self) {
        self.aim = Aim::ChosenRadio;
    }

    pub fn finish_dialogs(&mut self, ctx: &Context, model: &Model, actions: &mut Actions) {
        self.tracks.finish_dialogs(ctx, model, actions);
    }

    /// On the first screen.
    pub fn show_small(&mut self, ui: &mut Ui, area: Rect, model: &Model, actions: &mut Actions) {
        self.map(&mut column(ui, area, "map"), model, false, actions);
    }

    /// As a view of its own.
    pub fn show_whole(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let (mut area, sizes) = (ui.max_rect(), sizes(ui.ctx()));
        let (line, is_tight) = (sizes.control + 2.0 * sizes.gap, area.width() < room::TWO_PANELS);
        let tools = &mut panel(ui, area.cut_top(line, sizes.gap), "tools");
        let bar = Bar::new(tools, "tools");
        filters::show(&mut bar.left(tools), model, actions);
        bar.right(tools, |ui| {
            let mut units = model.settings.console.units;
            chip::choice(ui, &mut units, &[(Units::Miles, "mi"), (Units::Kilometres, "km")]);
            if units != model.settings.console.units {
                actions.change(model, |settings| settings.console.units = units);
            }
            self.tracks.controls(ui, is_tight);
        });
        let foot = area.cut_bottom(line, sizes.gap);
        self.map(&mut column(ui, area, "map"), model, true, actions);
        let foot = &mut panel(ui, foot, "position");
        chosen_position(&mut row(foot, foot.max_rect(), "position"), model, is_tight);
    }

    fn map(&mut self, ui: &mut Ui, model: &Model, is_whole: bool, actions: &mut Actions) {
        let (area, snapshot, console) = (ui.max_rect(), &model.snapshot, &model.settings.console);
        if !self.is_in_view(ui.ctx()) {
            self.tracks.refresh();
        }
        self.drawn = Some(ui.ctx().cumulative_frame_nr());
        ui.painter().rect_filled(area, radius::PANEL, palette(ui).panel);
        let Some(origin) =
            snapshot.site.or(snapshot.positions.values().next().map(|fix| fix.point))
        else {
            return empty(
                ui,
                Icon::MapPin,
                "No positions yet",
                "Choose a radio, then Ask where it is.",
            );
        };
        self.backdrop.prepare(ui.ctx(), console);
        self.tracks.keep_up(ui.ctx(), model, actions);
        let response = ui.allocate_rect(area, Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Map of the fleet"));
        ui.set_clip_rect(area.intersect(ui.clip_rect()));
        self.viewport.area = area;
        self.take_aim(ui, &response, model, origin);
        let viewport = &self.viewport;
        self.backdrop.draw(ui, viewport);
        if self.backdrop.shown > 0 {
            ui.painter().rect_filled(area, 0, palette(ui).map_veil);
        }
        if !self.is_covered() {
            scale::rings(ui, viewport, origin, console.units);
        }
        self.tracks.draw(ui, viewport, model, is_whole);
        let scale = scale::bar(ui, area, viewport, console.units);
        let notes = self.notes(ui, area.with_min_x(scale.right()), model);
        let (mut clear, sizes) =
            (area.shrink(space::S).with_max_y(scale.top().min(notes)), sizes(ui.ctx()));
        let buttons = clear.cut_top(sizes.control + sizes.gap, 0.0);
        let picked = marks::fleet(ui, &response, clear, viewport, model);
        picked.into_iter().for_each(|llid| actions.write_to(Party::Radio(llid)));
        if let Some(pointer) =
            response.interact_pointer_pos().filter(|_| response.secondary_clicked())
        {
            let Point { latitude, longitude } = viewport.point_at(pointer);
            self.pointed = Point::new(latitude, longitude);
        }
        self.pointed.into_iter().for_each(|point| menu::context(&response, |ui| copies(ui, point)));
        self.buttons(&mut column(ui, buttons.shrink(sizes.gap / 2.0), "buttons"), model);
    }

    /// The credit, and what is wrong, up from the bottom right corner. Returns where they end.
    fn notes(&self, ui: &mut Ui, area: Rect, model: &Model) -> f32 {
        let (mut corner, width) =
            (area.right_bottom() - Vec2::splat(space::M), area.width() - 2.0 * space::L);
        let credit =
            Some(self.backdrop.credit(&model.settings.console)).filter(|credit| !credit.is_empty());
        let trouble = self.backdrop.trouble().map(|words| aside(words).tone(Tone::Warning));
        let notes: [Option<Text>; 2] =
            [credit.map(|words| aside(words).kind(Type::Caption)), trouble];
        for note in notes.into_iter().flatten() {
            let rect =
                Align2::RIGHT_BOTTOM.anchor_size(corner, note.galley(ui, width, 3, None).size());
            ui.painter().rect_filled(rect.expand(space::XS), radius::MARK, palette(ui).panel);
            let place = UiBuilder::new()
                .max_rect(rect.with_max_x(rect.left() + width))
                .layout(Layout::top_down(Align::LEFT));
            note.rows(&mut ui.new_child(place.sense(Sense::hover())), 3);
            corner -= vec2(0.0, rect.height() + space::S);
        }
        corner.y
    }

    fn buttons(&mut self, ui: &mut Ui, model: &Model) {
        Bar::new(ui, "buttons").right(ui, |ui| {
            if self.aim == Aim::ChosenRadio
                && let Some(llid) = model.selected
                && button("Stop following")
                    .showing(model.name(llid))
                    .icon(Icon::LocateFixed)
                    .primary()
                    .hint("It is kept in the middle. Click to stop")
                    .clicked(ui)
            {
                self.aim = Aim::Nothing;
            }
            for (name, sign, step) in
                [("Zoom out", Icon::Minus, -1.0), ("Zoom in", Icon::Plus, 1.0)]
            {
                if button(name).only_icon(sign).clicked(ui) {
                    self.viewport.zoom_by(step, self.viewport.area.center());
                    self.aim = if self.aim == Aim::Fleet { Aim::Nothing } else { self.aim };
                }
            }
            if button("Fit all").clicked(ui) {
                self.aim = Aim::Fleet;
            }
        });
    }

    /// Whoever moves the map takes it over, though a radio is still followed through a zoom.
    fn take_aim(&mut self, ui: &Ui, map: &Response, model: &Model, origin: Point) {
        let (has_zoomed, nudge) = (self.viewport.steer(ui, map), nudge(ui, map));
        self.viewport.pan(nudge);
        if map.dragged() || nudge != Vec2::ZERO || (has_zoomed && self.aim == Aim::Fleet) {
            self.aim = Aim::Nothing;
        }
        let fleet =
            || marks::shown(model).map(|(_, fix, _)| fix.point).chain([origin]).collect::<Vec<_>>();
        match (self.aim, model.selected.and_then(|llid| model.snapshot.positions.get(&llid))) {
            (Aim::ChosenRadio, Some(fix)) if self.is_fitted => self.viewport.centre_on(fix.point),
            (Aim::Nothing, _) if self.is_fitted => {}
            _ => self.viewport.fit(fleet().into_iter()),
        }
        self.is_fitted = true;
    }
}

/// In each form, to be copied.
fn chosen_position(ui: &mut Ui, model: &Model, is_tight: bool) {
    let Some((llid, fix)) =
        model.selected.and_then(|llid| model.snapshot.positions.get_key_value(&llid))
    else {
        return drop(
            aside("Click a radio for its position, or right-click the map for any place.").line(ui),
        );
    };
    text(model.name(*llid)).strong().line(ui);
    for (name, written) in forms(fix.point) {
        let shown = if is_tight {
            words::sentence(name)
        } else {
            format!("{} {written}", if name == "USNG" { name } else { "" })
        };
        let copy = button(format!("Copy {name}"))
            .showing(shown.trim())
            .icon(Icon::Copy)
            .hint(format!("Copy {written}"));
        if copy.clicked(ui) {
            ui.ctx().copy_text(written);
        }
    }
    if !is_tight {
        aside("Right-click the map to copy any place.").line(ui);
    }
}

/// How far the arrow keys move it.
fn nudge(ui: &Ui, map: &Response) -> Vec2 {
    if !map.has_focus() {
        return Vec2::ZERO;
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
    drawn::NUDGE * step
}
