//! PTT by a GPIO pin of a CM108-family sound card, through its raw HID device.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};

use super::Keyer;
use crate::settings::Ptt;
use crate::station::ports::Fault;

pub struct Cm108 {
    path: String,
    device: File,
    mask: u8,
    inverted: bool,
}

impl Cm108 {
    pub fn open(settings: &Ptt) -> Result<Cm108, Fault> {
        let device = OpenOptions::new().append(true).open(&settings.port).map_err(|error| {
            Fault(format!(
                "Cannot open the CM108 device {:?}: {error}. Set ptt.port to the card's /dev/hidraw device, and install the udev rule.",
                settings.port
            ))
        })?;
        Ok(Cm108 {
            path: settings.port.clone(),
            device,
            mask: 1 << (settings.gpio.0 - 1),
            inverted: settings.inverted,
        })
    }
}

impl Keyer for Cm108 {
    fn name(&self) -> String {
        format!("the CM108 device {:?}", self.path)
    }

    fn set(&mut self, keyed: bool) -> io::Result<()> {
        self.device.write_all(&[
            0,
            0,
            if keyed != self.inverted { self.mask } else { 0 },
            self.mask,
            0,
        ])
    }

    fn probe(&mut self) -> io::Result<()> {
        std::fs::metadata(&self.path).map(drop)
    }
}
