//! Streams through ALSA itself. cpal takes only the names that it lists, and spins on ALSA's
//! PulseAudio plug-in, which reports ready with less than the period that cpal insists on.

mod encoding;
mod open;
mod pump;

use std::time::{Duration, Instant};

use alsa::pcm::State;

use self::open::{Device, open};
use self::pump::{Pump, Turn, keep_running};
use super::callback::Callback;
use super::intake::Intake;
use super::stream::{Opening, Shape};
use crate::engine::ports::Fault;

pub fn capture<T>(
    opening: &Opening<T>,
    connect: impl FnOnce(Shape) -> (Intake, T),
) -> Result<(), Fault> {
    let device = open(&opening.request)?;
    let (intake, ends) = connect(device.shape);
    let mut input = Input { octets: device.scratch(), device: &device, intake };
    run(&mut input, &device, opening, ends)
}

pub fn play<T>(
    opening: &Opening<T>,
    connect: impl FnOnce(Shape) -> (Callback, T),
) -> Result<(), Fault> {
    let device = open(&opening.request)?;
    let (callback, ends) = connect(device.shape);
    let mut output = Output { octets: device.scratch(), device: &device, callback };
    run(&mut output, &device, opening, ends)
}

fn run<T>(
    pump: &mut dyn Pump,
    device: &Device,
    opening: &Opening<T>,
    ends: T,
) -> Result<(), Fault> {
    opening.succeed(ends);
    let (period, buffer) = (device.span(device.period_frames), device.span(device.buffer_frames));
    keep_running(pump, &opening.status, period, buffer)
        .map_err(|error| Fault(format!("lost {:?}: {error}", opening.request.name)))
}

/// Waits for a period of audio, or room for one, and returns whether ALSA says that it is there and
/// how many frames really are. A sound server's pieces can fall just short of a period, so the wait
/// is cut off soon after one is due.
fn await_frames(device: &Device) -> alsa::Result<(bool, usize)> {
    let limit = device.span(device.period_frames).mul_f32(1.25) + Duration::from_millis(1);
    let ready = device.pcm.wait(Some(limit.as_millis() as u32))?;
    let frames = usize::try_from(device.pcm.avail_update()?).unwrap_or_default();
    Ok((ready, frames.min(device.buffer_frames)))
}

fn reset(device: &Device) -> alsa::Result<()> {
    // This fails if the stream has already stopped, which is all that it is for.
    device.pcm.drop().ok();
    device.pcm.prepare()
}

struct Input<'a> {
    device: &'a Device,
    octets: Vec<u8>,
    intake: Intake,
}

impl Pump for Input<'_> {
    fn turn(&mut self) -> alsa::Result<Turn> {
        let device @ Device { pcm, encoding, .. } = self.device;
        if pcm.state_raw() == State::Prepared as i32 {
            pcm.start()?;
        }
        let (ready, frames) = await_frames(device)?;
        if frames == 0 {
            return Ok(Turn::nothing(ready));
        }
        let frames = pcm.io_bytes().readi(&mut self.octets[..device.octets(frames)])?;
        let octets = &self.octets[..device.octets(frames)];
        self.intake.take(octets, encoding.width, |sample| encoding.decode(sample));
        Ok(Turn::Moved(device.span(frames)))
    }

    fn restart(&mut self) -> alsa::Result<()> {
        reset(self.device)
    }
}

struct Output<'a> {
    device: &'a Device,
    octets: Vec<u8>,
    callback: Callback,
}

impl Pump for Output<'_> {
    fn turn(&mut self) -> alsa::Result<Turn> {
        let device @ Device { pcm, encoding, .. } = self.device;
        let (ready, frames) = await_frames(device)?;
        if frames == 0 {
            return Ok(Turn::nothing(ready));
        }
        // The PulseAudio plug-in answers EIO until the server has told it the delay. A whole
        // buffer errs on the long side, which keeps PTT up.
        let queued = pcm.delay().ok().and_then(|delay| usize::try_from(delay).ok());
        let leaves = Instant::now() + device.span(queued.unwrap_or(device.buffer_frames));
        let (octets, callback) = (&mut self.octets[..device.octets(frames)], &mut self.callback);
        match encoding.width {
            1 => callback.fill(octets.as_chunks_mut::<1>().0, leaves, |x| encoding.encode(x)),
            2 => callback.fill(octets.as_chunks_mut::<2>().0, leaves, |x| encoding.encode(x)),
            3 => callback.fill(octets.as_chunks_mut::<3>().0, leaves, |x| encoding.encode(x)),
            4 => callback.fill(octets.as_chunks_mut::<4>().0, leaves, |x| encoding.encode(x)),
            _ => callback.fill(octets.as_chunks_mut::<8>().0, leaves, |x| encoding.encode(x)),
        }
        // There was room for it all, so anything left over is a gap.
        match pcm.io_bytes().writei(octets) {
            Ok(written) if written == frames => Ok(Turn::Moved(device.span(frames))),
            _ => Err(pump::gap("snd_pcm_writei")),
        }
    }

    fn restart(&mut self) -> alsa::Result<()> {
        reset(self.device)
    }
}
