//! A card for each emergency.

use std::collections::BTreeSet;
use std::time::Instant;

use eframe::egui::{Align, Event, Key, Layout, ScrollArea, Ui};

use super::buttons::Fit;
use super::shortcut::Shortcut;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Model, Party};
use crate::console::model::words::{self, count};
use crate::console::parts::button::button;
use crate::console::parts::card::edged;
use crate::console::parts::panel::Bar;
use crate::console::parts::scrolling::{by_keys, make_gutter};
use crate::console::parts::text::{icon, text};
use crate::console::parts::{focus, input};
use crate::console::theme::{Icon, Tone, Type, is_cramped, sizes, space};
use crate::engine::{Cause, Emergency};
use crate::link::Ticket;
use crate::link::encryption::KeyTrouble;
use crate::station::{MAX_NOTE_CHARS, Order, Role};

/// More than anyone can deal with. The rest follow as these are taken.
const MOST_CARDS: usize = 50;

#[derive(Default)]
pub struct Emergencies {
    shortcut: Shortcut,
    clearing: Option<Clearing>,
    newest: Option<Ticket>,
    /// Those that are taken, and have gone below the others.
    sunk: BTreeSet<Ticket>,
}

/// The note for one that is about to be cleared.
struct Clearing {
    id: Ticket,
    note: String,
    is_new: bool,
}

struct Card<'a> {
    model: &'a Model,
    emergency: &'a Emergency,
    is_taken: bool,
    /// F9 is for this one.
    is_front: bool,
    /// So many are open that it has only its main button.
    is_brief: bool,
}

impl Emergencies {
    /// Returns the height that they take, which is never more than `room`.
    pub fn show(&mut self, ui: &mut Ui, room: f32, model: &Model, actions: &mut Actions) -> f32 {
        self.take_key(ui, model, actions);
        let mut open = model.open_emergencies();
        if open.is_empty() {
            return 0.0;
        }
        let spare = room / sizes(ui.ctx()).card - open.len() as f32;
        // Those that are taken give way first, to the others and to the texts.
        let (is_brief, is_close) = (spare < 0.0, spare < 1.5 && open.len() > 1);
        // While all fit, none changes its place under the pointer.
        if is_brief || !ui.rect_contains_pointer(ui.max_rect()) {
            self.sunk =
                open.iter().filter(|(_, is_taken)| *is_taken).map(|(one, _)| one.id).collect();
        }
        open.sort_by_key(|(one, _)| self.sunk.contains(&one.id));
        let newest = open.iter().map(|(emergency, _)| emergency.id).max().max(self.newest);
        let is_news =
            std::mem::replace(&mut self.newest, newest) != newest || self.shortcut.is_armed;
        let front = model.snapshot.emergencies.first().map(|oldest| oldest.id);
        let cards = |ui: &mut Ui| {
            if is_news {
                ui.scroll_to_cursor(Some(Align::TOP));
            }
            for &(emergency, is_taken) in open.iter().take(MOST_CARDS) {
                let card = Card {
                    model,
                    emergency,
                    is_taken,
                    is_front: front == Some(emergency.id),
                    is_brief: is_brief || (is_close && is_taken),
                };
                ui.push_id(emergency.id.0, |ui| self.card(ui, &card, actions));
            }
            if open.len() > MOST_CARDS {
                text(count(open.len() - MOST_CARDS, "more is waiting", "more are waiting"))
                    .tone(Tone::Bad)
                    .line(ui);
            }
        };
        make_gutter(ui);
        let area = ScrollArea::vertical().auto_shrink([false, true]).min_scrolled_height(0.0);
        area.show(ui, |ui| by_keys(ui, cards)).content_size.y.min(room)
    }

