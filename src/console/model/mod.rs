//! What the console remembers of the station's events. Nothing here draws.

pub mod desk;
pub mod log_book;
