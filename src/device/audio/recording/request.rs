//! Which recording to open, and what its user or its name says of it.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::device::audio::wav::Encoding;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
pub enum IqFormat {
    /// Unsigned octets, as from rtl_sdr
    Cu8,
    /// Signed octets, as from hackrf_transfer
    Cs8,
    /// Signed 16-bit
    Cs16,
    /// 32-bit float, as from Gqrx and GNU Radio
    Cf32,
    /// The two channels of a WAV file
    Wav,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Request {
    /// `-` is standard input.
    pub path: PathBuf,
    pub iq: Option<IqFormat>,
    /// Of raw samples.
    pub rate: Option<u32>,
    /// Where the channel lies from the centre of I/Q.
    pub offset_hz: Option<f64>,
}

impl IqFormat {
    /// `None` where a header says.
    pub fn encoding(self) -> Option<Encoding> {
        match self {
            IqFormat::Cu8 => Some(Encoding::CentredU8),
            IqFormat::Cs8 => Some(Encoding::I8),
            IqFormat::Cs16 => Some(Encoding::I16),
            IqFormat::Cf32 => Some(Encoding::F32),
            IqFormat::Wav => None,
        }
    }
}

impl From<PathBuf> for Request {
    fn from(path: PathBuf) -> Request {
        Request { path, iq: None, rate: None, offset_hz: None }
    }
}

impl Request {
    pub fn is_standard_input(&self) -> bool {
        self.path == Path::new("-")
    }

    /// False for a pipe, which can be read only once.
    pub fn is_file(&self) -> bool {
        !self.is_standard_input() && self.path.is_file()
    }

    /// In lower case.
    pub fn extension(&self) -> String {
        self.path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    /// As given, or else as its name says.
    pub fn iq_format(&self) -> Option<IqFormat> {
        self.iq.or(match &*self.extension() {
            "cu8" => Some(IqFormat::Cu8),
            "cs8" => Some(IqFormat::Cs8),
            "cs16" => Some(IqFormat::Cs16),
            "cf32" | "cfile" => Some(IqFormat::Cf32),
            _ => self.gqrx_rate().map(|_| IqFormat::Cf32),
        })
    }

    pub fn raw_rate(&self) -> Option<u32> {
        self.rate.or(self.gqrx_rate())
    }

    /// Gqrx's names end in the rate and `_fc.raw`.
    fn gqrx_rate(&self) -> Option<u32> {
        self.path.file_name()?.to_str()?.strip_suffix("_fc.raw")?.rsplit('_').next()?.parse().ok()
    }
}
