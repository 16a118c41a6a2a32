//! The fonts, and the look of egui's own controls.

use std::sync::Arc;

use eframe::egui::epaint::text::{FontTweak, VariationCoords};
use eframe::egui::style::{HandleShape, ScrollAnimation, ScrollStyle};
use eframe::egui::{
    Color32, Context, FontData, FontDefinitions, FontFamily, FontId, Margin, Shadow, Stroke, Style,
    TextStyle, Theme, Ui, Visuals, vec2,
};

use super::colours::{DARK, LIGHT, NIGHT, Palette, Tone};
use super::sizes::{radius, room, set_in_car, sizes, space, stroke};
use crate::settings;

const STRONG: &str = "strong";
const ICONS: &str = "icons";

/// A size and a weight of letters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Type {
    /// On a plot, or under an icon.
    Caption,
    Small,
    #[default]
    Body,
    Strong,
    /// For figures that stand in columns.
    Figures,
    Title,
    Large,
    Clock,
}

impl Type {
    pub fn font(self, ctx: &Context) -> FontId {
        let family = match self {
            Type::Figures => FontFamily::Monospace,
            Type::Strong | Type::Title | Type::Large => FontFamily::Name(STRONG.into()),
            Type::Caption | Type::Small | Type::Body | Type::Clock => FontFamily::Proportional,
        };
        FontId::new(sizes(ctx).types[self as usize], family)
    }

    /// For an icon beside letters of this type.
    pub fn icon_font(self, ctx: &Context) -> FontId {
        FontId::new((1.15 * self.font(ctx).size).round(), FontFamily::Name(ICONS.into()))
    }
}

fn fonts() -> FontDefinitions {
    let mut fonts = FontDefinitions::default();
    let fallbacks = fonts.families.get(&FontFamily::Proportional).cloned().unwrap_or_default();
    let inter = |weight: f32| {
        let coords = VariationCoords::new([(b"wght", weight)]);
        FontData::from_static(damascene_fonts_inter::INTER_VARIABLE)
            .tweak(FontTweak { coords, ..FontTweak::default() })
    };
    let icons = FontData::from_static(lucide_icons::LUCIDE_FONT_BYTES)
        .tweak(FontTweak { y_offset_factor: 0.05, ..FontTweak::default() });
    for (name, family, font) in [
        ("Inter", FontFamily::Proportional, inter(400.0)),
        ("Inter semibold", FontFamily::Name(STRONG.into()), inter(600.0)),
        ("Lucide", FontFamily::Name(ICONS.into()), icons),
    ] {
        fonts.font_data.insert(name.to_owned(), Arc::new(font));
        fonts.families.insert(family, [vec![name.to_owned()], fallbacks.clone()].concat());
    }
    fonts
}

fn visuals(mut visuals: Visuals, colours: &Palette) -> Visuals {
    let (text, accent) = (colours.of(Tone::Plain), colours.of(Tone::Accent));
    let edge = |colour: Color32| Stroke::new(stroke::HAIR, colour);
    let widgets = &mut visuals.widgets;
    for (state, fill, border) in [
        (&mut widgets.noninteractive, colours.panel, colours.line),
        (&mut widgets.inactive, colours.raised, colours.edge),
        (&mut widgets.hovered, colours.hovered, colours.of(Tone::Faint)),
        (&mut widgets.active, colours.hovered, accent),
        (&mut widgets.open, colours.hovered, colours.edge),
    ] {
        (state.bg_fill, state.weak_bg_fill, state.bg_stroke) = (colours.edge, fill, edge(border));
        (state.fg_stroke, state.corner_radius, state.expansion) =
            (edge(text), radius::CONTROL.into(), 0.0);
    }
    (visuals.selection.bg_fill, visuals.selection.stroke) = (colours.dim(Tone::Accent), edge(text));
    (visuals.panel_fill, visuals.window_fill) = (colours.ground, colours.panel);
    (visuals.extreme_bg_color, visuals.window_stroke) = (colours.well, edge(colours.edge));
    visuals.weak_text_color = Some(colours.of(Tone::Faint));
    (visuals.window_corner_radius, visuals.menu_corner_radius) =
        (radius::PANEL.into(), radius::PANEL.into());
    visuals.popup_shadow = Shadow { offset: [0, 4], blur: 14, spread: 0, color: colours.veil };
    (visuals.slider_trailing_fill, visuals.handle_shape) = (true, HandleShape::Circle);
    visuals.text_cursor.stroke.color = accent;
    // A blinking cursor would have a quiet console repainting for ever.
    visuals.text_cursor.blink = false;
    visuals
}

