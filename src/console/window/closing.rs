//! Asks before the window closes on texts that have not gone.

use eframe::egui::{Context, Id, Modal, ViewportCommand};

use crate::console::model::attachment::Attachment;
use crate::console::parts::focus;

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
        let modal = Modal::new(Id::unique("closing")).show(ctx, |ui| {
            ui.set_width(380.0);
            ui.heading(format!("Texts still to be delivered: {}", attachment.unsent()));
            ui.label(match attachment.model.url {
                None => "Closing takes the station off the air. They are tried again only if it is started before their time is up.",
                Some(_) => "The station has not taken them, and they would be lost.",
            });
            ui.horizontal(|ui| {
                let stay = ui.button("Stay open");
                focus::first(&stay, &mut self.is_new);
                self.is_agreed = ui.button("Close anyway").clicked();
                stay.clicked()
            })
            .inner
        });
        self.is_asking = !(modal.inner || modal.should_close() || self.is_agreed);
        if self.is_agreed {
            ctx.send_viewport_cmd(ViewportCommand::Close);
        }
    }
}
