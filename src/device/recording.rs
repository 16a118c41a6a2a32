//! A recording as the engine wants it: one channel, at 48 kHz, a piece at a time.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use super::files::fault;
use super::resampler::Resampler;
use super::wav::{WavReader, WavWriter};
use crate::clock::SAMPLE_RATE;
use crate::modem::receiver::Receiver;
use crate::station::ports::{Fault, Playback, Radio};

pub struct Recording {
    path: PathBuf,
    reader: WavReader,
    channel: usize,
    resampler: Resampler,
    samples_read: u64,
    ended: bool,
}

impl Recording {
    /// `-` is raw audio on standard input. Of several channels, the one with the signal is taken.
    pub fn open(path: &Path) -> Result<Recording, Fault> {
        let (reader, channel) = if path == Path::new("-") {
            (WavReader::raw(Box::new(std::io::stdin())), 0)
        } else {
            let reader = WavReader::open(path)?;
            let channel = if reader.channels > 1 { channel_with_signal(path)? } else { 0 };
            (reader, channel)
        };
        let resampler = Resampler::new(reader.rate, SAMPLE_RATE)?;
        Ok(Recording {
            path: path.to_owned(),
            reader,
            channel,
            resampler,
            samples_read: 0,
            ended: false,
        })
    }

    /// Quickly: only the header is read.
    pub fn check(path: &Path) -> Result<(), Fault> {
        WavReader::open(path).map(drop)
    }

    pub fn seconds(&self) -> Option<f64> {
        self.reader.seconds
    }

    pub fn seconds_read(&self) -> u64 {
        self.samples_read / u64::from(SAMPLE_RATE)
    }

    /// `None` at the end.
    pub fn read(&mut self) -> Result<Option<Vec<f32>>, Fault> {
        if self.ended {
            return Ok(None);
        }
        let interleaved = self.reader.read().map_err(|error| fault(&self.path, error))?;
        let mut audio = Vec::new();
        self.resampler
            .push(&one_channel(&interleaved, self.channel, self.reader.channels), &mut audio)?;
        if interleaved.is_empty() {
            self.ended = true;
            self.resampler.flush(&mut audio)?;
        }
        self.samples_read += audio.len() as u64;
        Ok(Some(audio))
    }
}

fn one_channel(interleaved: &[f32], channel: usize, channels: usize) -> Vec<f32> {
    if channels == 1 {
        interleaved.to_vec()
    } else {
        interleaved.chunks_exact(channels).map(|frame| frame[channel]).collect()
    }
}

/// The channel on which the cleanest of the first frames is heard; failing any, the loudest.
fn channel_with_signal(path: &Path) -> Result<usize, Fault> {
    let mut reader = WavReader::open(path)?;
    let listener = |_| {
        Ok((Resampler::new(reader.rate, SAMPLE_RATE)?, Receiver::default(), 0.0, f32::INFINITY))
    };
    let mut listeners: Vec<(Resampler, Receiver, f32, f32)> =
        (0..reader.channels).map(listener).collect::<Result<_, Fault>>()?;
    while listeners.iter().all(|(.., error)| error.is_infinite()) {
        let interleaved = reader.read().map_err(|error| fault(path, error))?;
        for (channel, (resampler, receiver, energy, error)) in listeners.iter_mut().enumerate() {
            let mut audio = Vec::new();
            resampler.push(&one_channel(&interleaved, channel, reader.channels), &mut audio)?;
            *energy += audio.iter().map(|sample| sample * sample).sum::<f32>();
            let heard =
                if interleaved.is_empty() { receiver.finish() } else { receiver.push(&audio) };
            *error =
                heard.iter().fold(*error, |least, heard| least.min(heard.signal.error_percent));
        }
        if interleaved.is_empty() {
            break;
        }
    }
    // Crosstalk may be as clean as the signal, so among near equals the louder wins.
    let cleanest = listeners.iter().fold(f32::INFINITY, |least, &(.., error)| least.min(error));
    let good = listeners.iter().enumerate().filter(|&(_, &(.., error))| error <= cleanest + 2.0);
    Ok(good.max_by(|(_, a), (_, b)| a.2.total_cmp(&b.2)).map_or(0, |(channel, _)| channel))
}

/// A recording in the place of a radio. Silence follows its end.
pub struct Replay {
    recording: Recording,
    input: VecDeque<f32>,
    playing: VecDeque<f32>,
    keyed: bool,
    /// What would have gone on the air, sample for sample beside the input.
    transmitted: Option<WavWriter>,
    /// Silence past the end of the input, which is written only if a transmission follows it.
    unwritten: usize,
}

impl Replay {
    /// 2 ms.
    const STEP: usize = 96;

    pub fn new(recording: Recording, transmitted: Option<WavWriter>) -> Replay {
        Replay {
            recording,
            input: VecDeque::new(),
            playing: VecDeque::new(),
            keyed: false,
            transmitted,
            unwritten: 0,
        }
    }

    pub fn finish(self) -> Result<(), Fault> {
        self.transmitted.map_or(Ok(()), WavWriter::finish)
    }
}

impl Radio for Replay {
    fn receive(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        let ended = self.has_ended();
        let count = if ended {
            audio.extend([0.0; Replay::STEP]);
            Replay::STEP
        } else {
            while self.input.len() <= Replay::STEP
                && let Some(more) = self.recording.read()?
            {
                self.input.extend(more);
            }
            let count = self.input.len().min(Replay::STEP);
            audio.extend(self.input.drain(..count));
            count
        };
        let sent = |_| self.playing.pop_front().filter(|_| self.keyed).unwrap_or(0.0);
        let mut sent: Vec<f32> = (0..count).map(sent).collect();
        if ended && !self.keyed {
            self.unwritten += count;
            return Ok(());
        }
        sent.splice(..0, vec![0.0; std::mem::take(&mut self.unwritten)]);
        self.transmitted.as_mut().map_or(Ok(()), |writer| writer.write(&sent))
    }

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault> {
        self.playing = audio.into();
        Ok(())
    }

    fn playback(&mut self) -> Playback {
        if self.playing.is_empty() { Playback::Finished } else { Playback::Playing }
    }

    fn stop(&mut self) {
        self.playing.clear();
    }

    fn key(&mut self, keyed: bool) -> Result<(), Fault> {
        self.keyed = keyed;
        Ok(())
    }

    fn has_ended(&self) -> bool {
        self.recording.ended && self.input.is_empty()
    }

    fn warning(&self) -> Option<String> {
        self.has_ended().then(|| "The recording has ended.".to_owned())
    }
}
