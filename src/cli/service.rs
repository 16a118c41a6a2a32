//! `p25base service`: the station as a Windows service.

use std::sync::Mutex;

use super::run::{Traffic, serve};
use super::supervision::Requests;
use super::{backup, output};
use crate::device::log_file::LogFile;
use crate::device::service;
use crate::device::settings_file::SettingsFile;
use crate::link::Role;
use crate::station::ports::Fault;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Install or upgrade the service. The first time, it gets a copy of your settings and journal
    Install {
        /// Run it as the system's own account, which TUN needs
        #[arg(long)]
        privileged: bool,
    },
    /// Start it now
    Start,
    /// Stop it, which releases PTT. It starts again with Windows
    Stop,
    /// Have it read its settings again
    Reload,
    /// Stop and remove it. Its settings and journal are kept
    Uninstall,
    /// What Windows itself starts.
    #[command(hide = true)]
    Run,
}

pub fn run(command: &Command, file: SettingsFile) -> Result<(), Fault> {
    let own = SettingsFile::locate(Some(service::settings_path()?));
    match *command {
        Command::Install { privileged } => install(&file, &own, privileged),
        Command::Start => match service::start()? {
            true => Ok(()),
            false => {
                let cause = log_of(&own).last_line().unwrap_or_default();
                Err(Fault(format!("the service stopped again. Its log ends: {cause}")))
            }
        },
        Command::Stop => service::stop(),
        Command::Reload => service::reload(),
        Command::Uninstall => service::uninstall(),
        Command::Run => {
            let requests = Requests::start(tracing::Level::INFO, Mutex::new(log_of(&file)));
            service::dispatch(requests.handler(), move || {
                serve(file.clone(), file.load()?, Role::Station, &requests, Traffic::Untold)
            })
        }
    }
}

fn log_of(file: &SettingsFile) -> LogFile {
    LogFile(file.path().with_extension("log"))
}

fn install(given: &SettingsFile, own: &SettingsFile, privileged: bool) -> Result<(), Fault> {
    let (path, is_new) = (own.path().display(), !own.path().exists());
    service::install(privileged, || if is_new { furnish(given, own) } else { Ok(()) })?;
    output::line(format_args!(
        "The service is installed, and starts with Windows. Its settings are {}{path}.\n\
         Make a token for each console, and start it:\n\n  \
         p25base token add NAME --role technician --config \"{path}\"\n  \
         p25base service start",
        if is_new { "now in " } else { "still those in " },
    ))
}

/// Gives the service the station that has been set up in the console, with the API on.
fn furnish(given: &SettingsFile, own: &SettingsFile) -> Result<(), Fault> {
    let old = given.load()?;
    backup::copy_station(given, &old, own)?;
    let mut new = old.clone();
    (new.api.enabled, new.storage.folder) = (true, String::new());
    // A certificate of the user's own has been copied to where the station keeps one.
    (new.api.certificate, new.api.key) = Default::default();
    own.save(&old, &new)
}
