//! Address resolution (SAP 0x05).

use std::net::Ipv4Addr;

use crate::cai::Llid;

const HARDWARE_TYPE: [u8; 2] = [0x00, 0x21];
/// P25 names IP by its SAP, not as Ethernet does.
const IPV4: [u8; 2] = [0x00, 0x04];
const ADDRESS_LENGTHS: [u8; 2] = [3, 4];

pub type Party = (Llid, Ipv4Addr);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arp {
    pub is_request: bool,
    protocol: [u8; 2],
    pub sender: Party,
    pub target: Party,
}

impl Arp {
    pub fn request(sender: Party, wanted: Ipv4Addr) -> Arp {
        Arp { is_request: true, protocol: IPV4, sender, target: (Llid::new(0), wanted) }
    }

    /// Says that the wanted address is at `llid`, in whatever protocol type was asked.
    pub fn reply(&self, llid: Llid) -> Arp {
        Arp {
            is_request: false,
            protocol: self.protocol,
            sender: (llid, self.target.1),
            target: self.sender,
        }
    }

    pub fn parse(data: &[u8]) -> Option<Arp> {
        let o: &[u8; 22] = data.first_chunk()?;
        let party = |at: usize| {
            let llid = Llid::from_octets([o[at], o[at + 1], o[at + 2]]);
            (llid, Ipv4Addr::new(o[at + 3], o[at + 4], o[at + 5], o[at + 6]))
        };
        let known =
            o[..2] == HARDWARE_TYPE && o[4..6] == ADDRESS_LENGTHS && matches!(o[6..8], [0, 1 | 2]);
        known.then(|| Arp {
            is_request: o[7] == 1,
            protocol: [o[2], o[3]],
            sender: party(8),
            target: party(15),
        })
    }

    pub fn octets(&self) -> Vec<u8> {
        let operation = [0, if self.is_request { 1 } else { 2 }];
        let mut octets = [HARDWARE_TYPE, self.protocol, ADDRESS_LENGTHS, operation].concat();
        for (llid, address) in [self.sender, self.target] {
            octets.extend(llid.octets());
            octets.extend(address.octets());
        }
        octets
    }
}
