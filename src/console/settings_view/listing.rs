//! A list of who has access, which is kept at the station; and the button that takes one off it.

use std::time::{Duration, Instant};

use eframe::egui::Ui;

use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::card::remark;
use crate::console::parts::task::Task;
use crate::console::parts::text::text;
use crate::console::theme::Tone;
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::station::{Queries, Role};

/// The shell, or another desk, may have changed it.
const REREAD: Duration = Duration::from_secs(10);

pub struct Listing<T> {
    reading: Task<Result<Vec<T>, Fault>>,
    /// When, and after how many of this desk's changes.
    read: Option<(Instant, u64)>,
    items: Option<Result<Vec<T>, Fault>>,
}

impl<T> Default for Listing<T> {
    fn default() -> Listing<T> {
        Listing { reading: Task::default(), read: None, items: None }
    }
}

impl<T: Send + 'static> Listing<T> {
    /// As they were last read.
    pub fn known(&self) -> impl Iterator<Item = &T> {
        self.items.iter().flatten().flatten()
    }

    /// If there are none, it says so, or why.
    pub fn items(
        &mut self,
        ui: &mut Ui,
        model: &Model,
        read: fn(&dyn Queries) -> Result<Vec<T>, Fault>,
    ) -> &[T] {
        self.items = self.reading.finished().or(self.items.take());
        let is_stale = self.read.is_none_or(|(when, changes)| {
            changes != model.access_changes || when.elapsed() > REREAD
        });
        if is_stale && model.may(Role::Technician) && !self.reading.is_running() {
            let queries = model.queries.clone();
            self.read = Some((Instant::now(), model.access_changes));
            self.reading.start(ui.ctx(), move || read(&*queries));
        }
        match &self.items {
            Some(Ok(items)) if !items.is_empty() => return items,
            Some(Ok(_)) => drop(text("There are none yet.").faint().line(ui)),
            Some(Err(fault)) => remark(ui, Tone::Bad, &fault.0),
            None => {}
        }
        &[]
    }
}

/// True once it has been asked for twice. `doomed` is the one that has been asked for once.
pub fn removal(ui: &mut Ui, name: &str, yes: &str, doomed: &mut Option<String>) -> bool {
    if doomed.as_deref() != Some(name) {
        if button(format!("Remove {}", printable(name))).showing("Remove…").clicked(ui) {
            *doomed = Some(name.to_owned());
        }
        return false;
    }
    let is_sure = button(yes).filled(Tone::Warning).clicked(ui);
    doomed.take_if(|_| button("Keep it").clicked(ui) || is_sure);
    is_sure
}
