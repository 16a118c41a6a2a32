//! The addresses that Motorola radios make from their LLIDs. They are public addresses, so they
//! exist only on the air: everything else sees the radio's address in the subnet.

use std::net::Ipv4Addr;

use pnet_packet::icmp::IcmpTypes;
use pnet_packet::ip::IpNextHeaderProtocols as Protocols;
use pnet_packet::ipv4::Ipv4Packet;

use super::ip::Datagram;
use crate::cai::Llid;

const PATTERN: u32 = 0xD000_0001;
const IP_CHECKSUM_AT: usize = 10;
const ADDRESSES_AT: [usize; 2] = [12, 16];
const UDP_CHECKSUM_AT: usize = 6;
const TCP_CHECKSUM_AT: usize = 16;
/// In an ICMP error, the datagram that it is about.
const QUOTED_AT: usize = 8;

pub fn address(llid: Llid) -> Ipv4Addr {
    Ipv4Addr::from(PATTERN | llid.value() << 4)
}

/// The radio that would make this address, if any would.
pub fn maker(address: Ipv4Addr) -> Option<Llid> {
    Some(Llid::new(u32::from(address) >> 4)).filter(|&llid| self::address(llid) == address)
}

/// The datagram with `new` wherever its header has `old`, and the checksums to match.
pub fn translate(datagram: &Datagram<'_>, old: Ipv4Addr, new: Ipv4Addr) -> Vec<u8> {
    let mut octets = datagram.octets.to_vec();
    let changes = replace(&mut octets, old, new);
    let Some(packet) = Ipv4Packet::new(datagram.octets).filter(|p| p.get_fragment_offset() == 0)
    else {
        return octets;
    };
    let body = &mut octets[usize::from(packet.get_header_length()) * 4..];
    let is_error = |kind: u8| {
        [IcmpTypes::DestinationUnreachable, IcmpTypes::TimeExceeded, IcmpTypes::ParameterProblem]
            .iter()
            .any(|error| error.0 == kind)
    };
    let checksum_at = match datagram.protocol {
        Protocols::Tcp => TCP_CHECKSUM_AT,
        // Zero means that there is no checksum.
        Protocols::Udp if body.get(UDP_CHECKSUM_AT..UDP_CHECKSUM_AT + 2) != Some(&[0, 0]) => {
            UDP_CHECKSUM_AT
        }
        Protocols::Icmp if body.len() > QUOTED_AT && is_error(body[0]) => {
            // The quoted header's checksum cancels the change, so ICMP's own stays right.
            replace(&mut body[QUOTED_AT..], old, new);
            return octets;
        }
        _ => return octets,
    };
    (0..changes).for_each(|_| adjust(body, checksum_at, old, new));
    octets
}

/// In an IP header. Returns how many addresses it changed.
fn replace(header: &mut [u8], old: Ipv4Addr, new: Ipv4Addr) -> usize {
    let mut changes = 0;
    for at in ADDRESSES_AT {
        if let Some(field) = header.get_mut(at..at + 4).filter(|field| **field == old.octets()) {
            field.copy_from_slice(&new.octets());
            adjust(header, IP_CHECKSUM_AT, old, new);
            changes += 1;
        }
    }
    changes
}

/// RFC 1624. It needs none of the data, which may be in other fragments, and leaves a checksum
/// that was wrong as wrong as it was.
fn adjust(octets: &mut [u8], at: usize, old: Ipv4Addr, new: Ipv4Addr) {
    let Some(field) = octets.get_mut(at..).and_then(<[u8]>::first_chunk_mut::<2>) else { return };
    let halves = |word: u32| (word >> 16) + (word & 0xFFFF);
    let sum = u32::from(!u16::from_be_bytes(*field)) + halves(!u32::from(old)) + halves(new.into());
    // Zero and all ones are the same sum, and UDP may not use the first.
    *field = match !(halves(halves(sum)) as u16) {
        0 => [0xFF; 2],
        checksum => checksum.to_be_bytes(),
    };
}

#[cfg(test)]
mod tests {
    use std::net::SocketAddrV4;

    use pnet_packet::{tcp, util};
    use proptest::prelude::*;

    use super::*;
    use crate::link::ip::{Udp, build};
    use crate::testing::seeded;

    #[test]
    fn the_published_example_is_generated() {
        let (radio, example) = (Llid::new(1_000_001), Ipv4Addr::new(208, 244, 36, 17));
        assert_eq!((address(radio), maker(example)), (example, Some(radio)));
        assert_eq!([[208, 244, 36, 18], [10, 1, 0, 1]].map(|ip| maker(ip.into())), [None, None]);
    }

    /// Each kind of datagram from `from`, with its checksums made afresh.
    fn made(from: Ipv4Addr, to: Ipv4Addr, payload: &[u8]) -> [Vec<u8>; 3] {
        let udp = |from, to| {
            Udp { from: SocketAddrV4::new(from, 7), to: SocketAddrV4::new(to, 9), payload }
                .datagram(1)
        };
        let mut segment = [&[0; 12][..], &[0x50], &[0; 7], payload].concat();
        let sum = tcp::ipv4_checksum(&tcp::TcpPacket::new(&segment).unwrap(), &from, &to);
        segment[16..18].copy_from_slice(&sum.to_be_bytes());
        let unanswered = build(to, from, Protocols::Gre, 1, payload);
        let error = Datagram::parse(&unanswered).unwrap().unreachable(1).unwrap();
        [udp(from, to), build(from, to, Protocols::Tcp, 1, &segment), error]
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn a_translated_datagram_is_the_one_that_its_new_sender_would_make(
            old: u32, new: u32, to: u32, payload: Vec<u8>,
        ) {
            let [old, new, to] = [old, new, to].map(Ipv4Addr::from);
            for (before, after) in made(old, to, &payload).iter().zip(made(new, to, &payload)) {
                let translated = translate(&Datagram::parse(before).unwrap(), old, new);
                prop_assert_eq!(util::checksum(&translated[..20], 99), 0);
                prop_assert_eq!(translated, after);
            }
        }
    }
}
