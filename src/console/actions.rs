//! What panels ask for. It is carried out when the frame has been drawn.

use std::path::PathBuf;

use super::model::desk::Desk;
use crate::cai::Llid;
use crate::host::{Order, new_key};
use crate::settings::{Patch, Settings};
use crate::station::ports::Fault;
use crate::station::{Draft, Via};

pub enum Action {
    Order(Order),
    /// Picks a radio, and marks its texts as read.
    Select(Llid),
    /// Only picks it.
    Show(Llid),
    Notice(Option<String>),
    /// Starts recording the input to a file, or stops.
    Record(Option<PathBuf>),
    Saved(PathBuf),
    ChooseRecording,
    /// Asks where a station is, and for its token.
    ChooseStation,
    DeclineToAttach,
}

#[derive(Default)]
pub struct Actions(pub Vec<Action>);

impl Actions {
    pub fn push(&mut self, action: Action) {
        self.0.push(action);
    }

    pub fn order(&mut self, order: Order) {
        self.push(Action::Order(order));
    }

    pub fn select(&mut self, llid: Llid) {
        self.push(Action::Select(llid));
    }

    pub fn send(&mut self, to: Llid, text: String, via: Via, confirmed: bool) {
        self.order(Order::Send {
            draft: Draft { to, text, via, confirmed, author: None },
            key: new_key(),
        });
    }

    pub fn acknowledge(&mut self, llid: Llid) {
        self.order(Order::Acknowledge(llid));
        self.push(Action::Show(llid));
    }

    /// Has the station change what `edit` changes, and nothing else.
    pub fn change(&mut self, desk: &Desk, edit: impl FnOnce(&mut Settings)) {
        if let Err(problem) = self.try_change(desk, edit) {
            self.push(Action::Notice(Some(problem)));
        }
    }

    pub fn try_change(
        &mut self,
        desk: &Desk,
        edit: impl FnOnce(&mut Settings),
    ) -> Result<(), String> {
        let mut settings = (*desk.settings).clone();
        edit(&mut settings);
        if settings != *desk.settings {
            settings.check()?;
            self.order(Order::Change(Patch::between(&desk.settings, &settings)));
        }
        Ok(())
    }

    /// Shows an error to the operator.
    pub fn report<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault| self.push(Action::Notice(Some(fault.0)))).ok()
    }
}
