//! The ways to the IP network: the IP Reflector's UDP ports, and a TUN interface.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};

use super::tun::Tun;
use super::{listen, unless_empty};
use crate::cai::header::Nack;
use crate::link::Refusal;
use crate::settings::Settings;
use crate::station::ports::{Fault, Gateway};

pub struct Gateways {
    /// The socket, and where it sends.
    reflector: Option<(UdpSocket, SocketAddr)>,
    tun: Option<Tun>,
    tun_first: bool,
    buffer: Vec<u8>,
}

impl Gateways {
    pub fn open(settings: &Settings, address: Ipv4Addr) -> Result<Gateways, Fault> {
        let gateway = &settings.gateway;
        let socket =
            gateway.reflector.then(|| listen(gateway.reflector_listen, "gateway.reflector_listen"));
        let tun = gateway
            .tun
            .then(|| Tun::open(&gateway.tun_name, address, settings.network.address.prefix_len()));
        Ok(Gateways {
            reflector: socket.transpose()?.map(|socket| (socket, gateway.reflector_send)),
            tun: tun.transpose()?,
            tun_first: false,
            buffer: vec![0; 1 << 16],
        })
    }

    fn read(&mut self, from_tun: bool) -> Result<Option<usize>, Fault> {
        let (name, received) = match (from_tun, &self.tun, &self.reflector) {
            (true, Some(tun), _) => ("TUN interface", tun.receive(&mut self.buffer)),
            (false, _, Some((socket, _))) => ("reflector port", socket.recv(&mut self.buffer)),
            _ => return Ok(None),
        };
        unless_empty(received).map_err(|error| Fault(format!("The {name} failed: {error}")))
    }
}

impl Gateway for Gateways {
    /// Both get a copy, and one taking it is enough: a refusal would bring the other a second.
    fn deliver(&mut self, datagram: &[u8]) -> Result<(), Refusal> {
        let by_tun = self.tun.as_ref().map(|tun| tun.send(datagram));
        let by_udp = self.reflector.as_ref().map(|(socket, peer)| socket.send_to(datagram, peer));
        let sent: Option<io::Result<usize>> = by_tun.into_iter().chain(by_udp).reduce(Result::or);
        match sent {
            Some(Ok(_)) => Ok(()),
            Some(Err(error)) if error.kind() == ErrorKind::WouldBlock => {
                Err(Refusal::new(Nack::MemoryFull, "the gateway is busy"))
            }
            Some(Err(error)) => {
                Err(Refusal::new(Nack::Undeliverable, format!("the gateway refused it: {error}")))
            }
            None => Err(Refusal::new(Nack::Undeliverable, "no gateway is switched on")),
        }
    }

    fn take(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        // In turn, so that a flood on one does not shut out the other.
        self.tun_first = !self.tun_first;
        for from_tun in [self.tun_first, !self.tun_first] {
            if let Some(length) = self.read(from_tun)? {
                return Ok(Some(self.buffer[..length].to_vec()));
            }
        }
        Ok(None)
    }
}
