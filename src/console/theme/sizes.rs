//! Sizes and spacings, in points.

use eframe::egui::{Context, Id, Vec2, vec2};

pub mod space {
    pub const XS: f32 = 2.0;
    pub const S: f32 = 4.0;
    pub const M: f32 = 8.0;
    pub const L: f32 = 12.0;
    pub const XL: f32 = 20.0;
}

pub mod stroke {
    pub const HAIR: f32 = 1.0;
    pub const TRACE: f32 = 1.4;
    pub const BOLD: f32 = 2.0;
}

pub mod radius {
    pub const PANEL: u8 = 8;
    pub const CONTROL: u8 = 6;
    pub const MARK: u8 = 2;
    /// Of a point on a plot, the health lamp, a radio on the map, and the halo of one in an emergency.
    pub const POINT: f32 = 1.3;
    pub const LAMP: f32 = 5.0;
    pub const RADIO: f32 = 5.5;
    pub const HALO: f32 = 18.0;
}

/// Of tables' columns and of boxes to type in.
pub mod width {
    pub const NARROW: f32 = 36.0;
    pub const FIGURE: f32 = 52.0;
    pub const TIME: f32 = 66.0;
    pub const WORD: f32 = 80.0;
    pub const NAME: f32 = 110.0;
    pub const DATE: f32 = 128.0;
    pub const PHRASE: f32 = 176.0;
    pub const BOX: f32 = 240.0;
    pub const DIALOG: f32 = 440.0;
    pub const WIDE_DIALOG: f32 = 660.0;
    /// Of the column that has what needs attention.
    pub const SIDE: [f32; 2] = [228.0, 620.0];
    pub const LIST: f32 = 200.0;
    pub const CHECKLIST: f32 = 400.0;
    pub const READINGS: f32 = 460.0;
    /// Of the terminal's conversation.
    pub const TEXTS: f32 = 520.0;
}

/// The least room that something is shown in, or laid out side by side in.
pub mod room {
    use super::{Vec2, vec2};

    pub const WINDOW: Vec2 = vec2(900.0, 600.0);
    pub const FIRST_WINDOW: Vec2 = vec2(1340.0, 760.0);
    pub const TERMINAL: Vec2 = vec2(800.0, 600.0);
    /// For its large controls.
    pub const IN_CAR: Vec2 = vec2(720.0, 500.0);
    pub const HEADER: f32 = 1240.0;
    pub const STRIP: f32 = 90.0;
    pub const FIGURES: f32 = 420.0;
    pub const RADIOS: f32 = 520.0;
    pub const MAP: f32 = 300.0;
    pub const TWO_PANELS: f32 = 780.0;
    pub const TWO_FORMS: f32 = 1000.0;
    pub const HELP: f32 = 440.0;
    pub const LABEL: f32 = 290.0;
    pub const TOOLBAR: f32 = 640.0;
    pub const WORDS: f32 = 330.0;
    pub const BENCH: Vec2 = vec2(780.0, 640.0);
    pub const RINGS: f32 = 110.0;
    /// In heights of a control: for a card's buttons to have words, to name a key too, and to have icons too.
    pub const CARD_BUTTONS: [f32; 3] = [8.5, 9.7, 11.6];
}

/// Of instruments and pictures.
pub mod drawn {
    use super::{Vec2, vec2};

    pub const SCREEN: f32 = 170.0;
    pub const TIMELINE: f32 = 104.0;
    pub const LEAST_PLOT: Vec2 = vec2(20.0, 20.0);
    /// The width that a symbol takes on the scope.
    pub const SYMBOL: f32 = 9.0;
    pub const BAR: f32 = 16.0;
    pub const METER: Vec2 = vec2(96.0, 8.0);
    pub const SWITCH: Vec2 = vec2(34.0, 18.0);
    pub const SIGNAL: Vec2 = vec2(22.0, 13.0);
    pub const SCALE_BAR: f32 = 110.0;
    /// How far an arrow key moves the map, or a divider.
    pub const NUDGE: f32 = 40.0;
    pub const WIRING: Vec2 = vec2(620.0, 330.0);
    pub const MENU: f32 = 320.0;
}

