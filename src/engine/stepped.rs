//! Both halves of the station on one thread, as fast as the radio supplies samples.

use super::ports::{Fault, Gateway, Radio};
use super::{Command, Controller, Event, Transceiver};
use crate::clock::{WallTime, ms};
use crate::link::Endpoint;
use crate::settings::Settings;

pub struct Engine {
    pub transceiver: Transceiver,
    pub controller: Controller,
    /// The time of day runs with the samples, from this.
    pub started: WallTime,
}

impl Engine {
    pub fn new(settings: &Settings, seed: u64) -> Engine {
        let mut controller = Controller::new(settings, Endpoint::Station, seed);
        // Whoever steps it gets every event.
        controller.command(Command::Watched(true));
        Engine {
            transceiver: Transceiver::new(settings),
            controller,
            started: WallTime::UNIX_EPOCH,
        }
    }

    pub fn step(
        &mut self,
        radio: &mut dyn Radio,
        gateway: &mut dyn Gateway,
    ) -> Result<Vec<Event>, Fault> {
        let report = self.transceiver.step(radio)?;
        let elapsed = ms((report.now.seconds() * 1000.0) as u64);
        self.controller.set_wall(self.started.checked_add(elapsed).unwrap_or_default());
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
