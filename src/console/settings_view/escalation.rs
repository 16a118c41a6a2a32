//! The settings for an emergency that nobody takes, and the test of them.

use eframe::egui::{Button, Label, RichText, Ui};

use crate::console::model::state::Model;
use crate::console::parts::fields::{group, row, typed};
use crate::console::parts::task::Task;
use crate::console::parts::theme::palette;
use crate::engine::ports::Fault;
use crate::settings::Escalation;

const RESULT_WIDTH: f32 = 190.0;

#[derive(Default)]
pub struct EscalationForm {
    test: Task<Result<(), Fault>>,
    result: Option<Result<(), Fault>>,
}

impl EscalationForm {
    pub fn show(&mut self, ui: &mut Ui, model: &Model, settings: &mut Escalation) {
        self.result = self.test.finished().or(self.result.take());
        group(ui, "An emergency that nobody takes", |ui| {
            typed(ui, "Alarm after, s", &mut settings.after_s);
            typed(ui, "Then post it to", &mut settings.url);
            typed(ui, "Or a URL in a file", &mut settings.url_file);
            let is_in_force = *settings == model.setup.settings.escalation;
            self.result.take_if(|_| !is_in_force);
            row(ui, "", |ui| {
                let may_test = settings.has_url() && is_in_force && !self.test.is_running();
                if ui.add_enabled(may_test, Button::new("Test")).clicked() {
                    let queries = model.queries.clone();
                    self.test.start(ui.ctx(), move || queries.test_escalation());
                }
            });
            let (words, colour) = match &self.result {
                _ if self.test.is_running() => ("Posting a test…".to_owned(), palette(ui).faint),
                Some(Ok(())) => ("The test was accepted.".to_owned(), palette(ui).good),
                Some(Err(fault)) => (format!("The test failed. {fault}"), palette(ui).bad),
                None => return,
            };
            row(ui, "", |ui| {
                ui.set_max_width(RESULT_WIDTH);
                ui.add(Label::new(RichText::new(words).color(colour)).wrap());
            });
        });
    }
}
