//! A running station with all that it owns: its settings, texts, history and instruments. Desks give
//! it [`Order`]s and take [`Update`]s, through a [`Backend`], and hold nothing that matters.
//!
//! The **station** owns the engine, the settings file, and the texts with their unread marks. It
//! carries out each `Order` after checking the caller's role, journals who gave it, and posts what
//! happens on a **board**. Each desk keeps its own place on the board and takes what is new when it
//! is ready. Nothing is queued for a desk, so one that stalls costs neither time nor memory, and
//! the radio's threads never touch the board. A change of settings is a patch, applied to whatever
//! is in force. A text or an acknowledgement is answered only once the journal has it.
//!
//! A console knows its station through one trait, `Backend`. `Local` reads the board directly.
//! `Remote` polls the API, which answers as soon as there is news and sends only what has changed
//! in the snapshot. A desk that has not polled for three seconds has gone: its test is stopped, and
//! it no longer counts as watching for alarms.

mod aligning;
mod awaited;
mod backend;
mod board;
mod checks;
mod conversations;
mod escalation;
pub mod events;
mod handle;
mod instrument;
mod keys;
mod local;
mod order;
mod practice;
mod run;
mod stored;
mod subscription;
mod tester;
mod tokens;
mod update;
mod worker;

use std::thread::JoinHandle;

use crossbeam_channel::bounded;

pub use self::backend::{Backend, Devices, Queries, Wake};
use self::board::Board;
pub use self::checks::MAX_NOTE_CHARS;
pub use self::conversations::{Conversations, Marks, party};
pub use self::handle::Handle;
pub use self::local::Local;
pub use self::order::*;
pub use self::run::Options;
use self::stored::Stored;
pub use self::subscription::{Events, Seat, Subscription};
pub use self::tokens::{Holder, Tokens};
pub use self::update::*;
use self::worker::{Request, Worker};
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::Fault;
use crate::settings::Settings;

/// Orders that wait for the station's thread. Past this they are refused.
const MOST_ORDERS: usize = 256;

/// Dropping it releases the radio, and saves what is unsaved.
pub struct Station {
    pub handle: Handle,
    /// Why the engine did not start, if it did not. The settings can still be changed.
    pub fault: Option<Fault>,
    thread: Option<JoinHandle<()>>,
}

impl Station {
    /// If the file could not be `loaded`, the defaults are used and the desks are told.
    pub fn start(
        file: SettingsFile,
        loaded: Result<Settings, Fault>,
        options: Options,
    ) -> Result<Station, Fault> {
        let ((requests, queue), (bell, ringing)) = (bounded(MOST_ORDERS), bounded(1));
        let board = Board::new(bell);
        let worker = Worker::start(Stored::new(file.clone(), loaded), options, board.clone());
        let fault = worker.fault();
        let thread = std::thread::Builder::new()
            .name("station".into())
            .spawn(move || worker.work(&queue, &ringing));
        let thread =
            thread.map_err(|error| Fault(format!("cannot start the station's thread: {error}")))?;
        Ok(Station { handle: Handle { board, requests, file }, fault, thread: Some(thread) })
    }
}

impl Drop for Station {
    fn drop(&mut self) {
        self.handle.requests.send(Request::Stop).ok();
        // A thread that panicked has already said why.
        drop(self.thread.take().map(JoinHandle::join));
    }
}
