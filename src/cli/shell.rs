//! `p25base send`, `status` and `acknowledge`: a running station's API, from a shell.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;

use super::{output, within};
use crate::api::objects::{self, Acknowledged, Acknowledgement, Message, NewMessage};
use crate::api::{Call, Connection, Credentials, Target, Url, parse_fingerprint};
use crate::cai::Llid;
use crate::device::files;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::engine::{MessageState, Via};
use crate::station::{Trouble, new_key};

const TOKEN_VARIABLE: &str = "P25BASE_TOKEN";
const PATIENCE: Duration = Duration::from_secs(10);
const WAIT_INTERVAL: Duration = Duration::from_millis(200);

#[derive(clap::Args)]
pub struct Connect {
    /// A station that runs elsewhere, such as https://closet:9426 [default for send, status and acknowledge: the one in the settings]
    #[arg(long, global = true, value_name = "URL")]
    pub connect: Option<Url>,
    /// A file that holds the API token [default: $P25BASE_TOKEN, or the one that the console remembers]
    #[arg(long, global = true, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// The SHA-256 fingerprint of the station's certificate
    #[arg(long, global = true, value_name = "HEX", value_parser = parse_fingerprint)]
    fingerprint: Option<String>,
}

impl Connect {
    pub fn is_given(&self) -> bool {
        self.connect.is_some() || self.token_file.is_some() || self.fingerprint.is_some()
    }

    pub fn target(&self, url: Url, file: &SettingsFile) -> Result<Target, Fault> {
        let token = match &self.token_file {
            Some(path) => Some(files::read_text(path).map_err(|error| files::fault(path, error))?),
            None => std::env::var(TOKEN_VARIABLE).ok().filter(|token| !token.is_empty()),
        };
        Ok(Target::new(url, Credentials { token, fingerprint: self.fingerprint.clone() }, file))
    }

    fn open(&self, file: &SettingsFile) -> Result<Api, Fault> {
        let url = self
            .connect
            .clone()
            .map_or_else(|| file.load().map(|settings| Url::of(&settings)), Ok)?;
        let target = self.target(url.clone(), file)?;
        if target.credentials.token.is_none() {
            return Err(Fault(format!(
                "give a token in ${TOKEN_VARIABLE} or --token-file; `p25base token add` makes one"
            )));
        }
        Ok(Api { connection: Connection::new(target, PATIENCE)?, url })
    }
}

struct Api {
    url: Url,
    connection: Connection,
}

impl Api {
    fn call<T: DeserializeOwned>(&mut self, call: Call<'_>) -> Result<T, Fault> {
        self.connection.json(call).map_err(|trouble| self.explain(&trouble))
    }

    fn explain(&self, trouble: &Trouble) -> Fault {
        let advice = match trouble {
            Trouble::Unreachable(_) => ". Is it running, with api.enabled?",
            Trouble::Fingerprint(_) => {
                ". If `p25base token fingerprint` at the station says the same, give it with --fingerprint."
            }
            Trouble::Token | Trouble::Refused(_) => "",
        };
        Fault(format!("{}: {trouble}{advice}", self.url))
    }
}

#[derive(clap::Args)]
pub struct Send {
    /// The radio's LLID
    to: Llid,
    text: String,
    /// [default: the way that the radio last wrote, or can show]
    #[arg(long, value_enum)]
    via: Option<Via>,
    /// Send it once, with no acknowledgement
    #[arg(long, conflicts_with = "wait")]
    unconfirmed: bool,
    /// Wait for the outcome, and fail unless it is delivered
    #[arg(long)]
    wait: bool,
    /// The longest to wait
    #[arg(long, value_name = "S", default_value = "120", value_parser = within(1.0..=86_400.0), requires = "wait")]
    timeout: f64,
    /// However often it is run with the same key, it sends one text
    #[arg(long, value_name = "KEY")]
    key: Option<String>,
    /// Print the text's state as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn send(args: &Send, station: &Connect, file: &SettingsFile) -> Result<(), Fault> {
    let (mut api, key, start) =
        (station.open(file)?, args.key.clone().unwrap_or_else(new_key), Instant::now());
    let new = NewMessage {
        to: args.to,
        text: args.text.clone(),
        via: args.via,
        confirmed: Some(!args.unconfirmed),
    };
    let mut message: Message =
        api.call(Call { key: Some(&key), ..Call::post("/v1/messages", &new) })?;
    while args.wait && !message.settled && start.elapsed().as_secs_f64() < args.timeout {
        std::thread::sleep(WAIT_INTERVAL);
        match api.connection.json(Call::get(&format!("/v1/messages/{}", message.id))) {
            Ok(later) => message = later,
            // It may be restarting.
            Err(Trouble::Unreachable(_)) => {}
            Err(trouble) => return Err(api.explain(&trouble)),
        }
    }
    let state = printable(&message.state);
    if args.json {
        output::json(&message)
    } else {
        output::line(format_args!("{} {state}", message.id))
    }?;
    match &message.reason {
        Some(reason) => Err(Fault(format!("not delivered: {}", printable(reason)))),
        None if args.wait && message.state != MessageState::Delivered.word() => {
            Err(Fault(format!("not known to be delivered: it is {state}")))
        }
        None => Ok(()),
    }
}

#[derive(clap::Args)]
pub struct Status {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn status(args: &Status, station: &Connect, file: &SettingsFile) -> Result<(), Fault> {
    let status: objects::Status = station.open(file)?.call(Call::get("/v1/status"))?;
    if args.json { output::json(&status) } else { output::table(&status) }?;
    let trouble = status.alarms.iter().map(|alarm| &alarm.text).chain(&status.problems).next();
    if status.healthy {
        Ok(())
    } else {
        Err(Fault(trouble.map_or("the station has stopped".into(), |text| printable(text))))
    }
}

#[derive(clap::Args)]
pub struct Acknowledge {
    /// The radio's LLID
    llid: Llid,
    /// The id of its last emergency that you know of; any later one still stands [default: its oldest]
    #[arg(long, value_name = "ID")]
    id: Option<u64>,
}

pub fn acknowledge(
    args: &Acknowledge,
    station: &Connect,
    file: &SettingsFile,
) -> Result<(), Fault> {
    let path = format!("/v1/emergencies/{}/acknowledge", args.llid);
    let call = Call::post(&path, &Acknowledgement { id: args.id });
    let Acknowledged { llid, remaining } = station.open(file)?.call(call)?;
    let more = if remaining > 0 { " It has raised another since, which still stands." } else { "" };
    output::line(format_args!("The emergency of radio {llid} is acknowledged.{more}"))
}
