//! A thread that opens, runs and closes one direction of a card. Any call to a frozen sound server
//! may never return, so no other thread makes one, and none waits long for this one.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{RecvTimeoutError, Sender, bounded};

use super::side::{Obstacle, Side};
use crate::engine::Halt;
use crate::engine::ports::Fault;

/// A sound server on a loaded machine can take seconds to answer, or to start a stream.
pub const PATIENCE: Duration = Duration::from_secs(4);
/// Ample for a working card to close, so that it can be opened again at once under any name.
const CLOSING: Duration = Duration::from_millis(300);
/// Further grace for one that has not closed by then. Short, because the station cannot stop meanwhile.
const OVERDUE: Duration = Duration::from_secs(1);
/// Between looks at a thread that is opening or closing.
const GLANCE: Duration = Duration::from_millis(5);

/// Threads that were told to stop and have not. A device is not opened again until its own has
/// ended, so that a frozen server collects one thread, not one for every try.
static STUCK: Mutex<Vec<(Request, JoinHandle<()>)>> = Mutex::new(Vec::new());

fn stuck() -> MutexGuard<'static, Vec<(Request, JoinHandle<()>)>> {
    let mut stuck = STUCK.lock().unwrap_or_else(PoisonError::into_inner);
    stuck.retain(|(_, thread)| !thread.is_finished());
    stuck
}

#[derive(Clone, Debug)]
pub struct Request {
    pub side: Side,
    pub name: String,
    /// How much audio to move at a time.
    pub period: Duration,
}

impl Request {
    pub fn period_frames(&self, rate: u32) -> u32 {
        (self.period.as_secs_f64() * f64::from(rate)).round() as u32
    }
}

/// What the card agreed to.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub rate: u32,
    pub channels: usize,
}

/// Shared by a stream and its owner.
#[derive(Default)]
pub struct Status {
    pub stop: AtomicBool,
    pub lost: AtomicBool,
    /// Gaps in the audio: overruns of an input, underruns of an output.
    pub gaps: AtomicU64,
}

/// The thread's end of a [`Stream`].
pub struct Opening<T> {
    pub request: Request,
    pub status: Arc<Status>,
    answer: Sender<Result<T, Fault>>,
}

impl<T> Opening<T> {
    /// Lets [`Stream::open`] return.
    pub fn succeed(&self, ends: T) {
        self.answer.try_send(Ok(ends)).ok();
    }
}

pub struct Stream {
    request: Request,
    pub status: Arc<Status>,
    thread: Option<JoinHandle<()>>,
}

impl Stream {
    /// `run` opens the device, calls [`Opening::succeed`], and goes on until it is stopped or lost.
    pub fn open<T: Send + 'static>(
        request: Request,
        halt: &Halt,
        run: impl FnOnce(&Opening<T>) -> Result<(), Fault> + Send + 'static,
    ) -> Result<(Stream, T), Fault> {
        let (Request { side, name, .. }, start) = (request.clone(), Instant::now());
        let keep_waiting = |limit| match start.elapsed() < limit && !halt.is_raised() {
            true => Ok(()),
            false => Err(Fault(format!(
                "The sound {} {name:?} does not answer. Restart the sound server, or choose another device.",
                side.word()
            ))),
        };
        while stuck().iter().any(|(other, _)| other.side == side && other.name == name) {
            keep_waiting(OVERDUE)?;
            std::thread::sleep(GLANCE);
        }
        let (status, (answer, answered)) = (Arc::new(Status::default()), bounded(1));
        let opening = Opening { request: request.clone(), status: status.clone(), answer };
        let work = move || {
            if let Err(fault) = run(&opening) {
                tracing::debug!("{fault}");
                opening.answer.try_send(Err(fault)).ok();
            }
            opening.status.lost.store(true, Ordering::Relaxed);
        };
        let thread = std::thread::Builder::new().name(format!("sound {}", side.word())).spawn(work);
        let thread = thread.map_err(|error| side.cannot_open(&name, error, Obstacle::Other))?;
        let stream = Stream { request, status, thread: Some(thread) };
        loop {
            match answered.recv_timeout(GLANCE) {
                Ok(ends) => return Ok((stream, ends?)),
                Err(RecvTimeoutError::Timeout) => keep_waiting(PATIENCE)?,
                Err(RecvTimeoutError::Disconnected) => return Err(stream.stopped()),
            }
        }
    }

    /// `idle` is how long it is since any audio moved.
    pub fn health(&self, idle: Duration) -> Result<(), Fault> {
        let lost = self.status.lost.load(Ordering::Relaxed) || idle > PATIENCE;
        if lost { Err(self.stopped()) } else { Ok(()) }
    }

    pub fn stopped(&self) -> Fault {
        Fault(format!(
            "The sound {} {:?} has stopped. It will be reopened when it is back.",
            self.request.side.word(),
            self.request.name
        ))
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.status.stop.store(true, Ordering::Relaxed);
        let (Some(thread), start) = (self.thread.take(), Instant::now()) else { return };
        thread.thread().unpark();
        while !thread.is_finished() && start.elapsed() < CLOSING {
            std::thread::sleep(GLANCE);
        }
        stuck().push((self.request.clone(), thread));
    }
}
