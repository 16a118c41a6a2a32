//! `p25base simulate`: a load test over the simulated channel.

use super::{count, output, within};
use crate::sim::channel::Conditions;
use crate::sim::load::LoadTest;
use crate::station::ports::Fault;

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, value_name = "N", default_value = "1", value_parser = count::<1, 4096>)]
    mobiles: u32,
    /// In all, shared among the mobiles
    #[arg(long, value_name = "N", default_value = "100", value_parser = count::<1, 10_000_000>)]
    queries: u32,
    /// Send queries and answers without acknowledgement
    #[arg(long)]
    unconfirmed: bool,
    /// The share of the channel's time that the queries ask for
    #[arg(long, value_name = "F", default_value = "0.35", value_parser = within(0.01..=10.0))]
    load: f64,
    /// The share of the channel's time that talkers ask for
    #[arg(long, value_name = "F", default_value = "0", value_parser = within(0.0..=0.9))]
    voice_load: f64,
    /// Signal to noise ratio, as Eb/N0 in dB
    #[arg(long, value_name = "DB", default_value = "20", value_parser = within(0.0..=60.0))]
    ebn0: f64,
    /// Rayleigh fading with this Doppler shift; 0 for none
    #[arg(long, value_name = "HZ", default_value = "0", value_parser = within(0.0..=200.0))]
    fading: f64,
    /// The station sends an ACK and the answer in one key-up
    #[arg(long)]
    combine: bool,
    /// Flood the gateway with datagrams, and the air with new LLIDs and unfinished fragments
    #[arg(long)]
    flood: bool,
    #[arg(long, value_name = "N", default_value = "1", value_parser = super::seed)]
    seed: u64,
    /// Print the results as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<(), Fault> {
    let test = LoadTest {
        mobiles: args.mobiles,
        queries: args.queries.into(),
        confirmed: !args.unconfirmed,
        offered_load: args.load,
        voice_load: args.voice_load,
        conditions: Conditions {
            doppler_hz: args.fading as f32,
            ..Conditions::steady(args.ebn0 as f32)
        },
        combine: args.combine,
        flood: args.flood,
        seed: args.seed,
    };
    let bar = output::progress(Some(test.queries), "queries");
    let results = test.run(|done| bar.set_position(done))?;
    drop(bar);
    if args.json { output::json(&results) } else { output::table(&results) }
}
