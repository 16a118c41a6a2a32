//! What a sound card and UDP audio have in common.

use std::time::Duration;

use crate::engine::ports::{Fault, Playback, REST};

/// Between looks while PTT waits on something that gives no notice.
pub const BRISK: Duration = Duration::from_millis(1);
/// Between looks otherwise: short beside the time that carrier sense takes.
pub const RELAXED: Duration = Duration::from_millis(8);

/// The audio half of a radio.
pub trait AudioPath {
    /// Waits until there may be audio to read, or news of what is playing.
    fn wait(&mut self, playing: bool) {
        std::thread::park_timeout(if playing { BRISK } else { RELAXED });
    }

    /// Waits for [`REST`], whatever audio comes.
    fn rest(&mut self) {
        std::thread::park_timeout(REST);
    }

    /// Appends what has arrived, without waiting.
    fn read(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault>;

    /// If audio comes in long pieces, how long they are.
    fn long_piece(&self) -> Option<Duration> {
        None
    }

    fn take_overruns(&mut self) -> u64 {
        0
    }

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault>;

    fn playback(&mut self) -> Playback;

    fn output_delay(&self) -> Duration {
        Duration::ZERO
    }

    /// How old the audio last read is.
    fn input_delay(&self) -> Duration {
        Duration::ZERO
    }

    fn trim(&mut self, gain: f32);

    fn stop(&mut self);

    /// What to tell the operator if no audio is arriving.
    fn silence_advice(&self) -> String;
}
