//! Keeps two stations off one radio or one journal. The system lets go of a lock when its process
//! ends, however it ends.

use std::fs::{File, TryLockError};
use std::path::Path;

use crate::device::files::private::let_all_read;
use crate::engine::ports::Fault;

/// Holds until it is dropped.
pub struct Lock(#[expect(dead_code, reason = "held for its effect")] Box<dyn Send + Sync>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stay {
    /// A station, which makes the lock's file if there is none.
    Lasting,
    /// A check, which leaves nothing behind. Where there is no file, no station has been.
    Brief,
}

fn open(path: &Path, stay: Stay) -> Option<File> {
    // Never opened for writing unless it is new, because the folder may be open to all.
    if stay == Stay::Lasting && File::create_new(path).is_ok() {
        // A station that runs as someone else must be able to open it too.
        let_all_read(path).ok();
    }
    File::open(path).ok()
}

fn in_use(what: &str) -> Fault {
    Fault(format!("Another p25base is already using {what}. Stop it first."))
}

impl Lock {
    /// `what` is named if another process has it. Where no lock file can be had, as on a read-only
    /// disk, the station runs without one.
    pub fn take(path: &Path, what: &str, stay: Stay) -> Result<Lock, Fault> {
        let file = open(path, stay);
        match file.as_ref().map(File::try_lock) {
            Some(Err(TryLockError::WouldBlock)) => Err(in_use(what)),
            _ => Ok(Lock(Box::new(file))),
        }
    }

    /// For a file that is being changed, which takes no time.
    pub fn wait_for(path: &Path) -> Lock {
        Lock(Box::new(open(path, Stay::Lasting).filter(|file| file.lock().is_ok())))
    }

    /// Held by a service that has a real radio, so that a console can tell that there is one.
    pub fn service() -> Result<Lock, Fault> {
        Lock::device("service", "the radio", Stay::Lasting)
    }

    /// For a device, by any `name` that is the same in every process that would use it.
    pub fn device(name: &str, what: &str, stay: Stay) -> Result<Lock, Fault> {
        let name = format!("p25base-{:08x}.lock", crate::cai::crc::crc32(name.as_bytes()));
        Lock::across_accounts(&name, what, stay)
    }

    #[cfg(unix)]
    fn across_accounts(name: &str, what: &str, stay: Stay) -> Result<Lock, Fault> {
        let shared = Some(Path::new("/run/lock")).filter(|folder| folder.is_dir());
        Lock::take(&shared.map_or_else(std::env::temp_dir, Path::to_owned).join(name), what, stay)
    }

    #[cfg(windows)]
    fn across_accounts(name: &str, what: &str, _: Stay) -> Result<Lock, Fault> {
        Ok(Lock(Box::new(
            crate::device::system::windows::mutex::take(name).ok_or_else(|| in_use(what))?,
        )))
    }
}
