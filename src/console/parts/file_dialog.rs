//! File dialogs that do not hold up the window.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use eframe::egui::{Context, Id};

use super::task::Task;

/// A dialog that could not be opened looks like one that was cancelled, but for its speed.
const QUICKEST_CANCEL: Duration = Duration::from_millis(300);

fn failure_id() -> Id {
    Id::unique("no file dialog")
}

/// Whether any has failed to open since the last call.
pub fn has_failed(ctx: &Context) -> bool {
    ctx.data_mut(|data| data.remove_temp::<bool>(failure_id())).is_some()
}

#[derive(Default)]
pub struct FileDialog(Task<Option<PathBuf>>);

impl FileDialog {
    pub fn open(&mut self, ctx: &Context, title: &str, extensions: &[&str]) {
        let dialog =
            rfd::FileDialog::new().set_title(title).add_filter(extensions.join(", "), extensions);
        self.start(ctx, move || dialog.pick_file());
    }

    pub fn save(&mut self, ctx: &Context, suggested_name: &str) {
        let dialog = rfd::FileDialog::new().set_file_name(suggested_name);
        self.start(ctx, move || dialog.save_file());
    }

    fn start(&mut self, ctx: &Context, ask: impl FnOnce() -> Option<PathBuf> + Send + 'static) {
        let (for_thread, start) = (ctx.clone(), Instant::now());
        self.0.start(ctx, move || {
            let path = ask();
            if path.is_none() && start.elapsed() < QUICKEST_CANCEL {
                for_thread.data_mut(|data| data.insert_temp(failure_id(), true));
            }
            path
        });
    }

    /// The file, once, when one has been chosen.
    pub fn chosen(&mut self) -> Option<PathBuf> {
        self.0.finished()?
    }
}
