//! The technician's view: instruments on the left, the transmitter's controls on the right.

mod faults;
pub mod readings;
mod screens;
mod tests_panel;
mod timeline;
pub mod transmit;

use eframe::egui::{CentralPanel, Panel, ScrollArea, Ui};

use self::readings::{ReadingsPanel, Watching};
use self::tests_panel::TestsPanel;
use self::transmit::TransmitPanel;
use super::session::Session;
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
    watching: Watching,
    readings: ReadingsPanel,
    transmit: TransmitPanel,
    tests: TestsPanel,
}

impl BenchView {
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        self.transmit.follow_level(session);
        Panel::right("bench controls")
            .exact_size(340.0)
            .resizable(false)
            .show(ui, |ui| self.controls(ui, session));
        Panel::bottom("timeline")
            .resizable(false)
            .show(ui, |ui| timeline::show(ui, session.snapshot.timeline));
        Panel::bottom("readings")
            .exact_size(232.0)
            .resizable(false)
            .show(ui, |ui| self.readings.show(ui, session, self.watching));
        CentralPanel::default().show(ui, |ui| {
            ui.horizontal(|ui| {
                ui.selectable_value(&mut self.watching, Watching::Received, "Received signal");
                ui.selectable_value(
                    &mut self.watching,
                    Watching::Transmitted,
                    "Transmitted signal",
                );
                readings::input_meter(ui, session);
            });
            screens::show(ui, session, self.watching);
        });
    }

    fn controls(&mut self, ui: &mut Ui, session: &mut Session) {
        ui.add_space(6.0);
        ui.horizontal(|ui| {
            ui.selectable_value(&mut self.tab, Tab::Transmit, "Transmit");
            ui.selectable_value(&mut self.tab, Tab::Tests, "Radio tests");
            if session.feed == Feed::Live(Source::Simulator) {
                ui.selectable_value(&mut self.tab, Tab::Faults, "Simulated faults");
            } else if self.tab == Tab::Faults {
                self.tab = Tab::Transmit;
            }
        });
        ui.separator();
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| match self.tab {
            Tab::Transmit => self.transmit.show(ui, session),
            Tab::Tests => self.tests.show(ui, session),
            Tab::Faults => faults::show(ui, session),
        });
    }
}
