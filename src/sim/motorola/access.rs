//! When it keys, by an XTL5000's factory timers. Unlike the station's own link, it leaves no gap for
//! a response, keeps no hang time, and does not slow down on a crowded channel.

use std::time::Duration;

use rand::{Rng, RngExt};

use crate::clock::{Time, ms};

const FRAME_SYNC_SEEK: Duration = ms(750);
/// The longest random waits: once it has heard something, and after each look at a busy channel.
const SHORT_RANGE: Duration = ms(50);
const LONG_RANGE: Duration = ms(2000);
const RESPONSE_RANGE: Duration = ms(1000);

/// How far one packet has got towards the air.
#[derive(Clone, Copy, Default)]
pub enum Access {
    #[default]
    Idle,
    /// If it hears nothing until then, it takes the channel to be free.
    Seeking(Time),
    BackingOff(Time),
}

impl Access {
    pub fn may_send(&mut self, now: Time, busy: bool, rng: &mut impl Rng) -> bool {
        match *self {
            Access::Idle => *self = Access::Seeking(now + FRAME_SYNC_SEEK),
            Access::Seeking(_) if busy => self.back_off(now, SHORT_RANGE, rng),
            _ => return self.look(now, busy, LONG_RANGE, rng),
        }
        false
    }

    pub fn may_respond(&mut self, now: Time, busy: bool, rng: &mut impl Rng) -> bool {
        if matches!(self, Access::Idle) {
            self.back_off(now, RESPONSE_RANGE, rng);
        }
        self.look(now, busy, RESPONSE_RANGE, rng)
    }

    fn look(&mut self, now: Time, busy: bool, range: Duration, rng: &mut impl Rng) -> bool {
        let is_due = matches!(*self, Access::Seeking(at) | Access::BackingOff(at) if now >= at);
        match (is_due, busy) {
            (true, true) => self.back_off(now, range, rng),
            (true, false) => *self = Access::Idle,
            (false, _) => {}
        }
        is_due && !busy
    }

    fn back_off(&mut self, now: Time, range: Duration, rng: &mut impl Rng) {
        *self = Access::BackingOff(now + range.mul_f64(rng.random()));
    }
}
