//! What every view is made from. Nothing here knows of a view.

pub mod bidi;
pub mod button;
pub mod card;
pub mod chip;
pub mod dialog;
pub mod file_dialog;
pub mod focus;
pub mod form;
pub mod input;
pub mod menu;
pub mod panel;
pub mod plots;
pub mod scrolling;
pub mod splitter;
pub mod table;
pub mod task;
pub mod text;
pub mod tunes;

/// What a part draws inside itself. It is boxed so that the part is compiled once, and not for each use.
type Contents<'a> = Box<dyn FnOnce(&mut eframe::egui::Ui) + 'a>;
