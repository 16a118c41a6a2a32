//! The timing search and the count test, against one radio.

use std::time::Duration;

use eframe::egui::{Grid, Ui};

use crate::console::dispatch::radios::picker;
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::card::{facts, remark};
use crate::console::parts::form::Form;
use crate::console::parts::panel::title;
use crate::console::parts::text::{Text, aside, hint, text};
use crate::console::theme::{Tone, space, width};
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
        let form = &mut Form::new(ui);
        form.row(("Radio", ""), |ui| picker(ui, model, actions));
        form.typed(("Messages", "For the count test"), &mut self.messages);
        form.typed(("Interval, ms", ""), &mut self.interval_ms);
        let running = model.snapshot.test.as_ref().is_some_and(Test::is_running);
        let radio = model.selected.filter(|llid| llid.is_radio() && !running);
        ui.horizontal_wrapped(|ui| {
            let mut offer = |label: &str, enabled: bool| button(label).enabled(enabled).clicked(ui);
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
        // Another radio's results would pass for this one's. One that is under way is shown whoever it is with.
        let is_relevant =
            |test: &&Test| Some(test.radio()) == model.selected || (running && test.is_running());
        let mut tests = model.tests.iter().flatten().filter(is_relevant).peekable();
        if tests.peek().is_none() {
            aside("The search probes the radio with ever shorter timings, for a few minutes. The count test sends numbered messages, and counts what arrives.").wrap(ui);
        }
        for test in tests {
            title(ui, &heading(model, test));
            match test {
                Test::Timing(search) => show_search(ui, model, actions, search),
                Test::Count(count) => show_count(ui, count),
            }
        }
    }
}

fn heading(model: &Model, test: &Test) -> String {
    let kind = if matches!(test, Test::Count(_)) { "Count test" } else { "Timing search" };
    format!("{kind} with {}", model.name(test.radio()))
}

fn milliseconds(Timing { lead, preamble, lag }: Timing) -> [u32; 3] {
    [lead, preamble, lag].map(|length| length.as_millis() as u32)
}

fn show_search(ui: &mut Ui, model: &Model, actions: &mut Actions, search: &TimingSearch) {
    match &search.outcome {
        None => drop(aside("Searching…").line(ui)),
        Some(Err(reason)) => remark(ui, Tone::Warning, reason),
        Some(Ok(timing)) => {
            let [lead, preamble, lag] = milliseconds(*timing);
            remark(ui, Tone::Good, &proposal(*timing));
            if button("Use these values")
                .primary()
                .enabled(model.settings.transmit.timing() != *timing)
                .clicked(ui)
            {
                actions.change(model, |settings| {
                    let transmit = &mut settings.transmit;
                    (transmit.lead_ms, transmit.preamble_ms, transmit.lag_ms) =
                        (Whole::clamped(lead), Whole::clamped(preamble), Whole::clamped(lag));
                });
            }
        }
    }
    let grid = Grid::new("steps")
        .min_col_width(width::NARROW)
        .min_row_height(0.0)
        .spacing([space::M, space::XS]);
    grid.show(ui, |ui| {
        let cell = |ui: &mut Ui, words: Text| {
            ui.add_sized(words.size(ui).ceil(), |ui: &mut Ui| words.line(ui))
        };
        ["Lead", "Preamble", "Lag", "Heard"]
            .into_iter()
            .for_each(|heading| drop(cell(ui, aside(heading))));
        ui.end_row();
        for step in search.steps.iter().rev() {
            milliseconds(step.timing)
                .into_iter()
                .for_each(|length| drop(cell(ui, text(length.to_string()).figures())));
            let (verdict, tone) = match step.passed() {
                Some(true) => (", works", Tone::Good),
                Some(false) => (", too short", Tone::Warning),
                None => ("", Tone::Faint),
            };
            let heard = aside(format!("{} of {}{verdict}", step.heard, step.heard + step.missed))
                .tone(tone);
            hint(
                cell(ui, heard),
                &format!("{} more met other traffic, and are left out", step.disturbed),
            );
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
    facts(ui, count_rows(count));
    count.stopped.iter().for_each(|reason| remark(ui, Tone::Warning, reason));
}

/// A test's results, for keeping.
pub fn report(model: &Model, test: &Test) -> String {
    let lines: Vec<String> = match test {
        Test::Count(count) => {
            let rows = count_rows(count).map(|(name, value)| format!("{name}: {value}"));
            rows.into_iter().chain(count.stopped.clone()).collect()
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
            steps.chain([outcome.unwrap_or("Not finished.".to_owned())]).collect()
        }
    };
    format!("\n{}\n{}\n", heading(model, test), lines.join("\n"))
}

fn words(timing: Timing) -> String {
    let [lead, preamble, lag] = milliseconds(timing);
    format!("lead {lead}, preamble {preamble}, lag {lag} ms")
}

fn proposal(timing: Timing) -> String {
    format!("With a margin: {}.", words(timing))
}
