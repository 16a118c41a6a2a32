//! The ways to the IP network: the IP Reflector's UDP ports, and a TUN interface.

use std::io::ErrorKind;
use std::net::Ipv4Addr;

use super::reflector::Reflector;
use super::tun::Tun;
use crate::cai::header::Nack;
use crate::device::network::{names, unless_empty};
use crate::engine::ports::{Fault, Gateway};
use crate::link::Refusal;
use crate::settings::Settings;

pub struct Gateways {
    reflector: Option<Reflector>,
    tun: Option<Tun>,
    tun_first: bool,
    /// Set while the TUN interface, as the only gateway, refuses datagrams.
    tun_warning: Option<String>,
    buffer: Vec<u8>,
}

impl Gateways {
    pub fn open(settings: &Settings, address: Ipv4Addr) -> Result<Gateways, Fault> {
        let gateway = &settings.gateway;
        let reflector = gateway.reflector.then(|| {
            let (own, peer) = names::pair(&gateway.reflector_listen, &gateway.reflector_send)?;
            Reflector::open(own, peer)
        });
        let tun = gateway
            .tun
            .then(|| Tun::open(&gateway.tun_name, address, settings.network.address.prefix_len()));
        Ok(Gateways {
            reflector: reflector.transpose()?,
            tun: tun.transpose()?,
            tun_first: false,
            tun_warning: None,
            buffer: vec![0; 1 << 16],
        })
    }

    fn read(&mut self, from_tun: bool) -> Result<Option<Vec<u8>>, Fault> {
        match (from_tun, &self.tun, &mut self.reflector) {
            (true, Some(tun), _) => {
                let length = unless_empty(tun.receive(&mut self.buffer))
                    .map_err(|error| Fault(format!("The TUN interface failed: {error}")))?;
                Ok(length.map(|length| self.buffer[..length].to_vec()))
            }
            (false, _, Some(reflector)) => Ok(reflector.receive()),
            _ => Ok(None),
        }
    }
}

impl Gateway for Gateways {
    /// Both get a copy, and one taking it is enough: a refusal would bring the other a second.
    fn deliver(&mut self, datagram: &[u8]) -> Result<(), Refusal> {
        match (self.tun.as_ref().map(|tun| tun.send(datagram)), &mut self.reflector) {
            (Some(Ok(_)), reflector) => {
                self.tun_warning = None;
                reflector.iter_mut().for_each(|reflector| reflector.copy(datagram));
                Ok(())
            }
            (_, Some(reflector)) => reflector.deliver(datagram),
            (Some(Err(error)), None) if error.kind() == ErrorKind::WouldBlock => {
                Err(Refusal::new(Nack::MemoryFull, "the gateway is busy"))
            }
            (Some(Err(error)), None) => {
                self.tun_warning = Some(format!(
                    "Datagrams from radios cannot be delivered to the TUN interface: {error}. Check that it is up."
                ));
                Err(Refusal::new(Nack::Undeliverable, format!("the gateway refused it: {error}")))
            }
            (None, None) => Err(Refusal::new(Nack::Undeliverable, "no gateway is switched on")),
        }
    }

    fn notify(&mut self, datagram: &[u8]) {
        if let Some(tun) = &self.tun {
            tun.send(datagram).ok();
        }
        if let Some(reflector) = &mut self.reflector {
            reflector.notify(datagram);
        }
    }

    fn warning(&self) -> Option<String> {
        self.tun_warning.clone().or_else(|| self.reflector.as_ref()?.warning())
    }

    fn take(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        // In turn, so that a flood on one does not shut out the other.
        self.tun_first = !self.tun_first;
        for from_tun in [self.tun_first, !self.tun_first] {
            if let Some(datagram) = self.read(from_tun)? {
                return Ok(Some(datagram));
            }
        }
        Ok(None)
    }
}