pub fn install(ctx: &Context) {
    ctx.set_fonts(fonts());
    // For names and texts in scripts that the built-in font lacks.
    ctx.add_font_provider(Arc::new(egui_system_font_provider::SystemFontProvider::new()));
    ctx.set_visuals_of(Theme::Dark, visuals(Visuals::dark(), &DARK));
    ctx.set_visuals_of(Theme::Light, visuals(Visuals::light(), &LIGHT));
    ctx.all_styles_mut(|style| {
        style.spacing.scroll = ScrollStyle {
            floating_allocated_width: 0.0,
            floating_width: space::S,
            bar_width: space::M,
            dormant_background_opacity: 0.0,
            dormant_handle_opacity: 0.35,
            ..ScrollStyle::thin()
        };
        (style.spacing.menu_margin, style.spacing.slider_rail_height) = (Margin::same(6), space::S);
        // Each step of an animation is a frame drawn.
        (style.animation_time, style.scroll_animation) = (0.0, ScrollAnimation::none());
        style.interaction.selectable_labels = false;
    });
    ctx.options_mut(|options| options.zoom_with_keyboard = false);
}

/// Follows the settings and the window's size, from the next frame on.
pub fn apply(ctx: &Context, settings: &settings::Console) {
    ctx.set_theme(if settings.theme == settings::Theme::Dark { Theme::Dark } else { Theme::Light });
    ctx.set_zoom_factor(settings.text_size_percent.0 as f32 / 100.0);
    if ctx.global_style().spacing.interact_size.y != sizes(ctx).control {
        let sized = sized(ctx);
        ctx.all_styles_mut(sized);
        ctx.request_repaint();
    }
}

/// Gives egui's own controls the sizes that are in force.
fn sized(ctx: &Context) -> impl Fn(&mut Style) + use<> {
    let styles = [
        (TextStyle::Small, Type::Small),
        (TextStyle::Body, Type::Body),
        (TextStyle::Button, Type::Body),
        (TextStyle::Monospace, Type::Figures),
        (TextStyle::Heading, Type::Title),
    ]
    .map(|(style, kind)| (style, kind.font(ctx)));
    let sizes = sizes(ctx);
    move |style: &mut Style| {
        style.text_styles.extend(styles.clone());
        style.spacing.item_spacing = vec2(sizes.gap, sizes.gap * 0.75);
        style.spacing.button_padding = vec2(sizes.gap, space::XS);
        style.spacing.interact_size = vec2(2.0 * sizes.control, sizes.control);
    }
}

/// Draws in the terminal's look: by day or by night, and with large controls if they have room.
pub fn in_car(ui: &mut Ui, is_night: bool, draw: impl FnOnce(&mut Ui)) {
    let (ctx, size) = (ui.ctx().clone(), ui.max_rect().size());
    set_in_car(&ctx, size.x >= room::IN_CAR.x && size.y >= room::IN_CAR.y);
    sized(&ctx)(ui.style_mut());
    *ui.visuals_mut() =
        if is_night { visuals(Visuals::dark(), &NIGHT) } else { visuals(Visuals::light(), &LIGHT) };
    draw(ui);
    set_in_car(&ctx, false);
}
