//! Saves what carrier sense has learned, when that has changed enough to matter.

use crate::modem::carrier::IdleSounds;
use crate::settings::Settings;
use crate::station::ports::Outside;

#[derive(Default)]
pub struct IdleKeeper {
    saved: Option<IdleSounds>,
}

impl IdleKeeper {
    pub fn offer(&mut self, sounds: &IdleSounds, outside: &dyn Outside, settings: &Settings) {
        let Some(mut store) = outside.idle_store(settings) else { return };
        if self.saved.get_or_insert_with(|| store.load()).is_like(sounds) {
            return;
        }
        // It can be learned again, and a disk that fails raises the journal's alarm.
        if let Err(fault) = store.save(sounds) {
            tracing::warn!("{fault}");
        }
        self.saved = Some(*sounds);
    }
}
