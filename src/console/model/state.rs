//! The station as this console knows it. Panels only read this.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Instant;

use super::standing::Standing;
use super::words;
use crate::api::Url;
use crate::cai::Llid;
use crate::engine::bench::Test;
use crate::engine::describe::printable;
use crate::engine::{Emergency, Snapshot, TextMessage};
use crate::link::clients::Client;
use crate::modem::measure::{Measurement, Subject};
use crate::settings::{Patch, Settings, Source};
use crate::station::{
    Conversations, Holder, Instruments, Point, Queries, Role, Setup, Trace, Trouble, party,
};

const KEPT_TRACES: usize = 6;
const KEPT_MEASUREMENTS: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub enum Contact {
    Attaching,
    Attached(Holder),
    Lost(Trouble),
}

/// Whom a text is for.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Party {
    Radio(Llid),
    /// One with no name is all radios.
    Group(String),
}

/// What it takes to put back a radio that has been removed.
#[derive(Clone)]
pub struct Removal {
    pub client: Client,
    pub undo: Patch,
}

/// What has come of something that this desk asked for.
#[derive(Clone, Debug)]
pub enum Notice {
    /// It goes by itself, a while after this.
    Done(String, Instant),
    /// It stays until it is dismissed.
    Problem(String),
    /// It goes when the station is back.
    NoStation(String),
}

/// Whether this desk's alert tones can be heard.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Tones {
    #[default]
    Off,
    Trying,
    On,
    Failed(String),
}

pub struct Model {
    /// `None` for a station in this process.
    pub url: Option<Url>,
    pub contact: Contact,
    pub queries: Arc<dyn Queries>,
    pub setup: Arc<Setup>,
    /// The station's, with this desk's changes that are still on their way to it.
    pub settings: Arc<Settings>,
    pub snapshot: Arc<Snapshot>,
    pub messages: Conversations,
    pub instruments: Arc<Instruments>,
    /// Both newest last; the second for each point.
    pub traces: VecDeque<Arc<Trace>>,
    measurements: [VecDeque<Measurement>; 4],
    /// The radio that the operator has picked.
    pub selected: Option<Llid>,
    /// If a group has been picked since.
    pub group: Option<String>,
    /// Only radios that stand so are in the table and on the map.
    pub filter: Option<Standing>,
    /// The last timing search and count test.
    pub tests: [Option<Test>; 2],
    /// The Bench keeps what it is showing.
    pub held: bool,
    pub removal: Option<Removal>,
    pub notice: Option<Notice>,
    pub tones: Tones,
    /// One that has just been made, with whose it is; and how often this desk has changed them, or the terminals.
    pub new_token: Option<(String, String)>,
    pub access_changes: u64,
    /// A service on this machine has a radio, so this console may be meant for that.
    pub offers_attaching: bool,
    pub is_recording: bool,
}

impl Model {
    pub fn new(url: Option<Url>, queries: Arc<dyn Queries>) -> Model {
        Model {
            url,
            contact: Contact::Attaching,
            queries,
            setup: Arc::default(),
            settings: Arc::default(),
            snapshot: Arc::default(),
            messages: Conversations::default(),
            instruments: Arc::default(),
            traces: VecDeque::new(),
            measurements: Default::default(),
            selected: None,
            group: None,
            tests: [None, None],
            held: false,
            removal: None,
            filter: None,
            notice: None,
            tones: Tones::Off,
            new_token: None,
            access_changes: 0,
            offers_attaching: false,
            is_recording: false,
        }
    }

    pub fn is_attached(&self) -> bool {
        matches!(self.contact, Contact::Attached(_))
    }

    pub fn may(&self, needed: Role) -> bool {
        matches!(&self.contact, Contact::Attached(holder) if holder.role >= needed)
    }

    pub fn is_simulated(&self) -> bool {
        self.settings.radio.source == Source::Simulator
    }

    /// Oldest first. A radio's that has been taken gives way to any that it has raised since.
    pub fn open_emergencies(&self) -> Vec<(&Emergency, bool)> {
        let Snapshot { emergencies, attended, .. } = &*self.snapshot;
        let is_latest = |one: &&Emergency| emergencies.iter().all(|other| other.llid != one.llid);
        let taken = attended.iter().filter(is_latest).map(|one| (one, true));
        let mut all: Vec<_> = emergencies.iter().map(|one| (one, false)).chain(taken).collect();
        all.sort_by_key(|(emergency, _)| emergency.id);
        all
    }

