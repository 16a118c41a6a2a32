//! The readings with their pass bands, the advice, and what can be saved.

use eframe::egui::{Button, Grid, Label, ProgressBar, RichText, ScrollArea, Ui};

use crate::clock::{WallTime, local};
use crate::console::dialog::Dialog;
use crate::console::instrument::{Point, Request};
use crate::console::session::Session;
use crate::console::theme::{self, palette};
use crate::device::files;
use crate::modem::measure::{self, Calibration, Input, Measurement, Readings, Subject, Verdict};

/// The latest measurement at a point, averaged with those just before it that are of the same signal.
pub fn latest(session: &Session, point: Point) -> Readings {
    let mut readings = Readings::new(match point {
        Point::Received => session.calibration(),
        // Audio on its way out has no deviation yet.
        Point::Transmitted => None,
        Point::OwnOnAir | Point::OthersOnAir => Some(Calibration::EXACT),
    });
    // Damaged frames count among the good ones around them.
    let is_whole = |measurement: &&Measurement| measurement.subject != Subject::Damaged;
    let measurements = &session.instrument.at(point).latest;
    let newest = measurements.iter().rfind(is_whole);
    let unit = |measurement: &Measurement| measurement.fit.as_ref().map_or(1.0, |fit| fit.unit);
    let same = |other: &&Measurement| {
        !is_whole(other)
            || newest.is_some_and(|newest| {
                other.subject == newest.subject && (unit(other) / unit(newest) - 1.0).abs() < 0.06
            })
    };
    let first = measurements.len() - measurements.iter().rev().take_while(same).count();
    measurements.range(first..).for_each(|measurement| readings.add(measurement));
    readings
}

pub fn input_meter(ui: &mut Ui, session: &Session) {
    let db = 20.0 * session.instrument.input.peak.max(1e-5).log10();
    ui.add(
        ProgressBar::new((1.0 + db / 60.0).max(0.0))
            .desired_width(110.0)
            .desired_height(10.0)
            .corner_radius(2),
    );
    ui.label(format!("Input peak {db:.0} dBFS"));
}

/// The advice, or a word on why there is none.
pub fn advice(ui: &mut Ui, readings: &Readings) {
    let (colours, advice) = (palette(ui), measure::advice(readings));
    match (readings.subject, advice.is_empty()) {
        (None, _) => drop(ui.weak("Have a radio transmit, or send a pattern, to get readings.")),
        (_, true) => drop(ui.colored_label(colours.good, "Nothing to correct.")),
        _ => advice.iter().for_each(|line| drop(ui.colored_label(colours.warning, line))),
    }
    measure::notes(readings).iter().for_each(|note| drop(ui.weak(note)));
}

#[derive(Default)]
pub struct ReadingsPanel {
    record_dialog: Dialog,
    recent_dialog: Dialog,
    report_dialog: Dialog,
    /// As it was when the button was pressed.
    report: String,
}

impl ReadingsPanel {
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session, point: Point) {
        let (readings, colours) = (latest(session, point), palette(ui));
        ui.add_space(4.0);
        ui.horizontal_top(|ui| {
            ui.vertical(|ui| {
                ui.set_width(410.0);
                theme::title(ui, "Readings");
                Grid::new("readings").striped(true).min_col_width(84.0).spacing([8.0, 2.0]).show(
                    ui,
                    |ui| {
                        for row in readings.rows() {
                            ui.label(row.name);
                            ui.monospace(row.value);
                            ui.label(RichText::new(row.band).small().weak());
                            let colour = match row.verdict {
                                Verdict::Pass => colours.good,
                                Verdict::Fail => colours.bad,
                                Verdict::Tolerated | Verdict::Uncalibrated | Verdict::None => colours.warning,
                            };
                            ui.colored_label(colour, row.verdict.word());
                            ui.end_row();
                        }
                    },
                );
            });
            ui.vertical(|ui| {
                theme::title(ui, "Advice");
                ScrollArea::vertical().max_height(160.0).show(ui, |ui| {
                    ui.weak(format!("Last signal: {}.", readings.what()));
                    advice(ui, &readings);
                    if point == Point::OwnOnAir && session.instrument.monitor().is_some_and(|status| !status.is_referenced) {
                        ui.weak("The SDR is tuned to this signal, so its offset means nothing until a radio has been heard.");
                    }
                    if let Some(path) = &session.instrument.saved {
                        ui.add(
                            Label::new(RichText::new(format!("Saved {}", path.display())).weak())
                                .wrap(),
                        );
                    }
                });
            });
        });
        ui.add_space(4.0);
        ui.horizontal(|ui| self.buttons(ui, session, &readings, point));
        self.finish_dialogs(session);
    }

    fn buttons(&mut self, ui: &mut Ui, session: &mut Session, readings: &Readings, point: Point) {
        let is_exact = readings.calibration.is_some_and(|known| known.input == Input::Exact);
        let reference = readings.as_reference().filter(|_| point == Point::Received && !is_exact);
        let calibrate =
            ui.add_enabled(reference.is_some(), Button::new("Calibrate on this signal"));
        if calibrate.on_hover_text("Do this just after a known-good radio has transmitted: its deviation is taken as 1800 Hz").clicked() {
            session.calibrate(reference);
        }
        let stamp = || local(WallTime::now(), "%Y%m%d-%H%M%S");
        if session.instrument.recording {
            if ui.button(RichText::new("Stop recording").color(palette(ui).bad)).clicked() {
                session.instrument.request(Request::StopRecording);
            }
        } else if ui.button("Record input…").clicked() {
            self.record_dialog.save(ui.ctx(), &format!("input-{}.wav", stamp()));
        }
        if ui.button("Save last 30 s…").clicked() {
            session.instrument.request(Request::HoldRecent);
            self.recent_dialog.save(ui.ctx(), &format!("input-{}.wav", stamp()));
        }
        if ui.button("Save report…").clicked() {
            self.report = report(session, readings, point);
            self.report_dialog.save(ui.ctx(), &format!("readings-{}.txt", stamp()));
        }
    }

    fn finish_dialogs(&mut self, session: &mut Session) {
        let requests = [
            self.record_dialog.chosen().map(Request::Record),
            self.recent_dialog.chosen().map(Request::SaveRecent),
        ];
        requests.into_iter().flatten().for_each(|request| session.instrument.request(request));
        if let Some(path) = self.report_dialog.chosen() {
            let written =
                std::fs::write(&path, &self.report).map_err(|error| files::fault(&path, error));
            session.instrument.saved = session.report(written).map(|()| path);
        }
    }
}

fn report(session: &Session, readings: &Readings, point: Point) -> String {
    let transmit = &session.settings().transmit;
    format!(
        "p25base {} readings, {}\nSource: {}, {}\nTransmit: level {}%, {}, droop {} Hz, lead {} ms, preamble {} ms, lag {} ms\n\n{}\n",
        env!("CARGO_PKG_VERSION"),
        local(WallTime::now(), "%Y-%m-%d %H:%M:%S"),
        session.feed.word(),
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
        measure::report(readings)
    )
}
