//! The scope and the constellation, and what the other instruments' screens share with them.

use eframe::egui::{Align2, Pos2, Rect, Sense, Ui};
use egui_plot::{Line, Plot, PlotBounds, PlotPoint, PlotTransform, PlotUi, Points};

use super::panel::{panel, title};
use super::text::aside;
use crate::console::model::state::Model;
use crate::console::theme::{Tone, Type, drawn, palette, radius, space, stroke};
use crate::modem::SAMPLES_PER_SYMBOL;
use crate::settings::Source;
use crate::wiring::Feed;

pub const LEVELS: [f64; 4] = [-3.0, -1.0, 1.0, 3.0];
/// What a waveform's screen spans, in units.
pub const SWING: (f64, f64) = (-5.2, 5.2);
const MAX_PAIRS: usize = 1200;
const MAX_SYMBOLS: f64 = 150.0;

/// An instrument's screen in a panel of its own. It is not something to pan and zoom.
pub struct Screen {
    ui: Ui,
    pub area: Rect,
    x: (f64, f64),
    y: (f64, f64),
}

impl Screen {
    pub fn new(ui: &mut Ui, area: Rect, name: &str, x: (f64, f64), y: (f64, f64)) -> Screen {
        let mut ui = panel(ui, area, name);
        title(&mut ui, name);
        let area = ui.available_rect_before_wrap();
        ui.painter().rect_filled(area, radius::CONTROL, palette(&ui).well);
        Screen { ui, area, x, y }
    }

    fn place(&self, point: [f64; 2]) -> Pos2 {
        let bounds = PlotBounds::from_min_max([self.x.0, self.y.0], [self.x.1, self.y.1]);
        PlotTransform::new(self.area, bounds, false).position_from_point(&PlotPoint::from(point))
    }

    fn has_labels(&self) -> bool {
        self.area.height() > drawn::SCREEN / 2.0
    }

    /// A line across it, with its name at the left.
    pub fn level(&self, y: f64, name: &str) {
        let (y, painter) = (self.place([self.x.0, y]).y, self.ui.painter());
        let at = [self.area.left() + space::S, y].into();
        let is_legible = self.has_labels() && !name.is_empty();
        let name = is_legible
            .then(|| aside(name).kind(Type::Caption).paint(&self.ui, at, Align2::LEFT_CENTER));
        let left = name.map_or(self.area.left(), |name| name.right() + space::S);
        painter.hline(left..=self.area.right(), y, (stroke::HAIR, palette(&self.ui).line));
    }

    /// A line down it, with its name at the foot.
    pub fn mark(&self, x: f64, name: &str) {
        let x = self.place([x, self.y.0]).x;
        self.ui.painter().vline(x, self.area.y_range(), (stroke::HAIR, palette(&self.ui).line));
        let at = [x, self.area.bottom() - space::XS].into();
        aside(name).kind(Type::Caption).paint(&self.ui, at, Align2::CENTER_BOTTOM);
    }

    pub fn symbol_levels(&self) {
        LEVELS.into_iter().for_each(|level| self.level(level, &format!("{level:+}")));
    }

    pub fn say(&self, words: &str) {
        let galley = aside(words).galley(&self.ui, self.area.width() - 2.0 * space::XL, 2, None);
        let rect = Rect::from_center_size(self.area.center(), galley.size());
        self.ui.painter().rect_filled(rect.expand(space::XS), radius::MARK, palette(&self.ui).well);
        self.ui.painter().galley(rect.min, galley, palette(&self.ui).of(Tone::Faint));
    }

    pub fn plot(mut self, draw: impl FnOnce(&mut PlotUi<'_>)) {
        let plot = Plot::new("plot").sense(Sense::hover()).min_size(drawn::LEAST_PLOT);
        let plot =
            plot.allow_drag(false).allow_zoom(false).allow_scroll(false).allow_boxed_zoom(false);
        let plot = plot
            .show_axes(false)
            .show_grid(false)
            .show_background(false)
            .show_x(false)
            .show_y(false);
        plot.show(&mut self.ui, |plot| {
            plot.set_plot_bounds_x(self.x.0..=self.x.1);
            plot.set_plot_bounds_y(self.y.0..=self.y.1);
            draw(plot);
        });
    }
}

/// A waveform in units, with a symbol at every tenth sample, as points by the symbol.
pub fn sweep(waveform: &[f32]) -> Vec<[f64; 2]> {
    let point = |(i, &value): (usize, &f32)| [i as f64 / SAMPLES_PER_SYMBOL as f64, value.into()];
    waveform.iter().enumerate().map(point).collect()
}

/// The scope and the constellation of the station's receiver. Both hold the last burst.
pub fn last_heard(ui: &mut Ui, model: &Model, [scope_area, constellation_area]: [Rect; 2]) {
    let waiting = match model.setup.feed {
        Feed::Live(Source::P25cai) => "The signal stays at the remote site",
        _ => "Nothing heard yet",
    };
    scope(ui, scope_area, model.traces.back().map(|trace| &trace.waveform[..]), waiting);
    constellation(
        ui,
        constellation_area,
        model.traces.iter().rev().map(|trace| &trace.symbols[..]),
    );
}

/// Without a waveform it shows `waiting`.
pub fn scope(ui: &mut Ui, area: Rect, waveform: Option<&[f32]>, waiting: &str) {
    let (symbols, colour) =
        (f64::from(area.width() / drawn::SYMBOL).min(MAX_SYMBOLS), palette(ui).of(Tone::Accent));
    let margin = symbols * f64::from((space::XL + space::M) / area.width());
    let mut screen = Screen::new(ui, area, "Scope", (0.0, symbols), SWING);
    screen.x.0 = if screen.has_labels() { -margin } else { 0.0 };
    screen.symbol_levels();
    let Some(waveform) = waveform else { return screen.say(waiting) };
    // Its end, since every frame begins alike.
    let start = (waveform.len() / SAMPLES_PER_SYMBOL).saturating_sub(symbols as usize + 1);
    let trace = sweep(&waveform[start * SAMPLES_PER_SYMBOL..]);
    screen.plot(|plot| plot.line(Line::new("", trace).color(colour).width(stroke::TRACE)));
}

/// Each pair of symbols that the trellis coded together is a point. Earlier frames fade.
pub fn constellation<'a>(ui: &mut Ui, area: Rect, newest_first: impl Iterator<Item = &'a [f32]>) {
    let (colours, span) = (palette(ui), (-4.0, 4.0));
    let mut screen = Screen::new(ui, area, "Constellation", span, span);
    let size = screen.area.size().max(drawn::LEAST_PLOT);
    let [x, y] = [size.x, size.y].map(|length| span.1 * f64::from(length / size.min_elem()));
    (screen.x, screen.y) = ((-x, x), (-y, y));
    for boundary in [-4.0, -2.0, 0.0, 2.0, 4.0] {
        screen.level(boundary, "");
        screen.mark(boundary, "");
    }
    screen.plot(|plot| {
        let mut room = MAX_PAIRS;
        for (age, symbols) in newest_first.enumerate() {
            let pairs = symbols.as_chunks::<2>().0.iter().take(room);
            // One that is off the screen is held at its edge.
            let points: Vec<[f64; 2]> =
                pairs.map(|pair| pair.map(|value| f64::from(value).clamp(-3.95, 3.95))).collect();
            let colour =
                if age == 0 { colours.of(Tone::Accent) } else { colours.dim(Tone::Accent) };
            room -= points.len();
            plot.points(Points::new("", points).radius(radius::POINT).color(colour));
        }
    });
}
