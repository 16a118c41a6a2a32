//! HID devices as `/dev/hidraw*`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::Found;

pub struct Hid {
    pub path: PathBuf,
    pub file: File,
}

impl Hid {
    /// Looks before it opens: `ptt.port` may still name a serial port, and opening one raises its lines.
    pub fn open(path: &str) -> io::Result<Hid> {
        if !is_hid(path)? {
            return Err(io::Error::other("it is not a HID device"));
        }
        Ok(Hid { path: path.into(), file: File::options().append(true).open(path)? })
    }

    pub fn write(&mut self, report: &[u8]) -> io::Result<()> {
        self.file.write_all(report)
    }

    /// Fails if it has been unplugged.
    pub fn probe(&self) -> io::Result<()> {
        fs::metadata(&self.path).map(drop)
    }
}

/// Asks the kernel what the device is, because a udev rule may have given it any name.
#[cfg(target_os = "linux")]
fn is_hid(path: &str) -> io::Result<bool> {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    let file = fs::metadata(path)?;
    if !file.file_type().is_char_device() {
        return Ok(false);
    }
    let drivers = fs::read_to_string("/proc/devices").unwrap_or_default();
    let (major, minor) = (libc::major(file.rdev()), libc::minor(file.rdev()));
    // Either will do: a container or a service may be denied the other.
    let class = fs::read_link(format!("/sys/dev/char/{major}:{minor}/subsystem"));
    Ok(class.is_ok_and(|class| class.ends_with("hidraw"))
        || drivers.lines().any(|line| line.trim() == format!("{major} hidraw")))
}

#[cfg(not(target_os = "linux"))]
fn is_hid(path: &str) -> io::Result<bool> {
    Ok(path.starts_with("/dev/hidraw"))
}

pub(super) fn all() -> Vec<Found> {
    all_in(Path::new("/sys/class/hidraw"))
}

fn all_in(class: &Path) -> Vec<Found> {
    let found = |entry: fs::DirEntry| {
        let text = fs::read(entry.path().join("device/uevent")).ok()?;
        let text = String::from_utf8_lossy(&text);
        let value = |key: &str| text.lines().find_map(|line| line.strip_prefix(key));
        // Bus, vendor and product.
        let mut ids = value("HID_ID=")?.split(':').map(|id| u16::from_str_radix(id, 16).ok());
        Some(Found {
            path: format!("/dev/{}", entry.file_name().display()),
            ids: (ids.nth(1)??, ids.next()??),
            product: value("HID_NAME=").unwrap_or_default().to_owned(),
        })
    };
    class.read_dir().into_iter().flatten().flatten().filter_map(found).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_sound_cards_with_pins_are_listed_and_the_udev_rule_has_each() {
        let class = tempfile::tempdir().unwrap();
        let ids = [
            "00000D8C:0000013C",
            "0000046D:0000C31C",
            "00001209:00007388",
            "00001209:00000001",
            "00000C76:00001605",
            "x",
        ];
        for (number, id) in ids.iter().enumerate() {
            let device = class.path().join(format!("hidraw{number}/device"));
            fs::create_dir_all(&device).unwrap();
            fs::write(
                device.join("uevent"),
                format!("DRIVER=hid-generic\nHID_ID=0003:{id}\nHID_NAME=Card\n"),
            )
            .unwrap();
        }
        let listings = super::super::listings(all_in(class.path()));
        let names: Vec<&str> = listings.iter().map(|listing| &*listing.name).collect();
        assert_eq!(names, ["/dev/hidraw0", "/dev/hidraw2", "/dev/hidraw4"]);
        assert_eq!(listings[1].description, "Card (1209:7388)");
        for listing in listings {
            let rule = format!("ATTRS{{idVendor}}==\"{}\"", &listing.description[6..10]);
            assert!(
                include_str!("../../../../assets/debian/70-p25base.rules").contains(&rule),
                "{rule}"
            );
        }
    }
}
