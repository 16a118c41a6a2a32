//! `p25base simulate`: a load test, or a whole fleet in a scenario, over the simulated channel.

use std::path::PathBuf;

use super::{capacity, count, output, within};
use crate::car::Manner;
use crate::clock::ms;
use crate::device::files;
use crate::engine::ports::Fault;
use crate::settings::{Faults, Real, ReceivePath, Settings};
use crate::sim::channel::Conditions;
use crate::sim::load::LoadTest;
use crate::sim::radio::Hookup;
use crate::sim::repeater::Tail;
use crate::sim::scenario::{Plot, Scenario};
use crate::sim::world::Terrain;

const SCENARIO_MOBILES: u32 = 30;
/// The fleets that are drawn, if only the largest is given.
const SIZES: u32 = 5;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Squelch {
    Open,
    Closed,
}

#[derive(clap::Args)]
pub struct Args {
    /// In the place of the load test, a fleet of Motorolas with their factory timers
    #[arg(long, value_enum, value_name = "NAME", conflicts_with_all = ["queries", "unconfirmed", "load", "flood", "terminals"])]
    scenario: Option<Plot>,
    /// A scenario takes a list too, such as 10,30,100 [default: 1, or 30 in a scenario]
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = count::<1, 4096>)]
    mobiles: Vec<u32>,
    /// Draw a scenario against the size of the fleet: each in the list, or five up to the one given
    #[arg(short, long, value_name = "OUT.svg", requires = "scenario")]
    output: Option<PathBuf>,
    /// In all, shared among the mobiles
    #[arg(long, value_name = "N", default_value = "100", value_parser = count::<1, 10_000_000>)]
    queries: u32,
    /// Send queries and answers without acknowledgement
    #[arg(long)]
    unconfirmed: bool,
    /// The mobiles are paired terminals, whose queries are encrypted
    #[arg(long, conflicts_with = "unconfirmed")]
    terminals: bool,
    /// Each of their queries begins with a handshake
    #[arg(long, requires = "terminals")]
    handshakes: bool,
    /// Restart the station, and each terminal, at random about this often; the terminals write texts too
    #[arg(long, value_name = "S", requires = "terminals", value_parser = count::<20, 86_400>)]
    restart_every: Option<u32>,
    /// The share of the channel's time that the queries ask for
    #[arg(long, value_name = "F", default_value = "0.35", value_parser = within(0.01..=10.0))]
    load: f64,
    /// The share of the channel's time that talkers ask for [default: 0, or 0.5 in an incident]
    #[arg(long, value_name = "F", value_parser = within(0.0..=0.9))]
    voice_load: Option<f64>,
    /// Signal to noise ratio, as Eb/N0 in dB
    #[arg(long, value_name = "DB", default_value = "20", value_parser = within(0.0..=60.0))]
    ebn0: f64,
    /// Rayleigh fading with this Doppler shift; 0 for none
    #[arg(long, value_name = "HZ", default_value = "0", value_parser = within(0.0..=200.0))]
    fading: f64,
    /// The width of every receiver's IF filter
    #[arg(long, value_name = "HZ", default_value = "7800", value_parser = within(6000.0..=16_000.0))]
    if_width: f64,
    /// Talkers are this strong, as Eb/N0 in dB, or up to 25 dB stronger [default: as the mobiles]
    #[arg(long, value_name = "DB", value_parser = within(-10.0..=60.0), allow_negative_numbers = true)]
    talker_ebn0: Option<f64>,
    /// Mobiles are up to this much stronger than --ebn0, so that one may capture a receiver from another
    #[arg(long, value_name = "DB", default_value = "0", value_parser = within(0.0..=40.0))]
    spread: f64,
    /// The mobiles cannot hear each other
    #[arg(long)]
    hidden: bool,
    /// How the station's radio has its squelch
    #[arg(long, value_enum, default_value = "open")]
    squelch: Squelch,
    /// Close the squelch, and let it pass noise for this long after each carrier
    #[arg(long, value_name = "MS", value_parser = count::<0, 500>)]
    squelch_tail: Option<u32>,
    /// What lies between the station's discriminator and its sound card
    #[arg(long, value_enum, value_name = "PATH", default_value = "flat")]
    audio_path: ReceivePath,
    /// The station's input level; at 0 full scale is 12 kHz of deviation
    #[arg(long, value_name = "DB", default_value = "0", value_parser = within(-40.0..=24.0), allow_negative_numbers = true)]
    level: f64,
    /// The delay of the station's sound card, each way
    #[arg(long, value_name = "MS", default_value = "0", value_parser = count::<0, 200>)]
    card_delay: u32,
    /// Go through a repeater, whose carrier hangs on for this long
    #[arg(long, value_name = "MS", value_parser = count::<0, 5000>)]
    repeater: Option<u32>,
    /// The repeater is a P25 one: it repeats 150 ms late, and fills its tail with terminators
    #[arg(long, requires = "repeater")]
    terminators: bool,
    /// The station hears while it transmits, its own signal too
    #[arg(long)]
    duplex: bool,
    /// The station sends an ACK and the answer in one key-up
    #[arg(long)]
    combine: bool,
    /// Every radio has a key, and encrypts its data with P25's AES-256
    #[arg(long, conflicts_with = "restart_every")]
    encrypted: bool,
    /// Flood the gateway with datagrams, and the air with new LLIDs and unfinished fragments
    #[arg(long)]
    flood: bool,
    #[arg(long, value_name = "N", default_value = "1", value_parser = super::seed)]
    seed: u64,
    /// Print the results as one JSON object for each run
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<(), Fault> {
    let squelch_tail = args.squelch_tail.or((args.squelch == Squelch::Closed).then_some(0));
    let test = LoadTest {
        mobiles: args.mobiles.first().copied().unwrap_or(1),
        queries: args.queries.into(),
        confirmed: !args.unconfirmed,
        offered_load: args.load,
        voice_load: args.voice_load.unwrap_or(0.0),
        conditions: Conditions {
            doppler_hz: args.fading as f32,
            if_width_hz: args.if_width as f32,
            ..Conditions::steady(args.ebn0 as f32)
        },
        terrain: Terrain {
            weakest_talker_db: args.talker_ebn0.map(|db| db as f32),
            spread_db: args.spread as f32,
            hidden: args.hidden,
            repeater: args
                .repeater
                .map(|length| Tail { length: ms(length.into()), terminators: args.terminators }),
        },
        hookup: Hookup {
            squelch_tail: squelch_tail.map(|length| ms(length.into())),
            card_delay: ms(args.card_delay.into()),
        },
        faults: Faults {
            receive_path: args.audio_path,
            receive_gain_db: Real(args.level),
            second_receiver: args.duplex,
            ..Settings::default().faults
        },
        combine: args.combine,
        encrypted: args.encrypted,
        flood: args.flood,
        terminals: args.terminals.then_some(if args.handshakes {
            Manner::Passing
        } else {
            Manner::Staying
        }),
        restart_every: args.restart_every.map(|seconds| ms(1000) * seconds),
        seed: args.seed,
    };
    if let Some(plot) = args.scenario {
        return run_scenario(args, plot, test);
    } else if args.mobiles.len() > 1 {
        return Err(Fault("--mobiles takes a list only with --scenario".into()));
    }
    let bar = output::progress(Some(test.queries), "queries");
    let results = test.run(|done| bar.set_position(done))?;
    drop(bar);
    if args.json { output::json(&results) } else { output::table(&results) }
}

