//! Loopback ports for tests to name in settings. The library's tests use this file too.

use std::net::{Ipv4Addr, SocketAddr, TcpListener, UdpSocket};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

/// Below those that the system hands out for port 0, which another test could be given meanwhile.
const PORTS: Range<u32> = 10_000..32_000;
/// More than one run takes, so that two runs side by side seldom meet.
const PER_PROCESS: u32 = 500;

/// Free for UDP and TCP, and never given twice.
pub fn free_address() -> SocketAddr {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let (count, first) = (PORTS.len() as u32, std::process::id() % 1000 * PER_PROCESS);
    let next = |_| PORTS.start + (first + TAKEN.fetch_add(1, Ordering::Relaxed)) % count;
    let mut addresses =
        PORTS.map(next).map(|port| SocketAddr::from((Ipv4Addr::LOCALHOST, port as u16)));
    addresses.find(|at| UdpSocket::bind(at).is_ok() && TcpListener::bind(at).is_ok()).unwrap()
}
