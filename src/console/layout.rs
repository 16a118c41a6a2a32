//! The window's size, its view and its dividers, remembered from one start to the next.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::view::View;
use crate::device::files::{read_text, write_atomically};

pub const EXTENSION: &str = "layout.json";
pub const SMALLEST_WINDOW: [f32; 2] = [900.0, 600.0];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Layout {
    version: u32,
    pub window: [f32; 2],
    pub view: View,
    /// Shares of the Dispatch view's height and width.
    pub log_share: f32,
    pub conversation_share: f32,
    /// The link's counters are in the table of radios.
    pub counters: bool,
}

impl Default for Layout {
    fn default() -> Layout {
        Layout {
            version: 1,
            window: [1280.0, 800.0],
            view: View::Dispatch,
            log_share: 0.42,
            conversation_share: 0.37,
            counters: true,
        }
    }
}

impl Layout {
    /// It is only a convenience, so any trouble with it is passed over.
    pub fn load(path: &Path) -> Layout {
        let layout: Layout = read_text(path)
            .ok()
            .and_then(|text| serde_json::from_str(&text).ok())
            .unwrap_or_default();
        Layout {
            window: [0, 1].map(|axis| layout.window[axis].clamp(SMALLEST_WINDOW[axis], 8192.0)),
            ..layout
        }
    }

    pub fn save(&self, path: &Path) {
        serde_json::to_vec(self).map(|text| write_atomically(path, &text)).ok();
    }
}
