//! The arguments that name a recording.

use std::path::PathBuf;

use super::output;
use crate::device::audio::recording::{IqFormat, Recording, Request};
use crate::engine::ports::Fault;
use crate::modem::iq::Width;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Audio (WAV, FLAC, MP3, Ogg) or I/Q (WAV, SigMF, raw); - is a WAV or raw s16le audio on standard input
    #[arg(value_name = "IN")]
    pub path: PathBuf,
    /// It is I/Q of this format [default: what its name or its contents show]
    #[arg(long, value_name = "FORMAT", value_enum, ignore_case = true)]
    iq: Option<IqFormat>,
    /// The sample rate of raw samples, such as 2400000 or 2.4e6
    #[arg(long, value_name = "HZ", value_parser = super::within(1.0..=1e9))]
    rate: Option<f64>,
    /// Where the channel lies from the centre of I/Q [default: the centre, or else the strongest signal]
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, value_parser = super::within(-1e9..=1e9))]
    offset_hz: Option<f64>,
}

impl Args {
    pub fn open(&self, width: Width) -> Result<Recording, Fault> {
        let Args { ref path, iq, rate, offset_hz } = *self;
        let rate = rate.map(|rate| rate.round() as u32);
        let recording =
            Recording::open(&Request { path: path.clone(), iq, rate, offset_hz }, width)?;
        if let Some(tuning) =
            recording.tuning().filter(|tuning| offset_hz.is_none() && tuning.channel_hz != 0.0)
        {
            output::note(format_args!(
                "Listening to the strongest signal, {:+} Hz from the centre; --offset-hz chooses another.",
                tuning.channel_hz
            ));
        }
        Ok(recording)
    }
}
