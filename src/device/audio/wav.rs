//! WAV files. The reader is our own because recordings that matter are often damaged: cut short,
//! or left by a crash with a header that claims no audio.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read};
use std::path::{Path, PathBuf};

use crate::clock::SAMPLE_RATE;
use crate::device::files::fault;
use crate::engine::ports::Fault;

/// C4FM reaches 2880 Hz, and a resampler needs room above that.
const LOWEST_RATE: u32 = 8_001;
const HIGHEST_RATE: u32 = 768_000;
/// Two channels may be I and Q, which come faster than audio.
pub const HIGHEST_IQ_RATE: u32 = 3_200_000;
const MAX_CHANNELS: usize = 32;
const FRAMES_PER_READ: usize = 4800;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    U8,
    /// As a software radio has it: zero is 127.5.
    CentredU8,
    I8,
    I16,
    I24,
    I32,
    F32,
    F64,
    MuLaw,
    ALaw,
}

pub struct WavReader {
    input: Box<dyn Read>,
    pub rate: u32,
    pub channels: usize,
    encoding: Encoding,
    frame_bytes: usize,
    /// `None` if the header does not say, so that the audio runs to the end of the file.
    bytes_left: Option<u64>,
    /// Read, but not yet a whole frame.
    bytes: Vec<u8>,
    /// An estimate, if there is one, for a progress bar.
    pub seconds: Option<f64>,
}

impl WavReader {
    pub fn open(path: &Path) -> Result<WavReader, Fault> {
        let file = File::open(path).map_err(|error| fault(path, error))?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        Ok(WavReader::with_header(Box::new(BufReader::new(file)), path)?.sized(size))
    }

