//! Asks where a station is, for its token, and whether its certificate is the right one.

use eframe::egui::{Context, Grid, Id, Key, Label, Modal, RichText, TextEdit, Ui};

use crate::api::{Credentials, Target, Url};
use crate::console::parts::theme::palette;
use crate::device::files::settings_file::SettingsFile;
use crate::station::Trouble;

pub struct StationPicker {
    url: String,
    token: String,
    pub remember: bool,
    /// What was tried last, and what came of it.
    tried: Option<(Target, Trouble)>,
    error: String,
}

pub enum Choice {
    Attach(Target),
    Cancel,
}

impl StationPicker {
    pub fn new(url: &Url, tried: Option<(Target, Trouble)>) -> StationPicker {
        let token = tried
            .as_ref()
            .filter(|(_, trouble)| *trouble != Trouble::Token)
            .and_then(|(target, _)| target.credentials.token.clone());
        StationPicker {
            url: url.to_string(),
            token: token.unwrap_or_default(),
            remember: false,
            tried,
            error: String::new(),
        }
    }

    pub fn show(&mut self, ctx: &Context, file: &SettingsFile) -> Option<Choice> {
        let modal = Modal::new(Id::unique("station picker")).show(ctx, |ui| {
            ui.set_width(480.0);
            ui.heading("Attach to a station");
            self.fields(ui);
            let is_trusting = self.explain(ui);
            ui.colored_label(palette(ui).bad, &self.error);
            ui.horizontal(|ui| {
                // A certificate is never trusted by a stray Enter.
                let attach = match is_trusting {
                    true => ui.button("Trust it, and attach").clicked(),
                    false => {
                        ui.button("Attach").clicked()
                            || ui.input(|input| input.key_pressed(Key::Enter))
                    }
                };
                let cancel = ui.button("Cancel").clicked().then_some(Choice::Cancel);
                cancel.or_else(|| {
                    attach
                        .then(|| self.target(file))?
                        .map_err(|error| self.error = error)
                        .ok()
                        .map(Choice::Attach)
                })
            })
            .inner
        });
        let close = modal.should_close().then_some(Choice::Cancel);
        modal.inner.or(close)
    }

    fn fields(&mut self, ui: &mut Ui) {
        Grid::new("fields").num_columns(2).show(ui, |ui| {
            for (label, text, is_secret) in
                [("Address", &mut self.url, false), ("Token", &mut self.token, true)]
            {
                let name = ui.label(label);
                let edit = ui
                    .add(TextEdit::singleline(text).password(is_secret).desired_width(400.0))
                    .labelled_by(name.id);
                if is_secret && ui.memory(|memory| memory.focused().is_none()) {
                    edit.request_focus();
                }
                ui.end_row();
            }
        });
        ui.checkbox(&mut self.remember, "Remember the token on this computer");
        ui.weak(
            "At the station, set api.enabled and run: p25base token add NAME --role dispatcher",
        );
    }

    /// True if there is a certificate to be trusted.
    fn explain(&self, ui: &mut Ui) -> bool {
        let colours = palette(ui);
        match &self.tried {
            Some((target, Trouble::Fingerprint(seen))) => {
                if target.credentials.fingerprint.is_some() {
                    ui.colored_label(colours.bad, "Its certificate is not the one that was pinned. Unless it has been replaced, this is not your station.");
                }
                ui.label("Go on only if `p25base token fingerprint` at the station prints this:");
                ui.add(Label::new(RichText::new(seen).monospace().size(12.0)).wrap());
                return true;
            }
            Some((target, Trouble::Token)) if target.credentials.token.is_some() => {
                drop(ui.colored_label(colours.bad, "The station does not accept that token."))
            }
            _ => {}
        }
        false
    }

    fn target(&self, file: &SettingsFile) -> Result<Target, String> {
        let url: Url = self.url.parse()?;
        let fingerprint = match self.tried.as_ref().filter(|(target, _)| target.url == url) {
            Some((_, Trouble::Fingerprint(seen))) => Some(seen.clone()),
            other => other.and_then(|(target, _)| target.credentials.fingerprint.clone()),
        };
        let token = Some(self.token.trim().to_owned()).filter(|token| !token.is_empty());
        Ok(Target::new(url, Credentials { token, fingerprint }, file))
    }
}
