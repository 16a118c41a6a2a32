//! Asks before the window closes on texts that have not gone.

use eframe::egui::{Context, Ui, ViewportCommand};

use crate::console::model::attachment::Attachment;
use crate::console::parts::button::button;
use crate::console::parts::text::text;
use crate::console::parts::{dialog, focus};
use crate::console::theme::width;

#[derive(Default)]
pub struct Closing {
    is_asking: bool,
    is_new: bool,
    is_agreed: bool,
}

impl Closing {
    pub fn intercept(&mut self, ctx: &Context, attachment: &Attachment) {
        if ctx.input(|input| input.viewport().close_requested())
            && !self.is_agreed
            && attachment.unsent() > 0
        {
            ctx.send_viewport_cmd(ViewportCommand::CancelClose);
            ctx.send_viewport_cmd(ViewportCommand::Minimized(false));
            (self.is_asking, self.is_new) = (true, true);
        }
    }

    pub fn show(&mut self, ctx: &Context, attachment: &Attachment) {
        if !self.is_asking {
            return;
        }
        let ask = |ui: &mut Ui| {
            text(format!("Texts still to be delivered: {}", attachment.unsent())).strong().wrap(ui);
            let what_then = match attachment.model.url {
                None => {
                    "Closing takes the station off the air. They are tried again only if it is started before their time is up."
                }
                Some(_) => "The station has not taken them, and they would be lost.",
            };
            text(what_then).wrap(ui);
            let answers = |ui: &mut Ui| {
                let stay = button("Stay open").primary().show(ui);
                focus::first(&stay, &mut self.is_new);
                self.is_agreed = button("Close anyway").clicked(ui);
                stay.clicked() || self.is_agreed
            };
            ui.horizontal(answers).inner
        };
        self.is_asking = dialog::show(ctx, "Close the console?", width::DIALOG, ask);
        if self.is_agreed {
            ctx.send_viewport_cmd(ViewportCommand::Close);
        }
    }
}
