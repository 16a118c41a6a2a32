//! Results go to standard output; progress and messages to standard error.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::device::audio::recording::Recording;
pub use crate::engine::describe::rounded;
use crate::engine::ports::Fault;

/// The reader of standard output has left, as `head` does. That is not a failure.
pub fn closed() -> Fault {
    Fault("standard output was closed".into())
}

pub fn fault(error: std::io::Error) -> Fault {
    match error.kind() {
        ErrorKind::BrokenPipe => closed(),
        _ => Fault(format!("cannot write the output: {error}")),
    }
}

pub fn line(text: impl Display) -> Result<(), Fault> {
    writeln!(std::io::stdout(), "{text}").map_err(fault)
}

pub fn json(value: &impl serde::Serialize) -> Result<(), Fault> {
    line(serde_json::to_string(value).map_err(|error| Fault(error.to_string()))?)
}

pub fn note(text: impl Display) {
    writeln!(std::io::stderr(), "{text}").ok();
}

/// Drawn only on a terminal.
pub fn progress(total: Option<u64>, unit: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(&format!("{{wide_bar}} {{pos}}/{{len}} {unit}, {{eta}} left"));
    let bar = total.map_or_else(ProgressBar::hidden, ProgressBar::new);
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}

/// In seconds, and only for a recording long enough to keep anyone waiting.
pub fn recording_progress(recording: &Recording) -> ProgressBar {
    progress(
        recording.seconds().filter(|&seconds| seconds > 120.0).map(|seconds| seconds as u64),
        "s",
    )
}

/// A flat structure for people: a field a line, with spaces in its name.
pub fn table(value: &impl serde::Serialize) -> Result<(), Fault> {
    let value = serde_json::to_value(value).map_err(|error| Fault(error.to_string()))?;
    let known = value.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    known
        .into_iter()
        .try_for_each(|(name, value)| line(format_args!("{:26} {value}", name.replace('_', " "))))
}
