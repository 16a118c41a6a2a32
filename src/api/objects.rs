//! The JSON of the public routes. Fields may be added, but none is ever changed or taken away.

use serde::de::IntoDeserializer;
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

use crate::cai::Llid;
use crate::cai::control::Request;
use crate::clock::WallTime;
use crate::engine::{self, MessageState, Snapshot, TextMessage, Via};
use crate::link::clients::Client;
use crate::settings::{Source, any_case};
use crate::station::{Conversations, Setup};
use crate::wiring::Feed;

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Status {
    /// Of p25base.
    pub version: String,
    /// `simulator`, `sound-card`, `udp`, `p25cai` or `recording`.
    pub source: String,
    pub nac: u16,
    /// It is running, with no alarm.
    pub healthy: bool,
    pub alarms: Vec<Alarm>,
    /// With its settings file, or with starting.
    pub problems: Vec<String>,
    /// The station is transmitting.
    pub ptt: bool,
    /// Why the channel is busy, as in the metrics.
    pub busy: Option<String>,
    pub inhibited: bool,
    /// Why nothing can be sent.
    pub muted: Option<String>,
    /// How many are in the client table.
    pub radios: usize,
    /// Those that are unacknowledged.
    pub emergencies: usize,
    /// Texts that nobody has looked at.
    pub unread: usize,
    /// Over the last hour.
    pub channel_use_percent: u32,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Alarm {
    pub about: String,
    pub text: String,
}

impl Status {
    pub fn new(setup: &Setup, snapshot: &Snapshot, messages: &Conversations) -> Status {
        let alarm = |alarm: &engine::Alarm| Alarm {
            about: alarm.kind.word().into(),
            text: alarm.text.clone(),
        };
        let source = match setup.feed {
            Feed::Live(Source::Simulator) => "simulator",
            Feed::Live(Source::SoundCard) => "sound-card",
            Feed::Live(Source::Udp) => "udp",
            Feed::Live(Source::P25cai) => "p25cai",
            Feed::Recording(_) => "recording",
        };
        Status {
            version: env!("CARGO_PKG_VERSION").into(),
            source: source.into(),
            nac: setup.settings.radio.nac.value(),
            healthy: setup.running && snapshot.alarms.is_empty(),
            alarms: snapshot.alarms.iter().map(alarm).collect(),
            problems: setup.problems.clone(),
            ptt: snapshot.lamps.ptt,
            busy: snapshot.lamps.busy.map(|why| why.word().into()),
            inhibited: setup.settings.transmit.inhibit,
            muted: snapshot.muted.clone(),
            radios: snapshot.clients.len(),
            emergencies: snapshot.emergencies.len(),
            unread: messages.all_marks().unread,
            channel_use_percent: snapshot.last_hour.channel_use_percent,
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Radio {
    llid: u32,
    /// From the settings; empty if it has none.
    name: String,
    /// What it sends in its calls; empty if it sends none.
    alias: String,
    /// Its IPv4 address, once it has one.
    address: Option<String>,
    #[schema(value_type = Option<String>, format = DateTime)]
    last_heard: Option<WallTime>,
    /// The last that it sent.
    status: Option<u16>,
    /// From `[statuses]` in the settings.
    status_name: Option<String>,
    /// The last that it reported.
    position: Option<Position>,
    /// `unacknowledged`, or `acknowledged` until it is cleared.
    emergency: Option<&'static str>,
    /// Its texts that nobody has looked at.
    unread: usize,
    /// Datagrams that wait for it.
    queued: usize,
    /// The ID of the key that its data is encrypted with.
    key_id: Option<u16>,
    /// What is wrong with its key, and the cure.
    key_problem: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Position {
    latitude: f64,
    longitude: f64,
    #[schema(value_type = String, format = DateTime)]
    time: WallTime,
}

impl Radio {
    pub fn new(client: &Client, snapshot: &Snapshot, unread: usize) -> Radio {
        let status = client.status.map(|report| report.status);
        let position = |fix: &engine::Fix| Position {
            latitude: fix.point.latitude,
            longitude: fix.point.longitude,
            time: fix.time,
        };
        Radio {
            llid: client.llid.value(),
            name: client.name.clone(),
            alias: client.alias.clone(),
            address: client.address.map(|address| address.to_string()),
            last_heard: client.last_heard,
            status,
            status_name: status
                .and_then(|status| snapshot.status_names.of_status(status))
                .map(str::to_owned),
            position: snapshot.positions.get(&client.llid).map(position),
            emergency: snapshot
                .emergency(client.llid)
                .map(|(_, seen)| if seen { "acknowledged" } else { "unacknowledged" }),
            unread,
            queued: client.queued,
            key_id: client.key_in_use().map(|key| key.0),
            key_problem: client.key_trouble.map(|trouble| trouble.to_string()),
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Emergency {
    /// A radio's later emergency has a higher one.
    id: u64,
    llid: u32,
    /// `call`, `alarm` or `man-down`.
    #[schema(value_type = String)]
    cause: engine::Cause,
    #[schema(value_type = String, format = DateTime)]
    since: WallTime,
    /// By the radio. It still stands.
    cancelled: bool,
}

impl From<&engine::Emergency> for Emergency {
    fn from(
        &engine::Emergency { id, llid, cause, since, cancelled, .. }: &engine::Emergency,
    ) -> Emergency {
        Emergency { id: id.0, llid: llid.value(), cause, since, cancelled }
    }
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewMessage {
    /// An LLID. 16777215 is one broadcast, which is never confirmed; or if the radios' keys differ, a copy for each.
    #[schema(value_type = u32)]
    pub to: Llid,
    pub text: String,
    /// `computer` or `screen`; by default, the way that the radio last wrote or can show.
    #[schema(value_type = Option<String>)]
    #[serde(default, deserialize_with = "any_case_or_none")]
    pub via: Option<Via>,
    /// True by default.
    pub confirmed: Option<bool>,
}

fn any_case_or_none<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Via>, D::Error> {
    let word = Option::<String>::deserialize(deserializer)?;
    word.map(|word| any_case(word.into_deserializer())).transpose()
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Message {
    pub id: u64,
    /// `waiting`, `queued`, `sent`, `delivered`, `unconfirmed` or `failed`; or `received`, from a radio.
    pub state: String,
    /// Nothing more will happen to it.
    pub settled: bool,
    /// Why it failed.
    pub reason: Option<String>,
    /// The radio; for one that was received, its sender.
    pub to: u32,
    pub text: String,
    pub via: String,
    /// The paired terminal that it is from or for, if any. It is then encrypted and authenticated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub terminal: Option<String>,
    /// It came, or has always been sent, under a radio's key.
    #[serde(default)]
    pub encrypted: bool,
}

impl From<&TextMessage> for Message {
    fn from(message: &TextMessage) -> Message {
        Message {
            id: message.id.0,
            state: message.state.word().into(),
            settled: message.state.is_final(),
            reason: if let MessageState::Failed(reason) = &message.state {
                Some(reason.clone())
            } else {
                None
            },
            to: message.llid.value(),
            text: message.text.clone(),
            via: message.via.word().into(),
            terminal: message.terminal.clone(),
            encrypted: message.encrypted,
        }
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewQuestion {
    #[serde(deserialize_with = "any_case")]
    pub question: Question,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Question {
    CallAlert,
    RadioCheck,
    Status,
    Position,
}

impl From<Question> for engine::Question {
    fn from(question: Question) -> engine::Question {
        match question {
            Question::CallAlert => engine::Question::Control(Request::CallAlert),
            Question::RadioCheck => engine::Question::Control(Request::RadioCheck),
            Question::Status => engine::Question::Control(Request::Status),
            Question::Position => engine::Question::Position,
        }
    }
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Inhibit {
    pub inhibit: bool,
}

#[derive(Default, Serialize, Deserialize, ToSchema)]
pub struct Acknowledgement {
    /// Of the radio's last emergency that has been seen. Any later one still stands.
    pub id: Option<u64>,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Acknowledged {
    pub llid: u32,
    /// How many of its emergencies are still unacknowledged.
    #[serde(default)]
    pub remaining: usize,
}

#[derive(Default, Deserialize, ToSchema)]
pub struct Clearing {
    /// For the journal: up to 500 characters.
    pub note: Option<String>,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Tested {
    pub delivered: bool,
    /// Why it was not.
    pub reason: Option<String>,
}

/// The radio that something was done for.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Accepted {
    pub llid: u32,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Problem {
    pub error: String,
}
