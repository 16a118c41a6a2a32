//! The settings, in sections and with a search. Each change acts at once and is saved.

pub mod desk;
pub mod devices;
mod encryption;
mod escalation;
mod listing;
mod network;
pub mod radio;
mod records;
mod services;
mod terminals;
mod tokens;

use eframe::egui::{Id, Rect, Role as Widget, ScrollArea, Sense, Ui, WidgetInfo, vec2};

use self::desk::Own;
use self::devices::DeviceFinder;
use self::escalation::EscalationTest;
use self::tokens::TokenList;
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::model::view::View;
use crate::console::parts::button::button;
use crate::console::parts::card::{empty, facts};
use crate::console::parts::form::{self, Form};
use crate::console::parts::menu::{self, menu};
use crate::console::parts::panel::{
    self, Bar, Cut, column, disable_unless, fitted, panel, row, title,
};
use crate::console::parts::text::{aside, icon, text};
use crate::console::parts::{input, scrolling};
use crate::console::theme::{Icon, Tone, Type, palette, radius, room, sizes, space, width};
use crate::console::window::shortcuts::KEYS;
use crate::settings::Settings;
use crate::station::{Devices, Role};

/// What a group of rows has to work with.
pub struct Page<'a> {
    /// A copy, whose changes are sent when the frame has been drawn.
    pub settings: Settings,
    pub model: &'a Model,
    pub actions: &'a mut Actions,
    pub devices: &'a Devices,
    pub kept: &'a mut Kept,
}

/// What groups remember from frame to frame.
#[derive(Default)]
pub struct Kept {
    own: Own,
    escalation: EscalationTest,
    tokens: TokenList,
    keys: encryption::KeyList,
    terminals: terminals::TerminalList,
    records: records::NewKind,
}

impl Kept {
    pub fn find_devices(&mut self) {
        self.own.outputs = None;
    }
}

type Group = fn(&mut Form<'_>, &mut Page<'_>);

struct Section {
    name: &'static str,
    sign: Icon,
    groups: &'static [Group],
}

/// Any desk may change the first, and only a technician's the rest.
const SECTIONS: [Section; 10] = [
    Section {
        name: "This desk",
        sign: Icon::Monitor,
        groups: &[desk::look, desk::map, desk::tones],
    },
    Section {
        name: "Radio",
        sign: Icon::Radio,
        groups: &[radio::source, radio::software_radio, radio::recordings],
    },
    Section {
        name: "Transmitter",
        sign: Icon::RadioTower,
        groups: &[radio::keying, radio::level_and_timing, radio::limits],
    },
    Section {
        name: "Messages",
        sign: Icon::MessageSquareText,
        groups: &[services::texts, services::positions, services::statuses],
    },
    Section {
        name: "Emergencies",
        sign: Icon::Siren,
        groups: &[services::alarms, escalation::show],
    },
    Section {
        name: "Records and cars",
        sign: Icon::Car,
        groups: &[records::show, terminals::show],
    },
    Section {
        name: "Encryption",
        sign: Icon::Lock,
        groups: &[encryption::keys, encryption::import, encryption::practice],
    },
    Section {
        name: "Desks and tokens",
        sign: Icon::KeyRound,
        groups: &[tokens::show, network::api],
    },
    Section {
        name: "Network",
        sign: Icon::Network,
        groups: &[network::addresses, network::link, network::gateway, network::frames],
    },
    Section { name: "Journal", sign: Icon::Database, groups: &[services::journal, services::file] },
];

pub fn search_id() -> Id {
    Id::unique("settings search")
}

#[derive(Default)]
pub struct SettingsView {
    section: usize,
    search: String,
    devices: DeviceFinder,
    kept: Kept,
}

impl SettingsView {
    pub fn find(&mut self, words: &str) {
        words.clone_into(&mut self.search);
    }

    fn open(&mut self, section: usize) {
        (self.section, self.search) = (section, String::new());
    }

    pub fn show(&mut self, [main, side]: [&mut Ui; 2], model: &Model, actions: &mut Actions) {
        let (mut area, sizes) = (main.max_rect(), sizes(main.ctx()));
        let has_list = area.width() >= room::TWO_PANELS;
        let tools = area.cut_top(sizes.control + 2.0 * sizes.gap, sizes.gap);
        let before = (self.section, self.search.clone());
        self.toolbar(&mut panel(main, tools, "tools"), model, has_list);
        if has_list {
            self.list(&mut panel(main, area.cut_left(width::LIST, sizes.gap), "sections"));
        }
        let (section, search) = form::page(main.ctx(), before, (self.section, self.search.clone()));
        let search: Vec<String> = search.split_whitespace().map(str::to_lowercase).collect();
        let (devices, kept) = (self.devices.get(main, model, actions), &mut self.kept);
        let mut page = Page { settings: (*model.settings).clone(), model, actions, devices, kept };
        let scrolled = ScrollArea::vertical().id_salt((&search, section));
        scrolling::filling(&mut column(main, area, "groups"), scrolled, |ui| {
            sections(ui, &mut page, section, &search)
        });
        let Page { settings: draft, .. } = page;
        actions.change(model, |settings| *settings = draft);
        scrolling::filling(
            &mut panel(side, side.max_rect(), "keys"),
            ScrollArea::vertical(),
            |ui| {
                title(ui, "Keyboard");
                let views = View::ALL.into_iter().filter(|(view, ..)| view.is_offered(model));
                let keys =
                    KEYS.into_iter().chain(views.map(|(_, name, _, key)| (key.name(), name)));
                facts(ui, keys.map(|(keys, action)| (keys, action.to_owned())));
            },
        );
    }

