//! A device that may be missing, and is opened again when it comes back.

use std::time::{Duration, Instant};

use crate::engine::ports::{Fault, Lookup};

const RETRY: Duration = Duration::from_secs(1);

pub struct Slot<T> {
    device: Option<T>,
    fault: Option<Fault>,
    next_try: Instant,
    /// The fault is no sign of a mistake in the settings: it has worked, or a name is awaited.
    ever_open: bool,
    awaits_names: bool,
}

impl<T> Slot<T> {
    pub fn new() -> Slot<T> {
        Slot {
            device: None,
            fault: None,
            next_try: Instant::now(),
            ever_open: false,
            awaits_names: false,
        }
    }

    /// Opens the device if it is closed, has not just been tried, and has its `names`.
    pub fn open_with(
        &mut self,
        names: impl FnOnce() -> Lookup,
        open: impl FnOnce() -> Result<T, Fault>,
    ) {
        if self.device.is_some() || Instant::now() < self.next_try {
            return;
        }
        let opened = match names() {
            Lookup::Known => open().map_err(|fault| (fault, false)),
            Lookup::Begun => return,
            Lookup::Troubled(fault) => Err((fault, true)),
        };
        match opened {
            Ok(device) => (self.device, self.fault, self.ever_open) = (Some(device), None, true),
            Err((fault, awaits_names)) => {
                self.fail(fault);
                self.awaits_names = awaits_names;
            }
        }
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
        (
            self.fault.as_ref().map(Fault::to_string),
            self.fault.is_some() && !self.ever_open && !self.awaits_names,
        )
    }
}
