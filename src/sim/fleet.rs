//! Who the simulated radios are.

use std::net::Ipv4Addr;
use std::time::Duration;

use super::keys;
use super::motorola::{Motion, Motorola, Press};
use crate::cai::Llid;
use crate::clock::Time;
use crate::engine::Pairings;
use crate::link::clients::is_radio_address;
use crate::secure::{Entropy, Identity};
use crate::services::terminal::TerminalKey;
use crate::settings::{Names, PttMethod, RadioEntry, Settings, Simulator};

const FIRST_CAR: u32 = 11;
const MOST_CARS: usize = 200;
const STATUSES: &str = "1 Available; 2 Busy; 3 En route; 4 On scene; 5 At the station";

pub fn llid(index: usize) -> Llid {
    Llid::new(1000 + FIRST_CAR + index as u32)
}

/// The places in the fleet that have a car.
pub fn places(settings: &Settings) -> impl Iterator<Item = usize> + use<> {
    let Simulator { mobiles, removed, .. } = settings.simulator.clone();
    (0..mobiles.0 as usize).filter(move |&index| !removed.contains(&llid(index)))
}

pub fn cars(settings: &Settings) -> impl Iterator<Item = Llid> + use<> {
    places(settings).map(llid)
}

/// Whether a fleet of any size could have it.
pub fn is_car(radio: Llid) -> bool {
    (llid(0)..llid(MOST_CARS)).contains(&radio)
}

pub fn is_motorola(index: usize) -> bool {
    index % 4 == 3
}

/// A car's terminal's, or the station's. It is the same in every run, since nothing in the simulator is secret.
fn identity(car: Option<usize>) -> Option<Identity> {
    let name =
        car.map_or("p25base".to_owned(), |index| format!("Car {}", FIRST_CAR + index as u32));
    Identity::generate(&name, &mut Entropy::invented(car.map_or(0, |index| 1 + index as u64)))
}

/// That of the terminal in a car.
pub fn key(index: usize, settings: &Settings) -> Option<TerminalKey> {
    Some(TerminalKey {
        station: settings.network.address.addr(),
        own: identity(Some(index))?,
        station_credential: identity(None)?.credential,
    })
}

/// The car in which the user may open a terminal, and its key.
pub fn practice_car(settings: &Settings) -> Option<(Llid, TerminalKey)> {
    let index = places(settings).find(|&index| !is_motorola(index))?;
    Some((llid(index), key(index, settings)?))
}

pub fn pairings(settings: &Settings, seed: u64) -> Option<Pairings> {
    Some(Pairings {
        station: identity(None)?,
        terminals: places(settings)
            .filter_map(|index| identity(Some(index)))
            .map(|car| car.credential)
            .collect(),
        entropy: Entropy::invented(seed),
    })
}

/// One that is switched off, and has no plans.
pub fn idle_motorola(index: usize, settings: &Settings, seed: u64) -> Motorola {
    let (north, east) = (index as f64 * 2.4).sin_cos();
    let motion = Motion {
        latitude: (settings.site.latitude.0 + 0.04 * north).clamp(-89.0, 89.0),
        longitude: (settings.site.longitude.0 + 0.05 * east).clamp(-179.9, 179.9),
        speed: 12,
        heading: 70,
    };
    let server = settings.network.address.addr().octets();
    let mut radio =
        Motorola::new(llid(index).value(), server, motion, seed.wrapping_add(index as u64));
    radio.key = keys::key_of(settings, llid(index));
    radio
}

/// Its habits are spaced out so that a fleet of any size makes the same traffic. Only the first
/// Motorola has emergencies, and is switched off for a while.
pub fn motorola(index: usize, settings: &Settings, seed: u64) -> Motorola {
    let (turn, fleet) = (index as u64, u64::from(settings.simulator.mobiles.0));
    let mut radio = idle_motorola(index, settings, seed);
    let mut plan = |first: u64, every: Option<u64>, press: Press| {
        radio.plan(
            Time::default() + Duration::from_secs(first),
            every.map(Duration::from_secs),
            press,
        );
    };
    plan(turn, None, Press::On);
    if settings.simulator.traffic {
        let text = |to: Llid, text: &str| Press::Text { to: to.to_string(), text: text.into() };
        plan(25 + 3 * turn, Some(20 * fleet), Press::Position);
        plan(
            20 + 8 * turn,
            Some(90 * fleet),
            text(settings.services.dispatch_id, "Leaving the yard"),
        );
        plan(45 + 8 * turn, Some(150 * fleet), text(llid(index - 2), "Meet me at the bridge"));
        plan(15 + 5 * turn, Some(100 * fleet), Press::Status(3));
        if index < 4 {
            plan(150, Some(1800), Press::Alarm { man_down: true });
            plan(165, Some(1800), Press::Cancel);
            plan(600, Some(1800), Press::Off);
            plan(720, Some(1800), Press::On);
        }
    }
    radio
}

/// The settings with a name, an address and perhaps a key for each simulated mobile that the user has not listed,
/// somewhere for the station to be, names for statuses, plates to look up, and the simulated radio's PTT in the place
/// of the real one.
pub fn with_fleet(mut settings: Settings) -> Settings {
    settings.ptt.method = PttMethod::AudioOnly;
    if settings.site.point().is_none() {
        (settings.site.latitude.0, settings.site.longitude.0) = (43.0, -71.0);
    }
    if settings.statuses == Names::default() {
        settings.statuses = STATUSES.parse().unwrap_or_default();
    }
    super::plates::add_to(&mut settings);
    let subnet = settings.network.address;
    for index in places(&settings) {
        let (llid, car) = (llid(index), FIRST_CAR + index as u32);
        let address = Ipv4Addr::from(u32::from(subnet.network()).wrapping_add(car));
        let taken = settings.radios.iter().any(|radio| radio.address == Some(address));
        let address = Some(address).filter(|_| !taken && is_radio_address(subnet, address));
        let key_id = (settings.simulator.encrypted || keys::has_wrong_key(&settings, llid))
            .then_some(keys::PRACTICE);
        match settings.radios.iter_mut().find(|radio| radio.llid == llid) {
            Some(listed) => {
                (listed.address, listed.key_id) =
                    (listed.address.or(address), listed.key_id.or(key_id))
            }
            None => settings.radios.push(RadioEntry {
                key_id,
                ..RadioEntry::new(llid, format!("Car {car}"), address)
            }),
        }
    }
    settings
}
