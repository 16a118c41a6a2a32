//! Who may sign in: the list of tokens, and making and removing them.

use std::time::{Duration, Instant};

use eframe::egui::Ui;

use super::Page;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Contact, Model};
use crate::console::parts::button::button;
use crate::console::parts::card::{card, remark};
use crate::console::parts::chip::chip;
use crate::console::parts::form::Form;
use crate::console::parts::panel::Bar;
use crate::console::parts::task::Task;
use crate::console::parts::text::{aside, icon, text};
use crate::console::theme::{Icon, Tone, Type};
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::station::{Holder, Order, Role};

/// The shell, or another desk, may have changed them.
const REREAD: Duration = Duration::from_secs(10);
const ROLES: [(Role, &str); 3] =
    [(Role::Viewer, "Viewer"), (Role::Dispatcher, "Dispatcher"), (Role::Technician, "Technician")];

#[derive(Default)]
pub struct TokenList {
    reading: Task<Result<Vec<Holder>, Fault>>,
    /// When, and after how many of this desk's changes.
    read: Option<(Instant, u64)>,
    holders: Option<Result<Vec<Holder>, Fault>>,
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
        list.keep_up(form.ui, model);
        form.ui.vertical(|ui| list.holders(ui, model, page.actions));
    }
    let is_entered = form.entry(
        ("Name of a new token", "Whose it is"),
        &mut list.name,
        "Front desk",
        &mut false,
    );
    let mut role = list.role.unwrap_or(Role::Dispatcher);
    let help = "A viewer only looks. A dispatcher also writes, acknowledges and inhibits. A technician may do all";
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
    fn keep_up(&mut self, ui: &Ui, model: &Model) {
        self.holders = self.reading.finished().or(self.holders.take());
        let is_stale = self.read.is_none_or(|(when, changes)| {
            changes != model.token_changes || when.elapsed() > REREAD
        });
        if is_stale && model.may(Role::Technician) && !self.reading.is_running() {
            let queries = model.queries.clone();
            self.read = Some((Instant::now(), model.token_changes));
            self.reading.start(ui.ctx(), move || queries.token_holders());
        }
    }

    fn holders(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        let holders = match &self.holders {
            Some(Ok(holders)) if holders.is_empty() => {
                return drop(text("There are none yet.").faint().line(ui));
            }
            Some(Ok(holders)) => holders,
            Some(Err(fault)) => return remark(ui, Tone::Bad, &fault.0),
            None => return,
        };
        for holder @ Holder { name, role } in holders {
            let (bar, shown) = (Bar::new(ui, name), printable(name));
            let left = &mut bar.left(ui);
            icon(left, Icon::KeyRound, Type::Body, Tone::Faint);
            text(&shown).line(left);
            chip(left, role.word(), Tone::Accent);
            if model.contact == Contact::Attached(holder.clone()) {
                aside("this desk").line(left);
            }
            bar.right(ui, |ui| match self.doomed.as_ref() == Some(name) {
                false if button(format!("Remove {shown}")).showing("Remove…").clicked(ui) => {
                    self.doomed = Some(name.clone())
                }
                false => {}
                true => {
                    if button("Yes, lock it out").filled(Tone::Warning).clicked(ui) {
                        actions.order(Order::RemoveToken(name.clone()));
                        self.doomed = None;
                    }
                    if button("Keep it").clicked(ui) {
                        self.doomed = None;
                    }
                }
            });
        }
    }
}
