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
/// One miss may be a collision; this many are the timing.
const MISSES: u32 = 2;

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
}

impl Step {
    /// `None` while it is undecided.
    pub fn passed(&self) -> Option<bool> {
        let wanted = if self.stage == Stage::Check { FINAL_SUCCESSES } else { SUCCESSES };
        (self.missed >= MISSES || self.heard >= wanted).then_some(self.missed < MISSES)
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
        let steps = vec![Step { stage: Stage::Start, timing: GENEROUS, heard: 0, missed: 0 }];
        TimingSearch { radio, steps, outcome: None, good: GENEROUS, bad: None }
    }

    /// For the next probe.
    pub fn timing(&self) -> Timing {
        self.steps.last().map_or(GENEROUS, |step| step.timing)
    }

    pub fn probed(&mut self, heard: bool) {
        let Some(step) = self.steps.last_mut().filter(|_| self.outcome.is_none()) else { return };
        *if heard { &mut step.heard } else { &mut step.missed } += 1;
        let Step { stage, mut timing, .. } = *step;
        match (stage, step.passed()) {
            (_, None) => {}
            (Stage::Start, Some(false)) => self.outcome = Some(Err("The radio does not answer even with long timings. Check the NAC, the level and the polarity.".into())),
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
            (Stage::Check, _) => {
                timing = Timing {
                    preamble: timing.preamble + MARGIN,
                    lag: timing.lag + MARGIN,
                    ..timing
                }
            }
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
        self.steps.push(Step { stage, timing, heard: 0, missed: 0 });
    }
}
