//! The thread that owns the PTT, so that letting go never depends on any other.
//!
//! Keying is a lease that the DSP thread must keep renewing. PTT is released when the lease runs
//! out, when it has been held too long, when the process is told to halt, and when the guard is
//! dropped.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use super::Keyer;
use crate::station::Halt;
use crate::station::ports::Fault;

const LEASE: Duration = Duration::from_millis(250);
/// Between looks while keyed, or while there is a carrier-detect line to watch.
const BRISK: Duration = Duration::from_millis(4);
const PROBE_INTERVAL: Duration = Duration::from_millis(500);

#[derive(Default)]
struct Shared {
    /// When keying was last asked for; `None` once release has been.
    renewed: Mutex<Option<Instant>>,
    /// The lease ran out. Nothing keys again until release has been asked for.
    lapsed: AtomicBool,
    /// `None` if no line is wired.
    carrier: Mutex<Option<bool>>,
    fault: OnceLock<Fault>,
}

pub struct Guard {
    shared: Arc<Shared>,
    /// Wakes the thread; dropping it ends the thread.
    bell: Option<Sender<()>>,
    thread: Option<JoinHandle<()>>,
}

/// Releases on the way out, even from a panic.
struct Held(Box<dyn Keyer>);

impl Drop for Held {
    fn drop(&mut self) {
        if let Some(error) = (0..3).map_while(|_| self.0.set(false).err()).nth(2) {
            tracing::debug!("could not release {}: {error}", self.0.name());
        }
    }
}

impl Guard {
    pub fn new(mut keyer: Box<dyn Keyer>, longest: Duration, halt: Halt) -> Result<Guard, Fault> {
        keyer.set(false).map_err(|error| failure(&*keyer, &error))?;
        let (shared, (bell, ringing)) = (Arc::new(Shared::default()), bounded(1));
        *shared.carrier.lock().unwrap_or_else(PoisonError::into_inner) =
            keyer.carrier().map_err(|error| failure(&*keyer, &error))?;
        let for_thread = shared.clone();
        let work = move || {
            let mut held = Held(keyer);
            if let Err(error) = watch(&mut *held.0, &for_thread, &ringing, longest, &halt) {
                for_thread.fault.get_or_init(|| failure(&*held.0, &error));
            }
        };
        let thread = std::thread::Builder::new().name("ptt".into()).spawn(work);
        let thread =
            thread.map_err(|error| Fault(format!("cannot start the PTT thread: {error}")))?;
        Ok(Guard { shared, bell: Some(bell), thread: Some(thread) })
    }

    pub fn set(&mut self, keyed: bool) -> Result<(), Fault> {
        let mut renewed = self.shared.renewed.lock().unwrap_or_else(PoisonError::into_inner);
        let changed = std::mem::replace(&mut *renewed, keyed.then(Instant::now)).is_some() != keyed;
        if !keyed {
            self.shared.lapsed.store(false, Ordering::SeqCst);
        }
        drop(renewed);
        if let Some(bell) = self.bell.as_ref().filter(|_| changed) {
            // If it is full, it is ringing already.
            bell.try_send(()).ok();
        }
        self.health()
    }

    pub fn health(&self) -> Result<(), Fault> {
        match self.shared.fault.get() {
            Some(fault) => Err(fault.clone()),
            None if self.thread.as_ref().is_some_and(JoinHandle::is_finished) => {
                Err(Fault("PTT has been shut down.".into()))
            }
            None => Ok(()),
        }
    }

    /// True if PTT was let go in the middle of this transmission.
    pub fn lapsed(&self) -> bool {
        self.shared.lapsed.load(Ordering::SeqCst)
    }

    pub fn carrier(&self) -> Option<bool> {
        *self.shared.carrier.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.bell = None;
        drop(self.thread.take().map(JoinHandle::join));
    }
}

fn failure(keyer: &dyn Keyer, error: &io::Error) -> Fault {
    Fault(format!(
        "PTT by {} failed: {error}. Check the device; it will be tried again.",
        keyer.name()
    ))
}

fn watch(
    keyer: &mut dyn Keyer,
    shared: &Shared,
    bell: &Receiver<()>,
    longest: Duration,
    halt: &Halt,
) -> io::Result<()> {
    let (mut keyed_at, mut probed) = (None::<Instant>, Instant::now());
    loop {
        let carrier = keyer.carrier()?;
        *shared.carrier.lock().unwrap_or_else(PoisonError::into_inner) = carrier;
        let wait = if keyed_at.is_some() || carrier.is_some() { BRISK } else { PROBE_INTERVAL };
        if bell.recv_timeout(wait) == Err(RecvTimeoutError::Disconnected) || halt.is_raised() {
            return Ok(());
        }
        let wanted = {
            let renewed = shared.renewed.lock().unwrap_or_else(PoisonError::into_inner);
            shared
                .lapsed
                .fetch_or(renewed.is_some_and(|at| at.elapsed() > LEASE), Ordering::SeqCst);
            renewed.is_some() && !shared.lapsed.load(Ordering::SeqCst)
        };
        if keyed_at.is_some_and(|at| at.elapsed() > longest) {
            return Err(io::Error::other(format!(
                "the watchdog released it after {} s",
                longest.as_secs()
            )));
        }
        if wanted != keyed_at.is_some() {
            keyer.set(wanted)?;
            keyed_at = wanted.then(Instant::now);
        } else if !wanted && probed.elapsed() >= PROBE_INTERVAL {
            keyer.probe()?;
            probed = Instant::now();
        }
    }
}
