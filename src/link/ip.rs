//! IPv4, UDP and ICMP: as much as the station itself needs.

use std::net::{Ipv4Addr, SocketAddrV4};

use pnet_packet::icmp::{self, IcmpPacket, IcmpTypes, MutableIcmpPacket};
use pnet_packet::ip::{IpNextHeaderProtocol, IpNextHeaderProtocols as Protocols};
use pnet_packet::ipv4::{self, Ipv4Flags, Ipv4Packet, MutableIpv4Packet};
use pnet_packet::udp::{self, MutableUdpPacket, UdpPacket};

const IP_HEADER: usize = 20;
const UDP_HEADER: usize = 8;
const ICMP_HEADER: usize = 8;
/// What IP and UDP add to a payload.
pub const UDP_OVERHEAD: usize = IP_HEADER + UDP_HEADER;

/// What the start of an IPv4 datagram says its length is.
pub fn total_length(octets: &[u8]) -> Option<usize> {
    let packet = Ipv4Packet::new(octets).filter(|packet| packet.get_version() == 4)?;
    Some(usize::from(packet.get_total_length())).filter(|&length| length >= IP_HEADER)
}

/// Whether they begin with an IPv4 header whose checksum is right.
pub fn has_sound_header(octets: &[u8]) -> bool {
    let length = usize::from(octets.first().unwrap_or(&0) & 0xF) * 4;
    let header =
        octets.get(..length).and_then(Ipv4Packet::new).filter(|_| total_length(octets).is_some());
    header.is_some_and(|header| is_same_sum(ipv4::checksum(&header), header.get_checksum()))
}

/// In ones' complement, zero has two forms.
fn is_same_sum(one: u16, other: u16) -> bool {
    one % 0xFFFF == other % 0xFFFF
}

/// An IPv4 datagram whose lengths make sense.
#[derive(Clone, Copy, Debug)]
pub struct Datagram<'a> {
    pub octets: &'a [u8],
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    pub protocol: IpNextHeaderProtocol,
    pub ttl: u8,
    pub header_length: usize,
    /// Of a piece of a longer one: where its contents belong, and whether more follow.
    pub offset: usize,
    pub has_more: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Udp<'a> {
    pub from: SocketAddrV4,
    pub to: SocketAddrV4,
    pub payload: &'a [u8],
}

impl<'a> Datagram<'a> {
    pub fn parse(octets: &'a [u8]) -> Option<Datagram<'a>> {
        let octets = octets.get(..total_length(octets)?)?;
        let packet = Ipv4Packet::new(octets)?;
        let header_length = usize::from(packet.get_header_length()) * 4;
        (IP_HEADER..=octets.len()).contains(&header_length).then(|| Datagram {
            octets,
            source: packet.get_source(),
            destination: packet.get_destination(),
            protocol: packet.get_next_level_protocol(),
            ttl: packet.get_ttl(),
            header_length,
            offset: usize::from(packet.get_fragment_offset()) * 8,
            has_more: packet.get_flags() & Ipv4Flags::MoreFragments != 0,
        })
    }

    fn body(&self, protocol: IpNextHeaderProtocol) -> Option<&'a [u8]> {
        (self.protocol == protocol && !self.is_piece()).then(|| self.contents())
    }

