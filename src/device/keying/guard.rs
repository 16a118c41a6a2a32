//! The thread that owns the PTT, so that letting go never depends on any other.
//!
//! Keying is a lease that the DSP thread must keep renewing. PTT is released when the lease runs
//! out, when it has been held too long, when the process is told to halt, and when the guard is
//! dropped.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use super::keyer::Keyer;
use crate::engine::Halt;
use crate::engine::ports::{Fault, Keying};

const LEASE: Duration = Duration::from_millis(250);
/// Between looks at a carrier-detect line.
const BRISK: Duration = Duration::from_millis(4);
/// Between looks at the lease and the halt while keyed. A request to release does not wait for it.
const WATCHFUL: Duration = Duration::from_millis(20);
const PROBE_INTERVAL: Duration = Duration::from_millis(500);
/// A carrier-detect line last read this long ago says nothing of the channel now.
const STALE_LINE: Duration = Duration::from_millis(50);
/// Longer than any keyer's own time-outs, for a keyer that hangs in spite of them.
const UNCONFIRMED: Duration = Duration::from_secs(3);

struct State {
    keying: Keying,
    /// When `keying` last changed.
    since: Instant,
    renewed: Instant,
    /// The lease ran out. Nothing keys again until release has been asked for.
    lapsed: bool,
    /// The keyer is occupied, and a request to key would have to wait.
    probing: bool,
    /// The carrier-detect line, and when it was read. `None` if none is wired.
    carrier: Option<(bool, Instant)>,
}

impl State {
    fn enter(&mut self, keying: Keying) {
        (self.keying, self.since) = (keying, Instant::now());
    }

    fn is_wanted(&self) -> bool {
        matches!(self.keying, Keying::Rising | Keying::On { .. })
    }

    fn check_lease(&mut self) {
        if self.is_wanted() && self.renewed.elapsed() > LEASE {
            self.lapsed = true;
            self.enter(Keying::Falling);
        }
    }
}

struct Shared {
    /// Never held during a call to the keyer.
    state: Mutex<State>,
    fault: OnceLock<Fault>,
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Guard {
    shared: Arc<Shared>,
    name: String,
    keys_a_radio: bool,
    halt: Halt,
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
        let (name, keys_a_radio) = (keyer.name(), keyer.keys_a_radio());
        let carrier = keyer.set(false).and_then(|()| read_carrier(&mut *keyer));
        let carrier = carrier.map_err(|error| failure(&name, &error))?;
        let now = Instant::now();
        let state = Mutex::new(State {
            keying: Keying::Off,
            since: now,
            renewed: now,
            lapsed: false,
            probing: false,
            carrier,
        });
        let shared = Arc::new(Shared { state, fault: OnceLock::new() });
        let (for_thread, (bell, ringing)) = (shared.clone(), bounded(1));
        let for_guard = halt.clone();
        let work = move || {
            let mut held = Held(keyer);
            if let Err(error) = watch(&mut *held.0, &for_thread, &ringing, longest, &halt) {
                for_thread.fault.get_or_init(|| failure(&held.0.name(), &error));
            }
            // However it ended, a key-up in progress is not whole.
            let mut state = for_thread.state();
            state.lapsed = true;
            state.enter(Keying::Falling);
        };
        let thread = std::thread::Builder::new().name("ptt".into()).spawn(work);
        let thread =
            thread.map_err(|error| Fault(format!("cannot start the PTT thread: {error}")))?;
        Ok(Guard {
            shared,
            name,
            keys_a_radio,
            halt: for_guard,
            bell: Some(bell),
            thread: Some(thread),
        })
    }

