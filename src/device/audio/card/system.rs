//! Whichever way this system runs its streams.

use std::time::Duration;

#[cfg(target_os = "linux")]
pub use super::linux::{capture, play};
#[cfg(not(target_os = "linux"))]
pub use super::portable::{capture, play};

/// WASAPI moves audio this often, whatever is asked for.
pub const SHORTEST_PERIOD: Duration = Duration::from_millis(if cfg!(windows) { 10 } else { 0 });
