//! The outside: sound card, PTT, UDP, TUN and files. All platform-specific code is here.

mod audio_path;
pub mod capture;
pub mod card;
pub mod client_file;
pub mod files;
pub mod gateway;
pub mod input_file;
pub mod lock;
pub mod log_file;
pub mod mbtiles;
pub mod p25cai;
pub mod paced;
pub mod private;
pub mod ptt;
pub mod recording;
mod reflector;
mod resampler;
pub mod rig;
mod rtl_tcp;
pub mod service;
pub mod settings_file;
pub mod signals;
pub mod spreadsheet;
pub mod terminal;
mod tun;
mod udp_audio;
mod udp_layout;
pub mod wav;
#[cfg(windows)]
mod windows;

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};

use crate::engine::ports::Fault;

/// SQLite's name for this system's files, used with no locks.
pub const SQLITE_WITHOUT_LOCKS: &str = if cfg!(windows) { "win32-none" } else { "unix-none" };

/// A socket that never waits. `setting` is the key that an error points to.
fn listen(address: SocketAddr, setting: &str) -> Result<UdpSocket, Fault> {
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
fn unless_empty<T>(received: io::Result<T>) -> io::Result<Option<T>> {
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
