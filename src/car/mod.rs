//! The terminal's end of the protocols, and of the cable to its radio. Pure: `terminal` runs it, and so does the simulator.

mod client;
mod flight;
mod lead;
mod messenger;
mod notebook;
pub mod ppp;
pub mod slip;

#[cfg(test)]
mod tests;

pub use self::client::{Client, Contact, Manner};
pub use self::lead::Lead;
pub use self::messenger::{Count, Messenger};
pub use self::notebook::{Lookup, Notebook, Progress, Text};
