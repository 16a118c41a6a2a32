//! FLAC, MP3 and Ogg Vorbis.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;

use crate::device::audio::wav::check_layout;

pub struct Compressed {
    pub rate: u32,
    pub channels: usize,
    pub seconds: Option<f64>,
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
}

/// From a file's first octets. An MP3 file may begin with a tag, or with a layer III frame.
pub fn recognises(start: &[u8]) -> bool {
    [&b"fLaC"[..], b"OggS", b"ID3"].iter().any(|mark| start.starts_with(mark))
        || matches!(start, [0xFF, second, ..] if second & 0xE6 == 0xE2)
}

fn unreadable(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("it is not FLAC, MP3 or Ogg Vorbis that can be read ({cause})"))
}

impl Compressed {
    pub fn open(path: &Path) -> io::Result<Compressed> {
        let stream = MediaSourceStream::new(Box::new(File::open(path)?), Default::default());
        let format = symphonia::default::get_probe()
            .probe(&Hint::new(), stream, Default::default(), Default::default())
            .map_err(unreadable)?;
        let track = format.default_track(TrackType::Audio).ok_or_else(|| unreadable("no audio"))?;
        let audio = (track.codec_params.as_ref().and_then(|parameters| parameters.audio()))
            .ok_or_else(|| unreadable("no audio"))?;
        let decoder = symphonia::default::get_codecs()
            .make_audio_decoder(audio, &Default::default())
            .map_err(unreadable)?;
        let rate = audio.sample_rate.unwrap_or(0);
        let channels = audio.channels.as_ref().map_or(0, |channels| channels.count());
        check_layout(rate, channels)?;
        let (seconds, track) = (track.num_frames.map(|n| n as f64 / f64::from(rate)), track.id);
        Ok(Compressed { rate, channels, seconds, format, decoder, track })
    }

    /// The next piece, with the channels interleaved; empty at the end. A damaged piece is left out,
    /// and a file that is cut short gives what is there.
    pub fn read(&mut self) -> io::Result<Vec<f32>> {
        let mut samples = Vec::new();
        while samples.is_empty() {
            let packet = match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track => packet,
                Ok(Some(_)) => continue,
                Ok(None) => break,
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => break,
                Err(error) => return Err(io::Error::other(error)),
            };
            match self.decoder.decode(&packet) {
                Ok(audio) if audio.spec().channels().count() == self.channels => {
                    samples.resize(audio.samples_interleaved(), 0.0);
                    audio.copy_to_slice_interleaved(&mut samples);
                }
                Ok(_) | Err(Error::DecodeError(_) | Error::IoError(_)) => {}
                Err(error) => return Err(io::Error::other(error)),
            }
        }
        Ok(samples)
    }
}
