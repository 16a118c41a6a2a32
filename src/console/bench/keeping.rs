//! What the Bench can keep: a calibration, the input's audio, and a report.

use std::path::{Path, PathBuf};

use eframe::egui::Ui;

use super::readings::last_signal;
use super::tests_panel;
use crate::clock::{WallTime, local};
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::file_dialog::FileDialog;
use crate::console::parts::menu::{self, menu};
use crate::console::parts::panel::disable_unless;
use crate::console::parts::task::Task;
use crate::console::theme::{Icon, Tone, room};
use crate::device::audio::wav::WavWriter;
use crate::device::files;
use crate::engine::ports::Fault;
use crate::modem::measure::{self, Input, Readings};
use crate::station::{Order, Point, Role};

#[derive(Default)]
pub struct Keeping {
    record_dialog: FileDialog,
    recent_dialog: FileDialog,
    /// The last 30 seconds as they were when the button was pressed, and where they are to go.
    recent: Task<Result<Vec<i16>, Fault>>,
    recent_path: Option<PathBuf>,
    report_dialog: FileDialog,
    /// As it was when the button was pressed.
    report: String,
}

impl Keeping {
    pub fn buttons(
        &mut self,
        ui: &mut Ui,
        model: &Model,
        actions: &mut Actions,
        readings: &Readings,
        point: Point,
    ) {
        let (may_use, is_tight) =
            (model.may(Role::Technician), ui.available_width() < room::TWO_PANELS);
        let is_exact = readings.calibration.is_some_and(|known| known.input == Input::Exact);
        let reference =
            readings.as_reference().filter(|_| point == Point::Received && !is_exact && may_use);
        let calibrate = button("Calibrate on this signal")
            .showing("Calibrate")
            .icon(Icon::Gauge)
            .enabled(reference.is_some());
        let hint = "Calibrate just after a known-good radio has transmitted: its deviation is taken as 1800 Hz";
        if calibrate.hint(hint).only_icon_if(is_tight).clicked(ui) {
            reference.into_iter().for_each(|reference| actions.order(Order::Calibrate(reference)));
        }
        if model.is_recording && button("Stop recording").filled(Tone::Warning).clicked(ui) {
            actions.push(Action::Record(None));
        }
        let stamp = || local(WallTime::now(), "%Y%m%d-%H%M%S");
        menu(ui, button("Save").icon(Icon::Download).only_icon_if(is_tight), |ui| {
            if menu::item(ui, Icon::FileText, "Save a report…") {
                self.report = report(model, readings, point);
                self.report_dialog.save(ui.ctx(), &format!("readings-{}.txt", stamp()));
            }
            disable_unless(ui, may_use);
            if menu::item(ui, Icon::History, "Save the last 30 s…") {
                let queries = model.queries.clone();
                self.recent = Task::default();
                self.recent.start(ui.ctx(), move || queries.recent_audio());
                self.recent_dialog.save(ui.ctx(), &format!("input-{}.wav", stamp()));
            }
            if !model.is_recording && menu::item(ui, Icon::Mic, "Record the input…") {
                self.record_dialog.save(ui.ctx(), &format!("input-{}.wav", stamp()));
            }
        });
    }

    pub fn finish_dialogs(&mut self, actions: &mut Actions) {
        if let Some(path) = self.record_dialog.chosen() {
            actions.push(Action::Record(Some(path)));
        }
        self.recent_path = self.recent_dialog.chosen().or(self.recent_path.take());
        let mut written = None;
        if self.recent_path.is_some()
            && let Some(audio) = self.recent.finished()
        {
            written = self.recent_path.take().map(|path| save(&path, &audio?).map(|()| path));
        } else if let Some(path) = self.report_dialog.chosen() {
            written = Some(
                std::fs::write(&path, &self.report)
                    .map_err(|error| files::fault(&path, error))
                    .map(|()| path),
            );
        }
        if let Some(path) = written.and_then(|written| actions.report(written)) {
            actions.done(format!("Saved {}", path.display()));
        }
    }
}

fn save(path: &Path, audio: &[i16]) -> Result<(), Fault> {
    let mut writer = WavWriter::create(path)?;
    writer.write_samples(audio)?;
    writer.finish()
}

pub fn report(model: &Model, readings: &Readings, point: Point) -> String {
    let transmit = &model.settings.transmit;
    format!(
        "p25base {} readings, {}\nSource: {}, {}\nTransmit: level {}%, {}, droop {} Hz, lead {} ms, preamble {} ms, lag {} ms\n{}\n\n{}\n{}",
        env!("CARGO_PKG_VERSION"),
        local(WallTime::now(), "%Y-%m-%d %H:%M:%S"),
        model.setup.feed.word(),
        match point {
            Point::Received => "received audio",
            Point::Transmitted => "transmitted audio",
            Point::OwnOnAir => "this station on the air",
            Point::OthersOnAir => "the radios on the air",
        },
        transmit.level_percent.0,
        if transmit.invert { "inverted" } else { "normal" },
        transmit.droop_hz,
        transmit.lead_ms,
        transmit.preamble_ms,
        transmit.lag_ms,
        last_signal(model, point, readings),
        measure::report(readings),
        model
            .tests
            .iter()
            .flatten()
            .map(|test| tests_panel::report(model, test))
            .collect::<String>()
    )
}
