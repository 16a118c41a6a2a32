//! The keys for radios' data: a private file beside the settings. No error quotes it, and every
//! buffer that holds a key has its full size from the start, and is wiped.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use zeroize::Zeroizing;

use super::settings_file::SettingsFile;
use super::{fault, private, read_secret, write_atomically};
use crate::cai::cipher::{Key, KeyId};
use crate::device::system::entropy;
use crate::device::system::lock::Lock;
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::link::encryption::Keyring;

const VERSION: u32 = 1;
const MAX_KEYS: usize = 1024;
const MAX_NAME_CHARS: usize = 40;
/// More than a key's line takes, with the longest name.
const LINE_OCTETS: usize = 128 + 4 * MAX_NAME_CHARS;

/// A key, with what a keyloader called it.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedKey {
    pub name: String,
    pub key: Key,
}

pub type NamedKeys = BTreeMap<KeyId, NamedKey>;

impl NamedKey {
    pub fn new(name: &str, key: Key) -> NamedKey {
        NamedKey { name: tidy_name(name), key }
    }
}

pub struct Added {
    id: KeyId,
    name: String,
    replaces: bool,
}

impl std::fmt::Display for Added {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let name =
            if self.name.is_empty() { String::new() } else { format!(", \"{}\"", self.name) };
        write!(f, "{} key {}{name}.", if self.replaces { "Replaced" } else { "Added" }, self.id)
    }
}

pub(super) fn tidy_name(name: &str) -> String {
    printable(name.trim()).chars().take(MAX_NAME_CHARS).collect()
}

pub fn parse(octets: &[u8]) -> Result<NamedKeys, String> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    #[derive(Deserialize)]
    struct Contents<'a> {
        #[serde(borrow)]
        keys: Vec<Row<'a>>,
    }
    #[derive(Deserialize)]
    struct Row<'a> {
        id: u16,
        name: String,
        key: &'a str,
    }

    let damaged = |error: serde_json::Error| {
        format!("this is not a file of keys, or it is damaged at line {}", error.line())
    };
    let octets = octets.strip_prefix(super::BOM).unwrap_or(octets);
    let Versioned { version } = serde_json::from_slice(octets).map_err(damaged)?;
    if version != VERSION {
        return Err(format!("this file is version {version}: upgrade p25base"));
    }
    let named = |Row { id, name, key }: Row<'_>| {
        let key = key.parse().map_err(|cause| format!("key {id} is damaged: {cause}"))?;
        Ok((KeyId(id), NamedKey::new(&name, key)))
    };
    serde_json::from_slice::<Contents<'_>>(octets)
        .map_err(damaged)?
        .keys
        .into_iter()
        .map(named)
        .collect()
}

fn written(keys: &NamedKeys) -> std::io::Result<Zeroizing<Vec<u8>>> {
    let mut text = Zeroizing::new(Vec::with_capacity(LINE_OCTETS * (keys.len() + 1)));
    write!(text, "{{\"version\": {VERSION}, \"keys\": [")?;
    for (index, (id, NamedKey { name, key })) in keys.iter().enumerate() {
        let comma = if index > 0 { "," } else { "" };
        write!(
            text,
            "{comma}\n  {{\"id\": {id}, \"name\": {}, \"key\": \"",
            serde_json::json!(name)
        )?;
        key.octets().iter().try_for_each(|octet| write!(text, "{octet:02X}"))?;
        write!(text, "\"}}")?;
    }
    writeln!(text, "\n]}}").map(|()| text)
}

#[derive(Clone)]
pub struct KeyringFile {
    path: PathBuf,
    settings: PathBuf,
}

impl KeyringFile {
    pub fn beside(file: &SettingsFile) -> KeyringFile {
        let settings = file.path().to_owned();
        KeyringFile { path: settings.with_extension("keys.json"), settings }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn load(&self) -> Result<NamedKeys, Fault> {
        match read_secret(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(NamedKeys::new()),
            Err(error) => Err(fault(&self.path, error)),
            Ok(octets) => parse(&octets).map_err(|cause| fault(&self.path, cause)),
        }
    }

    pub fn keyring(&self) -> Result<Keyring, Fault> {
        let keys = self.load()?.into_iter().map(|(id, named)| (id, named.key));
        Ok(Keyring::new(keys.collect(), entropy::seed()?))
    }

    /// Each one's ID and name.
    pub fn list(&self) -> Result<Vec<(KeyId, String)>, Fault> {
        Ok(self.load()?.into_iter().map(|(id, named)| (id, named.name)).collect())
    }

    /// As a keyloader does, it writes over a key with the same ID.
    pub fn add(&self, new: NamedKeys) -> Result<Vec<Added>, Fault> {
        self.edit(|keys| {
            let add = |(id, named): (KeyId, NamedKey)| {
                let NamedKey { name, key } = named.clone();
                Added {
                    id,
                    name,
                    replaces: keys.insert(id, named).is_some_and(|old| old.key != key),
                }
            };
            let added = new.into_iter().map(add).collect();
            match keys.len() {
                ..=MAX_KEYS => Ok(added),
                count => Err(format!("that would make {count} keys, and the limit is {MAX_KEYS}")),
            }
        })
    }

    pub fn remove(&self, id: KeyId) -> Result<(), Fault> {
        self.edit(|keys| keys.remove(&id).map(drop).ok_or(format!("there is no key {id}")))
    }

    fn edit<T>(
        &self,
        change: impl FnOnce(&mut NamedKeys) -> Result<T, String>,
    ) -> Result<T, Fault> {
        self.path.parent().map(std::fs::create_dir_all);
        let _lock = Lock::wait_for(&self.path.with_extension("lock"));
        let (is_new, mut keys) = (!self.path.exists(), self.load()?);
        let outcome = change(&mut keys).map_err(Fault)?;
        let mut saved = written(&keys).and_then(|text| write_atomically(&self.path, &text));
        if is_new {
            saved = saved.and_then(|()| private::share_with_service(&self.settings, &self.path));
        }
        saved.map(|()| outcome).map_err(|error| fault(&self.path, error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::KEY;

    #[test]
    fn version_1_loads_and_is_written_again_without_moving_in_memory() {
        let name = "\u{1F693}".repeat(MAX_NAME_CHARS);
        let text = format!(
            "{{\"version\": 1, \"keys\": [\n  {{\"id\": 65535, \"name\": \"{name}\", \"key\": \"{KEY}\"}}\n]}}\n"
        );
        let keys = parse(text.as_bytes()).unwrap();
        assert_eq!(keys[&KeyId(65535)], NamedKey::new(&name, KEY.parse().unwrap()));
        let again = written(&keys).unwrap();
        assert_eq!((str::from_utf8(&again), again.capacity()), (Ok(&*text), 2 * LINE_OCTETS));
    }

    #[test]
    fn a_damaged_file_is_refused_and_not_quoted() {
        let whole =
            format!(r#"{{"version": 1, "keys": [{{"id": 1, "name": "", "key": "{KEY}"}}]}}"#);
        for (text, cause) in [
            (whole[..100].to_owned(), "damaged at line 1"),
            (whole.replace("\"version\": 1", "\"version\": 2"), "version 2: upgrade"),
            (whole.replace("\"id\": 1", &format!("\"id\": \"{KEY}\"")), "damaged at line 1"),
            (whole.replace("345\"", "\""), "key 1 is damaged"),
        ] {
            let error = parse(text.as_bytes()).unwrap_err();
            assert!(error.contains(cause) && !error.contains(&KEY[..8]), "{error}");
        }
    }
}
