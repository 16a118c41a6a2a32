//! Keying a real transmitter. Every method is used only through a [`Guard`].

mod cm108;
mod guard;
mod hid;
mod keyer;
mod rigctld;
mod serial;

#[cfg(test)]
pub mod tests;

use std::io;

pub use self::guard::Guard;
pub use self::hid::devices as hid_devices;
pub use self::keyer::Keyer;
pub use self::serial::{opening_only_blips, ports};
use crate::engine::ports::Fault;
use crate::settings::{CarrierLine, Ptt, PttMethod};

struct NoKeyer;

impl Keyer for NoKeyer {
    fn name(&self) -> String {
        "no PTT".to_owned()
    }

    fn keys_a_radio(&self) -> bool {
        false
    }

    fn set(&mut self, _keyed: bool) -> io::Result<()> {
        Ok(())
    }

    fn probe(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn open(settings: &Ptt) -> Result<Box<dyn Keyer>, Fault> {
    let wants_line = settings.carrier_detect != CarrierLine::None;
    if settings.port.is_empty()
        && (settings.method.is_serial() || settings.method == PttMethod::Cm108 || wants_line)
    {
        return Err(Fault(
            "No PTT port is chosen. Set ptt.port; `p25base devices` lists the ports.".into(),
        ));
    }
    Ok(match settings.method {
        PttMethod::Cm108 | PttMethod::Rigctld if wants_line => {
            return Err(Fault("A carrier-detect line needs a serial PTT method. Set ptt.carrier_detect to \"none\".".into()));
        }
        PttMethod::Cm108 => Box::new(cm108::Cm108::open(settings)?),
        PttMethod::Rigctld => Box::new(rigctld::Rigctld::open(&settings.rigctld)?),
        method if method.is_serial() || wants_line => Box::new(serial::Serial::open(settings)?),
        _ => Box::new(NoKeyer),
    })
}
