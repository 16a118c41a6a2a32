//! `p25base pattern`: a test pattern, as a WAV file.

use std::path::PathBuf;
use std::time::Duration;

use crate::device::audio::wav;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::Fault;
use crate::modem::modulator::NOMINAL_LEVEL_PERCENT;
use crate::modem::pattern::Pattern;

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_enum)]
    name: Pattern,
    #[arg(long, value_name = "S", default_value = "10", value_parser = super::within(0.01..=600.0))]
    seconds: f64,
    #[arg(short, long, value_name = "OUT.wav")]
    output: PathBuf,
}

pub fn run(args: &Args, file: &SettingsFile) -> Result<(), Fault> {
    let audio = args.name.audio(Duration::from_secs_f64(args.seconds), NOMINAL_LEVEL_PERCENT);
    wav::write(
        &args.output,
        &super::droop(file).undroop(audio, NOMINAL_LEVEL_PERCENT, Duration::ZERO),
    )
}
