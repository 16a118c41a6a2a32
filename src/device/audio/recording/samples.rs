//! The samples in a file of any kind, as they are.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use super::compressed::{self, Compressed};
use super::request::{IqFormat, Request};
use super::sigmf;
use crate::clock::SAMPLE_RATE;
use crate::device::audio::wav::{Encoding, WavReader, check_layout};
use crate::device::files::fault;
use crate::engine::ports::Fault;

/// Of what is put back: over a minute of ordinary stereo.
const MOST_PUT_BACK: usize = 8 << 20;

enum Reader {
    Plain(WavReader),
    Compressed(Compressed),
}

pub struct Samples {
    pub rate: u32,
    pub channels: usize,
    /// False if that cannot be told without listening.
    pub is_iq: bool,
    /// An estimate, for a progress bar.
    pub seconds: Option<f64>,
    reader: Reader,
    /// To be read again: this many samples of silence, for what was not kept, and then the pieces.
    skipped: usize,
    pieces: VecDeque<Vec<f32>>,
}

impl Samples {
    pub fn open(request: &Request) -> Result<Samples, Fault> {
        let path = &request.path;
        let samples = match request.iq_format().and_then(IqFormat::encoding) {
            Some(encoding) => {
                let rate = (request.raw_rate()).ok_or_else(|| {
                    fault(path, "raw I/Q does not say its sample rate: give it with --rate")
                })?;
                Samples::raw(path, rate, 2, encoding)?
            }
            None if request.is_standard_input() => Samples::piped(request)?,
            None if request.extension().starts_with("sigmf") => {
                let (reader, is_iq) = sigmf::open(path, request.rate)?;
                Samples { is_iq, ..Samples::plain(reader) }
            }
            None => Samples::with_header(request)?,
        };
        if let Some(rate) = request.rate.filter(|&rate| rate != samples.rate) {
            let own = samples.rate;
            return Err(fault(path, format!("its header gives a rate of {own}, not {rate}")));
        }
        match request.iq {
            Some(_) if samples.channels != 2 => {
                Err(fault(path, format!("I/Q has two channels, and this has {}", samples.channels)))
            }
            given => Ok(Samples { is_iq: samples.is_iq || given.is_some(), ..samples }),
        }
    }

    /// Two channels are I and Q.
    fn raw(path: &Path, rate: u32, channels: usize, encoding: Encoding) -> Result<Samples, Fault> {
        check_layout(rate, channels).map_err(|error| fault(path, error))?;
        let reader = if path == Path::new("-") {
            WavReader::raw(Box::new(io::stdin()), rate, channels, encoding)
        } else {
            let file = File::open(path).map_err(|error| fault(path, error))?;
            let size = file.metadata().map_or(0, |metadata| metadata.len());
            WavReader::raw(Box::new(file), rate, channels, encoding).sized(size)
        };
        Ok(Samples { is_iq: channels == 2, ..Samples::plain(reader) })
    }

    fn plain(reader: WavReader) -> Samples {
        let WavReader { rate, channels, seconds, .. } = reader;
        Samples::new(rate, channels, seconds, Reader::Plain(reader))
    }

    fn new(rate: u32, channels: usize, seconds: Option<f64>, reader: Reader) -> Samples {
        Samples {
            rate,
            channels,
            is_iq: false,
            seconds,
            reader,
            skipped: 0,
            pieces: VecDeque::new(),
        }
    }

    /// Standard input is a WAV if it begins as one, and otherwise raw audio.
    fn piped(request: &Request) -> Result<Samples, Fault> {
        let (path, mut start) = (&request.path, Vec::new());
        io::stdin().take(4).read_to_end(&mut start).map_err(|error| fault(path, error))?;
        let input = Box::new(io::Cursor::new(start.clone()).chain(io::stdin()));
        match &start[..] {
            b"RIFF" | b"RF64" | b"RIFX" => WavReader::with_header(input, path).map(Samples::plain),
            b"fLaC" | b"OggS" | [b'I', b'D', b'3', 2..=4] => Err(fault(
                path,
                "FLAC, MP3 and Ogg are read only from a file: name it, or pipe a WAV",
            )),
            _ => {
                let rate = request.rate.unwrap_or(SAMPLE_RATE);
                check_layout(rate, 1).map_err(|error| fault(path, error))?;
                Ok(Samples::plain(WavReader::raw(input, rate, 1, Encoding::I16)))
            }
        }
    }

    /// Its first octets say what it is, whatever it is called.
    fn with_header(request: &Request) -> Result<Samples, Fault> {
        let path = &request.path;
        let is_compressed = || {
            Ok::<_, io::Error>(compressed::recognises(
                BufReader::new(File::open(path)?).fill_buf()?,
            ))
        };
        if request.is_file() && is_compressed().map_err(|error| fault(path, error))? {
            let reader = Compressed::open(path).map_err(|error| fault(path, error))?;
            let Compressed { rate, channels, seconds, .. } = reader;
            return Ok(Samples::new(rate, channels, seconds, Reader::Compressed(reader)));
        }
        WavReader::open(path).map(Samples::plain)
    }

    /// The next piece, with the channels interleaved; empty at the end.
    pub fn read(&mut self) -> io::Result<Vec<f32>> {
        let silence = self.skipped.min(self.rate as usize * self.channels);
        self.skipped -= silence;
        match silence {
            0 => self.pieces.pop_front().map_or_else(|| self.read_on(), Ok),
            _ => Ok(vec![0.0; silence]),
        }
    }

    /// Looks further ahead. [`Samples::read`] will still give it, but a long way back only as silence.
    pub fn peek(&mut self) -> io::Result<Vec<f32>> {
        let piece = self.read_on()?;
        self.pieces.push_back(piece.clone());
        while self.pieces.iter().map(Vec::len).sum::<usize>() > MOST_PUT_BACK {
            self.skipped += self.pieces.pop_front().map_or(0, |oldest| oldest.len());
        }
        Ok(piece)
    }

    fn read_on(&mut self) -> io::Result<Vec<f32>> {
        match &mut self.reader {
            Reader::Plain(reader) => reader.read(),
            Reader::Compressed(reader) => reader.read(),
        }
    }
}
