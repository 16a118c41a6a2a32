//! A recording in the place of a receiver, which the operator can pause and move about in.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

use super::{Recording, Request};
use crate::clock::SAMPLE_RATE;
use crate::engine::ports::{Fault, Playback, REST, Radio};
use crate::modem::iq::Width;
use crate::modem::measure::Calibration;

/// 2 ms.
const STEP: usize = 96;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Control {
    Pause(bool),
    /// To this second.
    Seek(u64),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub second: u64,
    /// Some formats do not say.
    pub seconds: Option<u64>,
    pub paused: bool,
}

#[derive(Default)]
struct State {
    progress: Option<Progress>,
    seek: Option<u64>,
}

/// Joins a player to whoever controls it.
#[derive(Clone, Default)]
pub struct Transport(Arc<Mutex<State>>);

impl Transport {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` unless a recording is open.
    pub fn progress(&self) -> Option<Progress> {
        self.state().progress
    }

    pub fn control(&self, control: Control) {
        let State { progress: Some(progress), seek } = &mut *self.state() else { return };
        match control {
            Control::Pause(paused) => progress.paused = paused,
            Control::Seek(second) => (progress.second, *seek) = (second, Some(second)),
        }
    }
}

/// Silence follows its end, and nothing is transmitted.
pub struct Player {
    request: Request,
    recording: Recording,
    transport: Transport,
    input: VecDeque<f32>,
    /// In samples: how far it has got, and where it is to go on from.
    position: u64,
    wanted: u64,
}

impl Player {
    pub fn open(request: &Request, transport: Transport) -> Result<Player, Fault> {
        // The console both decodes and measures it.
        let recording = Recording::open(request, Width::Measuring)?;
        let seconds = recording.seconds().map(|seconds| seconds.ceil() as u64);
        transport.state().progress = Some(Progress { seconds, ..Progress::default() });
        Ok(Player {
            request: request.clone(),
            recording,
            transport,
            input: VecDeque::new(),
            position: 0,
            wanted: 0,
        })
    }

    pub fn calibration(&self) -> Option<Calibration> {
        self.recording.calibration()
    }

    /// Up to `count` samples, and none only at the end.
    fn take(&mut self, count: usize) -> Result<Vec<f32>, Fault> {
        while self.input.is_empty()
            && let Some(more) = self.recording.read()?
        {
            self.input.extend(more);
        }
        let count = count.min(self.input.len());
        self.position += count as u64;
        Ok(self.input.drain(..count).collect())
    }
}

impl Radio for Player {
    /// No format here has an index, so a seek reads its way there, a piece at each call.
    fn receive(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        let seek = self.transport.state().seek.take();
        if let Some(second) = seek {
            self.wanted = second.saturating_mul(SAMPLE_RATE.into());
            if self.wanted < self.position {
                self.recording = Recording::open(&self.request, Width::Measuring)?;
                (self.input, self.position) = (VecDeque::new(), 0);
            }
        }
        if self.position < self.wanted && !self.has_ended() {
            return self
                .take((self.wanted - self.position).min(SAMPLE_RATE.into()) as usize)
                .map(drop);
        }
        if self.transport.progress().is_some_and(|progress| progress.paused) {
            std::thread::sleep(REST);
        } else if self.has_ended() {
            audio.extend([0.0; STEP]);
        } else {
            audio.extend(self.take(STEP)?);
        }
        if let State { progress: Some(progress), seek: None } = &mut *self.transport.state() {
            progress.second = self.position.div_ceil(SAMPLE_RATE.into());
        }
        Ok(())
    }

    fn play(&mut self, _audio: Vec<f32>) -> Result<(), Fault> {
        Ok(())
    }

    fn playback(&mut self) -> Playback {
        Playback::Finished
    }

    fn stop(&mut self) {}

    fn key(&mut self, _keyed: bool) -> Result<(), Fault> {
        Ok(())
    }

    fn has_ended(&self) -> bool {
        self.recording.ended && self.input.is_empty()
    }

    fn warning(&self) -> Option<String> {
        self.has_ended().then(|| "The recording has ended.".to_owned())
    }
}
