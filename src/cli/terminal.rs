//! `p25base terminal`: the car's end, in a window or from a shell.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::{count, output, records, supervision};
use crate::cai::Llid;
use crate::car::{Contact, Manner, Notebook, Progress};
use crate::device::files::key_file;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::Halt;
use crate::engine::ports::Fault;
use crate::secure::coap;
use crate::services::messenger;
use crate::services::record::{Answer, Finding};
use crate::settings::{Settings, Source};
use crate::terminal::{Framing, Outlook, Plan, Port, Receiver, Route, Terminal, Wish};

/// For its own modem to send the last acknowledgement, or a text that has no receipt.
const LINGERING: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(5)];

#[derive(clap::Args)]
pub struct Args {
    /// The file from `pair add`. Without one it is the plain messenger, which is not encrypted
    #[arg(long = "key", global = true, value_name = "FILE")]
    key_file: Option<PathBuf>,
    /// The station's address [default: the key file's, or 10.1.0.1]
    #[arg(long, global = true, value_name = "ADDRESS[:PORT]", value_parser = address)]
    station: Option<(Ipv4Addr, Option<u16>)>,
    /// Reach the radio by PPP on this serial port [default: by the computer's own network]
    #[arg(long, global = true, value_name = "PORT", conflicts_with_all = ["slip", "modem"])]
    ppp: Option<String>,
    /// Reach it by SLIP on this serial port
    #[arg(long, global = true, value_name = "PORT", conflicts_with = "modem")]
    slip: Option<String>,
    /// This computer's address on the serial line. PPP can ask the radio for it
    #[arg(long, global = true, value_name = "ADDRESS")]
    address: Option<Ipv4Addr>,
    /// The serial line's speed
    #[arg(long, global = true, value_name = "N", default_value = "9600", value_parser = count::<300, 921_600>)]
    baud: u32,
    /// Be this radio ID, through the sound card and analog radio in the settings
    #[arg(long, global = true, value_name = "LLID")]
    modem: Option<Llid>,
    /// Report positions from the NMEA receiver on this serial port
    #[arg(long, value_name = "PORT", requires = "key_file")]
    gps: Option<String>,
    #[arg(long, value_name = "N", default_value = "4800", value_parser = count::<300, 921_600>)]
    gps_baud: u32,
    /// Seconds between positions; five times that while the car is still
    #[arg(long, value_name = "S", default_value = "180", value_parser = count::<5, 86_400>)]
    gps_interval: u32,
    /// The sound output for tones; none if empty [default: console.alert_device, or the system's]
    #[arg(long, value_name = "DEVICE")]
    speaker: Option<String>,
    /// How long a command keeps trying
    #[arg(long, global = true, value_name = "S", default_value = "60", value_parser = count::<1, 86_400>)]
    timeout: u32,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Look something up, and print the record. It fails if the station cannot say
    Query {
        /// Such as plate
        kind: String,
        key: String,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Send a text to dispatch. With a key, it returns when the station has stored it
    Send { text: String },
    /// Run the plain messenger's soak test: send numbered texts, and count those that come
    Count {
        #[arg(value_parser = count::<1, 1_000_000>)]
        messages: u32,
        #[arg(long, value_name = "MS", default_value = "2000", value_parser = count::<100, 600_000>)]
        interval: u32,
    },
}

fn address(text: &str) -> Result<(Ipv4Addr, Option<u16>), String> {
    let with_port = text.parse().map(|both: SocketAddrV4| (*both.ip(), Some(both.port())));
    with_port
        .or(text.parse().map(|address| (address, None)))
        .or(Err("give an address like 10.1.0.1".into()))
}

impl Args {
    fn route(
        &self,
        station: SocketAddrV4,
        file: &SettingsFile,
        halt: &Halt,
    ) -> Result<Route, Fault> {
        let serial = |name: &String, framing| {
            Route::Serial(station, Port { name: name.clone(), baud: self.baud }, framing)
        };
        if let Some(name) = &self.slip {
            let address = self
                .address
                .ok_or(Fault("--slip needs this computer's address, in --address".into()))?;
            return Ok(serial(name, Framing::Slip(address)));
        }
        let Some(llid) = self.modem else {
            return Ok(self
                .ppp
                .as_ref()
                .map_or(Route::Network(station), |name| serial(name, Framing::Ppp(self.address))));
        };
        let settings = file.load()?;
        if !llid.is_radio() {
            return Err(Fault("that LLID is reserved".into()));
        } else if !matches!(settings.radio.source, Source::SoundCard | Source::Udp) {
            return Err(Fault(format!(
                "--modem needs radio.source to be \"sound-card\" or \"udp\", in {}",
                file.path().display()
            )));
        } else if let Some(reason) = settings.why_not_transmit() {
            return Err(Fault(format!("--modem cannot transmit: {reason}")));
        }
        Ok(Route::Modem(station, llid, Box::new((file.clone(), settings)), halt.clone()))
    }

