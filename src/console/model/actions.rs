//! What panels ask for. It is carried out when the frame has been drawn.

use std::path::PathBuf;

use super::state::{Model, Party, Removal};
use super::view::View;
use crate::cai::Llid;
use crate::engine::ports::Fault;
use crate::engine::{Batch, Draft, Via};
use crate::settings::{Patch, Settings};
use crate::station::{Order, new_key};

pub enum Action {
    Order(Order),
    /// Picks a radio or a group, and marks its texts as read.
    Select(Party),
    /// Only picks a radio.
    Show(Llid),
    /// Puts the cursor in the box for a text.
    Write,
    Open(View),
    Hold(bool),
    Removed(Option<Box<Removal>>),
    TestAlert,
    /// Shows again the alarms that have been hidden.
    Unhide,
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
        self.push(Action::Select(Party::Radio(llid)));
    }

    pub fn send(&mut self, to: Llid, text: String, via: Via, confirmed: bool) {
        self.order(Order::Send {
            draft: Draft { to, text, via, confirmed, author: None },
            key: new_key(),
        });
    }

    /// Each copy goes the way that its radio usually takes, unless one is given.
    pub fn send_copies(
        &mut self,
        model: &Model,
        batch: Batch,
        to: &[Llid],
        text: String,
        via: Option<Via>,
        confirmed: bool,
    ) {
        let way = |&llid: &Llid| {
            (llid, via.unwrap_or_else(|| model.messages.usual_way(llid, model.client(llid))))
        };
        let draft = Draft {
            to: Llid::EVERYONE,
            text,
            via: via.unwrap_or_default(),
            confirmed,
            author: None,
        };
        self.order(Order::SendCopies {
            draft,
            key: new_key(),
            batch,
            to: to.iter().map(way).collect(),
        });
    }

    pub fn acknowledge(&mut self, shown: &crate::engine::Emergency) {
        self.order(Order::Acknowledge(shown.llid, Some(shown.id)));
        self.push(Action::Show(shown.llid));
    }

    /// Has the station change what `edit` changes, and nothing else.
    pub fn change(&mut self, model: &Model, edit: impl FnOnce(&mut Settings)) {
        if let Err(problem) = self.try_change(model, edit) {
            self.push(Action::Notice(Some(problem)));
        }
    }

    pub fn try_change(
        &mut self,
        model: &Model,
        edit: impl FnOnce(&mut Settings),
    ) -> Result<(), String> {
        let mut settings = (*model.settings).clone();
        edit(&mut settings);
        if settings != *model.settings {
            settings.check()?;
            self.order(Order::Change(Patch::between(&model.settings, &settings)));
        }
        Ok(())
    }

    /// Shows an error to the operator.
    pub fn report<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault| self.push(Action::Notice(Some(fault.0)))).ok()
    }
}
