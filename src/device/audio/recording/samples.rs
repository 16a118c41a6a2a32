//! The samples in a file of any kind, as they are.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use super::compressed::{self, Compressed};
use super::request::{IqFormat, Request};
use super::sigmf;
use crate::clock::SAMPLE_RATE;
use crate::device::audio::wav::{Encoding, WavReader, check_layout};
use crate::device::files::fault;
use crate::engine::ports::Fault;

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
            None if request.is_standard_input() => {
                Samples::raw(path, request.rate.unwrap_or(SAMPLE_RATE), 1, Encoding::I16)?
            }
            None if request.extension().starts_with("sigmf") => {
                let (data, rate, encoding) = sigmf::describe(path)?;
                let rate = (request.rate.or(rate)).ok_or_else(|| {
                    fault(path, "it does not say its sample rate: give it with --rate")
                })?;
                Samples::raw(&data, rate, 2, encoding)?
            }
            None => Samples::with_header(request)?,
        };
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
        Samples { rate, channels, is_iq: false, seconds, reader: Reader::Plain(reader) }
    }

    /// Its first octets say what it is, whatever it is called.
    fn with_header(request: &Request) -> Result<Samples, Fault> {
        let path = &request.path;
        let is_compressed = || {
            Ok::<_, io::Error>(compressed::recognises(
                BufReader::new(File::open(path)?).fill_buf()?,
            ))
        };
        let samples = if request.is_file() && is_compressed().map_err(|error| fault(path, error))? {
            let reader = Compressed::open(path).map_err(|error| fault(path, error))?;
            let Compressed { rate, channels, seconds, .. } = reader;
            Samples { rate, channels, is_iq: false, seconds, reader: Reader::Compressed(reader) }
        } else {
            Samples::plain(WavReader::open(path)?)
        };
        match request.rate {
            Some(rate) if rate != samples.rate => {
                Err(fault(path, format!("its header gives a rate of {}, not {rate}", samples.rate)))
            }
            _ => Ok(samples),
        }
    }

    /// The next piece, with the channels interleaved; empty at the end.
    pub fn read(&mut self) -> io::Result<Vec<f32>> {
        match &mut self.reader {
            Reader::Plain(reader) => reader.read(),
            Reader::Compressed(reader) => reader.read(),
        }
    }
}
