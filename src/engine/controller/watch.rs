//! Why the channel is busy, and whether the station can get a word in.
//!
//! A `channel` alarm is raised in three cases:
//!
//! - The station has had something to send for 55 s and could not send it. The cause may be calls,
//!   data, missing audio, the duty limit or inhibit. The alarm stands even after that traffic has
//!   expired, until the station transmits or could. A station with no PTT method never has anything
//!   to send.
//! - There is nothing to send, but the channel has been busy for 200 s with no P25 on it.
//! - Two transmissions in a row were broken. That stands until one succeeds.

use std::time::Duration;

use super::recorder::Recorder;
use crate::clock::{Time, ms};
use crate::engine::log::{Direction, Kind, LogEntry, Outcome};
use crate::engine::{AlarmKind, Lamps};
use crate::link::{LONGEST_TAIL, Occupancy, Transmitted};
use crate::modem::carrier::Busy;

/// With traffic waiting: several times a usual call, and a little less than a message's life, so
/// that the alarm is up before the first failure.
const MUTE: Duration = Duration::from_secs(55);
/// With none: longer than any radio's time-out timer lets a call last.
const STUCK: Duration = Duration::from_secs(200);
/// One broken key-up can be an underrun. This many in a row is a transmitter that does not work.
const MOST_BROKEN: u32 = 2;
const BROKEN_ALARM: &str = "Transmissions are failing, so nothing is being sent. Check the PTT device and the sound output. This clears when one succeeds.";
/// A carrier with no P25 on it for this long is taken for analog voice.
const SHORTEST_ANALOG_CALL: Duration = ms(1000);
/// The console gives the reason once the channel has been busy this long, and holds each as long.
const READABLE: Duration = ms(500);
/// The log gives it after this long, if it is holding up traffic or is not an ordinary call.
const NOTEWORTHY: Duration = ms(2000);

pub fn occupancy(busy: Option<Busy>) -> Occupancy {
    match busy {
        None => Occupancy::Free,
        Some(Busy::Listening | Busy::Silence) => Occupancy::Doubtful,
        Some(Busy::Carrier) => Occupancy::Bare,
        Some(Busy::Frame | Busy::Signal | Busy::Line | Busy::Strength | Busy::NoAudio) => {
            Occupancy::Taken
        }
    }
}

/// How things stand after one report from the radio.
pub struct Outlook {
    pub lamps: Lamps,
    /// Something is waiting to be sent.
    pub owed: bool,
    /// The channel is free, with no hang time left to run.
    pub open: bool,
    /// Why the station may not transmit, whatever the channel is doing.
    pub forbidden: Option<&'static str>,
}

/// One unbroken time for which the channel is busy.
#[derive(Default)]
struct Spell {
    length: Duration,
    /// Since the last P25 frame: all of it, and what of that was somebody's carrier.
    unframed: Duration,
    carrier: Duration,
    /// The weightiest reason lately, for how long it has been gathered, and the one before it.
    gathering: (Option<Busy>, Duration),
    reason: Option<Busy>,
    logged: bool,
}

#[derive(Default)]
pub struct Watch {
    spell: Spell,
    /// When a frame was last heard or sent.
    last_frame: Option<Time>,
    /// Since when something has been owed and nothing could be sent. It outlasts the traffic itself,
    /// which expires.
    held_since: Option<Time>,
    broken_in_a_row: u32,
    /// The first cause is kept, so that one trouble makes one alarm.
    alarm: Option<String>,
}

impl Watch {
    pub fn reason(&self) -> Option<Busy> {
        self.spell.reason
    }

    pub fn in_analog_call(&self) -> bool {
        self.spell.carrier >= SHORTEST_ANALOG_CALL
    }

    /// The operator has done something about it.
    pub fn restart(&mut self) {
        self.spell = Spell::default();
    }

    pub fn transmitted(&mut self, now: Time, outcome: Transmitted) {
        match outcome {
            Transmitted::Sent => {
                (self.held_since, self.last_frame, self.broken_in_a_row) = (None, Some(now), 0);
            }
            Transmitted::Broken => self.broken_in_a_row = self.broken_in_a_row.saturating_add(1),
            Transmitted::Deferred => {}
        }
    }

