//! The technician's view: the instruments, with the transmitter's controls beside them.

pub mod alignment;
mod faults;
pub mod keeping;
pub mod readings;
mod screens;
mod tests_panel;
mod timeline;
pub mod transmit;

use eframe::egui::{ScrollArea, Sense, Ui, vec2};

use self::keeping::Keeping;
use self::tests_panel::TestsPanel;
use self::transmit::TransmitPanel;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::menu::{self, menu};
use crate::console::parts::panel::{Bar, Cut, column, disable_unless, panel};
use crate::console::parts::text::aside;
use crate::console::parts::{chip, scrolling};
use crate::console::theme::{Icon, Tone, drawn, room, sizes, width};
use crate::engine::bench::Test;
use crate::modem::measure::Readings;
use crate::station::{Order, Point, Role};
use crate::wiring::Feed;

/// The last two need a monitor.
const POINTS: [(Point, &str); 4] = [
    (Point::Received, "Received"),
    (Point::Transmitted, "Transmitted"),
    (Point::OwnOnAir, "SDR: this station"),
    (Point::OthersOnAir, "SDR: radios"),
];

#[derive(Clone, Copy, Default, PartialEq)]
enum Tab {
    #[default]
    Transmit,
    Tests,
    Faults,
}

#[derive(Default)]
pub struct BenchView {
    tab: Tab,
    point: Point,
    keeping: Keeping,
    transmit: TransmitPanel,
    tests: TestsPanel,
}

impl BenchView {
    pub fn show(&mut self, [main, side]: [&mut Ui; 2], model: &Model, actions: &mut Actions) {
        let points = &POINTS[..if model.setup.has_monitor() { POINTS.len() } else { 2 }];
        if model.instruments.aligning {
            self.point = model.setup.own_signal();
        } else if points.iter().all(|(point, _)| *point != self.point) {
            self.point = Point::Received;
        }
        let (mut area, sizes, readings) =
            (main.max_rect(), sizes(main.ctx()), readings::latest(model, self.point));
        let tools =
            &mut panel(main, area.cut_top(sizes.control + 2.0 * sizes.gap, sizes.gap), "tools");
        self.toolbar(tools, model, points, &readings, actions);
        let instruments = |ui: &mut Ui| self.instruments(ui, model, &readings, actions);
        scrolling::filling(
            &mut column(main, area, "instruments"),
            ScrollArea::vertical(),
            instruments,
        );
        self.controls(&mut panel(side, side.max_rect(), "controls"), model, actions);
    }

    pub fn finish_dialogs(&mut self, actions: &mut Actions) {
        self.keeping.finish_dialogs(actions);
    }

    /// They fill the view; or in a small one, are as tall as they need to be.
    fn instruments(&self, ui: &mut Ui, model: &Model, readings: &Readings, actions: &mut Actions) {
        let (room, sizes) = (ui.available_size(), sizes(ui.ctx()));
        let (is_narrow, gap) = (room.x < room::BENCH.x, sizes.gap);
        let table = 8.0 * sizes.dense_row + sizes.row + 2.0 * gap;
        let height = match is_narrow {
            true => 2.0 * table + 3.5 * drawn::SCREEN + drawn::TIMELINE,
            false => room.y.max(room::BENCH.y),
        };
        let (mut area, _) = ui.allocate_exact_size(vec2(room.x, height), Sense::hover());
        let last = area.cut_bottom(
            if is_narrow { drawn::TIMELINE } else { drawn::TIMELINE - sizes.chip },
            gap,
        );
        let first = is_narrow.then(|| area.cut_top(drawn::TIMELINE, gap));
        let [figures, advice] = match is_narrow {
            true => {
                let advice = area.cut_top(drawn::TIMELINE + sizes.row, gap);
                [area.cut_top(table, gap), advice]
            }
            false => {
                let mut both = area.cut_bottom(table, gap);
                [both.cut_left(width::READINGS, gap), both]
            }
        };
        screens::show(ui, area, first, model, self.point);
        readings::table(&mut panel(ui, figures, "readings"), readings);
        let words = |ui: &mut Ui| readings::advice(ui, model, actions, self.point, readings);
        scrolling::filling(&mut panel(ui, advice, "advice"), ScrollArea::vertical(), words);
        timeline::show(&mut panel(ui, last, "timeline"), model);
    }

    fn toolbar(
        &mut self,
        ui: &mut Ui,
        model: &Model,
        points: &[(Point, &str)],
        readings: &Readings,
        actions: &mut Actions,
    ) {
        let (bar, is_tight) = (Bar::new(ui, "tools"), ui.available_width() < room::TWO_PANELS);
        let left = &mut bar.left(ui);
        if is_tight {
            let list = button("Where it is measured")
                .showing(menu::label_of(&self.point, points))
                .drop_down();
            menu(left, list, |ui| menu::options(ui, &mut self.point, points));
        } else {
            chip::choice(left, &mut self.point, points);
        }
        match (self.point, model.instruments.monitor) {
            (Point::Received | Point::Transmitted, _) => readings::input_meter(left, model),
            (_, Some(status)) if status.strength_db < 1.0 => {
                drop(aside("No signal now").line(left))
            }
            (_, Some(status)) => {
                drop(aside(format!("{:.0} dB over the noise", status.strength_db)).line(left))
            }
            (_, None) => {}
        }
        bar.right(ui, |ui| {
            let hold = match model.held {
                true => button("Resume").icon(Icon::Play).filled(Tone::Warning),
                false => button("Hold").icon(Icon::Pause).hint("Hold these plots and readings"),
            };
            actions.0.extend(
                hold.only_icon_if(is_tight).clicked(ui).then_some(Action::Hold(!model.held)),
            );
            self.keeping.buttons(ui, model, actions, readings, self.point);
        });
    }

    fn controls(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let has_faults = model.is_simulated() && matches!(model.setup.feed, Feed::Live(_));
        let tabs =
            [(Tab::Transmit, "Transmit"), (Tab::Tests, "Radio tests"), (Tab::Faults, "Faults")];
        if self.tab == Tab::Faults && !has_faults {
            self.tab = Tab::Transmit;
        }
        ui.horizontal(|ui| chip::tabs(ui, &mut self.tab, &tabs[..if has_faults { 3 } else { 2 }]));
        let is_testing =
            model.snapshot.signalling || model.snapshot.test.as_ref().is_some_and(Test::is_running);
        if is_testing
            && !model.may(Role::Technician)
            && model.may(Role::Dispatcher)
            && button("Stop the test").clicked(ui)
        {
            actions.order(Order::Stop);
        }
        disable_unless(ui, model.may(Role::Technician));
        scrolling::filling(ui, ScrollArea::vertical().id_salt(self.tab as u8), |ui| {
            match self.tab {
                Tab::Transmit => self.transmit.show(ui, model, actions),
                Tab::Tests => self.tests.show(ui, model, actions),
                Tab::Faults => faults::show(ui, model, actions),
            }
        });
    }
}
