//! When the channel may be used. Voice comes first, then responses, then data.

use std::time::Duration;

use rand::{Rng, RngExt};

use super::{Role, Rules};
use crate::clock::{Time, ms};

/// Longer than a radio takes to notice a carrier, so that different slots never collide.
const SLOT: Duration = ms(60);
/// Before a response: lets the sender get back to receiving.
const TURNAROUND: Duration = ms(8);
/// Before data: lets a response, or the station's answer after one, start and be noticed.
const DATA_GAP: Duration = ms(120);
/// After confirmed data, the channel is left this long for its response to begin.
const RESPONSE_WINDOW: Duration = ms(400);
/// A carrier shorter than this is a burst of noise, not a call.
const SHORTEST_CALL: Duration = ms(60);
/// How long a data transmission's carrier may precede its frames, and outlast them.
const DATA_LEAD: Duration = ms(800);
const DATA_TAIL: Duration = ms(400);
/// The slots that the station and a mobile choose among, when the channel is not crowded.
const STATION_SLOTS: f32 = 4.0;
const MOBILE_SLOTS: f32 = 16.0;
/// Data piles up during a call.
const CROWDING_AFTER_VOICE: f32 = 3.0;
const MAX_CROWDING: f32 = 40.0;

pub struct Access {
    role: Role,
    now: Time,
    /// While busy: since when nothing has explained the carrier.
    carrier_since: Option<Time>,
    clear_since: Time,
    /// A carrier that ends by this time belonged to data.
    data_until: Time,
    voice_heard: bool,
    hang_until: Time,
    /// Nothing is sent before this, unless somebody else transmits first.
    window_until: Time,
    unkeyed_at: Option<Time>,
    /// The last thing on the channel was this end's own response.
    just_responded: bool,
    /// What is left of the random wait. It runs down only while the channel is free, so that
    /// whoever has waited longest tends to go first.
    backoff: Option<Duration>,
    /// Widens a mobile's choice of slots. It rises with each collision heard, anyone's, and falls
    /// with each good frame, so a large fleet slows down instead of jamming itself.
    crowding: f32,
}

impl Access {
    pub fn new(role: Role) -> Access {
        let start = Time::default();
        Access {
            role,
            now: start,
            carrier_since: None,
            clear_since: start,
            data_until: start + DATA_TAIL,
            voice_heard: false,
            hang_until: start,
            window_until: start,
            unkeyed_at: None,
            just_responded: false,
            backoff: None,
            crowding: 1.0,
        }
    }

    /// Returns how much of the time since the last call the channel was free for.
    pub fn observe(&mut self, now: Time, busy: bool, rules: &Rules) -> Duration {
        let before = std::mem::replace(&mut self.now, now);
        match (self.carrier_since, busy) {
            (None, true) => self.carrier_since = Some(now),
            (Some(since), false) => {
                let long = now - since >= SHORTEST_CALL;
                if long && now > self.data_until && now - since < DATA_LEAD {
                    self.crowding = (1.5 * self.crowding).min(MAX_CROWDING);
                }
                if std::mem::take(&mut self.voice_heard) || (long && now > self.data_until) {
                    self.hang_until = now + rules.hang;
                    self.crowding = self.crowding.max(CROWDING_AFTER_VOICE);
                    self.just_responded = false;
                }
                (self.carrier_since, self.clear_since) = (None, now);
            }
            _ => {}
        }
        if busy {
            self.backoff = self.backoff.map(whole_slots);
            return Duration::ZERO;
        }
        let counted = now - before.max(self.free_since() + DATA_GAP);
        self.backoff = self.backoff.map(|left| left.saturating_sub(counted));
        now - before.max(self.free_since())
    }

    pub fn overhear(&mut self, now: Time, start: Time, voice: bool) {
        let since = self.carrier_since.unwrap_or(start);
        self.voice_heard |= voice || start - since > DATA_LEAD;
        self.carrier_since = Some(now);
        self.data_until = now + DATA_TAIL;
        self.window_until = now;
        self.crowding = (0.99 * self.crowding).max(1.0);
        self.just_responded = false;
    }

    pub fn transmitted(&mut self, now: Time, only_responses: bool, awaits_answer: bool) {
        self.carrier_since = Some(now);
        self.data_until = now + DATA_TAIL;
        self.window_until = if awaits_answer { now + RESPONSE_WINDOW } else { now };
        self.unkeyed_at = Some(now);
        self.just_responded = only_responses;
        self.backoff = None;
    }

    /// The transmitter found the channel taken after all.
    pub fn deferred(&mut self, now: Time) {
        self.carrier_since = Some(now);
        self.just_responded = false;
        self.backoff = None;
    }

    /// For a response owed since `since`.
    pub fn may_respond(
        &mut self,
        now: Time,
        since: Time,
        rules: &Rules,
        rng: &mut impl Rng,
    ) -> bool {
        // One that has been held up may not be the only one, and takes its turn like data.
        if self.free_since() - since > DATA_TAIL {
            return self.may_send(now, 0, rules, rng);
        }
        self.is_free(now, TURNAROUND, rules)
    }

    /// For data that has been tried `tries` times.
    pub fn may_send(&mut self, now: Time, tries: u32, rules: &Rules, rng: &mut impl Rng) -> bool {
        // Everyone else is waiting out the data gap, so the answer to a query can follow its ACK.
        if self.role.is_station() && self.just_responded && now - self.clear_since < DATA_GAP {
            return self.is_free(now, TURNAROUND, rules);
        }
        let slots = if self.role.is_station() {
            STATION_SLOTS
        } else {
            MOBILE_SLOTS * self.crowding.max(2_f32.powi(tries.min(3) as i32))
        } as u32;
        let already_free = if self.carrier_since.is_some() {
            Duration::ZERO
        } else {
            now - (self.free_since() + DATA_GAP)
        };
        let backoff = *self.backoff.get_or_insert_with(|| {
            (SLOT * rng.random_range(0..slots)).max(whole_slots(already_free)) - already_free
        });
        backoff.is_zero() && now >= self.window_until && self.is_free(now, DATA_GAP, rules)
    }

    fn free_since(&self) -> Time {
        self.clear_since.max(self.hang_until)
    }

    fn is_free(&self, now: Time, gap: Duration, rules: &Rules) -> bool {
        let listened = self.unkeyed_at.is_none_or(|unkeyed| now - unkeyed >= rules.listen);
        self.carrier_since.is_none() && listened && now >= self.free_since() + gap
    }
}

/// Rounds up. Senders that start only on a slot's edge can collide in one slot, not in two.
fn whole_slots(time: Duration) -> Duration {
    SLOT * time.as_nanos().div_ceil(SLOT.as_nanos()).min(u32::MAX.into()) as u32
}
