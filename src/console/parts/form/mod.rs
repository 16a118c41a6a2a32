//! Rows of a form: a label, a word of help, and a control bound to a setting. A search shows only
//! the rows that it finds, folded away or not.

mod values;

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use eframe::egui::{
    Context, DragValue, Id, Response, Sense, Slider, SliderClamping, TextEdit, Ui, vec2,
};
use eframe::emath::Numeric;

use self::values::{HexNac, List};
use super::button::button;
use super::chip::chip;
use super::menu::{self, menu};
use super::panel::{self, Cut, title};
use super::text::{aside, hint, text};
use super::{Contents, focus, input};
use crate::cai::Nac;
use crate::console::theme::{Icon, Tone, Type, room, sizes, space, width};
use crate::device::audio::card::Listing;
use crate::settings::{Real, Whole};

/// The longest password, or key with its spaces.
pub const SECRET_CHARS: usize = 256;

/// A label, and its help.
pub type Label<'a> = (&'a str, &'a str);

fn typing_id() -> Id {
    Id::unique("the box of a form that is being typed in")
}

fn note_typing(edit: &Response) {
    if edit.has_focus() {
        let pass = edit.ctx.cumulative_pass_nr();
        edit.ctx.data_mut(|data| data.insert_temp(typing_id(), (edit.id, pass)));
    }
}

/// Takes the keyboard from a box that is being typed in. If there is one, its form must be drawn once
/// more, for only then does its text take effect.
fn leave(ctx: &Context) -> bool {
    let typing: Option<(Id, u64)> = ctx.data(|data| data.get_temp(typing_id()));
    let Some((id, _)) = typing.filter(|(_, pass)| pass + 1 == ctx.cumulative_pass_nr()) else {
        return false;
    };
    ctx.memory_mut(|memory| memory.surrender_focus(id));
    ctx.request_repaint();
    true
}

/// The page to draw in this frame: the `wanted` one, unless the one `before` has typing to finish.
pub fn page<T: PartialEq>(ctx: &Context, before: T, wanted: T) -> T {
    if before != wanted && leave(ctx) { before } else { wanted }
}

fn refusal_id() -> Id {
    Id::unique("the box of a form that shows why it was refused")
}

/// Why a box was refused, if its page has just gone from sight. To be asked after all is drawn.
pub fn hidden_refusal(ctx: &Context) -> Option<String> {
    let (words, pass): (String, u64) = ctx.data(|data| data.get_temp(refusal_id()))?;
    (pass + 1 == ctx.cumulative_pass_nr()).then_some(words)
}

pub struct Form<'a> {
    pub ui: &'a mut Ui,
    /// In lower case. Each must be in a row, or in a heading above it.
    search: &'a [String],
    headings: String,
    /// Its help is shown however narrow it is, and not only under the pointer.
    is_explained: bool,
    /// What stands above the first row, once there is one.
    heading: Option<(String, bool)>,
    /// The rows so far with no label, which is otherwise what tells their controls apart.
    nameless: usize,
}

impl<'a> Form<'a> {
    pub fn new(ui: &'a mut Ui) -> Form<'a> {
        Form { is_explained: false, ..Form::searched(ui, &[], "") }
    }

    pub fn searched(ui: &'a mut Ui, search: &'a [String], section: &str) -> Form<'a> {
        Form {
            ui,
            search,
            headings: section.to_owned(),
            is_explained: true,
            heading: None,
            nameless: 0,
        }
    }

    pub fn heading(&mut self, words: &str) {
        self.marked_heading(words, false);
    }

    /// For rows that may be only practice.
    pub fn marked_heading(&mut self, words: &str, is_practice: bool) {
        self.headings = format!("{} {words}", self.headings);
        self.heading = Some((words.to_owned(), is_practice));
    }

    pub fn is_searching(&self) -> bool {
        !self.search.is_empty()
    }

    /// Whether to show rows that matter only on a `condition`.
    pub fn when(&self, condition: bool) -> bool {
        condition || self.is_searching()
    }

    /// Whether the rows that are seldom needed, which follow, are unfolded.
    pub fn more(&mut self) -> bool {
        if self.is_searching() {
            return true;
        }
        self.finds("");
        let id = self.ui.scope_id().with(("more", &self.headings));
        let is_open: bool = self.ui.data(|data| data.get_temp(id)).unwrap_or_default();
        let sign = if is_open { Icon::ChevronDown } else { Icon::ChevronRight };
        let is_open = is_open
            ^ button("Seldom needed").icon(sign).quiet(Tone::Faint).small().clicked(self.ui);
        self.ui.data_mut(|data| data.insert_temp(id, is_open));
        is_open
    }

