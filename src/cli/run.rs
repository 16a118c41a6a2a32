//! `p25base run`: the station without a window.

use std::sync::Arc;
use std::time::Duration;

use super::output;
use super::supervision::{self, Requests};
use crate::api::Server;
use crate::cai::Llid;
use crate::device::audio::card;
use crate::device::files::settings_file::SettingsFile;
use crate::device::system::lock::Lock;
use crate::engine::ports::Fault;
use crate::engine::{Event, EventKind, Halt};
use crate::link::Endpoint;
use crate::settings::{Settings, Source};
use crate::station::{self, Caller, Handle, Options, Order, Seat, Station, Subscription, events};

const GLANCE: Duration = Duration::from_millis(250);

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

/// How traffic is told. Alarms are always logged.
#[derive(Clone, Copy, PartialEq)]
pub enum Traffic {
    Logged,
    Json,
    /// It is only in the journal.
    Untold,
}

pub fn run(args: &Args, file: SettingsFile) -> Result<(), Fault> {
    let settings = file.load()?;
    let source = settings.radio.source;
    let endpoint = match (args.role, args.llid) {
        (RoleName::Station, None) => Endpoint::Station,
        (RoleName::Station, Some(_)) => return Err(Fault("--llid goes with --role mobile".into())),
        _ if source == Source::Simulator => {
            return Err(Fault(
                "a mobile needs radio.source to be \"sound-card\" or \"udp\"".into(),
            ));
        }
        (RoleName::Mobile, llid) => Endpoint::Mobile(
            llid.filter(|llid| llid.is_radio()).ok_or(Fault("that LLID is reserved".into()))?,
        ),
    };
    let requests = Requests::start(tracing::Level::INFO, std::io::stderr);
    supervision::on_signal(requests.handler())?;
    serve(
        file,
        settings,
        endpoint,
        &requests,
        if args.json { Traffic::Json } else { Traffic::Logged },
    )
}

/// Returns when it has been asked to stop, with PTT released.
pub fn serve(
    file: SettingsFile,
    settings: Settings,
    endpoint: Endpoint,
    requests: &Requests,
    traffic: Traffic,
) -> Result<(), Fault> {
    let halt = &requests.halt;
    if let Some(warning) = card::chime_warning(&settings) {
        tracing::warn!("{warning}");
    }
    match (settings.radio.source, settings.why_not_transmit()) {
        (Source::Simulator, _) => {
            tracing::warn!("SIMULATED channel: no radio is configured in {}", file.path().display())
        }
        (_, Some(reason)) => tracing::warn!("receiving only: {reason}"),
        _ => tracing::info!("starting, with NAC {}", settings.radio.nac),
    }
    let options = Options {
        endpoint,
        halt: halt.clone(),
        instruments: settings.api.enabled,
        beside_service: false,
    };
    let station = Station::start(file, Ok(settings), options)?;
    station.fault.clone().map_or(Ok(()), Err)?;
    let (handle, mut server) = (station.handle.clone(), Server::start(&station.handle, true)?);
    let _service = (handle.setup().feed.is_real() && endpoint.is_station()).then(Lock::service);
    if let Some(address) = server.address {
        let tls = server
            .fingerprint
            .as_ref()
            .map(|fingerprint| format!(", with TLS; its fingerprint is {fingerprint}"));
        tracing::info!("the API is on {address}{}", tls.unwrap_or_default());
    }
    let (this, mut problems) = (std::thread::current(), Vec::new());
    let mut subscription = handle.subscribe(Seat::Printer, Arc::new(move || this.unpark()));
    while !halt.is_raised() {
        let setup = handle.setup();
        // An engine that has ended by itself is not coming back.
        if !setup.running && setup.problems.is_empty() {
            break;
        }
        setup
            .problems
            .iter()
            .filter(|new| !problems.contains(*new))
            .for_each(|problem| tracing::error!("{problem}"));
        problems.clone_from(&setup.problems);
        if requests.take_reload() {
            reload(&handle);
            renew_certificate(&mut server, &handle.file);
        }
        report_all(&mut subscription, traffic, halt, setup.revision == 0)?;
        std::thread::park_timeout(GLANCE);
    }
    drop((station, server));
    report_all(&mut subscription, traffic, halt, false)?;
    if halt.saw_panic() {
        return Err(Fault("stopped by an internal error; PTT has been released".into()));
    }
    tracing::info!("stopped");
    Ok(())
}

fn renew_certificate(server: &mut Server, file: &SettingsFile) {
    match (server.renew_certificate(file), &server.fingerprint) {
        (Ok(true), Some(new)) => {
            tracing::info!("the API has a new certificate; its fingerprint is {new}")
        }
        (Ok(_), _) => {}
        (Err(fault), _) => tracing::error!("{fault}. The API keeps the certificate that it had."),
    }
}

fn reload(handle: &Handle) {
    let caller = Caller { name: "SIGHUP".into(), role: station::Role::Technician, desk: None };
    let (before, after) = (handle.setup(), handle.clone());
    handle.order(caller, Order::Reload, move |outcome| {
        let (old, new) = (&before.settings, &after.setup().settings);
        match outcome {
            // The station's problems are logged as they arise.
            Err(refusal)
                if after.setup().problems.contains(&refusal.to_string())
                    && before.problems.is_empty() => {}
            Err(refusal) => tracing::error!("{refusal}"),
            Ok(_) if (&old.api, &old.metrics) != (&new.api, &new.metrics) => {
                tracing::warn!(
                    "the settings have been read again; [api] and [metrics] take a restart"
                );
            }
            Ok(_) => tracing::info!("the settings have been read again"),
        }
    });
}

fn report_all(
    subscription: &mut Subscription,
    traffic: Traffic,
    halt: &Halt,
    as_started: bool,
) -> Result<(), Fault> {
    loop {
        let station::Events { missed, events } = subscription.events();
        if missed {
            tracing::warn!(
                "the output was not read in time, and events are missing from it; the journal has them"
            );
        } else if events.is_empty() {
            return Ok(());
        }
        // Stopping cuts short the wait for a device that is slow to open, and that is no fault of the device.
        let is_cut_short = |event: &Event| matches!(&event.kind, EventKind::Alarm(alarm) if alarm.at_start && halt.is_raised());
        events
            .iter()
            .filter(|(_, event)| !is_cut_short(event))
            .try_for_each(|(_, event)| report(event, traffic, as_started))?;
    }
}

/// The settings may still be `as_started`. Once someone has changed them, no mistake ends the service.
fn report(event: &Event, traffic: Traffic, as_started: bool) -> Result<(), Fault> {
    match (&event.kind, events::to_text(event)) {
        // A device that has never worked is a mistake in the settings; one that is lost may return.
        (EventKind::Alarm(alarm), _) if alarm.at_start && as_started => {
            return Err(Fault(alarm.text.clone()));
        }
        (EventKind::Alarm(alarm), _) => tracing::error!("{}", alarm.text),
        (_, Some(text)) if traffic == Traffic::Logged => tracing::info!("{text}"),
        _ => {}
    }
    events::to_json(event)
        .filter(|_| traffic == Traffic::Json)
        .map_or(Ok(()), |object| output::json(&object))
}
