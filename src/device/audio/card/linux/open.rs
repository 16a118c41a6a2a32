//! Opens an ALSA device by any name that ALSA knows, and agrees how to run it.

use std::ffi::CString;
use std::io;
use std::time::Duration;

use alsa::pcm::{Access, Frames, HwParams};
use alsa::{Direction, PCM, ValueOr};
use rustix::io::Errno;

use super::encoding::{ENCODINGS, Encoding};
use crate::clock::SAMPLE_RATE;
use crate::device::audio::card::side::{NOT_CARDS, Obstacle, Side, check_configuration, host};
use crate::device::audio::card::stream::{Request, Shape};
use crate::device::audio::resampler::LOWEST_LIVE_RATE;
use crate::engine::ports::Fault;

/// An input is emptied every period, so a long buffer adds no delay, and rides out a late thread.
const INPUT_PERIODS: Frames = 100;
/// All of an output's buffer is delay: one period plays while the other is filled.
const OUTPUT_PERIODS: Frames = 2;
/// Through a sound server each period wakes three threads, which costs more than all the decoding.
/// So its input has longer periods than a card's own.
const SERVED_INPUT_STRETCH: Frames = 2;

pub struct Device {
    pub pcm: PCM,
    pub shape: Shape,
    pub encoding: Encoding,
    pub period_frames: usize,
    pub buffer_frames: usize,
}

impl Device {
    pub fn span(&self, frames: usize) -> Duration {
        Duration::from_secs_f64(frames as f64 / f64::from(self.shape.rate))
    }

    pub fn octets(&self, frames: usize) -> usize {
        frames * self.shape.channels * self.encoding.width
    }

    /// Room for a whole buffer.
    pub fn scratch(&self) -> Vec<u8> {
        vec![0; self.octets(self.buffer_frames)]
    }
}

fn cause(error: alsa::Error) -> io::Error {
    io::Error::from_raw_os_error(error.errno())
}

/// The settings may give a listed device's description in place of its name.
fn resolve(Request { side, name, .. }: &Request) -> Result<String, Fault> {
    let listed = if name == "default" { Vec::new() } else { side.devices(&host()?) };
    let mut listings = listed.into_iter().map(|(listing, _)| listing);
    let found = listings.find(|listing| listing.name == *name || listing.description == *name);
    Ok(found.map_or_else(|| name.clone(), |listing| listing.name))
}

pub fn open(request @ Request { side, name, .. }: &Request) -> Result<Device, Fault> {
    check_configuration()?;
    let direction = if *side == Side::Input { Direction::Capture } else { Direction::Playback };
    let id = CString::new(resolve(request)?).ok().filter(|_| !NOT_CARDS.contains(&name.as_str()));
    let id = id.ok_or_else(|| side.missing(name))?;
    let opened = PCM::open(&id, direction, true).and_then(|pcm| configure(pcm, request));
    let device = opened.map_err(|error| match Errno::from_raw_os_error(error.errno()) {
        Errno::NOENT | Errno::NODEV => side.missing(name),
        Errno::BUSY => side.cannot_open(name, cause(error), Obstacle::Busy),
        Errno::ACCESS | Errno::PERM => side.cannot_open(name, cause(error), Obstacle::Forbidden),
        _ => side.cannot_open(name, cause(error), Obstacle::Other),
    })?;
    if device.shape.rate < LOWEST_LIVE_RATE { Err(side.too_slow(name)) } else { Ok(device) }
}

fn configure(pcm: PCM, request: &Request) -> alsa::Result<Device> {
    let (shape, encoding) = {
        let wanted = HwParams::any(&pcm)?;
        wanted.set_access(Access::RWInterleaved)?;
        // Stereo, so that left and right can be told apart.
        let channels = wanted.set_channels_near(2)? as usize;
        let rate = wanted.set_rate_near(SAMPLE_RATE, ValueOr::Nearest)?;
        let encoding = ENCODINGS.into_iter().find(|known| wanted.test_format(known.format).is_ok());
        let encoding = encoding.ok_or(alsa::Error::unsupported("snd_pcm_hw_params_set_format"))?;
        wanted.set_format(encoding.format)?;
        let served = pcm.info().is_ok_and(|info| info.get_card() < 0);
        let stretch = if served && request.side == Side::Input { SERVED_INPUT_STRETCH } else { 1 };
        let period = stretch * request.period_frames(rate) as Frames;
        let period = wanted.set_period_size_near(period, ValueOr::Nearest)?;
        let periods = if request.side == Side::Input { INPUT_PERIODS } else { OUTPUT_PERIODS };
        wanted.set_buffer_size_near(period * periods)?;
        pcm.hw_params(&wanted)?;
        (Shape { rate, channels }, encoding)
    };
    let (buffer, period) = pcm.get_params()?;
    Ok(Device {
        pcm,
        shape,
        encoding,
        period_frames: period as usize,
        buffer_frames: buffer as usize,
    })
}
