//! Keeps two stations off one radio or one journal. The system lets go of a lock when its process
//! ends, however it ends.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use crate::station::ports::Fault;

/// Holds until it is dropped.
pub struct Lock(#[expect(dead_code, reason = "held for its effect")] Option<File>);

impl Lock {
    /// `what` is named if another process has it. Where no lock file can be had, as on a read-only
    /// disk, the station runs without one.
    pub fn take(path: &Path, what: &str) -> Result<Lock, Fault> {
        // Never opened for writing unless it is new, because the folder may be open to all.
        let file = File::create_new(path).or_else(|_| File::open(path)).ok();
        match file.as_ref().map(File::try_lock) {
            Some(Err(TryLockError::WouldBlock)) => {
                Err(Fault(format!("Another p25base is already using {what}. Stop it first.")))
            }
            _ => Ok(Lock(file)),
        }
    }

    /// For a file that is being changed, which takes no time.
    pub fn wait_for(path: &Path) -> Lock {
        Lock(
            File::create_new(path)
                .or_else(|_| File::open(path))
                .ok()
                .filter(|file| file.lock().is_ok()),
        )
    }

    /// Held by a service that has a real radio, so that a console can tell that there is one.
    pub fn service() -> Result<Lock, Fault> {
        Lock::device("service", "the radio")
    }

    /// For a device, by any `name` that is the same in every process that would use it.
    pub fn device(name: &str, what: &str) -> Result<Lock, Fault> {
        let shared = Path::new("/run/lock");
        let folder: PathBuf = if cfg!(target_os = "linux") && shared.is_dir() {
            shared.into()
        } else {
            std::env::temp_dir()
        };
        Lock::take(
            &folder.join(format!("p25base-{:08x}.lock", crate::cai::crc::crc32(name.as_bytes()))),
            what,
        )
    }
}
