//! What the console remembers of the station, and what it asks of it. Nothing here draws.

pub mod actions;
pub mod attachment;
mod health;
pub mod log_book;
pub mod standing;
pub mod state;
pub mod view;
pub mod words;
