//! Keeps a stream moving: paces it, so that it cannot spin whatever the device reports, and tells a
//! passing error from a lost card.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use rustix::io::Errno;

use crate::device::audio::card::stream::Status;

/// A card that fails this many times with no audio in between is lost. A count, not a time, because
/// a loaded machine may not run the thread for a while.
const MOST_FAILURES: u32 = 10;
/// After a second failure, to let whatever it is pass.
const RESPITE: Duration = Duration::from_millis(40);
/// The PulseAudio plug-in loses count of audio left unread for a whole buffer. It then says that it
/// is ready for ever, and all that it delivers is late. Once or twice may be only a race.
const MOST_FALSE_ALARMS: u32 = 2;
/// No real card's clock is this fast. A device with no clock at all is held to it.
const FASTEST_CLOCK: f64 = 1.02;

#[derive(Clone, Copy, Debug)]
pub enum Turn {
    Moved(Duration),
    TimedOut,
    /// The device said that it was ready, and was not.
    FalseAlarm,
}

impl Turn {
    pub fn nothing(ready: bool) -> Turn {
        if ready { Turn::FalseAlarm } else { Turn::TimedOut }
    }
}

/// One direction of a card.
pub trait Pump {
    /// Waits for about a period at most, and moves all the audio that it can.
    fn turn(&mut self) -> alsa::Result<Turn>;

    /// Discards what is buffered, and begins again.
    fn restart(&mut self) -> alsa::Result<()>;
}

/// The error of an overrun or underrun.
pub fn gap(function: &'static str) -> alsa::Error {
    alsa::Error::new(function, Errno::PIPE.raw_os_error())
}

/// Returns when told to stop, or with the error that lost the card.
pub fn keep_running(
    pump: &mut dyn Pump,
    status: &Status,
    period: Duration,
    buffer: Duration,
) -> alsa::Result<()> {
    let (start, mut moved) = (Instant::now(), Duration::ZERO);
    let (mut failures, mut false_alarms) = (0, 0);
    // A quarter of a period is too little to delay anything, and enough to prevent a spin.
    let pause = period / 4;
    while !status.stop.load(Ordering::Relaxed) {
        let began = Instant::now();
        let error = match pump.turn() {
            Ok(Turn::Moved(length)) => {
                (moved, failures, false_alarms) = (moved + length, 0, 0);
                let allowed = start.elapsed().mul_f64(FASTEST_CLOCK) + 2 * buffer;
                std::thread::sleep(moved.saturating_sub(allowed));
                continue;
            }
            Ok(Turn::FalseAlarm) if false_alarms >= MOST_FALSE_ALARMS => gap("snd_pcm_wait"),
            Ok(turn) => {
                false_alarms += u32::from(matches!(turn, Turn::FalseAlarm));
                std::thread::sleep(pause.saturating_sub(began.elapsed()));
                continue;
            }
            Err(error) => error,
        };
        let errno = Errno::from_raw_os_error(error.errno());
        if matches!(errno, Errno::AGAIN | Errno::INTR) {
            std::thread::sleep(pause);
            continue;
        }
        (failures, false_alarms) = (failures + 1, 0);
        if errno == Errno::NODEV || failures >= MOST_FAILURES {
            return Err(error);
        } else if failures == 1 {
            tracing::debug!("a gap in the audio: {error}");
            status.gaps.fetch_add(1, Ordering::Relaxed);
        } else {
            std::thread::sleep(RESPITE);
        }
        // If this fails, so does the next turn.
        pump.restart().ok();
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::ms;

    const MOVED: Result<Turn, Errno> = Ok(Turn::Moved(ms(1)));

    struct Script<'a> {
        turns: &'a [Result<Turn, Errno>],
        status: &'a Status,
        restarts: u32,
    }

    impl Pump for Script<'_> {
        fn turn(&mut self) -> alsa::Result<Turn> {
            let turn = *self.turns.split_off_first().unwrap();
            self.status.stop.store(self.turns.is_empty(), Ordering::Relaxed);
            turn.map_err(|errno| alsa::Error::new("script", errno.raw_os_error()))
        }

        fn restart(&mut self) -> alsa::Result<()> {
            self.restarts += 1;
            Ok(())
        }
    }

    /// Whether the card was kept, its gaps, and its restarts.
    fn outcome(turns: &[Result<Turn, Errno>]) -> (bool, u64, u32) {
        let status = Status::default();
        let mut script = Script { turns, status: &status, restarts: 0 };
        let kept = keep_running(&mut script, &status, ms(1), ms(100)).is_ok();
        (kept, status.gaps.load(Ordering::Relaxed), script.restarts)
    }

    #[test]
    fn passing_errors_are_gaps_and_not_a_lost_card() {
        assert_eq!(outcome(&[Err(Errno::IO), MOVED].repeat(30)), (true, 30, 30));
        assert_eq!(outcome(&[Err(Errno::PIPE), Err(Errno::IO), MOVED]), (true, 1, 2));
        assert_eq!(outcome(&[Err(Errno::INTR), Err(Errno::AGAIN), MOVED]), (true, 0, 0));
    }

    #[test]
    fn an_unplugged_card_or_an_error_that_stays_is_a_lost_card() {
        assert!(!outcome(&[MOVED, Err(Errno::NODEV), MOVED]).0);
        assert!(!outcome(&[Err(Errno::IO); 30]).0);
    }

    #[test]
    fn a_device_that_stays_ready_with_nothing_is_restarted() {
        assert_eq!(outcome(&[Ok(Turn::FalseAlarm), MOVED].repeat(5)), (true, 0, 0));
        assert_eq!(outcome(&[Ok(Turn::TimedOut); 20]), (true, 0, 0));
        assert_eq!(outcome(&[Ok(Turn::FalseAlarm); 3]), (true, 1, 1));
    }
}
