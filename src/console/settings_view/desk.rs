//! The settings that are this desk's own: its look, its tones and its map.

use super::Page;
use crate::console::model::actions::Action;
use crate::console::model::state::Tones;
use crate::console::parts::button::button;
use crate::console::parts::card::remark;
use crate::console::parts::file_dialog::FileDialog;
use crate::console::parts::form::Form;
use crate::console::parts::task::Task;
use crate::console::theme::{Icon, Tone};
use crate::device::audio::card::{self, Listing, Side};
use crate::settings::{Theme, Units};

#[derive(Default)]
pub struct Own {
    /// Of this machine, wherever the station is.
    pub outputs: Option<Vec<Listing>>,
    listing: Task<Vec<Listing>>,
    map_dialog: FileDialog,
}

pub fn look(form: &mut Form<'_>, page: &mut Page<'_>) {
    let console = &mut page.settings.console;
    let sizes =
        [80, 90, 100, 110, 120, 130, 140, 150, 160].map(|percent| (percent, format!("{percent}%")));
    let sizes = sizes.each_ref().map(|(percent, label)| (*percent, label.as_str()));
    form.heading("Look");
    form.choice(
        ("Theme", "Dark for a dim room, light for a bright one"),
        &mut console.theme,
        Theme::LABELS,
    );
    form.choice(
        ("Text size", "Everything grows with it"),
        &mut console.text_size_percent.0,
        &sizes,
    );
    form.choice(("Units", "For distances and speeds"), &mut console.units, Units::LABELS);
}

pub fn tones(form: &mut Form<'_>, page: &mut Page<'_>) {
    let (own, chosen) = (&mut page.kept.own, &mut page.settings.console.alert_device);
    own.outputs = own.listing.finished().or(own.outputs.take());
    if own.outputs.is_none() {
        own.listing.start(form.ui.ctx(), || card::list(Side::Output));
    }
    form.heading("Alert tones");
    let help =
        "The speaker for the sound of emergencies and new texts. Never the radio's own sound card";
    form.device(("Play on", help), chosen, own.outputs.as_deref().unwrap_or_default());
    form.row(("Test", "Do so at the start of each shift"), |ui| {
        ui.horizontal_wrapped(|ui| {
            if button("Test the tones").icon(Icon::Volume2).enabled(!chosen.is_empty()).clicked(ui)
            {
                page.actions.push(Action::TestAlert);
            }
            if button("Turn off").enabled(!chosen.is_empty()).clicked(ui) {
                chosen.clear();
            }
        });
    });
    if let Tones::Failed(why) = &page.model.tones
        && form.finds("")
    {
        remark(form.ui, Tone::Bad, why);
    }
}

pub fn map(form: &mut Form<'_>, page: &mut Page<'_>) {
    let (dialog, console) = (&mut page.kept.own.map_dialog, &mut page.settings.console);
    if let Some(path) = dialog.chosen() {
        console.map_file = path.display().to_string();
    }
    form.heading("Map");
    form.typed(
        ("Map file", "MBTiles of PNG or JPEG tiles. With no map there are range rings"),
        &mut console.map_file,
    );
    form.row(("", ""), |ui| {
        if button("Choose a file…").icon(Icon::FolderOpen).clicked(ui) {
            dialog.open(ui.ctx(), "Choose a map", &["mbtiles"]);
        }
    });
    let help = "Like https://tiles.example/{z}/{x}/{y}.png. A server can tell where the fleet is";
    form.typed(("Or a tile server", help), &mut console.tile_server);
    if form.when(!console.tile_server.is_empty()) {
        form.typed(
            ("Its credit", "The attribution that its terms ask for, shown on the map"),
            &mut console.tile_credit,
        );
    }
}
