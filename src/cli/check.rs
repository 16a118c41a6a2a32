//! `p25base check`: opens all that the settings name, and listens. It never keys, and creates nothing.

use std::time::{Duration, Instant};

use super::{output, supervision};
use crate::api::Server;
use crate::device::audio::card;
use crate::device::files::keyring_file::KeyringFile;
use crate::device::files::pairing_file::PairingFile;
use crate::device::files::settings_file::SettingsFile;
use crate::device::system::lock::Stay;
use crate::engine::Transceiver;
use crate::engine::ports::{Fault, Outside};
use crate::journal::Reader;
use crate::link::encryption::KeyTrouble;
use crate::modem::measure::{self, Meter, Readings};
use crate::records;
use crate::settings::{PttMethod, SdrRole, Settings, Source};
use crate::wiring::{Feed, Wiring};

#[derive(clap::Args)]
pub struct Args {
    /// How long to listen
    #[arg(long, value_name = "S", default_value = "3", value_parser = super::within(1.0..=600.0))]
    seconds: f64,
}

pub fn run(args: &Args, file: SettingsFile) -> Result<(), Fault> {
    let settings = file.load()?;
    let found = if file.path().exists() {
        file.path().display().to_string()
    } else {
        "the defaults".to_owned()
    };
    let halt = supervision::halt_on_any_signal()?;
    let wiring =
        Wiring::new(Feed::Live(settings.radio.source), file, &settings, halt, Stay::Brief)?;
    let ptt = match (settings.radio.source, settings.ptt.method) {
        (Source::Simulator, _) => "SIMULATED: no radio is configured",
        (_, method) => PttMethod::LABELS
            .iter()
            .find(|(known, _)| *known == method)
            .map_or("", |(_, label)| label),
    };
    let length = Duration::from_secs_f64(args.seconds);
    let results = [
        ("Settings", Ok(format!("{found}, NAC {}", settings.radio.nac))),
        (
            "Storage",
            Reader::check(&wiring.feed.journal(&wiring.file, &settings))
                .and_then(|()| wiring.client_store(&settings).load())
                .map(|radios| format!("{} radios remembered", radios.len())),
        ),
        (
            "Terminals",
            PairingFile::beside(&wiring.file).names().map(|all| format!("{} paired", all.len())),
        ),
        ("Keys", keys(&wiring.file, &settings)),
        ("Records", records(&wiring.file, &settings)),
        (
            "Gateway",
            wiring
                .gateway(&settings, settings.network.address.addr())
                .map(|_| settings.network.address.to_string()),
        ),
        (
            "Serving",
            Server::check(&wiring.file, &settings).map(|addresses| match &addresses[..] {
                [] => "the API and metrics are off".to_owned(),
                _ => addresses.iter().map(ToString::to_string).collect::<Vec<_>>().join(" and "),
            }),
        ),
        (
            "Radio",
            match settings.radio.source {
                Source::P25cai => count_frames(&wiring, &settings, length),
                _ => listen(&wiring, &settings, length).map(|heard| format!("PTT: {ptt}. {heard}")),
            },
        ),
    ];
    for (name, result) in &results {
        match result {
            Ok(text) => output::line(format_args!("ok    {name:9} {text}"))?,
            Err(fault) => output::line(format_args!("FAIL  {name:9} {fault}"))?,
        }
    }
    if let Some(warning) = card::chime_warning(&settings) {
        output::line(format_args!("warn  {:9} {warning}", "Output"))?;
    }
    results.into_iter().try_for_each(|(_, result)| result.map(drop))
}

fn keys(file: &SettingsFile, settings: &Settings) -> Result<String, Fault> {
    let held = KeyringFile::beside(file).load()?;
    let keyed: Vec<_> =
        settings.radios.iter().filter_map(|radio| Some((radio.llid, radio.key_id?))).collect();
    // The simulator has keys of its own.
    match keyed
        .iter()
        .find(|(_, id)| !held.contains_key(id) && settings.radio.source != Source::Simulator)
    {
        Some(&(llid, id)) => Err(Fault(format!("radio {llid}: {}", KeyTrouble::Missing(id)))),
        None => Ok(format!("{} held, and {} radios set to encrypt", held.len(), keyed.len())),
    }
}

/// A URL is not asked, since its keeper would record the query.
fn records(file: &SettingsFile, settings: &Settings) -> Result<String, Fault> {
    for (kind, source) in &settings.records {
        let source = records::Source::new(source, file);
        source.look_over();
        source.trouble().map_or(Ok(()), |trouble| Err(Fault(format!("{kind}: {trouble}"))))?;
    }
    let kinds: Vec<&str> = settings.records.keys().map(String::as_str).collect();
    Ok(if kinds.is_empty() { "none are set up".to_owned() } else { kinds.join(", ") })
}

fn count_frames(wiring: &Wiring, settings: &Settings, length: Duration) -> Result<String, Fault> {
    let (mut site, start, mut frames) = (wiring.site(settings)?, Instant::now(), 0);
    while start.elapsed() < length && !wiring.halt.is_raised() {
        frames += site.receive()?.into_iter().flatten().count();
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(format!("{frames} frames came to {}.", settings.p25cai.listen))
}

/// Nothing is ever given to the transceiver to send.
fn listen(wiring: &Wiring, settings: &Settings, length: Duration) -> Result<String, Fault> {
    let mut radio = wiring.radio(settings)?;
    let (mut transceiver, mut meter) = (Transceiver::new(settings), Meter::for_station());
    let mut readings = Readings::new(settings.input_calibration());
    let (start, mut samples, mut busy, mut peak) = (Instant::now(), 0, 0, 1e-6_f32);
    let mut sdr = None;
    while start.elapsed() < length && !wiring.halt.is_raised() {
        let lamps = transceiver.step(&mut *radio)?.lamps;
        let audio = &transceiver.received;
        sdr = radio.take_monitored().pop().map(|monitored| monitored.status).or(sdr);
        samples += audio.len();
        busy += if lamps.busy.is_some() { audio.len() } else { 0 };
        peak = audio.iter().fold(peak, |peak, sample| peak.max(sample.abs()));
        meter
            .follow(audio, lamps.busy, transceiver.path())
            .iter()
            .for_each(|measurement| readings.add(measurement));
    }
    let busy_percent = (100 * busy)
        .checked_div(samples)
        .ok_or_else(|| Fault(radio.warning().unwrap_or("No audio arrived.".into())))?;
    let sdr = match (settings.sdr_role(), sdr) {
        (SdrRole::None, _) => String::new(),
        (_, None) => {
            return Err(Fault(radio.warning().unwrap_or("Nothing came from the SDR.".into())));
        }
        (_, Some(status)) => format!(" {status}"),
    };
    let heard = match readings.subject {
        Some(_) => format!("\n\n{}", measure::report(&readings)),
        None if peak < 1e-4 => {
            " That is silence: right for a closed squelch, but otherwise check the cable."
                .to_owned()
        }
        None => {
            " No signal was heard; key a radio during the check to have it measured.".to_owned()
        }
    };
    Ok(format!(
        "The input peaks at {:.0} dBFS, and the channel was busy {busy_percent}% of the time.{sdr}{heard}",
        20.0 * peak.log10()
    ))
}
