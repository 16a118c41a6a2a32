//! The timing search and the count test, against one radio.

use std::time::Duration;

use eframe::egui::{Button, Grid, Ui};

use crate::console::dispatch::clients::radio_picker;
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::fields::{group, row, typed};
use crate::console::parts::theme::palette;
use crate::engine::bench::{CountTest, Test, TimingSearch};
use crate::settings::{Timing, Whole};
use crate::station::{Order, Trial};

pub struct TestsPanel {
    messages: Whole<1, 100_000>,
    interval_ms: Whole<0, 600_000>,
}

impl Default for TestsPanel {
    fn default() -> TestsPanel {
        TestsPanel { messages: Whole(20), interval_ms: Whole(2000) }
    }
}

impl TestsPanel {
    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        group(ui, "Tests", |ui| {
            row(ui, "Radio", |ui| radio_picker(ui, model, actions));
            typed(ui, "Messages", &mut self.messages);
            typed(ui, "Interval, ms", &mut self.interval_ms);
        });
        let test = model.snapshot.test.clone();
        let running = test.as_ref().is_some_and(Test::is_running);
        let radio = model.selected.filter(|llid| llid.is_radio() && !running);
        ui.horizontal_wrapped(|ui| {
            let mut offer =
                |label: &str, enabled: bool| ui.add_enabled(enabled, Button::new(label)).clicked();
            let command = match (
                offer("Find shortest timing", radio.is_some()),
                offer("Count test", radio.is_some()),
                offer("Stop", running),
                radio,
            ) {
                (true, _, _, Some(radio)) => Order::Start(Trial::Timing(radio)),
                (_, true, _, Some(radio)) => Order::Start(Trial::Count {
                    radio,
                    messages: self.messages,
                    interval_ms: self.interval_ms,
                }),
                (_, _, true, _) => Order::Stop,
                _ => return,
            };
            actions.order(command);
        });
        ui.separator();
        match &test {
            Some(Test::Timing(search)) => show_search(ui, model, actions, search),
            Some(Test::Count(count)) => show_count(ui, count),
            None => drop(ui.weak("The search probes the radio with ever shorter timings, for a few minutes. The count test sends numbered messages, and counts what arrives.")),
        }
    }
}

fn milliseconds(Timing { lead, preamble, lag }: Timing) -> [u32; 3] {
    [lead, preamble, lag].map(|length| length.as_millis() as u32)
}

fn show_search(ui: &mut Ui, model: &Model, actions: &mut Actions, search: &TimingSearch) {
    let colours = palette(ui);
    match &search.outcome {
        None => drop(ui.weak("Searching…")),
        Some(Err(reason)) => drop(ui.colored_label(colours.warning, reason)),
        Some(Ok(timing)) => {
            let [lead, preamble, lag] = milliseconds(*timing);
            ui.colored_label(colours.good, proposal(*timing));
            if ui
                .add_enabled(
                    model.settings.transmit.timing() != *timing,
                    Button::new("Use these values"),
                )
                .clicked()
            {
                actions.change(model, |settings| {
                    let transmit = &mut settings.transmit;
                    (transmit.lead_ms, transmit.preamble_ms, transmit.lag_ms) =
                        (Whole::clamped(lead), Whole::clamped(preamble), Whole::clamped(lag));
                });
            }
        }
    }
    Grid::new("steps").striped(true).min_col_width(52.0).spacing([6.0, 1.0]).show(ui, |ui| {
        ["Lead", "Preamble", "Lag", "Heard", ""]
            .into_iter()
            .for_each(|heading| drop(ui.weak(heading)));
        ui.end_row();
        for step in search.steps.iter().rev() {
            milliseconds(step.timing)
                .into_iter()
                .for_each(|length| drop(ui.label(length.to_string())));
            ui.label(format!("{} of {}", step.heard, step.heard + step.missed)).on_hover_text(
                format!("{} more met other traffic, and are left out", step.disturbed),
            );
            step.passed().into_iter().for_each(|passed| {
                drop(if passed {
                    ui.colored_label(colours.good, "works")
                } else {
                    ui.colored_label(colours.bad, "too short")
                })
            });
            ui.end_row();
        }
    });
}

fn count_rows(count: &CountTest) -> [(&'static str, String); 5] {
    let time = |length: Duration| format!("{} ms", length.as_millis());
    let loss = 100.0 * f64::from(count.lost) / f64::from((count.delivered + count.lost).max(1));
    let round_trip = count
        .mean_round_trip()
        .map(|mean| format!("{} mean, {} longest", time(mean), time(count.longest_round_trip)));
    [
        ("Sent", format!("{} of {}", count.sent, count.total)),
        ("Delivered", count.delivered.to_string()),
        ("Lost", format!("{} ({loss:.1}%)", count.lost)),
        ("Retries", count.retries.to_string()),
        ("Round trip", round_trip.unwrap_or("-".to_owned())),
    ]
}

fn show_count(ui: &mut Ui, count: &CountTest) {
    group(ui, if count.is_running() { "Counting" } else { "Count finished" }, |ui| {
        count_rows(count)
            .into_iter()
            .for_each(|(name, value)| row(ui, name, |ui| drop(ui.label(value))));
    });
    count.stopped.iter().for_each(|reason| drop(ui.colored_label(palette(ui).warning, reason)));
}

/// A test's results, for keeping.
pub fn report(model: &Model, test: &Test) -> String {
    let (title, lines): (_, Vec<String>) = match test {
        Test::Count(count) => {
            let rows = count_rows(count).map(|(name, value)| format!("{name}: {value}"));
            ("Count test", rows.into_iter().chain(count.stopped.clone()).collect())
        }
        Test::Timing(search) => {
            let steps = search.steps.iter().map(|step| {
                format!(
                    "{}: {} of {} heard",
                    words(step.timing),
                    step.heard,
                    step.heard + step.missed
                )
            });
            let outcome =
                search.outcome.clone().map(|outcome| outcome.map_or_else(|why| why, proposal));
            (
                "Timing search",
                steps.chain([outcome.unwrap_or("Not finished.".to_owned())]).collect(),
            )
        }
    };
    format!("\n{title} with {}\n{}\n", model.name(test.radio()), lines.join("\n"))
}

fn words(timing: Timing) -> String {
    let [lead, preamble, lag] = milliseconds(timing);
    format!("lead {lead}, preamble {preamble}, lag {lag} ms")
}

fn proposal(timing: Timing) -> String {
    format!("With a margin: {}.", words(timing))
}
