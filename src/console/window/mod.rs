//! The window, and what is in it whatever the view.

pub mod alerts;
pub mod app;
pub mod band;
pub mod closing;
pub mod header;
pub mod layout;
pub mod notices;
pub mod raw_iq;
pub mod shortcuts;
pub mod station_picker;
