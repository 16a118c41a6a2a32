//! File dialogs, on a thread of their own so that the lamps go on being drawn.

use std::path::PathBuf;

use crossbeam_channel::{Receiver, bounded};
use eframe::egui::Context;
use rfd::FileDialog;

#[derive(Default)]
pub struct Dialog(Option<Receiver<Option<PathBuf>>>);

impl Dialog {
    pub fn open(&mut self, ctx: &Context, title: &str, extensions: &[&str]) {
        let dialog =
            FileDialog::new().set_title(title).add_filter(extensions.join(", "), extensions);
        self.run(ctx, move || dialog.pick_file());
    }

    pub fn save(&mut self, ctx: &Context, suggested_name: &str) {
        let dialog = FileDialog::new().set_file_name(suggested_name);
        self.run(ctx, move || dialog.save_file());
    }

    fn run(&mut self, ctx: &Context, ask: impl FnOnce() -> Option<PathBuf> + Send + 'static) {
        if self.0.is_none() {
            let ((answer, answers), ctx) = (bounded(1), ctx.clone());
            std::thread::spawn(move || {
                answer.send(ask()).ok();
                ctx.request_repaint();
            });
            self.0 = Some(answers);
        }
    }

    /// The file, once, when one has been chosen.
    pub fn chosen(&mut self) -> Option<PathBuf> {
        self.0.take_if(|answers| !answers.is_empty())?.try_recv().ok()?
    }
}
