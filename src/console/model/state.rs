//! The station as this console knows it. Panels only read this.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::sync::Arc;

use crate::api::Url;
use crate::cai::Llid;
use crate::engine::bench::Test;
use crate::engine::describe::{self, printable};
use crate::engine::{Snapshot, TextMessage};
use crate::link::clients::Client;
use crate::modem::measure::Measurement;
use crate::settings::{Patch, Settings};
use crate::station::{
    Conversations, Instruments, Point, Queries, Role, Setup, Trace, Trouble, party,
};

const KEPT_TRACES: usize = 6;
const KEPT_MEASUREMENTS: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub enum Contact {
    Attaching,
    Attached(Role),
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
    /// The last timing search and count test.
    pub tests: [Option<Test>; 2],
    /// The Bench keeps what it is showing.
    pub held: bool,
    pub removal: Option<Removal>,
    /// Something that this desk asked for went wrong. It stays until dismissed.
    pub notice: Option<String>,
    /// A service on this machine has a radio, so this console may be meant for that.
    pub offers_attaching: bool,
    pub is_recording: bool,
    /// The last file written.
    pub saved: Option<PathBuf>,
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
            notice: None,
            offers_attaching: false,
            is_recording: false,
            saved: None,
        }
    }

    pub fn is_attached(&self) -> bool {
        matches!(self.contact, Contact::Attached(_))
    }

    pub fn may(&self, needed: Role) -> bool {
        matches!(self.contact, Contact::Attached(role) if role >= needed)
    }

    pub fn measurements(&self, point: Point) -> &VecDeque<Measurement> {
        &self.measurements[point as usize]
    }

    pub fn add_measurement(&mut self, point: Point, measurement: Measurement) {
        if !self.held {
            keep(&mut self.measurements[point as usize], measurement, KEPT_MEASUREMENTS);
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

    pub fn status_name(&self, status: u16) -> String {
        let names = &self.snapshot.status_names;
        names.of_status(status).map_or_else(|| describe::status(status, names), str::to_owned)
    }

    /// Where a radio last was, as a dispatcher would say it.
    pub fn whereabouts(&self, llid: Llid) -> Option<String> {
        let point = self.snapshot.positions.get(&llid)?.point;
        Some(match self.snapshot.site.map(|site| point.seen_from(site)) {
            Some((km, bearing)) => format!("{km:.1} km at {bearing:03.0}° ({point})"),
            None => point.to_string(),
        })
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
            _ => llid.to_string(),
        }
    }
}

fn keep<T>(kept: &mut VecDeque<T>, item: T, most: usize) {
    kept.push_back(item);
    kept.drain(..kept.len().saturating_sub(most));
}
