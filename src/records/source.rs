//! Where one kind of record comes from, and how it is.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::file::{File, Watch};
use super::{database, web};
use crate::device::files::settings_file::SettingsFile;
use crate::device::files::{fault, read_text};
use crate::services::record::{Answer, Record, essence};
use crate::settings::{RecordSource, record_address};
use crate::sim::plates;

enum Place {
    File(File),
    Database(PathBuf),
    Web,
    /// The file that holds the URL.
    SecretWeb(PathBuf),
    /// The simulator's.
    Invented,
}

pub struct Source {
    pub settings: RecordSource,
    place: Place,
    /// Held for as long as it is being looked over.
    watch: Mutex<Watch>,
    /// What the last look found wrong, and the last query.
    trouble: Mutex<[Option<String>; 2]>,
}

fn open<T>(lock: &Mutex<T>) -> MutexGuard<'_, T> {
    lock.lock().unwrap_or_else(PoisonError::into_inner)
}

fn secret_address(path: &Path) -> Result<String, String> {
    let text = read_text(path).map_err(|error| fault(path, error).0)?;
    record_address(&text).map_err(|cause| fault(path, cause).0)?;
    Ok(text)
}

/// An officer may type `abc 123` for `ABC123`, and must not be told that there is no such record.
fn as_typed_or_plain(
    key: &str,
    find: impl Fn(&str) -> Result<Vec<Record>, String>,
) -> Result<Vec<Record>, String> {
    let (found, plain) = (find(key)?, essence(key).collect::<String>());
    if found.is_empty() && plain != key { find(&plain) } else { Ok(found) }
}

impl Source {
    pub fn new(settings: &RecordSource, file: &SettingsFile) -> Source {
        let given = |path: &str| (!path.is_empty()).then(|| file.resolve(path));
        let place = (given(&settings.file).map(|path| Place::File(File::new(path))))
            .or(given(&settings.sqlite).map(Place::Database))
            .or(given(&settings.url_file).map(Place::SecretWeb))
            .unwrap_or(if settings.url.is_empty() { Place::Invented } else { Place::Web });
        Source {
            settings: settings.clone(),
            place,
            watch: Mutex::default(),
            trouble: Mutex::default(),
        }
    }

    pub fn trouble(&self) -> Option<String> {
        open(&self.trouble).iter().flatten().next().cloned()
    }

    /// Reads a file that has changed, and sees whether a database could be read. It asks a URL nothing,
    /// since a records system keeps its own account of who has asked for what.
    pub fn look_over(&self) {
        let (RecordSource { query, alert, .. }, mut watch) = (&self.settings, open(&self.watch));
        let outcome = match &self.place {
            Place::File(file) => file.watch(&mut watch, alert),
            Place::Database(path) => database::find(path, query, None, alert).map(drop),
            Place::SecretWeb(path) => secret_address(path).map(drop),
            Place::Web | Place::Invented => Ok(()),
        };
        let mut trouble = open(&self.trouble);
        let was_wrong = std::mem::replace(&mut trouble[0], outcome.err()).is_some();
        trouble[1].take_if(|_| was_wrong);
    }

    /// It may take many seconds.
    pub fn look_up(&self, key: &str) -> Answer {
        let RecordSource { query, url, alert, .. } = &self.settings;
        let found = match &self.place {
            Place::File(file) => {
                // The first reading may be under way, or not yet begun.
                let after_reading = || {
                    self.look_over();
                    file.look_up(key, alert)
                };
                return file
                    .look_up(key, alert)
                    .or_else(after_reading)
                    .unwrap_or(Answer::unreadable());
            }
            Place::Database(path) => {
                as_typed_or_plain(key, |key| database::find(path, query, Some(key), alert))
            }
            Place::Web => as_typed_or_plain(key, |key| web::find(url, key)),
            Place::SecretWeb(path) => secret_address(path)
                .and_then(|url| as_typed_or_plain(key, |key| web::find(&url, key))),
            Place::Invented => return plates::look_up(key),
        };
        open(&self.trouble)[1] = found.as_ref().err().cloned();
        found.map_or(Answer::unreadable(), |records| Answer::of(&records, alert, None))
    }
}
