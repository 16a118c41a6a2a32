//! SigMF: raw I/Q, with a JSON file beside it that says how to read it.

use std::path::{Path, PathBuf};

use crate::device::audio::wav::Encoding;
use crate::device::files::{fault, read_text};
use crate::engine::ports::Fault;

/// From either of the pair: the data file, its rate if that is given, and its encoding.
pub fn describe(path: &Path) -> Result<(PathBuf, Option<u32>, Encoding), Fault> {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sigmf")) {
        return Err(fault(
            path,
            "this is a SigMF archive: unpack it with tar, and open its .sigmf-meta",
        ));
    }
    let meta = path.with_extension("sigmf-meta");
    let text = read_text(&meta).map_err(|error| fault(&meta, error))?;
    let document: serde_json::Value =
        serde_json::from_str(&text).map_err(|error| fault(&meta, error))?;
    let global = &document["global"];
    let encoding = match global["core:datatype"].as_str() {
        Some("cu8") => Encoding::CentredU8,
        Some("ci8") => Encoding::I8,
        Some("ci16_le") => Encoding::I16,
        Some("ci32_le") => Encoding::I32,
        Some("cf32_le") => Encoding::F32,
        Some("cf64_le") => Encoding::F64,
        _ => {
            let known = "cu8, ci8, ci16_le, ci32_le, cf32_le or cf64_le";
            return Err(fault(&meta, format!("its core:datatype must be {known}")));
        }
    };
    if global["core:num_channels"].as_u64().is_some_and(|channels| channels != 1) {
        return Err(fault(&meta, "it interleaves several receivers, and only one can be read"));
    }
    let rate = global["core:sample_rate"].as_f64().map(|rate| rate.round() as u32);
    Ok((path.with_extension("sigmf-data"), rate, encoding))
}
