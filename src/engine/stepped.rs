//! Both halves of the station on one thread, as fast as the radio supplies samples.

use super::ports::{Fault, Gateway, Radio};
use super::{Command, Controller, Event, Transceiver};
use crate::clock::WallTime;
use crate::link::Endpoint;
use crate::settings::Settings;

pub struct Engine {
    pub transceiver: Transceiver,
    pub controller: Controller,
}

impl Engine {
    pub fn new(settings: &Settings, seed: u64) -> Engine {
        let mut controller = Controller::new(settings, Endpoint::Station, seed);
        // Whoever steps it gets every event.
        controller.command(Command::Watched(true));
        Engine { transceiver: Transceiver::new(settings), controller }
    }

    pub fn step(
        &mut self,
        radio: &mut dyn Radio,
        gateway: &mut dyn Gateway,
    ) -> Result<Vec<Event>, Fault> {
        let report = self.transceiver.step(radio)?;
        // The time of day runs with the samples, from 1970.
        self.controller.set_wall(
            WallTime::from_millisecond((report.now.seconds() * 1000.0) as i64).unwrap_or_default(),
        );
        self.controller.update(report, gateway);
        self.controller.serve(gateway)?;
        if let Some(burst) = self.controller.poll() {
            self.transceiver.transmit(burst);
        }
        // There is no network to send them to.
        self.controller.take_exports();
        Ok(self.controller.take_events())
    }
}
