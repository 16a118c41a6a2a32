//! The P25CAI sockets.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::Instant;

use crate::cai::Dibit;
use crate::cai::udp::{Datagram, Resequencer};
use crate::clock::Time;
use crate::device::network::{listen, names, unless_empty};
use crate::engine::ports::{Arrival, Fault, FrameNetwork};
use crate::settings::{HostPort, P25cai};

/// Senders whose order is followed. Past this, one is forgotten.
const MAX_SENDERS: usize = 16;
/// Read at one go, so that a flood holds up nothing else.
const DATAGRAMS_PER_TURN: usize = 16;

pub struct Sockets {
    settings: P25cai,
    listener: Option<UdpSocket>,
    /// One for each destination, of its address family.
    senders: Vec<(UdpSocket, SocketAddr)>,
    sequence: u32,
    opened: Instant,
    orders: BTreeMap<SocketAddr, Resequencer>,
}

fn any_address(like: SocketAddr, port: u16) -> SocketAddr {
    SocketAddr::new(
        if like.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() },
        port,
    )
}

fn listener(address: SocketAddr) -> Result<UdpSocket, Fault> {
    let bound =
        if address.ip().is_multicast() { any_address(address, address.port()) } else { address };
    let socket = listen(bound, "p25cai.listen")?;
    let joined = match address.ip() {
        IpAddr::V4(group) if group.is_multicast() => {
            socket.join_multicast_v4(&group, &Ipv4Addr::UNSPECIFIED)
        }
        IpAddr::V6(group) if group.is_multicast() => socket.join_multicast_v6(&group, 0),
        _ => Ok(()),
    };
    joined.map(|()| socket).map_err(|error| {
        Fault(format!(
            "Cannot join the multicast group {address}: {error}. Is there a route for it?"
        ))
    })
}

impl Sockets {
    pub fn open(settings: &P25cai, listening: bool) -> Result<Sockets, Fault> {
        let sender = |to: &HostPort| {
            let to = names::first(to)?;
            let from = if to.ip().is_loopback() {
                SocketAddr::new(to.ip(), 0)
            } else {
                any_address(to, 0)
            };
            Ok((listen(from, "p25cai.send_to")?, to))
        };
        Ok(Sockets {
            listener: listening.then(|| listener(names::first(&settings.listen)?)).transpose()?,
            senders: settings.send_to.iter().map(sender).collect::<Result<_, Fault>>()?,
            settings: settings.clone(),
            sequence: 0,
            opened: Instant::now(),
            orders: BTreeMap::new(),
        })
    }

    fn channel(&self) -> Option<u16> {
        Some(self.settings.channel.0 as u16).filter(|&channel| channel != 0)
    }

    fn sort(&mut self, now: Time, octets: &[u8], from: SocketAddr) -> Vec<Arrival> {
        if !self.settings.senders.is_empty()
            && !self.settings.senders.contains(&from.ip().to_canonical())
        {
            return vec![Err(format!("{} is not a listed sender", from.ip()))];
        }
        let Some(datagram) = Datagram::parse(octets) else {
            return vec![Err(format!("what {} sent is not P25CAI", from.ip()))];
        };
        if self.channel().zip(datagram.channel).is_some_and(|(ours, theirs)| ours != theirs) {
            return Vec::new();
        }
        if self.orders.len() >= MAX_SENDERS && !self.orders.contains_key(&from) {
            self.orders.pop_first();
        }
        self.orders.entry(from).or_default().push(now, datagram).into_iter().map(Ok).collect()
    }
}

impl FrameNetwork for Sockets {
    fn send(&mut self, frame: Vec<Dibit>) -> Result<(), Fault> {
        let datagram = Datagram {
            sequence: (!self.settings.bare).then_some(self.sequence),
            channel: self.channel(),
            frame,
        };
        let octets = datagram.octets(self.opened.elapsed().as_millis() as u32);
        self.sequence = self.sequence.wrapping_add(1);
        // One destination's trouble must not cost the others their frame.
        let sent = self
            .senders
            .iter()
            .map(|(socket, to)| socket.send_to(&octets, to).map(drop).map_err(|error| (to, error)));
        sent.fold(Ok(()), Result::and)
            .map_err(|(to, error)| Fault(format!("Cannot send P25CAI to {to}: {error}")))
    }

    fn receive(&mut self) -> Result<Vec<Arrival>, Fault> {
        let (now, mut buffer) = (Time::default() + self.opened.elapsed(), [0; 8192]);
        let mut arrivals: Vec<Arrival> =
            self.orders.values_mut().flat_map(|order| order.poll(now)).map(Ok).collect();
        for _ in 0..DATAGRAMS_PER_TURN {
            let received = self
                .listener
                .as_ref()
                .map_or(Ok(None), |socket| unless_empty(socket.recv_from(&mut buffer)));
            let Some((length, from)) =
                received.map_err(|error| Fault(format!("The P25CAI port failed: {error}")))?
            else {
                break;
            };
            arrivals.extend(self.sort(now, &buffer[..length], from));
        }
        Ok(arrivals)
    }
}
