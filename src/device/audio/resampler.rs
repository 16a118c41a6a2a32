//! Sample-rate conversion of a stream that comes in pieces of any size.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{
    Async, FixedAsync, Resampler as _, SincInterpolationParameters, SincInterpolationType,
    WindowFunction,
};

use crate::engine::ports::Fault;

/// Below this, the noise above the signal's band, which carrier sense listens to, is lost.
pub const LOWEST_LIVE_RATE: u32 = 16_000;
const CHUNK: usize = 128;

pub struct Resampler {
    /// `None` if the rates are equal.
    inner: Option<Async<f32>>,
    pending: Vec<f32>,
    /// Output still to be skipped, so that the result is not late by the filter's delay.
    delay: usize,
}

fn fault(error: impl std::fmt::Display) -> Fault {
    Fault(format!("cannot resample the audio: {error}"))
}

impl Resampler {
    pub fn new(from_hz: u32, to_hz: u32) -> Result<Resampler, Fault> {
        let length = 48 * from_hz.div_ceil(to_hz) as usize;
        let filter = SincInterpolationParameters::new(length, WindowFunction::Blackman2)
            .interpolation(SincInterpolationType::Linear);
        let ratio = f64::from(to_hz) / f64::from(from_hz);
        let inner = (from_hz != to_hz)
            .then(|| Async::new_sinc(ratio, 1.0, &filter, CHUNK, 1, FixedAsync::Input));
        let inner = inner.transpose().map_err(fault)?;
        Ok(Resampler {
            delay: inner.as_ref().map_or(0, Async::output_delay),
            inner,
            pending: Vec::new(),
        })
    }

    /// Appends to `output`.
    pub fn push(&mut self, input: &[f32], output: &mut Vec<f32>) -> Result<(), Fault> {
        let Some(inner) = &mut self.inner else {
            output.extend_from_slice(input);
            return Ok(());
        };
        self.pending.extend_from_slice(input);
        let room = inner.output_frames_max();
        let mut converted = vec![0.0; room];
        for chunk in self.pending.chunks_exact(CHUNK) {
            let from = InterleavedSlice::new(chunk, 1, CHUNK).map_err(fault)?;
            let mut to = InterleavedSlice::new_mut(&mut converted, 1, room).map_err(fault)?;
            let (_, written) = inner.process_into_buffer(&from, &mut to, None).map_err(fault)?;
            let skipped = self.delay.min(written);
            self.delay -= skipped;
            output.extend_from_slice(&converted[skipped..written]);
        }
        self.pending.drain(..self.pending.len() / CHUNK * CHUNK);
        Ok(())
    }

    /// Pushes out what the filter still holds.
    pub fn flush(&mut self, output: &mut Vec<f32>) -> Result<(), Fault> {
        if self.inner.is_some() { self.push(&[0.0; 2 * CHUNK], output) } else { Ok(()) }
    }
}