    fn plan(&self, file: &SettingsFile, halt: &Halt) -> Result<Plan, Fault> {
        let key = self.key_file.as_deref().map(key_file::load).transpose()?;
        let usual = match &key {
            Some(key) => (key.station, coap::PORT),
            None => (Settings::default().network.address.addr(), messenger::PORT),
        };
        let (address, port) = self.station.unwrap_or((usual.0, None));
        let route = self.route(SocketAddrV4::new(address, port.unwrap_or(usual.1)), file, halt)?;
        let receiver = self.gps.clone().map(|name| Receiver {
            port: Port { name, baud: self.gps_baud },
            interval: Duration::from_secs(self.gps_interval.into()),
        });
        let beside = self.key_file.as_deref().unwrap_or(file.path());
        let shelf = self.command.is_none().then(|| beside.with_extension("notebook.json"));
        let is_passing = matches!(self.command, Some(Command::Query { .. } | Command::Send { .. }));
        let manner = if is_passing { Manner::Passing } else { Manner::Staying };
        Ok(Plan { key, manner, route, receiver, shelf })
    }
}

pub fn run(args: &Args, file: &SettingsFile) -> Result<(), Fault> {
    let halt = supervision::halt_on_any_signal()?;
    let plan = args.plan(file, &halt)?;
    let Some(command) = &args.command else { return window(args, plan, file, halt) };
    let (is_paired, blank) = (plan.key.is_some(), Notebook::default());
    let refused = |refusal: &dyn std::fmt::Display| Fault(refusal.to_string());
    let wish = match command {
        Command::Query { .. } if !is_paired => {
            return Err(Fault(
                "a query needs --key FILE, from `p25base pair add` at the station".into(),
            ));
        }
        Command::Count { .. } if is_paired => {
            return Err(Fault("the soak test is the plain messenger's: leave out --key".into()));
        }
        Command::Query { kind, key, .. } => {
            let key = blank.would_look_up(key).map_err(|why| refused(&why))?.to_owned();
            Wish::LookUp { kind: kind.clone(), key }
        }
        Command::Send { text } => {
            Wish::Write(blank.would_write(text).map_err(|why| refused(&why))?.to_owned())
        }
        Command::Count { messages, interval } => {
            Wish::Count(*messages, crate::clock::ms((*interval).into()))
        }
    };
    if !is_paired {
        output::note(
            "With no --key, the terminal does not encrypt this, and nothing confirms that it arrives.",
        );
    }
    let terminal = Terminal::start(plan, || {})?;
    terminal.wish(wish);
    let waiting = Waiting { terminal, halt, patience: Duration::from_secs(args.timeout.into()) };
    let outcome = match command {
        Command::Query { json, .. } => {
            let answer = waiting.until(|outlook| outlook.notebook.lookups.first()?.answer.clone());
            answer.and_then(|answer| print(&answer, *json))
        }
        Command::Send { .. } => {
            let progress =
                |outlook: &Outlook| Some(outlook.notebook.texts.first()?.progress.clone());
            match waiting
                .until(|outlook| progress(outlook).filter(|now| *now != Progress::Waiting))?
            {
                Progress::Refused(reason) => {
                    Err(Fault(format!("the station refused it: {reason}")))
                }
                _ => Ok(()),
            }
        }
        Command::Count { messages, .. } => waiting.count(*messages),
    };
    if args.modem.is_some() || !is_paired {
        std::thread::sleep(LINGERING[usize::from(args.modem.is_some() && !is_paired)]);
    }
    outcome
}

struct Waiting {
    terminal: Terminal,
    halt: Halt,
    patience: Duration,
}

impl Waiting {
    fn until<T>(&self, found: impl Fn(&Outlook) -> Option<T>) -> Result<T, Fault> {
        let start = Instant::now();
        loop {
            let outlook = self.terminal.outlook();
            let failure = match (found(&outlook), outlook.contact, &outlook.cut_off) {
                (Some(found), ..) => return Ok(found),
                (_, Contact::NotPaired, _) => "the station does not know this terminal: it has been removed, or was never paired".into(),
                (_, Contact::WrongStation, _) => "this key file is for another station than the one that answers".into(),
                (.., Some(cut_off)) if cut_off.is_broken => cut_off.words.clone(),
                _ if self.halt.is_raised() => "stopped before the station had answered".into(),
                _ if start.elapsed() < self.patience => {
                    std::thread::sleep(Duration::from_millis(10));
                    continue;
                }
                (.., Some(cut_off)) => cut_off.words.clone(),
                _ => format!("the station has not answered in {} s", self.patience.as_secs()),
            };
            return Err(Fault(failure));
        }
    }

    fn count(&self, messages: u32) -> Result<(), Fault> {
        let mut sent = 0;
        while sent < messages && !self.halt.is_raised() {
            // A long interval is no fault, so only being cut off is timed.
            let count = self.until(|outlook| outlook.cut_off.is_none().then_some(outlook.count))?;
            if std::mem::replace(&mut sent, count.sent) != count.sent {
                let (received, missed, doubled) = (count.received, count.missed, count.doubled);
                output::line(format_args!(
                    "sent {sent}; received {received}, missed {missed}, doubled {doubled}"
                ))?;
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        Ok(())
    }
}

fn print(answer: &Answer, json: bool) -> Result<(), Fault> {
    let lines = records::lines(answer);
    match answer.finding {
        Finding::NoKind | Finding::Unreadable => Err(Fault(lines.join(" "))),
        finding if json => {
            output::json(&serde_json::json!({ "result": finding.word(), "lines": lines }))
        }
        _ => records::print(answer),
    }
}

#[cfg(feature = "gui")]
fn window(args: &Args, plan: Plan, file: &SettingsFile, halt: Halt) -> Result<(), Fault> {
    let settings = file.load_or_default().unwrap_or_default();
    let usual = Some(settings.console.alert_device).filter(|device| !device.is_empty());
    let speaker = args.speaker.clone().or(usual).unwrap_or("default".into());
    let radio = (args.modem.is_some() && settings.radio.source == Source::SoundCard)
        .then_some(settings.audio.output);
    crate::console::open_terminal(plan, (speaker, radio), halt)
}

#[cfg(not(feature = "gui"))]
fn window(_args: &Args, _plan: Plan, _file: &SettingsFile, _halt: Halt) -> Result<(), Fault> {
    Err(Fault("this build has no window; use `p25base terminal query` or `send`".into()))
}
