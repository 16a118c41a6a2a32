//! The box in which a text is written. Each radio and each group has a draft of its own.

use std::collections::BTreeMap;

use eframe::egui::text::{CCursor, CCursorRange};
use eframe::egui::{
    Event, Frame, Id, Key, KeyboardShortcut, Modifiers, ScrollArea, StrokeKind, TextEdit, Ui, vec2,
};

use crate::cai::Llid;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Model, Party};
use crate::console::parts::button::button;
use crate::console::parts::chip::{self, choosable};
use crate::console::parts::menu::{self, menu};
use crate::console::parts::panel::{Bar, Cut, column, disable_unless, row};
use crate::console::parts::text::{aside, text};
use crate::console::parts::{bidi, input};
use crate::console::theme::{
    Icon, Tone, is_cramped, palette, radius, room, sizes, space, stroke, width,
};
use crate::engine::describe::printable;
use crate::engine::{Batch, Via};
use crate::link::MTU;
use crate::link::ip::UDP_OVERHEAD;
use crate::services::radio_text::MAX_CHARACTERS;
use crate::services::terminal::MAX_TEXT_OCTETS;
use crate::station::{Role, new_key};

/// Each with its words in the list, and when chosen.
const WAYS: [(Option<Via>, &str, &str); 3] = [
    (None, "To each radio its usual way", "usual way"),
    (Some(Via::Computer), "To the car's computer", "computer"),
    (Some(Via::Screen), "To the radio's screen", "screen"),
];

/// A box of its own too, so that the cursor does not follow when another is picked.
pub fn draft_id(party: &Party) -> Id {
    Id::unique("draft").with(party)
}

#[derive(Default)]
struct Draft {
    text: String,
    unconfirmed: bool,
    /// If it has been chosen. Otherwise each radio's usual way is taken.
    via: Option<Via>,
}

#[derive(Default)]
pub struct Composer {
    drafts: BTreeMap<Party, Draft>,
    /// The conversation is so short that its texts need all the room that can be spared.
    pub is_short: bool,
}

impl Composer {
    /// Whether there is a line above the box: for canned texts, or for a draft as it will be read.
    fn has_upper_line(&self, ui: &Ui, party: &Party) -> bool {
        !(is_cramped(ui.ctx()) || self.is_short)
            || self.drafts.get(party).is_some_and(|draft| bidi::has_right_to_left(&draft.text))
    }

