//! What the console remembers of the station's events. Nothing here draws.

pub mod conversations;
pub mod log_book;
