//! Always in view: the lamps, the source, the views and the inhibit switch. Its height never changes.

use eframe::egui::{Align, Button, Layout, RichText, Ui};

use super::band;
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::model::view::View;
use crate::console::parts::theme::{lamp, palette};
use crate::settings::Source;
use crate::station::Role;
use crate::wiring::Feed;

/// Below this the views need a row of their own.
const ONE_ROW_WIDTH: f32 = 1005.0;

pub fn show(ui: &mut Ui, model: &Model, view: &mut View, actions: &mut Actions) {
    let is_wide = ui.available_width() >= ONE_ROW_WIDTH;
    ui.add_space(3.0);
    ui.horizontal(|ui| {
        ui.set_min_height(28.0);
        lamps(ui, model);
        if is_wide {
            views(ui, view);
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            inhibit_switch(ui, model, actions)
        });
    });
    if !is_wide {
        ui.horizontal(|ui| views(ui, view));
    }
    band::show(ui, model, actions);
    ui.add_space(2.0);
}

fn views(ui: &mut Ui, view: &mut View) {
    ui.spacing_mut().item_spacing.x = 2.0;
    for (option, name, key) in View::ALL {
        ui.selectable_value(view, option, RichText::new(name).size(15.0)).on_hover_text(key.name());
    }
}

fn lamps(ui: &mut Ui, model: &Model) {
    let (colours, lamps) = (palette(ui), model.snapshot.lamps);
    lamp(ui, "PTT", lamps.ptt.then_some(colours.bad))
        .on_hover_text("Lit while the station is transmitting");
    lamp(ui, "BUSY", lamps.busy.map(|_| colours.warning))
        .on_hover_text("Lit while anything else is on the channel");
    lamp(ui, "RX SYNC", lamps.sync.then_some(colours.good))
        .on_hover_text("Lit while a P25 frame is being received");
    ui.separator();
    if !model.is_attached() {
        lamp(ui, "NO STATION", Some(colours.bad));
        return;
    }
    let (colour, detail) = match &model.setup.feed {
        Feed::Live(Source::Simulator) => {
            (Some(colours.voice), "No radio is connected. Nothing goes on the air.".to_owned())
        }
        Feed::Live(Source::SoundCard) => (None, model.settings.audio.input.clone()),
        Feed::Live(Source::Udp) => (None, model.settings.audio.udp_listen.to_string()),
        Feed::Live(Source::P25cai) => {
            (None, "Frames from the network. They bring no signal for the plots.".to_owned())
        }
        Feed::Recording(request) => (Some(colours.trace), request.path.display().to_string()),
    };
    lamp(ui, model.setup.feed.word(), colour).on_hover_text(detail);
    ui.monospace(format!("NAC {}", model.settings.radio.nac));
}

fn inhibit_switch(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let colours = palette(ui);
    let button = if model.settings.transmit.inhibit {
        Button::new(RichText::new("TRANSMIT INHIBITED").color(colours.on_colour)).fill(colours.bad)
    } else {
        Button::new("Inhibit transmit")
    };
    if ui
        .add_enabled(model.may(Role::Dispatcher), button.min_size([150.0, 26.0].into()))
        .on_hover_text("F12")
        .clicked()
    {
        actions.change(model, |settings| settings.transmit.inhibit ^= true);
    }
}
