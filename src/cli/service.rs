//! `p25base service`: the station as a Windows service.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::run::{Traffic, serve};
use super::supervision::Requests;
use super::{backup, output};
use crate::device::files::keyring_file::KeyringFile;
use crate::device::files::log_file::LogFile;
use crate::device::files::settings_file::SettingsFile;
use crate::device::system::service;
use crate::engine::ports::Fault;
use crate::link::Endpoint;
use crate::settings::{Settings, Source};

/// A card that is not there yet, as just after power-up, is tried again this often.
const RETRY: Duration = Duration::from_secs(5);
const GLANCE: Duration = Duration::from_millis(100);
/// In the log, before the reason that the station is not running.
const RETRYING: &str =
    "the station cannot start, and is tried every five seconds until `p25base service stop`: ";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Install or upgrade the service. The first time, it gets a copy of your settings and journal
    Install {
        /// Run it as the system's own account, which TUN needs. An upgrade keeps that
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
        Command::Start => start(&own),
        Command::Stop => service::stop(),
        Command::Reload => service::reload(),
        Command::Uninstall => service::uninstall(),
        Command::Run => {
            let requests = Requests::start(tracing::Level::INFO, Mutex::new(log_of(&file)));
            service::dispatch(requests.handler(), move || persist(&file, &requests))
        }
    }
}

fn log_of(file: &SettingsFile) -> LogFile {
    LogFile(file.path().with_extension("log"))
}

/// The service stays up between tries. If Windows restarted it instead, it would mostly be stopped,
/// and a stop would not call off the restart that was due.
fn persist(file: &SettingsFile, requests: &Requests) -> Result<(), Fault> {
    while !requests.halt.is_raised() {
        let attempt = |settings: Settings| {
            serve(file.clone(), settings, Endpoint::Station, requests, Traffic::Untold)
        };
        match file.load().and_then(attempt) {
            Err(fault) if !requests.halt.is_raised() => tracing::error!("{RETRYING}{fault}"),
            outcome => return outcome,
        }
        let failed = Instant::now();
        while failed.elapsed() < RETRY && !requests.halt.is_raised() {
            std::thread::sleep(GLANCE);
        }
    }
    Ok(())
}

fn start(own: &SettingsFile) -> Result<(), Fault> {
    let is_up = service::start()?;
    let last = log_of(own).last_line().unwrap_or_default();
    match last.split_once(RETRYING) {
        Some((_, cause)) => Err(Fault(format!("{RETRYING}{cause}"))),
        None if is_up => Ok(()),
        None => Err(Fault(format!("the service stopped again. Its log ends: {last}"))),
    }
}

fn install(given: &SettingsFile, own: &SettingsFile, privileged: bool) -> Result<(), Fault> {
    let (path, from, is_new) = (own.path().display(), given.path().display(), !own.path().exists());
    if is_new && !given.path().exists() {
        return Err(Fault(format!(
            "there are no settings in {from}. Set the station up in the console first. If that was under another account, name its settings with --config."
        )));
    }
    service::install(privileged, || if is_new { furnish(given, own) } else { Ok(()) })?;
    output::line("The service is installed, and starts with Windows.")?;
    output::line(match is_new {
        true => format!("Its settings are {path}, copied from {from}."),
        false => format!("It keeps its settings, {path}. Nothing was taken from {from}."),
    })?;
    if own.load().is_ok_and(|settings| settings.radio.source == Source::Simulator) {
        output::line("They name no radio, so the channel will be SIMULATED.")?;
    }
    output::line(format_args!(
        "Make a token for each console, and start it:\n\n  \
         p25base token add NAME --role technician --config \"{path}\"\n  \
         p25base service start"
    ))
}

/// Gives the service the station that has been set up in the console, with the API on.
fn furnish(given: &SettingsFile, own: &SettingsFile) -> Result<(), Fault> {
    let old = given.load()?;
    backup::copy_station(given, &old, own)?;
    let keys = KeyringFile::beside(given).load()?;
    if !keys.is_empty() {
        KeyringFile::beside(own).add(keys)?;
    }
    let mut new = backup::side_by_side(&old);
    new.api.enabled = true;
    own.save(&old, &new)
}
