//! The channel as the operator sees it: the lamps, the calls, the last frames and how much it is used.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::recorder::Recorder;
use super::watch::{Outlook, Watch};
use crate::cai::frame::Unit;
use crate::clock::{Time, WallTime};
use crate::engine::Lamps;
use crate::engine::activity::{Activity, Lane};
use crate::engine::calls::{CallInProgress, Calls};
use crate::link::Transmitted;
use crate::modem::carrier::Busy;
use crate::modem::receiver::Heard;

const FRAMES_SHOWN: usize = 6;

#[derive(Default)]
pub struct Channel {
    lamps: Lamps,
    watch: Watch,
    calls: Calls,
    activity: Activity,
    frames: VecDeque<Arc<Heard>>,
}

impl Channel {
    pub fn lamps(&self) -> Lamps {
        self.lamps
    }

    /// Why it is busy, once it has been for long enough to read that.
    pub fn reason(&self) -> Option<Busy> {
        self.watch.reason()
    }

    pub fn call(&self) -> Option<CallInProgress> {
        self.calls.current()
    }

    pub fn frames(&self) -> Vec<Arc<Heard>> {
        self.frames.iter().cloned().collect()
    }

    pub fn activity(&self) -> &Activity {
        &self.activity
    }

    /// The operator has had the idle channel learned afresh.
    pub fn restart(&mut self) {
        self.watch.restart();
    }

    pub fn transmitted(&mut self, now: Time, outcome: Transmitted) {
        self.watch.transmitted(now, outcome);
    }

    /// A try of the station's own has failed.
    pub fn missed(&mut self, now: WallTime) {
        self.activity.mark(now, Lane::Failed);
    }

    /// A confirmed message has ended; with its round trip, if it was delivered.
    pub fn concluded(&mut self, now: WallTime, round_trip: Option<Duration>) {
        self.activity.concluded(now, round_trip);
    }

    pub fn hear(&mut self, heard: Heard, recorder: &mut Recorder) {
        match &heard.unit {
            Unit::Voice(voice) => {
                if let Some(entry) = self.calls.hear(heard.time, recorder.now, heard.nac, voice) {
                    recorder.log(entry);
                }
            }
            unit if unit.is_intact() => self.activity.mark(recorder.wall, Lane::DataIn),
            _ => self.activity.mark(recorder.wall, Lane::Failed),
        }
        if !heard.signal.symbols.is_empty() {
            self.frames.push_back(Arc::new(heard));
            self.frames.drain(..self.frames.len().saturating_sub(FRAMES_SHOWN));
        }
    }

    /// `length` is the time since the last update.
    pub fn update(&mut self, length: Duration, outlook: &Outlook, recorder: &mut Recorder) {
        let (Lamps { ptt, busy, .. }, wall) = (outlook.lamps, recorder.wall);
        self.lamps = outlook.lamps;
        if let Some(entry) = self.calls.tick(recorder.now) {
            recorder.log(entry);
        }
        self.watch.update(length, outlook, recorder);
        if self.watch.in_analog_call() || self.calls.current().is_some() {
            self.activity.mark(wall, Lane::Voice);
        }
        if ptt {
            self.activity.mark(wall, Lane::DataOut);
        }
        if busy != Some(Busy::NoAudio) {
            self.activity.listened(wall, length, busy.is_some() || ptt);
        }
    }
}
