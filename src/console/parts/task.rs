//! Slow work, on a thread of its own so that the lamps go on being drawn.

use crossbeam_channel::{Receiver, bounded};
use eframe::egui::Context;

pub struct Task<T>(Option<Receiver<T>>);

impl<T> Default for Task<T> {
    fn default() -> Task<T> {
        Task(None)
    }
}

impl<T: Send + 'static> Task<T> {
    /// Does nothing if the last is not over.
    pub fn start(&mut self, ctx: &Context, work: impl FnOnce() -> T + Send + 'static) {
        if self.0.is_none() {
            let ((result, results), ctx) = (bounded(1), ctx.clone());
            std::thread::spawn(move || {
                result.send(work()).ok();
                ctx.request_repaint();
            });
            self.0 = Some(results);
        }
    }

    pub fn is_running(&self) -> bool {
        self.0.is_some()
    }

    /// The result, once.
    pub fn finished(&mut self) -> Option<T> {
        self.0.take_if(|results| !results.is_empty())?.try_recv().ok()
    }
}
