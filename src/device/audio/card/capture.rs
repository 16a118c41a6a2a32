//! Audio from the radio.

use std::sync::atomic::Ordering;
use std::time::Instant;

use rtrb::Consumer;

use super::intake::Intake;
use super::side::Side;
use super::stream::{Request, Stream};
use super::system;
use crate::clock::SAMPLE_RATE;
use crate::device::audio::resampler::Resampler;
use crate::engine::Halt;
use crate::engine::ports::Fault;
use crate::settings::Audio;

pub struct Capture {
    stream: Stream,
    ring: Consumer<f32>,
    resampler: Resampler,
    last_audio: Instant,
}

impl Capture {
    pub fn open(settings: &Audio, halt: &Halt) -> Result<Capture, Fault> {
        // A short period, because it delays carrier sense.
        let period = settings.buffer_ms.ms() / 2;
        let request = Request { side: Side::Input, name: settings.input.clone(), period };
        let (channel, reader) = (settings.input_channel, std::thread::current());
        let (stream, (rate, ring)) = Stream::open(request, halt, move |opening| {
            system::capture(opening, |shape| {
                let (intake, ring) = Intake::new(shape, channel, opening.status.clone(), reader);
                (intake, (shape.rate, ring))
            })
        })?;
        let resampler = Resampler::new(rate, SAMPLE_RATE)?;
        Ok(Capture { stream, ring, resampler, last_audio: Instant::now() })
    }

    pub fn read(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        if let Ok(arrived) = self.ring.read_chunk(self.ring.slots().max(1)) {
            self.last_audio = Instant::now();
            let (first, second) = arrived.as_slices();
            self.resampler.push(first, audio)?;
            self.resampler.push(second, audio)?;
            arrived.commit_all();
        }
        self.stream.health(self.last_audio.elapsed())
    }

    pub fn take_overruns(&mut self) -> u64 {
        self.stream.status.gaps.swap(0, Ordering::Relaxed)
    }
}
