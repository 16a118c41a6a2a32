//! Hostile load: a gateway that never stops, and a radio with a new LLID every time.

use std::net::{Ipv4Addr, SocketAddrV4};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};

use crate::cai::frame::Unit;
use crate::cai::header::Numbering;
use crate::cai::packet::Packet;
use crate::cai::{Dibit, Llid, Nac, Sap, Sequence};
use crate::engine::ports::{Fault, Gateway};
use crate::link::Refusal;
use crate::link::ip::Udp;

/// The first fragment of a message that will never be finished.
pub fn unfinished_fragment(nac: Nac, rng: &mut impl Rng) -> Vec<Dibit> {
    let numbering =
        Numbering { syn: true, sequence: Sequence::new(0), last_fragment: false, fragment: 0 };
    let llid = Llid::new(rng.random_range(0x10_0000..0xF0_0000));
    Unit::Packet(Packet::data(false, llid, Sap::IP, Some(numbering), &[0x45; 60])).frame(nac)
}

/// Offers a datagram at every step of the engine: 500 a second, where the channel carries two.
pub struct FloodedGateway {
    /// Half go to this radio, and the rest to addresses that nobody has. `None` is no flood.
    victim: Option<Ipv4Addr>,
    rng: Xoshiro256PlusPlus,
    offered: bool,
}

impl FloodedGateway {
    pub fn new(victim: Option<Ipv4Addr>, seed: u64) -> FloodedGateway {
        FloodedGateway { victim, rng: Xoshiro256PlusPlus::seed_from_u64(seed), offered: false }
    }
}

impl Gateway for FloodedGateway {
    fn deliver(&mut self, _datagram: &[u8]) -> Result<(), Refusal> {
        Ok(())
    }

    fn take(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        self.offered = !self.offered;
        Ok(self.victim.filter(|_| self.offered).map(|victim| {
            let nobody = Ipv4Addr::from(u32::from(victim) | self.rng.random_range(0x8000..0xFF00));
            let to = SocketAddrV4::new(if self.rng.random() { victim } else { nobody }, 9);
            Udp { from: SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 1), 9), to, payload: &[0; 100] }
                .datagram(self.rng.random())
        }))
    }
}
