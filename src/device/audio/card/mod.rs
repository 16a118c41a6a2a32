//! The sound card: through ALSA on Linux, and through cpal elsewhere. The code that moves its
//! samples never allocates, locks or waits for another thread: it uses wait-free rings and atomics.

pub mod alert;
mod callback;
mod capture;
mod intake;
#[cfg(target_os = "linux")]
mod linux;
mod listing;
mod player;
// Built for the tests on Linux too, so that it is known to compile.
#[cfg(any(test, not(target_os = "linux")))]
#[cfg_attr(target_os = "linux", expect(dead_code))]
mod portable;
mod side;
mod stream;
mod system;
#[cfg(any(test, not(target_os = "linux")))]
mod wasapi;

use std::time::{Duration, Instant};

use self::capture::Capture;
pub use self::listing::{CHIMES, chime_warning, default_output, list, try_list};
use self::player::Player;
pub use self::side::{Listing, Side};
use crate::device::audio::path::AudioPath;
use crate::engine::Halt;
use crate::engine::ports::{Fault, Playback, REST};
use crate::settings::Audio;

/// The longest wait for input. At the default buffer size, arriving audio always ends it sooner.
const LONGEST_WAIT: Duration = Duration::from_millis(30);

pub struct Card {
    /// Not opened for a station that only listens. First, so that it is silenced first.
    player: Option<Player>,
    /// Not opened if a software radio is the receiver.
    capture: Option<Capture>,
    /// Two of the input's longest periods: one to fill, and one in the system's hands.
    input_delay: Duration,
}

impl Card {
    /// It must be read on the thread that opens it. `halt` ends the wait for a card that is slow.
    pub fn open(
        settings: &Audio,
        with_input: bool,
        with_output: bool,
        halt: &Halt,
    ) -> Result<Card, Fault> {
        let player = with_output.then(|| Player::open(settings, halt)).transpose()?;
        Ok(Card {
            capture: with_input.then(|| Capture::open(settings, halt)).transpose()?,
            player,
            input_delay: 2 * settings.buffer_ms.ms().max(system::SHORTEST_PERIOD),
        })
    }
}

impl AudioPath for Card {
    fn wait(&mut self, _playing: bool) {
        let change = self.player.as_ref().and_then(Player::next_change);
        let left = |at: Instant| at.saturating_duration_since(Instant::now());
        // Arriving audio unparks this thread.
        std::thread::park_timeout(change.map_or(LONGEST_WAIT, left).min(LONGEST_WAIT));
    }

    fn rest(&mut self) {
        // The card's own audio would unpark it.
        if self.capture.is_some() {
            std::thread::sleep(REST)
        } else {
            std::thread::park_timeout(REST)
        }
    }

    fn read(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        self.player.as_mut().map_or(Ok(()), Player::health)?;
        self.capture.as_mut().map_or(Ok(()), |capture| capture.read(audio))
    }

    fn take_overruns(&mut self) -> u64 {
        self.capture.as_mut().map_or(0, Capture::take_overruns)
    }

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault> {
        self.player.as_mut().map_or(Ok(()), |player| player.play(&audio))
    }

    fn playback(&mut self) -> Playback {
        self.player.as_mut().map_or(Playback::Broken, Player::playback)
    }

    fn output_delay(&self) -> Duration {
        self.player.as_ref().and_then(Player::delay).unwrap_or_default()
    }

    fn input_delay(&self) -> Duration {
        self.input_delay
    }

    fn trim(&mut self, gain: f32) {
        self.player.iter().for_each(|player| player.trim(gain));
    }

    fn stop(&mut self) {
        self.player.iter_mut().for_each(Player::stop);
    }

    fn silence_advice(&self) -> String {
        "The sound card is not delivering audio.".to_owned()
    }
}
