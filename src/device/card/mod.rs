//! The sound card, through cpal. Its callbacks never allocate, lock or wait: they use only
//! wait-free rings and atomics.

mod capture;
mod choose;
mod player;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use std::time::Duration;

use cpal::ErrorKind;

use self::capture::Capture;
pub use self::choose::{Listing, Side, list};
use self::player::Player;
use super::rig::AudioPath;
use crate::settings::Audio;
use crate::station::ports::{Fault, Playback};

/// What a stream's error callback has seen.
#[derive(Default)]
struct Trouble {
    lost: AtomicBool,
    glitches: AtomicU32,
}

impl Trouble {
    fn callback(self: Arc<Trouble>) -> impl FnMut(cpal::Error) + Send + 'static {
        move |error| match error.kind() {
            ErrorKind::RealtimeDenied => {}
            ErrorKind::Xrun => drop(self.glitches.fetch_add(1, Ordering::Relaxed)),
            // A stream moved to another card is lost too: that card is not wired to the radio.
            _ => self.lost.store(true, Ordering::Relaxed),
        }
    }
}

pub struct Card {
    capture: Capture,
    /// Not opened for a station that only listens.
    player: Option<Player>,
}

impl Card {
    pub fn open(settings: &Audio, with_output: bool) -> Result<Card, Fault> {
        let player = with_output.then(|| Player::open(settings)).transpose()?;
        Ok(Card { capture: Capture::open(settings)?, player })
    }
}

impl AudioPath for Card {
    fn read(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        self.player.as_mut().map_or(Ok(()), Player::health)?;
        self.capture.read(audio)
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

    fn trim(&mut self, gain: f32) {
        self.player.iter().for_each(|player| player.trim(gain));
    }

    fn stop(&mut self) {
        self.player.iter_mut().for_each(Player::stop);
    }

    fn silence_advice(&self) -> String {
        "The sound card has not started to deliver audio.".to_owned()
    }
}

/// Calls a function that is generic over the sample type with the one that the card uses.
macro_rules! with_sample_type {
    ($format:expr, $function:ident($($argument:expr),*)) => {
        match $format {
            cpal::SampleFormat::I16 => $function::<i16>($($argument),*),
            cpal::SampleFormat::I24 => $function::<cpal::I24>($($argument),*),
            cpal::SampleFormat::I32 => $function::<i32>($($argument),*),
            cpal::SampleFormat::U16 => $function::<u16>($($argument),*),
            cpal::SampleFormat::U8 => $function::<u8>($($argument),*),
            cpal::SampleFormat::I8 => $function::<i8>($($argument),*),
            cpal::SampleFormat::F64 => $function::<f64>($($argument),*),
            _ => $function::<f32>($($argument),*),
        }
    };
}
use with_sample_type;
