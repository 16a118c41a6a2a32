//! The IP Reflector: one whole IP datagram in each UDP datagram.

mod listener;
mod socket;

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use self::listener::Listener;
use self::socket::{Bounce, Socket};
use crate::cai::header::Nack;
use crate::device::network::listen;
use crate::engine::ports::Fault;
use crate::link::Refusal;

/// Long enough for a bounce from the local network, and shorter than the pause before an ACK.
const BOUNCE_WAIT: Duration = Duration::from_millis(5);
const BOUNCE_POLL: Duration = Duration::from_millis(1);
/// Read at one go, so that a flood of them cannot hold up the link.
const MAX_BOUNCES: usize = 512;

pub struct Reflector {
    socket: Socket,
    peer: SocketAddr,
    listener: Listener,
    /// How long after sending a bounce is looked for.
    wait: Duration,
}

impl Reflector {
    pub fn open(own: SocketAddr, peer: SocketAddr) -> Result<Reflector, Fault> {
        let socket = Socket::new(listen(own, "gateway.reflector_listen")?)
            .map_err(|error| Fault(format!("The reflector port failed: {error}")))?;
        let remote = !peer.ip().to_canonical().is_loopback();
        // Linux has bounced a datagram on loopback before the call that sent it returns.
        let wait = if remote || !cfg!(target_os = "linux") { BOUNCE_WAIT } else { Duration::ZERO };
        Ok(Reflector { socket, peer, listener: Listener::new(remote), wait })
    }

    pub fn receive(&mut self) -> Option<Vec<u8>> {
        let mut datagram = self.socket.receive();
        if self.socket.has_bounce() {
            self.take_late_bounces();
            datagram = datagram.or_else(|| self.socket.receive());
        }
        self.listener.tick(Instant::now());
        datagram
    }

    /// Sends a radio's datagram, and refuses it unless all that can be known says that it arrived.
    pub fn deliver(&mut self, datagram: &[u8]) -> Result<(), Refusal> {
        self.take_late_bounces();
        if !self.listener.would_tell(Instant::now()) {
            // Not sent, and this NACK has the radio try again.
            return Err(Refusal::new(
                Nack::MemoryFull,
                format!("{} has just refused a datagram", self.peer),
            ));
        }
        let failure = match self.send(datagram) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                return Err(Refusal::new(Nack::MemoryFull, "the gateway is busy"));
            }
            Err(error) => Some(socket::reason(error)),
            Ok(()) => self.await_bounce(datagram).map(|bounce| bounce.reason),
        };
        match failure {
            Some(reason) => self.listener.refused(Instant::now(), reason),
            None if self.listener.sent(Instant::now(), datagram) => return Ok(()),
            None => {}
        }
        let reason = self.listener.trouble().unwrap_or_default();
        Err(Refusal::new(
            Nack::Undeliverable,
            format!("the reflector cannot reach {}: {reason}", self.peer),
        ))
    }

    /// Sends a datagram whose fate does not matter.
    pub fn notify(&mut self, datagram: &[u8]) {
        self.send(datagram).ok();
    }

    /// Sends a copy of a radio's datagram that another gateway has taken.
    pub fn copy(&mut self, datagram: &[u8]) {
        self.notify(datagram);
        self.listener.excuse();
    }

    pub fn warning(&self) -> Option<String> {
        Some(format!(
            "Datagrams from radios cannot be delivered to UDP {}: {}. Start the program that takes \
             them, or change gateway.reflector_send.",
            self.peer,
            self.listener.trouble()?
        ))
    }

    /// An earlier datagram's bounce fails the next call, with nothing sent; so it is tried twice.
    fn send(&mut self, datagram: &[u8]) -> io::Result<()> {
        self.socket.send(datagram, self.peer).or_else(|_| {
            self.take_late_bounces();
            self.socket.send(datagram, self.peer)
        })
    }

    fn await_bounce(&mut self, datagram: &[u8]) -> Option<Bounce> {
        let deadline = Instant::now() + self.wait;
        for _ in 0..MAX_BOUNCES {
            match self.socket.bounce() {
                Some(bounce) if bounce.may_be_about(datagram) => return Some(bounce),
                Some(bounce) => self.listener.bounced_late(Instant::now(), bounce),
                None if Instant::now() < deadline => std::thread::sleep(BOUNCE_POLL),
                None => break,
            }
        }
        None
    }

    fn take_late_bounces(&mut self) {
        for bounce in std::iter::from_fn(|| self.socket.bounce()).take(MAX_BOUNCES) {
            self.listener.bounced_late(Instant::now(), bounce);
        }
    }
}

#[cfg(test)]
#[cfg(target_os = "linux")]
mod tests {
    use std::net::UdpSocket;

    use super::*;

    /// A reflector that sends to a port where nothing listens, and its own address.
    fn deserted() -> (Reflector, SocketAddr) {
        let [own, peer] = [(); 2].map(|()| crate::testing::free_address());
        (Reflector::open(own, peer).unwrap(), own)
    }

    #[test]
    fn each_datagram_is_refused_until_something_listens() {
        let (mut reflector, own) = deserted();
        for _ in 0..100 {
            assert_eq!(reflector.deliver(b"lost").unwrap_err().nack, Nack::Undeliverable);
        }
        UdpSocket::bind("127.0.0.1:0").unwrap().send_to(b"from anyone", own).unwrap();
        assert_eq!(reflector.receive().unwrap(), b"from anyone");
        assert!(reflector.warning().unwrap().contains("nothing is listening"));

        let (application, mut buffer) = (UdpSocket::bind(reflector.peer).unwrap(), [0; 9]);
        assert_eq!((reflector.deliver(b"found"), reflector.warning()), (Ok(()), None));
        assert_eq!(application.recv_from(&mut buffer).unwrap(), (5, own));
    }

    #[test]
    fn a_bounced_courtesy_raises_nothing_and_is_blamed_on_nothing() {
        let (mut reflector, _) = deserted();
        reflector.notify(b"ICMP");
        assert_eq!((reflector.receive(), reflector.warning()), (None, None));
        (0..3).for_each(|_| reflector.notify(b"ICMP"));
        let _application = UdpSocket::bind(reflector.peer).unwrap();
        assert_eq!((reflector.deliver(b"found"), reflector.warning()), (Ok(()), None));
    }
}
