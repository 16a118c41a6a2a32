//! Who the simulated radios are.

use std::net::Ipv4Addr;

use crate::cai::Llid;
use crate::link::clients::is_radio_address;
use crate::settings::{PttMethod, RadioEntry, Settings};

const FIRST_CAR: u32 = 11;

pub fn llid(index: usize) -> Llid {
    Llid::new(1000 + FIRST_CAR + index as u32)
}

/// The settings with a name and an address for each simulated mobile that the user has not listed,
/// somewhere for the station to be, and the simulated radio's PTT in the place of the real one.
pub fn with_fleet(mut settings: Settings) -> Settings {
    settings.ptt.method = PttMethod::AudioOnly;
    if settings.site.point().is_none() {
        (settings.site.latitude.0, settings.site.longitude.0) = (43.0, -71.0);
    }
    let subnet = settings.network.address;
    for index in 0..settings.simulator.mobiles.0 {
        let (llid, car) = (llid(index as usize), FIRST_CAR + index);
        let address = Ipv4Addr::from(u32::from(subnet.network()).wrapping_add(car));
        let taken = settings.radios.iter().any(|radio| radio.address == Some(address));
        let address = Some(address).filter(|_| !taken && is_radio_address(subnet, address));
        match settings.radios.iter_mut().find(|radio| radio.llid == llid) {
            Some(listed) => listed.address = listed.address.or(address),
            None => settings.radios.push(RadioEntry { llid, name: format!("Car {car}"), address }),
        }
    }
    settings
}
