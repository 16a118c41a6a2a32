//! The settings that are this desk's own: its look, its tones and its map.

use eframe::egui::{Button, Ui};

use crate::console::model::actions::{Action, Actions};
use crate::console::parts::dialog::Dialog;
use crate::console::parts::fields::{choice, device, group, row, typed};
use crate::console::parts::task::Task;
use crate::device::audio::card::{self, Listing, Side};
use crate::settings::{Console, Theme};

const KEYS: [(&str, &str); 9] = [
    ("F1 to F6", "Change the view"),
    ("F9", "Acknowledge an emergency"),
    ("F12", "Inhibit transmit"),
    ("Ctrl+R", "Go to the table of radios"),
    ("Ctrl+M, Ctrl+U", "Write; go to an unread message"),
    ("PgUp, PgDn", "Scroll"),
    ("Ctrl+F", "Filter or search"),
    ("Ctrl+T", "Dark or light"),
    ("Ctrl++, Ctrl+-", "Text size"),
];

#[derive(Default)]
pub struct OwnSettings {
    /// Of this machine, wherever the station is.
    outputs: Option<Vec<Listing>>,
    listing: Task<Vec<Listing>>,
    map_dialog: Dialog,
}

impl OwnSettings {
    pub fn find_devices(&mut self) {
        self.outputs = None;
    }

    pub fn show(&mut self, ui: &mut Ui, console: &mut Console, actions: &mut Actions) {
        self.outputs = self.listing.finished().or(self.outputs.take());
        if self.outputs.is_none() {
            self.listing.start(ui.ctx(), || card::list(Side::Output));
        }
        if let Some(path) = self.map_dialog.chosen() {
            console.map_file = path.display().to_string();
        }
        let sizes = [80, 90, 100, 110, 120, 130, 140, 150, 160]
            .map(|percent| (percent, format!("{percent}%")));
        group(ui, "Console", |ui| {
            choice(ui, "Theme", &mut console.theme, Theme::LABELS);
            let sizes = sizes.each_ref().map(|(percent, label)| (*percent, label.as_str()));
            choice(ui, "Text size", &mut console.text_size_percent.0, &sizes);
        });
        group(ui, "Alert tones", |ui| self.tones(ui, &mut console.alert_device, actions));
        group(ui, "Map", |ui| {
            typed(ui, "MBTiles file", &mut console.map_file);
            row(ui, "", |ui| {
                if ui.button("Choose a file…").clicked() {
                    self.map_dialog.open(ui.ctx(), "Choose a map", &["mbtiles"]);
                }
            });
            typed(ui, "Or a tile server", &mut console.tile_server);
            row(ui, "", |ui| drop(ui.weak("A server learns where the fleet is.")));
        });
        group(ui, "Keys", |ui| {
            KEYS.into_iter().for_each(|(keys, action)| row(ui, keys, |ui| drop(ui.weak(action))));
        });
    }

    fn tones(&self, ui: &mut Ui, chosen: &mut String, actions: &mut Actions) {
        device(ui, "Play on", chosen, self.outputs.as_deref().unwrap_or_default());
        row(ui, "", |ui| {
            if ui.add_enabled(!chosen.is_empty(), Button::new("Test the tones")).clicked() {
                actions.push(Action::TestAlert);
            }
            if ui.add_enabled(!chosen.is_empty(), Button::new("No tones")).clicked() {
                chosen.clear();
            }
        });
    }
}
