//! When the channel may be used. Voice comes first, then responses, then data.
//!
//! 1. **Carrier sense** says whether the channel is busy, and why. The Bench uses the same verdict.
//! 2. **Voice** earns a hang time. A carrier counts as voice unless a data frame explains it, or it
//!    is a repeater's tail after one.
//! 3. **A response** goes 8 ms after the channel clears, and the station's answer may follow it at
//!    once. One that other traffic has held up takes its turn like data.
//! 4. **Other data** waits 120 ms, then a random number of 60 ms slots: of 4 for the station, of 16
//!    for a mobile. The count runs only while the channel is free. A mobile widens its choice as it
//!    retries, after a call, and as it hears collisions.
//!
//! Each radio has one confirmed packet outstanding. The wait for a response counts only free
//! channel time.
//!
//! # In a crowd
//!
//! Radios with factory timers do not back off as a fleet grows. They collide, and every packet that
//! the station draws from one makes that worse. Two collisions within a few seconds are therefore a
//! **crowd**, in which the station:
//!
//! - takes a short carrier among data for a collision, and leaves no hang time after it. A squelch
//!   tail is none: the station learns how long its channel usually stays busy after a frame;
//! - waits 180 ms after a sound that no frame explains, since two carriers can beat so that they
//!   sound like none;
//! - adds 190 ms of preamble, which outlasts the packet of a radio that keyed at the same moment;
//! - puts ACKs and several radios' packets in one key-up, unless `link.listen_ms` is 400 or more;
//! - sends a service's answer or announcement unconfirmed the first time, since the radio's next
//!   step shows whether it came;
//! - keeps back held texts and polls, and when most packets collide announcements too, but for
//!   their turns above.

use std::collections::VecDeque;
use std::time::Duration;

use rand::{Rng, RngExt};

use super::types::{Endpoint, Rules};
use crate::cai::frame::Unit;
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
/// A bare carrier that outlasts data by more than this is no repeater's tail.
pub const LONGEST_TAIL: Duration = ms(6000);
/// Carrier sense takes up to this long to see that a new sound is only noise.
const FIRST_IMPRESSION: Duration = ms(200);
/// The slots that the station and a mobile choose among, when the channel is not crowded.
const STATION_SLOTS: f32 = 4.0;
const MOBILE_SLOTS: f32 = 16.0;
/// Data piles up during a call.
const CROWDING_AFTER_VOICE: f32 = 3.0;
const MAX_CROWDING: f32 = 40.0;

/// Packets that collide make a carrier that no frame explains. It is shorter than the first, and so
/// than anything that can be said, except in a throng, when one collision runs into the next.
const LONGEST_COLLISION: [Duration; 2] = [ms(450), ms(1500)];
/// It begins within this of other data.
const AMONG_DATA: Duration = ms(2000);
/// The count of collisions fades by a factor of e in this time. Above these it means a crowd, which
/// takes two, and a throng, in which most packets are lost.
const COLLISION_MEMORY: Duration = Duration::from_secs(8);
const CROWD: f32 = 1.2;
const THRONG: f32 = 7.0;
/// Two carriers of the same strength can beat so that they sound like none, and one may be a call.
/// In a crowd, a sound that no frame explains is not believed to have ended until this long after.
const BEATING: Duration = ms(180);
/// How long carrier sense may take to make out the end of this end's transmission, and of a frame.
const TAILS: [Duration; 2] = [ms(20), ms(75)];
/// A sound may outlast those by this much more than is usual here, and still be only their end.
const JITTER: Duration = ms(16);

/// How soon after the channel clears something goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Haste {
    /// At the first free moment.
    Alarm,
    /// So too, unless other traffic has held it up since this time.
    Response(Time),
    /// As other data, but in a crowd at the first free moment: there is no other.
    InACrowd,
    None,
}

/// What is on the channel, as far as it bears on who may use it next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occupancy {
    Free,
    /// Probably nothing, but that is not yet sure.
    Doubtful,
    /// A carrier without modulation.
    Bare,
    Taken,
}

/// For how long the channel has lately stayed busy after a frame. That depends on the squelch's tail
/// and the sound card, and only what goes beyond it is another carrier.
#[derive(Default)]
struct Overhangs(VecDeque<Duration>);

impl Overhangs {
    const KEPT: usize = 16;

    /// Takes one more, and says whether it is longer than usual.
    fn is_long(&mut self, overhang: Duration) -> bool {
        self.0.drain(..self.0.len().saturating_sub(Overhangs::KEPT - 1));
        self.0.push_back(overhang);
        self.0.iter().filter(|&&other| other + JITTER < overhang).count() > self.0.len() / 4
    }
}

