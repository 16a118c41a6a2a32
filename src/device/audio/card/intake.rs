//! Received audio, on the card's own thread.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::Thread;

use rtrb::{Consumer, Producer, RingBuffer};

use super::stream::{Shape, Status};
use crate::settings::InputChannel;

/// If the DSP thread is later than this, the newest audio is lost.
const RING_SECONDS: usize = 2;

/// The card's end of the ring.
pub struct Intake {
    channels: usize,
    channel: usize,
    ring: Producer<f32>,
    status: Arc<Status>,
    reader: Thread,
    /// The ring was full last time too, so it is still the same overrun.
    overflowing: bool,
}

impl Intake {
    pub fn new(
        Shape { rate, channels }: Shape,
        channel: InputChannel,
        status: Arc<Status>,
        reader: Thread,
    ) -> (Intake, Consumer<f32>) {
        let (ring, other_end) = RingBuffer::new(RING_SECONDS * rate as usize);
        let channel = usize::from(channel == InputChannel::Right && channels > 1);
        (Intake { channels, channel, ring, status, reader, overflowing: false }, other_end)
    }

    /// `data` is whole frames, interleaved, with `width` items to a sample.
    pub fn take<T>(&mut self, data: &[T], width: usize, decode: impl Fn(&[T]) -> f32) {
        let frames = data.chunks_exact(self.channels * width);
        let (offered, ours) = (frames.len(), self.channel * width..(self.channel + 1) * width);
        let samples = frames.map(|frame| decode(&frame[ours.clone()]));
        let room = self.ring.write_chunk_uninit(offered.min(self.ring.slots()));
        let overflowing = room.map_or(0, |room| room.fill_from_iter(samples)) < offered;
        if overflowing && !self.overflowing {
            self.status.gaps.fetch_add(1, Ordering::Relaxed);
        }
        self.overflowing = overflowing;
        self.reader.unpark();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spell_of_a_full_ring_is_one_overrun() {
        let (status, shape) = (Arc::new(Status::default()), Shape { rate: 2, channels: 2 });
        let (mut intake, mut ring) =
            Intake::new(shape, InputChannel::Right, status.clone(), std::thread::current());
        let mut feed = || {
            intake.take(&[0.0, 1.0, 0.0, 2.0, 0.0, 3.0], 1, |sample| sample[0]);
            status.gaps.load(Ordering::Relaxed)
        };
        assert_eq!([feed(), feed(), feed()], [0, 1, 1]);
        let kept: Vec<f32> = std::iter::from_fn(|| ring.pop().ok()).collect();
        assert_eq!(kept, [1.0, 2.0, 3.0, 1.0]);
        assert_eq!([feed(), feed()], [1, 2]);
    }
}
