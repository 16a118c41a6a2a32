//! The technician's tests that involve a radio. Pure: the controller sends what they ask for, and
//! tells them what became of it.

pub mod alignment;
mod count;
mod search;

use serde::{Deserialize, Serialize};

pub use self::count::CountTest;
pub use self::search::{Probe, TimingSearch};
use crate::cai::Llid;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Test {
    Timing(TimingSearch),
    Count(CountTest),
}

impl Test {
    pub fn radio(&self) -> Llid {
        match self {
            Test::Timing(search) => search.radio,
            Test::Count(count) => count.radio,
        }
    }

    pub fn is_running(&self) -> bool {
        match self {
            Test::Timing(search) => search.outcome.is_none(),
            Test::Count(count) => count.is_running(),
        }
    }

    pub fn stop(&mut self, reason: &str) {
        match self {
            Test::Timing(search) => drop(search.outcome.get_or_insert(Err(reason.to_owned()))),
            Test::Count(count) => count.stop(reason),
        }
    }
}
