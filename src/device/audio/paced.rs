//! Holds a simulated or recorded radio to real time.

use std::time::{Duration, Instant};

use crate::clock::span;
use crate::engine::ports::{Fault, Keying, Playback, REST, Radio};
use crate::modem::iq::Monitored;
use crate::settings::Settings;

/// Sleeping for less costs more than the work it spaces out.
const SHORTEST_SLEEP: Duration = Duration::from_millis(6);
/// After a stall, such as a suspend, no more than this is caught up.
const LONGEST_BACKLOG: Duration = Duration::from_millis(200);

pub struct Paced<R> {
    radio: R,
    /// When the audio given out so far would really have ended.
    due: Instant,
    resting: bool,
}

impl<R> Paced<R> {
    pub fn new(radio: R) -> Paced<R> {
        Paced { radio, due: Instant::now(), resting: false }
    }
}

impl<R: Radio> Radio for Paced<R> {
    fn receive(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        let ahead = self.due.saturating_duration_since(Instant::now());
        if ahead > if self.resting { REST } else { SHORTEST_SLEEP } {
            std::thread::sleep(ahead);
        }
        let before = audio.len();
        self.radio.receive(audio)?;
        self.due += self.due.elapsed().saturating_sub(LONGEST_BACKLOG) + span(audio.len() - before);
        Ok(())
    }

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault> {
        self.radio.play(audio)
    }

    fn playback(&mut self) -> Playback {
        self.radio.playback()
    }

    fn output_delay(&self) -> Duration {
        self.radio.output_delay()
    }

    fn trim(&mut self, gain: f32) {
        self.radio.trim(gain);
    }

    fn stop(&mut self) {
        self.radio.stop();
    }

    fn key(&mut self, keyed: bool) -> Result<(), Fault> {
        self.radio.key(keyed)
    }

    fn keying(&self) -> Option<Keying> {
        self.radio.keying()
    }

    fn carrier_line(&mut self) -> Option<bool> {
        self.radio.carrier_line()
    }

    fn take_monitored(&mut self) -> Vec<Monitored> {
        self.radio.take_monitored()
    }

    fn is_late(&self) -> bool {
        self.radio.is_late()
    }

    fn take_overruns(&mut self) -> u64 {
        self.radio.take_overruns()
    }

    fn has_ended(&self) -> bool {
        self.radio.has_ended()
    }

    fn warning(&self) -> Option<String> {
        self.radio.warning()
    }

    fn rest(&mut self, resting: bool) {
        self.resting = resting;
    }

    fn adjust(&mut self, settings: &Settings) {
        self.radio.adjust(settings);
    }
}
