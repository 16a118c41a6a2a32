//! Finds a sound device by name, and the best way to run it.

use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{
    BufferSize, Device, ErrorKind, SampleFormat, StreamConfig, SupportedBufferSize,
    SupportedStreamConfigRange,
};

use crate::clock::SAMPLE_RATE;
use crate::device::resampler::LOWEST_LIVE_RATE;
use crate::station::ports::Fault;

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

/// ALSA lists these filters among its devices. `null` has no clock, and would spin.
const NOT_CARDS: [&str; 7] =
    ["null", "lavrate", "samplerate", "speexrate", "speex", "upmix", "vdownmix"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Input,
    Output,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Listing {
    /// What goes in the settings.
    pub name: String,
    pub description: String,
}

impl Side {
    pub fn word(self) -> &'static str {
        match self {
            Side::Input => "input",
            Side::Output => "output",
        }
    }

    fn devices(self) -> Vec<(Listing, Device)> {
        let host = cpal::default_host();
        let devices = match self {
            Side::Input => host.input_devices().map(Iterator::collect::<Vec<Device>>),
            Side::Output => host.output_devices().map(Iterator::collect),
        };
        let listed = |device: Device| {
            let description = device.description().ok()?.name().to_owned();
            Some((Listing { name: device.id().ok()?.id().to_owned(), description }, device))
        };
        devices
            .unwrap_or_default()
            .into_iter()
            .filter_map(listed)
            .filter(|(listing, _)| !NOT_CARDS.contains(&&*listing.name))
            .collect()
    }

    pub(super) fn fault(self, name: &str, error: &cpal::Error) -> Fault {
        let advice = match error.kind() {
            ErrorKind::DeviceBusy => "Close the program that is using it.",
            ErrorKind::PermissionDenied => "Your account may need to be in the audio group.",
            _ => "Check that it is plugged in, or choose another; `p25base devices` lists them.",
        };
        Fault(format!(
            "Cannot open the sound {} {name:?}: {}. {advice}",
            self.word(),
            error.to_string().trim_end_matches('.')
        ))
    }
}

pub fn list(side: Side) -> Vec<Listing> {
    let default =
        Listing { name: "default".into(), description: "The system's default device".into() };
    let others = side
        .devices()
        .into_iter()
        .map(|(listing, _)| listing)
        .filter(|listing| listing.name != "default");
    [default].into_iter().chain(others).collect()
}

pub struct Choice {
    pub device: Device,
    pub config: StreamConfig,
    pub format: SampleFormat,
}

pub fn choose(side: Side, name: &str, buffer_ms: u32) -> Result<Choice, Fault> {
    let host = cpal::default_host();
    let device = match (name, side) {
        ("default", Side::Input) => host.default_input_device(),
        ("default", Side::Output) => host.default_output_device(),
        _ => side
            .devices()
            .into_iter()
            .find(|(l, _)| l.name == name || l.description == name)
            .map(|(_, device)| device),
    };
    let device = device.ok_or_else(|| {
        Fault(format!("There is no sound {} named {name:?}. Plug it in, or choose another; `p25base devices` lists them.", side.word()))
    })?;
    let ranges = match side {
        Side::Input => device.supported_input_configs().map(Iterator::collect::<Vec<_>>),
        Side::Output => device.supported_output_configs().map(Iterator::collect),
    };
    let rate = |range: &SupportedStreamConfigRange| {
        SAMPLE_RATE.clamp(range.min_sample_rate(), range.max_sample_rate())
    };
    let ranked =
        ranges.map_err(|error| side.fault(name, &error))?.into_iter().filter_map(|range| {
            let format = FORMATS.iter().position(|&format| format == range.sample_format())?;
            // Stereo first, so that left and right can be told apart.
            let rank = (
                range.channels() < 2,
                rate(&range).abs_diff(SAMPLE_RATE),
                range.channels(),
                format,
            );
            (rate(&range) >= LOWEST_LIVE_RATE).then_some((rank, range))
        });
    let (_, range) = ranked.min_by_key(|(rank, _)| *rank).ok_or_else(|| {
        Fault(format!(
            "The sound {} {name:?} cannot run at {LOWEST_LIVE_RATE} Hz or more. Choose another.",
            side.word()
        ))
    })?;
    let buffer_size = match *range.buffer_size() {
        SupportedBufferSize::Range { min, max } => {
            BufferSize::Fixed((rate(&range) * buffer_ms / 1000).max(min).min(max))
        }
        SupportedBufferSize::Unknown => BufferSize::Default,
    };
    let config =
        StreamConfig { channels: range.channels(), sample_rate: rate(&range), buffer_size };
    Ok(Choice { device, config, format: range.sample_format() })
}