    /// `path` names it in an error.
    pub fn with_header(input: Box<dyn Read>, path: &Path) -> Result<WavReader, Fault> {
        WavReader::parse(input).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => fault(
                path,
                "the file ends before any audio: it is empty, cut short or not a WAV file",
            ),
            _ => fault(path, error),
        })
    }

    /// Little-endian samples with no header.
    pub fn raw(input: Box<dyn Read>, rate: u32, channels: usize, encoding: Encoding) -> WavReader {
        let frame_bytes = channels * encoding.bytes();
        let (bytes_left, bytes, seconds) = (None, Vec::new(), None);
        WavReader { input, rate, channels, encoding, frame_bytes, bytes_left, bytes, seconds }
    }

    /// Notes the length of the file that it reads.
    pub fn sized(self, bytes: u64) -> WavReader {
        WavReader {
            seconds: Some(bytes as f64 / self.frame_bytes as f64 / f64::from(self.rate)),
            ..self
        }
    }

    fn parse(mut input: Box<dyn Read>) -> io::Result<WavReader> {
        let riff: [u8; 12] = read_array(&mut input)?;
        if !matches!(&riff[..4], b"RIFF" | b"RF64") || &riff[8..] != b"WAVE" {
            return Err(io::Error::other(match &riff[..4] {
                b"RIFX" => {
                    "this is a big-endian WAV file. Convert it, for example with: sox IN OUT.wav"
                }
                _ => {
                    "this is not a WAV file, nor FLAC, MP3 or Ogg. If it is raw I/Q, give its format and rate with --iq and --rate."
                }
            }));
        }
        let riff_size = u64::from(u32::from_le_bytes([riff[4], riff[5], riff[6], riff[7]]));
        let (mut format, mut position) = (Vec::new(), 4);
        loop {
            let id: [u8; 4] = read_array(&mut input)?;
            let size = u64::from(u32::from_le_bytes(read_array(&mut input)?));
            position += 8 + size + size % 2;
            if &id == b"data" {
                // The length is believed only if the header was finished with more to follow.
                let bytes_left = (size > 0 && position < riff_size).then_some(size);
                return Ok(WavReader { bytes_left, ..WavReader::with_format(input, &format)? });
            }
            let mut chunk = input.by_ref().take(size + size % 2);
            if &id == b"fmt " {
                chunk.by_ref().take(40).read_to_end(&mut format)?;
            }
            io::copy(&mut chunk, &mut io::sink())?;
        }
    }

    fn with_format(input: Box<dyn Read>, format: &[u8]) -> io::Result<WavReader> {
        const EXTENSIBLE: u16 = 0xFFFE;
        let word = |at: usize| {
            let bytes = format.get(at..).and_then(<[u8]>::first_chunk);
            bytes
                .map(|&bytes| u16::from_le_bytes(bytes))
                .ok_or_else(|| io::Error::other("its format chunk is missing or damaged"))
        };
        let tag = if word(0)? == EXTENSIBLE { word(24)? } else { word(0)? };
        let (channels, rate) =
            (usize::from(word(2)?), u32::from(word(4)?) | u32::from(word(6)?) << 16);
        let width = usize::from(word(12)?) / channels.max(1);
        let encoding = match (tag, width) {
            (1, 1) => Encoding::U8,
            (1, 2) => Encoding::I16,
            (1, 3) => Encoding::I24,
            (1, 4) => Encoding::I32,
            (3, 4) => Encoding::F32,
            (3, 8) => Encoding::F64,
            (6, 1) => Encoding::ALaw,
            (7, 1) => Encoding::MuLaw,
            _ => {
                return Err(io::Error::other(format!(
                    "its audio is compressed (format {tag:#06X}), which ruins C4FM. Record as 16-bit PCM."
                )));
            }
        };
        check_layout(rate, channels)?;
        Ok(WavReader::raw(input, rate, channels, encoding))
    }

    /// The next piece of the audio, with the channels interleaved; empty at the end.
    pub fn read(&mut self) -> io::Result<Vec<f32>> {
        while self.bytes.len() < self.frame_bytes {
            let held = self.bytes.len();
            let wanted = self
                .bytes_left
                .unwrap_or(u64::MAX)
                .min((FRAMES_PER_READ * self.frame_bytes) as u64);
            self.bytes.resize(held + wanted as usize, 0);
            let count = self.input.read(&mut self.bytes[held..])?;
            self.bytes.truncate(held + count);
            self.bytes_left = self.bytes_left.map(|left| left - count as u64);
            if count == 0 {
                return Ok(Vec::new());
            }
        }
        let whole = self.bytes.len() / self.frame_bytes * self.frame_bytes;
        let samples = self.encoding.decode(&self.bytes[..whole]);
        self.bytes.drain(..whole);
        Ok(samples)
    }
}

pub fn check_layout(rate: u32, channels: usize) -> io::Result<()> {
    if !(1..=MAX_CHANNELS).contains(&channels) {
        return Err(io::Error::other(format!(
            "it has {channels} channels, and 1 to {MAX_CHANNELS} can be read"
        )));
    }
    let highest = if channels == 2 { HIGHEST_IQ_RATE } else { HIGHEST_RATE };
    if !(LOWEST_RATE..=highest).contains(&rate) {
        let which = if rate < LOWEST_RATE { "too low for C4FM" } else { "too high" };
        return Err(io::Error::other(format!(
            "its sample rate, {rate} Hz, is {which}. Record audio at 22050 to 192000 Hz, and I/Q at up to {HIGHEST_IQ_RATE}."
        )));
    }
    Ok(())
}

impl Encoding {
    fn bytes(self) -> usize {
        match self {
            Encoding::U8
            | Encoding::CentredU8
            | Encoding::I8
            | Encoding::MuLaw
            | Encoding::ALaw => 1,
            Encoding::I16 => 2,
            Encoding::I24 => 3,
            Encoding::I32 | Encoding::F32 => 4,
            Encoding::F64 => 8,
        }
    }