pub struct Access {
    endpoint: Endpoint,
    now: Time,
    /// While busy: for how long there has been a carrier that no frame explains.
    unexplained: Option<Duration>,
    clear_since: Time,
    /// When the last frame or transmission ended, not counting a repeater's terminators.
    last_use: Time,
    /// A carrier that ends by this time belonged to data. A repeater's tail puts it off.
    data_until: Time,
    voice_heard: bool,
    /// A terminator has come with no voice before it. It ends a call unless data follows.
    terminated: bool,
    /// When the last data frame, transmission or collision ended.
    last_data: Option<Time>,
    collisions: f32,
    /// As for `TAILS`.
    overhangs: [Overhangs; 2],
    /// Until then, the last sound may not really have ended.
    unsure_until: Time,
    hang_until: Time,
    /// The last thing on the channel was this end's confirmed data, whose response is to come.
    awaiting: bool,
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
    pub fn new(endpoint: Endpoint) -> Access {
        let start = Time::default();
        Access {
            endpoint,
            now: start,
            unexplained: None,
            clear_since: start,
            last_use: start,
            data_until: start,
            voice_heard: false,
            terminated: false,
            last_data: None,
            collisions: 0.0,
            overhangs: Default::default(),
            unsure_until: start,
            hang_until: start,
            awaiting: false,
            unkeyed_at: None,
            just_responded: false,
            backoff: None,
            crowding: 1.0,
        }
    }

    /// Returns how much of the time since the last call the channel was free for.
    pub fn observe(&mut self, now: Time, occupancy: Occupancy, rules: &Rules) -> Duration {
        let before = std::mem::replace(&mut self.now, now);
        self.collisions *= (1.0 - (now - before).div_duration_f32(COLLISION_MEMORY)).max(0.0);
        if occupancy != Occupancy::Free {
            self.account(now - before, occupancy);
            self.backoff = self.backoff.map(whole_slots);
            return Duration::ZERO;
        }
        if let Some(unexplained) = self.unexplained.take() {
            let stranger = unexplained >= SHORTEST_CALL && !self.follows_data(now);
            if stranger && unexplained < DATA_LEAD {
                self.crowding = (1.5 * self.crowding).min(MAX_CROWDING);
            }
            let voice =
                std::mem::take(&mut self.voice_heard) | std::mem::take(&mut self.terminated);
            let among_data =
                self.last_data.is_some_and(|last| now - last < AMONG_DATA + unexplained);
            let whose = usize::from(self.unkeyed_at != Some(self.last_use));
            let is_another = self.clear_since > self.last_use
                || self.overhangs[whose].is_long(now - self.last_use);
            if !voice
                && among_data
                && is_another
                && (SHORTEST_CALL..self.longest_collision()).contains(&unexplained)
            {
                (self.last_data, self.collisions) = (Some(now), self.collisions + 1.0);
                (self.just_responded, self.awaiting) = (false, false);
            } else if voice || stranger {
                self.last_data = None;
                self.hang_until = now + rules.hang;
                self.crowding = self.crowding.max(CROWDING_AFTER_VOICE);
                (self.just_responded, self.awaiting) = (false, false);
            }
            self.clear_since = now;
            let outlasts = is_another && unexplained > TAILS[whose];
            if self.is_crowded() && (outlasts || !self.follows_data(now)) {
                self.unsure_until = now + BEATING;
            }
        }
        let counted = now - before.max(self.free_since() + DATA_GAP);
        self.backoff = self.backoff.map(|left| left.saturating_sub(counted));
        now - before.max(self.free_since())
    }

    /// Decides whether `length` of a busy channel counts towards a call.
    fn account(&mut self, length: Duration, occupancy: Occupancy) {
        let follows_data = self.follows_data(self.now) && self.now - self.last_use < LONGEST_TAIL;
        let unexplained = self.unexplained.get_or_insert_default();
        match occupancy {
            Occupancy::Bare | Occupancy::Doubtful if follows_data => {
                self.data_until = self.data_until + length;
            }
            Occupancy::Doubtful if *unexplained < FIRST_IMPRESSION => *unexplained = Duration::ZERO,
            Occupancy::Doubtful | Occupancy::Free => {}
            Occupancy::Bare | Occupancy::Taken => *unexplained += length,
        }
    }

    fn longest_collision(&self) -> Duration {
        LONGEST_COLLISION[usize::from(self.is_thronged())]
    }

    fn follows_data(&self, time: Time) -> bool {
        time < self.data_until
    }

