//! Where WASAPI differs. It offers one buffer size, its period of 10 ms, but takes any as the length
//! of its ring; and it does not say when an output has run dry.
//!
//! Windows moves audio every 10 ms, whatever `audio.buffer_ms` says; that still decides how much
//! output is queued, which is twice its value. Nor does it report that an output has run dry, so a
//! queue that is found empty is taken to mean that.

use super::side::Side;
use super::stream::Request;

/// How long a ring to ask for. All of an output's is delay, and it is two periods as on Linux. An
/// input's is emptied as it fills, so half a second adds no delay, and rides out a late thread.
pub fn ring_frames(request: &Request, rate: u32) -> u32 {
    match request.side {
        Side::Input => rate / 2,
        Side::Output => 2 * request.period_frames(rate),
    }
}

/// Each callback is asked to fill all the room in the ring. So one that is asked for the whole ring,
/// as the first is, has found it empty.
pub struct Underruns {
    ring_frames: usize,
    has_begun: bool,
}

impl Underruns {
    pub fn new(ring_frames: u32) -> Underruns {
        Underruns { ring_frames: ring_frames as usize, has_begun: false }
    }

    pub fn ran_dry(&mut self, frames_wanted: usize) -> bool {
        // The system may have made the ring longer than was asked.
        self.ring_frames = self.ring_frames.max(frames_wanted);
        std::mem::replace(&mut self.has_begun, true) && frames_wanted == self.ring_frames
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_ring_that_is_found_empty_is_an_underrun() {
        let mut underruns = Underruns::new(960);
        let found = [1056, 480, 960, 480, 1056, 480].map(|frames| underruns.ran_dry(frames));
        assert_eq!(found, [false, false, false, false, true, false]);
    }
}
