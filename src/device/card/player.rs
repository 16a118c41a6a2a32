//! Audio to the radio, with the times at which it really leaves the card.
//!
//! A whole burst is handed to the callback at once, so a late DSP thread cannot break it up.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{FromSample, SizedSample, Stream};
use rtrb::{Consumer, Producer, RingBuffer};

use super::choose::{Choice, Side, choose};
use super::{Trouble, with_sample_type};
use crate::clock::SAMPLE_RATE;
use crate::device::resampler::Resampler;
use crate::settings::{Audio, OutputChannel};
use crate::station::ports::{Fault, Playback};

/// The callback has stopped if a burst is this overdue, to start or to end.
const STALLED: Duration = Duration::from_millis(500);

struct Clip {
    id: u32,
    samples: Vec<f32>,
}

/// From the callback. A spent clip comes back so that it is not freed there.
enum Mark {
    Began(u32, Instant),
    Ended(Clip, Instant),
}

#[derive(Default)]
struct Controls {
    /// The only clip that may be played; changing it silences the others.
    wanted: AtomicU32,
    /// The bits of an `f32`.
    gain: AtomicU32,
}

/// The burst in hand.
struct Progress {
    handed_over: Instant,
    length: Duration,
    glitches_before: u32,
    begins: Option<Instant>,
    ends: Option<Instant>,
}

pub struct Player {
    name: String,
    _stream: Stream,
    rate: u32,
    clips: Producer<Clip>,
    marks: Consumer<Mark>,
    controls: Arc<Controls>,
    trouble: Arc<Trouble>,
    progress: Option<Progress>,
}

struct Callback {
    rate: u32,
    channels: usize,
    side: OutputChannel,
    clips: Consumer<Clip>,
    marks: Producer<Mark>,
    controls: Arc<Controls>,
    /// A clip, and how much of it has been played.
    current: Option<(Clip, usize)>,
}

impl Player {
    pub fn open(settings: &Audio) -> Result<Player, Fault> {
        let choice = choose(Side::Output, &settings.output, settings.buffer_ms.0)?;
        let (rate, channels) = (choice.config.sample_rate, usize::from(choice.config.channels));
        let ((clips, clip_queue), (mark_queue, marks)) =
            (RingBuffer::new(32), RingBuffer::new(128));
        let (controls, trouble) = (Arc::new(Controls::default()), Arc::new(Trouble::default()));
        let side = if channels == 1 { OutputChannel::Both } else { settings.output_channel };
        let callback = Callback {
            rate,
            channels,
            side,
            clips: clip_queue,
            marks: mark_queue,
            controls: controls.clone(),
            current: None,
        };
        let stream = with_sample_type!(choice.format, start(&choice, callback, trouble.clone()));
        let _stream = stream.map_err(|error| Side::Output.fault(&settings.output, &error))?;
        Ok(Player {
            name: settings.output.clone(),
            _stream,
            rate,
            clips,
            marks,
            controls,
            trouble,
            progress: None,
        })
    }

    pub fn play(&mut self, audio: &[f32]) -> Result<(), Fault> {
        let mut samples = Vec::new();
        let mut resampler = Resampler::new(SAMPLE_RATE, self.rate)?;
        resampler.push(audio, &mut samples)?;
        resampler.flush(&mut samples)?;
        let length = Duration::from_secs_f64(samples.len() as f64 / f64::from(self.rate));
        let glitches_before = self.trouble.glitches.load(Ordering::Relaxed);
        self.progress = Some(Progress {
            handed_over: Instant::now(),
            length,
            glitches_before,
            begins: None,
            ends: None,
        });
        self.trim(1.0);
        let id = self.controls.wanted.fetch_add(1, Ordering::SeqCst).wrapping_add(1);
        self.clips.push(Clip { id, samples }).map_err(|_| self.stopped())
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
        let overdue = |progress: &Progress| {
            let due =
                progress.begins.map_or(progress.handed_over, |begins| begins + progress.length);
            progress.ends.is_none() && due.elapsed() > STALLED
        };
        if self.trouble.lost.load(Ordering::Relaxed) || self.progress.as_ref().is_some_and(overdue)
        {
            return Err(self.stopped());
        }
        Ok(())
    }

    pub fn playback(&mut self) -> Playback {
        let Some(progress) = &self.progress else { return Playback::Finished };
        let passed = |time: Option<Instant>| time.is_some_and(|time| time <= Instant::now());
        if passed(progress.ends) {
            Playback::Finished
        } else if self.trouble.glitches.load(Ordering::Relaxed) != progress.glitches_before {
            Playback::Broken
        } else if passed(progress.begins) {
            Playback::Playing
        } else {
            Playback::Waiting
        }
    }

    fn stopped(&self) -> Fault {
        Fault(format!(
            "The sound output {:?} has stopped. It will be reopened when it is back.",
            self.name
        ))
    }
}

impl Callback {
    /// `leaves` is when the first of these frames will leave the card.
    fn fill<T: SizedSample + FromSample<f32>>(&mut self, data: &mut [T], leaves: Instant) {
        data.fill(T::EQUILIBRIUM);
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
                let sample = T::from_sample((gain * sample).clamp(-1.0, 0.9999));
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

fn start<T: SizedSample + FromSample<f32>>(
    choice: &Choice,
    mut callback: Callback,
    trouble: Arc<Trouble>,
) -> Result<Stream, cpal::Error> {
    let fill = move |data: &mut [T], info: &cpal::OutputCallbackInfo| {
        let times = info.timestamp();
        callback
            .fill(data, Instant::now() + times.playback.saturating_duration_since(times.callback));
    };
    let stream =
        choice.device.build_output_stream(choice.config, fill, trouble.callback(), None)?;
    stream.play().map(|()| stream)
}
