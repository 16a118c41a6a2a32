//! The window, and what is in it whatever the view.

pub mod alerts;
pub mod app;
pub mod closing;
pub mod header;
pub mod layout;
pub mod rail;
pub mod raw_iq;
pub mod shortcuts;
pub mod station_picker;
pub mod strip;
pub mod typing;
