//! Asks what a raw I/Q file does not say of itself.

use eframe::egui::Context;

use crate::console::model::actions::Actions;
use crate::console::parts::dialog;
use crate::console::parts::form::Form;
use crate::console::parts::text::aside;
use crate::console::theme::width;
use crate::device::audio::recording::{Recording, Request};
use crate::engine::describe::printable;
use crate::station::Order;

pub struct RawIq {
    request: Request,
    rate: String,
    offset: String,
    error: String,
    is_new: bool,
}

impl RawIq {
    pub fn new(request: Request) -> RawIq {
        let rate = request.raw_rate().map(|rate| rate.to_string()).unwrap_or_default();
        RawIq { request, rate, offset: String::new(), error: String::new(), is_new: true }
    }

    /// False once it has closed.
    pub fn show(&mut self, ctx: &Context, actions: &mut Actions) -> bool {
        dialog::show(ctx, "Open raw I/Q", width::DIALOG, |ui| {
            aside(printable(&self.request.path.file_name().unwrap_or_default().to_string_lossy()))
                .line(ui);
            let mut form = Form::new(ui);
            let rate =
                form.entry(("Sample rate, Hz", ""), &mut self.rate, "2400000", &mut self.is_new);
            let offset = form.entry(
                ("Channel offset, Hz", ""),
                &mut self.offset,
                "Empty: find the signal",
                &mut self.is_new,
            );
            match dialog::answer(ui, "Play", rate || offset, &self.error) {
                Some(true) => self.play(actions).map_err(|error| self.error = error).is_ok(),
                answer => answer.is_some(),
            }
        })
    }

    fn play(&self, actions: &mut Actions) -> Result<(), String> {
        let hertz = |text: &str| {
            let number = text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
            number.ok_or_else(|| format!("{text:?} is not a number of hertz."))
        };
        let rate = Some(hertz(&self.rate)?.round() as u32);
        let offset_hz =
            Some(self.offset.trim()).filter(|text| !text.is_empty()).map(hertz).transpose()?;
        let request = Request { rate, offset_hz, ..self.request.clone() };
        Recording::check(&request)
            .map(|()| actions.order(Order::Play(request)))
            .map_err(|fault| fault.0)
    }
}