    fn decode(self, bytes: &[u8]) -> Vec<f32> {
        fn each<const N: usize>(bytes: &[u8], sample: impl Fn([u8; N]) -> f32) -> Vec<f32> {
            bytes.as_chunks().0.iter().map(|&chunk| sample(chunk)).collect()
        }
        let finite = |sample: f32| if sample.is_finite() { sample } else { 0.0 };
        match self {
            Encoding::U8 => each(bytes, |[byte]| (f32::from(byte) - 128.0) / 128.0),
            Encoding::CentredU8 => each(bytes, |[byte]| (f32::from(byte) - 127.5) / 128.0),
            Encoding::I8 => each(bytes, |[byte]| f32::from(byte.cast_signed()) / 128.0),
            Encoding::I16 => each(bytes, |b| f32::from(i16::from_le_bytes(b)) / 32_768.0),
            Encoding::I24 => {
                each(bytes, |[a, b, c]| i32::from_le_bytes([0, a, b, c]) as f32 / 2_147_483_648.0)
            }
            Encoding::I32 => each(bytes, |b| i32::from_le_bytes(b) as f32 / 2_147_483_648.0),
            Encoding::F32 => each(bytes, |b| finite(f32::from_le_bytes(b))),
            Encoding::F64 => each(bytes, |b| finite(f64::from_le_bytes(b) as f32)),
            Encoding::MuLaw => each(bytes, |[byte]| {
                let magnitude = (((i32::from(!byte & 0x0F) << 3) + 132) << (!byte >> 4 & 7)) - 132;
                magnitude as f32 / if byte & 0x80 == 0 { -32_768.0 } else { 32_768.0 }
            }),
            Encoding::ALaw => each(bytes, |[byte]| {
                let (step, segment) =
                    ((i32::from((byte ^ 0x55) & 0x0F) << 4) + 8, (byte ^ 0x55) >> 4 & 7);
                let magnitude = if segment == 0 { step } else { (step + 256) << (segment - 1) };
                magnitude as f32 / if byte & 0x80 == 0 { -32_768.0 } else { 32_768.0 }
            }),
        }
    }
}

fn read_array<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}

/// Writes 48 kHz 16-bit mono.
pub struct WavWriter {
    path: PathBuf,
    inner: hound::WavWriter<BufWriter<File>>,
}

impl WavWriter {
    /// A WAV file's lengths are 32 bits: a little over twelve hours.
    const MAX_SAMPLES: usize = (u32::MAX / 2 - 64) as usize;

    pub fn create(path: &Path) -> Result<WavWriter, Fault> {
        let spec = hound::WavSpec {
            channels: 1,
            sample_rate: SAMPLE_RATE,
            bits_per_sample: 16,
            sample_format: hound::SampleFormat::Int,
        };
        let inner = hound::WavWriter::create(path, spec).map_err(|error| fault(path, error))?;
        Ok(WavWriter { path: path.to_owned(), inner })
    }

    pub fn write(&mut self, audio: &[f32]) -> Result<(), Fault> {
        self.write_samples(&audio.iter().map(|&sample| to_i16(sample)).collect::<Vec<_>>())
    }

    pub fn write_samples(&mut self, audio: &[i16]) -> Result<(), Fault> {
        if self.inner.len() as usize + audio.len() > WavWriter::MAX_SAMPLES {
            return Err(fault(&self.path, "a WAV file holds twelve hours at most"));
        }
        audio
            .iter()
            .try_for_each(|&sample| self.inner.write_sample(sample))
            .map_err(|error| fault(&self.path, error))
    }

    pub fn finish(self) -> Result<(), Fault> {
        self.inner.finalize().map_err(|error| fault(&self.path, error))
    }
}

pub fn write(path: &Path, audio: &[f32]) -> Result<(), Fault> {
    let mut writer = WavWriter::create(path)?;
    writer.write(audio)?;
    writer.finish()
}

pub fn to_i16(sample: f32) -> i16 {
    (sample * 32_768.0).round() as i16
}
