//! Audio from the radio.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{FromSample, SizedSample, Stream};
use rtrb::{Consumer, Producer, RingBuffer};

use super::choose::{Choice, Side, choose};
use super::{Trouble, with_sample_type};
use crate::clock::SAMPLE_RATE;
use crate::device::resampler::Resampler;
use crate::settings::{Audio, InputChannel};
use crate::station::ports::Fault;

/// A sound server can take this long to start a stream.
const STALLED: Duration = Duration::from_secs(3);

pub struct Capture {
    name: String,
    _stream: Stream,
    /// Holds two seconds. If the DSP thread is later than that, the newest audio is lost.
    ring: Consumer<f32>,
    resampler: Resampler,
    trouble: Arc<Trouble>,
    last_audio: Instant,
}

impl Capture {
    pub fn open(settings: &Audio) -> Result<Capture, Fault> {
        // A short buffer, because it delays carrier sense.
        let choice = choose(Side::Input, &settings.input, settings.buffer_ms.0 / 2)?;
        let (producer, ring) = RingBuffer::new(2 * choice.config.sample_rate as usize);
        let channel = usize::from(
            settings.input_channel == InputChannel::Right && choice.config.channels > 1,
        );
        let trouble = Arc::new(Trouble::default());
        let stream =
            with_sample_type!(choice.format, start(&choice, channel, producer, trouble.clone()));
        Ok(Capture {
            _stream: stream.map_err(|error| Side::Input.fault(&settings.input, &error))?,
            name: settings.input.clone(),
            ring,
            resampler: Resampler::new(choice.config.sample_rate, SAMPLE_RATE)?,
            trouble,
            last_audio: Instant::now(),
        })
    }

    pub fn read(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        let arrived: Vec<f32> =
            self.ring.read_chunk(self.ring.slots()).into_iter().flatten().collect();
        if !arrived.is_empty() {
            self.last_audio = Instant::now();
        }
        if self.trouble.lost.load(Ordering::Relaxed) || self.last_audio.elapsed() > STALLED {
            return Err(Fault(format!(
                "The sound input {:?} has stopped. It will be reopened when it is back.",
                self.name
            )));
        }
        self.resampler.push(&arrived, audio)
    }
}

fn start<T: SizedSample>(
    choice: &Choice,
    channel: usize,
    mut ring: Producer<f32>,
    trouble: Arc<Trouble>,
) -> Result<Stream, cpal::Error>
where
    f32: FromSample<T>,
{
    let channels = usize::from(choice.config.channels);
    let callback = move |data: &[T], _: &cpal::InputCallbackInfo| {
        for frame in data.chunks_exact(channels) {
            ring.push(frame[channel].to_sample()).ok();
        }
    };
    let stream =
        choice.device.build_input_stream(choice.config, callback, trouble.callback(), None)?;
    stream.play().map(|()| stream)
}