    fn take_key(&mut self, ui: &Ui, model: &Model, actions: &mut Actions) {
        let (now, oldest) = (Instant::now(), model.snapshot.emergencies.first());
        let has = |wanted: fn(&Event) -> bool| ui.input(|input| input.events.iter().any(wanted));
        self.shortcut.follow(
            now,
            oldest.map(|oldest| oldest.id),
            has(|event| matches!(event, Event::Text(_))),
        );
        let is_pressed = has(|event| {
            matches!(event, Event::Key { key: Key::F9, pressed: true, repeat: false, .. })
        });
        if is_pressed && self.shortcut.press(now) {
            oldest.into_iter().for_each(|oldest| self.acknowledge(oldest, actions));
        }
    }

    /// It opens the radio's conversation, unless that would take a sentence from under the operator's hands.
    fn acknowledge(&self, emergency: &Emergency, actions: &mut Actions) {
        actions.order(Order::Acknowledge(emergency.llid, Some(emergency.id)));
        actions.0.extend(
            (!self.shortcut.is_typing(Instant::now())).then_some(Action::Show(emergency.llid)),
        );
    }

    fn card(&mut self, ui: &mut Ui, card: &Card<'_>, actions: &mut Actions) {
        let Card { emergency, is_taken, is_front, is_brief, .. } = *card;
        let is_armed = is_front && self.shortcut.is_armed;
        let is_clearing =
            self.clearing.as_ref().is_some_and(|clearing| clearing.id == emergency.id);
        let (tint, edge) = match (is_taken, is_armed) {
            (true, _) => (Tone::Plain, Tone::Warning),
            (false, true) => (Tone::Bad, Tone::Plain),
            (false, false) => (Tone::Bad, Tone::Bad),
        };
        edged(ui, tint, Some(edge), |ui| {
            let is_spacious = !(is_brief || is_cramped(ui.ctx()));
            let margin = if is_spacious { space::S } else { 0.0 };
            ui.spacing_mut().item_spacing.y = if is_spacious { space::S } else { space::XS };
            ui.add_space(margin);
            card.heading(ui);
            let story = if is_armed {
                "Press F9 again to acknowledge this one.".to_owned()
            } else {
                card.story()
            };
            let place = card.place();
            if is_brief && !is_clearing {
                let bar = Bar::new(ui, "brief");
                let has_story = is_taken || is_armed;
                text(if has_story { &story } else { &place })
                    .kind(Type::Small)
                    .rows(&mut bar.left(ui), 2);
                bar.right(ui, |ui| self.main_button(ui, card, Fit::Words, actions));
                if has_story {
                    text(place).kind(Type::Small).faint().line(ui);
                }
                return;
            }
            text(story).rows(ui, 3);
            text(place).kind(Type::Small).faint().rows(ui, 2);
            ui.add_space(space::XS);
            ui.horizontal(|ui| match is_clearing {
                true => self.note(ui, emergency, actions),
                false => {
                    let fit = Fit::of(ui);
                    self.main_button(ui, card, fit, actions);
                    card.other_buttons(ui, fit, actions);
                }
            });
            ui.add_space(margin);
        });
    }

    fn main_button(&mut self, ui: &mut Ui, card: &Card<'_>, fit: Fit, actions: &mut Actions) {
        let (name, may) = (card.model.name(card.emergency.llid), card.model.may(Role::Dispatcher));
        let pressed = match card.is_taken {
            true => button(format!("Clear {name}"))
                .showing("Clear…")
                .outlined()
                .hint("When the emergency is over"),
            false => {
                let words = if card.is_front && fit >= Fit::Keys {
                    "Acknowledge  F9"
                } else {
                    "Acknowledge"
                };
                button(format!("Acknowledge {name}")).showing(words).filled(Tone::Bad)
            }
        };
        let response = pressed.enabled(may).show(ui);
        // The second click of two was meant for whatever stood here before.
        if !response.clicked() || response.double_clicked() || response.triple_clicked() {
            return;
        }
        match card.is_taken {
            true => {
                self.clearing =
                    Some(Clearing { id: card.emergency.id, note: String::new(), is_new: true })
            }
            false => self.acknowledge(card.emergency, actions),
        }
    }

