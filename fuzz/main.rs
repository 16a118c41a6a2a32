//! One libFuzzer binary for every target; `FUZZ_TARGET` chooses.

#![no_main]

use std::sync::LazyLock;

static TARGET: LazyLock<fn(&[u8])> = LazyLock::new(|| {
    let wanted = std::env::var("FUZZ_TARGET").unwrap_or_default();
    let found = p25base::fuzz::TARGETS.into_iter().find(|(name, _)| *name == wanted);
    found.expect("FUZZ_TARGET must name one of the targets in src/fuzz").1
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| TARGET(data));
