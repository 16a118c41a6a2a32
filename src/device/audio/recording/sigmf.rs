//! SigMF: raw samples, with a JSON file beside them that says how to read them.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::device::audio::wav::{Encoding, WavReader, check_layout};
use crate::device::files::{fault, read_text};
use crate::engine::ports::Fault;

/// From either of the pair, and with whether they are said to be I/Q. Two real channels may be too,
/// as those of a WAV file may. A `rate` overrules its own.
pub fn open(path: &Path, rate: Option<u32>) -> Result<(WavReader, bool), Fault> {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sigmf")) {
        return Err(fault(
            path,
            "this is a SigMF archive: unpack it with tar, and open its .sigmf-meta",
        ));
    }
    let meta = path.with_extension("sigmf-meta");
    let text = read_text(&meta).map_err(|error| fault(&meta, error))?;
    let document: Value = serde_json::from_str(&text).map_err(|error| fault(&meta, error))?;
    let (global, refuse) = (&document["global"], |cause: &str| fault(&meta, cause));
    let (is_iq, encoding) = global["core:datatype"].as_str().and_then(datatype).ok_or(refuse(
        "its core:datatype must be c or r, and then u8, i8, i16_le, i32_le, f32_le or f64_le",
    ))?;
    let channels = match (is_iq, global["core:num_channels"].as_u64().unwrap_or(1)) {
        (true, 1) => 2,
        (true, _) => {
            return Err(refuse("it interleaves several receivers, and only one can be read"));
        }
        (false, channels) => channels as usize,
    };
    let rate = (rate.or(global["core:sample_rate"].as_f64().map(|rate| rate.round() as u32)))
        .ok_or(refuse("it does not say its sample rate: give it with --rate"))?;
    check_layout(rate, channels).map_err(|error| fault(&meta, error))?;
    let captures = document["captures"].as_array().into_iter().flatten();
    let mut headers = captures.map(|capture| capture["core:header_bytes"].as_u64().unwrap_or(0));
    let header = headers.next().unwrap_or(0);
    if headers.any(|later| later > 0) {
        return Err(refuse(
            "it has headers among its samples, and only one at the start is skipped",
        ));
    }
    let data = dataset(&meta, global["core:dataset"].as_str())?;
    let mut file = File::open(&data).map_err(|error| fault(&data, error))?;
    let size = file.metadata().map_or(0, |metadata| metadata.len()).saturating_sub(header);
    let size = size.saturating_sub(global["core:trailing_bytes"].as_u64().unwrap_or(0));
    file.seek(SeekFrom::Start(header)).map_err(|error| fault(&data, error))?;
    Ok((WavReader::raw(Box::new(file.take(size)), rate, channels, encoding).sized(size), is_iq))
}

/// With whether it is complex.
fn datatype(name: &str) -> Option<(bool, Encoding)> {
    let (kind, number) = name.strip_suffix("_le").unwrap_or(name).split_at_checked(1)?;
    let encoding = match number {
        "u8" => Encoding::CentredU8,
        "i8" => Encoding::I8,
        "i16" => Encoding::I16,
        "i32" => Encoding::I32,
        "f32" => Encoding::F32,
        "f64" => Encoding::F64,
        _ => return None,
    };
    matches!(kind, "c" | "r").then_some((kind == "c", encoding))
}

fn dataset(meta: &Path, name: Option<&str>) -> Result<PathBuf, Fault> {
    match name {
        None => Ok(meta.with_extension("sigmf-data")),
        Some(name) if Path::new(name).file_name() == Some(name.as_ref()) => {
            Ok(meta.with_file_name(name))
        }
        Some(_) => Err(fault(meta, "its core:dataset must name a file in the same folder")),
    }
}
