//! A running terminal, on a thread of its own. A window or a command gives it wishes, and reads its outlook.

mod gps;
mod modem;
mod serial;
mod shelf;
mod socket;
mod way;
mod worker;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::{Sender, bounded};

pub use self::gps::{Gps, Receiver};
pub use self::serial::{Framing, Port};
pub use self::way::{CutOff, Route};
use self::worker::Worker;
use crate::car::{Contact, Count, Manner, Notebook};
use crate::engine::ports::Fault;
use crate::services::terminal::TerminalKey;

const MOST_WISHES: usize = 64;

pub struct Plan {
    /// With none, it is the plain messenger.
    pub key: Option<TerminalKey>,
    pub manner: Manner,
    pub route: Route,
    pub receiver: Option<Receiver>,
    /// Where its notebook is kept.
    pub shelf: Option<PathBuf>,
}

pub enum Wish {
    LookUp {
        kind: String,
        key: String,
    },
    /// Takes a query off the screen, answered or not.
    Forget(u32),
    Write(String),
    Read,
    Status(u16),
    Night(bool),
    /// So many numbered messages, at an interval. None stops them.
    Count(u32, Duration),
}

#[derive(Clone, Default, PartialEq)]
pub struct Outlook {
    /// `None` for the plain messenger.
    pub name: Option<String>,
    pub notebook: Notebook,
    pub contact: Contact,
    pub cut_off: Option<CutOff>,
    /// Why the notebook is not being kept.
    pub unkept: Option<String>,
    pub gps: Option<Gps>,
    pub count: Count,
}

/// Dropping it releases the radio.
pub struct Terminal {
    wishes: Option<Sender<Wish>>,
    outlook: Arc<Mutex<Arc<Outlook>>>,
    thread: Option<JoinHandle<()>>,
}

impl Terminal {
    /// `wake` is called when the outlook has changed.
    pub fn start(plan: Plan, wake: impl Fn() + Send + 'static) -> Result<Terminal, Fault> {
        let (worker, (wishes, queue)) = (Worker::new(plan)?, bounded(MOST_WISHES));
        let outlook = Arc::new(Mutex::new(Arc::new(worker.outlook())));
        let shared = outlook.clone();
        let show = move |new: Outlook| {
            let mut shown = shared.lock().unwrap_or_else(PoisonError::into_inner);
            if **shown != new {
                *shown = Arc::new(new);
                drop(shown);
                wake();
            }
        };
        let thread = std::thread::Builder::new().name("terminal".into());
        let thread = thread.spawn(move || worker.work(&queue, show));
        let thread = thread
            .map_err(|error| Fault(format!("cannot start the terminal's thread: {error}")))?;
        Ok(Terminal { wishes: Some(wishes), outlook, thread: Some(thread) })
    }

    /// False if it has not been taken.
    pub fn wish(&self, wish: Wish) -> bool {
        self.wishes.as_ref().is_some_and(|wishes| wishes.try_send(wish).is_ok())
    }

    pub fn outlook(&self) -> Arc<Outlook> {
        self.outlook.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.wishes = None;
        // A thread that panicked has already said why.
        drop(self.thread.take().map(JoinHandle::join));
    }
}
