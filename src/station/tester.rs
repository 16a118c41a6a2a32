//! The desk that has the transmitter for a test, and what the others are shown of it.

use std::sync::Arc;

use super::aligning::Aligning;
use super::board::{Board, State};
use super::order::{Caller, DeskId, Refusal, Trial};
use crate::engine::bench::alignment::Progress;
use crate::settings::Transmit;

pub struct Tester {
    pub name: String,
    desk: DeskId,
    board: Board,
    aligning: Option<Aligning>,
}

impl Tester {
    /// A test ends with its desk, so it must have one.
    pub fn of(caller: &Caller, board: &Board) -> Result<Tester, Refusal> {
        let desk = caller
            .desk
            .ok_or(Refusal::Invalid("A test needs a console that is attached.".into()))?;
        Ok(Tester { name: caller.name.clone(), desk, board: board.clone(), aligning: None })
    }

    /// `key_up` asks the engine for the test.
    pub fn begin(
        mut self,
        trial: Trial,
        transmit: &Transmit,
        key_up: impl FnOnce(Trial) -> Result<(), Refusal>,
    ) -> Result<Tester, Refusal> {
        if !matches!(trial, Trial::Alignment) {
            return key_up(trial).map(|()| self);
        }
        self.aligning.insert(Aligning::new(transmit.clone())).await_key_up(&mut self.board.open());
        key_up(trial)?;
        self.show(true, None);
        Ok(self)
    }

    pub fn is_there(&self, state: &State) -> bool {
        state.desks.get(&self.desk).is_some_and(|desk| desk.is_there())
    }

    /// When a key-up of an alignment is over: how it stands, and `transmit` as corrected.
    pub fn follow(&mut self, transmit: &Transmit) -> Option<(Progress, Transmit)> {
        let (aligning, mut state) = (self.aligning.as_mut()?, self.board.open());
        let mut transmit = transmit.clone();
        let progress = aligning.follow(&state, &mut transmit)?;
        aligning.await_key_up(&mut state);
        Some((progress, transmit))
    }

    /// `transmit` as it was before the alignment, if this is one.
    pub fn undo(&mut self, transmit: &Transmit) -> Option<Transmit> {
        let mut transmit = transmit.clone();
        self.aligning.take()?.undo(&mut transmit);
        Some(transmit)
    }

    /// Tells the desks how the alignment ended.
    pub fn end(self, outcome: Result<String, String>) {
        self.show(false, Some(outcome));
    }

    fn show(&self, aligning: bool, aligned: Option<Result<String, String>>) {
        self.board.post_reading(|state| {
            let shown = Arc::make_mut(&mut state.instruments);
            (shown.aligning, shown.aligned) = (aligning, aligned);
        });
    }
}
