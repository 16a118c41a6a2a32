//! The palettes.

use eframe::egui::{Color32, Ui};

use crate::engine::log::Severity;

/// What a colour says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tone {
    #[default]
    Plain,
    Faint,
    /// What is chosen, what to press, and the station's own signal.
    Accent,
    Good,
    Warning,
    /// An emergency or a failure.
    Bad,
    Voice,
    /// A status that no other tone suits.
    Other,
}

impl From<Severity> for Tone {
    fn from(severity: Severity) -> Tone {
        match severity {
            Severity::Plain => Tone::Faint,
            Severity::Good => Tone::Good,
            Severity::Warning => Tone::Warning,
            Severity::Bad => Tone::Bad,
        }
    }
}

pub struct Palette {
    /// Behind the panels.
    pub ground: Color32,
    pub panel: Color32,
    /// A button or a card, and one under the pointer.
    pub raised: Color32,
    pub hovered: Color32,
    /// A box to type in, or an instrument's screen.
    pub well: Color32,
    /// Between rows, and round what has an edge.
    pub line: Color32,
    pub edge: Color32,
    /// For text on any tone.
    on_tone: Color32,
    /// Over a view while a dialog is open, and over map tiles so that the marks stand out.
    pub veil: Color32,
    pub map_veil: Color32,
    /// In the order of [`Tone`].
    tones: [Color32; 8],
    tint: f32,
}

const fn rgb(hex: u32) -> Color32 {
    Color32::from_rgb((hex >> 16) as u8, (hex >> 8) as u8, hex as u8)
}

pub(super) const DARK: Palette = Palette {
    ground: rgb(0x0E1116),
    panel: rgb(0x171C23),
    raised: rgb(0x232A34),
    hovered: rgb(0x2C3541),
    well: rgb(0x0F1318),
    line: rgb(0x252C36),
    edge: rgb(0x3C4654),
    on_tone: rgb(0x0C0F13),
    veil: Color32::from_black_alpha(120),
    map_veil: Color32::from_black_alpha(130),
    tones: [
        rgb(0xE9EDF2),
        rgb(0x9FAAB8),
        rgb(0x62B0F6),
        rgb(0x52D08C),
        rgb(0xF3B74B),
        rgb(0xFF7B72),
        rgb(0xBF9EF7),
        rgb(0x4FCBD3),
    ],
    tint: 0.15,
};

pub(super) const LIGHT: Palette = Palette {
    ground: rgb(0xE4E8ED),
    panel: rgb(0xFFFFFF),
    raised: rgb(0xEDF0F4),
    hovered: rgb(0xDFE4EA),
    well: rgb(0xF7F9FB),
    line: rgb(0xE3E7EC),
    edge: rgb(0xB4BDC8),
    on_tone: rgb(0xFFFFFF),
    veil: Color32::from_black_alpha(50),
    map_veil: Color32::from_rgba_premultiplied(50, 50, 50, 50),
    tones: [
        rgb(0x141A21),
        rgb(0x535E6B),
        rgb(0x0B5FB8),
        rgb(0x0A7038),
        rgb(0x875300),
        rgb(0xBC1F18),
        rgb(0x7139C4),
        rgb(0x006B76),
    ],
    tint: 0.12,
};

/// For a car at night: no white, and as little light as can be read by.
pub(super) const NIGHT: Palette = Palette {
    ground: rgb(0x000000),
    panel: rgb(0x0B0C0E),
    raised: rgb(0x1A1C20),
    hovered: rgb(0x23262B),
    well: rgb(0x040405),
    line: rgb(0x1A1C20),
    edge: rgb(0x3A3D43),
    on_tone: rgb(0x000000),
    tones: [
        rgb(0xC9BFAE),
        rgb(0x9B9488),
        rgb(0x6F9FCB),
        rgb(0x5AAF80),
        rgb(0xD9A441),
        rgb(0xF2685E),
        rgb(0xA98FD8),
        rgb(0x52A9AF),
    ],
    ..DARK
};

pub fn palette(ui: &Ui) -> &'static Palette {
    match ui.visuals() {
        visuals if !visuals.dark_mode => &LIGHT,
        visuals if visuals.panel_fill == NIGHT.ground => &NIGHT,
        _ => &DARK,
    }
}

impl Palette {
    pub fn of(&self, tone: Tone) -> Color32 {
        self.tones[tone as usize]
    }

    /// A background that text of any tone can be read on.
    pub fn tint(&self, tone: Tone) -> Color32 {
        match tone {
            Tone::Plain | Tone::Faint => self.raised,
            _ => self.panel.lerp_to_gamma(self.of(tone), self.tint),
        }
    }

    /// A lamp or a button that is filled with a tone, and the colour of its words.
    pub fn solid(&self, tone: Tone) -> (Color32, Color32) {
        match tone {
            // An amber that is dark enough for white words is brown.
            Tone::Warning => (DARK.of(tone), DARK.on_tone),
            _ => (self.of(tone), self.on_tone),
        }
    }

    /// That fill, under the pointer.
    pub fn pressed(&self, tone: Tone) -> Color32 {
        self.solid(tone).0.lerp_to_gamma(self.of(Tone::Plain), 0.2)
    }

    /// For lines and marks that stand behind others. Never for text.
    pub fn dim(&self, tone: Tone) -> Color32 {
        self.of(tone).gamma_multiply(0.35)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As WCAG 2 defines it.
    fn contrast(a: Color32, b: Color32) -> f32 {
        let luminance = |colour: Color32| {
            let linear = eframe::egui::Rgba::from(colour);
            0.2126 * linear.r() + 0.7152 * linear.g() + 0.0722 * linear.b() + 0.05
        };
        (luminance(a) / luminance(b)).max(luminance(b) / luminance(a))
    }

    #[test]
    fn every_text_on_every_background_has_a_contrast_of_four_and_a_half() {
        use Tone::*;
        assert!((contrast(rgb(0x767676), rgb(0xFFFFFF)) - 4.54).abs() < 0.01);
        let tones = [Plain, Faint, Accent, Good, Warning, Bad, Voice, Other];
        for palette in [DARK, LIGHT, NIGHT] {
            let Palette { ground, panel, raised, hovered, well, .. } = palette;
            let backgrounds = [ground, panel, raised, hovered, well];
            for tone in tones {
                let all = backgrounds.into_iter().chain(tones.map(|tone| palette.tint(tone)));
                let pairs = all.map(|background| (palette.of(tone), background));
                let (fill, ink) = palette.solid(tone);
                for (text, under) in pairs.chain([(ink, fill), (ink, palette.pressed(tone))]) {
                    assert!(contrast(text, under) >= 4.5, "{text:?} on {under:?}");
                }
            }
        }
    }
}
