//! The small traits through which the station reaches the outside. `device` and `sim` implement them.

use std::net::Ipv4Addr;
use std::time::Duration;

use super::{Command, Emergency, Event, Fix, Inquiry, Learned, TextMessage};
use crate::cai::{Dibit, Llid};
use crate::clock::WallTime;
use crate::link::clients::{Client, StatusReport};
use crate::link::{Refusal, Ticket};
use crate::modem::iq::Monitored;
use crate::settings::{HostPort, Settings, Storage};

/// Less than a preamble, so a station is wide awake by the time that a frame begins.
pub const REST: Duration = Duration::from_millis(40);

/// Something outside went wrong. The text names the thing and, where it can, the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub String);

/// Where the audio handed to [`Radio::play`] has got to, at the radio's own input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Playback {
    /// Still in the sound card's buffers.
    Waiting,
    Playing,
    Finished,
    /// There was a gap in it.
    Broken,
}

/// Where a PTT that takes time has got to. In all but `Off`, the radio may be on the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keying {
    Off,
    /// Told to key, and not yet confirmed.
    Rising,
    /// Confirmed, this long after it was told.
    On {
        delay: Duration,
    },
    /// Being released, whether asked to or not.
    Falling,
}

impl Keying {
    pub fn is_changing(self) -> bool {
        matches!(self, Keying::Rising | Keying::Falling)
    }
}

/// An FM radio, as seen through its audio and PTT. Audio is at 48 kHz, with full scale at ±1.
/// Dropping it releases PTT.
pub trait Radio {
    /// Appends what has been received. A real device waits for it, but only for some milliseconds,
    /// and hardly past a change in [`Radio::playback`] or [`Radio::keying`].
    fn receive(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault>;

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault>;

    fn playback(&mut self) -> Playback;

    /// How long the audio now playing took to get out.
    fn output_delay(&self) -> Duration {
        Duration::ZERO
    }

    /// How old the received audio is.
    fn input_delay(&self) -> Duration {
        Duration::ZERO
    }

    /// Scales what is left of the audio now playing.
    fn trim(&mut self, _gain: f32) {}

    /// Discards what has not been played.
    fn stop(&mut self);

    /// Keying must be repeated at every step; a real PTT lets go by itself if it is not.
    fn key(&mut self, keyed: bool) -> Result<(), Fault>;

    /// `None` if PTT acts at once, and so can follow the audio. Otherwise the audio must wait for
    /// it. While it stays `Off`, a request to key has not been taken up, and is forgotten.
    fn keying(&self) -> Option<Keying> {
        None
    }

    /// Whether the carrier-detect line is active; `None` if none is wired. A line that has not been
    /// read, or not lately, counts as active.
    fn carrier_line(&mut self) -> Option<bool> {
        None
    }

    /// Whether a receiver that measures signal strength has a signal.
    fn shows_signal(&self) -> bool {
        false
    }

    /// What a monitor receiver heard during the last [`Radio::receive`].
    fn take_monitored(&mut self) -> Vec<Monitored> {
        Vec::new()
    }

    /// True if the audio is too late to vouch for the channel.
    fn is_late(&self) -> bool {
        false
    }

    /// True if the next audio will soon come, and a key-up should wait to hear it.
    fn is_between_pieces(&self) -> bool {
        false
    }

    /// How many times received audio has been lost since the last call.
    fn take_overruns(&mut self) -> u64 {
        0
    }

    /// True once a recording is over, and only silence follows.
    fn has_ended(&self) -> bool {
        false
    }

    /// Something that the operator should know, though the device stays open.
    fn warning(&self) -> Option<String> {
        None
    }

    /// While nothing is happening, [`Radio::receive`] may wait for as long as [`REST`], since waking
    /// costs more than all the work. What it then returns must be as fresh as ever.
    fn rest(&mut self, _resting: bool) {}

    /// Takes up what can change without opening it again.
    fn adjust(&mut self, _settings: &Settings) {}
}

/// The way to the IP network. Only `deliver` may wait, and for a few milliseconds at most.
pub trait Gateway {
    fn deliver(&mut self, datagram: &[u8]) -> Result<(), Refusal>;

    /// The station's own ICMP: a courtesy, with nobody to tell if it is lost.
    fn notify(&mut self, datagram: &[u8]) {
        self.deliver(datagram).ok();
    }

    /// Why radios' datagrams are not getting through, though the gateway stays open.
    fn warning(&self) -> Option<String> {
        None
    }

    /// The next datagram for the radios.
    fn take(&mut self) -> Result<Option<Vec<u8>>, Fault>;
}

/// Takes everything and offers nothing.
pub struct NoGateway;

impl Gateway for NoGateway {
    fn deliver(&mut self, _datagram: &[u8]) -> Result<(), Refusal> {
        Ok(())
    }

