//! Which devices a station gets: real ones, simulated ones, or a recording.

use std::hash::{BuildHasher, RandomState};
use std::net::Ipv4Addr;
use std::path::PathBuf;

use crate::device::client_file;
use crate::device::gateway::Gateways;
use crate::device::paced::Paced;
use crate::device::recording::{Recording, Replay};
use crate::device::rig::Rig;
use crate::device::settings_file::SettingsFile;
use crate::link::clients::Client;
use crate::settings::{PttMethod, Settings, Source};
use crate::sim::headquarters::Headquarters;
use crate::sim::radio::SimulatedRadio;
use crate::sim::with_fleet;
use crate::station::ports::{Fault, Gateway, NoGateway, Outside, Radio, Store};
use crate::station::{Event, Halt};

/// Where the audio comes from. A change of feed needs a new station, so that nothing learned or
/// queued in a simulation can reach a real transmitter.
#[derive(Clone, Debug, PartialEq)]
pub enum Feed {
    Live(Source),
    Recording(PathBuf),
}

impl Feed {
    pub fn is_real(&self) -> bool {
        matches!(self, Feed::Live(Source::SoundCard | Source::Udp))
    }

    pub fn word(&self) -> &'static str {
        match self {
            Feed::Live(Source::Simulator) => "SIMULATED",
            Feed::Live(Source::SoundCard) => "SOUND CARD",
            Feed::Live(Source::Udp) => "UDP AUDIO",
            Feed::Recording(_) => "RECORDING",
        }
    }
}

pub struct Wiring {
    pub feed: Feed,
    pub file: SettingsFile,
    pub halt: Halt,
}

impl Outside for Wiring {
    fn radio(&self, settings: &Settings) -> Result<Box<dyn Radio>, Fault> {
        Ok(match &self.feed {
            Feed::Live(Source::Simulator) => Box::new(Paced::new(SimulatedRadio::demonstration(
                settings,
                RandomState::new().hash_one(()),
            ))),
            Feed::Live(_) => Box::new(Rig::open(settings, &self.halt)?),
            Feed::Recording(path) => {
                Box::new(Paced::new(Replay::new(Recording::open(path)?, None)))
            }
        })
    }

    fn gateway(&self, settings: &Settings, address: Ipv4Addr) -> Result<Box<dyn Gateway>, Fault> {
        Ok(match self.feed {
            Feed::Live(Source::Simulator) => {
                Box::new(Headquarters::new(Gateways::open(settings, address)?))
            }
            Feed::Live(_) => Box::new(Gateways::open(settings, address)?),
            Feed::Recording(_) => Box::new(NoGateway),
        })
    }

    fn store(&self, settings: &Settings) -> Result<Box<dyn Store>, Fault> {
        let real = self.feed.is_real();
        Ok(Box::new(Disk { clients: real.then(|| self.file.companion(settings, "clients.json")) }))
    }

    fn effective(&self, mut settings: Settings) -> Settings {
        match self.feed {
            Feed::Live(Source::Simulator) => return with_fleet(settings),
            Feed::Live(source) => settings.radio.source = source,
            Feed::Recording(_) => settings.ptt.method = PttMethod::None,
        }
        settings
    }
}

/// What is learned from a simulation or a recording is not kept.
struct Disk {
    clients: Option<PathBuf>,
}

impl Store for Disk {
    fn load_clients(&mut self) -> Result<Vec<Client>, Fault> {
        self.clients.as_deref().map_or(Ok(Vec::new()), client_file::load)
    }

    fn save_clients(&mut self, clients: &[Client]) -> Result<(), Fault> {
        self.clients.as_deref().map_or(Ok(()), |path| client_file::save(path, clients))
    }

    fn record(&mut self, _events: &[Event]) -> Result<(), Fault> {
        Ok(())
    }
}
