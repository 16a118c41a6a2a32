//! Who may sign in: the list of tokens, and making and removing them.

use eframe::egui::Ui;

use super::Page;
use super::listing::{Listing, removal};
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Contact, Model};
use crate::console::parts::button::button;
use crate::console::parts::card::card;
use crate::console::parts::chip::chip;
use crate::console::parts::form::Form;
use crate::console::parts::panel::Bar;
use crate::console::parts::text::{aside, icon, text};
use crate::console::theme::{Icon, Tone, Type};
use crate::engine::describe::printable;
use crate::station::{Holder, Order, Role};

const ROLES: [(Role, &str); 3] =
    [(Role::Viewer, "Viewer"), (Role::Dispatcher, "Dispatcher"), (Role::Technician, "Technician")];

#[derive(Default)]
pub struct TokenList {
    holders: Listing<Holder>,
    name: String,
    role: Option<Role>,
    /// Its removal has been asked for once.
    doomed: Option<String>,
}

pub fn show(form: &mut Form<'_>, page: &mut Page<'_>) {
    let (list, model) = (&mut page.kept.tokens, page.model);
    form.heading("Tokens");
    if form.finds("API remove") {
        aside("Each desk or program signs in with a token of its own, and the journal records what it does under that name.").wrap(form.ui);
        form.ui.vertical(|ui| list.holders(ui, model, page.actions));
    }
    let is_entered = form.entry(
        ("Name of a new token", "The desk or program that will use it"),
        &mut list.name,
        "Front desk",
        &mut false,
    );
    let mut role = list.role.unwrap_or(Role::Dispatcher);
    let help = "A viewer only looks. A dispatcher also writes, acknowledges and inhibits. A technician may also change settings";
    form.choice(("Its role", help), &mut role, &ROLES);
    list.role = Some(role);
    form.row(("", ""), |ui| {
        let is_named = !list.name.trim().is_empty();
        if (button("Make a token").icon(Icon::Plus).primary().enabled(is_named).clicked(ui)
            || is_entered)
            && is_named
        {
            page.actions.order(Order::AddToken(Holder {
                name: std::mem::take(&mut list.name).trim().to_owned(),
                role,
            }));
        }
    });
    if let Some((name, token)) = model.new_token.as_ref().filter(|_| form.finds("")) {
        card(form.ui, Tone::Good, |ui| {
            text(format!(
                "The token for {}. Copy it now: it is never shown again.",
                printable(name)
            ))
            .wrap(ui);
            text(token).figures().selectable(ui);
            ui.horizontal(|ui| {
                if button("Copy the token").icon(Icon::Copy).primary().clicked(ui) {
                    ui.ctx().copy_text(token.clone());
                }
                page.actions.0.extend(button("Done").clicked(ui).then_some(Action::HideToken));
            });
        });
    }
}

impl TokenList {
    fn holders(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        for holder @ Holder { name, role } in
            self.holders.items(ui, model, |station| station.token_holders())
        {
            let (bar, shown) = (Bar::new(ui, name), printable(name));
            let left = &mut bar.left(ui);
            icon(left, Icon::KeyRound, Type::Body, Tone::Faint);
            text(&shown).line(left);
            chip(left, role.word(), Tone::Accent);
            if model.contact == Contact::Attached(holder.clone()) {
                aside("this desk").line(left);
            }
            if bar.right(ui, |ui| removal(ui, name, "Yes, lock it out", &mut self.doomed)) {
                actions.order(Order::RemoveToken(name.clone()));
            }
        }
    }
}
