//! The two directions of a card, their devices, and what to say when one cannot be had.

use std::fmt::Display;

use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{Device, Host};
use serde::{Deserialize, Serialize};

use crate::device::audio::resampler::LOWEST_LIVE_RATE;
use crate::engine::ports::Fault;

/// ALSA lists these filters among its devices. `null` has no clock.
pub(super) const NOT_CARDS: [&str; 7] =
    ["null", "lavrate", "samplerate", "speexrate", "speex", "upmix", "vdownmix"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Input,
    Output,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Listing {
    /// What goes in the settings.
    pub name: String,
    pub description: String,
}

impl Listing {
    pub(super) fn of(device: &Device) -> Option<Listing> {
        let description = device.description().ok()?.name().to_owned();
        Some(Listing { name: device.id().ok()?.id().to_owned(), description })
    }

    /// Windows names devices by long codes, which say nothing to a person.
    pub fn has_opaque_name(&self) -> bool {
        self.name.contains('{')
    }
}

/// Why a device that exists would not open.
pub(super) enum Obstacle {
    Busy,
    Forbidden,
    Other,
}

impl Side {
    pub fn word(self) -> &'static str {
        match self {
            Side::Input => "input",
            Side::Output => "output",
        }
    }

    pub(super) fn devices(self, host: &Host) -> Vec<(Listing, Device)> {
        let devices = match self {
            Side::Input => host.input_devices().map(Iterator::collect::<Vec<Device>>),
            Side::Output => host.output_devices().map(Iterator::collect),
        };
        let listed = |device: Device| Some((Listing::of(&device)?, device));
        devices
            .unwrap_or_default()
            .into_iter()
            .filter_map(listed)
            .filter(|(listing, _)| !NOT_CARDS.contains(&&*listing.name))
            .collect()
    }

    pub(super) fn cannot_open(self, name: &str, cause: impl Display, obstacle: Obstacle) -> Fault {
        let advice = match obstacle {
            Obstacle::Busy => "Close the program that is using it.",
            Obstacle::Forbidden if cfg!(windows) => {
                "Let desktop apps use the microphone, in Windows' privacy settings."
            }
            Obstacle::Forbidden => "Your account may need to be in the audio group.",
            Obstacle::Other => {
                "Check that it is plugged in, or choose another; `p25base devices` lists them."
            }
        };
        Fault(format!(
            "Cannot open the sound {} {name:?}: {}. {advice}",
            self.word(),
            cause.to_string().trim_end_matches('.')
        ))
    }

    pub(super) fn missing(self, name: &str) -> Fault {
        Fault(format!(
            "There is no sound {} named {name:?}. Plug it in, or choose another; `p25base devices` lists them.",
            self.word()
        ))
    }

    pub(super) fn too_slow(self, name: &str) -> Fault {
        Fault(format!(
            "The sound {} {name:?} cannot run at {LOWEST_LIVE_RATE} Hz or more. Choose another.",
            self.word()
        ))
    }
}

/// As `cpal::default_host`, which panics if the system's sound configuration is unreadable.
pub(super) fn host() -> Result<Host, Fault> {
    #[cfg(target_os = "linux")]
    check_configuration()?;
    let id = cpal::available_hosts().into_iter().next();
    let id = id.ok_or_else(|| Fault("This system has no sound service.".into()))?;
    cpal::host_from_id(id).map_err(|error| Fault(format!("Cannot use sound: {error}.")))
}

/// ALSA itself prints the line at fault on standard error.
#[cfg(target_os = "linux")]
pub(super) fn check_configuration() -> Result<(), Fault> {
    alsa::config::update().map(drop).map_err(|error| {
        Fault(format!(
            "ALSA cannot read its configuration: {}. Correct the mistake in ~/.asoundrc or /etc/asound.conf; `p25base devices` shows where it is.",
            std::io::Error::from_raw_os_error(error.errno())
        ))
    })
}
