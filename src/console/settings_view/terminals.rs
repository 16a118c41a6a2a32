//! The cars' terminals: pairing them and removing them.

use super::Page;
use super::listing::{Listing, removal};
use crate::console::model::actions::Action;
use crate::console::parts::button::button;
use crate::console::parts::file_dialog::FileDialog;
use crate::console::parts::form::Form;
use crate::console::parts::panel::Bar;
use crate::console::parts::text::{aside, icon, text};
use crate::console::theme::{Icon, Tone, Type};
use crate::engine::describe::printable;
use crate::station::Order;

#[derive(Default)]
pub struct TerminalList {
    names: Listing<String>,
    name: String,
    doomed: Option<String>,
    /// For the key file, with whose that is.
    dialog: (FileDialog, String),
}

pub fn show(form: &mut Form<'_>, page: &mut Page<'_>) {
    let (list, model) = (&mut page.kept.terminals, page.model);
    if let Some(path) = list.dialog.0.chosen() {
        page.actions.push(Action::Pair(list.dialog.1.clone(), path));
        list.name.clear();
    }
    form.heading("Terminals");
    if form.finds("laptop key pair remove stolen") {
        let practice = if model.is_simulated() {
            " These are for the real channel: the simulator's cars have their own."
        } else {
            ""
        };
        aside(format!("Each car's computer has a key file of its own. Remove one that is lost or stolen.{practice}")).wrap(form.ui);
        form.ui.vertical(|ui| {
            for name in list.names.items(ui, model, |station| station.terminals()) {
                let bar = Bar::new(ui, name);
                let left = &mut bar.left(ui);
                icon(left, Icon::Laptop, Type::Body, Tone::Faint);
                text(printable(name)).line(left);
                let mut clients = model.snapshot.clients.iter().filter(|_| !model.is_simulated());
                let car = clients
                    .find(|client| client.terminal.as_ref().is_some_and(|one| one.name == *name));
                aside(car.map_or("not heard yet".to_owned(), |car| {
                    format!("last in {}", model.name(car.llid))
                }))
                .line(left);
                if bar.right(ui, |ui| removal(ui, name, "Yes, lock it out", &mut list.doomed)) {
                    page.actions.order(Order::Unpair(name.clone()));
                }
            }
        });
    }
    let is_entered = form.entry(
        ("Name of a new terminal", "The journal knows it by this"),
        &mut list.name,
        "Car 12",
        &mut false,
    );
    form.row(("", ""), |ui| {
        let name = list.name.trim();
        let pair =
            button("Pair and save its key…").icon(Icon::Plus).primary().enabled(!name.is_empty());
        if (pair.clicked(ui) || is_entered) && !name.is_empty() {
            let stem: String =
                name.chars().map(|c| if c.is_alphanumeric() { c } else { '-' }).collect();
            list.dialog.0.save(ui.ctx(), &format!("{}.json", stem.to_lowercase()));
            list.dialog.1 = name.to_owned();
        }
    });
}
