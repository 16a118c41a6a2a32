//! Audio to the radio, on the card's own thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer};

use crate::settings::OutputChannel;

pub struct Clip {
    pub id: u32,
    pub samples: Vec<f32>,
}

/// From the callback. A spent clip comes back so that it is not freed there.
pub enum Mark {
    Began(u32, Instant),
    Ended(Clip, Instant),
}

#[derive(Default)]
pub struct Controls {
    /// The only clip that may be played; changing it silences the others.
    pub wanted: AtomicU32,
    /// The bits of an `f32`.
    pub gain: AtomicU32,
    /// Counts the callbacks, to show that the card is running.
    pub calls: AtomicU32,
}

pub struct Callback {
    pub rate: u32,
    pub channels: usize,
    pub side: OutputChannel,
    pub clips: Consumer<Clip>,
    pub marks: Producer<Mark>,
    pub controls: Arc<Controls>,
    /// A clip, and how much of it has been played.
    pub current: Option<(Clip, usize)>,
}

impl Callback {
    /// `leaves` is when the first of these frames will leave the card.
    pub fn fill<T: Copy>(&mut self, data: &mut [T], leaves: Instant, encode: impl Fn(f32) -> T) {
        self.controls.calls.fetch_add(1, Ordering::Relaxed);
        data.fill(encode(0.0));
        while let Some((clip, played)) =
            self.current.take().or_else(|| Some((self.clips.pop().ok()?, 0)))
        {
            if clip.id != self.controls.wanted.load(Ordering::SeqCst) {
                self.marks.push(Mark::Ended(clip, leaves)).ok();
                continue;
            }
            if played == 0 {
                self.marks.push(Mark::Began(clip.id, leaves)).ok();
            }
            let (rest, gain) = (
                &clip.samples[played..],
                f32::from_bits(self.controls.gain.load(Ordering::SeqCst)),
            );
            for (frame, &sample) in data.chunks_exact_mut(self.channels).zip(rest) {
                let sample = encode((gain * sample).clamp(-1.0, 0.9999));
                match self.side {
                    OutputChannel::Both => frame.fill(sample),
                    OutputChannel::Left => frame[0] = sample,
                    OutputChannel::Right => frame[1] = sample,
                }
            }
            let (frames, left) = (data.len() / self.channels, rest.len());
            if left > frames {
                self.current = Some((clip, played + frames));
            } else {
                let ends = leaves + Duration::from_secs_f64(left as f64 / f64::from(self.rate));
                self.marks.push(Mark::Ended(clip, ends)).ok();
            }
            return;
        }
    }
}
