//! What is changed in the simulator about the transmitter, the link and the fleet. It has a file of
//! its own, so that it outlasts a restart as the simulated faults do, and never reaches a real radio.

use std::io::ErrorKind;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::device::files::settings_file::SettingsFile;
use crate::device::files::{fault, read_text, write_atomically};
use crate::engine::ports::Fault;
use crate::settings::{Patch, Settings, Source};
use crate::sim::is_car;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Practice {
    version: u32,
    /// From the real station's settings, and back to them.
    changes: Patch,
    undo: Patch,
    #[serde(skip)]
    is_unsaved: bool,
}

fn path(file: &SettingsFile) -> PathBuf {
    file.path().with_extension("practice.json")
}

/// The real station's settings: those `in_force`, with what is only practice as it was in `real`.
pub fn without_practice(in_force: &Settings, real: &Settings) -> Settings {
    let mut lasting = in_force.clone();
    if in_force.radio.source != Source::Simulator {
        return lasting;
    }
    (lasting.link, lasting.groups) = (real.link.clone(), real.groups.clone());
    // The switch is always in view, and means the same whatever the source.
    lasting.transmit = real.transmit.clone();
    lasting.transmit.inhibit = in_force.transmit.inhibit;
    lasting.network.allow.retain(|&llid| !is_car(llid));
    lasting.network.allow.extend(real.network.allow.iter().filter(|&&llid| is_car(llid)));
    lasting.radios.retain(|radio| !is_car(radio.llid));
    for (place, radio) in real.radios.iter().enumerate().filter(|(_, radio)| is_car(radio.llid)) {
        lasting.radios.insert(place.min(lasting.radios.len()), radio.clone());
    }
    lasting
}

impl Practice {
    /// A file that is damaged, or of a later version, is as good as none.
    pub fn load(file: &SettingsFile) -> Practice {
        let read = read_text(&path(file)).ok().and_then(|text| serde_json::from_str(&text).ok());
        read.filter(|practice: &Practice| practice.version == VERSION).unwrap_or(Practice {
            version: VERSION,
            changes: Patch::default(),
            undo: Patch::default(),
            is_unsaved: false,
        })
    }

    /// The settings to be in force. Practice lapses if the real station has since changed the same things.
    pub fn over(&self, real: &Settings) -> Settings {
        let applies = real.radio.source == Source::Simulator && !self.changes.is_empty();
        let is_current = |practised: &Settings| {
            self.undo.apply(practised).is_ok_and(|undone| Patch::between(&undone, real).is_empty())
        };
        let practised = applies.then(|| self.changes.apply(real).ok()).flatten();
        practised.filter(is_current).unwrap_or_else(|| real.clone())
    }

    pub fn set(&mut self, real: &Settings, in_force: &Settings) {
        let (changes, undo) = (Patch::between(real, in_force), Patch::between(in_force, real));
        self.is_unsaved |= (&changes, &undo) != (&self.changes, &self.undo);
        (self.changes, self.undo) = (changes, undo);
    }

    pub fn save(&mut self, file: &SettingsFile) -> Result<(), Fault> {
        let path = path(file);
        let written = match (std::mem::take(&mut self.is_unsaved), self.changes.is_empty()) {
            (false, _) => Ok(()),
            (true, true) => std::fs::remove_file(&path).or_else(|error| {
                if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) }
            }),
            (true, false) => serde_json::to_vec_pretty(self)
                .map_err(Into::into)
                .and_then(|text| write_atomically(&path, &text)),
        };
        written.map_err(|error| fault(&path, error))
    }
}
