//! Rows of a form: a label, and a control bound to a setting.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use eframe::egui::{
    ComboBox, DragValue, Grid, Response, Role, Slider, SliderClamping, TextEdit, Ui, WidgetInfo,
};

use eframe::emath::Numeric;

use super::scrolling::by_keys;
use super::theme;
use crate::cai::Nac;
use crate::device::audio::card::Listing;
use crate::settings::{Real, Whole};

const WIDTH: f32 = 190.0;

pub fn group(ui: &mut Ui, title: &str, rows: impl FnOnce(&mut Ui)) {
    theme::title(ui, title);
    ui.spacing_mut().slider_width = WIDTH - 68.0;
    Grid::new(title).num_columns(2).min_col_width(104.0).show(ui, rows);
    ui.add_space(10.0);
}

pub fn row(ui: &mut Ui, label: &str, control: impl FnOnce(&mut Ui)) {
    ui.label(label);
    ui.horizontal(control);
    ui.end_row();
}

/// A row whose label names its control to a screen reader.
fn named(ui: &mut Ui, label: &str, control: impl FnOnce(&mut Ui) -> Response) -> Response {
    let name = ui.label(label);
    let response = ui.horizontal(control).inner.labelled_by(name.id);
    ui.end_row();
    response
}

pub fn choice<T: Copy + PartialEq>(ui: &mut Ui, label: &str, value: &mut T, labels: &[(T, &str)]) {
    let current = labels.iter().find(|(option, _)| option == value).map_or("", |(_, name)| name);
    let options = |ui: &mut Ui| {
        labels.iter().for_each(|&(option, name)| drop(ui.selectable_value(value, option, name)))
    };
    named(ui, label, |ui| {
        ComboBox::from_id_salt(label)
            .width(WIDTH)
            .selected_text(current)
            .show_ui(ui, |ui| by_keys(ui, options))
            .response
    });
}

pub fn device(ui: &mut Ui, label: &str, value: &mut String, listings: &[Listing]) {
    let shown = match listings.iter().find(|listing| listing.name == *value) {
        _ if value.is_empty() => "Choose…".to_owned(),
        Some(listing) if listing.has_opaque_name() => listing.description.clone(),
        _ => value.clone(),
    };
    let options = |ui: &mut Ui| {
        for listing @ Listing { name, description } in listings {
            let label = if listing.has_opaque_name() {
                description.clone()
            } else {
                format!("{name}: {description}")
            };
            ui.selectable_value(value, name.clone(), label);
        }
        if listings.is_empty() {
            ui.weak("None found. Plug it in, then choose Find devices.");
        }
    };
    named(ui, label, |ui| {
        ui.set_max_width(WIDTH);
        ComboBox::from_id_salt(label)
            .width(WIDTH)
            .truncate()
            .selected_text(shown)
            .show_ui(ui, |ui| by_keys(ui, options))
            .response
    });
}

/// Names a drop-down that has no label beside it, for a screen reader.
pub fn name_choice(response: &Response, name: &str) {
    response.widget_info(|| WidgetInfo::labeled(Role::ComboBox, true, name));
}

pub fn switch(ui: &mut Ui, label: &str, value: &mut bool, text: &str) {
    row(ui, label, |ui| drop(ui.checkbox(value, text)));
}

/// A slider, and a box for the exact figure that takes effect only when the typing is done.
fn number<T: Numeric>(
    ui: &mut Ui,
    label: &str,
    value: &mut T,
    range: RangeInclusive<T>,
    unit: &str,
) {
    let (name, wide) = (ui.label(label), range.end().to_f64() > 200.0);
    let decimals = usize::from(!T::INTEGRAL);
    ui.horizontal(|ui| {
        let slider = Slider::new(value, range.clone())
            .show_value(false)
            .logarithmic(wide)
            .smallest_positive(5.0);
        ui.add(slider.max_decimals(decimals).clamping(SliderClamping::Edits)).labelled_by(name.id);
        ui.add(
            DragValue::new(value)
                .range(range)
                .suffix(unit)
                .max_decimals(decimals)
                .update_while_editing(false),
        )
        .labelled_by(name.id);
    });
    ui.end_row();
}

pub fn whole<const MIN: u32, const MAX: u32>(
    ui: &mut Ui,
    label: &str,
    value: &mut Whole<MIN, MAX>,
    unit: &str,
) {
    number(ui, label, &mut value.0, MIN..=MAX, unit);
}

pub fn real<const MIN: i32, const MAX: i32>(
    ui: &mut Ui,
    label: &str,
    value: &mut Real<MIN, MAX>,
    unit: &str,
) {
    number(ui, label, &mut value.0, MIN.into()..=MAX.into(), unit);
}

/// Typed text, which takes effect on Enter or on leaving the box, and only if it makes sense.
pub fn typed<T: FromStr<Err: Display> + Display>(ui: &mut Ui, label: &str, value: &mut T) {
    let id = ui.scope_id().with(label);
    let (mut text, mut error) = ui
        .data(|data| data.get_temp::<(String, String)>(id))
        .unwrap_or_else(|| (value.to_string(), String::new()));
    let name = ui.label(label);
    ui.vertical(|ui| {
        ui.set_max_width(WIDTH);
        let edit =
            ui.add(TextEdit::singleline(&mut text).desired_width(WIDTH)).labelled_by(name.id);
        if edit.lost_focus() {
            error = text
                .trim()
                .parse()
                .map(|parsed| *value = parsed)
                .err()
                .map(|error| error.to_string())
                .unwrap_or_default();
        }
        if !error.is_empty() {
            ui.colored_label(theme::palette(ui).bad, &error);
        }
        let unsettled = edit.has_focus() || !error.is_empty();
        ui.data_mut(|data| {
            data.remove::<(String, String)>(id);
            if unsettled {
                data.insert_temp(id, (text, error));
            }
        });
    });
    ui.end_row();
}

/// Radios' programming software gives a NAC in hex with nothing before it.
pub fn nac(ui: &mut Ui, nac: &mut Nac) {
    let mut hex = HexNac(*nac);
    typed(ui, "NAC", &mut hex);
    *nac = hex.0;
}

struct HexNac(Nac);

impl FromStr for HexNac {
    type Err = String;

    fn from_str(text: &str) -> Result<HexNac, String> {
        let nac =
            format!("${}", text.to_lowercase().trim_start_matches("0x").trim_start_matches('$'))
                .parse();
        nac.map(HexNac)
            .map_err(|_| format!("{text:?} is not a NAC: give up to three hex digits, such as 293"))
    }
}

impl Display for HexNac {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// A list, typed with commas or spaces between its items.
pub fn list<T: FromStr<Err: Display> + Display + Clone, C: FromIterator<T>>(
    ui: &mut Ui,
    label: &str,
    items: &mut C,
) where
    for<'a> &'a C: IntoIterator<Item = &'a T>,
{
    let mut list = List((&*items).into_iter().cloned().collect());
    typed(ui, label, &mut list);
    *items = list.0.into_iter().collect();
}

struct List<T>(Vec<T>);

impl<T: FromStr> FromStr for List<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<List<T>, T::Err> {
        text.split([',', ' '])
            .filter(|item| !item.is_empty())
            .map(str::parse)
            .collect::<Result<_, _>>()
            .map(List)
    }
}

impl<T: Display> Display for List<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0.iter().map(T::to_string).collect::<Vec<_>>().join(", "))
    }
}
