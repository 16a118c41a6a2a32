//! File dialogs that do not hold up the window.

use std::path::PathBuf;

use eframe::egui::Context;
use rfd::FileDialog;

use super::task::Task;

#[derive(Default)]
pub struct Dialog(Task<Option<PathBuf>>);

impl Dialog {
    pub fn open(&mut self, ctx: &Context, title: &str, extensions: &[&str]) {
        let dialog =
            FileDialog::new().set_title(title).add_filter(extensions.join(", "), extensions);
        self.0.start(ctx, move || dialog.pick_file());
    }

    pub fn save(&mut self, ctx: &Context, suggested_name: &str) {
        let dialog = FileDialog::new().set_file_name(suggested_name);
        self.0.start(ctx, move || dialog.save_file());
    }

    /// The file, once, when one has been chosen.
    pub fn chosen(&mut self) -> Option<PathBuf> {
        self.0.finished()?
    }
}