    pub fn contents(&self) -> &'a [u8] {
        &self.octets[self.header_length..]
    }

    pub fn is_piece(&self) -> bool {
        self.offset > 0 || self.has_more
    }

    /// Its header, on other contents.
    pub fn with_body(&self, body: &[u8], offset: usize, has_more: bool) -> Vec<u8> {
        let mut octets = [&self.octets[..self.header_length], body].concat();
        let length = octets.len() as u16;
        if let Some(mut packet) = MutableIpv4Packet::new(&mut octets) {
            packet.set_total_length(length);
            packet.set_flags(if has_more { Ipv4Flags::MoreFragments } else { 0 });
            packet.set_fragment_offset((offset / 8) as u16);
            packet.set_checksum(ipv4::checksum(&packet.to_immutable()));
        }
        octets
    }

    /// Whether its header's checksum is right, and its UDP's, if it has one.
    pub fn is_sound(&self) -> bool {
        let is_right = |udp: UdpPacket<'_>| {
            let sum = udp::ipv4_checksum(&udp, &self.source, &self.destination);
            udp.get_checksum() == 0 || is_same_sum(sum, udp.get_checksum())
        };
        let udp = |body: &[u8]| {
            let length = self.udp().map(|udp| UDP_HEADER + udp.payload.len());
            length.and_then(|length| UdpPacket::new(&body[..length])).is_some_and(is_right)
        };
        has_sound_header(self.octets) && self.body(Protocols::Udp).is_none_or(udp)
    }

    pub fn id(&self) -> u16 {
        Ipv4Packet::new(self.octets).map_or(0, |packet| packet.get_identification())
    }

    pub fn udp(&self) -> Option<Udp<'a>> {
        let body = self.body(Protocols::Udp)?;
        let packet = UdpPacket::new(body)?;
        Some(Udp {
            from: SocketAddrV4::new(self.source, packet.get_source()),
            to: SocketAddrV4::new(self.destination, packet.get_destination()),
            payload: body.get(UDP_HEADER..usize::from(packet.get_length()))?,
        })
    }

    pub fn icmp_type(&self) -> Option<icmp::IcmpType> {
        let body = self.body(Protocols::Icmp).filter(|body| body.len() >= ICMP_HEADER)?;
        Some(IcmpPacket::new(body)?.get_icmp_type())
    }

    /// The answer, if this is a ping.
    pub fn echo_reply(&self, id: u16) -> Option<Vec<u8>> {
        let request = self
            .body(Protocols::Icmp)
            .filter(|_| self.icmp_type() == Some(IcmpTypes::EchoRequest))?;
        self.icmp_back(id, [&[IcmpTypes::EchoReply.0, 0], &request[2..]].concat())
    }

    /// "Host unreachable", unless this is itself an ICMP error. It comes from the address that was
    /// not reached, because a host discards what arrives from one of its own addresses, and the
    /// station's address is also the TUN interface's.
    pub fn unreachable(&self, id: u16) -> Option<Vec<u8>> {
        if self.protocol == Protocols::Icmp && self.icmp_type() != Some(IcmpTypes::EchoRequest) {
            return None;
        }
        let quoted = &self.octets[..self.octets.len().min(self.header_length + 8)];
        self.icmp_back(
            id,
            [&[IcmpTypes::DestinationUnreachable.0, 1, 0, 0, 0, 0, 0, 0], quoted].concat(),
        )
    }

    fn icmp_back(&self, id: u16, mut message: Vec<u8>) -> Option<Vec<u8>> {
        let mut packet = MutableIcmpPacket::new(&mut message)?;
        packet.set_checksum(icmp::checksum(&packet.to_immutable()));
        Some(build(self.destination, self.source, Protocols::Icmp, id, &message))
    }

    /// What desktop systems send unasked to every network that they join.
    pub fn is_chatter(&self) -> bool {
        /// DHCP, NetBIOS, SSDP, WS-Discovery, mDNS, LLMNR and Dropbox.
        const DISCOVERY_PORTS: [u16; 9] = [67, 68, 137, 138, 1900, 3702, 5353, 5355, 17500];
        self.destination.is_multicast()
            || self.udp().is_some_and(|udp| DISCOVERY_PORTS.contains(&udp.to.port()))
    }
}

impl Udp<'_> {
    /// The whole IP datagram.
    pub fn datagram(&self, id: u16) -> Vec<u8> {
        let mut body = [&[0; UDP_HEADER], self.payload].concat();
        let length = body.len() as u16;
        if let Some(mut packet) = MutableUdpPacket::new(&mut body) {
            packet.set_source(self.from.port());
            packet.set_destination(self.to.port());
            packet.set_length(length);
            // Zero would mean that there is no checksum.
            let sum = udp::ipv4_checksum(&packet.to_immutable(), self.from.ip(), self.to.ip());
            packet.set_checksum(if sum == 0 { 0xFFFF } else { sum });
        }
        build(*self.from.ip(), *self.to.ip(), Protocols::Udp, id, &body)
    }
}

pub fn build(
    source: Ipv4Addr,
    destination: Ipv4Addr,
    protocol: IpNextHeaderProtocol,
    id: u16,
    body: &[u8],
) -> Vec<u8> {
    let mut octets = [&[0; IP_HEADER], body].concat();
    let length = octets.len() as u16;
    if let Some(mut packet) = MutableIpv4Packet::new(&mut octets) {
        packet.set_version(4);
        packet.set_header_length(5);
        packet.set_total_length(length);
        packet.set_identification(id);
        packet.set_ttl(64);
        packet.set_next_level_protocol(protocol);
        packet.set_source(source);
        packet.set_destination(destination);
        packet.set_checksum(ipv4::checksum(&packet.to_immutable()));
    }
    octets
}
