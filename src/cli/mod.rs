//! The command line: one file a subcommand.

mod backup;
mod capacity;
mod chart;
mod check;
mod clients;
mod decode;
mod devices;
mod encode;
mod generate;
mod journal;
mod key;
mod measure;
mod output;
mod pair;
mod pattern;
mod recording;
mod records;
mod replay;
mod run;
mod service;
mod shell;
mod simulate;
mod supervision;
mod sweep;
mod terminal;
mod token;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::device::files::settings_file::SettingsFile;
use crate::device::system::terminal as shell_window;
use crate::engine::ports::Fault;
use crate::settings::Transmit;

/// An APCO Project 25 packet-data base station. With no command, opens the operator's console.
#[derive(Parser)]
#[command(name = "p25base", version)]
struct Cli {
    /// The settings file [default: p25base.toml in your configuration folder]
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    station: shell::Connect,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run the station without a window
    Run(run::Args),
    /// Install, start or stop the Windows service
    #[command(subcommand)]
    Service(service::Command),
    /// Send a text through a running station
    Send(shell::Send),
    /// Say how a running station is; fails unless it is healthy
    Status(shell::Status),
    /// Acknowledge a radio's emergency on a running station
    Acknowledge(shell::Acknowledge),
    /// Add, remove or list the API's tokens
    #[command(subcommand)]
    Token(token::Command),
    /// Pair, remove or list the cars' terminals
    #[command(subcommand)]
    Pair(pair::Command),
    /// Add, import, remove or list the keys that radios' data is encrypted with
    #[command(subcommand)]
    Key(key::Command),
    /// Try a source of records, at the station
    Records(records::Args),
    /// Open the car's terminal, to look records up and write to dispatch
    Terminal(Box<terminal::Args>),
    /// Write one transmission to a WAV file
    Encode(encode::Args),
    /// List every data unit in a recording; with --config, that station's keys decrypt it
    Decode(decode::Args),
    /// Run the whole station on a recording, touching no device
    Replay(replay::Args),
    /// Run a load test over the simulated channel
    Simulate(simulate::Args),
    /// Plot packet success against Eb/N0 on the simulated channel
    Sweep(sweep::Args),
    /// Write a test pattern to a WAV file
    Pattern(pattern::Args),
    /// Measure the signal quality of a recording
    Measure(measure::Args),
    /// Check a set-up without keying
    Check(check::Args),
    /// Search or export the journal, newest first
    Journal(journal::Args),
    /// Copy the settings, client table and journal to a folder, even while the station runs
    Backup(backup::Args),
    /// List, import or export the client table
    Clients(clients::Args),
    /// Print the example settings, the manual page or shell completions
    Generate(generate::Args),
    /// List the sound devices, serial ports and HID devices
    Devices(devices::Args),
}

/// Runs p25base with this process's arguments.
pub fn main() -> ExitCode {
    shell_window::attach();
    let matches = in_any_case(Cli::command()).get_matches();
    let Cli { config, station, command } =
        Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let file = SettingsFile::locate(config);
    let result = match command {
        None => console(file, &station).inspect_err(|fault| shell_window::show_if_unseen(&fault.0)),
        Some(Command::Send(args)) => shell::send(&args, &station, &file),
        Some(Command::Status(args)) => shell::status(&args, &station, &file),
        Some(Command::Acknowledge(args)) => shell::acknowledge(&args, &station, &file),
        Some(_) if station.is_given() => Err(Fault("--connect, --token-file and --fingerprint are for the console, send, status and acknowledge".into())),
        Some(Command::Token(command)) => token::run(command, &file),
        Some(Command::Records(args)) => records::run(&args, &file),
        Some(Command::Pair(command)) => pair::run(command, &file),
        Some(Command::Key(command)) => key::run(command, &file),
        Some(Command::Terminal(args)) => terminal::run(&args, &file).inspect_err(|fault| shell_window::show_if_unseen(&fault.0)),
        Some(Command::Run(args)) => run::run(&args, file),
        Some(Command::Service(command)) => service::run(&command, file),
        Some(Command::Backup(args)) => backup::run(&args, &file),
        Some(Command::Encode(args)) => encode::run(&args, &file),
        Some(Command::Decode(args)) => decode::run(&args, &file),
        Some(Command::Replay(args)) => replay::run(&args, &file),
        Some(Command::Simulate(args)) => simulate::run(&args),
        Some(Command::Sweep(args)) => sweep::run(&args),
        Some(Command::Pattern(args)) => pattern::run(&args, &file),
        Some(Command::Measure(args)) => measure::run(&args, &file),
        Some(Command::Check(args)) => check::run(&args, file),
        Some(Command::Journal(args)) => journal::run(args, &file),
        Some(Command::Clients(args)) => clients::run(&args, &file),
        Some(Command::Generate(args)) => generate::run(&args),
        Some(Command::Devices(args)) => devices::run(&args),
    };
    match result {
        Err(fault) if fault != output::closed() => {
            output::note(format_args!("p25base: {fault}"));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

#[cfg(feature = "gui")]
fn console(file: SettingsFile, station: &shell::Connect) -> Result<(), Fault> {
    let target = station.connect.clone().map(|url| station.target(url, &file)).transpose()?;
    crate::console::open(file, target, supervision::halt_on_any_signal()?)
}

#[cfg(not(feature = "gui"))]
fn console(_file: SettingsFile, _station: &shell::Connect) -> Result<(), Fault> {
    Err(Fault("this build has no console; use `p25base run`".into()))
}

/// Lets every choice be typed in any letter case.
fn in_any_case(command: clap::Command) -> clap::Command {
    let relax = |arg: clap::Arg| {
        let is_choice = !arg.get_possible_values().is_empty() && arg.get_action().takes_values();
        arg.ignore_case(is_choice)
    };
    command.mut_args(relax).mut_subcommands(in_any_case)
}

/// For the commands that write audio, which take only the droop from the settings, and so do without them.
fn droop(file: &SettingsFile) -> Transmit {
    let loaded = file
        .load()
        .inspect_err(|fault| output::note(format_args!("{fault}. No droop is made up for.")));
    loaded.unwrap_or_default().transmit
}

/// For clap: a count in decimal or hex.
fn count<const MIN: u32, const MAX: u32>(text: &str) -> Result<u32, String> {
    let number =
        crate::cai::parse_number(text, "a count", MAX).ok().filter(|&number| number >= MIN);
    number.ok_or_else(|| format!("give a whole number from {MIN} to {MAX}"))
}

/// For clap: a seed in decimal or hex.
fn seed(text: &str) -> Result<u64, std::num::ParseIntError> {
    text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| u64::from_str_radix(hex, 16))
}

/// For clap: a real number within limits.
fn within(limits: std::ops::RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| limits.contains(number));
        number.ok_or_else(|| format!("give a number from {} to {}", limits.start(), limits.end()))
    }
}
