//! The sound devices by name.

use std::fmt::Display;

use super::side::{Listing, Side, host};
use super::stream::PATIENCE;
use crate::station::ports::Fault;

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
