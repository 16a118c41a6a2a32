//! Streams through cpal, for every system but Linux.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, Device, ErrorKind, FromSample, SampleFormat, SizedSample, StreamConfig,
    SupportedBufferSize, SupportedStreamConfigRange,
};

use super::callback::Callback;
use super::intake::Intake;
use super::side::{Obstacle, Side, host};
use super::stream::{Opening, Request, Shape, Status};
use super::wasapi::{self, Underruns};
use crate::clock::SAMPLE_RATE;
use crate::device::audio::resampler::LOWEST_LIVE_RATE;
use crate::engine::ports::Fault;

/// Best first.
const FORMATS: [SampleFormat; 8] = [
    SampleFormat::F32,
    SampleFormat::I32,
    SampleFormat::I24,
    SampleFormat::I16,
    SampleFormat::F64,
    SampleFormat::U16,
    SampleFormat::I8,
    SampleFormat::U8,
];

/// Calls a function that is generic over the sample type with the one that the card uses.
macro_rules! with_sample_type {
    ($format:expr, $function:ident($($argument:expr),*)) => {
        match $format {
            SampleFormat::I16 => $function::<i16>($($argument),*),
            SampleFormat::I24 => $function::<cpal::I24>($($argument),*),
            SampleFormat::I32 => $function::<i32>($($argument),*),
            SampleFormat::U16 => $function::<u16>($($argument),*),
            SampleFormat::U8 => $function::<u8>($($argument),*),
            SampleFormat::I8 => $function::<i8>($($argument),*),
            SampleFormat::F64 => $function::<f64>($($argument),*),
            _ => $function::<f32>($($argument),*),
        }
    };
}

pub fn capture<T>(
    opening: &Opening<T>,
    connect: impl FnOnce(Shape) -> (Intake, T),
) -> Result<(), Fault> {
    let choice = choose(&opening.request)?;
    let ((intake, ends), status) = (connect(choice.shape()), opening.status.clone());
    hold(with_sample_type!(choice.format, build_input(&choice, intake, status)), opening, ends)
}

pub fn play<T>(
    opening: &Opening<T>,
    connect: impl FnOnce(Shape) -> (Callback, T),
) -> Result<(), Fault> {
    let choice = choose(&opening.request)?;
    let ((callback, ends), status) = (connect(choice.shape()), opening.status.clone());
    hold(with_sample_type!(choice.format, build_output(&choice, callback, status)), opening, ends)
}

/// Starts the stream, and keeps it until told to stop.
fn hold<T>(
    stream: Result<cpal::Stream, cpal::Error>,
    opening: &Opening<T>,
    ends: T,
) -> Result<(), Fault> {
    let started = stream.and_then(|stream| stream.play().map(|()| stream));
    let _stream = started.map_err(|error| fault(&opening.request, &error))?;
    opening.succeed(ends);
    while !opening.status.stop.load(Ordering::Relaxed) {
        std::thread::park();
    }
    Ok(())
}

fn build_input<T: SizedSample>(
    choice: &Choice,
    mut intake: Intake,
    status: Arc<Status>,
) -> Result<cpal::Stream, cpal::Error>
where
    f32: FromSample<T>,
{
    let take = move |data: &[T], _: &cpal::InputCallbackInfo| {
        intake.take(data, 1, |sample| sample[0].to_sample());
    };
    choice.device.build_input_stream(choice.config, take, on_error(status), None)
}

fn build_output<T: SizedSample + FromSample<f32>>(
    choice: &Choice,
    mut callback: Callback,
    status: Arc<Status>,
) -> Result<cpal::Stream, cpal::Error> {
    let mut underruns = match choice.config.buffer_size {
        BufferSize::Fixed(ring_frames) if cfg!(windows) => Some(Underruns::new(ring_frames)),
        _ => None,
    };
    let for_fill = status.clone();
    let fill = move |data: &mut [T], info: &cpal::OutputCallbackInfo| {
        let frames = data.len() / callback.channels;
        if underruns.as_mut().is_some_and(|underruns| underruns.ran_dry(frames)) {
            for_fill.gaps.fetch_add(1, Ordering::Relaxed);
        }
        let times = info.timestamp();
        let leaves = Instant::now() + times.playback.saturating_duration_since(times.callback);
        callback.fill(data, leaves, T::from_sample);
    };
    choice.device.build_output_stream(choice.config, fill, on_error(status), None)
}

fn on_error(status: Arc<Status>) -> impl FnMut(cpal::Error) + Send + 'static {
    move |error| match error.kind() {
        ErrorKind::RealtimeDenied => {}
        ErrorKind::Xrun => drop(status.gaps.fetch_add(1, Ordering::Relaxed)),
        // A stream moved to another card is lost too: that card is not wired to the radio.
        _ => status.lost.store(true, Ordering::Relaxed),
    }
}

fn fault(Request { side, name, .. }: &Request, error: &cpal::Error) -> Fault {
    let obstacle = match error.kind() {
        ErrorKind::DeviceBusy => Obstacle::Busy,
        ErrorKind::PermissionDenied => Obstacle::Forbidden,
        _ => Obstacle::Other,
    };
    side.cannot_open(name, error, obstacle)
}

struct Choice {
    device: Device,
    config: StreamConfig,
    format: SampleFormat,
}

impl Choice {
    fn shape(&self) -> Shape {
        Shape { rate: self.config.sample_rate, channels: usize::from(self.config.channels) }
    }
}

/// Finds the device, and the best way to run it.
fn choose(request: &Request) -> Result<Choice, Fault> {
    let (host, side, name) = (host()?, request.side, request.name.as_str());
    let device = match (name, side) {
        ("default", Side::Input) => host.default_input_device(),
        ("default", Side::Output) => host.default_output_device(),
        _ => side
            .devices(&host)
            .into_iter()
            .find(|(l, _)| l.name == name || l.description == name)
            .map(|(_, device)| device),
    };
    let device = device.ok_or_else(|| side.missing(name))?;
    let ranges = match side {
        Side::Input => device.supported_input_configs().map(Iterator::collect::<Vec<_>>),
        Side::Output => device.supported_output_configs().map(Iterator::collect),
    };
    let rate = |range: &SupportedStreamConfigRange| {
        SAMPLE_RATE.clamp(range.min_sample_rate(), range.max_sample_rate())
    };
    let ranked = ranges.map_err(|error| fault(request, &error))?.into_iter().filter_map(|range| {
        let format = FORMATS.iter().position(|&format| format == range.sample_format())?;
        // Stereo first, so that left and right can be told apart.
        let rank =
            (range.channels() < 2, rate(&range).abs_diff(SAMPLE_RATE), range.channels(), format);
        (rate(&range) >= LOWEST_LIVE_RATE).then_some((rank, range))
    });
    let (_, range) = ranked.min_by_key(|(rank, _)| *rank).ok_or_else(|| side.too_slow(name))?;
    let buffer_size = match *range.buffer_size() {
        _ if cfg!(windows) => BufferSize::Fixed(wasapi::ring_frames(request, rate(&range))),
        SupportedBufferSize::Range { min, max } => {
            BufferSize::Fixed(request.period_frames(rate(&range)).max(min).min(max))
        }
        SupportedBufferSize::Unknown => BufferSize::Default,
    };
    let config =
        StreamConfig { channels: range.channels(), sample_rate: rate(&range), buffer_size };
    Ok(Choice { device, config, format: range.sample_format() })
}
