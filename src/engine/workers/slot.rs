//! A device that may be missing, and is opened again when it comes back.

use std::time::{Duration, Instant};

use crate::engine::ports::Fault;

const RETRY: Duration = Duration::from_secs(1);

pub struct Slot<T> {
    device: Option<T>,
    fault: Option<Fault>,
    next_try: Instant,
    ever_open: bool,
}

impl<T> Slot<T> {
    pub fn new() -> Slot<T> {
        Slot { device: None, fault: None, next_try: Instant::now(), ever_open: false }
    }

    /// Opens the device if it is closed and has not just been tried. True if it now did.
    pub fn open_with(&mut self, open: impl FnOnce() -> Result<T, Fault>) -> bool {
        if self.device.is_some() || Instant::now() < self.next_try {
            return false;
        }
        match open() {
            Ok(device) => (self.device, self.fault, self.ever_open) = (Some(device), None, true),
            Err(fault) => self.fail(fault),
        }
        self.device.is_some()
    }

    pub fn get(&mut self) -> Option<&mut T> {
        self.device.as_mut()
    }

    /// Closes the device if `action` fails.
    pub fn with<R>(&mut self, action: impl FnOnce(&mut T) -> Result<R, Fault>) -> Option<R> {
        action(self.device.as_mut()?).map_err(|fault| self.fail(fault)).ok()
    }

    fn fail(&mut self, fault: Fault) {
        (self.device, self.fault) = (None, Some(fault));
        self.next_try = Instant::now() + RETRY;
    }

    /// Closes it, to be opened again at once.
    pub fn reset(&mut self) {
        (self.device, self.next_try) = (None, Instant::now());
    }

    /// The text of the alarm to raise, and whether the device has never worked.
    pub fn alarm(&self) -> (Option<String>, bool) {
        (self.fault.as_ref().map(Fault::to_string), self.fault.is_some() && !self.ever_open)
    }
}