    /// Somebody else's frame, which began at `start`.
    pub fn overhear(&mut self, now: Time, start: Time, unit: &Unit) {
        let lead = self.unexplained.unwrap_or_default().saturating_sub(now - start);
        match unit {
            // A P25 repeater fills its tail with these, whatever it has repeated.
            Unit::Voice(voice) if voice.ends_call() && self.follows_data(start) => {
                return self.explain(now);
            }
            // Some stations send one before each packet.
            Unit::Voice(voice) if voice.ends_call() => self.terminated = true,
            Unit::Voice(_) => self.voice_heard = true,
            _ => (self.terminated, self.last_data) = (false, Some(now)),
        }
        self.voice_heard |= lead > DATA_LEAD.max(self.longest_collision());
        self.explain(now);
        self.crowding = (0.99 * self.crowding).max(1.0);
        (self.last_use, self.just_responded, self.awaiting) = (now, false, false);
        self.unsure_until = now;
    }

    /// The carrier so far is accounted for.
    pub fn explain(&mut self, now: Time) {
        (self.unexplained, self.data_until) = (Some(Duration::ZERO), now + DATA_TAIL);
    }

    pub fn transmitted(&mut self, now: Time, only_responses: bool, awaits_answer: bool) {
        self.explain(now);
        (self.last_use, self.unkeyed_at, self.last_data) = (now, Some(now), Some(now));
        (self.just_responded, self.awaiting) = (only_responses, awaits_answer);
        self.backoff = None;
    }

    /// The transmitter found the channel taken after all.
    pub fn deferred(&mut self) {
        self.unexplained.get_or_insert_default();
        self.just_responded = false;
        self.backoff = None;
    }

    /// Whether data could go, but for its random wait.
    pub fn is_open(&self, now: Time, rules: &Rules) -> bool {
        self.is_free(now, DATA_GAP, rules)
    }

    pub fn is_crowded(&self) -> bool {
        self.endpoint.is_station() && self.collisions > CROWD
    }

    pub fn is_thronged(&self) -> bool {
        self.endpoint.is_station() && self.collisions > THRONG
    }

    /// In a crowd each key-up spoils some radio's packet, so the station makes as few as it can;
    /// unless it has been told that its radios need a pause between packets.
    pub fn may_bundle(&self, rules: &Rules) -> bool {
        self.is_crowded() && rules.listen < RESPONSE_WINDOW
    }

    /// For something that has been tried `tries` times.
    pub fn may_key(
        &mut self,
        now: Time,
        haste: Haste,
        tries: u32,
        rules: &Rules,
        rng: &mut impl Rng,
    ) -> bool {
        let in_a_crowd = self.is_crowded();
        let at_once = match haste {
            Haste::Alarm => true,
            // One that has been held up may not be the only one, and takes its turn like data.
            Haste::Response(since) => {
                in_a_crowd || self.last_use.max(self.hang_until) - since <= DATA_TAIL
            }
            Haste::InACrowd => in_a_crowd && !self.awaiting,
            Haste::None => false,
        };
        if at_once {
            self.is_free(now, TURNAROUND, rules)
        } else {
            self.may_send(now, tries, rules, rng)
        }
    }

    fn may_send(&mut self, now: Time, tries: u32, rules: &Rules, rng: &mut impl Rng) -> bool {
        // Everyone else is waiting out the data gap, so the answer to a query can follow its ACK.
        if self.endpoint.is_station() && self.just_responded && now - self.clear_since < DATA_GAP {
            return self.is_free(now, TURNAROUND, rules);
        }
        let slots = if self.endpoint.is_station() {
            STATION_SLOTS
        } else {
            MOBILE_SLOTS * self.crowding.max(2_f32.powi(tries.min(3) as i32))
        } as u32;
        let already_free = if self.unexplained.is_some() {
            Duration::ZERO
        } else {
            now - (self.free_since() + DATA_GAP)
        };
        let backoff = *self.backoff.get_or_insert_with(|| {
            (SLOT * rng.random_range(0..slots)).max(whole_slots(already_free)) - already_free
        });
        let gap = if self.awaiting { RESPONSE_WINDOW } else { DATA_GAP };
        backoff.is_zero() && self.is_free(now, gap, rules)
    }

    fn free_since(&self) -> Time {
        self.clear_since.max(self.hang_until)
    }

    fn is_free(&self, now: Time, gap: Duration, rules: &Rules) -> bool {
        let listened = self.unkeyed_at.is_none_or(|unkeyed| now - unkeyed >= rules.listen);
        let is_sure = self.unexplained.is_none() && now >= self.unsure_until;
        is_sure && listened && now >= self.free_since() + gap
    }
}

/// Rounds up. Senders that start only on a slot's edge can collide in one slot, not in two.
fn whole_slots(time: Duration) -> Duration {
    SLOT * time.as_nanos().div_ceil(SLOT.as_nanos()).min(u32::MAX.into()) as u32
}
