//! What panels ask for. It is carried out when the frame has been drawn.

use std::path::PathBuf;
use std::time::Instant;

use super::standing::Standing;
use super::state::{Model, Notice, Party, Removal};
use crate::cai::Llid;
use crate::engine::ports::Fault;
use crate::engine::{Batch, Draft, Question, Via};
use crate::settings::{Patch, Settings};
use crate::station::{Order, Role, new_key};

pub enum Action {
    Order(Order),
    /// Picks a radio or a group, and marks its texts as read.
    Select(Party),
    /// Only picks a radio.
    Show(Llid),
    /// Puts the cursor in the box for a text.
    Write,
    /// Picks a radio, and brings it to the middle of a map.
    Locate(Llid),
    Filter(Option<Standing>),
    /// Opens Settings at what these words find.
    FindSetting(&'static str),
    Hold(bool),
    Removed(Option<Box<Removal>>),
    TestAlert,
    Notice(Option<Notice>),
    /// Pairs a terminal, and writes its key file.
    Pair(String, PathBuf),
    /// Takes a new token off the screen.
    HideToken,
    /// Starts recording the input to a file, or stops.
    Record(Option<PathBuf>),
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

    /// Opens a conversation, with the cursor in its box.
    pub fn write_to(&mut self, party: Party) {
        self.0.extend([Action::Select(party), Action::Write]);
    }

    pub fn done(&mut self, words: String) {
        self.push(Action::Notice(Some(Notice::Done(words, Instant::now()))));
    }

    pub fn problem(&mut self, words: String) {
        self.push(Action::Notice(Some(Notice::Problem(words))));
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

    /// Has the station change what `edit` changes, and nothing else.
    pub fn change(&mut self, model: &Model, edit: impl FnOnce(&mut Settings)) {
        if let Err(problem) = self.try_change(model, edit) {
            self.problem(problem);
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
        result.map_err(|fault| self.problem(fault.0)).ok()
    }

    /// Shows a radio on the map, and asks it for a fresh position.
    pub fn locate(&mut self, model: &Model, llid: Llid) {
        self.push(Action::Locate(llid));
        if model.may(Role::Dispatcher) {
            self.order(Order::Ask(llid, Question::Position));
        }
    }
}