/// On the channel that the load `test` would have had.
fn run_scenario(args: &Args, plot: Plot, test: LoadTest) -> Result<(), Fault> {
    let LoadTest { conditions, terrain, hookup, faults, combine, encrypted, seed, .. } = test;
    let mut sizes =
        if args.mobiles.is_empty() { vec![SCENARIO_MOBILES] } else { args.mobiles.clone() };
    if let (Some(_), &[largest]) = (&args.output, &sizes[..]) {
        sizes = (1..=SIZES).map(|step| (largest * step).div_ceil(SIZES)).collect();
    }
    if let Some(path) = &args.output {
        let folder = std::path::absolute(path).and_then(|path| path.with_file_name("").metadata());
        folder.and_then(|_| files::could_write(path)).map_err(|error| files::fault(path, error))?;
    }
    sizes.sort_unstable();
    sizes.dedup();
    let mut reports = Vec::new();
    for mobiles in sizes {
        let (voice_load, faults) = (args.voice_load, faults.clone());
        let scenario = Scenario {
            plot,
            mobiles,
            voice_load,
            conditions,
            terrain,
            hookup,
            faults,
            combine,
            encrypted,
            seed,
        };
        let bar = output::progress(Some(mobiles.into()), "radios briefed");
        let report = scenario.run(|briefed| bar.set_position(briefed))?;
        drop(bar);
        if args.json { output::json(&report) } else { capacity::print(&report) }?;
        reports.push(report);
    }
    let Some(path) = &args.output else { return Ok(()) };
    capacity::draw(path, &reports).map_err(|error| files::fault(path, error))
}
