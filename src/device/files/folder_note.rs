//! A note beside the settings of where `storage.folder` last was, so that changing it cannot leave
//! emergencies and held texts behind unnoticed. With no note, it was the settings' own folder.

use std::path::Path;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::settings_file::SettingsFile;
use super::{read_text, write_atomically};
use crate::engine::ports::Fault;
use crate::settings::Settings;

const VERSION: u32 = 1;

#[derive(Default, Serialize, Deserialize)]
struct Note {
    version: u32,
    folder: String,
}

/// `None` if there is nothing in it.
fn written(path: &Path) -> Option<SystemTime> {
    path.metadata().ok().filter(|file| file.len() > 0)?.modified().ok()
}

/// Fails if the last folder has part of a journal, and the present one lacks that or has it older.
pub fn check(file: &SettingsFile, settings: &Settings, is_starting: bool) -> Result<(), Fault> {
    let path = file.path().with_extension("folder.json");
    let text = read_text(&path).unwrap_or_default();
    let note: Note = serde_json::from_str(&text).unwrap_or_default();
    if note.folder == settings.storage.folder || note.version > VERSION {
        return Ok(());
    }
    let mut earlier = settings.clone();
    earlier.storage.folder = note.folder;
    let parts = |name: &str| ["sqlite", "sqlite-wal", "spare"].map(|part| format!("{name}.{part}"));
    for extension in ["journal", "simulated"].into_iter().flat_map(parts) {
        let [old, new] = [&earlier, settings].map(|settings| file.companion(settings, &extension));
        if written(&old) > written(&new) {
            return Err(Fault(format!(
                "storage.folder has been changed, but the station's latest records are still in {}. \
                 Move that, and every file whose name begins like it, to {}, with the client table; \
                 or change the setting back.",
                old.display(),
                std::path::absolute(new.with_file_name("")).unwrap_or_default().display()
            )));
        }
    }
    let note = Note { version: VERSION, folder: settings.storage.folder.clone() };
    if is_starting
        && let Err(error) = write_atomically(&path, &serde_json::to_vec(&note).unwrap_or_default())
    {
        tracing::debug!("{}: {error}", path.display());
    }
    Ok(())
}
