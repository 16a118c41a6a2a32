//! Helpers shared by the unit tests.

#[path = "../tests/cli/ports.rs"]
mod ports;

use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use proptest::test_runner::{Config, RngSeed};

pub use self::ports::free_address;

/// That of the published vectors, in which its ID is 4660.
pub const KEY: &str = "0123456789ABCDEF23456789ABCDEF01456789ABCDEF01236789ABCDEF012345";

/// Written directly, because the test harness hides `eprintln!` from passing tests.
pub fn skip(reason: &str) {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    writeln!(std::io::stderr(), "SKIPPED {test}: {reason}").ok();
}

/// Hex, spaced in any way.
pub fn octets(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

/// For tests with threads. The limit is only there so that a failure ends.
pub fn until(what: &str, mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < Duration::from_secs(60), "never saw {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A file of the reference corpus, or `None` after saying that the test is skipped.
pub fn corpus(name: &str) -> Option<PathBuf> {
    let folder =
        std::env::var("P25BASE_CORPUS").inspect_err(|_| skip("P25BASE_CORPUS is not set")).ok()?;
    Some(PathBuf::from(folder).join(name))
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
    (1..)
        .map_while(|i| {
            crate::modem::filter::interpolate(audio, 1.0 + f64::from(i) * (1.0 + ppm * 1e-6))
        })
        .collect()
}
