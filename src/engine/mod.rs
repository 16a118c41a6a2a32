//! The whole station. [`Transceiver`] is its DSP half and [`Controller`] its link half; both are
//! pure. [`Engine`] joins them on one thread, and [`Threads`] gives each its own.
//!
//! The engine's clock counts received samples, and real time when none have come for half a second,
//! so messages expire even while the sound card is lost.

pub mod activity;
pub mod bench;
mod calls;
mod command;
mod controller;
pub mod describe;
mod event;
pub mod log;
pub mod ports;
mod remote;
mod snapshot;
mod stepped;
mod transceiver;
mod transmitter;
mod workers;

#[cfg(test)]
mod sharing_tests;
#[cfg(test)]
mod tests;

pub use self::command::{Act, Author, Batch, Command, Deed, Draft, Pairings, Question, Via};
pub use self::controller::Controller;
#[cfg(any(test, fuzzing))]
pub use self::controller::terminals::{Arrival, Terminals};
pub use self::event::*;
pub use self::snapshot::*;
pub use self::stepped::Engine;
pub use self::transceiver::{Learned, RadioReport, Transceiver};
pub use self::transmitter::{Burst, Content, Timeline, waveform};
pub use self::workers::{Halt, RECALLING, Tap, Threads};