    pub fn measurements(&self, point: Point) -> &VecDeque<Measurement> {
        &self.measurements[point as usize]
    }

    pub fn add_measurement(&mut self, point: Point, measurement: Measurement) {
        if !self.held {
            keep(&mut self.measurements[point as usize], measurement, KEPT_MEASUREMENTS);
        }
    }

    /// Drops the readings of the station's own signal, which is no longer as it was.
    pub fn forget_own_signal(&mut self) {
        if !self.held {
            self.measurements[Point::OwnOnAir as usize].clear();
            let received = &mut self.measurements[Point::Received as usize];
            received.retain(|measurement| !matches!(measurement.subject, Subject::Pattern(_)));
        }
    }

    pub fn show(&mut self, snapshot: Arc<Snapshot>) {
        if let Some(test) = &snapshot.test {
            self.tests[usize::from(matches!(test, Test::Count(_)))] = Some(test.clone());
        }
        self.snapshot = snapshot;
    }

    pub fn add_trace(&mut self, trace: Arc<Trace>) {
        keep(&mut self.traces, trace, KEPT_TRACES);
    }

    /// Drops all that would pass for the present.
    pub fn forget_signals(&mut self) {
        (self.traces, self.measurements, self.instruments) = Default::default();
        let snapshot = Arc::make_mut(&mut self.snapshot);
        (snapshot.lamps, snapshot.busy_because, snapshot.call, snapshot.signalling) =
            Default::default();
    }

    pub fn client(&self, llid: Llid) -> Option<&Client> {
        self.snapshot.client(llid)
    }

    pub fn party(&self) -> Option<Party> {
        let exists = |name: &String| name.is_empty() || self.settings.groups.contains_key(name);
        self.group.clone().filter(exists).map(Party::Group).or(self.selected.map(Party::Radio))
    }

    /// Where a text is to be found.
    pub fn party_of(&self, message: &TextMessage) -> Party {
        match party(message) {
            Llid::EVERYONE => Party::Group(String::new()),
            llid => Party::Radio(llid),
        }
    }

    pub fn party_name(&self, party: &Party) -> String {
        match party {
            Party::Radio(llid) => self.name(*llid),
            Party::Group(name) if name.is_empty() => self.name(Llid::EVERYONE),
            Party::Group(name) => printable(name),
        }
    }

    pub fn members(&self, group: &str) -> Vec<Llid> {
        match group {
            "" => self.snapshot.clients.iter().map(|client| client.llid).collect(),
            _ => self.settings.groups.get(group).into_iter().flatten().copied().collect(),
        }
    }

    /// Where a radio last was, and how long ago that was.
    pub fn whereabouts(&self, llid: Llid) -> Option<String> {
        let fix = self.snapshot.positions.get(&llid)?;
        let place = match self.snapshot.site.map(|site| fix.point.seen_from(site)) {
            Some((km, bearing)) => {
                format!(
                    "{} {}",
                    words::distance(km, self.settings.console.units),
                    words::compass(bearing)
                )
            }
            None => fix.point.to_string(),
        };
        let lost = if fix.extras.stale { ", GPS lost before that" } else { "" };
        Some(format!("{place}, position {} old{lost}", words::age(fix.time)))
    }

    /// A radio that these settings would cut off, by giving its learned address to another.
    pub fn displaced_by(&self, settings: &Settings) -> Option<(Llid, Ipv4Addr)> {
        let given = settings.radios.iter().flat_map(|radio| {
            radio.address.iter().chain(&radio.more_addresses).map(|&address| (address, radio.llid))
        });
        let owners: BTreeMap<Ipv4Addr, Llid> = given.collect();
        let held =
            self.snapshot.clients.iter().filter_map(|client| Some((client.llid, client.address?)));
        held.filter(|(llid, _)| !owners.values().any(|owner| owner == llid))
            .find(|(_, address)| owners.contains_key(address))
    }

    /// What to call a radio.
    pub fn name(&self, llid: Llid) -> String {
        match self.client(llid) {
            Some(client) if !client.label().is_empty() => client.label().to_owned(),
            _ if llid == Llid::EVERYONE => "All radios".to_owned(),
            _ => format!("Radio {llid}"),
        }
    }
}

fn keep<T>(kept: &mut VecDeque<T>, item: T, most: usize) {
    kept.push_back(item);
    kept.drain(..kept.len().saturating_sub(most));
}
