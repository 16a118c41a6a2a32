//! HID devices through hidapi.

use std::ffi::CString;
use std::io;

use hidapi::{DeviceInfo, HidApi, HidDevice};

use super::Found;

pub struct Hid(HidDevice);

impl Hid {
    /// Looks before it opens: `ptt.port` may still name a serial port, and opening one raises its lines.
    pub fn open(path: &str) -> io::Result<Hid> {
        if !path.to_ascii_lowercase().starts_with(r"\\?\hid#") {
            return Err(io::Error::other("it is not a HID device"));
        }
        let path = CString::new(path)?;
        HidApi::new().and_then(|api| api.open_path(&path)).map(Hid).map_err(io::Error::other)
    }

    /// hidapi gives up after a second.
    pub fn write(&mut self, report: &[u8]) -> io::Result<()> {
        self.0.write(report).map(drop).map_err(io::Error::other)
    }

    /// Fails if it has been unplugged. What is read, the card's volume buttons, is of no use.
    pub fn probe(&self) -> io::Result<()> {
        self.0.read_timeout(&mut [0; 64], 0).map(drop).map_err(io::Error::other)
    }
}

pub(super) fn all() -> Vec<Found> {
    let found = |device: &DeviceInfo| Found {
        path: device.path().to_string_lossy().into_owned(),
        ids: (device.vendor_id(), device.product_id()),
        product: device.product_string().unwrap_or_default().to_owned(),
    };
    HidApi::new().map(|api| api.device_list().map(found).collect()).unwrap_or_default()
}
