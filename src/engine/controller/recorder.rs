//! Collects the controller's events, alarms and counts.

use std::collections::BTreeMap;

use crate::clock::{Time, WallTime};
use crate::engine::log::LogEntry;
use crate::engine::{Alarm, AlarmKind, Counters, Event, EventKind};
use crate::services::presence::hide_password;

#[derive(Default)]
pub struct Recorder {
    pub now: Time,
    pub wall: WallTime,
    pub counters: Counters,
    events: Vec<Event>,
    alarms: BTreeMap<AlarmKind, Alarm>,
    /// A second of the time of day, and how many drops were noticed in it.
    drops: (i64, u32),
}

impl Recorder {
    /// No password gets past here.
    pub fn emit(&mut self, mut kind: EventKind) {
        if let EventKind::Log(LogEntry { data, .. }) | EventKind::Delivered { data, .. } = &mut kind
        {
            hide_password(data);
        }
        self.events.push(Event { time: self.now, wall: self.wall, kind });
    }

    pub fn log(&mut self, entry: LogEntry) {
        self.emit(EventKind::Log(entry));
    }

    /// In a flood, every drop is counted but only five a second are logged and answered.
    pub fn may_mention_drop(&mut self) -> bool {
        let second = self.wall.as_second();
        self.drops = (second, if self.drops.0 == second { self.drops.1 + 1 } else { 1 });
        self.drops.1 <= 5
    }

    pub fn alarm(&mut self, kind: AlarmKind, text: Option<String>, at_start: bool) {
        if self.alarms.get(&kind).map(|alarm| &alarm.text) == text.as_ref() {
            return;
        }
        self.alarms.remove(&kind);
        let alarm = text.map(|text| Alarm { kind, text, at_start });
        self.alarms.extend(alarm.clone().map(|alarm| (kind, alarm)));
        self.emit(alarm.map_or(EventKind::AlarmCleared(kind), EventKind::Alarm));
    }

    pub fn alarms(&self) -> Vec<Alarm> {
        self.alarms.values().cloned().collect()
    }

    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }
}
