//! A recording in the place of a radio.

use std::collections::VecDeque;

use super::Recording;
use crate::device::audio::wav::WavWriter;
use crate::engine::ports::{Fault, Playback, Radio};

/// Silence follows its end.
pub struct Replay {
    recording: Recording,
    input: VecDeque<f32>,
    playing: VecDeque<f32>,
    keyed: bool,
    /// What would have gone on the air, sample for sample beside the input.
    transmitted: Option<WavWriter>,
    /// Silence past the end of the input, which is written only if a transmission follows it.
    unwritten: usize,
}

impl Replay {
    /// 2 ms.
    const STEP: usize = 96;

    pub fn new(recording: Recording, transmitted: Option<WavWriter>) -> Replay {
        Replay {
            recording,
            input: VecDeque::new(),
            playing: VecDeque::new(),
            keyed: false,
            transmitted,
            unwritten: 0,
        }
    }

    pub fn finish(self) -> Result<(), Fault> {
        self.transmitted.map_or(Ok(()), WavWriter::finish)
    }
}

impl Radio for Replay {
    fn receive(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        let ended = self.has_ended();
        let count = if ended {
            audio.extend([0.0; Replay::STEP]);
            Replay::STEP
        } else {
            while self.input.len() <= Replay::STEP
                && let Some(more) = self.recording.read()?
            {
                self.input.extend(more);
            }
            let count = self.input.len().min(Replay::STEP);
            audio.extend(self.input.drain(..count));
            count
        };
        let sent = |_| self.playing.pop_front().filter(|_| self.keyed).unwrap_or(0.0);
        let mut sent: Vec<f32> = (0..count).map(sent).collect();
        if ended && !self.keyed {
            self.unwritten += count;
            return Ok(());
        }
        sent.splice(..0, vec![0.0; std::mem::take(&mut self.unwritten)]);
        self.transmitted.as_mut().map_or(Ok(()), |writer| writer.write(&sent))
    }

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault> {
        self.playing = audio.into();
        Ok(())
    }

    fn playback(&mut self) -> Playback {
        if self.playing.is_empty() { Playback::Finished } else { Playback::Playing }
    }

    fn stop(&mut self) {
        self.playing.clear();
    }

    fn key(&mut self, keyed: bool) -> Result<(), Fault> {
        self.keyed = keyed;
        Ok(())
    }

    fn has_ended(&self) -> bool {
        self.recording.ended && self.input.is_empty()
    }
}