    fn note(&mut self, ui: &mut Ui, emergency: &Emergency, actions: &mut Actions) {
        let (Some(clearing), bar) = (&mut self.clearing, Bar::new(ui, "note")) else { return };
        let left = &mut bar.left(ui);
        let edit = input::line(left, &mut clearing.note, "How it ended", f32::INFINITY);
        let edit = input::named(left.add(edit.char_limit(MAX_NOTE_CHARS)), "Note for the journal");
        focus::first(&edit, &mut clearing.is_new);
        let (is_over, is_left) = bar.right(ui, |ui| {
            let clear = button("Clear emergency").showing("Clear").primary().clicked(ui);
            (clear, button("Leave it open").only_icon(Icon::X).quiet(Tone::Faint).clicked(ui))
        });
        let is_over = is_over || focus::entered(&edit);
        if is_over {
            actions.order(Order::Clear(emergency.llid, std::mem::take(&mut clearing.note)));
        }
        if is_over
            || is_left
            || (edit.lost_focus() && ui.input(|input| input.key_pressed(Key::Escape)))
        {
            self.clearing = None;
        }
    }
}

impl Card<'_> {
    fn heading(&self, ui: &mut Ui) {
        let Card { model, emergency, is_taken, is_brief, .. } = *self;
        let name = format!("{}: {}", model.name(emergency.llid), words::emergency(emergency.cause));
        let fits = |kind: Type| {
            let (words, sign) =
                (text(format!("{name} 00:00")).kind(kind), kind.icon_font(ui.ctx()));
            words.size(ui).x + sign.size + 2.0 * ui.spacing().item_spacing.x <= ui.available_width()
        };
        let has_sign = fits(Type::Title);
        let (kind, tone) = (
            if is_brief || !fits(Type::Large) { Type::Title } else { Type::Large },
            if is_taken { Tone::Warning } else { Tone::Bad },
        );
        let timer = text(words::timer(words::seconds_since(emergency.since))).kind(kind).tone(tone);
        // Laid from the right, since the timer changes its width every second.
        ui.spacing_mut().interact_size.y = timer.size(ui).y;
        let line = |ui: &mut Ui| {
            timer.line(ui);
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                if has_sign {
                    icon(ui, Icon::Siren, kind, tone);
                }
                text(name).kind(kind).line(ui);
            });
        };
        ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), line));
    }

    fn story(&self) -> String {
        let Card { model, emergency, is_taken, .. } = *self;
        let how = if emergency.cause == Cause::Call { "Call" } else { "Alarm" };
        let cancelled = if emergency.cancelled { " The radio has since cancelled it." } else { "" };
        let who = match (&emergency.taken, is_taken) {
            (Some(taken), _) => {
                format!("Taken by {} at {}.", words::desk(&taken.by), words::moment(taken.at))
            }
            (None, true) => "It has been taken.".to_owned(),
            (None, false) => "Nobody has taken it.".to_owned(),
        };
        let stale = if model.is_attached() { "" } else { "As last known: " };
        match self.is_brief && is_taken {
            true => who,
            false => format!(
                "{stale}{who} {how} at {}.{cancelled}",
                words::dated(emergency.since, "%H:%M:%S")
            ),
        }
    }

    /// Where it is, after any reason why that cannot be brought up to date.
    fn place(&self) -> String {
        let (llid, model) = (self.emergency.llid, self.model);
        let place = model.whereabouts(llid).unwrap_or("Its position is not known".to_owned());
        match model.client(llid).and_then(|client| client.key_trouble) {
            None | Some(KeyTrouble::Other(_)) => place,
            Some(trouble) => {
                format!("{}: its data is refused. {place}", words::key_label(trouble).0)
            }
        }
    }

    fn other_buttons(&self, ui: &mut Ui, fit: Fit, actions: &mut Actions) {
        let (llid, model) = (self.emergency.llid, self.model);
        let [locate, write] = fit.buttons(&model.name(llid));
        if locate.clicked(ui) {
            actions.locate(model, llid);
        }
        if write.clicked(ui) {
            actions.write_to(Party::Radio(llid));
        }
    }
}
