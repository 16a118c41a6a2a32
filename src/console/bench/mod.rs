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
use super::actions::Actions;
use super::model::desk::Desk;
use super::theme;
use crate::host::{Point, Role};
use crate::settings::Source;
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
    pub fn show(&mut self, ui: &mut Ui, desk: &Desk, actions: &mut Actions) {
        if desk.instruments.aligning {
            self.point = desk.setup.own_signal();
        }
        Panel::right("bench controls")
            .exact_size(340.0)
            .resizable(false)
            .show(ui, |ui| self.controls(ui, desk, actions));
        Panel::bottom("timeline")
            .resizable(false)
            .show(ui, |ui| timeline::show(ui, desk.snapshot.timeline));
        Panel::bottom("readings")
            .exact_size(232.0)
            .resizable(false)
            .show(ui, |ui| self.readings.show(ui, desk, actions, self.point));
        CentralPanel::default().show(ui, |ui| {
            ui.horizontal_wrapped(|ui| self.points(ui, desk));
            screens::show(ui, desk, self.point);
        });
    }

    fn points(&mut self, ui: &mut Ui, desk: &Desk) {
        ui.selectable_value(&mut self.point, Point::Received, "Received");
        ui.selectable_value(&mut self.point, Point::Transmitted, "Transmitted");
        let on_air = matches!(self.point, Point::OwnOnAir | Point::OthersOnAir);
        if desk.setup.has_monitor() {
            ui.selectable_value(&mut self.point, Point::OwnOnAir, "SDR: this station");
            ui.selectable_value(&mut self.point, Point::OthersOnAir, "SDR: radios");
        } else if on_air {
            self.point = Point::Received;
        }
        match desk.instruments.monitor {
            _ if !on_air => readings::input_meter(ui, desk),
            Some(status) => drop(ui.label(format!("{:.0} dB over the noise", status.strength_db))),
            None => {}
        }
    }

    fn controls(&mut self, ui: &mut Ui, desk: &Desk, actions: &mut Actions) {
        ui.add_space(6.0);
        ui.horizontal(|ui| {
            ui.selectable_value(&mut self.tab, Tab::Transmit, "Transmit");
            ui.selectable_value(&mut self.tab, Tab::Tests, "Radio tests");
            if desk.setup.feed == Feed::Live(Source::Simulator) {
                ui.selectable_value(&mut self.tab, Tab::Faults, "Simulated faults");
            } else if self.tab == Tab::Faults {
                self.tab = Tab::Transmit;
            }
        });
        ui.separator();
        theme::disable_unless(ui, desk.may(Role::Technician));
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| match self.tab {
            Tab::Transmit => {
                self.transmit.show(ui, desk, actions);
                alignment::show(ui, desk, actions);
            }
            Tab::Tests => self.tests.show(ui, desk, actions),
            Tab::Faults => faults::show(ui, desk, actions),
        });
    }
}
