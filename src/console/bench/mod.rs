//! The technician's view: instruments on the left, the transmitter's controls on the right.

mod alignment;
mod faults;
pub mod readings;
mod screens;
mod tests_panel;
mod timeline;
pub mod transmit;

use eframe::egui::{CentralPanel, Panel, ScrollArea, Ui};

use self::readings::ReadingsPanel;
use self::tests_panel::TestsPanel;
use self::transmit::TransmitPanel;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::Model;
use crate::console::parts::{scrolling, theme};
use crate::engine::bench::Test;
use crate::settings::Source;
use crate::station::{Order, Point, Role};
use crate::wiring::Feed;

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
    readings: ReadingsPanel,
    transmit: TransmitPanel,
    tests: TestsPanel,
}

impl BenchView {
    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        if model.instruments.aligning {
            self.point = model.setup.own_signal();
        }
        Panel::right("bench controls")
            .exact_size(326.0)
            .resizable(false)
            .show(ui, |ui| self.controls(ui, model, actions));
        Panel::top("points").resizable(false).show(ui, |ui| {
            ui.add_space(4.0);
            ui.horizontal_wrapped(|ui| self.points(ui, model, actions));
        });
        if theme::is_cramped(ui) {
            let all = |ui: &mut Ui| {
                screens::show(ui, model, self.point);
                self.readings.show(ui, model, actions, self.point);
                timeline::show(ui, model.snapshot.timeline);
            };
            CentralPanel::default().show(ui, |ui| {
                scrolling::filling(ui, ScrollArea::vertical().id_salt("bench"), all)
            });
            return;
        }
        Panel::bottom("timeline")
            .resizable(false)
            .show(ui, |ui| timeline::show(ui, model.snapshot.timeline));
        Panel::bottom("readings")
            .exact_size(232.0)
            .resizable(false)
            .show(ui, |ui| self.readings.show(ui, model, actions, self.point));
        CentralPanel::default().show(ui, |ui| screens::show(ui, model, self.point));
    }

    pub fn finish_dialogs(&mut self, actions: &mut Actions) {
        self.readings.finish_dialogs(actions);
    }

    fn points(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let mut held = model.held;
        if ui.checkbox(&mut held, "Hold").on_hover_text("Keeps these plots and readings").changed()
        {
            actions.push(Action::Hold(held));
        }
        ui.selectable_value(&mut self.point, Point::Received, "Received");
        ui.selectable_value(&mut self.point, Point::Transmitted, "Transmitted");
        let on_air = matches!(self.point, Point::OwnOnAir | Point::OthersOnAir);
        if model.setup.has_monitor() {
            ui.selectable_value(&mut self.point, Point::OwnOnAir, "SDR: this station");
            ui.selectable_value(&mut self.point, Point::OthersOnAir, "SDR: radios");
        } else if on_air {
            self.point = Point::Received;
        }
        match model.instruments.monitor {
            _ if !on_air => readings::input_meter(ui, model),
            Some(status) => {
                drop(theme::line(ui, format!("{:.0} dB over the noise", status.strength_db)))
            }
            None => {}
        }
    }

    fn controls(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        ui.add_space(6.0);
        ui.horizontal(|ui| {
            ui.selectable_value(&mut self.tab, Tab::Transmit, "Transmit");
            ui.selectable_value(&mut self.tab, Tab::Tests, "Radio tests");
            if model.setup.feed == Feed::Live(Source::Simulator) {
                ui.selectable_value(&mut self.tab, Tab::Faults, "Simulated faults");
            } else if self.tab == Tab::Faults {
                self.tab = Tab::Transmit;
            }
        });
        ui.separator();
        let is_testing =
            model.snapshot.signalling || model.snapshot.test.as_ref().is_some_and(Test::is_running);
        if is_testing
            && !model.may(Role::Technician)
            && model.may(Role::Dispatcher)
            && ui.button("Stop the test").clicked()
        {
            actions.order(Order::Stop);
        }
        theme::disable_unless(ui, model.may(Role::Technician));
        scrolling::filling(ui, ScrollArea::vertical(), |ui| match self.tab {
            Tab::Transmit => {
                self.transmit.show(ui, model, actions);
                alignment::show(ui, model, actions);
            }
            Tab::Tests => self.tests.show(ui, model, actions),
            Tab::Faults => faults::show(ui, model, actions),
        });
    }
}
