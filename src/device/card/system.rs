//! Whichever way this system runs its streams.

#[cfg(target_os = "linux")]
pub use super::linux::{capture, play};
#[cfg(not(target_os = "linux"))]
pub use super::portable::{capture, play};
