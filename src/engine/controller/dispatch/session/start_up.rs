//! How far a radio has got from being switched on to being ready.
//!
//! An APX radio will not even try to send a text until it has been told that there is a text
//! server. So three seconds after a radio's first registration, the station announces its server.
//! It repeats that every 5 s until the radio answers, five times at most. It also announces after a
//! later registration, if the radio has not answered since the station started.

use std::time::Duration;

use crate::clock::Time;

/// A Motorola's presence follows its registration. If that never comes, this long is enough.
const PRESENCE_PATIENCE: Duration = Duration::from_secs(8);
/// These two are what a server that has met radios waits.
const AFTER_ACCEPTING: Duration = Duration::from_secs(3);
const BEFORE_REPEATING: Duration = Duration::from_secs(5);
/// Then it waits for the radio's next presence registration.
const MOST_ANNOUNCEMENTS: u32 = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum StartUp {
    /// It has none, or had it before the station started.
    #[default]
    Unknown,
    /// Its presence is awaited until then.
    Registered(Time),
    /// Its presence is being accepted.
    Accepting,
    /// Until it has been told of the text server, an APX fails a send without keying.
    Announcing {
        due: Time,
        sent: u32,
    },
    Ready,
}

impl StartUp {
    pub fn registered(now: Time) -> StartUp {
        StartUp::Registered(now + PRESENCE_PATIENCE)
    }

    pub fn accepted(now: Time) -> StartUp {
        StartUp::Announcing { due: now + AFTER_ACCEPTING, sent: 0 }
    }

    /// The link has finished with an announcement.
    pub fn announced(&mut self, now: Time) {
        if let StartUp::Announcing { due, sent } = self {
            (*due, *sent) = (now + BEFORE_REPEATING, *sent + 1);
        }
    }

    /// Since when an announcement has been due.
    pub fn announcement(self, now: Time) -> Option<Time> {
        let StartUp::Announcing { due, sent: ..MOST_ANNOUNCEMENTS } = self else { return None };
        (now >= due).then_some(due)
    }

    /// A radio's silence says nothing while it `is_held_up`, by the station or by a crowd.
    pub fn tick(&mut self, now: Time, is_held_up: bool) {
        match self {
            StartUp::Registered(_) if is_held_up => *self = StartUp::registered(now),
            StartUp::Announcing { due, sent: 1.. } if is_held_up && now < *due => {
                *due = now + BEFORE_REPEATING;
            }
            StartUp::Registered(due) | StartUp::Announcing { due, sent: MOST_ANNOUNCEMENTS }
                if now >= *due =>
            {
                *self = StartUp::Unknown;
            }
            _ => {}
        }
    }

    /// Whether its programs are running, as far as can be told. Until they are, its link
    /// acknowledges a text and then drops it.
    pub fn is_present(self) -> bool {
        !matches!(self, StartUp::Registered(_) | StartUp::Accepting)
    }

    /// One that leaves the first announcement unanswered may have no screen.
    pub fn is_over(self) -> bool {
        self.is_present() && !matches!(self, StartUp::Announcing { sent: ..2, .. })
    }
}
