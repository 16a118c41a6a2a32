//! The terminal of a simulated car, as a view of the console.

use eframe::egui::Ui;

use super::Screen;
use crate::car::Manner;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::attachment::Attachment;
use crate::console::parts::card::empty;
use crate::console::parts::panel::{Cut, column, panel};
use crate::console::parts::text::aside;
use crate::console::theme::{Icon, is_cramped, sizes};
use crate::settings::Theme;
use crate::sim::{self, plates};
use crate::terminal::{Plan, Route, Terminal, Wish};

/// It starts when it is first shown.
#[derive(Default)]
pub struct Practice(Option<Running>);

struct Running {
    /// Of the station that it is in.
    run: u64,
    kinds: Vec<String>,
    car: String,
    screen: Screen,
}

impl Practice {
    /// It starts afresh for new records, which a terminal in a car would take its time to ask about.
    pub fn follow(&mut self, Attachment { model, .. }: &Attachment) {
        self.0.take_if(|running| {
            running.run != model.setup.run
                || !running.kinds.iter().eq(model.settings.records.keys())
        });
    }

    pub fn take_keys(&self, ui: &Ui) {
        self.0.iter().for_each(|running| running.screen.take_keys(ui));
    }

    fn start(&mut self, ui: &Ui, attachment: &Attachment, actions: &mut Actions) -> Option<()> {
        let (model, ctx) = (&attachment.model, ui.ctx().clone());
        let ((llid, key), lead) =
            sim::practice_car(&model.settings).zip(attachment.practice_lead())?;
        let car = key.own.credential.subject();
        let plan = Plan {
            key: Some(key),
            manner: Manner::Staying,
            route: Route::Simulated(lead),
            receiver: None,
            shelf: None,
        };
        let terminal = actions.report(Terminal::start(plan, move || ctx.request_repaint()))?;
        terminal.wish(Wish::Night(model.settings.console.theme == Theme::Dark));
        let advice = match model.settings.records.contains_key("plate") {
            true => {
                "Plates come from your own records, and Practice from invented ones.".to_owned()
            }
            false => format!(
                "The plates are invented. {} is stolen, and {} is not.",
                plates::STOLEN,
                plates::VALID
            ),
        };
        actions.push(Action::Show(llid));
        let (kinds, screen) =
            (model.settings.records.keys().cloned().collect(), Screen::new(terminal, advice));
        self.0 = Some(Running { run: model.setup.run, kinds, car, screen });
        Some(())
    }

    pub fn show(&mut self, ui: &mut Ui, attachment: &Attachment, actions: &mut Actions) {
        if self.0.is_none() {
            self.start(ui, attachment, actions);
        }
        let (mut area, sizes) = (ui.max_rect(), sizes(ui.ctx()));
        let Some(Running { car, screen, .. }) = &mut self.0 else {
            return empty(
                &mut panel(ui, area, "nothing"),
                Icon::Car,
                "The simulator has no car",
                "",
            );
        };
        if !is_cramped(ui.ctx()) {
            let words = format!(
                "What the officer sees in {car}. It goes over the simulated channel, encrypted, to this station."
            );
            aside(words).line(&mut column(
                ui,
                area.cut_top(sizes.chip, 0.0).shrink2(eframe::egui::vec2(sizes.gap, 0.0)),
                "about",
            ));
        }
        screen.show(&mut column(ui, area, "screen"), None);
    }
}
