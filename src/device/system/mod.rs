//! The operating system: locks, signals, the terminal, and running as a service.

pub mod entropy;
pub mod lock;
pub mod service;
pub mod signals;
pub mod terminal;
#[cfg(windows)]
pub(super) mod windows;
