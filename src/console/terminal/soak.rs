//! What the plain messenger has in the place of queries: a warning, and the soak test.

use eframe::egui::{ScrollArea, Ui};

use crate::car::Count;
use crate::console::parts::button::button;
use crate::console::parts::card::{facts, remark};
use crate::console::parts::form::Form;
use crate::console::parts::panel::title;
use crate::console::parts::scrolling;
use crate::console::theme::{Icon, Tone};
use crate::settings::Whole;
use crate::terminal::{Outlook, Terminal, Wish};

pub struct Soak {
    messages: Whole<1, 1_000_000>,
    interval_ms: Whole<100, 600_000>,
}

impl Default for Soak {
    fn default() -> Soak {
        Soak { messages: Whole(100), interval_ms: Whole(2000) }
    }
}

impl Soak {
    pub fn show(&mut self, ui: &mut Ui, outlook: &Outlook, terminal: &Terminal) {
        let Count { sent, total, received, missed, doubled, .. } = outlook.count;
        scrolling::filling(ui, ScrollArea::vertical(), |ui| {
            remark(
                ui,
                Tone::Warning,
                "Nothing here is encrypted: anyone with a scanner can read it. Queries need a key file.",
            );
            title(ui, "Soak test");
            let mut form = Form::new(ui);
            form.typed(("Messages", ""), &mut self.messages);
            form.typed(("Interval, ms", ""), &mut self.interval_ms);
            let (name, sign, count) = match sent < total {
                true => ("Stop counting", Icon::Square, 0),
                false => ("Start counting", Icon::Play, self.messages.0),
            };
            if button(name).icon(sign).clicked(ui) {
                terminal.wish(Wish::Count(count, self.interval_ms.ms()));
            }
            let came = format!("{received}, with {missed} missed and {doubled} doubled");
            facts(ui, [("Sent", format!("{sent} of {total}")), ("Received", came)]);
        });
    }
}
