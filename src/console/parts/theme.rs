//! The look of an instrument: calm and dense, with colour kept for state and paired with a word.

use eframe::egui::{
    Color32, Context, FontId, Frame, Label, Margin, Response, RichText, TextStyle, Theme, Ui,
    Visuals, WidgetText, vec2,
};

use crate::clock::WallTime;
use crate::engine::log::Severity;
use crate::settings;

/// At its tallest. An emergency shows there, and must not be covered.
pub const HEADER_HEIGHT: f32 = 100.0;

#[derive(Clone, Copy)]
pub struct Palette {
    pub good: Color32,
    pub warning: Color32,
    pub bad: Color32,
    pub trace: Color32,
    pub voice: Color32,
    pub text: Color32,
    pub faint: Color32,
    /// For text on any of the colours above.
    pub on_colour: Color32,
    /// An unlit lamp, or a card.
    pub well: Color32,
}

const fn rgb(hex: u32) -> Color32 {
    Color32::from_rgb((hex >> 16) as u8, (hex >> 8) as u8, hex as u8)
}

const DARK: Palette = Palette {
    good: rgb(0x5CCB82),
    warning: rgb(0xF2B840),
    bad: rgb(0xFF6B61),
    trace: rgb(0x62B8F2),
    voice: rgb(0xC39BF5),
    text: rgb(0xE2E6EA),
    faint: rgb(0x98A2AD),
    on_colour: rgb(0x101316),
    well: rgb(0x262C33),
};

const LIGHT: Palette = Palette {
    good: rgb(0x12733A),
    warning: rgb(0x855300),
    bad: rgb(0xC0261D),
    trace: rgb(0x0F62A8),
    voice: rgb(0x7040B5),
    text: rgb(0x111417),
    faint: rgb(0x535D68),
    on_colour: rgb(0xFFFFFF),
    well: rgb(0xE2E6EA),
};

pub fn palette(ui: &Ui) -> Palette {
    if ui.visuals().dark_mode { DARK } else { LIGHT }
}

impl Palette {
    pub fn of(self, severity: Severity) -> Color32 {
        match severity {
            Severity::Plain => self.text,
            Severity::Good => self.good,
            Severity::Warning => self.warning,
            Severity::Bad => self.bad,
        }
    }
}

pub fn install(ctx: &Context) {
    // For names and texts in scripts that the built-in font lacks.
    ctx.add_font_provider(
        std::sync::Arc::new(egui_system_font_provider::SystemFontProvider::new()),
    );
    for (theme, mut visuals, palette, panel) in [
        (Theme::Dark, Visuals::dark(), DARK, rgb(0x191D22)),
        (Theme::Light, Visuals::light(), LIGHT, rgb(0xF5F6F8)),
    ] {
        (visuals.panel_fill, visuals.window_fill) = (panel, panel);
        visuals.widgets.noninteractive.fg_stroke.color = palette.text;
        visuals.widgets.inactive.fg_stroke.color = palette.text;
        visuals.widgets.inactive.bg_stroke = (1.0, palette.faint.gamma_multiply(0.3)).into();
        visuals.weak_text_color = Some(palette.faint);
        // A blinking cursor would have a quiet console repainting for ever.
        visuals.text_cursor.blink = false;
        ctx.set_visuals_of(theme, visuals);
    }
    ctx.all_styles_mut(|style| {
        style.text_styles.extend([
            (TextStyle::Small, FontId::proportional(11.5)),
            (TextStyle::Body, FontId::proportional(14.0)),
            (TextStyle::Button, FontId::proportional(14.0)),
            (TextStyle::Monospace, FontId::monospace(12.5)),
            (TextStyle::Heading, FontId::proportional(17.0)),
        ]);
        style.spacing.button_padding = vec2(7.0, 2.0);
        style.spacing.scroll = eframe::egui::style::ScrollStyle::thin();
        // Each step of an animation is a frame drawn.
        (style.animation_time, style.scroll_animation) =
            (0.0, eframe::egui::style::ScrollAnimation::none());
        style.interaction.selectable_labels = false;
    });
    ctx.options_mut(|options| options.zoom_with_keyboard = false);
}

pub fn apply(ctx: &Context, settings: &settings::Console) {
    ctx.set_theme(if settings.theme == settings::Theme::Dark { Theme::Dark } else { Theme::Light });
    ctx.set_zoom_factor(settings.text_size_percent.0 as f32 / 100.0);
}

/// A panel's title.
pub fn title(ui: &mut Ui, text: &str) {
    line(
        ui,
        RichText::new(text.to_uppercase())
            .size(12.0)
            .color(palette(ui).faint)
            .extra_letter_spacing(1.0),
    );
}

/// Text that is cut short to fit, and shown whole under the pointer.
pub fn line(ui: &mut Ui, text: impl Into<WidgetText>) -> Response {
    ui.add(Label::new(text).truncate())
}

/// Whether the window is so small, for its size of text, that views must do with less.
pub fn is_cramped(ui: &Ui) -> bool {
    let size = ui.ctx().content_rect().size();
    size.x < 1000.0 || size.y < 600.0
}

/// Greys out all that is added to `ui` from here on, for a desk that may not use it.
pub fn disable_unless(ui: &mut Ui, allowed: bool) {
    if !allowed {
        ui.disable();
    }
}

/// What an empty panel says.
pub fn empty(ui: &mut Ui, text: &str) {
    ui.add_space(12.0);
    ui.vertical_centered(|ui| ui.weak(text));
}

/// A word on a colour, or unlit if there is none.
pub fn lamp(ui: &mut Ui, word: &str, colour: Option<Color32>) -> Response {
    let palette = palette(ui);
    let text = RichText::new(word).monospace().size(15.0).color(if colour.is_some() {
        palette.on_colour
    } else {
        palette.faint
    });
    let frame = Frame::new()
        .fill(colour.unwrap_or(palette.well))
        .corner_radius(3)
        .inner_margin(Margin::symmetric(9, 5));
    frame.show(ui, |ui| ui.label(text)).inner
}

/// Coarse, so that it seldom needs drawing again.
pub fn age(ui: &Ui, time: WallTime) -> String {
    let seconds = WallTime::now().duration_since(time).as_secs().max(0);
    let step = if seconds < 3600 { 60 } else { 3600 };
    ui.ctx().request_repaint_after_secs((step - seconds % step) as f32);
    match seconds {
        0..60 => "just now".to_owned(),
        60..3600 => format!("{} min ago", seconds / 60),
        3600..172_800 => format!("{} h ago", seconds / 3600),
        _ => format!("{} days ago", seconds / 86_400),
    }
}
