//! The query responder: a gateway that answers the simulated mobiles, and passes on all else.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use super::query::{self, Mishaps, Query};
use crate::cai::Llid;
use crate::engine::ports::{Fault, Gateway};
use crate::link::Refusal;
use crate::link::ip::{Datagram, Udp};

pub struct Headquarters<G> {
    beyond: G,
    /// The last query from each address.
    last: BTreeMap<Ipv4Addr, Option<Query>>,
    answers: VecDeque<Vec<u8>>,
    pub mishaps: Mishaps,
}

impl<G> Headquarters<G> {
    pub fn new(beyond: G) -> Headquarters<G> {
        Headquarters {
            beyond,
            last: BTreeMap::new(),
            answers: VecDeque::new(),
            mishaps: Mishaps::default(),
        }
    }
}

impl<G: Gateway> Gateway for Headquarters<G> {
    fn deliver(&mut self, octets: &[u8]) -> Result<(), Refusal> {
        let udp = Datagram::parse(octets).and_then(|datagram| datagram.udp());
        let Some(udp) = udp.filter(|udp| udp.to.port() == query::PORT) else {
            return self.beyond.deliver(octets);
        };
        // A simulated mobile's source port is its LLID.
        let llid = Llid::new(udp.from.port().into());
        let last = self.last.entry(*udp.from.ip()).or_default();
        self.mishaps.check(udp.payload, last, |query| query.question(llid));
        // Even a double is answered: the demonstration's fleet starts again when it is changed.
        if let Some(query) = Query::parse(udp.payload) {
            let answer = query.answer(llid);
            self.answers.push_back(
                Udp { from: udp.to, to: udp.from, payload: answer.as_bytes() }
                    .datagram(query.number as u16),
            );
        }
        Ok(())
    }

    fn notify(&mut self, datagram: &[u8]) {
        self.beyond.notify(datagram);
    }

    fn warning(&self) -> Option<String> {
        self.beyond.warning()
    }

    fn take(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        self.answers.pop_front().map_or_else(|| self.beyond.take(), |answer| Ok(Some(answer)))
    }
}
