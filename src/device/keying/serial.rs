//! PTT by a serial port's control lines, or by a message on it, and carrier detect from its inputs.
//!
//! DTR and RTS have one idle level, whichever of them the method drives, because the radio may be
//! wired to either: low, or high for a radio that keys on low.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serialport::{ClearBuffer, SerialPort, SerialPortBuilder, SerialPortType, StopBits};

use super::keyer::Keyer;
use crate::device::audio::card::Listing;
use crate::engine::ports::Fault;
use crate::settings::{CarrierLine, Ptt, PttMethod};

/// A start bit, eight of data, and two stop bits at most.
const BITS_PER_OCTET: u32 = 11;

/// The ports that this process has closed unkeyed, each with the settings that it had.
static AT_REST: Mutex<BTreeMap<String, Ptt>> = Mutex::new(BTreeMap::new());

fn at_rest() -> MutexGuard<'static, BTreeMap<String, Ptt>> {
    AT_REST.lock().unwrap_or_else(PoisonError::into_inner)
}

/// True if the port is known to be as these settings want it, so that opening it could do nothing
/// but raise its lines for an instant.
pub fn opening_only_blips(settings: &Ptt) -> bool {
    !settings.inverted && at_rest().get(&settings.port) == Some(settings)
}

pub struct Serial {
    port: Box<dyn SerialPort>,
    settings: Ptt,
    /// The last command was a release, and it worked.
    released: bool,
}

pub fn ports() -> Vec<Listing> {
    let listing = |port: serialport::SerialPortInfo| {
        let description = match port.port_type {
            SerialPortType::UsbPort(usb) => usb.product.unwrap_or_else(|| "USB adapter".to_owned()),
            _ => "Serial port".to_owned(),
        };
        Listing { name: port.port_name, description }
    };
    serialport::available_ports().unwrap_or_default().into_iter().map(listing).collect()
}

impl Serial {
    pub fn open(settings: &Ptt) -> Result<Serial, Fault> {
        let stop_bits = if settings.stop_bits.0 == 2 { StopBits::Two } else { StopBits::One };
        let builder = serialport::new(&settings.port, settings.baud.0)
            .stop_bits(stop_bits)
            .dtr_on_open(settings.inverted)
            .timeout(Duration::from_millis(200));
        at_rest().remove(&settings.port);
        // Closing a port normally drops its lines, which releases a radio that keys on high, even
        // after a crash. It would key one that keys on low.
        let port = open_port(builder, !settings.inverted).map_err(|error| {
            let advice = match error.kind() {
                serialport::ErrorKind::Io(io::ErrorKind::PermissionDenied) if cfg!(unix) => "Your account may need to be in the dialout group.",
                _ => "Plug it in, close any program that is using it, or choose another; `p25base devices` lists the ports.",
            };
            Fault(format!("Cannot open the serial port {:?}: {error}. {advice}", settings.port))
        })?;
        Ok(Serial::new(port, settings.clone()))
    }

    /// Opening a port raises both of its lines, so this puts both at their idle level.
    pub(super) fn new(mut port: Box<dyn SerialPort>, settings: Ptt) -> Serial {
        // A virtual port has no lines, and refuses. A method that needs one fails at its first use.
        port.write_request_to_send(settings.inverted).ok();
        port.write_data_terminal_ready(settings.inverted).ok();
        Serial { port, settings, released: false }
    }
}

impl Drop for Serial {
    fn drop(&mut self) {
        if self.released {
            at_rest().insert(self.settings.port.clone(), self.settings.clone());
        }
    }
}

#[cfg(unix)]
fn open_port(
    builder: SerialPortBuilder,
    hang_up_on_close: bool,
) -> serialport::Result<Box<dyn SerialPort>> {
    use std::os::fd::{AsRawFd, BorrowedFd};

    use rustix::termios::{ControlModes, OptionalActions, tcgetattr, tcsetattr};

    let port = builder.open_native()?;
    // SAFETY: `port` owns the descriptor and outlives this borrow. The crate offers only the raw number.
    #[allow(unsafe_code)]
    let descriptor = unsafe { BorrowedFd::borrow_raw(port.as_raw_fd()) };
    let mut modes = tcgetattr(descriptor).map_err(io::Error::from)?;
    modes.control_modes.set(ControlModes::HUPCL, hang_up_on_close);
    tcsetattr(descriptor, OptionalActions::Now, &modes).map_err(io::Error::from)?;
    Ok(Box::new(port))
}

#[cfg(not(unix))]
fn open_port(
    builder: SerialPortBuilder,
    _hang_up_on_close: bool,
) -> serialport::Result<Box<dyn SerialPort>> {
    builder.open()
}

impl Keyer for Serial {
    fn name(&self) -> String {
        format!("the serial port {:?}", self.settings.port)
    }

    fn keys_a_radio(&self) -> bool {
        self.settings.method.is_serial()
    }

    fn set(&mut self, keyed: bool) -> io::Result<()> {
        let Ptt { method, inverted, key_message, release_message, baud, .. } = &self.settings;
        let level = keyed != *inverted;
        self.released = false;
        match method {
            PttMethod::Dtr => self.port.write_data_terminal_ready(level)?,
            PttMethod::Rts => self.port.write_request_to_send(level)?,
            // Both are tried, whatever becomes of the first.
            PttMethod::DtrRts => self
                .port
                .write_data_terminal_ready(level)
                .and(self.port.write_request_to_send(level))?,
            PttMethod::SerialMessage => {
                let message = if keyed { &key_message.0 } else { &release_message.0 };
                self.port.write_all(message)?;
                // The time that it takes on the wire. Asking the port to drain could wait for ever.
                let bits = BITS_PER_OCTET * message.len() as u32;
                std::thread::sleep(Duration::from_secs(bits.into()) / baud.0);
            }
            _ => {}
        }
        self.released = !keyed;
        Ok(())
    }

    fn probe(&mut self) -> io::Result<()> {
        Ok(self.port.clear(ClearBuffer::Input)?)
    }

    fn carrier(&mut self) -> io::Result<Option<bool>> {
        let level = match self.settings.carrier_detect {
            CarrierLine::None => return Ok(None),
            CarrierLine::Cts => self.port.read_clear_to_send(),
            CarrierLine::Dsr => self.port.read_data_set_ready(),
            CarrierLine::Dcd => self.port.read_carrier_detect(),
        };
        Ok(Some(level? != self.settings.carrier_detect_inverted))
    }
}