    pub fn height(&self, ui: &Ui, party: &Party) -> f32 {
        let sizes = sizes(ui.ctx());
        let upper =
            if self.has_upper_line(ui, party) { sizes.chip + space::XS + sizes.gap } else { 0.0 };
        let is_empty = self.drafts.get(party).is_none_or(|draft| draft.text.is_empty());
        let message_box = if self.is_short && is_empty {
            sizes.row + sizes.chip - space::S
        } else {
            sizes.message_box
        };
        upper + message_box + sizes.gap + sizes.control
    }

    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions, party: &Party) {
        disable_unless(ui, model.may(Role::Dispatcher));
        let (mut area, sizes, has_upper_line) =
            (ui.max_rect(), sizes(ui.ctx()), self.has_upper_line(ui, party));
        self.drafts
            .retain(|other, draft| other == party || !draft.text.is_empty() || draft.via.is_some());
        let (draft, name) =
            (self.drafts.entry(party.clone()).or_default(), model.party_name(party));
        let upper = has_upper_line.then(|| area.cut_top(sizes.chip + space::XS, sizes.gap));
        let foot = area.cut_bottom(sizes.control, sizes.gap);
        let is_entered = draft.edit(&mut column(ui, area, "box"), party, &name);
        let way = draft.way(model, party);
        let has_terminal =
            |llid: &Llid| model.client(*llid).is_some_and(|one| one.terminal.is_some());
        let is_sealed =
            way == Some(Via::Computer) && matches!(party, Party::Radio(llid) if has_terminal(llid));
        // A group may have a screen in it.
        let (length, limit) = match way {
            Some(Via::Computer) if is_sealed => (draft.text.trim().len(), MAX_TEXT_OCTETS),
            Some(Via::Computer) => (draft.text.trim().len(), MTU - UDP_OVERHEAD),
            Some(Via::Screen) | None => (draft.text.trim().encode_utf16().count(), MAX_CHARACTERS),
        };
        let (foot, is_ready) = (&mut column(ui, foot, "foot"), (1..=limit).contains(&length));
        let (bar, whole) = (Bar::new(foot, "foot"), foot.max_rect().width());
        let left = &mut bar.left(foot);
        draft.options(left, party, (way, is_sealed), whole < room::WORDS + width::FIGURE);
        let canned = button("Canned texts").showing("Canned").icon(Icon::ListPlus).small();
        let canned = canned.only_icon_if(whole < room::WORDS + width::WORD).quiet(Tone::Faint);
        let mut chosen = None;
        menu(left, canned, |ui| chosen = draft.canned(ui, model, actions));
        if length > limit {
            aside(format!("{length}/{limit}: too long")).tone(Tone::Warning).line(left);
        } else if length > 0 && (limit == MAX_CHARACTERS || 2 * length > limit) {
            aside(format!("{length}/{limit}")).line(left);
        }
        let taken = left.min_rect().width();
        let is_clicked = bar.right(foot, |ui| {
            let words = format!("Send to {name}");
            let fits = chip::width_of(ui, &words) + space::M < (whole - taken).min(width::PHRASE);
            button(&words)
                .showing(if fits { &words } else { "Send" })
                .primary()
                .enabled(is_ready)
                .clicked(ui)
        });
        if (is_entered || is_clicked) && is_ready {
            draft.send(model, actions, party, way);
        }
        let chosen = chosen
            .or(upper.and_then(|upper| draft.upper_line(&mut row(ui, upper, "upper"), model)));
        chosen.iter().for_each(|words| draft.add(ui, party, words));
        actions.0.extend((is_clicked || chosen.is_some()).then_some(Action::Write));
    }
}

impl Draft {
    fn is_broadcast(&self, party: &Party) -> bool {
        self.unconfirmed && *party == Party::Group(String::new())
    }

    fn way(&self, model: &Model, party: &Party) -> Option<Via> {
        self.via.or(match party {
            Party::Radio(llid) => Some(model.messages.usual_way(*llid, model.client(*llid))),
            Party::Group(_) if self.is_broadcast(party) => Some(Via::Computer),
            Party::Group(_) => None,
        })
    }

    /// True when Enter is pressed in it. With Shift, that begins a new line.
    fn edit(&mut self, ui: &mut Ui, party: &Party, name: &str) -> bool {
        let (colours, area, gap) = (palette(ui), ui.max_rect(), sizes(ui.ctx()).gap);
        ui.painter().rect(
            area,
            radius::CONTROL,
            colours.well,
            (stroke::HAIR, colours.edge),
            StrokeKind::Inside,
        );
        let edit = TextEdit::multiline(&mut self.text)
            .id(draft_id(party))
            .hint_text(bidi::visual(&format!("Write to {name}"), false).into_owned())
            .return_key(KeyboardShortcut::new(Modifiers::SHIFT, Key::Enter))
            .frame(Frame::new().inner_margin(vec2(gap, gap - space::XS)))
            .desired_rows(1)
            .desired_width(area.width())
            .min_size(area.size());
        let scrolled = ScrollArea::vertical().auto_shrink(false).min_scrolled_height(0.0);
        let response = input::named(scrolled.show(ui, |ui| ui.add(edit)).inner, "Message");
        let is_enter = |event: &Event| matches!(event, Event::Key { key: Key::Enter, pressed: true, modifiers, .. } if !modifiers.shift);
        response.has_focus() && ui.input(|input| input.events.iter().any(is_enter))
    }

