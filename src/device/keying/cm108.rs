//! PTT by a GPIO pin of a CM108-family sound card, through its raw HID device.

use std::io;

use super::hid::Hid;
use super::keyer::Keyer;
use crate::engine::ports::Fault;
use crate::settings::Ptt;

pub struct Cm108 {
    path: String,
    device: Hid,
    mask: u8,
    inverted: bool,
}

impl Cm108 {
    pub fn open(settings: &Ptt) -> Result<Cm108, Fault> {
        let device = Hid::open(&settings.port).map_err(|error| {
            let advice = match error.kind() {
                io::ErrorKind::PermissionDenied => {
                    "Install the udev rule, and join the audio group."
                }
                _ => "Set ptt.port to one of the HID devices that `p25base devices` lists.",
            };
            Fault(format!("Cannot open the CM108 device {:?}: {error}. {advice}", settings.port))
        })?;
        Ok(Cm108::new(device, settings))
    }

    pub(super) fn new(device: Hid, settings: &Ptt) -> Cm108 {
        Cm108 {
            path: settings.port.clone(),
            device,
            mask: 1 << (settings.gpio.0 - 1),
            inverted: settings.inverted,
        }
    }
}

impl Keyer for Cm108 {
    fn name(&self) -> String {
        format!("the CM108 device {:?}", self.path)
    }

    fn set(&mut self, keyed: bool) -> io::Result<()> {
        self.device.write(&[0, 0, if keyed != self.inverted { self.mask } else { 0 }, self.mask, 0])
    }

    fn probe(&mut self) -> io::Result<()> {
        self.device.probe()
    }
}
