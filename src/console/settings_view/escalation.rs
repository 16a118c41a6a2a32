//! The settings for an emergency that nobody takes, and the test of them.

use super::Page;
use crate::console::parts::button::button;
use crate::console::parts::form::Form;
use crate::console::parts::task::Task;
use crate::console::parts::text::aside;
use crate::console::theme::{Icon, Tone};
use crate::engine::ports::Fault;

#[derive(Default)]
pub struct EscalationTest {
    test: Task<Result<(), Fault>>,
    result: Option<Result<(), Fault>>,
}

pub fn show(form: &mut Form<'_>, page: &mut Page<'_>) {
    let (EscalationTest { test, result }, settings) =
        (&mut page.kept.escalation, &mut page.settings.escalation);
    *result = test.finished().or(result.take());
    form.heading("An emergency that nobody takes");
    form.typed(("Alarm after, s", "Then it is escalated"), &mut settings.after_s);
    form.typed(("Then post it to", "The URL of a pager or a phone service"), &mut settings.url);
    form.typed(
        ("Or a URL in a file", "For one with a key or a password in it"),
        &mut settings.url_file,
    );
    let is_in_force = *settings == page.model.setup.settings.escalation;
    result.take_if(|_| !is_in_force);
    form.row(("Try it", "Posts a test that says there is no emergency"), |ui| {
        if button("Test")
            .icon(Icon::Send)
            .enabled(settings.has_url() && is_in_force && !test.is_running())
            .clicked(ui)
        {
            let queries = page.model.queries.clone();
            test.start(ui.ctx(), move || queries.test_escalation());
        }
        let (words, tone) = match result {
            _ if test.is_running() => ("Posting a test…".to_owned(), Tone::Faint),
            Some(Ok(())) => ("The test was accepted.".to_owned(), Tone::Good),
            Some(Err(fault)) => (format!("The test failed. {fault}"), Tone::Bad),
            None => return,
        };
        aside(words).tone(tone).wrap(ui);
    });
}
