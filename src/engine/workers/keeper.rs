//! Saves what has been learned of the input, when that has changed enough to matter.

use crate::engine::Learned;
use crate::engine::ports::Outside;
use crate::settings::Settings;

#[derive(Default)]
pub struct Keeper {
    saved: Option<Learned>,
}

impl Keeper {
    pub fn offer(&mut self, learned: &Learned, outside: &dyn Outside, settings: &Settings) {
        let Some(mut store) = outside.input_store(settings) else { return };
        let saved = self.saved.get_or_insert_with(|| store.load());
        if saved.idle.is_like(&learned.idle) && saved.path == learned.path {
            return;
        }
        // It can be learned again, and a disk that fails raises the journal's alarm.
        if let Err(fault) = store.save(learned) {
            tracing::warn!("{fault}");
        }
        *saved = *learned;
    }
}
