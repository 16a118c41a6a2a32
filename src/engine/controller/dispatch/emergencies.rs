//! Tells a new emergency from a repeat, and keeps those that nobody has cleared.
//!
//! Radios repeat their alarms. An alarm or an emergency flag within 60 s of the same radio's last
//! one belongs to the same emergency, so if it is acknowledged during a call, that call does not
//! raise it again. Each of these raises a new one:
//!
//! - an alarm or a flag after 60 s without any, after the radio has cancelled, after it has been
//!   cleared, or after the station has restarted;
//! - the first man-down alarm;
//! - once it has been acknowledged, an alarm that comes 15 s or more after the last.
//!
//! [`Emergency::MAX_SHOWN`] limits the acknowledged ones too: past it, the oldest is no longer shown.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use crate::cai::Llid;
use crate::clock::Time;
use crate::engine::controller::context::Context;
use crate::engine::{Cause, Emergency, EventKind, Taken};
use crate::link::Ticket;

/// A radio repeats its alarm within seconds. One after this long a silence is a new emergency.
const SILENCE: Duration = Duration::from_secs(60);
/// Once the dispatcher has acknowledged an emergency, an alarm this long after the last is the button
/// pressed again. It will be acknowledged on the air, so somebody must see it.
const PRESSED_AGAIN: Duration = Duration::from_secs(15);
/// More radios than the air can carry alarms from in that time. Forgetting one can only raise its
/// emergency a second time.
const MAX_SIGNALLING: usize = 4096;

#[derive(Default)]
pub struct Emergencies {
    /// Oldest first.
    unacknowledged: Vec<Emergency>,
    attended: Vec<Emergency>,
    /// Acknowledged or not; the least recent first.
    signalling: VecDeque<Signalling>,
}

struct Signalling {
    llid: Llid,
    last: Time,
    last_alarm: Option<Time>,
    man_down: bool,
}

impl Emergencies {
    pub fn unacknowledged(&self) -> &[Emergency] {
        &self.unacknowledged
    }

    pub fn attended(&self) -> &[Emergency] {
        &self.attended
    }

    /// Takes an alarm, or a flag in a call. True if it begins a new emergency, as the first word of
    /// a man down always does.
    pub fn hear(&mut self, cx: &mut Context, llid: Llid, cause: Cause) -> bool {
        let earlier = self.forget(llid).filter(|earlier| cx.now() - earlier.last < SILENCE);
        let was_down = earlier.as_ref().is_some_and(|earlier| earlier.man_down);
        let man_down = was_down || cause == Cause::ManDown;
        let (now, is_alarm) = (cx.now(), cause != Cause::Call);
        let last_alarm = earlier.as_ref().and_then(|earlier| earlier.last_alarm);
        let pressed_again = is_alarm
            && last_alarm.is_none_or(|last| now - last >= PRESSED_AGAIN)
            && !self.is_unacknowledged(llid);
        if self.signalling.len() == MAX_SIGNALLING {
            self.signalling.pop_front();
        }
        let last_alarm = if is_alarm { Some(now) } else { last_alarm };
        self.signalling.push_back(Signalling { llid, last: now, last_alarm, man_down });
        let is_new = earlier.is_none() || man_down != was_down || pressed_again;
        if is_new {
            let (id, since) = (cx.new_ticket(), cx.wall());
            let emergency = Emergency { id, since, llid, cause, cancelled: false, taken: None };
            self.unacknowledged.push(emergency.clone());
            self.trim();
            cx.recorder.emit(EventKind::Emergency(emergency));
        }
        is_new
    }

    /// Anyone can send a cancel, or be made to, so it takes nothing down. The radio's next alarm is
    /// a new emergency, however soon it comes.
    pub fn cancel(&mut self, cx: &mut Context, llid: Llid) {
        self.forget(llid);
        let standing = self.attended.iter_mut().chain(&mut self.unacknowledged);
        for emergency in standing.filter(|e| e.llid == llid && !e.cancelled) {
            emergency.cancelled = true;
            cx.recorder.emit(EventKind::EmergencyCancelled(emergency.clone()));
        }
    }

    fn forget(&mut self, llid: Llid) -> Option<Signalling> {
        self.signalling.remove(self.signalling.iter().rposition(|known| known.llid == llid)?)
    }

    /// Takes back those from before a restart. They silence nothing.
    pub fn recall(&mut self, earlier: Vec<Emergency>, attended: Vec<Emergency>) {
        attended.into_iter().for_each(|emergency| self.attend(emergency));
        self.unacknowledged.splice(..0, earlier);
        self.trim();
    }

    pub fn is_unacknowledged(&self, llid: Llid) -> bool {
        self.unacknowledged.iter().any(|emergency| emergency.llid == llid)
    }

    pub fn acknowledge(&mut self, cx: &mut Context, llid: Llid, last: Ticket, by: String) {
        let taken = Some(Taken { by, at: cx.wall() });
        let theirs = self.unacknowledged.extract_if(.., |e| e.llid == llid && e.id <= last);
        for emergency in theirs.collect::<Vec<_>>() {
            let emergency = Emergency { taken: taken.clone(), ..emergency };
            cx.recorder.emit(EventKind::EmergencyAcknowledged(emergency.clone()));
            self.attend(emergency);
        }
    }

    fn attend(&mut self, emergency: Emergency) {
        self.attended.retain(|other| other.llid != emergency.llid);
        self.attended.drain(..self.attended.len().saturating_sub(Emergency::MAX_SHOWN - 1));
        self.attended.push(emergency);
    }

    /// Nothing of it is shown any more, so the radio's next alarm is a new emergency.
    pub fn clear(&mut self, llid: Llid) {
        if !self.is_unacknowledged(llid) {
            self.forget(llid);
        }
        self.attended.retain(|emergency| emergency.llid != llid);
    }

    /// The oldest makes way; but first any whose radio has a later one, so that one radio with a
    /// stuck button cannot push out the others.
    fn trim(&mut self) {
        while self.unacknowledged.len() > Emergency::MAX_SHOWN {
            let radios = || self.unacknowledged.iter().map(|emergency| emergency.llid).zip(0..);
            let latest: BTreeMap<Llid, usize> = radios().collect();
            let superseded = radios().position(|(llid, index)| latest.get(&llid) != Some(&index));
            self.unacknowledged.remove(superseded.unwrap_or(0));
        }
    }
}
