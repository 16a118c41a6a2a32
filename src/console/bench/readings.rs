//! The readings with their pass bands, the advice, and what can be saved.

use std::path::{Path, PathBuf};

use eframe::egui::{Button, Grid, Label, ProgressBar, RichText, ScrollArea, Ui};

use super::tests_panel;
use crate::clock::{WallTime, local};
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::Model;
use crate::console::parts::dialog::Dialog;
use crate::console::parts::scrolling::by_keys;
use crate::console::parts::task::Task;
use crate::console::parts::theme::{self, palette};
use crate::device::audio::wav::WavWriter;
use crate::device::files;
use crate::engine::AlarmKind;
use crate::engine::ports::Fault;
use crate::modem::measure::{self, Calibration, Input, Measurement, Readings, Subject, Verdict};
use crate::station::{Order, Point, Role};

const TABLE_WIDTH: f32 = 410.0;

/// The latest measurement at a point, averaged with those just before it that are of the same signal.
pub fn latest(model: &Model, point: Point) -> Readings {
    let mut readings = Readings::new(match point {
        Point::Received => model.setup.calibration,
        // Audio on its way out has no deviation yet.
        Point::Transmitted => None,
        Point::OwnOnAir | Point::OthersOnAir => Some(Calibration::EXACT),
    });
    // Damaged frames count among the good ones around them.
    let is_whole = |measurement: &&Measurement| measurement.subject != Subject::Damaged;
    let measurements = model.measurements(point);
    let newest = measurements.iter().rfind(is_whole);
    let unit = |measurement: &Measurement| measurement.fit.as_ref().map_or(1.0, |fit| fit.unit);
    let same = |other: &&Measurement| {
        !is_whole(other)
            || newest.is_some_and(|newest| {
                (other.subject, other.sender) == (newest.subject, newest.sender)
                    && (unit(other) / unit(newest) - 1.0).abs() < 0.06
            })
    };
    let first = measurements.len() - measurements.iter().rev().take_while(same).count();
    measurements.range(first..).for_each(|measurement| readings.add(measurement));
    readings
}

pub fn input_meter(ui: &mut Ui, model: &Model) {
    let db = 20.0 * model.instruments.peak.max(1e-5).log10();
    ui.add(
        ProgressBar::new((1.0 + db / 60.0).max(0.0))
            .desired_width(110.0)
            .desired_height(10.0)
            .corner_radius(2),
    );
    ui.label(format!("Input peak {db:.0} dBFS"));
}

/// What the last signal at a point was, and whose.
fn last_signal(model: &Model, point: Point, readings: &Readings) -> String {
    let whole = model
        .measurements(point)
        .iter()
        .rfind(|measurement| measurement.subject != Subject::Damaged);
    let sender = whole
        .and_then(|measurement| measurement.sender)
        .map(|llid| format!(", from {}", model.name(llid)));
    format!("Last signal: {}{}.", readings.what(), sender.unwrap_or_default())
}

/// The advice, or a word on why there is none.
pub fn advice(ui: &mut Ui, model: &Model, point: Point, readings: &Readings) {
    let (colours, mut advice) = (palette(ui), measure::advice(readings));
    let unheard = model.snapshot.alarms.iter().find(|alarm| alarm.kind == AlarmKind::Link);
    advice.splice(..0, unheard.map(|alarm| alarm.text.clone()));
    ui.weak(last_signal(model, point, readings));
    match (readings.subject, advice.is_empty()) {
        (None, true) => drop(ui.weak("Have a radio transmit, or send a pattern, to get readings.")),
        (_, true) => drop(ui.colored_label(colours.good, "Nothing to correct in this signal.")),
        _ => advice.iter().for_each(|line| drop(ui.colored_label(colours.warning, line))),
    }
    measure::notes(readings).iter().for_each(|note| drop(ui.weak(note)));
}