    /// Whether something that these `words` describe is to be shown. If so, its heading has been.
    pub fn finds(&mut self, words: &str) -> bool {
        let all = || format!("{} {words}", self.headings).to_lowercase();
        let is_found = self.search.iter().all(|word| all().contains(word));
        if let Some((words, is_practice)) = self.heading.take_if(|_| is_found) {
            self.ui.horizontal(|ui| {
                title(ui, &words);
                if is_practice {
                    let why = "In the simulator these are kept apart, and never reach a real radio";
                    hint(chip(ui, "Practice only", Tone::Voice), why);
                }
            });
        }
        is_found
    }

    /// The control stands beside its label, or in a narrow form under it.
    pub fn row(&mut self, (label, help): Label<'_>, control: impl FnOnce(&mut Ui)) {
        self.row_of_width((label, help), width::BOX, Box::new(control));
    }

    fn row_of_width(&mut self, (label, help): Label<'_>, wanted: f32, control: Contents<'_>) {
        if !self.finds(&format!("{label} {help}")) {
            return;
        }
        let (sizes, ui) = (sizes(self.ui.ctx()), &mut *self.ui);
        let mut area = ui.available_rect_before_wrap().with_max_y(f32::INFINITY);
        let (has_help, whole) = (self.is_explained || area.width() >= room::HELP, area);
        let is_beside = area.width() >= room::LABEL || wanted < width::WORD;
        let mut place = if is_beside {
            area.cut_right(wanted.min(area.width() * 0.6), sizes.gap)
        } else {
            area
        };
        self.nameless += usize::from(label.is_empty());
        let id = if label.is_empty() { &self.nameless.to_string() } else { label };
        let mut words = panel::column(ui, area, id);
        words.spacing_mut().item_spacing.y = space::XS;
        if is_beside && (!has_help || help.is_empty()) {
            words.add_space((sizes.control - text(label).size(ui).y) / 2.0);
        }
        let name = text(label).wrap(&mut words);
        match help {
            "" => {}
            _ if has_help => drop(aside(help).wrap(&mut words)),
            _ => drop(hint(name, help)),
        }
        if !is_beside {
            place.min.y = words.min_rect().bottom() + space::XS;
        }
        let mut controls = panel::column(&mut words, place, "control");
        controls.set_clip_rect(ui.clip_rect());
        control(&mut controls);
        let bottom = words.min_rect().union(controls.min_rect()).bottom();
        let extra = if has_help { space::S } else { 0.0 };
        ui.allocate_exact_size(vec2(whole.width(), bottom - whole.top() + extra), Sense::hover());
    }

    pub fn choice<T: Copy + PartialEq>(
        &mut self,
        label: Label<'_>,
        value: &mut T,
        all: &[(T, &str)],
    ) {
        let options = all.iter().map(|(_, words)| *words).collect::<Vec<_>>().join(" ");
        self.also_found_by(&options, |form| {
            form.row(label, |ui| {
                let list = button(label.0).showing(menu::label_of(value, all)).drop_down();
                menu(ui, list.width(ui.available_width()), |ui| menu::options(ui, value, all));
            })
        });
    }

