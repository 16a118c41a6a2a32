//! Watches the channel as a whole: how much it is used, analog calls, and a carrier that is stuck.

use std::time::Duration;

use super::Controller;
use crate::clock::{Time, ms};
use crate::station::AlarmKind;
use crate::station::activity::Lane;
use crate::station::log::{Direction, LogEntry, Outcome};

/// Longer than any radio's time-out timer lets a call last.
const STUCK: Duration = Duration::from_secs(200);
/// A carrier with no P25 on it for this long is taken for analog voice.
const SHORTEST_ANALOG_CALL: Duration = ms(1000);
const STUCK_ADVICE: &str = "The channel has been busy for over three minutes, so nothing is being sent. Look for a \
    stuck carrier or a receiver that is off. If you have changed the squelch or the input level, choose \
    Relearn idle channel in Settings, or restart.";

impl Controller {
    /// `before` is the time of the last report.
    pub(super) fn watch_channel(&mut self, before: Time) {
        let (lamps, wall) = (self.lamps, self.recorder.wall);
        let unexplained = before - self.last_explained;
        let analog = unexplained >= SHORTEST_ANALOG_CALL;
        if !lamps.busy || lamps.sync {
            self.last_explained = self.now;
            if analog {
                let summary =
                    format!("Analog call or other carrier, {:.1} s", unexplained.as_secs_f32());
                self.recorder.log(LogEntry::new(
                    Direction::In,
                    None,
                    "voice",
                    Outcome::Heard,
                    summary,
                ));
            }
        }
        if analog || self.calls.current().is_some() {
            self.activity.mark(wall, Lane::Voice);
        }
        if lamps.ptt {
            self.activity.mark(wall, Lane::DataOut);
        }
        self.activity.listened(wall, self.now - before, lamps.busy || lamps.ptt);
        self.alarm(
            AlarmKind::Channel,
            (unexplained > STUCK).then(|| STUCK_ADVICE.to_owned()),
            false,
        );
    }
}
