//! The Project54 messenger: plain text in UDP, with the same port at both ends.

use std::net::{Ipv4Addr, SocketAddrV4};

use crate::link::ip::Udp;

pub const PORT: u16 = 6540;

pub fn datagram(from: Ipv4Addr, to: Ipv4Addr, id: u16, text: &str) -> Vec<u8> {
    let (from, to) = (SocketAddrV4::new(from, PORT), SocketAddrV4::new(to, PORT));
    Udp { from, to, payload: text.as_bytes() }.datagram(id)
}

/// `None` if the payload is not text. Senders written in C may end it with a zero.
pub fn text(payload: &[u8]) -> Option<&str> {
    let text = str::from_utf8(payload).ok()?.trim_end_matches(['\0', '\r', '\n']);
    (!text.is_empty()).then_some(text)
}