    /// `length` is the time since the last update.
    pub fn update(&mut self, length: Duration, outlook: &Outlook, recorder: &mut Recorder) {
        let (Lamps { busy, sync, .. }, now) = (outlook.lamps, recorder.now);
        if sync {
            self.last_frame = Some(now);
        }
        if busy.is_none() || sync {
            self.end_carrier(recorder);
        }
        match busy {
            Some(why) => self.extend(now, length, why),
            None => self.spell = Spell::default(),
        }
        self.explain(outlook, recorder);
        self.watch_for_muteness(now, outlook);
        recorder.alarm(AlarmKind::Channel, self.alarm.clone(), false);
    }

    fn extend(&mut self, now: Time, length: Duration, why: Busy) {
        let spell = &mut self.spell;
        spell.length += length;
        // A missing sound card has an alarm of its own.
        if !matches!(why, Busy::Frame | Busy::NoAudio) {
            spell.unframed += length;
        }
        let tail = self.last_frame.is_some_and(|frame| {
            now - frame < LONGEST_TAIL.min(spell.length + READABLE) && spell.carrier < READABLE
        });
        if matches!(why, Busy::Signal | Busy::Line | Busy::Strength)
            || (why == Busy::Carrier && !tail)
        {
            spell.carrier += length;
        }
        // Speech has pauses, and frames have gaps between them.
        let (weightiest, gathered) = spell.gathering;
        spell.gathering = (Some(weightiest.map_or(why, |other| other.min(why))), gathered + length);
        if spell.gathering.1 >= READABLE {
            spell.reason = std::mem::take(&mut spell.gathering).0;
        }
    }

    fn end_carrier(&mut self, recorder: &mut Recorder) {
        let (length, carrier) = (self.spell.unframed, self.spell.carrier);
        (self.spell.unframed, self.spell.carrier) = Default::default();
        if carrier >= SHORTEST_ANALOG_CALL {
            let summary = format!("Analog call or other carrier, {:.1} s", length.as_secs_f32());
            recorder.log(LogEntry::new(Direction::In, None, Kind::Voice, Outcome::Heard, summary));
        }
    }

    fn explain(&mut self, outlook: &Outlook, recorder: &mut Recorder) {
        let spell = &mut self.spell;
        let Some(why) = spell.reason.filter(|_| spell.length >= NOTEWORTHY && !spell.logged) else {
            return;
        };
        let usual =
            matches!(why, Busy::Frame | Busy::Signal | Busy::Carrier | Busy::Line | Busy::Strength);
        if outlook.owed || !usual || spell.unframed >= MUTE {
            let what = if outlook.owed { "Waiting to send" } else { "Busy" };
            let summary = format!("{what}: {}", why.reason());
            recorder.log(LogEntry::new(
                Direction::In,
                None,
                Kind::Channel,
                Outcome::Heard,
                summary,
            ));
            spell.logged = true;
        }
    }

    fn watch_for_muteness(&mut self, now: Time, outlook: &Outlook) {
        if outlook.owed {
            self.held_since.get_or_insert(now);
        } else if outlook.open && outlook.forbidden.is_none() {
            self.held_since = None;
        }
        let mute = self.held_since.is_some_and(|since| now - since > MUTE);
        if self.broken_in_a_row >= MOST_BROKEN {
            self.alarm.get_or_insert_with(|| BROKEN_ALARM.to_owned());
        } else if !mute && self.spell.unframed <= STUCK {
            self.alarm = None;
        } else if self.alarm.is_none() {
            let trouble = match mute {
                true => "Traffic has waited about a minute, and nothing can be sent",
                false => "The channel has been busy for over three minutes, so nothing can be sent",
            };
            let why = self.spell.reason.or(outlook.lamps.busy);
            self.alarm = Some(match (outlook.forbidden.filter(|_| mute), why) {
                (Some(reason), _) => format!("{trouble}: {reason}."),
                (None, Some(why)) => format!("{trouble}: {}. {}", why.reason(), advice(why)),
                (None, None) => format!("{trouble}: no transmission has got through a gap."),
            });
        }
    }
}

fn advice(why: Busy) -> &'static str {
    match why {
        Busy::Frame => "Look for a stuck radio, or a site that transmits all the time.",
        Busy::Signal | Busy::Carrier | Busy::Listening => {
            "Listen for a stuck carrier. If the channel is clear, choose Relearn idle channel in \
             Settings."
        }
        Busy::Silence => {
            "Check that it is on and plugged in. If its squelch has been closed, key any P25 radio, \
             or choose Relearn idle channel in Settings."
        }
        Busy::Line => "If the channel is clear, check the line's wiring and polarity.",
        Busy::Strength => {
            "If the channel is clear, key a P25 radio so that the SDR can find it, or raise sdr.squelch_db."
        }
        Busy::NoAudio => "Check the sound input.",
    }
}
