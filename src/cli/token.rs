//! `p25base token`: who may use the API.

use super::output;
use crate::api::Identity;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::Fault;
use crate::station::Role;
use crate::station::Tokens;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a token, and print it. It is not shown again
    Add {
        /// Whose it is. The journal records what is done with it under this name
        name: String,
        #[arg(long, value_enum)]
        role: Role,
    },
    /// Stop a token from working, at once
    Remove { name: String },
    /// List the names and their roles
    List,
    /// Print the fingerprint of the station's certificate, for consoles to pin
    Fingerprint,
}

/// A mistake in the settings must not keep a token from being removed.
pub fn run(command: Command, file: &SettingsFile) -> Result<(), Fault> {
    file.check_name()?;
    let tokens = Tokens::beside(file);
    match command {
        Command::Add { name, role } => {
            let (settings, token) = (file.load()?, tokens.add(&name, role)?);
            if !settings.api.enabled {
                output::note(format_args!(
                    "The API is off: set enabled = true under [api] in {}.",
                    file.path().display()
                ));
            }
            output::line(token)
        }
        Command::Remove { name } => tokens.remove(&name),
        Command::List => tokens.list()?.iter().try_for_each(|entry| {
            output::line(format_args!("{:10}  {}", entry.role.word(), entry.name))
        }),
        Command::Fingerprint => output::line(fingerprint(file)?),
    }
}

fn fingerprint(file: &SettingsFile) -> Result<String, Fault> {
    let settings = file.load()?;
    let identity = Identity::of(file, &settings);
    let is_missing = identity.certificate.try_exists().is_ok_and(|exists| !exists);
    if !settings.api.uses_tls() {
        Err(Fault("the API has no TLS, since it is on loopback".into()))
    } else if settings.api.certificate.is_empty() && is_missing {
        Err(Fault(
            "the station makes its certificate when it first starts; start it, and ask again"
                .into(),
        ))
    } else {
        identity.fingerprint()
    }
}
