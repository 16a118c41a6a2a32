//! PTT by a GPIO pin of a CM108-family sound card, through its raw HID device.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};

use super::keyer::Keyer;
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
        let device = open_hid(&settings.port).map_err(|error| {
            Fault(format!(
                "Cannot open the CM108 device {:?}: {error}. Set ptt.port to the card's /dev/hidraw device, and install the udev rule.",
                settings.port
            ))
        })?;
        Ok(Cm108::new(device, settings))
    }

    pub(super) fn new(device: File, settings: &Ptt) -> Cm108 {
        Cm108 {
            path: settings.port.clone(),
            device,
            mask: 1 << (settings.gpio.0 - 1),
            inverted: settings.inverted,
        }
    }
}

/// Looks before it opens: `ptt.port` may still name a serial port, and opening one raises its lines.
fn open_hid(path: &str) -> io::Result<File> {
    if !is_hid(path)? {
        return Err(io::Error::other("it is not a HID device"));
    }
    OpenOptions::new().append(true).open(path)
}

/// Asks the kernel what the device is, because a udev rule may have given it any name.
#[cfg(target_os = "linux")]
fn is_hid(path: &str) -> io::Result<bool> {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    let file = std::fs::metadata(path)?;
    if !file.file_type().is_char_device() {
        return Ok(false);
    }
    let drivers = std::fs::read_to_string("/proc/devices").unwrap_or_default();
    let (major, minor) = (libc::major(file.rdev()), libc::minor(file.rdev()));
    // Either will do: a container or a service may be denied the other.
    let class = std::fs::read_link(format!("/sys/dev/char/{major}:{minor}/subsystem"));
    Ok(class.is_ok_and(|class| class.ends_with("hidraw"))
        || drivers.lines().any(|line| line.trim() == format!("{major} hidraw")))
}

#[cfg(not(target_os = "linux"))]
fn is_hid(path: &str) -> io::Result<bool> {
    let path = path.to_ascii_lowercase();
    Ok(path.starts_with(r"\\?\hid#") || path.starts_with("/dev/hidraw"))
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
