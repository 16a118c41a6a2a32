//! The views under the header.

use eframe::egui::Key;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum View {
    Dispatch,
    History,
    Bench,
    Settings,
    Setup,
    Map,
}

impl View {
    pub const ALL: [(View, &str, Key); 6] = [
        (View::Dispatch, "Dispatch", Key::F1),
        (View::History, "History", Key::F2),
        (View::Bench, "Bench", Key::F3),
        (View::Settings, "Settings", Key::F4),
        (View::Setup, "Set up", Key::F5),
        (View::Map, "Map", Key::F6),
    ];
}
