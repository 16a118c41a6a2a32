//! The ways from a terminal to its radio. One that fails is opened again until it works.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::{Duration, Instant};

use super::modem::Modem;
use super::serial::{Framing, Port, Serial};
use super::socket::Socket;
use crate::cai::Llid;
use crate::car::Lead;
use crate::clock::Time;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::Halt;
use crate::engine::ports::Fault;
use crate::link::ip::{Datagram, Udp};
use crate::secure::coap;
use crate::services::messenger;
use crate::settings::Settings;

const RETRY: Duration = Duration::from_secs(2);

/// Each but the simulator's has the station's address.
pub enum Route {
    Network(SocketAddrV4),
    Serial(SocketAddrV4, Port, Framing),
    Modem(SocketAddrV4, Llid, Box<(SettingsFile, Settings)>, Halt),
    Simulated(Lead),
}

/// Why nothing can reach the radio.
#[derive(Clone, PartialEq)]
pub struct CutOff {
    pub words: String,
    /// It is not just a matter of waiting.
    pub is_broken: bool,
}

impl CutOff {
    pub fn broken(words: &str) -> CutOff {
        CutOff { words: words.to_owned(), is_broken: true }
    }

    pub fn for_now(words: &str) -> CutOff {
        CutOff { words: words.to_owned(), is_broken: false }
    }
}

/// It carries what is in UDP datagrams. No call waits for long.
pub trait Way: Send {
    fn send(&mut self, payload: Vec<u8>) -> Result<(), Fault>;

    fn receive(&mut self, now: Time) -> Result<Vec<Vec<u8>>, Fault>;

    /// Why nothing can be sent yet, though it is open.
    fn hindrance(&self) -> Option<CutOff> {
        None
    }
}

impl Way for Lead {
    fn send(&mut self, payload: Vec<u8>) -> Result<(), Fault> {
        Lead::send(self, payload);
        Ok(())
    }

    fn receive(&mut self, _now: Time) -> Result<Vec<Vec<u8>>, Fault> {
        Ok(std::iter::from_fn(|| Lead::receive(self)).collect())
    }
}

/// IP and UDP, where the computer's own are not in the way.
#[derive(Clone, Copy)]
pub struct Ends {
    pub station: SocketAddrV4,
    pub port: u16,
    pub id: u16,
}

impl Ends {
    pub fn datagram(&mut self, own: Ipv4Addr, payload: &[u8]) -> Vec<u8> {
        self.id = self.id.wrapping_add(1);
        Udp { from: SocketAddrV4::new(own, self.port), to: self.station, payload }.datagram(self.id)
    }

    /// If it is from the station, and for the terminal.
    pub fn payload(&self, octets: &[u8]) -> Option<Vec<u8>> {
        let udp = Datagram::parse(octets)?.udp()?;
        (udp.from.ip() == self.station.ip() && udp.to.port() == self.port)
            .then(|| udp.payload.to_vec())
    }
}

pub struct Connection {
    route: Route,
    port: u16,
    listens: bool,
    way: Result<Box<dyn Way>, Fault>,
    tried: Instant,
}

impl Connection {
    pub fn new(route: Route, is_paired: bool, listens: bool) -> Connection {
        let port = if is_paired { coap::PORT } else { messenger::PORT };
        let way = open(&route, port, listens);
        Connection { route, port, listens, way, tried: Instant::now() }
    }

    fn with<T: Default>(&mut self, action: impl FnOnce(&mut dyn Way) -> Result<T, Fault>) -> T {
        let Ok(way) = &mut self.way else { return T::default() };
        action(&mut **way).unwrap_or_else(|fault| {
            (self.way, self.tried) = (Err(fault), Instant::now());
            T::default()
        })
    }

    pub fn send(&mut self, payload: Vec<u8>) {
        self.with(|way| way.send(payload));
    }

    pub fn receive(&mut self, now: Time) -> Vec<Vec<u8>> {
        if self.way.is_err() && self.tried.elapsed() >= RETRY {
            (self.way, self.tried) = (open(&self.route, self.port, self.listens), Instant::now());
        }
        self.with(|way| way.receive(now))
    }

    pub fn trouble(&self) -> Option<CutOff> {
        self.way.as_ref().map_or_else(|fault| Some(CutOff::broken(&fault.0)), |way| way.hindrance())
    }
}

fn open(route: &Route, port: u16, listens: bool) -> Result<Box<dyn Way>, Fault> {
    // The station takes a datagram with the same number and words as a recent one for a repeat.
    let id = crate::clock::WallTime::now().as_millisecond() as u16;
    let ends = |&station: &SocketAddrV4| Ends { station, port, id };
    Ok(match route {
        Route::Network(station) => Box::new(Socket::open(*station, listens.then_some(port))?),
        Route::Serial(station, line, framing) => {
            Box::new(Serial::open(ends(station), line, *framing)?)
        }
        Route::Modem(station, llid, set_up, halt) => {
            Box::new(Modem::open(ends(station), *llid, set_up, halt)?)
        }
        Route::Simulated(lead) => Box::new(lead.clone()),
    })
}
