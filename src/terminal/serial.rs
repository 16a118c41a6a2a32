//! A radio on a serial cable. PPP and SLIP are done here, so they need no privileges.

use std::fmt::Display;
use std::io::{Read, Write};
use std::net::Ipv4Addr;
use std::time::Duration;

use serialport::SerialPort;

use super::way::{CutOff, Ends, Way};
use crate::car::ppp::Ppp;
use crate::car::slip::{SLIP, Unwrapper};
use crate::clock::Time;
use crate::engine::ports::Fault;
use crate::link::ip::Datagram;

/// The longest datagram takes this long at 9600 baud, and a little more.
const WRITING: Duration = Duration::from_secs(4);

#[derive(Clone)]
pub struct Port {
    pub name: String,
    pub baud: u32,
}

/// Each with this computer's address, which PPP can ask for.
#[derive(Clone, Copy)]
pub enum Framing {
    Ppp(Option<Ipv4Addr>),
    Slip(Ipv4Addr),
}

pub struct Line(Box<dyn SerialPort>, String);

fn fault(name: &str, error: impl Display) -> Fault {
    Fault(format!(
        "The serial port {name:?} cannot be used: {error}. `p25base devices` lists the ports."
    ))
}

impl Line {
    pub fn open(Port { name, baud }: &Port) -> Result<Line, Fault> {
        let mut port = serialport::new(name, *baud)
            .timeout(WRITING)
            .open()
            .map_err(|error| fault(name, error))?;
        // A radio may wait for these, and a port that has no such lines does without.
        port.write_data_terminal_ready(true).and_then(|()| port.write_request_to_send(true)).ok();
        Ok(Line(port, name.clone()))
    }

    /// Whatever has come.
    pub fn read(&mut self) -> Result<Vec<u8>, Fault> {
        let waiting = self.0.bytes_to_read().map_err(|error| fault(&self.1, error))?;
        let mut octets = vec![0; waiting.min(1 << 16) as usize];
        self.0.read_exact(&mut octets).map_err(|error| fault(&self.1, error))?;
        Ok(octets)
    }

    fn write(&mut self, octets: &[u8]) -> Result<(), Fault> {
        self.0.write_all(octets).map_err(|error| fault(&self.1, error))
    }
}

enum Protocol {
    Ppp(Ppp),
    Slip(Ipv4Addr, Unwrapper),
}

pub struct Serial {
    line: Line,
    protocol: Protocol,
    ends: Ends,
}

impl Serial {
    pub fn open(ends: Ends, port: &Port, framing: Framing) -> Result<Serial, Fault> {
        let protocol = match framing {
            Framing::Ppp(address) => Protocol::Ppp(Ppp::new(address)),
            Framing::Slip(address) => Protocol::Slip(address, Unwrapper::default()),
        };
        Ok(Serial { line: Line::open(port)?, protocol, ends })
    }

    fn address(&self) -> Option<Ipv4Addr> {
        match &self.protocol {
            Protocol::Ppp(ppp) => ppp.address(),
            Protocol::Slip(address, _) => Some(*address),
        }
    }

    fn write(&mut self, datagram: &[u8]) -> Result<(), Fault> {
        let octets = match &self.protocol {
            Protocol::Ppp(_) => Ppp::wrap(datagram),
            Protocol::Slip(..) => SLIP.wrap(datagram),
        };
        self.line.write(&octets)
    }
}

impl Way for Serial {
    fn send(&mut self, payload: Vec<u8>) -> Result<(), Fault> {
        let datagram = self.address().map(|own| self.ends.datagram(own, &payload));
        datagram.map_or(Ok(()), |datagram| self.write(&datagram))
    }

    fn receive(&mut self, now: Time) -> Result<Vec<Vec<u8>>, Fault> {
        let octets = self.line.read()?;
        let datagrams = match &mut self.protocol {
            Protocol::Slip(_, unwrapper) => unwrapper.push(&SLIP, &octets),
            Protocol::Ppp(ppp) => {
                let datagrams = ppp.push(now, &octets);
                self.line.write(&ppp.poll(now))?;
                datagrams
            }
        };
        // A technician will try a ping first.
        let pings = datagrams.iter().filter_map(|octets| Datagram::parse(octets));
        pings
            .filter_map(|ping| ping.echo_reply(ping.id()))
            .try_for_each(|reply| self.write(&reply))?;
        Ok(datagrams.iter().filter_map(|octets| self.ends.payload(octets)).collect())
    }

    fn hindrance(&self) -> Option<CutOff> {
        match self.address() {
            None => Some(CutOff::for_now(&format!(
                "The radio on {} has not answered PPP. Check that it is on, its cable, and --baud.",
                self.line.1
            ))),
            Some(Ipv4Addr::UNSPECIFIED) => Some(CutOff::broken(
                "The radio has given this computer no address. Give one with --address.",
            )),
            Some(_) => None,
        }
    }
}
