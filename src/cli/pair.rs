//! `p25base pair`: which terminals the station answers.

use std::path::PathBuf;

use super::output;
use crate::device::files::key_file;
use crate::device::files::pairing_file::PairingFile;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::Fault;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Pair a terminal, and write its key file. The station keeps only the public half
    Add {
        /// The dispatcher and the journal know it by this
        name: String,
        /// Where to write the key file, which then goes to the car
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Stop a terminal from working, at once
    Remove { name: String },
    /// List the names
    List,
}

/// A mistake in the settings must not keep a terminal from being removed.
pub fn run(command: Command, file: &SettingsFile) -> Result<(), Fault> {
    file.check_name()?;
    let pairings = PairingFile::beside(file);
    match command {
        Command::Add { name, output: path } => {
            let settings = file.load()?;
            key_file::check_free(&path)?;
            let key = pairings.add(&name, settings.network.address.addr())?;
            key_file::write(&path, &key_file::text(&key))
                .inspect_err(|_| drop(pairings.remove(&name)))?;
            output::note(format_args!(
                "Paired. Move {} to the car, and run there: p25base terminal --key FILE",
                path.display()
            ));
            Ok(())
        }
        Command::Remove { name } => pairings.remove(&name),
        Command::List => pairings.names()?.iter().try_for_each(output::line),
    }
}
