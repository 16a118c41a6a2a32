//! The computer's side of PPP on a serial line (RFC 1661, 1662 and 1332): IPv4, with no authentication
//! and no compression. The `ppproto` crate would not do: it panics on a peer's long options, loses its
//! place after a damaged frame, and has no timers.

use std::net::Ipv4Addr;
use std::time::Duration;

use crc::{CRC_16_IBM_SDLC, Crc};

use super::slip::{Stuffing, Unwrapper};
use crate::clock::Time;

const HDLC: Stuffing = Stuffing {
    end: 0x7E,
    escape: 0x7D,
    hide: |octet| matches!(octet, ..0x20 | 0x7D | 0x7E).then_some(octet ^ 0x20),
    restore: |octet| octet ^ 0x20,
};
const FCS: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_SDLC);
const ADDRESS_AND_CONTROL: [u8; 2] = [0xFF, 0x03];

const IP: u16 = 0x0021;
const IPCP: u16 = 0x8021;
const LCP: u16 = 0xC021;

const REQUEST: u8 = 1;
const ACK: u8 = 2;
const NAK: u8 = 3;
const REJECT: u8 = 4;
const TERMINATE: u8 = 5;
const TERMINATED: u8 = 6;
const PROTOCOL_REJECT: u8 = 8;
const ECHO: u8 = 9;
const ECHOED: u8 = 10;

/// The largest frame, the characters to escape, a magic number, and the two short headers. None binds this end to anything.
const HARMLESS_OPTIONS: [u8; 5] = [1, 2, 5, 7, 8];
const ADDRESS_OPTION: u8 = 3;

/// A radio that asks for an address will not open the line without one. It names only that end of the cable.
const NO_ADDRESS: [u8; 6] = [ADDRESS_OPTION, 6, 0, 0, 0, 0];
const SOME_ADDRESS: [u8; 6] = [ADDRESS_OPTION, 6, 10, 64, 64, 64];

const RESTART: Duration = Duration::from_secs(3);
/// A line that has been quiet so long is sent an echo; after three times that, it is opened afresh.
const QUIET: Duration = Duration::from_secs(10);

/// Whether each end has agreed to the other's options.
#[derive(Clone, Copy, Default)]
struct Layer {
    ours: bool,
    theirs: bool,
}

impl Layer {
    fn is_open(self) -> bool {
        self.ours && self.theirs
    }
}

pub struct Ppp {
    unwrapper: Unwrapper,
    output: Vec<u8>,
    link: Layer,
    network: Layer,
    /// What is asked for; `None` once the radio has refused to discuss it.
    wanted: Option<Ipv4Addr>,
    given: Ipv4Addr,
    id: u8,
    due: Time,
    heard: Time,
}

pub fn frame(protocol: u16, contents: &[u8]) -> Vec<u8> {
    let mut frame = [&ADDRESS_AND_CONTROL, &protocol.to_be_bytes(), contents].concat();
    frame.extend(FCS.checksum(&frame).to_le_bytes());
    HDLC.wrap(&frame)
}

fn contents(frame: &[u8]) -> Option<(u16, &[u8])> {
    let (frame, &check) = frame.split_last_chunk()?;
    (FCS.checksum(frame) == u16::from_le_bytes(check)).then_some(())?;
    match frame.strip_prefix(&ADDRESS_AND_CONTROL).unwrap_or(frame) {
        [short, rest @ ..] if short % 2 == 1 => Some(((*short).into(), rest)),
        [high, low, rest @ ..] => Some((u16::from_be_bytes([*high, *low]), rest)),
        _ => None,
    }
}

/// Each whole, with its kind and length.
fn options(mut octets: &[u8]) -> Option<Vec<&[u8]>> {
    let mut options = Vec::new();
    while !octets.is_empty() {
        let length = usize::from(*octets.get(1).filter(|&&length| length >= 2)?);
        options.push(octets.split_off(..length)?);
    }
    Some(options)
}

impl Ppp {
    /// The radio is asked for an address, unless one is `given`.
    pub fn new(given: Option<Ipv4Addr>) -> Ppp {
        let given = given.unwrap_or(Ipv4Addr::UNSPECIFIED);
        Ppp {
            unwrapper: Unwrapper::default(),
            output: Vec::new(),
            link: Layer::default(),
            network: Layer::default(),
            wanted: Some(given),
            given,
            id: 0,
            due: Time::default(),
            heard: Time::default(),
        }
    }

    /// This end's, once datagrams can pass. It is unspecified if the radio has given none.
    pub fn address(&self) -> Option<Ipv4Addr> {
        self.network.is_open().then(|| self.wanted.unwrap_or(self.given))
    }

    /// What carries a datagram on the line.
    pub fn wrap(datagram: &[u8]) -> Vec<u8> {
        frame(IP, datagram)
    }

