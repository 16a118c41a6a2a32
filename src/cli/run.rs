//! `p25base run`: the station without a window.

use std::sync::Arc;
use std::time::Duration;

use super::{events, output};
use crate::cai::Llid;
use crate::device::metrics::Metrics;
use crate::device::settings_file::SettingsFile;
use crate::link::Role;
use crate::settings::Source;
use crate::station::ports::Fault;
use crate::station::{Event, EventKind, Station};
use crate::wiring::{Feed, Wiring};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum RoleName {
    Station,
    /// A subscriber, which registers with a station to get its address
    Mobile,
}

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, value_enum, default_value = "station")]
    role: RoleName,
    /// The mobile's own LLID
    #[arg(long, value_name = "N", required_if_eq("role", "mobile"))]
    llid: Option<Llid>,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, file: SettingsFile) -> Result<(), Fault> {
    let settings = file.load()?;
    let source = settings.radio.source;
    let role = match (args.role, args.llid) {
        (RoleName::Station, None) => Role::Station,
        (RoleName::Station, Some(_)) => return Err(Fault("--llid goes with --role mobile".into())),
        _ if source == Source::Simulator => {
            return Err(Fault(
                "a mobile needs radio.source to be \"sound-card\" or \"udp\"".into(),
            ));
        }
        (RoleName::Mobile, llid) => Role::Mobile(
            llid.filter(|llid| llid.is_radio()).ok_or(Fault("that LLID is reserved".into()))?,
        ),
    };
    let halt = super::prepare_for_radio(tracing::Level::INFO)?;
    match (source, settings.why_not_transmit()) {
        (Source::Simulator, _) => {
            tracing::warn!("SIMULATED channel: no radio is configured in {}", file.path().display())
        }
        (_, Some(reason)) => tracing::warn!("receiving only: {reason}"),
        _ => tracing::info!("starting, with NAC {}", settings.radio.nac),
    }
    let wiring = Wiring::new(Feed::Live(source), file, &settings, halt.clone())?;
    let metrics =
        settings.metrics.enabled.then(|| Metrics::serve(settings.metrics.listen)).transpose()?;
    let station = Station::start(settings, role, Arc::new(wiring), None, || {})?;
    while !halt.is_raised() && station.is_running() {
        if let (Some(metrics), Ok(snapshot)) = (&metrics, station.snapshots.try_recv()) {
            metrics.update(snapshot);
        }
        if let Ok(event) = station.events.recv_timeout(Duration::from_millis(250)) {
            report(&event, args.json)?;
        }
    }
    let remaining = station.events.clone();
    drop(station);
    remaining.try_iter().try_for_each(|event| report(&event, args.json))?;
    if halt.saw_panic() {
        return Err(Fault("stopped by an internal error; PTT has been released".into()));
    }
    tracing::info!("stopped");
    Ok(())
}

fn report(event: &Event, json: bool) -> Result<(), Fault> {
    match (&event.kind, events::to_text(event)) {
        // A device that has never worked is a mistake in the settings; one that is lost may return.
        (EventKind::Alarm(alarm), _) if alarm.at_start => {
            return Err(Fault(alarm.text.clone()));
        }
        (EventKind::Alarm(alarm), _) => tracing::error!("{}", alarm.text),
        (_, Some(text)) if !json => tracing::info!("{text}"),
        _ => {}
    }
    events::to_json(event).filter(|_| json).map_or(Ok(()), |object| output::json(&object))
}