    fn take(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        Ok(None)
    }
}

/// A frame from the network, or why one was turned away.
pub type Arrival = Result<Vec<Dibit>, String>;

/// Whole frames to and from other sites. Neither call may wait.
pub trait FrameNetwork {
    fn send(&mut self, frame: Vec<Dibit>) -> Result<(), Fault>;

    fn receive(&mut self) -> Result<Vec<Arrival>, Fault>;
}

/// Looks records up, and watches which terminals are paired. No call may wait.
pub trait Clerk {
    fn adjust(&mut self, _settings: &Settings) {}

    fn ask(&mut self, inquiry: &Inquiry);

    /// An answer, a change of pairings, or an alarm.
    fn news(&mut self) -> Option<Command>;
}

/// Keeps the learned client table across restarts.
pub trait ClientStore {
    fn load(&mut self) -> Result<Vec<Client>, Fault>;

    fn save(&mut self, clients: &[Client]) -> Result<(), Fault>;
}

/// Keeps what carrier sense and the equaliser have learned across restarts.
pub trait InputStore {
    /// Nothing, if nothing usable is kept for this input.
    fn load(&mut self) -> Learned;

    fn save(&mut self, learned: &Learned) -> Result<(), Fault>;
}

/// Its calls may take as long as the disk does.
pub trait Journal {
    /// Called first, and again until it succeeds.
    fn recall(&mut self) -> Option<Recollection>;

    /// Called every second at least, with or without events. What the disk will not take is kept for later.
    fn record(&mut self, events: &[Event], settings: &Storage, now: WallTime) -> Kept;
}

#[derive(Default)]
pub struct Kept {
    pub trouble: Option<Fault>,
    /// Rows that there was no room to keep.
    pub lost: u64,
    /// Each call does a little of them.
    pub has_chores: bool,
}

/// What the dispatcher should still see after a restart, oldest first.
#[derive(Default)]
pub struct Recollection {
    pub messages: Vec<TextMessage>,
    /// Those whose words were not stored, and which are not shown.
    pub wordless: Vec<TextMessage>,
    /// The first that was sent with each key.
    pub keyed: Vec<TextMessage>,
    pub emergencies: Vec<Emergency>,
    /// Acknowledged, and not cleared.
    pub attended: Vec<Emergency>,
    pub hits: Vec<Inquiry>,
    pub positions: Vec<(Llid, Fix)>,
    pub statuses: Vec<(Llid, StatusReport)>,
    pub highest_ticket: Option<Ticket>,
}

/// Keeps nothing.
pub struct Forgetful;

impl ClientStore for Forgetful {
    fn load(&mut self) -> Result<Vec<Client>, Fault> {
        Ok(Vec::new())
    }

    fn save(&mut self, _clients: &[Client]) -> Result<(), Fault> {
        Ok(())
    }
}

impl Clerk for Forgetful {
    fn ask(&mut self, _inquiry: &Inquiry) {}

    fn news(&mut self) -> Option<Command> {
        None
    }
}

impl Journal for Forgetful {
    fn recall(&mut self) -> Option<Recollection> {
        Some(Recollection::default())
    }

    fn record(&mut self, _events: &[Event], _settings: &Storage, _now: WallTime) -> Kept {
        Kept::default()
    }
}

pub enum Lookup {
    Known,
    Begun,
    /// It has failed or is slow, and goes on being tried.
    Troubled(Fault),
}

/// Opens the devices that the settings ask for. Each is opened on the thread that will use it.
pub trait Outside: Send + Sync {
    /// Never waits. A device is opened only once the names in its settings are known.
    fn look_up(&self, _names: &[&HostPort]) -> Lookup {
        Lookup::Known
    }

    fn radio(&self, settings: &Settings) -> Result<Box<dyn Radio>, Fault>;

    /// In the place of a radio, when the source is P25CAI.
    fn site(&self, _settings: &Settings) -> Result<Box<dyn FrameNetwork>, Fault> {
        Err(Fault("This station has no way to a remote site.".into()))
    }

    /// `address` is this end's own.
    fn gateway(&self, settings: &Settings, address: Ipv4Addr) -> Result<Box<dyn Gateway>, Fault>;

    /// `None` if frames go nowhere.
    fn frame_network(&self, _settings: &Settings) -> Result<Option<Box<dyn FrameNetwork>>, Fault> {
        Ok(None)
    }

    fn client_store(&self, settings: &Settings) -> Box<dyn ClientStore>;

    /// `None` if what is learned is not to be kept.
    fn input_store(&self, _settings: &Settings) -> Option<Box<dyn InputStore>> {
        None
    }

    fn journal(&self, settings: &Settings) -> Box<dyn Journal>;

    /// Its first news is of the pairings.
    fn clerk(&self, _settings: &Settings) -> Box<dyn Clerk> {
        Box::new(Forgetful)
    }

    /// The settings as the engine should see them.
    fn effective(&self, settings: Settings) -> Settings {
        settings
    }
}