    /// Returns the canned text that is chosen.
    fn upper_line(&self, ui: &mut Ui, model: &Model) -> Option<String> {
        if bidi::has_right_to_left(&self.text) {
            // egui's own box sets such words from left to right.
            aside("Reads:").line(ui);
            text(printable(&self.text)).line(ui);
            return None;
        }
        let mut chosen = None;
        for words in &model.settings.console.canned_messages {
            let shown = printable(words);
            if chip::width_of(ui, &shown) <= ui.available_width()
                && choosable(ui, &shown, Tone::Faint, false).clicked()
            {
                chosen = Some(words.clone());
            }
        }
        chosen
    }

    /// After whatever has been typed.
    fn add(&mut self, ui: &Ui, party: &Party, words: &str) {
        let needs_space = self.text.ends_with(|c: char| !c.is_whitespace());
        self.text.extend([if needs_space { " " } else { "" }, words]);
        if let Some(mut state) = TextEdit::load_state(ui.ctx(), draft_id(party)) {
            state
                .cursor
                .set_char_range(Some(CCursorRange::one(CCursor::new(self.text.chars().count()))));
            state.store(ui.ctx(), draft_id(party));
        }
    }

    fn send(&mut self, model: &Model, actions: &mut Actions, party: &Party, way: Option<Via>) {
        let (text, confirmed) =
            (std::mem::take(&mut self.text).trim().to_owned(), !self.unconfirmed);
        actions.push(Action::Select(party.clone()));
        match party {
            Party::Radio(llid) => actions.send(*llid, text, way.unwrap_or_default(), confirmed),
            _ if self.is_broadcast(party) => {
                actions.send(Llid::EVERYONE, text, way.unwrap_or_default(), false)
            }
            Party::Group(name) => {
                let batch = Batch { group: name.clone(), id: new_key() };
                actions.send_copies(model, batch, &model.members(name), text, way, confirmed);
            }
        }
    }

    fn options(
        &mut self,
        ui: &mut Ui,
        party: &Party,
        (way, is_sealed): (Option<Via>, bool),
        is_tight: bool,
    ) {
        let brief =
            if is_sealed { "terminal" } else { WAYS[way.map_or(0, |way| way as usize + 1)].2 };
        let shown = match (self.unconfirmed, is_tight) {
            (true, _) => "No receipt".to_owned(),
            (false, true) if way.is_none() => "Usual way".to_owned(),
            (false, false) if way.is_none() => "Each its usual way".to_owned(),
            (false, true) => format!("To {brief}"),
            (false, false) => format!("To its {brief}"),
        };
        let tone = if self.unconfirmed { Tone::Warning } else { Tone::Faint };
        menu(ui, button("Shown on").showing(shown).drop_down().quiet(tone).small(), |ui| {
            let is_one_text = matches!(party, Party::Radio(_)) || self.is_broadcast(party);
            for (option, words, _) in WAYS.into_iter().skip(usize::from(is_one_text)) {
                if menu::option(ui, words, way == option) {
                    self.via = option;
                }
            }
            menu::divider(ui);
            self.unconfirmed ^=
                menu::option(ui, "Keep trying until there is a receipt", !self.unconfirmed);
        });
    }

    /// Returns the one that is chosen.
    fn canned(&self, ui: &mut Ui, model: &Model, actions: &mut Actions) -> Option<String> {
        let canned = &model.settings.console.canned_messages;
        let chosen = canned
            .iter()
            .filter(|words| menu::item(ui, Icon::MessageSquare, &printable(words)))
            .last()
            .cloned();
        let typed = self.text.trim().to_owned();
        let is_canned = canned.contains(&typed);
        let (sign, words) = if is_canned {
            (Icon::Trash2, "Remove what is typed from these")
        } else {
            (Icon::Plus, "Add what is typed to these")
        };
        menu::divider(ui);
        disable_unless(ui, model.may(Role::Technician) && !typed.is_empty());
        if menu::item(ui, sign, words) {
            actions.change(model, |settings| {
                settings.console.canned_messages.retain(|text| *text != typed);
                settings.console.canned_messages.extend((!is_canned).then_some(typed));
            });
        }
        chosen
    }
}
