//! The views, one of which is beside the rail.

use eframe::egui::Key;
use serde::{Deserialize, Serialize};

use super::state::Model;
use crate::console::theme::Icon;
use crate::settings::Source;
use crate::wiring::Feed;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum View {
    Dispatch,
    History,
    Bench,
    Settings,
    Setup,
    Map,
    /// Only in the simulator.
    Terminal,
}

impl View {
    pub const ALL: [(View, &str, Icon, Key); 7] = [
        (View::Dispatch, "Dispatch", Icon::Headset, Key::F1),
        (View::Map, "Map", Icon::Map, Key::F6),
        (View::History, "History", Icon::History, Key::F2),
        (View::Bench, "Bench", Icon::AudioWaveform, Key::F3),
        (View::Setup, "Set up", Icon::ListChecks, Key::F5),
        (View::Settings, "Settings", Icon::Settings, Key::F4),
        (View::Terminal, "Terminal", Icon::Car, Key::F7),
    ];

    pub fn is_offered(self, model: &Model) -> bool {
        self != View::Terminal
            || (model.url.is_none() && model.setup.feed == Feed::Live(Source::Simulator))
    }

    pub fn has_conversation(self) -> bool {
        matches!(self, View::Dispatch | View::Map | View::Terminal)
    }
}
