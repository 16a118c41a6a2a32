//! Finds the shortest lead, preamble and lag that a radio still hears, by bisecting each in turn.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::cai::Llid;
use crate::clock::ms;
use crate::settings::Timing;

/// The search starts from values that any radio should manage.
const GENEROUS: Timing = Timing { lead: ms(384), preamble: ms(64), lag: ms(192) };
const RESOLUTION: Duration = ms(4);
/// Added to the preamble and to the lag.
const MARGIN: Duration = ms(10);
const SUCCESSES: u32 = 6;
const FINAL_SUCCESSES: u32 = 20;
/// A collision may leave no trace, but too short a timing fails every time. So many misses in a row
/// are the timing; and at the start, where they end the search, twice as many.
const MISSES: u32 = 3;
/// So many disturbed probes count as a miss: behind a repeater, every probe seems disturbed.
const DISTURBANCES: u32 = 4;
/// A step allows so many misses in all. The final check is tried with more margin so many times.
const MOST_MISSES: u32 = 5;
const CHECKS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Probe {
    Heard,
    Missed,
    /// It was not answered, but somebody else was on the channel.
    Disturbed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stage {
    Start,
    Lead,
    Preamble,
    Lag,
    Check,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub stage: Stage,
    pub timing: Timing,
    pub heard: u32,
    pub missed: u32,
    pub disturbed: u32,
    /// Since one was last heard, with a miss counting as `DISTURBANCES`.
    doubt: u32,
}

impl Step {
    fn new(stage: Stage, timing: Timing) -> Step {
        Step { stage, timing, heard: 0, missed: 0, disturbed: 0, doubt: 0 }
    }

    /// `None` while it is undecided.
    pub fn passed(&self) -> Option<bool> {
        let (wanted, in_a_row) = match self.stage {
            Stage::Start => (SUCCESSES, 2 * MISSES),
            Stage::Check => (FINAL_SUCCESSES, MISSES),
            _ => (SUCCESSES, MISSES),
        };
        let has_failed = self.doubt >= in_a_row * DISTURBANCES
            || (self.stage != Stage::Start && self.missed > MOST_MISSES);
        (has_failed || self.heard >= wanted).then_some(!has_failed)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TimingSearch {
    pub radio: Llid,
    /// The last is the one being tried.
    pub steps: Vec<Step>,
    /// The proposal, or why there is none.
    pub outcome: Option<Result<Timing, String>>,
    /// The shortest that has worked.
    good: Timing,
    /// The longest value of this stage's part that has not.
    bad: Option<Duration>,
}

fn part(timing: &mut Timing, stage: Stage) -> &mut Duration {
    match stage {
        Stage::Start | Stage::Lead => &mut timing.lead,
        Stage::Preamble => &mut timing.preamble,
        Stage::Lag | Stage::Check => &mut timing.lag,
    }
}

impl TimingSearch {
    pub fn new(radio: Llid) -> TimingSearch {
        let steps = vec![Step::new(Stage::Start, GENEROUS)];
        TimingSearch { radio, steps, outcome: None, good: GENEROUS, bad: None }
    }

    /// For the next probe.
    pub fn timing(&self) -> Timing {
        self.steps.last().map_or(GENEROUS, |step| step.timing)
    }

    /// The shortest that has worked, with the margin.
    pub fn safe_timing(&self) -> Timing {
        Timing { preamble: self.good.preamble + MARGIN, lag: self.good.lag + MARGIN, ..self.good }
    }

    pub fn probed(&mut self, probe: Probe) {
        let checks = self.steps.iter().filter(|step| step.stage == Stage::Check).count();
        let Some(step) = self.steps.last_mut().filter(|_| self.outcome.is_none()) else { return };
        match probe {
            Probe::Heard => (step.heard, step.doubt) = (step.heard + 1, 0),
            Probe::Missed => {
                (step.missed, step.doubt) = (step.missed + 1, step.doubt + DISTURBANCES)
            }
            Probe::Disturbed => (step.disturbed, step.doubt) = (step.disturbed + 1, step.doubt + 1),
        }
        let Step { stage, mut timing, .. } = *step;
        match (stage, step.passed()) {
            (_, None) => {}
            (Stage::Start, Some(false)) => self.outcome = Some(Err("The radio does not answer even with long timings. Check the NAC, the level and the polarity.".into())),
            (Stage::Check, Some(false)) if checks < CHECKS => {
                self.good = timing;
                self.plan(Stage::Check);
            }
            (Stage::Check, Some(false)) => self.outcome = Some(Err("The values found did not hold up. The path may be weak or busy; try again.".into())),
            (Stage::Check, Some(true)) => self.outcome = Some(Ok(timing)),
            (_, Some(passed)) => {
                if passed {
                    self.good = timing;
                } else {
                    self.bad = Some(*part(&mut timing, stage));
                }
                self.plan(if stage == Stage::Start { Stage::Lead } else { stage });
            }
        }
    }

    fn plan(&mut self, stage: Stage) {
        let mut timing = self.good;
        let good = *part(&mut timing, stage);
        match (stage, self.bad) {
            (Stage::Check, _) => timing = self.safe_timing(),
            (_, None) if !good.is_zero() => *part(&mut timing, stage) = Duration::ZERO,
            (_, Some(bad)) if good > bad + RESOLUTION => {
                *part(&mut timing, stage) = ms((good + bad).as_millis() as u64 / 2)
            }
            _ => {
                self.bad = None;
                return self.plan(match stage {
                    Stage::Start | Stage::Lead => Stage::Preamble,
                    Stage::Preamble => Stage::Lag,
                    Stage::Lag | Stage::Check => Stage::Check,
                });
            }
        }
        self.steps.push(Step::new(stage, timing));
    }
}
