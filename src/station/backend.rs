//! All that a console knows of a station, whether that is in its own process or elsewhere.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::order::Order;
use super::tokens::Holder;
use super::update::{Interest, Update};
use crate::cai::cipher::KeyId;
use crate::car::Lead;
use crate::device::audio::card::Listing;
use crate::engine::ports::Fault;
use crate::journal::{Query, Rows};

/// Called, from any thread, when there is news. It must not wait.
pub type Wake = Arc<dyn Fn() + Send + Sync>;

/// None of its own calls ever waits.
pub trait Backend: Queries {
    /// What comes of it is told in [`Update::Done`], with this `number`.
    fn order(&self, number: u64, order: Order);

    /// What has happened since the last call.
    fn news(&self, interest: Interest) -> Vec<Update>;

    /// To the radio of a simulated car. Only the station's own process has one.
    fn practice_lead(&self) -> Option<Lead> {
        None
    }
}

/// These may take seconds.
pub trait Queries: Send + Sync {
    /// The journal, newest first.
    fn search(&self, query: &Query, rows: Rows<'_>) -> Result<(), Fault>;

    fn devices(&self) -> Result<Devices, Fault>;

    fn token_holders(&self) -> Result<Vec<Holder>, Fault>;

    /// The names of those that are paired.
    fn terminals(&self) -> Result<Vec<String>, Fault>;

    /// The ID and name of each that radios' data may be encrypted with.
    fn keys(&self) -> Result<Vec<(KeyId, String)>, Fault> {
        Err(Fault("Keys are kept at the station, and never cross the network. There, use its console or: p25base key".into()))
    }

    /// Posts a test to the URL for emergencies that nobody takes.
    fn test_escalation(&self) -> Result<(), Fault>;

    /// The last 30 seconds of the input.
    fn recent_audio(&self) -> Result<Vec<i16>, Fault>;
}

/// Those of the station's machine.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Devices {
    pub inputs: Vec<Listing>,
    pub outputs: Vec<Listing>,
    pub ports: Vec<Listing>,
    pub hid: Vec<Listing>,
    /// The names of the output that the system plays its own sounds on.
    pub default_output: Vec<String>,
}
