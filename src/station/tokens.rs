//! Who may use the API. Only hashes are kept, beside the settings, and the file is read for every
//! request, so a change to it acts at once.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use aws_lc_rs::constant_time::verify_slices_are_equal;
use aws_lc_rs::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

use super::order::{Caller, Role};
use crate::device::files::private::let_all_read;
use crate::device::files::settings_file::SettingsFile;
use crate::device::files::{fault, read_text, write_atomically};
use crate::device::system::entropy;
use crate::device::system::lock::Lock;
use crate::engine::ports::Fault;

const VERSION: u32 = 1;
const MAX_TOKENS: usize = 256;
const MAX_NAME_CHARS: usize = 40;
/// The names under which the station itself writes in the journal.
const RESERVED: [&str; 2] = [Caller::CONSOLE, "SIGHUP"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub name: String,
    pub role: Role,
    /// A token is 256 random bits, so a plain hash is enough.
    sha256: String,
}

/// What a console is told of a token.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Holder {
    pub name: String,
    pub role: Role,
}

#[derive(Serialize, Deserialize)]
struct Contents {
    version: u32,
    #[serde(default)]
    tokens: Vec<Entry>,
}

#[derive(Clone)]
pub struct Tokens(PathBuf);

fn hash(token: &str) -> String {
    hex::encode(digest(&SHA256, token.as_bytes()))
}

impl Tokens {
    pub fn beside(file: &SettingsFile) -> Tokens {
        Tokens(file.path().with_extension("tokens.json"))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn list(&self) -> Result<Vec<Entry>, Fault> {
        let text = match read_text(&self.0) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            other => other.map_err(|error| fault(&self.0, error))?,
        };
        match serde_json::from_str(&text).map_err(|error| fault(&self.0, error))? {
            Contents { version: VERSION, tokens } => Ok(tokens),
            Contents { version, .. } => {
                Err(fault(&self.0, format!("this file is version {version}: upgrade p25base")))
            }
        }
    }

    /// Every entry is compared, each in constant time.
    pub fn holder(&self, token: &str) -> Result<Option<Entry>, Fault> {
        let given = hash(token);
        let is_it = |entry: &Entry| {
            verify_slices_are_equal(entry.sha256.as_bytes(), given.as_bytes()).is_ok()
        };
        Ok(self.list()?.into_iter().filter(is_it).collect::<Vec<_>>().pop())
    }

    /// Returns the new token, which is never seen again.
    pub fn add(&self, name: &str, role: Role) -> Result<String, Fault> {
        if !(1..=MAX_NAME_CHARS).contains(&name.trim().chars().count())
            || name.contains(char::is_control)
            || RESERVED.contains(&name)
        {
            return Err(Fault(format!(
                "a token's name is one line of 1 to {MAX_NAME_CHARS} characters, and not {}",
                RESERVED.join(" or ")
            )));
        }
        let token = format!("p25_{}", hex::encode(entropy::seed()?));
        self.edit(|tokens| match tokens.iter().any(|entry| entry.name == name) {
            true => Err(Fault(format!("there is already a token named {name:?}; remove it first"))),
            false if tokens.len() >= MAX_TOKENS => {
                Err(Fault(format!("there are already {MAX_TOKENS} tokens, which is the limit")))
            }
            false => {
                tokens.push(Entry { name: name.to_owned(), role, sha256: hash(&token) });
                Ok(())
            }
        })?;
        Ok(token)
    }

    pub fn remove(&self, name: &str) -> Result<(), Fault> {
        self.edit(|tokens| {
            let index = tokens.iter().position(|entry| entry.name == name);
            index
                .map(|index| drop(tokens.remove(index)))
                .ok_or_else(|| Fault(format!("there is no token named {name:?}")))
        })
    }

    fn edit(&self, change: impl FnOnce(&mut Vec<Entry>) -> Result<(), Fault>) -> Result<(), Fault> {
        self.0.parent().map(std::fs::create_dir_all);
        let _lock = Lock::wait_for(&self.0.with_extension("lock"));
        let (mut tokens, is_new) = (self.list()?, !self.0.exists());
        change(&mut tokens)?;
        let text = serde_json::to_vec_pretty(&Contents { version: VERSION, tokens })
            .map_err(|error| fault(&self.0, error))?;
        // The service reads it as a user of its own, and hashes give nothing away.
        let written = write_atomically(&self.0, &text)
            .and_then(|()| if is_new { let_all_read(&self.0) } else { Ok(()) });
        written.map_err(|error| fault(&self.0, error))
    }
}
