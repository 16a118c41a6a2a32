//! The station's own key, and the public half of each terminal's: a private file beside the settings.

use std::io::ErrorKind;
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::key_file::{credential, identity, secret_json};
use super::settings_file::SettingsFile;
use super::{fault, private, read_text, write_atomically};
use crate::device::system::entropy;
use crate::device::system::lock::Lock;
use crate::engine::Pairings;
use crate::engine::ports::Fault;
use crate::secure::{Credential, Entropy, Identity};
use crate::services::terminal::TerminalKey;

const VERSION: u32 = 1;
const MAX_TERMINALS: usize = 4096;
const MAX_NAME_CHARS: usize = 40;

#[derive(Serialize, Deserialize)]
struct Contents {
    version: u32,
    private_key: String,
    credential: String,
    /// Credentials, each of which holds its terminal's name.
    terminals: Vec<String>,
}

#[derive(Clone)]
pub struct PairingFile {
    path: PathBuf,
    settings: PathBuf,
}

pub fn parse(text: &str, entropy: Entropy) -> Result<Pairings, String> {
    let read: Contents = secret_json(text, VERSION, "a file of paired terminals")?;
    let terminals = read.terminals.iter().take(MAX_TERMINALS);
    Ok(Pairings {
        terminals: terminals
            .map(|one| credential("list of terminals", one))
            .collect::<Result<_, _>>()?,
        station: identity(read.private_key, &read.credential)?,
        entropy,
    })
}

impl PairingFile {
    pub fn beside(file: &SettingsFile) -> PairingFile {
        let settings = file.path().to_owned();
        PairingFile { path: settings.with_extension("terminals.json"), settings }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// `None` if no terminal has ever been paired.
    pub fn load(&self) -> Result<Option<Pairings>, Fault> {
        let text = match read_text(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            other => Zeroizing::new(other.map_err(|error| fault(&self.path, error))?),
        };
        let parsed = parse(&text, Entropy::new(entropy::seed()?));
        parsed.map(Some).map_err(|cause| fault(&self.path, cause))
    }

    pub fn names(&self) -> Result<Vec<String>, Fault> {
        Ok(self.load()?.iter().flat_map(|all| &all.terminals).map(Credential::subject).collect())
    }

    /// Returns its key, of which the station keeps only the public half.
    pub fn add(&self, name: &str, station: Ipv4Addr) -> Result<TerminalKey, Fault> {
        let name = name.trim();
        let is_plain = (1..=MAX_NAME_CHARS).contains(&name.chars().count())
            && !name.contains(char::is_control);
        let own =
            Identity::generate(name, &mut Entropy::new(entropy::seed()?)).filter(|_| is_plain);
        let own = own.ok_or(Fault(format!(
            "a terminal's name is one line of 1 to {MAX_NAME_CHARS} characters, and {} octets at most",
            Credential::MAX_SUBJECT_OCTETS
        )))?;
        let pairings = self.edit(|terminals| {
            if terminals.iter().any(|other| other.subject() == name) {
                return Err(format!("there is already a terminal named {name:?}; remove it first"));
            } else if terminals.len() >= MAX_TERMINALS {
                return Err(format!(
                    "there are already {MAX_TERMINALS} terminals, which is the limit"
                ));
            }
            terminals.push(own.credential.clone());
            Ok(())
        })?;
        Ok(TerminalKey { station, own, station_credential: pairings.station.credential })
    }

    pub fn remove(&self, name: &str) -> Result<(), Fault> {
        let without = |terminals: &mut Vec<Credential>| {
            let index = terminals.iter().position(|terminal| terminal.subject() == name.trim());
            let index = index.ok_or(format!("there is no terminal named {name:?}"))?;
            terminals.remove(index);
            Ok(())
        };
        self.edit(without).map(drop)
    }

    fn edit(
        &self,
        change: impl FnOnce(&mut Vec<Credential>) -> Result<(), String>,
    ) -> Result<Pairings, Fault> {
        self.path.parent().map(std::fs::create_dir_all);
        let _lock = Lock::wait_for(&self.path.with_extension("lock"));
        let first = || {
            let mut entropy = Entropy::new(entropy::seed()?);
            let station = Identity::generate("p25base", &mut entropy)
                .ok_or(Fault("no key could be made".into()))?;
            Ok(Pairings { station, terminals: Vec::new(), entropy })
        };
        let (mut pairings, is_new) = match self.load()? {
            Some(pairings) => (pairings, false),
            None => (first()?, true),
        };
        change(&mut pairings.terminals).map_err(Fault)?;
        let contents = Contents {
            version: VERSION,
            private_key: hex::encode(pairings.station.private_key()),
            credential: hex::encode(pairings.station.credential.octets()),
            terminals: pairings.terminals.iter().map(|one| hex::encode(one.octets())).collect(),
        };
        let text = Zeroizing::new(serde_json::to_vec_pretty(&contents).unwrap_or_default());
        let mut written = write_atomically(&self.path, &text);
        if is_new {
            written =
                written.and_then(|()| private::share_with_service(&self.settings, &self.path));
        }
        written.map(|()| pairings).map_err(|error| fault(&self.path, error))
    }
}
