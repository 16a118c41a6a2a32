//! The box in which something is looked up, and the queries that have been asked.

use std::collections::BTreeSet;

use eframe::egui::{Id, Key, Modifiers, ScrollArea, Ui};

use super::answer;
use crate::car::Lookup;
use crate::console::model::words::sentence;
use crate::console::parts::button::button;
use crate::console::parts::card::{empty, remark};
use crate::console::parts::chip::{self, choosable};
use crate::console::parts::panel::{Bar, Cut, column, row};
use crate::console::parts::{focus, input, scrolling};
use crate::console::theme::{Icon, Tone, Type, sizes, space};
use crate::services::record::Finding;
use crate::services::terminal::MAX_KEY_CHARS;
use crate::terminal::{Outlook, Terminal, Wish};

/// Until the station has said what it has.
const USUAL_KIND: &str = "plate";

pub fn box_id() -> Id {
    Id::unique("terminal key")
}

pub struct Lookups {
    advice: String,
    typed: String,
    kind: Option<String>,
    /// Why what was typed was not taken.
    refusal: Option<String>,
    is_new: bool,
    shown: Option<u32>,
    /// Those that it has known to be asked, and answered.
    known: BTreeSet<(u32, bool)>,
}

fn is_hit(lookup: &Lookup) -> bool {
    lookup.answer.as_ref().is_some_and(|answer| answer.finding == Finding::Hit)
}

impl Lookups {
    pub fn new(advice: String) -> Lookups {
        let (typed, known) = Default::default();
        Lookups { advice, typed, kind: None, refusal: None, is_new: true, shown: None, known }
    }

    /// A new query is shown, and so is a new answer, unless that would take a hit off the screen.
    fn follow(&mut self, lookups: &[Lookup]) {
        let state = |lookup: &Lookup| (lookup.serial, lookup.answer.is_some());
        let mut news: Vec<&Lookup> =
            lookups.iter().filter(|one| !self.known.contains(&state(one))).collect();
        let shown = lookups.iter().find(|one| Some(one.serial) == self.shown);
        let is_just_asked = |one: &Lookup| !self.known.contains(&(one.serial, false));
        news.retain(|one| is_just_asked(one) || is_hit(one) || !shown.is_some_and(is_hit));
        let next = news.into_iter().max_by_key(|one| is_hit(one)).or(shown);
        (self.shown, self.known) =
            (next.map(|one| one.serial), lookups.iter().map(state).collect());
    }

    pub fn show(&mut self, ui: &mut Ui, outlook: &Outlook, terminal: &Terminal) {
        let (lookups, sizes) = (&outlook.notebook.lookups, sizes(ui.ctx()));
        self.follow(lookups);
        let kind = self.kinds(ui, &outlook.notebook.kinds);
        self.entry(ui, &kind, outlook, terminal);
        let mut area = ui.available_rect_before_wrap();
        let foot =
            (!lookups.is_empty()).then(|| area.cut_bottom(sizes.chip + space::XS, sizes.gap));
        let scrolled = ScrollArea::vertical().id_salt(self.shown);
        scrolling::filling(&mut column(ui, area, "answer"), scrolled, |ui| {
            match lookups.iter().find(|one| Some(one.serial) == self.shown) {
                Some(lookup) => answer::show(ui, lookup, outlook),
                None => empty(
                    ui,
                    Icon::Search,
                    &format!("Type a {kind}, and press Enter"),
                    &self.advice,
                ),
            }
        });
        if let Some(foot) = foot {
            self.earlier(&mut column(ui, foot, "earlier"), lookups, terminal);
        }
    }

    /// Returns the one that is chosen.
    fn kinds(&mut self, ui: &mut Ui, kinds: &[String]) -> String {
        let wanted = self.kind.as_deref().unwrap_or(USUAL_KIND);
        let mut chosen = kinds.iter().position(|kind| kind == wanted).unwrap_or(0);
        if kinds.len() > 1 {
            chosen += ui.input_mut(|input| input.count_and_consume_key(Modifiers::COMMAND, Key::K));
            chosen %= kinds.len();
            ui.horizontal_wrapped(|ui| {
                for (index, kind) in kinds.iter().enumerate() {
                    let tone = if index == chosen { Tone::Accent } else { Tone::Faint };
                    if choosable(ui, &sentence(kind), tone, index == chosen).clicked() {
                        (chosen, self.is_new) = (index, true);
                    }
                }
            });
        }
        self.kind = kinds.get(chosen).cloned();
        self.kind.clone().unwrap_or(USUAL_KIND.to_owned())
    }

    fn entry(&mut self, ui: &mut Ui, kind: &str, outlook: &Outlook, terminal: &Terminal) {
        let bar = Bar::new(ui, "entry");
        let left = &mut bar.left(ui);
        let edit = input::line(left, &mut self.typed, &sentence(kind), f32::INFINITY);
        let edit = edit.id(box_id()).font(Type::Large.font(left.ctx())).char_limit(MAX_KEY_CHARS);
        let edit = input::named(left.add(edit), "What to look up");
        focus::first(&edit, &mut self.is_new);
        let is_ready = !self.typed.trim().is_empty();
        let is_clicked =
            bar.right(ui, |ui| button("Look up").primary().enabled(is_ready).clicked(ui));
        if is_clicked || focus::entered(&edit) {
            let key = outlook.notebook.would_look_up(&self.typed).map(str::to_owned);
            self.refusal =
                key.as_ref().err().filter(|_| is_ready).map(|why| sentence(&why.to_string()));
            if key.is_ok_and(|key| terminal.wish(Wish::LookUp { kind: kind.to_owned(), key })) {
                self.typed.clear();
            }
            self.is_new = true;
        }
        ui.scope(|ui| self.refusal.iter().for_each(|why| remark(ui, Tone::Warning, why)));
    }

    /// The newest, then hits, then the rest, as many as fit. Ctrl with Up and Down goes through them all.
    fn earlier(&mut self, ui: &mut Ui, lookups: &[Lookup], terminal: &Terminal) {
        let presses =
            |key: Key| ui.input_mut(|input| input.count_and_consume_key(Modifiers::COMMAND, key));
        let (older, newer) = (presses(Key::ArrowUp), presses(Key::ArrowDown));
        if older + newer > 0 {
            let at = lookups
                .iter()
                .position(|one| Some(one.serial) == self.shown)
                .unwrap_or(lookups.len());
            self.shown =
                Some(lookups[(at + newer).saturating_sub(older).min(lookups.len() - 1)].serial);
        }
        let (mut area, sizes) = (ui.max_rect(), sizes(ui.ctx()));
        let corner = area.cut_right(sizes.chip, sizes.gap);
        let chips = &mut row(ui, area, "chips");
        let mut ranked: Vec<&Lookup> = lookups.iter().rev().collect();
        ranked[1..].sort_by_key(|one| !is_hit(one));
        for lookup in ranked {
            if chip::width_of(chips, &lookup.key).min(area.width()) > chips.available_width() {
                break;
            }
            let tone = answer::verdict(lookup).1;
            if choosable(chips, &lookup.key, tone, self.shown == Some(lookup.serial)).clicked() {
                self.shown = Some(lookup.serial);
            }
        }
        let clear =
            button("Clear this query").only_icon(Icon::X).small().enabled(self.shown.is_some());
        if clear.clicked(&mut row(ui, corner, "clear")) {
            self.shown.map(|serial| terminal.wish(Wish::Forget(serial)));
        }
    }
}
