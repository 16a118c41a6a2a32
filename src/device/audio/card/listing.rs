//! The sound devices by name.

use std::fmt::Display;

use cpal::traits::HostTrait;

use super::side::{Listing, Side, host};
use super::stream::PATIENCE;
use crate::engine::ports::Fault;
use crate::settings::{PttMethod, Settings, Source};

/// Names for whichever device the system chooses.
pub(super) const GENERIC: [&str; 8] =
    ["default", "sysdefault", "pulse", "pipewire", "jack", "oss", "dmix", "plug"];
pub const CHIMES: &str = "The radio is on the system's default output, where any chime could be transmitted. \
    Choose the radio's card by its name, and make another card the default.";

fn default_device() -> Listing {
    Listing { name: "default".into(), description: "The system's default device".into() }
}

/// Asks on a thread of its own, because a sound server may never answer.
pub fn try_list(side: Side) -> Result<Vec<Listing>, Fault> {
    let (answer, answered) = crossbeam_channel::bounded(1);
    let ask = move || {
        let names = |host| side.devices(&host).into_iter().map(|(listing, _)| listing).collect();
        answer.send(host().map(names)).ok();
    };
    let cannot = |cause: &dyn Display| Fault(format!("Cannot list the sound devices: {cause}."));
    std::thread::Builder::new().name("sound list".into()).spawn(ask).map_err(|e| cannot(&e))?;
    let mut listings: Vec<Listing> =
        answered.recv_timeout(PATIENCE).map_err(|_| cannot(&"the system does not answer"))??;
    listings.retain(|listing| listing.name != "default");
    listings.insert(0, default_device());
    Ok(listings)
}

/// For a menu. If there is no list, opening the one device offered will say why.
pub fn list(side: Side) -> Vec<Listing> {
    try_list(side).unwrap_or_else(|_| vec![default_device()])
}

/// Every name for the output that the system plays its own sounds on. On Linux a card that is opened
/// by its own name is the station's alone.
pub fn default_output() -> Vec<String> {
    let by_name = || Listing::of(&host().ok()?.default_output_device()?);
    let named = if cfg!(target_os = "linux") { None } else { by_name() };
    let named = named.into_iter().flat_map(|listing| [listing.name, listing.description]);
    GENERIC.into_iter().map(str::to_owned).chain(named).collect()
}

/// For a station that transmits through that output.
pub fn chime_warning(Settings { radio, audio, ptt, .. }: &Settings) -> Option<String> {
    let transmits = radio.source == Source::SoundCard && ptt.method != PttMethod::None;
    (transmits && default_output().contains(&audio.output)).then(|| CHIMES.to_owned())
}
