//! The duty-cycle limit. A mobile radio used as a base station overheats if it is keyed too much.
//! The less pressing a class, the sooner it stops, so that there is always room for an alarm's
//! acknowledgement.
//!
//! One radio cannot use up the transmitter. Once half of the duty allowance is used, a radio whose
//! answers have taken a quarter of it gets no more, except three for an alarm. So it is with a
//! radio that has taken 60% of the allowance in datagrams and answers of any kind, which is then
//! sent only texts. An `overload` alarm names the radio.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::scheduler::Class;
use crate::cai::Llid;
use crate::clock::Time;

pub const WINDOW: Duration = Duration::from_secs(300);
/// Of the allowance, in per cent: nothing but alarms goes past this,
const ALL_BUT_ALARMS: u32 = 94;
/// and a radio that has had the first in responses gets no more while the second is used.
const ONE_RADIO: [u32; 2] = [25, 50];
/// One that has had this much, in responses and answers together, gets neither.
const GREEDY: u32 = 60;

struct KeyUp {
    ended: Time,
    length: Duration,
    class: Class,
    radio: Option<Llid>,
}

#[derive(Default)]
pub struct Duty {
    key_ups: VecDeque<KeyUp>,
    used: [Duration; Class::ALL.len()],
    by_radio: BTreeMap<Llid, Duration>,
    allowance: Duration,
}

/// In per cent of the allowance: a class stops when the first is used, unless it has itself had less
/// than the second.
fn shares(class: Class) -> (u32, u32) {
    match class {
        Class::Alarm => (100, 100 - ALL_BUT_ALARMS),
        Class::Response => (87, 0),
        Class::Awaited => (83, 4),
        Class::StartUp | Class::Finishing => (80, 1),
        Class::Held => (70, 1),
        Class::Poll => (60, 1),
    }
}

impl Duty {
    /// `radio` is the one that it counts against.
    pub fn add(&mut self, now: Time, length: Duration, class: Class, radio: Option<Llid>) {
        self.key_ups.push_back(KeyUp { ended: now, length, class, radio });
        self.used[class as usize] += length;
        radio.into_iter().for_each(|radio| *self.by_radio.entry(radio).or_default() += length);
    }

    pub fn tick(&mut self, now: Time, percent: u32) {
        self.allowance = WINDOW * percent / 100;
        while let Some(old) = self.key_ups.pop_front_if(|key_up| now - key_up.ended > WINDOW) {
            self.used[old.class as usize] -= old.length;
            self.by_radio.retain(|&radio, used| {
                *used -= if old.radio == Some(radio) { old.length } else { Duration::ZERO };
                !used.is_zero()
            });
        }
    }

    fn is_under(&self, used: Duration, percent: u32) -> bool {
        used < self.allowance * percent / 100
    }

    pub fn allows(&self, class: Class) -> bool {
        let ((ceiling, reserve), total) = (shares(class), self.used.iter().sum());
        // One long key-up may overshoot, and an alarm's reserve holds even then.
        let has_reserve = self.is_under(self.used[class as usize], reserve)
            && (class == Class::Alarm || self.is_under(total, ALL_BUT_ALARMS));
        self.is_under(total, ceiling) || has_reserve
    }

    pub fn is_greedy(&self, radio: Llid) -> bool {
        self.by_radio.get(&radio).is_some_and(|&used| !self.is_under(used, GREEDY))
    }

    pub fn has_had_its_share(&self, radio: Llid) -> bool {
        let theirs =
            || self.key_ups.iter().filter(|k| (k.class, k.radio) == (Class::Response, Some(radio)));
        self.is_greedy(radio)
            || (!self.is_under(self.used.iter().sum(), ONE_RADIO[1])
                && !self.is_under(theirs().map(|key_up| key_up.length).sum(), ONE_RADIO[0]))
    }
}
