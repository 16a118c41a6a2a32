//! `p25base clients`: lists, imports and exports the client table.

use std::path::PathBuf;

use serde_json::json;

use super::output;
use crate::device::files::client_file;
use crate::device::files::settings_file::SettingsFile;
use crate::device::files::spreadsheet;
use crate::engine::ports::Fault;
use crate::link::clients::{Client, Clients};

#[derive(clap::Args)]
pub struct Args {
    /// Add the radios in a CSV file to the settings; a running station sees them after Reload in the console, or SIGHUP to `run`
    #[arg(long, value_name = "IN.csv")]
    import: Option<PathBuf>,
    /// Write the table to a CSV file
    #[arg(long, value_name = "OUT.csv")]
    export: Option<PathBuf>,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, file: &SettingsFile) -> Result<(), Fault> {
    let mut settings = if args.import.is_some() { file.load_or_default() } else { file.load() }?;
    if let Some(path) = &args.import {
        let (merged, count) = spreadsheet::import(path, &settings)?;
        file.save(&settings, &merged)?;
        let keyed = merged.radios.iter().filter(|radio| radio.key_id.is_some()).count();
        output::note(format_args!(
            "Radios imported: {count}. With a key ID, in all: {keyed}. A running station must be told to reload."
        ));
        settings = merged;
    }
    let mut table = Clients::new(settings.policy());
    table.restore(client_file::load(&file.companion(&settings, client_file::EXTENSION))?);
    let clients: Vec<Client> = table.iter().cloned().collect();
    if let Some(path) = &args.export {
        return spreadsheet::export(path, &clients);
    }
    clients.iter().try_for_each(|client| {
        let Client { llid, name, alias, address, fixed, last_heard, status, .. } = client;
        if !args.json {
            let address = address.map_or("-".to_owned(), |address| address.to_string());
            let key = client.key_in_use().map(|key| format!("  (key {key})")).unwrap_or_default();
            return output::line(format_args!("{llid:>8}  {address:15}  {}{key}", client.label()));
        }
        output::json(&json!({
            "llid": llid,
            "name": name,
            "address": address,
            "fixed": fixed,
            "last_heard": last_heard,
            "alias": alias,
            "key_id": client.key_in_use(),
            "status": status.map(|report| report.status),
        }))
    })
}
