//! Asks what a raw I/Q file does not say of itself.

use eframe::egui::{Context, Grid, Id, Key, Modal, TextEdit};

use crate::console::model::actions::Actions;
use crate::console::parts::theme::palette;
use crate::device::audio::recording::{Recording, Request};
use crate::engine::describe::printable;
use crate::station::Order;

pub struct RawIq {
    request: Request,
    rate: String,
    offset: String,
    error: String,
}

impl RawIq {
    pub fn new(request: Request) -> RawIq {
        let rate = request.raw_rate().map(|rate| rate.to_string()).unwrap_or_default();
        RawIq { request, rate, offset: String::new(), error: String::new() }
    }

    /// False once it has closed.
    pub fn show(&mut self, ctx: &Context, actions: &mut Actions) -> bool {
        let modal = Modal::new(Id::unique("raw I/Q")).show(ctx, |ui| {
            ui.set_width(380.0);
            ui.heading("Open raw I/Q");
            ui.weak(printable(
                &self.request.path.file_name().unwrap_or_default().to_string_lossy(),
            ));
            Grid::new("fields").num_columns(2).show(ui, |ui| {
                for (label, text, hint) in [
                    ("Sample rate, Hz", &mut self.rate, "2400000"),
                    ("Channel offset, Hz", &mut self.offset, "Empty: find the signal"),
                ] {
                    let name = ui.label(label);
                    let edit =
                        ui.add(TextEdit::singleline(text).hint_text(hint)).labelled_by(name.id);
                    if ui.memory(|memory| memory.focused().is_none()) {
                        edit.request_focus();
                    }
                    ui.end_row();
                }
            });
            ui.colored_label(palette(ui).bad, &self.error);
            ui.horizontal(|ui| {
                let play =
                    ui.button("Play").clicked() || ui.input(|input| input.key_pressed(Key::Enter));
                ui.button("Cancel").clicked()
                    || (play && self.play(actions).map_err(|error| self.error = error).is_ok())
            })
            .inner
        });
        !(modal.inner || modal.should_close())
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
