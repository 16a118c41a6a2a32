use std::net::Ipv4Addr;
use std::time::Duration;

use super::*;
use crate::cai::frame::Unit;
use crate::cai::header::Numbering;
use crate::cai::packet::Packet;
use crate::cai::{Dibit, Llid, Nac, Sap, Sequence};
use crate::engine::ports::{
    Arrival, ClientStore, Forgetful, FrameNetwork, Gateway, Journal, NoGateway, Radio,
};
use crate::link::registration::{Action, Registration};
use crate::testing::until;

const MOBILE: Llid = Llid::new(54);

/// A site that grants the mobile an address at once.
struct Granting(Option<Vec<Dibit>>);

impl FrameNetwork for Granting {
    fn send(&mut self, _: Vec<Dibit>) -> Result<(), Fault> {
        Ok(())
    }

    fn receive(&mut self) -> Result<Vec<Arrival>, Fault> {
        Ok(self.0.take().into_iter().map(Ok).collect())
    }
}

#[derive(Default)]
struct SlowGateway {
    is_open: AtomicBool,
}

impl Outside for SlowGateway {
    fn radio(&self, _: &Settings) -> Result<Box<dyn Radio>, Fault> {
        unreachable!()
    }

    fn site(&self, _: &Settings) -> Result<Box<dyn FrameNetwork>, Fault> {
        let address = Ipv4Addr::new(10, 1, 0, 2);
        let grant = Registration { action: Action::Accept, llid: MOBILE, address }.octets();
        let numbering = Some(Numbering::lone(true, Sequence::new(0)));
        let packet = Packet::data(true, MOBILE, Sap::REGISTRATION, numbering, &grant);
        Ok(Box::new(Granting(Some(Unit::Packet(packet).frame(Nac::DEFAULT)))))
    }

    fn gateway(&self, _: &Settings, _: Ipv4Addr) -> Result<Box<dyn Gateway>, Fault> {
        std::thread::sleep(Duration::from_millis(300));
        self.is_open.store(true, Ordering::SeqCst);
        Ok(Box::new(NoGateway))
    }

    fn client_store(&self, _: &Settings) -> Box<dyn ClientStore> {
        Box::new(Forgetful)
    }

    fn journal(&self, _: &Settings) -> Box<dyn Journal> {
        Box::new(Forgetful)
    }
}

#[test]
fn a_mobile_opens_its_gateway_before_it_says_that_it_is_registered() {
    let settings = "[radio]\nsource = \"p25cai\"\n[p25cai]\nanswer = true";
    let (settings, outside) =
        (crate::settings::parse(settings).unwrap(), Arc::new(SlowGateway::default()));
    let station =
        Threads::start(settings, Endpoint::Mobile(MOBILE), outside.clone(), None).unwrap();
    until("the registration", || {
        station.events.try_iter().any(|event| format!("{event:?}").contains("Registered as"))
    });
    assert!(outside.is_open.load(Ordering::SeqCst));
}
