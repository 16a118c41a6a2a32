//! The box in which a text is written. Each radio and each group has a draft of its own.

use std::collections::BTreeMap;

use eframe::egui::{Button, ComboBox, Id, TextEdit, Ui};

use crate::cai::Llid;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Model, Party};
use crate::console::parts::theme::{self, palette};
use crate::console::parts::{fields, focus};
use crate::engine::{Batch, Via};
use crate::link::MTU;
use crate::link::ip::UDP_OVERHEAD;
use crate::services::radio_text::MAX_CHARACTERS;
use crate::station::{Role, new_key};

const WAYS: [(Via, &str); 2] = [(Via::Computer, "Computer"), (Via::Screen, "Screen")];

/// A box of its own too, so that the cursor does not follow when another is picked.
pub fn draft_id(party: &Party) -> Id {
    Id::unique("draft").with(party)
}

#[derive(Default)]
struct Draft {
    text: String,
    unconfirmed: bool,
    /// If it has been chosen. Otherwise each radio's usual way is taken.
    via: Option<Via>,
}

#[derive(Default)]
pub struct Composer(BTreeMap<Party, Draft>);

impl Composer {
    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions, party: &Party) {
        theme::disable_unless(ui, model.may(Role::Dispatcher));
        self.0
            .retain(|other, draft| other == party || !draft.text.is_empty() || draft.via.is_some());
        let draft = self.0.entry(party.clone()).or_default();
        let usual = |llid: Llid| model.messages.usual_way(llid, model.client(llid));
        let way = draft.via.or(match party {
            Party::Radio(llid) => Some(usual(*llid)),
            Party::Group(_) if draft.is_broadcast(party) => Some(Via::Computer),
            Party::Group(_) => None,
        });
        // A group may have a screen in it.
        let (length, limit) = match way {
            Some(Via::Computer) => (draft.text.len(), MTU - UDP_OVERHEAD),
            Some(Via::Screen) | None => (draft.text.encode_utf16().count(), MAX_CHARACTERS),
        };
        let is_ready = !draft.text.trim().is_empty() && length <= limit;
        ui.horizontal(|ui| {
            let width = (ui.available_width() * 0.42).min(170.0);
            let edit = TextEdit::singleline(&mut draft.text)
                .id(draft_id(party))
                .hint_text("Type a message");
            let edit = ui.add(edit.desired_width(ui.available_width() - width - 16.0));
            let send = Button::new(format!("Send to {}", model.party_name(party))).truncate();
            let is_asked = ui.add_enabled(is_ready, send).clicked() || focus::entered(&edit);
            if is_asked && is_ready {
                draft.send(model, actions, party, way);
            }
            actions.0.extend(is_asked.then_some(Action::Write));
        });
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            draft.options(ui, party, way);
            ui.menu_button("Canned", |ui| draft.canned(ui, model, actions));
            if length > limit {
                ui.colored_label(palette(ui).bad, format!("{length}/{limit}: too long"));
            } else if length > 0 && (limit == MAX_CHARACTERS || 2 * length > limit) {
                ui.weak(format!("{length}/{limit}"));
            }
        });
    }
}

impl Draft {
    fn is_broadcast(&self, party: &Party) -> bool {
        self.unconfirmed && *party == Party::Group(String::new())
    }

    fn send(&mut self, model: &Model, actions: &mut Actions, party: &Party, way: Option<Via>) {
        let (text, confirmed) = (std::mem::take(&mut self.text), !self.unconfirmed);
        actions.push(Action::Select(party.clone()));
        match party {
            Party::Radio(llid) => actions.send(*llid, text, way.unwrap_or_default(), confirmed),
            _ if self.is_broadcast(party) => {
                actions.send(Llid::EVERYONE, text, way.unwrap_or_default(), false)
            }
            Party::Group(name) => {
                let batch = Batch { group: name.clone(), id: new_key() };
                actions.send_copies(model, batch, &model.members(name), text, way, confirmed);
            }
        }
    }

    fn options(&mut self, ui: &mut Ui, party: &Party, way: Option<Via>) {
        let shown = way.map_or("Each its own", |way| WAYS[way as usize].1);
        let choice =
            ComboBox::from_id_salt("via").width(0.0).selected_text(shown).show_ui(ui, |ui| {
                if matches!(party, Party::Group(_)) {
                    ui.selectable_value(&mut self.via, None, "Each its own");
                }
                WAYS.into_iter().for_each(|(way, label)| {
                    drop(ui.selectable_value(&mut self.via, Some(way), label))
                });
            });
        fields::name_choice(
            &choice.response.on_hover_text("An in-car computer, or the radio's own screen"),
            "Shown on",
        );
        let mut confirmed = !self.unconfirmed;
        ui.checkbox(&mut confirmed, "Confirmed")
            .on_hover_text("The radio acknowledges it, and it is tried again until then");
        self.unconfirmed = !confirmed;
    }

    fn canned(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let canned = &model.settings.console.canned_messages;
        for text in canned.iter().filter(|text| ui.button(*text).clicked()) {
            self.text.clone_from(text);
            actions.push(Action::Write);
        }
        ui.separator();
        let typed = self.text.trim().to_owned();
        let is_canned = canned.contains(&typed);
        let button =
            Button::new(if is_canned { "Remove what is typed" } else { "Add what is typed" });
        if ui.add_enabled(model.may(Role::Technician) && !typed.is_empty(), button).clicked() {
            actions.change(model, |settings| {
                settings.console.canned_messages.retain(|text| *text != typed);
                settings.console.canned_messages.extend((!is_canned).then_some(typed));
            });
        }
    }
}
