//! PTT by a serial port's control lines, or by a message on it, and carrier detect from its inputs.

use std::io::{self, Write};
use std::time::Duration;

use serialport::{ClearBuffer, SerialPort, SerialPortBuilder, SerialPortType, StopBits};

use super::Keyer;
use crate::device::card::Listing;
use crate::settings::{CarrierLine, Ptt, PttMethod};
use crate::station::ports::Fault;

pub struct Serial {
    pub(super) port: Box<dyn SerialPort>,
    pub(super) settings: Ptt,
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
        let mut builder = serialport::new(&settings.port, settings.baud.0)
            .stop_bits(stop_bits)
            .timeout(Duration::from_millis(200));
        if matches!(settings.method, PttMethod::Dtr | PttMethod::DtrRts) {
            builder = builder.dtr_on_open(settings.inverted);
        }
        // Closing a port normally drops its lines, which releases a radio that keys on high, even
        // after a crash. It would key one that keys on low.
        let port = open_port(builder, !settings.inverted).map_err(|error| {
            let advice = match error.kind() {
                serialport::ErrorKind::Io(io::ErrorKind::PermissionDenied) => "Your account may need to be in the dialout group.",
                _ => "Plug it in, close any program that is using it, or choose another; `p25base devices` lists the ports.",
            };
            Fault(format!("Cannot open the serial port {:?}: {error}. {advice}", settings.port))
        })?;
        Ok(Serial { port, settings: settings.clone() })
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

    fn set(&mut self, keyed: bool) -> io::Result<()> {
        let Ptt { method, inverted, key_message, release_message, .. } = &self.settings;
        let level = keyed != *inverted;
        match method {
            PttMethod::Dtr => self.port.write_data_terminal_ready(level)?,
            PttMethod::Rts => self.port.write_request_to_send(level)?,
            // Both are tried, whatever becomes of the first.
            PttMethod::DtrRts => self
                .port
                .write_data_terminal_ready(level)
                .and(self.port.write_request_to_send(level))?,
            PttMethod::SerialMessage => {
                self.port.write_all(if keyed { &key_message.0 } else { &release_message.0 })?
            }
            _ => {}
        }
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
