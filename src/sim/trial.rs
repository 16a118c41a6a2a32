//! Sends random packets through the channel and counts those that arrive intact.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::channel::{Channel, Conditions};
use crate::cai::frame::Unit;
use crate::cai::header::Numbering;
use crate::cai::packet::Packet;
use crate::cai::{Llid, Nac, Sap, Sequence};
use crate::clock::ms;
use crate::modem::equaliser::Equalised;
use crate::modem::modulator::{NOMINAL_LEVEL_PERCENT, modulate, preamble};
use crate::modem::receiver::{Heard, Method, Receiver};

#[derive(Clone, Copy, Debug)]
pub struct Trial {
    pub conditions: Conditions,
    pub confirmed: bool,
    pub octets: usize,
    pub packets: usize,
    pub seed: u64,
}

impl Trial {
    /// Each packet's user data, and the received audio of it and of the idle channel around it.
    pub fn transmissions(self) -> impl Iterator<Item = (Vec<u8>, Vec<f32>)> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut channel = Channel::new(self.conditions, rng.random());
        (0..self.packets).map(move |n| {
            let data: Vec<u8> = (0..self.octets).map(|_| rng.random::<u8>()).collect();
            let numbering = self.confirmed.then(|| Numbering::lone(false, Sequence::new(n as u8)));
            // A radio of its own, so that no packet is taken for a retry of another.
            let packet =
                Packet::data(false, Llid::new(n as u32 + 1), Sap::USER_DATA, numbering, &data);
            let symbols = [preamble(ms(60)), Unit::Packet(packet).frame(Nac::DEFAULT)].concat();
            let mut audio = channel.receive(rng.random_range(3000..5000));
            audio.extend(channel.pass(&modulate(&symbols, NOMINAL_LEVEL_PERCENT)));
            audio.extend(channel.receive(500));
            (data, audio)
        })
    }

    /// How many packets each method decodes at the first try, from the same audio. The full one has
    /// the equaliser in front of it, as in a station.
    pub fn successes<const N: usize>(self, methods: [Method; N]) -> [usize; N] {
        let (mut receivers, mut equalised) = (methods.map(Receiver::new), Equalised::default());
        let mut counts = [0; N];
        for (data, audio) in self.transmissions() {
            for (i, method) in methods.into_iter().enumerate() {
                let heard = match method {
                    Method::Full => equalised.push(&audio),
                    Method::Hard | Method::Soft => receivers[i].push(&audio),
                };
                counts[i] += usize::from(user_data(&heard).contains(&data));
            }
        }
        counts
    }
}

/// The user data of the packets that passed their CRC.
pub fn user_data(heard: &[Heard]) -> Vec<Vec<u8>> {
    let data = |heard: &Heard| match &heard.unit {
        Unit::Packet(packet) => Some(packet.payload()?.user_data().to_vec()),
        _ => None,
    };
    heard.iter().filter_map(data).collect()
}
