//! A chip for each way that radios stand. Choosing one leaves only those in the table and on the map.

use std::collections::BTreeMap;

use eframe::egui::Ui;

use crate::console::model::actions::{Action, Actions};
use crate::console::model::standing::Standing;
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::chip::{choosable, width_of};
use crate::console::parts::menu::{self, menu};
use crate::console::theme::{Icon, Tone, sizes};

fn counts(model: &Model) -> BTreeMap<Standing, usize> {
    // The one that is chosen stays, or there would be no telling why the table is empty.
    let mut counts: BTreeMap<_, _> =
        model.filter.map(|standing| (standing, 0)).into_iter().collect();
    model
        .snapshot
        .clients
        .iter()
        .for_each(|client| *counts.entry(model.standing(client).0).or_default() += 1);
    counts
}

/// In one line. Those that have no room are in a menu at its end, unless they are chosen.
pub fn show(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let each = counts(model).into_iter().map(|(standing, count)| {
        let (words, tone) = model.look_of(standing);
        (Some(standing), format!("{words} {count}"), tone)
    });
    let all = (None, format!("All {}", model.snapshot.clients.len()), Tone::Plain);
    let chips: Vec<_> = [all].into_iter().chain(each).collect();
    let gap = sizes(ui.ctx()).gap * 0.75;
    let width = |ui: &Ui, words: &str| width_of(ui, words) + gap;
    let chosen = chips.iter().find(|(standing, ..)| *standing == model.filter);
    let mut room = ui.available_width() - chosen.map_or(0.0, |(_, words, _)| width(ui, words));
    if chips.iter().map(|(_, words, _)| width(ui, words)).sum::<f32>() > ui.available_width() {
        room -= sizes(ui.ctx()).control;
    }
    ui.spacing_mut().item_spacing.x = gap;
    let mut rest = Vec::new();
    for (standing, words, tone) in &chips {
        let is_chosen = *standing == model.filter;
        room -= if is_chosen { 0.0 } else { width(ui, words) };
        if room < 0.0 && !is_chosen {
            rest.push((*standing, words));
        } else if choosable(ui, words, *tone, is_chosen).clicked() {
            actions.push(Action::Filter(standing.filter(|_| !is_chosen)));
        }
    }
    if !rest.is_empty() {
        menu(ui, button("More statuses").only_icon(Icon::Ellipsis).small(), |ui| {
            let chosen = rest.into_iter().filter(|(_, words)| menu::option(ui, words, false));
            actions.0.extend(chosen.map(|(standing, _)| Action::Filter(standing)));
        });
    }
}
