//! Both halves of the station on one thread, as fast as the radio supplies samples.

use super::ports::{Fault, Gateway, Radio};
use super::{Controller, Event, Transceiver};
use crate::link::Role;
use crate::settings::Settings;

pub struct Engine {
    pub transceiver: Transceiver,
    pub controller: Controller,
}

impl Engine {
    pub fn new(settings: &Settings, seed: u64) -> Engine {
        Engine {
            transceiver: Transceiver::new(settings),
            controller: Controller::new(settings, Role::Station, seed),
        }
    }

    pub fn step(
        &mut self,
        radio: &mut dyn Radio,
        gateway: &mut dyn Gateway,
    ) -> Result<Vec<Event>, Fault> {
        self.controller.update(self.transceiver.step(radio)?, gateway);
        self.controller.serve(gateway)?;
        if let Some(burst) = self.controller.poll() {
            self.transceiver.transmit(burst);
        }
        Ok(self.controller.take_events())
    }
}