fn table(ui: &mut Ui, readings: &Readings) {
    let (colours, is_roomy) = (palette(ui), ui.available_width() >= TABLE_WIDTH);
    theme::title(ui, "Readings");
    Grid::new("readings").striped(true).min_col_width(84.0).spacing([8.0, 2.0]).show(ui, |ui| {
        for row in readings.rows() {
            ui.label(row.name);
            ui.monospace(row.value).on_hover_text(row.band);
            if is_roomy {
                ui.label(RichText::new(row.band).small().weak());
            }
            let colour = match row.verdict {
                Verdict::Pass => colours.good,
                Verdict::Fail => colours.bad,
                Verdict::Tolerated | Verdict::Uncalibrated | Verdict::None => colours.warning,
            };
            ui.colored_label(colour, row.verdict.word());
            ui.end_row();
        }
    });
}

fn remarks(ui: &mut Ui, model: &Model, point: Point, readings: &Readings) {
    theme::title(ui, "Advice");
    advice(ui, model, point, readings);
    if point == Point::OwnOnAir
        && model.instruments.monitor.is_some_and(|status| !status.is_referenced)
    {
        ui.weak("The SDR is tuned to this signal, so its offset means nothing until a radio has been heard.");
    }
    if let Some(path) = &model.saved {
        ui.add(Label::new(RichText::new(format!("Saved {}", path.display())).weak()).wrap());
    }
}

#[derive(Default)]
pub struct ReadingsPanel {
    record_dialog: Dialog,
    recent_dialog: Dialog,
    /// The last 30 seconds as they were when the button was pressed, and where they are to go.
    recent: Task<Result<Vec<i16>, Fault>>,
    recent_path: Option<PathBuf>,
    report_dialog: Dialog,
    /// As it was when the button was pressed.
    report: String,
}

impl ReadingsPanel {
    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions, point: Point) {
        let readings = latest(model, point);
        ui.add_space(4.0);
        if theme::is_cramped(ui) {
            // Above the advice, which comes and goes, and would move them.
            ui.horizontal_wrapped(|ui| self.buttons(ui, model, actions, &readings, point));
            table(ui, &readings);
            remarks(ui, model, point, &readings);
        } else {
            ui.horizontal_top(|ui| {
                ui.vertical(|ui| {
                    ui.set_width(TABLE_WIDTH);
                    table(ui, &readings);
                });
                ui.vertical(|ui| {
                    ScrollArea::vertical()
                        .max_height(180.0)
                        .show(ui, |ui| by_keys(ui, |ui| remarks(ui, model, point, &readings)))
                });
            });
            ui.add_space(4.0);
            ui.horizontal_wrapped(|ui| self.buttons(ui, model, actions, &readings, point));
        }
    }

    fn buttons(
        &mut self,
        ui: &mut Ui,
        model: &Model,
        actions: &mut Actions,
        readings: &Readings,
        point: Point,
    ) {
        let may_use = model.may(Role::Technician);
        let is_exact = readings.calibration.is_some_and(|known| known.input == Input::Exact);
        let reference =
            readings.as_reference().filter(|_| point == Point::Received && !is_exact && may_use);
        let calibrate =
            ui.add_enabled(reference.is_some(), Button::new("Calibrate on this signal"));
        if calibrate.on_hover_text("Do this just after a known-good radio has transmitted: its deviation is taken as 1800 Hz").clicked() {
            reference.into_iter().for_each(|reference| actions.order(Order::Calibrate(reference)));
        }
        let stamp = || local(WallTime::now(), "%Y%m%d-%H%M%S");
        if model.is_recording {
            if ui.button(RichText::new("Stop recording").color(palette(ui).bad)).clicked() {
                actions.push(Action::Record(None));
            }
        } else if ui.add_enabled(may_use, Button::new("Record input…")).clicked() {
            self.record_dialog.save(ui.ctx(), &format!("input-{}.wav", stamp()));
        }
        if ui.add_enabled(may_use, Button::new("Save last 30 s…")).clicked() {
            let queries = model.queries.clone();
            self.recent = Task::default();
            self.recent.start(ui.ctx(), move || queries.recent_audio());
            self.recent_dialog.save(ui.ctx(), &format!("input-{}.wav", stamp()));
        }
        if ui.button("Save report…").clicked() {
            self.report = report(model, readings, point);
            self.report_dialog.save(ui.ctx(), &format!("readings-{}.txt", stamp()));
        }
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
            actions.push(Action::Saved(path));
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
