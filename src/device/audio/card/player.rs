//! Audio to the radio, with the times at which it really leaves the card.
//!
//! A whole burst is handed to the callback at once, so a late DSP thread cannot break it up.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer, RingBuffer};

use super::callback::{Callback, Clip, Controls, Mark};
use super::side::Side;
use super::stream::{Request, Shape, Stream};
use super::system;
use crate::clock::SAMPLE_RATE;
use crate::device::audio::resampler::Resampler;
use crate::engine::Halt;
use crate::engine::ports::{Fault, Playback};
use crate::settings::{Audio, OutputChannel};

/// A burst is given up if the card is this late in asking for more, so that PTT is not held on a
/// card that has stopped. Any card has run dry long before.
const STALLED: Duration = Duration::from_millis(500);

/// The burst in hand.
struct Progress {
    handed_over: Instant,
    gaps_before: u64,
    begins: Option<Instant>,
    ends: Option<Instant>,
}

pub struct Player {
    stream: Stream,
    rate: u32,
    period: Duration,
    clips: Producer<Clip>,
    marks: Consumer<Mark>,
    controls: Arc<Controls>,
    /// The count of callbacks, and when it was seen to change.
    last_call: (u32, Instant),
    progress: Option<Progress>,
}

impl Player {
    pub fn open(settings: &Audio, halt: &Halt) -> Result<Player, Fault> {
        let (period, side) = (settings.buffer_ms.ms(), settings.output_channel);
        let request = Request { side: Side::Output, name: settings.output.clone(), period };
        let ((clips, clip_queue), (mark_queue, marks)) =
            (RingBuffer::new(32), RingBuffer::new(128));
        let controls = Arc::new(Controls::default());
        let for_callback = controls.clone();
        let connect = move |Shape { rate, channels }| {
            let callback = Callback {
                rate,
                channels,
                side: if channels == 1 { OutputChannel::Both } else { side },
                clips: clip_queue,
                marks: mark_queue,
                controls: for_callback,
                current: None,
            };
            (callback, rate)
        };
        let (stream, rate) = Stream::open(request, halt, |opening| system::play(opening, connect))?;
        let last_call = (0, Instant::now());
        Ok(Player { stream, rate, period, clips, marks, controls, last_call, progress: None })
    }

    pub fn play(&mut self, audio: &[f32]) -> Result<(), Fault> {
        let mut samples = Vec::new();
        let mut resampler = Resampler::new(SAMPLE_RATE, self.rate)?;
        resampler.push(audio, &mut samples)?;
        resampler.flush(&mut samples)?;
        self.progress = Some(Progress {
            handed_over: Instant::now(),
            gaps_before: self.stream.status.gaps.load(Ordering::Relaxed),
            begins: None,
            ends: None,
        });
        self.trim(1.0);
        let id = self.controls.wanted.fetch_add(1, Ordering::SeqCst).wrapping_add(1);
        self.clips.push(Clip { id, samples }).map_err(|_| self.stream.stopped())
    }

    pub fn trim(&self, gain: f32) {
        self.controls.gain.store(gain.to_bits(), Ordering::SeqCst);
    }

    pub fn delay(&self) -> Option<Duration> {
        let progress = self.progress.as_ref()?;
        Some(progress.begins?.saturating_duration_since(progress.handed_over))
    }

    pub fn stop(&mut self) {
        self.controls.wanted.fetch_add(1, Ordering::SeqCst);
        self.progress = None;
    }

    pub fn health(&mut self) -> Result<(), Fault> {
        let wanted = self.controls.wanted.load(Ordering::SeqCst);
        while let Ok(mark) = self.marks.pop() {
            match (mark, &mut self.progress) {
                (Mark::Began(id, at), Some(progress)) if id == wanted => progress.begins = Some(at),
                (Mark::Ended(clip, at), Some(progress)) if clip.id == wanted => {
                    progress.ends = Some(at)
                }
                _ => {}
            }
        }
        let calls = self.controls.calls.load(Ordering::Relaxed);
        if calls != self.last_call.0 {
            self.last_call = (calls, Instant::now());
        }
        self.stream.health(self.last_call.1.elapsed())
    }

    pub fn playback(&mut self) -> Playback {
        let Some(progress) = &self.progress else { return Playback::Finished };
        let passed = |time: Option<Instant>| time.is_some_and(|time| time <= Instant::now());
        let stalled = self.last_call.1.elapsed() > self.period + STALLED;
        if stalled || self.stream.status.gaps.load(Ordering::Relaxed) != progress.gaps_before {
            Playback::Broken
        } else if passed(progress.ends) {
            Playback::Finished
        } else if passed(progress.begins) {
            Playback::Playing
        } else {
            Playback::Waiting
        }
    }

    /// When the burst will next begin or end, if that is known yet.
    pub fn next_change(&self) -> Option<Instant> {
        let progress = self.progress.as_ref()?;
        progress.begins.filter(|&begins| begins > Instant::now()).or(progress.ends)
    }
}