/// What is smaller in a window that is small for its size of text.
pub struct Sizes {
    /// Between panels, and inside one.
    pub gap: f32,
    pub pad: f32,
    /// Heights.
    pub control: f32,
    pub chip: f32,
    pub row: f32,
    pub dense_row: f32,
    pub header: f32,
    pub message_box: f32,
    /// Of an emergency's card in full, about.
    pub card: f32,
    /// The least height of a conversation that has all its parts at full size.
    pub conversation: f32,
    /// What the emergencies leave for the panel below them.
    pub least_side: f32,
    /// A view's button.
    pub rail: Vec2,
    /// In the order of [`Type`](super::Type).
    pub(super) types: [f32; 8],
}

const ROOMY: Sizes = Sizes {
    gap: 8.0,
    pad: 12.0,
    control: 30.0,
    chip: 22.0,
    row: 34.0,
    dense_row: 26.0,
    header: 60.0,
    message_box: 68.0,
    card: 134.0,
    conversation: 420.0,
    least_side: 290.0,
    rail: vec2(68.0, 62.0),
    types: [11.5, 12.5, 14.5, 14.5, 12.5, 15.5, 19.0, 25.0],
};

const CRAMPED: Sizes = Sizes {
    gap: 4.0,
    pad: 6.0,
    control: 23.0,
    chip: 18.0,
    row: 24.0,
    dense_row: 19.0,
    header: 38.0,
    message_box: 40.0,
    card: 100.0,
    conversation: 230.0,
    least_side: 170.0,
    rail: vec2(46.0, 44.0),
    types: [10.0, 11.0, 12.5, 12.5, 11.0, 13.0, 14.0, 15.0],
};

/// For a finger, in a moving car.
const IN_CAR: Sizes = Sizes {
    gap: 8.0,
    pad: 12.0,
    control: 52.0,
    chip: 40.0,
    row: 52.0,
    header: 68.0,
    types: [13.0, 15.0, 19.0, 19.0, 17.0, 20.0, 26.0, 40.0],
    ..ROOMY
};

/// The widths of the header's parts.
pub struct Header {
    pub source: f32,
    pub health: f32,
    pub lamp: f32,
    pub figure: f32,
    pub tones: f32,
    pub desk: f32,
    pub clock: f32,
    pub inhibit: f32,
}

pub fn header_widths(ctx: &Context) -> Header {
    let (figure, tones) = (84.0, 60.0);
    match (is_cramped(ctx), ctx.content_rect().width() < room::HEADER) {
        (true, _) => Header {
            source: 80.0,
            health: 190.0,
            lamp: 45.0,
            figure,
            tones,
            desk: 72.0,
            clock: 70.0,
            inhibit: 70.0,
        },
        (_, true) => Header {
            source: 104.0,
            health: 200.0,
            lamp: 56.0,
            figure,
            tones: 64.0,
            desk: 116.0,
            clock: 116.0,
            inhibit: 108.0,
        },
        _ => Header {
            source: 124.0,
            health: 200.0,
            lamp: 68.0,
            figure,
            tones: 64.0,
            desk: 140.0,
            clock: 120.0,
            inhibit: 166.0,
        },
    }
}

pub fn is_cramped(ctx: &Context) -> bool {
    let size = ctx.content_rect().size();
    size.x < 1000.0 || size.y < 600.0
}

pub fn sizes(ctx: &Context) -> &'static Sizes {
    match ctx.data(|data| data.get_temp(Id::unique("in a car"))) {
        Some(true) => &IN_CAR,
        _ if is_cramped(ctx) => &CRAMPED,
        _ => &ROOMY,
    }
}

pub(super) fn set_in_car(ctx: &Context, is_so: bool) {
    ctx.data_mut(|data| data.insert_temp(Id::unique("in a car"), is_so));
}
