//! A card for each record that an officer has hit on, until somebody has noted it.

use eframe::egui::Ui;

use super::buttons::Fit;
use crate::console::model::actions::Actions;
use crate::console::model::state::{Model, Party};
use crate::console::model::words::{moment, sentence};
use crate::console::parts::button::button;
use crate::console::parts::card::edged;
use crate::console::parts::text::{icon, text};
use crate::console::theme::{Icon, Tone, Type, space};
use crate::engine::Inquiry;
use crate::engine::describe::printable;
use crate::services::record::is_same;
use crate::station::{Order, Role};

/// The rest follow as these are noted.
const MOST_CARDS: usize = 20;

fn is_alike(one: &Inquiry, other: &Inquiry) -> bool {
    (one.llid, &one.kind) == (other.llid, &other.kind) && is_same(&one.key, &other.key)
}

/// The newest first, and one for all that are alike.
pub fn show(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let hits = &model.snapshot.hits;
    let is_last = |(index, hit): &(usize, &Inquiry)| {
        !hits[index + 1..].iter().any(|other| is_alike(hit, other))
    };
    for (_, hit) in hits.iter().enumerate().rev().filter(is_last).take(MOST_CARDS) {
        ui.push_id(hit.id.0, |ui| {
            edged(ui, Tone::Warning, Some(Tone::Warning), |ui| card(ui, model, hit, actions))
        });
    }
}

fn card(ui: &mut Ui, model: &Model, hit: &Inquiry, actions: &mut Actions) {
    let (name, alert) = (model.name(hit.llid), hit.alert.as_deref().unwrap_or("a marked record"));
    (ui.spacing_mut().item_spacing.y, ui.spacing_mut().interact_size.y) = (space::S, 0.0);
    ui.horizontal_top(|ui| {
        icon(ui, Icon::ScanSearch, Type::Title, Tone::Warning);
        text(printable(&format!("{} {}: {alert}", sentence(&hit.kind), hit.key)))
            .kind(Type::Title)
            .rows(ui, 2);
    });
    let how = match &hit.terminal {
        Some(terminal) if *terminal == name => String::new(),
        Some(terminal) => format!(", at the terminal {}", printable(terminal)),
        None if hit.encrypted => ", encrypted".to_owned(),
        None => ", unencrypted".to_owned(),
    };
    let place = model.whereabouts(hit.llid).unwrap_or("Its position is not known".to_owned());
    text(format!("{name} asked at {}{how}. {place}", moment(hit.time)))
        .kind(Type::Small)
        .rows(ui, 3);
    ui.horizontal(|ui| {
        let [locate, write] = Fit::of(ui).buttons(&name);
        let noted =
            button(format!("Note {}", printable(&hit.key))).showing("Noted").filled(Tone::Warning);
        let response = noted.enabled(model.may(Role::Dispatcher)).show(ui);
        // The second click of two was meant for the card that stood here before.
        if response.clicked() && !response.double_clicked() {
            let alike = model.snapshot.hits.iter().filter(|other| is_alike(hit, other));
            actions.order(Order::Note(alike.map(|one| one.id).collect()));
        }
        if locate.clicked(ui) {
            actions.locate(model, hit.llid);
        }
        if write.clicked(ui) {
            actions.write_to(Party::Radio(hit.llid));
        }
    });
}
