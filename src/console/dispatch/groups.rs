//! The groups that can be written to, and the dialog that makes or changes one.

use std::collections::BTreeSet;

use eframe::egui::{Context, Id, ScrollArea, Ui};

use super::radios;
use crate::cai::Llid;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Model, Party};
use crate::console::parts::button::button;
use crate::console::parts::card::remark;
use crate::console::parts::chip::choosable;
use crate::console::parts::form::Form;
use crate::console::parts::scrolling::by_keys;
use crate::console::parts::table::Table;
use crate::console::parts::text::{aside, icon, text};
use crate::console::parts::{dialog, input};
use crate::console::theme::{Icon, Tone, Type, width};
use crate::station::Role;

/// Members that are named in a group's row.
const MOST_NAMED: usize = 20;
/// Of the window's height, the most that the choice of members takes.
const MEMBERS_SHARE: f32 = 0.35;

#[derive(Default)]
pub struct Groups {
    editor: Option<Editor>,
}

impl Groups {
    pub fn toolbar(&mut self, ui: &mut Ui, model: &Model) {
        let chosen = model.group.as_ref().filter(|name| model.settings.groups.contains_key(*name));
        if !model.may(Role::Technician) {
            return;
        }
        if button("Edit group").showing("Edit…").enabled(chosen.is_some()).clicked(ui) {
            self.editor = Some(Editor::new(chosen.cloned(), model));
        }
        if button("New group").icon(Icon::Plus).clicked(ui) {
            self.editor = Some(Editor::new(None, model));
        }
    }

    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let names: Vec<&str> =
            [""].into_iter().chain(model.settings.groups.keys().map(String::as_str)).collect();
        let chosen = names.iter().position(|&name| Some(name) == model.group.as_deref());
        let columns = [("Group", width::PHRASE), ("Radios", width::FIGURE), ("Members", 0.0)];
        let party = |row: usize| Party::Group(names[row].to_owned());
        let table = Table { chosen, ..Table::new(ui, "Table of groups", &columns, names.len()) };
        let outcome = table.show(ui, |row| {
            let (name, members) =
                (model.party_name(&party(row.index)), model.members(names[row.index]));
            let named: Vec<_> =
                members.iter().take(MOST_NAMED).map(|&llid| model.name(llid)).collect();
            row.cell(|ui| {
                icon(ui, Icon::Users, Type::Body, Tone::Faint);
                text(name).line(ui);
            });
            row.text(text(members.len().to_string()));
            row.text(aside(named.join(", ")));
        });
        actions.0.extend(outcome.moved_to.map(|row| Action::Select(party(row))));
        outcome.opened.into_iter().for_each(|row| actions.write_to(party(row)));
        self.editor.take_if(|editor| !editor.show(ui.ctx(), model, actions));
    }
}

#[derive(Default)]
struct Editor {
    existing: Option<String>,
    name: String,
    members: BTreeSet<Llid>,
    search: String,
    error: String,
    is_new: bool,
    /// Removing it has been asked for once.
    is_removing: bool,
}

impl Editor {
    fn new(existing: Option<String>, model: &Model) -> Editor {
        let name = existing.clone().unwrap_or_default();
        let members = model.settings.groups.get(&name).cloned().unwrap_or_default();
        Editor { existing, name, members, is_new: true, ..Editor::default() }
    }

    /// False once it has closed.
    fn show(&mut self, ctx: &Context, model: &Model, actions: &mut Actions) -> bool {
        let title = if self.existing.is_some() { "Edit group" } else { "New group" };
        dialog::show(ctx, title, width::WIDE_DIALOG, |ui| {
            if model.is_simulated() {
                remark(ui, Tone::Voice, "Practice only: the real station has groups of its own.");
            }
            let is_entered = Form::new(ui).entry(
                ("Name", ""),
                &mut self.name,
                "Such as Night shift",
                &mut self.is_new,
            );
            self.members(ui, model);
            ui.separator();
            let answer = dialog::answer(ui, "Save", is_entered, &self.error);
            let remove =
                button(if self.is_removing { "Yes, remove it" } else { "Remove the group" });
            let is_removed =
                self.existing.is_some() && remove.icon(Icon::Trash2).quiet(Tone::Faint).clicked(ui);
            let outcome = if is_removed && std::mem::replace(&mut self.is_removing, true) {
                self.remove(model, actions)
            } else if answer == Some(true) {
                self.save(model, actions)
            } else {
                return answer.is_some();
            };
            outcome.map_err(|error| self.error = error).is_ok()
        })
    }

    fn members(&mut self, ui: &mut Ui, model: &Model) {
        ui.separator();
        ui.horizontal(|ui| {
            input::search(
                ui,
                &mut self.search,
                (Id::unique("member search"), "Search members"),
                "Search",
                width::PHRASE,
            );
            aside(format!(
                "{} chosen. Click a radio to add it, or to take it out.",
                self.members.len()
            ))
            .line(ui);
        });
        let search = self.search.trim().to_lowercase();
        let found =
            model.snapshot.clients.iter().filter(|client| radios::is_found(client, &search));
        let unlisted = self.members.iter().copied().filter(|&llid| model.client(llid).is_none());
        let radios: Vec<Llid> = found.map(|client| client.llid).chain(unlisted).collect();
        let chips = |ui: &mut Ui| {
            for llid in radios {
                let was_member = self.members.remove(&llid);
                let tone = if was_member { Tone::Accent } else { Tone::Faint };
                let is_member =
                    was_member ^ choosable(ui, &model.name(llid), tone, was_member).clicked();
                self.members.extend(is_member.then_some(llid));
            }
        };
        // However many there are, Save stays in view.
        let area =
            ScrollArea::vertical().max_height(MEMBERS_SHARE * ui.ctx().content_rect().height());
        area.show(ui, |ui| by_keys(ui, |ui| ui.horizontal_wrapped(chips)));
    }

    fn save(&self, model: &Model, actions: &mut Actions) -> Result<(), String> {
        let name = self.name.trim().to_owned();
        if self.existing.as_ref() != Some(&name) && model.settings.groups.contains_key(&name) {
            return Err("There is a group with that name already.".into());
        }
        actions.try_change(model, |settings| {
            settings.groups.retain(|other, _| Some(other) != self.existing.as_ref());
            settings.groups.insert(name.clone(), self.members.clone());
        })?;
        actions.push(Action::Select(Party::Group(name)));
        Ok(())
    }

    fn remove(&self, model: &Model, actions: &mut Actions) -> Result<(), String> {
        actions.try_change(model, |settings| {
            settings.groups.retain(|other, _| Some(other) != self.existing.as_ref())
        })
    }
}
