//! The station as this console knows it. Panels only read this.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;

use crate::api::Url;
use crate::cai::Llid;
use crate::host::{Instruments, Messages, Point, Queries, Role, Setup, Trace, Trouble};
use crate::link::clients::Client;
use crate::modem::measure::Measurement;
use crate::settings::Settings;
use crate::station::Snapshot;

const KEPT_TRACES: usize = 6;
const KEPT_MEASUREMENTS: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub enum Contact {
    Attaching,
    Attached(Role),
    Lost(Trouble),
}

pub struct Desk {
    /// `None` for a station in this process.
    pub url: Option<Url>,
    pub contact: Contact,
    pub queries: Arc<dyn Queries>,
    pub setup: Arc<Setup>,
    /// The station's, with this desk's changes that are still on their way to it.
    pub settings: Arc<Settings>,
    pub snapshot: Arc<Snapshot>,
    pub messages: Messages,
    pub instruments: Arc<Instruments>,
    /// Both newest last; the second for each point.
    pub traces: VecDeque<Arc<Trace>>,
    measurements: [VecDeque<Measurement>; 4],
    /// The radio that the operator has picked.
    pub selected: Option<Llid>,
    /// Something that this desk asked for went wrong. It stays until dismissed.
    pub notice: Option<String>,
    /// A service on this machine has a radio, so this console may be meant for that.
    pub offers_attaching: bool,
    pub is_recording: bool,
    /// The last file written.
    pub saved: Option<PathBuf>,
}

impl Desk {
    pub fn new(url: Option<Url>, queries: Arc<dyn Queries>) -> Desk {
        Desk {
            url,
            contact: Contact::Attaching,
            queries,
            setup: Arc::default(),
            settings: Arc::default(),
            snapshot: Arc::default(),
            messages: Messages::default(),
            instruments: Arc::default(),
            traces: VecDeque::new(),
            measurements: Default::default(),
            selected: None,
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
        keep(&mut self.measurements[point as usize], measurement, KEPT_MEASUREMENTS);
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
