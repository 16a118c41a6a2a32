//! Helpers shared by the unit tests.

use std::io::Write;
use std::path::PathBuf;

use proptest::test_runner::{Config, RngSeed};

/// A file of the reference corpus, or `None` after saying that the test is skipped.
pub fn corpus(name: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("P25BASE_CORPUS");
    if folder.is_none() {
        // Written directly, because the test harness hides `eprintln!` from passing tests.
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        writeln!(std::io::stderr(), "SKIPPED {test}: P25BASE_CORPUS is not set").unwrap();
    }
    Some(PathBuf::from(folder?).join(name))
}

pub fn corpus_json(name: &str) -> Option<serde_json::Value> {
    Some(serde_json::from_slice(&std::fs::read(corpus(name)?).unwrap()).unwrap())
}

/// Property tests run the same cases every time.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(25), failure_persistence: None, ..Config::default() }
}

/// `audio` as a transmitter whose clock is fast by `ppm` would send it.
pub fn stretched(audio: &[f32], ppm: f64) -> Vec<f32> {
    let at = |i: usize| {
        let position = i as f64 * (1.0 + ppm * 1e-6);
        let (&[a, b, c, d], t) =
            (audio.get(position as usize..)?.first_chunk()?, position.fract() as f32);
        Some(
            b + 0.5
                * t
                * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a))),
        )
    };
    (0..).map_while(at).collect()
}
