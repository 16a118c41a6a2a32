//! The keys that radios' data is encrypted with: typing, importing and removing them.

use std::path::PathBuf;

use eframe::egui::Ui;
use zeroize::{Zeroize, Zeroizing};

use super::Page;
use super::listing::{Listing, removal};
use crate::cai::Llid;
use crate::cai::cipher::{Key, KeyId};
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::model::words::{count, sentence};
use crate::console::parts::button::button;
use crate::console::parts::card::remark;
use crate::console::parts::file_dialog::FileDialog;
use crate::console::parts::form::{Form, SECRET_CHARS};
use crate::console::parts::panel::Bar;
use crate::console::parts::task::Task;
use crate::console::parts::text::{aside, icon, text};
use crate::console::theme::{Icon, Tone, Type};
use crate::device::files::fault;
use crate::device::files::key_container::{Container, Opened};
use crate::device::files::keyring_file::{NamedKey, NamedKeys};
use crate::engine::ports::Fault;
use crate::sim;
use crate::station::Order;

/// It has room enough never to move, so that wiping it leaves no copy.
struct Typed(Zeroizing<String>);

impl Default for Typed {
    fn default() -> Typed {
        Typed(Zeroizing::new(String::with_capacity(4 * SECRET_CHARS)))
    }
}

#[derive(Default)]
pub struct KeyList {
    keys: Listing<(KeyId, String)>,
    doomed: Option<String>,
    id: String,
    key: Typed,
    typing_error: Option<String>,
    dialog: FileDialog,
    container: String,
    password: Typed,
    opening: Task<Result<Opened, Fault>>,
    /// Of the last import.
    report: Vec<(Tone, String)>,
}

pub fn keys(form: &mut Form<'_>, page: &mut Page<'_>) {
    let (list, model) = (&mut page.kept.keys, page.model);
    form.heading("Keys");
    if form.finds("AES-256 remove") {
        aside("AES-256 keys for the radios' texts, positions and other data. A radio uses one once it has a key ID: choose Edit in the list of radios, or import a list with a Key ID column.").wrap(form.ui);
        form.ui.vertical(|ui| list.held(ui, model, page.actions));
    }
    if model.url.is_some() {
        return;
    }
    form.entry(
        ("Key ID", "As in the radios. One that is in use is replaced"),
        &mut list.id,
        "In decimal, or in hex after 0x",
        &mut false,
    );
    let is_entered =
        form.secret(("The key", "It is never shown again"), &mut list.key.0, "64 hex digits");
    form.row(("", ""), |ui| {
        let add = button("Add the key").icon(Icon::Plus).primary().enabled(!list.key.0.is_empty());
        if add.clicked(ui) || is_entered {
            list.typing_error = list.add(page.actions).err();
        }
        list.typing_error.iter().for_each(|error| remark(ui, Tone::Bad, &sentence(error)));
    });
}

pub fn import(form: &mut Form<'_>, page: &mut Page<'_>) {
    let list = &mut page.kept.keys;
    if page.model.url.is_some() {
        return;
    }
    list.dialog.chosen().into_iter().for_each(|path| list.container = path.display().to_string());
    list.opening.finished().into_iter().for_each(|opened| list.take(opened, page.actions));
    form.heading("Import from KFDtool");
    form.entry(("Key container", ""), &mut list.container, "Its .ekc file", &mut false);
    form.row(("", ""), |ui| {
        if button("Choose the file…").icon(Icon::FolderOpen).clicked(ui) {
            list.dialog.open(ui.ctx(), "Import keys", &["ekc", "EKC"]);
        }
    });
    let is_entered = form.secret(("Its password", ""), &mut list.password.0, "");
    form.row(("", ""), |ui| {
        let is_ready = !list.container.trim().is_empty() && !list.opening.is_running();
        let import = button("Import the keys").icon(Icon::Upload).primary().enabled(is_ready);
        if (import.clicked(ui) || is_entered) && is_ready {
            let (path, password) =
                (PathBuf::from(list.container.trim()), std::mem::take(&mut list.password));
            list.opening.start(ui.ctx(), move || {
                Container::read(&path)?.open(&password.0).map_err(|cause| fault(&path, cause))
            });
        }
    });
    if form.finds("") {
        list.report.iter().for_each(|(tone, words)| remark(form.ui, *tone, words));
    }
}

pub fn practice(form: &mut Form<'_>, page: &mut Page<'_>) {
    if form.when(page.model.is_simulated()) {
        form.marked_heading("In the simulator", true);
        form.switch(
            ("The cars encrypt", "With practice keys. The real keys are never used"),
            &mut page.settings.simulator.encrypted,
        );
        form.switch(("The last car has the wrong key", ""), &mut page.settings.faults.wrong_key);
    }
}

impl KeyList {
    fn held(&mut self, ui: &mut Ui, model: &Model, actions: &mut Actions) {
        if let Some(Err(elsewhere)) = model.url.is_some().then(|| model.queries.keys()) {
            return remark(ui, Tone::Accent, &elsewhere.0);
        }
        let is_real = |radio: Llid| !(model.is_simulated() && sim::is_car(radio));
        for (id, name) in self.keys.items(ui, model, |station| station.keys()) {
            let label = format!("Key {id}");
            let bar = Bar::new(ui, &label);
            let left = &mut bar.left(ui);
            icon(left, Icon::Lock, Type::Body, Tone::Faint);
            text(&label).line(left);
            let radios = model
                .settings
                .radios
                .iter()
                .filter(|radio| radio.key_id == Some(*id) && is_real(radio.llid))
                .count();
            let about = [format!("{:#06X}", id.0), name.clone(), count(radios, "radio", "radios")];
            aside(about.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", "))
                .line(left);
            if bar.right(ui, |ui| removal(ui, &label, "Yes, erase it", &mut self.doomed)) {
                actions.order(Order::RemoveKey(*id));
            }
        }
    }

    fn add(&mut self, actions: &mut Actions) -> Result<(), String> {
        let id: KeyId = self.id.parse()?;
        let key = self.key.0.parse::<Key>().map_err(|cause| cause.to_string())?;
        actions.order(Order::AddKeys(NamedKeys::from([(id, NamedKey::new("", key))])));
        self.key.0.zeroize();
        self.id.clear();
        Ok(())
    }

    fn take(&mut self, opened: Result<Opened, Fault>, actions: &mut Actions) {
        let Opened { keys, skipped } = match opened {
            Ok(opened) => opened,
            Err(fault) => return self.report = vec![(Tone::Bad, fault.0)],
        };
        let tone = if keys.is_empty() { Tone::Bad } else { Tone::Good };
        self.report = vec![(
            tone,
            format!(
                "Imported: {}.",
                count(keys.len(), "AES-256 traffic key", "AES-256 traffic keys")
            ),
        )];
        let replaced = self.keys.known().filter(|(id, _)| keys.contains_key(id));
        self.report.extend(replaced.map(|(id, _)| (Tone::Warning, format!("Replaced key {id}."))));
        self.report.extend(skipped.iter().map(|one| (Tone::Warning, one.to_string())));
        if !keys.is_empty() {
            actions.order(Order::AddKeys(keys));
        }
    }
}
