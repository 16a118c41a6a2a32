//! A radio that the computer has on its own network, as it has one on USB.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};

use super::way::Way;
use crate::clock::Time;
use crate::engine::ports::Fault;
use crate::link::MTU;
use crate::secure::coap;

/// Taken at one go.
const MOST: usize = 64;

/// It is connected, so it takes nothing from anywhere but the station.
pub struct Socket(UdpSocket, SocketAddrV4);

fn fault(station: SocketAddrV4, error: &io::Error) -> Fault {
    Fault(format!(
        "This computer has no way to {}: {error}. Check the radio and its cable.",
        station.ip()
    ))
}

/// What an earlier datagram's loss comes back as, which is no fault of the way.
fn is_passing(error: &io::Error) -> bool {
    use ErrorKind::{ConnectionRefused, ConnectionReset, HostUnreachable, WouldBlock};
    matches!(error.kind(), WouldBlock | ConnectionRefused | ConnectionReset | HostUnreachable)
}

impl Socket {
    pub fn open(station: SocketAddrV4, port: Option<u16>) -> Result<Socket, Fault> {
        let is_here = station.ip().is_loopback();
        let own = if is_here { Ipv4Addr::LOCALHOST } else { Ipv4Addr::UNSPECIFIED };
        let socket =
            match port.filter(|_| !is_here).map(|port| (port, UdpSocket::bind((own, port)))) {
                Some((_, Ok(socket))) => Ok(socket),
                // The station writes to a paired terminal at whatever port it spoke from.
                Some((port, Err(error))) if port != coap::PORT => {
                    return Err(Fault(format!(
                        "Cannot listen on UDP port {port}: {error}. Close the other messenger."
                    )));
                }
                _ => UdpSocket::bind((own, 0)),
            };
        let connected = socket.and_then(|socket| {
            socket.connect(station).and_then(|()| socket.set_nonblocking(true)).map(|()| socket)
        });
        connected.map(|socket| Socket(socket, station)).map_err(|error| fault(station, &error))
    }
}

impl Way for Socket {
    fn send(&mut self, payload: Vec<u8>) -> Result<(), Fault> {
        match self.0.send(&payload) {
            Err(error) if !is_passing(&error) => Err(fault(self.1, &error)),
            _ => Ok(()),
        }
    }

    fn receive(&mut self, _now: Time) -> Result<Vec<Vec<u8>>, Fault> {
        let (mut payloads, mut buffer) = (Vec::new(), [0; MTU]);
        while payloads.len() < MOST {
            match self.0.recv(&mut buffer) {
                Ok(length) => payloads.push(buffer[..length].to_vec()),
                Err(error) if is_passing(&error) => break,
                Err(error) => return Err(fault(self.1, &error)),
            }
        }
        Ok(payloads)
    }
}