    /// What is to be written to the line.
    pub fn poll(&mut self, now: Time) -> Vec<u8> {
        if self.link.is_open() && now - self.heard >= 3 * QUIET {
            self.close(LCP);
        }
        if now >= self.due {
            self.due = now + RESTART;
            match (self.link.is_open(), self.network.is_open()) {
                (false, _) => self.ask(LCP),
                (true, false) => self.ask(IPCP),
                _ if now - self.heard >= QUIET => self.packet(LCP, ECHO, self.id, &[0; 4]),
                _ => {}
            }
        }
        std::mem::take(&mut self.output)
    }

    /// Takes what has been read from the line, and returns the datagrams in it.
    pub fn push(&mut self, now: Time, octets: &[u8]) -> Vec<Vec<u8>> {
        let mut datagrams = Vec::new();
        for frame in self.unwrapper.push(&HDLC, octets) {
            let Some((protocol, rest)) = contents(&frame) else { continue };
            self.heard = now;
            match protocol {
                IP => datagrams.extend(self.network.is_open().then(|| rest.to_vec())),
                _ if protocol != LCP && !self.link.is_open() => {}
                LCP | IPCP => drop(self.negotiate(now, protocol, rest)),
                _ => {
                    let quoted = [&protocol.to_be_bytes(), &rest[..rest.len().min(64)]].concat();
                    self.packet(LCP, PROTOCOL_REJECT, self.id, &quoted);
                }
            }
        }
        datagrams
    }

    fn packet(&mut self, protocol: u16, code: u8, id: u8, data: &[u8]) {
        let length = (4 + data.len() as u16).to_be_bytes();
        self.output.extend(frame(protocol, &[&[code, id], &length, data].concat()));
    }

    fn layer(&mut self, protocol: u16) -> &mut Layer {
        if protocol == LCP { &mut self.link } else { &mut self.network }
    }

    fn close(&mut self, protocol: u16) {
        (*self.layer(protocol), self.network) = (Layer::default(), Layer::default());
        self.wanted = Some(self.given);
    }

    fn ask(&mut self, protocol: u16) {
        let address = self.wanted.filter(|_| protocol == IPCP);
        let option = address.map(|address| [&[ADDRESS_OPTION, 6][..], &address.octets()].concat());
        (self.id, self.layer(protocol).ours) = (self.id.wrapping_add(1), false);
        self.packet(protocol, REQUEST, self.id, &option.unwrap_or_default());
    }

    fn negotiate(&mut self, now: Time, protocol: u16, packet: &[u8]) -> Option<()> {
        let (&[code, id, high, low], _) = packet.split_first_chunk()?;
        let data = packet.get(4..usize::from(u16::from_be_bytes([high, low])))?;
        let was_open = self.layer(protocol).is_open();
        match code {
            REQUEST => {
                let is_harmless = |option: &&[u8]| match protocol {
                    LCP => HARMLESS_OPTIONS.contains(&option[0]),
                    _ => option[0] == ADDRESS_OPTION,
                };
                let unwanted: Vec<&[u8]> =
                    options(data)?.into_iter().filter(|one| !is_harmless(one)).collect();
                if was_open {
                    self.close(protocol);
                    self.ask(protocol);
                }
                let wants_address = protocol == IPCP && data == NO_ADDRESS;
                self.layer(protocol).theirs = unwanted.is_empty() && !wants_address;
                match (unwanted.is_empty(), wants_address) {
                    (true, false) => self.packet(protocol, ACK, id, data),
                    (true, true) => self.packet(protocol, NAK, id, &SOME_ADDRESS),
                    (false, _) => self.packet(protocol, REJECT, id, &unwanted.concat()),
                }
            }
            ACK if id == self.id => self.layer(protocol).ours = true,
            NAK | REJECT if id == self.id && protocol == IPCP && !was_open => {
                let offered =
                    options(data)?.into_iter().find(|option| option[0] == ADDRESS_OPTION)?;
                let offered = <[u8; 4]>::try_from(&offered[2..])
                    .ok()
                    .map(Ipv4Addr::from)
                    .filter(|_| code == NAK);
                // One that says the same again is asked only at the next restart.
                if std::mem::replace(&mut self.wanted, offered) != offered {
                    self.ask(IPCP);
                }
            }
            TERMINATE => {
                self.close(protocol);
                self.packet(protocol, TERMINATED, id, &[]);
            }
            ECHO if protocol == LCP && was_open => {
                self.packet(LCP, ECHOED, id, &[&[0; 4], data.get(4..)?].concat())
            }
            _ => {}
        }
        if protocol == LCP && !was_open && self.link.is_open() {
            self.due = now + RESTART;
            self.ask(IPCP);
        }
        Some(())
    }
}
