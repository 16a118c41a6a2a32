//! Sockets and interfaces: the gateways, and frames in UDP.

pub mod gateway;
pub mod names;
pub mod p25cai;
mod reflector;
mod tun;
pub mod web;

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};

use crate::engine::ports::Fault;

/// A socket that never waits. `setting` is the key that an error points to.
pub(super) fn listen(address: SocketAddr, setting: &str) -> Result<UdpSocket, Fault> {
    let socket =
        UdpSocket::bind(address).and_then(|socket| socket.set_nonblocking(true).map(|()| socket));
    socket.map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => Fault(format!(
            "UDP port {address} is in use. Stop the program that has it (another p25base?), or change {setting}."
        )),
        _ => Fault(format!("Cannot listen on UDP {address}: {error}. Change {setting}.")),
    })
}

/// `None` if nothing is waiting. Windows reports here that an earlier datagram found no listener.
pub(super) fn unless_empty<T>(received: io::Result<T>) -> io::Result<Option<T>> {
    match received {
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::WouldBlock | ErrorKind::ConnectionReset | ErrorKind::Interrupted
            ) =>
        {
            Ok(None)
        }
        other => other.map(Some),
    }
}

/// Has writes wait as soon as this much is unsent, where the system can.
pub fn keep_little_unsent(socket: socket2::SockRef<'_>, octets: u32) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    return socket.set_tcp_notsent_lowat(octets);
    #[cfg(not(target_os = "linux"))]
    socket.set_send_buffer_size(2 * octets as usize)
}

/// Has the system close a connection whose other end has taken nothing for this long, where it can.
pub fn give_up_after(
    socket: socket2::SockRef<'_>,
    patience: std::time::Duration,
) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    return socket.set_tcp_user_timeout(Some(patience));
    #[cfg(not(target_os = "linux"))]
    socket.set_tcp_keepalive(&socket2::TcpKeepalive::new().with_time(patience))
}
