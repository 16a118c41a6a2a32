//! The settings, as one TOML document. Pure: `device::settings_file` does the reading and writing.
//!
//! The defaults are written once, in `assets/p25base.toml`, and a user's file is laid over them.

mod check;
mod document;
mod meaning;
mod names;
mod patch;
mod schema;
mod values;

#[cfg(test)]
mod tests;

pub use self::check::{record_address, web_address};
pub use self::document::{TEMPLATE, changes, parse, rewrite};
pub use self::meaning::Timing;
pub use self::names::Names;
pub use self::patch::Patch;
pub use self::schema::*;
pub use self::values::{HostPort, Octets, Real, Whole, any_case};

pub const VERSION: u32 = 1;
