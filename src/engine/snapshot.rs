//! The state of a running station, for drawing.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::activity::LastHour;
use super::bench::Test;
use super::calls::CallInProgress;
use super::{Alarm, Emergency, Fix, Inquiry, Question, Timeline};
use crate::cai::Llid;
use crate::link::clients::Client;
use crate::modem::carrier::Busy;
use crate::modem::receiver::Heard;
use crate::services::position::Point;
use crate::settings::Names;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lamps {
    pub ptt: bool,
    pub busy: Option<Busy>,
    pub sync: bool,
}

/// Since the station started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counters {
    /// Messages taken from radios.
    pub received: u64,
    pub damaged: u64,
    pub refused: u64,
    /// Packets transmitted, with responses and retries.
    pub sent: u64,
    pub retries: u64,
    /// Key-ups with a gap in their audio, or cut short.
    pub broken: u64,
    /// Messages that radios acknowledged.
    pub delivered: u64,
    /// Messages given up on.
    pub failed: u64,
    /// Datagrams that there was no room for.
    pub dropped: u64,
    /// The host's chatter, kept off the air.
    pub filtered: u64,
    /// Frames and events lost between threads because one had stalled.
    pub lost: u64,
    /// Gaps in the received audio, because it was not read in time.
    pub overruns: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Snapshot {
    pub lamps: Lamps,
    /// The main reason, once the channel has been busy for long enough to read it.
    pub busy_because: Option<Busy>,
    pub counters: Counters,
    pub clients: Arc<[Client]>,
    pub alarms: Vec<Alarm>,
    pub call: Option<CallInProgress>,
    /// The last few frames, oldest first.
    #[serde(skip)]
    pub frames: Vec<Arc<Heard>>,
    /// Those that nobody has acknowledged.
    pub emergencies: Vec<Emergency>,
    /// Each radio's latest that has been acknowledged, and not yet cleared.
    pub attended: Vec<Emergency>,
    /// Those that nobody has seen, oldest first.
    pub hits: Vec<Inquiry>,
    /// The radio that did not answer the last message, if that is how it went.
    pub unanswered: Option<Llid>,
    /// Messages have lately been given up, because their turn on the channel never came.
    pub crowded: bool,
    pub site: Option<Point>,
    pub positions: BTreeMap<Llid, Fix>,
    pub status_names: Names,
    /// The last one put to each radio.
    pub questions: Vec<Asked>,
    /// The seconds of the time of day in which anything happened, and in which lanes.
    pub strip: BTreeMap<i64, [bool; 4]>,
    pub last_hour: LastHour,
    /// Of the last key-up.
    pub timeline: Option<Timeline>,
    /// A pattern or PTT test is waiting for the channel, or is on it.
    pub signalling: bool,
    /// How many of those have been sent whole, and the last.
    pub last_signal: Option<(u64, Timeline)>,
    /// The running test, or the last one.
    pub test: Option<Test>,
    /// Why nothing can be sent, if that is so.
    pub muted: Option<String>,
}

impl Snapshot {
    /// A radio's emergency, and whether it has been acknowledged.
    pub fn emergency(&self, llid: Llid) -> Option<(&Emergency, bool)> {
        let (raised, attended) = (self.emergencies.iter(), self.attended.iter());
        let mut all = raised.map(|one| (one, false)).chain(attended.map(|one| (one, true)));
        all.find(|(emergency, _)| emergency.llid == llid)
    }

    pub fn client(&self, llid: Llid) -> Option<&Client> {
        self.clients
            .binary_search_by_key(&llid, |client| client.llid)
            .ok()
            .map(|index| &self.clients[index])
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Asked {
    pub llid: Llid,
    pub question: Question,
    pub answer: Answer,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    Waiting,
    Given(Reply),
    /// With the reason.
    None(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reply {
    Acknowledgement,
    Status(u16),
    Position,
}