    fn also_found_by(&mut self, words: &str, rows: impl FnOnce(&mut Form<'_>)) {
        let length = self.headings.len();
        self.headings.extend([" ", words]);
        rows(self);
        self.headings.truncate(length);
    }

    pub fn device(&mut self, label: Label<'_>, value: &mut String, listings: &[Listing]) {
        let shown = match listings.iter().find(|listing| listing.name == *value) {
            _ if value.is_empty() => "Choose…".to_owned(),
            Some(listing) if listing.has_opaque_name() => listing.description.clone(),
            _ => value.clone(),
        };
        let items = |ui: &mut Ui| {
            for listing @ Listing { name, description } in listings {
                let words = match listing.has_opaque_name() {
                    true => description.clone(),
                    false => format!("{name}: {description}"),
                };
                if menu::option(ui, &words, name == value) {
                    value.clone_from(name);
                }
            }
            if listings.is_empty() {
                aside("None found. Plug it in, then choose Find devices.").wrap(ui);
            }
        };
        self.row(label, |ui| {
            menu(ui, button(label.0).showing(shown).drop_down().width(ui.available_width()), items);
        });
    }

    pub fn switch(&mut self, label: Label<'_>, value: &mut bool) {
        let wanted =
            if self.ui.available_width() >= room::HELP { width::BOX } else { width::NARROW };
        self.row_of_width(
            label,
            wanted,
            Box::new(|ui| drop(ui.horizontal(|ui| input::switch(ui, label.0, value)))),
        );
    }

    /// A slider, and a box for the exact figure that takes effect only when the typing is done.
    fn number<T: Numeric>(
        &mut self,
        label: Label<'_>,
        value: &mut T,
        range: RangeInclusive<T>,
        unit: &str,
    ) {
        let (is_wide, decimals) = (range.end().to_f64() > 200.0, usize::from(!T::INTEGRAL));
        let both = |ui: &mut Ui| {
            let spacing = ui.spacing().clone();
            ui.spacing_mut().slider_width =
                ui.available_width() - width::WORD - spacing.item_spacing.x;
            ui.spacing_mut().interact_size = vec2(width::WORD, sizes(ui.ctx()).chip);
            let slider = Slider::new(value, range.clone()).show_value(false).logarithmic(is_wide);
            let slider = slider.smallest_positive(5.0).max_decimals(decimals);
            input::named(ui.add(slider.clamping(SliderClamping::Edits)), label.0);
            ui.spacing_mut().interact_size.y = spacing.interact_size.y;
            let figure = DragValue::new(value).range(range).suffix(unit).max_decimals(decimals);
            note_typing(&input::named(ui.add(figure.update_while_editing(false)), label.0));
        };
        self.row(label, |ui| drop(ui.horizontal(both)));
    }

    pub fn whole<const MIN: u32, const MAX: u32>(
        &mut self,
        label: Label<'_>,
        value: &mut Whole<MIN, MAX>,
        unit: &str,
    ) {
        self.number(label, &mut value.0, MIN..=MAX, unit);
    }

    pub fn real<const MIN: i32, const MAX: i32>(
        &mut self,
        label: Label<'_>,
        value: &mut Real<MIN, MAX>,
        unit: &str,
    ) {
        self.number(label, &mut value.0, MIN.into()..=MAX.into(), unit);
    }

    /// Typed text, which takes effect on Enter or on leaving the box, and only if it makes sense.
    pub fn typed<T: FromStr<Err: Display> + Display>(&mut self, label: Label<'_>, value: &mut T) {
        self.row(label, |ui| {
            let id = ui.scope_id();
            let (mut typed, mut error): (String, String) = ui
                .data_mut(|data| data.remove_temp(id))
                .unwrap_or_else(|| (value.to_string(), String::new()));
            let edit =
                input::named(ui.add(input::line(ui, &mut typed, "", f32::INFINITY)), label.0);
            note_typing(&edit);
            if edit.lost_focus() {
                let parsed = typed.trim().parse().map(|parsed| *value = parsed);
                error = parsed.err().map(|error| error.to_string()).unwrap_or_default();
            }
            if !error.is_empty() {
                text(&error).kind(Type::Small).tone(Tone::Bad).wrap(ui);
                let words = format!("{} was not changed: {error}", label.0);
                let pass = ui.ctx().cumulative_pass_nr();
                ui.data_mut(|data| data.insert_temp(refusal_id(), (words, pass)));
            }
            if edit.has_focus() || !error.is_empty() {
                ui.data_mut(|data| data.insert_temp(id, (typed, error)));
            }
        });
    }

    /// A box of a dialog, which has the keyboard if that `is_new`. True when Enter is pressed in it.
    pub fn entry(
        &mut self,
        label: Label<'_>,
        value: &mut String,
        hint: &str,
        is_new: &mut bool,
    ) -> bool {
        let mut is_entered = false;
        self.row(label, |ui| {
            let edit = input::named(ui.add(input::line(ui, value, hint, f32::INFINITY)), label.0);
            focus::first(&edit, is_new);
            is_entered = focus::entered(&edit);
        });
        is_entered
    }

    /// The same, for what must not be shown, nor kept for undoing.
    pub fn secret(&mut self, label: Label<'_>, value: &mut String, hint: &str) -> bool {
        let mut is_entered = false;
        self.row(label, |ui| {
            let edit =
                input::line(ui, value, hint, f32::INFINITY).password(true).char_limit(SECRET_CHARS);
            let edit = input::named(ui.add(edit), label.0);
            if let Some(mut state) = TextEdit::load_state(ui.ctx(), edit.id) {
                state.clear_undoer();
                state.store(ui.ctx(), edit.id);
            }
            is_entered = focus::entered(&edit);
        });
        is_entered
    }

    pub fn nac(&mut self, nac: &mut Nac) {
        let mut hex = HexNac(*nac);
        self.typed(("NAC", "The network access code in the radios' programming, in hex"), &mut hex);
        *nac = hex.0;
    }

    /// Typed with commas or spaces between its items.
    pub fn list<T: FromStr<Err: Display> + Display + Clone, C: FromIterator<T>>(
        &mut self,
        label: Label<'_>,
        items: &mut C,
    ) where
        for<'i> &'i C: IntoIterator<Item = &'i T>,
    {
        let mut list = List((&*items).into_iter().cloned().collect());
        self.typed(label, &mut list);
        *items = list.0.into_iter().collect();
    }
}
