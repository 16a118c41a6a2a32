//! What every view is made from. Nothing here knows of a view.

pub mod dialog;
pub mod fields;
pub mod focus;
pub mod name_tags;
pub mod packet_detail;
pub mod plots;
pub mod scrolling;
pub mod table;
pub mod task;
pub mod theme;
