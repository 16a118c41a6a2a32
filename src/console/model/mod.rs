//! What the console remembers of the station's events. Nothing here draws.

pub mod log_book;
pub mod state;
