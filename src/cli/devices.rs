//! `p25base devices`: the names to put in the settings.

use serde_json::json;

use super::output;
use crate::device::audio::card::{self, Listing, Side};
use crate::device::keying;
use crate::engine::describe::printable;
use crate::engine::ports::Fault;

#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<(), Fault> {
    let groups = [
        ("input", "Sound inputs (audio.input)", card::try_list(Side::Input)?),
        ("output", "Sound outputs (audio.output)", card::try_list(Side::Output)?),
        ("serial", "Serial ports (ptt.port)", keying::ports()),
        ("hid", "HID devices for CM108 keying (ptt.port)", keying::hid_devices()),
    ];
    for (kind, title, listings) in groups {
        if !args.json {
            output::line(format_args!(
                "{title}:{}",
                if listings.is_empty() { " none found" } else { "" }
            ))?;
        }
        for Listing { name, description } in listings {
            if args.json {
                output::json(&json!({ "kind": kind, "name": name, "description": description }))?;
            } else {
                output::line(printable(&format!("  {name:32} {description}")))?;
            }
        }
    }
    Ok(())
}
