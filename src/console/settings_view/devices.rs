//! The station's devices, which are asked for once and take a moment to come.

use eframe::egui::Ui;

use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::task::Task;
use crate::engine::ports::Fault;
use crate::station::{Devices, Role};

#[derive(Default)]
pub struct DeviceFinder {
    asked: bool,
    search: Task<Result<Devices, Fault>>,
    found: Devices,
}

impl DeviceFinder {
    pub fn get(&mut self, ui: &Ui, model: &Model, actions: &mut Actions) -> &Devices {
        if model.may(Role::Technician) && !std::mem::replace(&mut self.asked, true) {
            let queries = model.queries.clone();
            self.search.start(ui.ctx(), move || queries.devices());
        }
        if let Some(found) = self.search.finished().and_then(|found| actions.report(found)) {
            self.found = found;
        }
        &self.found
    }

    pub fn ask_again(&mut self) {
        self.asked = false;
    }
}
