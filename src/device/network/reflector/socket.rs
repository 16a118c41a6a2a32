//! A UDP socket that takes datagrams from anyone, and learns which of its own came back refused.
//!
//! Linux queues each ICMP error with the start of the datagram that caused it. Windows reports one
//! in place of a received datagram, and does not say which. Other systems tell only a connected
//! socket, which could not hear other senders.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};

use crate::device::network::unless_empty;

/// Enough of a datagram to tell it from others: its IP and UDP headers, with their checksums.
pub const QUOTED: usize = 28;
/// The longest that UDP can carry.
const LONGEST: usize = 1 << 16;

/// An ICMP error about something that was sent.
pub struct Bounce {
    pub reason: String,
    /// The start of that datagram; empty if it is not known.
    pub quoted: Vec<u8>,
}

impl Bounce {
    pub fn may_be_about(&self, datagram: &[u8]) -> bool {
        datagram.starts_with(&self.quoted)
    }
}

pub struct Socket {
    udp: UdpSocket,
    buffer: Vec<u8>,
    /// Received while looking for a bounce.
    inbox: VecDeque<Vec<u8>>,
    /// A bounce that turned up while receiving.
    error: Option<io::Error>,
}

impl Socket {
    pub fn new(udp: UdpSocket) -> io::Result<Socket> {
        #[cfg(target_os = "linux")]
        {
            use nix::sys::socket::{setsockopt, sockopt};
            setsockopt(&udp, sockopt::Ipv4RecvErr, &true)?;
            if udp.local_addr()?.is_ipv6() {
                setsockopt(&udp, sockopt::Ipv6RecvErr, &true)?;
            }
        }
        Ok(Socket { udp, buffer: vec![0; LONGEST], inbox: VecDeque::new(), error: None })
    }

    pub fn send(&self, datagram: &[u8], to: SocketAddr) -> io::Result<()> {
        self.udp.send_to(datagram, to).map(drop)
    }

    pub fn receive(&mut self) -> Option<Vec<u8>> {
        self.inbox.pop_front().or_else(|| self.read())
    }

    /// The socket itself does not fail: an error here is the network's word on an earlier datagram.
    fn read(&mut self) -> Option<Vec<u8>> {
        let received = match self.udp.recv(&mut self.buffer) {
            Err(error) if error.kind() == ErrorKind::ConnectionReset => Err(error),
            other => unless_empty(other),
        };
        let length = received.map_err(|error| self.error = Some(error)).ok()??;
        Some(self.buffer[..length].to_vec())
    }

    /// True if receiving has come upon a bounce.
    pub fn has_bounce(&self) -> bool {
        self.error.is_some()
    }

    #[cfg(target_os = "linux")]
    pub fn bounce(&mut self) -> Option<Bounce> {
        use std::os::fd::AsRawFd;

        use nix::sys::socket::{MsgFlags, recv};

        // Either may come alone: the queue shares its room with received datagrams.
        let error = self.error.take().or_else(|| self.udp.take_error().ok().flatten());
        let mut start = [0; QUOTED];
        let length = recv(self.udp.as_raw_fd(), &mut start, MsgFlags::MSG_ERRQUEUE).ok();
        (error.is_some() || length.is_some()).then(|| Bounce {
            reason: error.map_or("it is unreachable".to_owned(), reason),
            quoted: start.into_iter().take(length.unwrap_or(0)).collect(),
        })
    }

    #[cfg(not(target_os = "linux"))]
    pub fn bounce(&mut self) -> Option<Bounce> {
        /// Behind more datagrams than this, a bounce is found late.
        const MAX_INBOX: usize = 256;

        while self.error.is_none()
            && self.inbox.len() < MAX_INBOX
            && let Some(datagram) = self.read()
        {
            self.inbox.push_back(datagram);
        }
        self.error.take().map(|error| Bounce { reason: reason(error), quoted: Vec::new() })
    }
}

pub fn reason(error: io::Error) -> String {
    match error.kind() {
        ErrorKind::ConnectionRefused | ErrorKind::ConnectionReset => "nothing is listening".into(),
        _ => error.to_string(),
    }
}