    fn toolbar(&mut self, ui: &mut Ui, model: &Model, has_list: bool) {
        let bar = Bar::new(ui, "tools");
        let left = &mut bar.left(ui);
        if !has_list {
            let shown = if self.search.is_empty() { SECTIONS[self.section].name } else { "Found" };
            menu(left, button("Section").showing(shown).drop_down().width(width::DATE), |ui| {
                for (index, _) in SECTIONS
                    .iter()
                    .enumerate()
                    .filter(|(_, section)| menu::item(ui, section.sign, section.name))
                {
                    self.open(index);
                }
            });
        }
        input::search(
            left,
            &mut self.search,
            (search_id(), "Search the settings"),
            "Search the settings",
            width::BOX,
        );
        if left.available_width() > width::NAME {
            let words = match (model.may(Role::Technician), model.is_simulated()) {
                (false, _) => "Only a technician may change the station's settings.",
                (true, false) => "Changes act at once, and are saved.",
                (true, true) => "Saved for the real station too, unless marked Practice only.",
            };
            aside(words).line(left);
        }
        bar.right(ui, |ui| {
            if button("Find devices").icon(Icon::RefreshCw).only_icon_if(!has_list).clicked(ui) {
                self.devices.ask_again();
                self.kept.find_devices();
            }
        });
    }

    fn list(&mut self, ui: &mut Ui) {
        let (colours, sizes) = (palette(ui), sizes(ui.ctx()));
        ui.spacing_mut().item_spacing.y = space::XS;
        for (index, Section { name, sign, .. }) in SECTIONS.iter().enumerate() {
            let (rect, response) =
                ui.allocate_exact_size(vec2(ui.available_width(), sizes.row), Sense::click());
            if response.clicked() {
                self.open(index);
            }
            let is_open = index == self.section && self.search.is_empty();
            response
                .widget_info(|| WidgetInfo::selected(Widget::Tab, ui.is_enabled(), is_open, name));
            let tone = if is_open { Tone::Accent } else { Tone::Plain };
            if is_open || response.hovered() {
                ui.painter().rect_filled(rect, radius::CONTROL, colours.tint(tone));
            }
            let inside = &mut row(ui, rect.shrink2(vec2(sizes.gap, 0.0)), name);
            icon(inside, *sign, Type::Body, if is_open { tone } else { Tone::Faint });
            text(*name).tone(tone).line(inside);
        }
    }
}

/// The `open` one, or what a search finds in all of them.
fn sections(ui: &mut Ui, page: &mut Page<'_>, open: usize, search: &[String]) {
    let (sizes, is_shown) = (sizes(ui.ctx()), |index: usize| index == open || !search.is_empty());
    for (index, section) in SECTIONS.iter().enumerate().filter(|(index, _)| is_shown(*index)) {
        let mut area = ui.available_rect_before_wrap().with_max_y(f32::INFINITY);
        let heading = area.cut_top(sizes.row, 0.0);
        let Some(bottom) = groups(ui, area, page, index, search) else { continue };
        text(section.name).kind(Type::Large).line(&mut row(
            ui,
            heading.shrink2(vec2(sizes.pad, 0.0)),
            section.name,
        ));
        ui.advance_cursor_after_rect(heading.with_max_y(bottom));
    }
    if ui.min_rect().height() == 0.0 {
        empty(
            &mut panel(ui, ui.max_rect(), "nothing"),
            Icon::Search,
            "No setting matches",
            "Try another word.",
        );
    }
}

/// A section's, in two columns where there is room. Returns where they end, if any is shown.
fn groups(
    ui: &mut Ui,
    area: Rect,
    page: &mut Page<'_>,
    index: usize,
    search: &[String],
) -> Option<f32> {
    let (section, gap) = (&SECTIONS[index], sizes(ui.ctx()).gap);
    let count = if area.width() >= room::TWO_FORMS { 2 } else { 1 };
    let mut columns = panel::columns(area, count, gap);
    let mut bottom = None;
    for (number, group) in section.groups.iter().enumerate() {
        let place = columns.iter_mut().min_by(|a, b| a.top().total_cmp(&b.top()))?;
        let end = fitted(ui, *place, &format!("{} {number}", section.name), |ui| {
            disable_unless(ui, index == 0 || page.model.may(Role::Technician));
            group(&mut Form::searched(ui, search, section.name), page);
        });
        if let Some(end) = end {
            (place.min.y, bottom) =
                (end + gap, Some(bottom.map_or(end, |other: f32| other.max(end))));
        }
    }
    bottom
}
