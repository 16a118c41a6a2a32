//! A button: words, an icon, or both.

use eframe::egui::{Response, Role, Sense, StrokeKind, Ui, WidgetInfo, pos2, vec2};

use super::text::{hint, paint_icon, text};
use crate::console::theme::{Icon, Tone, Type, palette, radius, sizes, space, stroke};

#[derive(Clone, Copy, PartialEq)]
enum Look {
    Raised,
    /// For a card, whose fill a raised one may have.
    Outlined,
    Filled(Tone),
    /// It has a background only under the pointer.
    Quiet(Tone),
}

pub struct Button {
    /// What a screen reader calls it, and what it shows unless it has `shown` words.
    name: String,
    shown: Option<String>,
    icon: Option<Icon>,
    hint: Option<String>,
    look: Look,
    role: Role,
    is_small: bool,
    is_enabled: bool,
    width: Option<f32>,
}

pub fn button(name: impl Into<String>) -> Button {
    Button {
        name: name.into(),
        shown: None,
        icon: None,
        hint: None,
        look: Look::Raised,
        role: Role::Button,
        is_small: false,
        is_enabled: true,
        width: None,
    }
}

impl Button {
    pub fn icon(self, icon: Icon) -> Button {
        Button { icon: Some(icon), ..self }
    }

    /// Other words than its name.
    pub fn showing(self, words: impl Into<String>) -> Button {
        Button { shown: Some(words.into()), ..self }
    }

    /// Its name is then under the pointer.
    pub fn only_icon_if(self, is_tight: bool) -> Button {
        match is_tight {
            true => {
                Button { hint: self.hint.clone().or(Some(self.name.clone())), ..self }.showing("")
            }
            false => self,
        }
    }

    pub fn only_icon(self, icon: Icon) -> Button {
        self.icon(icon).only_icon_if(true)
    }

    pub fn hint(self, words: impl Into<String>) -> Button {
        Button { hint: Some(words.into()), ..self }
    }

    pub fn filled(self, tone: Tone) -> Button {
        Button { look: Look::Filled(tone), ..self }
    }

    /// The one to press.
    pub fn primary(self) -> Button {
        self.filled(Tone::Accent)
    }

    pub fn quiet(self, tone: Tone) -> Button {
        Button { look: Look::Quiet(tone), ..self }
    }

    pub fn outlined(self) -> Button {
        Button { look: Look::Outlined, ..self }
    }

    /// It opens a list to choose from.
    pub fn drop_down(self) -> Button {
        Button { role: Role::ComboBox, ..self }
    }

    pub fn small(self) -> Button {
        Button { is_small: true, ..self }
    }

    pub fn enabled(self, is_enabled: bool) -> Button {
        Button { is_enabled, ..self }
    }

    pub fn width(self, width: f32) -> Button {
        Button { width: Some(width), ..self }
    }

    pub fn clicked(self, ui: &mut Ui) -> bool {
        self.show(ui).clicked()
    }

    /// It is never wider than the room that is left: its words are cut short.
    pub fn show(self, ui: &mut Ui) -> Response {
        let is_enabled = self.is_enabled;
        let hint_words = self.hint.clone();
        let response = ui.add_enabled(is_enabled, |ui: &mut Ui| self.draw(ui));
        match hint_words {
            Some(words) => hint(response, &words),
            None => response,
        }
    }

    fn draw(self, ui: &mut Ui) -> Response {
        let (colours, sizes) = (palette(ui), sizes(ui.ctx()));
        let look = match self.look {
            Look::Filled(_) if !ui.is_enabled() => Look::Raised,
            look => look,
        };
        let (height, kind) = match (self.is_small, look) {
            (true, _) => (sizes.chip, Type::Small),
            (_, Look::Filled(_)) => (sizes.control, Type::Strong),
            _ => (sizes.control, Type::Body),
        };
        let ink = match look {
            Look::Raised | Look::Outlined => colours.of(Tone::Plain),
            Look::Filled(tone) => colours.solid(tone).1,
            Look::Quiet(tone) => colours.of(tone),
        };
        let (words, is_list) =
            (self.shown.as_ref().unwrap_or(&self.name), self.role == Role::ComboBox);
        let pad = if self.is_small { sizes.gap } else { sizes.pad };
        let icon_size = kind.icon_font(ui.ctx()).size;
        let beside = |is_there: bool| if is_there { icon_size + space::S + space::XS } else { 0.0 };
        let (before, after) = (beside(self.icon.is_some()), beside(is_list));
        let room = self.width.unwrap_or(f32::INFINITY).min(ui.available_width()).max(height);
        let inside = (room - 2.0 * pad - before - after).max(0.0).ceil();
        let galley = text(words).kind(kind).galley(ui, inside, 1, Some(ink));
        let content = if words.is_empty() { icon_size } else { before + galley.size().x + after };
        let natural = if words.is_empty() { height } else { content + 2.0 * pad };
        let size = vec2(self.width.unwrap_or(natural).min(room), height);
        let (rect, response) = ui.allocate_exact_size(size, Sense::click());
        response.widget_info(|| WidgetInfo::labeled(self.role, ui.is_enabled(), &self.name));
        let fill = match (look, response.hovered()) {
            (Look::Filled(tone), true) => Some(colours.pressed(tone)),
            (Look::Filled(tone), false) => Some(colours.solid(tone).0),
            (_, true) => Some(colours.hovered),
            (Look::Raised, false) => Some(colours.raised),
            (Look::Outlined, false) => Some(colours.panel),
            (Look::Quiet(_), false) => None,
        };
        if let Some(fill) = fill {
            let edge = if look == Look::Outlined { stroke::HAIR } else { 0.0 };
            ui.painter().rect(
                rect,
                radius::CONTROL,
                fill,
                (edge, colours.edge),
                StrokeKind::Inside,
            );
        }
        let (left, middle) = (
            if is_list { rect.left() + pad } else { rect.center().x - content / 2.0 },
            rect.center().y,
        );
        if let Some(icon) = self.icon {
            paint_icon(ui, pos2(left + icon_size / 2.0, middle), icon, kind, ink);
        }
        if is_list {
            let centre = pos2(rect.right() - pad - icon_size / 2.0 + space::XS, middle);
            paint_icon(ui, centre, Icon::ChevronDown, kind, colours.of(Tone::Faint));
        }
        let is_cut = galley.elided;
        ui.painter().galley(pos2(left + before, middle - galley.size().y / 2.0), galley, ink);
        if is_cut && self.hint.is_none() { hint(response, words) } else { response }
    }
}
