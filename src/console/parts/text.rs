//! Words and icons. All words are drawn through here, which keeps them in order in any script.

use std::sync::Arc;

use eframe::egui::epaint::text::{LayoutJob, TextWrapping};
use eframe::egui::{
    Align2, Color32, Galley, Label, Pos2, Rect, Response, Role, Sense, Ui, Vec2, WidgetInfo,
};

use super::bidi;
use crate::console::theme::{Icon, Tone, Type, palette};

#[derive(Clone)]
pub struct Text {
    words: String,
    kind: Type,
    tone: Tone,
}

pub fn text(words: impl Into<String>) -> Text {
    Text { words: words.into(), kind: Type::Body, tone: Tone::Plain }
}

/// Small and faint.
pub fn aside(words: impl Into<String>) -> Text {
    text(words).kind(Type::Small).faint()
}

impl Text {
    pub fn kind(self, kind: Type) -> Text {
        Text { kind, ..self }
    }

    pub fn tone(self, tone: Tone) -> Text {
        Text { tone, ..self }
    }

    pub fn faint(self) -> Text {
        self.tone(Tone::Faint)
    }

    pub fn strong(self) -> Text {
        self.kind(Type::Strong)
    }

    pub fn figures(self) -> Text {
        self.kind(Type::Figures)
    }

    /// On at most so many `rows`, and in a colour of the caller's if it gives one.
    pub fn galley(&self, ui: &Ui, width: f32, rows: usize, colour: Option<Color32>) -> Arc<Galley> {
        let (font, colour) =
            (self.kind.font(ui.ctx()), colour.unwrap_or(palette(ui).of(self.tone)));
        let fits = |line: &str| {
            ui.painter().layout_no_wrap(line.into(), font.clone(), colour).size().x <= width
        };
        let shown = match (bidi::has_right_to_left(&self.words), rows) {
            (false, _) => self.words.clone(),
            (true, 1) => bidi::line(&self.words, fits),
            (true, _) => bidi::lines(&self.words, fits),
        };
        let mut job = LayoutJob::simple(shown, font, colour, width);
        job.break_on_newline = rows > 1;
        job.wrap = TextWrapping { max_rows: rows, break_anywhere: rows == 1, ..job.wrap };
        ui.painter().layout_job(job)
    }

    pub fn size(&self, ui: &Ui) -> Vec2 {
        self.galley(ui, f32::INFINITY, 1, None).size()
    }

    /// Cut short to fit, and then shown whole under the pointer.
    pub fn line(self, ui: &mut Ui) -> Response {
        self.rows(ui, 1)
    }

    pub fn wrap(self, ui: &mut Ui) -> Response {
        self.rows(ui, usize::MAX)
    }

    pub fn rows(self, ui: &mut Ui, rows: usize) -> Response {
        let galley = self.galley(ui, ui.available_width().max(0.0).floor(), rows, None);
        let (rect, response) = ui.allocate_exact_size(galley.size(), Sense::hover());
        response.widget_info(|| WidgetInfo::labeled(Role::Label, ui.is_enabled(), &self.words));
        let is_cut = galley.elided;
        if ui.is_rect_visible(rect) {
            ui.painter().galley(rect.min, galley, palette(ui).of(self.tone));
        }
        if is_cut { hint(response, &self.words) } else { response }
    }

    /// Wrapped, and able to be copied, unless its words have changed places.
    pub fn selectable(self, ui: &mut Ui) -> Response {
        if bidi::has_right_to_left(&self.words) {
            return self.wrap(ui);
        }
        let galley = self.galley(ui, ui.available_width().floor(), usize::MAX, None);
        ui.add(Label::new(galley).selectable(true))
    }

    /// On a picture.
    pub fn paint(&self, ui: &Ui, at: Pos2, anchor: Align2) -> Rect {
        let galley = self.galley(ui, f32::INFINITY, usize::MAX, None);
        let rect = anchor.anchor_size(at, galley.size());
        ui.painter().galley(rect.min, galley, palette(ui).of(self.tone));
        rect
    }
}

/// Words for under the pointer.
pub fn hint(response: Response, words: &str) -> Response {
    let show = |ui: &mut Ui| {
        ui.set_max_width(ui.spacing().tooltip_width);
        text(words).kind(Type::Small).wrap(ui);
    };
    response.on_hover_ui(show).on_disabled_hover_ui(show)
}

pub fn paint_icon(ui: &Ui, centre: Pos2, icon: Icon, kind: Type, colour: Color32) {
    let font = kind.icon_font(ui.ctx());
    ui.painter().text(centre, Align2::CENTER_CENTER, char::from(icon), font, colour);
}

/// As large as suits letters of a `kind`.
pub fn icon(ui: &mut Ui, icon: Icon, kind: Type, tone: Tone) -> Response {
    let size = Vec2::splat(kind.icon_font(ui.ctx()).size);
    let (rect, response) = ui.allocate_exact_size(size, Sense::hover());
    paint_icon(ui, rect.center(), icon, kind, palette(ui).of(tone));
    response
}
