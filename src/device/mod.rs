//! The outside. All platform-specific code is here.

pub mod audio;
pub mod files;
pub mod keying;
pub mod network;
pub mod rig;
pub mod system;

/// SQLite's name for this system's files, used with no locks.
pub const SQLITE_WITHOUT_LOCKS: &str = if cfg!(windows) { "win32-none" } else { "unix-none" };
