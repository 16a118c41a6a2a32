//! The window's size, its view and its dividers, remembered from one start to the next.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::console::model::view::View;
use crate::console::theme::room;
use crate::device::files::{read_text, write_atomically};

pub const EXTENSION: &str = "layout.json";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Layout {
    version: u32,
    pub window: [f32; 2],
    pub view: View,
    /// Each a share of the height or the width that it is cut from.
    pub log_share: f32,
    pub conversation_share: f32,
    pub attention_share: f32,
    pub map_share: f32,
    /// The link's counters are in the table of radios.
    pub counters: bool,
    /// The packet log shows acknowledgements only in the rows that they answer.
    pub folds: bool,
}

impl Default for Layout {
    fn default() -> Layout {
        Layout {
            version: 1,
            window: room::FIRST_WINDOW.into(),
            view: View::Dispatch,
            log_share: 0.3,
            conversation_share: 0.26,
            attention_share: 0.3,
            map_share: 0.47,
            counters: false,
            folds: true,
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
            window: [0, 1].map(|axis| layout.window[axis].clamp(room::WINDOW[axis], 8192.0)),
            ..layout
        }
    }

    pub fn save(&self, path: &Path) {
        serde_json::to_vec(self).map(|text| write_atomically(path, &text)).ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_released_layout_opens_whole() {
        let own = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released");
        let roots = [Some(own.into()), std::env::var_os("P25BASE_RELEASED")];
        let releases =
            roots.into_iter().flatten().flat_map(|root| std::fs::read_dir(root).unwrap());
        let files = releases.map(|release| release.unwrap().path().join("station.layout.json"));
        let files: Vec<_> = files.filter(|file| file.exists()).collect();
        assert!(!files.is_empty());
        for file in files {
            let parse = |text: String| serde_json::from_str::<serde_json::Value>(&text).unwrap();
            let now = parse(serde_json::to_string(&Layout::load(&file)).unwrap());
            for (key, value) in parse(read_text(&file).unwrap()).as_object().unwrap() {
                assert_eq!(now[key], *value, "{key}");
            }
        }
    }
}
