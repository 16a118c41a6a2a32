//! Which devices a station gets: real ones, simulated ones, or a recording.

use std::hash::{BuildHasher, RandomState};
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use crate::car::Lead;
use crate::device::audio::paced::Paced;
use crate::device::audio::recording::Request;
use crate::device::audio::recording::player::{Player, Transport};
use crate::device::files::input_file::InputFile;
use crate::device::files::settings_file::SettingsFile;
use crate::device::files::{client_file, folder_note};
use crate::device::network::gateway::Gateways;
use crate::device::network::names;
use crate::device::network::p25cai::Sockets;
use crate::device::rig::Rig;
use crate::device::system::lock::{Lock, Stay};
use crate::engine::Halt;
use crate::engine::ports::{
    Clerk, ClientStore, Fault, Forgetful, FrameNetwork, Gateway, InputStore, Journal, Lookup,
    NoGateway, Outside, Radio,
};
use crate::journal;
use crate::link::clients::Client;
use crate::modem::measure::Calibration;
use crate::records::{OnlyKeys, Records};
use crate::settings::{HostPort, PttMethod, SdrRole, Settings, Source};
use crate::sim::headquarters::Headquarters;
use crate::sim::radio::SimulatedRadio;
use crate::sim::with_fleet;

/// Where the audio comes from. A change of feed needs a new station, so that nothing learned or
/// queued in a simulation can reach a real transmitter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Feed {
    Live(Source),
    Recording(Request),
}

impl Feed {
    pub fn is_real(&self) -> bool {
        matches!(self, Feed::Live(Source::SoundCard | Source::Udp | Source::P25cai))
    }

    /// The simulator has a journal of its own, so that invented traffic never joins the real record.
    pub fn journal(&self, file: &SettingsFile, settings: &Settings) -> PathBuf {
        file.companion(
            settings,
            if *self == Feed::Live(Source::Simulator) {
                "simulated.sqlite"
            } else {
                "journal.sqlite"
            },
        )
    }

    pub fn word(&self) -> &'static str {
        match self {
            Feed::Live(Source::Simulator) => "SIMULATED",
            Feed::Live(Source::SoundCard) => "SOUND CARD",
            Feed::Live(Source::Udp) => "UDP AUDIO",
            Feed::Live(Source::P25cai) => "P25CAI",
            Feed::Recording(_) => "PLAYBACK",
        }
    }
}

pub struct Wiring {
    pub feed: Feed,
    pub file: SettingsFile,
    pub halt: Halt,
    /// An I/Q recording's, once it has been opened.
    pub exact_calibration: Arc<OnceLock<Option<Calibration>>>,
    pub transport: Transport,
    /// A terminal's end of the lead to a simulated car, and the car's.
    pub leads: [Lead; 2],
    stay: Stay,
    _journal_lock: Option<Lock>,
}

impl Wiring {
    /// Refuses if another station has the same journal, or if the journal has been left in another folder.
    pub fn new(
        feed: Feed,
        file: SettingsFile,
        settings: &Settings,
        halt: Halt,
        stay: Stay,
    ) -> Result<Wiring, Fault> {
        if let Feed::Live(_) = feed {
            folder_note::check(&file, settings, stay == Stay::Lasting)?;
        }
        let path = feed.journal(&file, settings);
        let lock = matches!(feed, Feed::Live(_)).then(|| {
            if stay == Stay::Lasting {
                make_folder_for(&path);
            }
            Lock::take(
                &path.with_extension("lock"),
                &format!("the journal {}", path.display()),
                stay,
            )
        });
        Ok(Wiring {
            _journal_lock: lock.transpose()?,
            feed,
            file,
            halt,
            stay,
            exact_calibration: Arc::default(),
            transport: Transport::default(),
            leads: Lead::ends(),
        })
    }
}

/// If this fails, so will opening the file, with a better message.
fn make_folder_for(path: &Path) {
    path.parent().map(std::fs::create_dir_all);
}

impl Outside for Wiring {
    fn look_up(&self, hosts: &[&HostPort]) -> Lookup {
        if matches!(self.feed, Feed::Live(_)) { names::look_up(hosts) } else { Lookup::Known }
    }

    fn radio(&self, settings: &Settings) -> Result<Box<dyn Radio>, Fault> {
        Ok(match &self.feed {
            Feed::Live(Source::Simulator) => {
                let mut radio =
                    SimulatedRadio::demonstration(settings, RandomState::new().hash_one(()));
                radio.plug_in(self.leads[1].clone());
                Box::new(Paced::new(radio))
            }
            Feed::Live(_) => Box::new(Rig::open(settings, &self.halt, self.stay)?),
            Feed::Recording(request) => {
                let player = Player::open(request, self.transport.clone())?;
                self.exact_calibration.get_or_init(|| player.calibration());
                Box::new(Paced::new(player))
            }
        })
    }

    fn site(&self, settings: &Settings) -> Result<Box<dyn FrameNetwork>, Fault> {
        Ok(Box::new(Sockets::open(&settings.p25cai, true)?))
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

    /// A remote site has the sockets to itself, and never sends back what it was sent.
    fn frame_network(&self, settings: &Settings) -> Result<Option<Box<dyn FrameNetwork>>, Fault> {
        Ok(match self.feed {
            Feed::Live(Source::P25cai) | Feed::Recording(_) => None,
            Feed::Live(_) => {
                Some(Box::new(Sockets::open(&settings.p25cai, settings.p25cai.transmit)?))
            }
        })
    }

    /// What is learned from a simulation or a recording is not kept.
    fn client_store(&self, settings: &Settings) -> Box<dyn ClientStore> {
        match self.feed.is_real() {
            true => Box::new(ClientFile(self.file.companion(settings, client_file::EXTENSION))),
            false => Box::new(Forgetful),
        }
    }

    fn input_store(&self, settings: &Settings) -> Option<Box<dyn InputStore>> {
        let Feed::Live(Source::SoundCard | Source::Udp) = self.feed else { return None };
        let path = self.file.companion(settings, InputFile::EXTENSION);
        Some(Box::new(InputFile { path, input: settings.input_name() }))
    }

    fn journal(&self, settings: &Settings) -> Box<dyn Journal> {
        if let Feed::Recording(_) = self.feed {
            return Box::new(Forgetful);
        }
        let path = self.feed.journal(&self.file, settings);
        make_folder_for(&path);
        Box::new(journal::Store::new(path, &settings.storage))
    }

    fn clerk(&self, settings: &Settings) -> Box<dyn Clerk> {
        match self.feed {
            Feed::Live(source) => {
                Box::new(Records::start(&self.file, settings, source == Source::Simulator))
            }
            Feed::Recording(_) => Box::new(OnlyKeys::beside(&self.file)),
        }
    }

    fn effective(&self, mut settings: Settings) -> Settings {
        match self.feed {
            Feed::Live(Source::Simulator) => return with_fleet(settings),
            Feed::Live(source) => settings.radio.source = source,
            Feed::Recording(_) => {
                (settings.radio.source, settings.ptt.method, settings.p25cai.answer) =
                    (Source::SoundCard, PttMethod::None, true);
                settings.sdr.role = SdrRole::None;
            }
        }
        settings
    }
}

struct ClientFile(PathBuf);

impl ClientStore for ClientFile {
    fn load(&mut self) -> Result<Vec<Client>, Fault> {
        client_file::load(&self.0)
    }

    fn save(&mut self, clients: &[Client]) -> Result<(), Fault> {
        client_file::save(&self.0, clients)
    }
}
