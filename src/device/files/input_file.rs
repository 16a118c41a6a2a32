//! What has been learned of the input, its idle sounds and its audio path, kept across restarts.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{fault, read_text, write_atomically};
use crate::engine::Learned;
use crate::engine::ports::{Fault, InputStore};
use crate::modem::carrier::IdleSounds;
use crate::modem::equaliser::Path;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Contents {
    version: u32,
    input: String,
    #[serde(flatten)]
    idle: IdleSounds,
    #[serde(default)]
    path: Path,
}

#[derive(Deserialize)]
struct Version {
    version: u32,
}

pub struct InputFile {
    pub path: PathBuf,
    /// What was learned on another input says nothing of this one.
    pub input: String,
}

impl InputFile {
    pub const EXTENSION: &str = "idle.json";

    fn read<T: serde::de::DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_str(&read_text(&self.path).ok()?).ok()
    }
}

impl InputStore for InputFile {
    fn load(&mut self) -> Learned {
        match self.read() {
            Some(Contents { version: VERSION, input, idle, path })
                if input == self.input && idle.is_possible() && path.is_possible() =>
            {
                Learned { idle, path }
            }
            _ => Learned::default(),
        }
    }

    fn save(&mut self, &Learned { idle, path }: &Learned) -> Result<(), Fault> {
        if let Some(Version { version }) = self.read().filter(|v: &Version| v.version > VERSION) {
            return Err(fault(
                &self.path,
                format!("this file is version {version}: upgrade p25base"),
            ));
        }
        let contents = Contents { version: VERSION, input: self.input.clone(), idle, path };
        let text = serde_json::to_vec(&contents).map_err(|error| fault(&self.path, error))?;
        write_atomically(&self.path, &text)
            .map_err(|error| fault(&self.path, format!("cannot save what was learned: {error}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_1: &str = r#"{"version":1,"input":"default, left","squelched":null,"latest":"open",
        "open":[0.1,0.1,0.1,0.1,0.09,0.08,0.07,0.06,0.05,0.04,0.02,1e-8]}"#;

    #[test]
    fn version_1_is_read_for_its_own_input_and_nothing_else_is_believed() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("idle.json");
        let mut file = InputFile { path: path.clone(), input: "default, left".into() };
        let mut load = |text: &str| (std::fs::write(&path, text).unwrap(), file.load()).1;
        let sounds = load(VERSION_1);
        assert!(
            sounds.idle.open.is_some()
                && sounds.idle.squelched.is_none()
                && sounds.path == Path::FLAT
        );
        let filtered = VERSION_1.replace("]}", r#"],"path":{"high_pass":{"hz":300,"poles":2}}}"#);
        let sounds = load(&filtered);
        assert_eq!(sounds.path.filters(), 1);
        let unstable = filtered.replace("300", "-300");
        let later = VERSION_1.replace(":1,", ":2,");
        for text in [
            "{",
            &VERSION_1.replace("left", "right"),
            &VERSION_1.replace("0.09", "0"),
            &unstable,
            &later,
        ] {
            assert_eq!(load(text), Learned::default(), "{text}");
        }
        assert!(file.save(&sounds).is_err() && std::fs::read_to_string(&path).unwrap() == later);
        std::fs::remove_file(&path).unwrap();
        file.save(&sounds).unwrap();
        assert_eq!(file.load(), sounds);
    }
}
