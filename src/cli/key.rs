//! `p25base key`: the keys that radios' data is encrypted with.

use std::io::{BufRead, IsTerminal, Read};
use std::path::PathBuf;

use zeroize::Zeroizing;

use super::output;
use crate::cai::cipher::KeyId;
use crate::device::files::fault;
use crate::device::files::key_container::Container;
use crate::device::files::keyring_file::{KeyringFile, NamedKey, NamedKeys};
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::Fault;

const LONGEST_LINE: usize = 4096;

// An ID is parsed here and not by clap, whose error would repeat a key that was given in its place.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Add an AES-256 key, or replace one. Its 64 hex digits are read from standard input, unechoed
    Add {
        /// The key ID in the radios, in decimal, or in hex after 0x
        id: String,
        #[command(flatten)]
        misplaced: Misplaced,
    },
    /// Add the AES-256 traffic keys in a KFDtool key container. Its password is read from standard input, unechoed
    Import {
        #[arg(value_name = "FILE.ekc")]
        container: PathBuf,
        #[command(flatten)]
        misplaced: Misplaced,
    },
    /// List the IDs and names
    List,
    /// Remove a key, at once
    Remove { id: String },
}

/// A secret that has been put on the command line.
#[derive(clap::Args)]
pub struct Misplaced {
    #[arg(hide = true)]
    words: Vec<String>,
}

/// A mistake in the settings must not keep a key from being removed.
pub fn run(command: Command, file: &SettingsFile) -> Result<(), Fault> {
    file.check_name()?;
    let keys = KeyringFile::beside(file);
    match command {
        Command::Add { misplaced, .. } | Command::Import { misplaced, .. } if !misplaced.words.is_empty() => Err(Fault(
            "a key or password is read from standard input, since a command line is kept in the shell's history. Clear that, and leave it out".into(),
        )),
        Command::Add { id, .. } => {
            let id: KeyId = id.parse().map_err(Fault)?;
            let key = secret(&format!("Key {id}, as 64 hex digits: "))?.parse();
            let key = key.map_err(|cause| Fault(format!("{cause}. Nothing was added")))?;
            add(&keys, NamedKeys::from([(id, NamedKey::new("", key))]))
        }
        Command::Import { container: path, .. } => {
            let container = Container::read(&path)?;
            let opened = container.open(&secret("Password: ")?).map_err(|cause| fault(&path, cause))?;
            opened.skipped.iter().try_for_each(output::line)?;
            match opened.keys.is_empty() {
                true => Err(fault(&path, "it has no AES-256 traffic key")),
                false => add(&keys, opened.keys),
            }
        }
        Command::List => keys.list()?.into_iter().try_for_each(|(id, name)| {
            output::line(format!("{:>5}  {:#06X}  AES-256  {name}", id.0, id.0).trim_end())
        }),
        Command::Remove { id } => {
            let id: KeyId = id.parse().map_err(Fault)?;
            keys.remove(id)?;
            let radios = file.load().map(|settings| settings.radios).unwrap_or_default();
            let count = radios.iter().filter(|radio| radio.key_id == Some(id)).count();
            if count > 0 {
                output::note(format_args!("Radios that are still set to key {id}, and can now pass no data: {count}."));
            }
            Ok(())
        }
    }
}

fn add(file: &KeyringFile, keys: NamedKeys) -> Result<(), Fault> {
    file.add(keys)?.iter().try_for_each(output::line)
}

/// One line, without its ending.
fn secret(prompt: &str) -> Result<Zeroizing<String>, Fault> {
    let unread = |error: std::io::Error| Fault(format!("cannot read standard input: {error}"));
    let (input, terminal) = (std::io::stdin(), console::Term::stderr());
    if input.is_terminal() {
        if !terminal.is_term() {
            return Err(Fault("typing cannot be hidden while standard error is redirected".into()));
        }
        terminal.write_str(prompt).map_err(unread)?;
        return terminal.read_secure_line().map(Zeroizing::new).map_err(unread);
    }
    let mut line = Zeroizing::new(String::with_capacity(LONGEST_LINE));
    input.lock().take(LONGEST_LINE as u64).read_line(&mut line).map_err(unread)?;
    Ok(Zeroizing::new(
        line.trim_start_matches('\u{FEFF}').trim_end_matches(['\r', '\n']).to_owned(),
    ))
}