    /// A request to key is taken up at once or not at all, so that it never rests on an old look at
    /// the channel. [`Guard::keying`] says which.
    pub fn set(&mut self, keyed: bool) -> Result<(), Fault> {
        let mut state = self.shared.state();
        let before = state.keying;
        if keyed {
            state.renewed = Instant::now();
            if before == Keying::Off && !state.lapsed && !state.probing {
                state.enter(Keying::Rising);
            }
        } else {
            state.lapsed = false;
            if state.is_wanted() {
                state.enter(Keying::Falling);
            }
        }
        let changed = state.keying != before;
        drop(state);
        if let Some(bell) = self.bell.as_ref().filter(|_| changed) {
            // If it is full, it is ringing already.
            bell.try_send(()).ok();
        }
        self.health()
    }

    pub fn health(&self) -> Result<(), Fault> {
        if let Some(fault) = self.shared.fault.get() {
            return Err(fault.clone());
        }
        // An orderly stop is nothing to raise an alarm about.
        if self.thread.as_ref().is_some_and(JoinHandle::is_finished) && !self.halt.is_raised() {
            return Err(Fault("PTT has been shut down.".into()));
        }
        let state = self.shared.state();
        if state.keying.is_changing() && state.since.elapsed() > UNCONFIRMED {
            return Err(failure(&self.name, &io::Error::other("it does not answer")));
        }
        Ok(())
    }

    /// `None` if there is nothing to key.
    pub fn keying(&self) -> Option<Keying> {
        self.keys_a_radio.then(|| self.shared.state().keying)
    }

    /// True if PTT was let go in the middle of this transmission.
    pub fn lapsed(&self) -> bool {
        self.shared.state().lapsed || self.halt.is_raised()
    }

    /// `None` if no carrier-detect line is wired.
    pub fn carrier(&self) -> Option<bool> {
        self.shared.state().carrier.map(|(active, read)| active || read.elapsed() > STALE_LINE)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.bell = None;
        drop(self.thread.take().map(JoinHandle::join));
    }
}

fn failure(name: &str, error: &io::Error) -> Fault {
    Fault(format!("PTT by {name} failed: {error}. Check the device; it will be tried again."))
}

fn read_carrier(keyer: &mut dyn Keyer) -> io::Result<Option<(bool, Instant)>> {
    Ok(keyer.carrier()?.map(|active| (active, Instant::now())))
}

fn watch(
    keyer: &mut dyn Keyer,
    shared: &Shared,
    bell: &Receiver<()>,
    longest: Duration,
    halt: &Halt,
) -> io::Result<()> {
    // The watchdog counts from the command, because the radio may key long before it says so.
    let (mut keyed_at, mut probed) = (None::<Instant>, Instant::now());
    loop {
        let carrier = read_carrier(keyer)?;
        shared.state().carrier = carrier;
        let wait = match (carrier, keyed_at) {
            _ if shared.state().keying.is_changing() => Duration::ZERO,
            (Some(_), _) => BRISK,
            (None, Some(_)) => WATCHFUL,
            (None, None) => PROBE_INTERVAL,
        };
        if bell.recv_timeout(wait) == Err(RecvTimeoutError::Disconnected) || halt.is_raised() {
            return Ok(());
        }
        if keyed_at.is_some_and(|at| at.elapsed() > longest) {
            return Err(io::Error::other(format!(
                "the watchdog released it after {} s",
                longest.as_secs()
            )));
        }
        let mut state = shared.state();
        state.check_lease();
        let keying = state.keying;
        let probing = keying == Keying::Off && probed.elapsed() >= PROBE_INTERVAL;
        state.probing = probing;
        drop(state);
        match keying {
            Keying::Rising => {
                keyed_at = Some(Instant::now());
                keyer.set(true)?;
                let mut state = shared.state();
                state.check_lease();
                if state.keying == Keying::Rising {
                    let delay = state.since.elapsed();
                    state.enter(Keying::On { delay });
                }
            }
            Keying::Falling => {
                if keyed_at.take().is_some() {
                    keyer.set(false)?;
                    probed = Instant::now();
                }
                shared.state().enter(Keying::Off);
            }
            Keying::Off if probing => {
                keyer.probe()?;
                probed = Instant::now();
                shared.state().probing = false;
            }
            Keying::Off | Keying::On { .. } => {}
        }
    }
}
