//! Asks where a station is, for its token, and whether its certificate is the right one.

use eframe::egui::{Context, Ui};

use crate::api::{Credentials, Target, Url};
use crate::console::parts::card::remark;
use crate::console::parts::form::Form;
use crate::console::parts::text::text;
use crate::console::parts::{dialog, focus, input};
use crate::console::theme::{Tone, width};
use crate::device::files::settings_file::SettingsFile;
use crate::station::Trouble;

pub struct StationPicker {
    url: String,
    token: String,
    pub remember: bool,
    /// What was tried last, and what came of it.
    tried: Option<(Target, Trouble)>,
    /// The token that was tried had just been typed here.
    pub was_typed: bool,
    error: String,
    is_new: bool,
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
            was_typed: false,
            error: String::new(),
            is_new: true,
        }
    }

    pub fn show(&mut self, ctx: &Context, file: &SettingsFile) -> Option<Choice> {
        let mut chosen = None;
        let is_open = dialog::show(ctx, "Sign in to a station", width::WIDE_DIALOG, |ui| {
            let is_entered = self.fields(ui);
            // A certificate is never trusted by a stray Enter.
            let (yes, is_entered) = match ui.vertical(|ui| self.explain(ui)).inner {
                true => ("Trust it, and sign in", false),
                false => ("Sign in", is_entered),
            };
            match dialog::answer(ui, yes, is_entered, &self.error) {
                Some(true) => {
                    chosen = self.target(file).map_err(|error| self.error = error).ok();
                    chosen.is_some()
                }
                answer => answer.is_some(),
            }
        });
        (!is_open).then(|| chosen.map_or(Choice::Cancel, Choice::Attach))
    }

    /// True when Enter is pressed in one.
    fn fields(&mut self, ui: &mut Ui) -> bool {
        let mut form = Form::new(ui);
        let mut is_entered =
            form.entry(("Address", "Of the station's computer"), &mut self.url, "", &mut false);
        form.row(("Token", "A technician makes one in Settings, under Desks and tokens"), |ui| {
            let edit = input::line(ui, &mut self.token, "", f32::INFINITY).password(true);
            let edit = input::named(ui.add(edit), "Token");
            focus::first(&edit, &mut self.is_new);
            is_entered |= focus::entered(&edit);
        });
        form.switch(("Remember the token", "On this computer"), &mut self.remember);
        is_entered
    }

    /// True if there is a certificate to be trusted.
    fn explain(&self, ui: &mut Ui) -> bool {
        match &self.tried {
            Some((target, Trouble::Fingerprint(seen))) => {
                if target.credentials.fingerprint.is_some() {
                    remark(
                        ui,
                        Tone::Bad,
                        "Its certificate is not the one that was pinned. Unless it has been replaced, this is not your station.",
                    );
                }
                text("Go on only if `p25base token fingerprint` at the station prints this:")
                    .wrap(ui);
                text(seen).figures().wrap(ui);
                return true;
            }
            Some((_, Trouble::Token)) if self.was_typed && self.token.is_empty() => {
                remark(ui, Tone::Bad, "The station does not accept that token.")
            }
            Some((target, Trouble::Token))
                if !self.was_typed && target.credentials.token.is_some() =>
            {
                remark(ui, Tone::Plain, "This desk's token is no longer in use. Enter a new one.")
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
