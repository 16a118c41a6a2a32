//! The groups that can be written to, and the dialog that makes or changes one.

use std::collections::BTreeSet;

use eframe::egui::{Button, Context, Id, Modal, RichText, ScrollArea, TextEdit, Ui};

use super::clients;
use crate::cai::Llid;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Model, Party};
use crate::console::parts::table::{self, ROW_HEIGHT, cell};
use crate::console::parts::theme::palette;
use crate::console::parts::{focus, scrolling};
use crate::station::Role;

/// Members that are named in a group's row.
const MOST_NAMED: usize = 20;

#[derive(Default)]
pub struct Groups {
    editor: Option<Editor>,
}

impl Groups {
    pub fn toolbar(&mut self, ui: &mut Ui, model: &Model) {
        let chosen = model.group.as_ref().filter(|name| model.settings.groups.contains_key(*name));
        for (label, group) in [("New…", Some(None)), ("Edit…", chosen.map(Some))] {
            if ui
                .add_enabled(model.may(Role::Technician) && group.is_some(), Button::new(label))
                .clicked()
            {
                self.editor = Some(Editor::new(group.flatten().cloned(), model));
            }
        }
    }

    pub fn show(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let names: Vec<&str> =
            [""].into_iter().chain(model.settings.groups.keys().map(String::as_str)).collect();
        let at = names.iter().position(|&name| Some(name) == model.group.as_deref());
        let keys = table::keys(ui, (Id::unique("groups"), "Table of groups"), at, names.len());
        let (mut picked, table) =
            (keys.moved_to, keys.follow(table::builder(ui, "groups", [130.0, 44.0, 0.0])));
        table.header(ROW_HEIGHT, |row| table::headings(row, ["Group", "Size", "Members"])).body(
            |body| {
                body.rows(ROW_HEIGHT + 2.0, names.len(), |mut row| {
                    let (name, members) = (names[row.index()], model.members(names[row.index()]));
                    let named: Vec<_> =
                        members.iter().take(MOST_NAMED).map(|&llid| model.name(llid)).collect();
                    row.set_selected(at == Some(row.index()));
                    cell(&mut row, model.party_name(&Party::Group(name.to_owned())));
                    cell(&mut row, members.len().to_string());
                    cell(&mut row, RichText::new(named.join(", ")).weak());
                    picked = picked.or(row.response().clicked().then_some(row.index()));
                });
            },
        );
        actions.0.extend(picked.map(|row| Action::Select(Party::Group(names[row].to_owned()))));
        actions.0.extend(keys.opened.map(|_| Action::Write));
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
        let modal = Modal::new(Id::unique("group editor")).show(ctx, |ui| {
            ui.set_width(330.0);
            ui.heading(if self.existing.is_some() { "Edit group" } else { "New group" });
            let name = ui.horizontal(|ui| {
                let label = ui.label("Name");
                ui.add(TextEdit::singleline(&mut self.name).hint_text("Night shift"))
                    .labelled_by(label.id)
            });
            focus::first(&name.inner, &mut self.is_new);
            let entered = focus::is_submitted(ui);
            let (save, cancel, remove) = ui
                .horizontal(|ui| {
                    let label =
                        if self.is_removing { "Yes, remove it" } else { "Remove the group" };
                    (
                        ui.button("Save").clicked(),
                        ui.button("Cancel").clicked(),
                        self.existing.is_some() && ui.button(label).clicked(),
                    )
                })
                .inner;
            ui.colored_label(palette(ui).bad, &self.error);
            self.members(ui, model);
            let outcome = if remove && std::mem::replace(&mut self.is_removing, true) {
                self.remove(model, actions)
            } else if save || entered {
                self.save(model, actions)
            } else {
                return cancel;
            };
            outcome.map_err(|error| self.error = error).is_ok()
        });
        !(modal.inner || modal.should_close())
    }

    fn members(&mut self, ui: &mut Ui, model: &Model) {
        ui.horizontal(|ui| {
            ui.add(
                TextEdit::singleline(&mut self.search)
                    .hint_text("Search radios")
                    .desired_width(150.0),
            );
            ui.weak(format!("{} chosen", self.members.len()));
        });
        let search = self.search.trim().to_lowercase();
        let found =
            model.snapshot.clients.iter().filter(|client| clients::is_found(client, &search));
        let unlisted = self.members.iter().copied().filter(|&llid| model.client(llid).is_none());
        let radios: Vec<Llid> = found.map(|client| client.llid).chain(unlisted).collect();
        let height = (ui.ctx().content_rect().height() - 220.0).min(300.0);
        scrolling::filling(ui, ScrollArea::vertical().max_height(height), |ui| {
            for llid in radios {
                let mut is_member = self.members.remove(&llid);
                ui.checkbox(&mut is_member, model.name(llid));
                self.members.extend(is_member.then_some(llid));
            }
        });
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
