//! `p25base replay`: the whole station on a recording, as fast as it can go.

use std::path::PathBuf;
use std::time::Duration;

use super::output;
use crate::clock::{Time, ms};
use crate::device::audio::recording::replay::Replay;
use crate::device::audio::wav::WavWriter;
use crate::device::files;
use crate::device::files::keyring_file::KeyringFile;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::{Fault, NoGateway, Radio};
use crate::engine::{Command, Engine};
use crate::modem::iq::Width;
use crate::settings::{PttMethod, Source};
use crate::station::events;

/// How long the station may run on after the recording, to send a response that it owes.
const RUN_ON: Duration = Duration::from_secs(5);
/// Long enough for what follows a response, but not for a retry.
const FOLLOW_UP: Duration = ms(150);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: super::recording::Args,
    /// Write what would have been sent, sample for sample beside the input
    #[arg(long, value_name = "OUT.wav")]
    tx: Option<PathBuf>,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, file: &SettingsFile) -> Result<(), Fault> {
    let mut settings = file.load()?;
    (settings.radio.source, settings.ptt.method) = (Source::SoundCard, PttMethod::AudioOnly);
    let recording = args.input.open(Width::Decoding)?;
    let bar = output::recording_progress(&recording);
    let writer = args
        .tx
        .as_deref()
        .map(|path| files::distinct(&args.input.path, path).and_then(|()| WavWriter::create(path)));
    let mut radio = Replay::new(recording, writer.transpose()?);
    let mut engine = Engine::new(&settings, 0);
    engine.controller.command(Command::Keys(KeyringFile::beside(file).keyring()?));
    let step = |engine: &mut Engine, radio: &mut Replay| -> Result<Time, Fault> {
        for event in engine.step(radio, &mut NoGateway)? {
            let text =
                || Some(format!("{:9.3}  {}", event.time.seconds(), events::to_text(&event)?));
            if let Some(line) = if args.json {
                events::to_json(&event).and_then(|object| serde_json::to_string(&object).ok())
            } else {
                text()
            } {
                bar.suspend(|| output::line(line))?;
            }
        }
        Ok(engine.controller.now())
    };
    while !radio.has_ended() {
        let now = step(&mut engine, &mut radio)?;
        bar.set_position(now.seconds() as u64);
    }
    // The silence after the end reaches the output only if something is sent.
    let end = engine.controller.now();
    let mut until = end + ms(10);
    while engine.controller.now() < until.min(end + RUN_ON) {
        let now = step(&mut engine, &mut radio)?;
        if engine.controller.owes_response() || engine.controller.in_call() {
            until = now + FOLLOW_UP;
        }
    }
    radio.finish()
}
